"""A busy machine must not pass for a store that is away.

So a game in the test's own process waits far longer for its stores than a real one does, unless
the test is marked `real_timeouts`. The `ftl` processes that a test starts are never changed.
"""

from contextlib import contextmanager

import pytest

from ftl_actors.replica import commits
from ftl_actors.store import pipeline, postgres, subscription
from ftl_actors.trading import executor

STORE_SECONDS = 30
TIMEOUTS = (
    (commits, "DURABLE_SECONDS"),
    (executor, "DURABLE_SECONDS"),
    (pipeline, "REPLY_SECONDS"),
    (subscription, "REPLY_SECONDS"),
    (postgres, "CONNECT_SECONDS"),
    (postgres, "STATEMENT_SECONDS"),
)


@contextmanager
def long_timeouts():
    with pytest.MonkeyPatch.context() as patch:
        for module, name in TIMEOUTS:
            patch.setattr(module, name, STORE_SECONDS)
        yield


@pytest.fixture(autouse=True)
def patience(request):
    if request.node.get_closest_marker("real_timeouts"):
        yield
    else:
        with long_timeouts():
            yield
