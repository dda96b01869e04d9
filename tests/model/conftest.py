import uuid

import pytest

from ftl_actors.replica import commits
from ftl_actors.trading import executor
from tests.model.stage import open_stage


@pytest.fixture(scope="module")
def is_audited():
    return True


@pytest.fixture(scope="module")
def stage(redis_url, database_url, is_audited):
    with pytest.MonkeyPatch.context() as patch:
        # On a busy machine a slow commit must not pass for a disagreement.
        patch.setattr(commits, "DURABLE_SECONDS", 60)
        patch.setattr(executor, "DURABLE_SECONDS", 60)
        league = f"model_{uuid.uuid4().hex[:12]}"
        with open_stage(redis_url, database_url, league, is_audited) as stage:
            yield stage
