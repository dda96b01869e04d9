import pytest

from ftl_actors.auth.origins import origin_allowed


@pytest.mark.parametrize(
    ("origin", "host", "allowed", "passes"),
    [
        (None, "game.test", [], True),
        ("https://game.test", "game.test", [], True),
        ("http://game.test:8080", "GAME.test:8081", [], True),
        ("http://[::1]:8080", "[::1]:8081", [], True),
        ("https://app.test", "game.test", ["https://app.test"], True),
        ("https://app.test", "game.test", ["https://App.test/"], True),
        ("https://other.test", "game.test", ["*"], True),
        ("http://app.test", "game.test", ["https://app.test"], False),
        ("https://game.test.other.test", "game.test", [], False),
        ("null", None, [], False),
        ("http://[", "game.test", [], False),
    ],
)
def test_only_the_same_host_and_listed_origins_pass(origin, host, allowed, passes):
    assert origin_allowed(origin, host, allowed) is passes
