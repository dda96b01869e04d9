import pytest

from ftl_actors.process.settings import Settings
from ftl_actors.refusals import UsageError
from ftl_actors.store.preflight import check_redis


@pytest.mark.parametrize(
    ("fact", "named"),
    [
        ("redis_version:6.2.14", "7.0 or later"),
        ("cluster_enabled:1", "FTL_REDIS_CLUSTER"),
        ("maxmemory_policy:volatile-lru", "noeviction"),
    ],
)
def test_a_redis_that_cannot_hold_the_game_is_refused(fact, named):
    sound = "# Server\r\nredis_version:7.0.15\r\ncluster_enabled:0\r\nmaxmemory_policy:noeviction"
    check_redis(sound, Settings())
    with pytest.raises(UsageError, match=named):
        check_redis(f"{sound}\r\n{fact}\r\n", Settings())
