"""When a subscription counts as lost, on a clock that skips ahead."""

from types import SimpleNamespace

import pytest
import trio

from ftl_actors.refusals import Unavailable
from ftl_actors.store import subscription

pytestmark = pytest.mark.real_timeouts


async def receive(pieces, seconds_each):
    """Of one message, whose bytes come in so many pieces."""
    ready = [*[False] * pieces, [b"smessage", b"notices", b"large"], False]

    async def nothing(*commands):
        pass

    connection = SimpleNamespace(
        take_ready=lambda: ready.pop(0), read_more=lambda: trio.sleep(seconds_each), send=nothing
    )
    following = subscription.Subscription(SimpleNamespace(prefix=""))
    following._connection = connection
    return await following.receive()


async def test_a_message_that_takes_a_minute_to_read_is_no_silence(autojump_clock):
    assert await receive(60, 1) == [("notices", b"large")]


async def test_a_connection_that_answers_no_ping_is_lost(autojump_clock):
    with pytest.raises(Unavailable):
        await receive(1, 60)
