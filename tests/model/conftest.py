import uuid

import pytest

from tests.model.stage import open_stage
from tests.support.patience import long_timeouts


@pytest.fixture(scope="module")
def is_audited():
    return True


@pytest.fixture(scope="module")
def stage(redis_url, database_url, is_audited):
    league = f"model_{uuid.uuid4().hex[:12]}"
    with long_timeouts(), open_stage(redis_url, database_url, league, is_audited) as stage:
        yield stage
