import uuid
from concurrent.futures import Future, ThreadPoolExecutor

import pytest
import trio

from tests.model.book import MAX_OPEN_POSITIONS
from tests.support.game import open_game
from tests.support.patience import long_timeouts


@pytest.fixture(scope="module")
def is_audited():
    return True


@pytest.fixture(scope="module")
def game(redis_url, database_url, is_audited):
    """With only its flusher, in a thread of its own, since Hypothesis runs tests synchronously."""
    league, ready, over = f"model_{uuid.uuid4().hex[:12]}", Future(), trio.Event()
    rules = {"max_open_positions": MAX_OPEN_POSITIONS, "feed_stale_seconds": 3_600}

    async def main():
        async with (
            open_game(redis_url, database_url, league, worker=False, rules=rules) as game,
            game.flushing(),
        ):
            ready.set_result(game)
            await over.wait()
            return await game.audit() if is_audited else []

    async def end():
        over.set()

    with long_timeouts(), ThreadPoolExecutor(1) as thread:
        running = thread.submit(trio.run, main)
        running.add_done_callback(
            lambda _: ready.done() or ready.set_exception(running.exception())
        )
        game = ready.result()
        yield game
        # If the game has stopped by itself, its result says why.
        if not running.done():
            game.run(end)
        assert running.result() == []
