"""Wait for what a new price has set off. Any process may set one; the worker's actors sweep."""

import trio

from ftl_actors.lua import league
from ftl_actors.store.redis import Redis

#: How long to leave Redis alone when a batch must wait for Postgres.
CATCH_UP_SECONDS = 0.01
FIRST_POLL_SECONDS, LAST_POLL_SECONDS = 0.002, 0.05
PATIENCE_SECONDS = 60.0


async def wait_swept(redis: Redis, number: int) -> None:
    """Wait, within reason, until the triggers of every price up to this number are carried out."""
    delay = FIRST_POLL_SECONDS
    with trio.move_on_after(PATIENCE_SECONDS):
        while (await league.ping(redis)).swept < number:
            await trio.sleep(delay)
            delay = min(2 * delay, LAST_POLL_SECONDS)
