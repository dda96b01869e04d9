"""The real game with only its flusher running, so that nothing happens until a test asks.

It runs in a thread of its own, because Hypothesis drives its tests synchronously.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import trio

from ftl_actors.flusher.actor import Flusher
from ftl_actors.store.lease import hold_lease
from ftl_actors.worker.reload import Reload, resume_or_reload
from tests.game_fixtures import open_pitch
from tests.model.book import MAX_OPEN_POSITIONS
from tests.support.waiting import expecting

#: Far longer than any one move takes, even on a busy machine.
MOVE_SECONDS = 120


class Stage:
    def __init__(self, pitch):
        self.pitch = pitch
        self.game = pitch.game
        self.curtain = trio.Event()
        self._token = trio.lowlevel.current_trio_token()

    def run(self, function, *args):
        async def in_time():
            with expecting(function.__name__, MOVE_SECONDS):
                return await function(*args)

        return trio.from_thread.run(in_time, trio_token=self._token)

    async def keep_flushing(self, redis, lease):
        async with redis.lane() as lane:
            while True:
                await Flusher(lane, lease).run()
                await Reload(redis, lease).run(self.game.settings.game)

    async def lose_redis(self):
        await self.pitch.committed()
        await self.pitch.lose_redis()
        await self.game.replica.wait_in_step()


@contextmanager
def open_stage(redis_url, database_url, league, is_audited):
    """If it is audited, the books must balance when it closes."""
    ready = Future()

    async def main():
        async with open_pitch(redis_url, database_url, league, worker=False) as pitch:
            game = pitch.game
            async with hold_lease(game.postgres, on_standby=lambda: None) as lease:
                redis = game.redis.fenced(lease.number)
                await resume_or_reload(redis, lease, game.settings.game)
                async with trio.open_nursery() as nursery:
                    stage = Stage(pitch)
                    nursery.start_soon(stage.keep_flushing, redis, lease)
                    await game.replica.wait_in_step()
                    await pitch.set(max_open_positions=MAX_OPEN_POSITIONS, feed_stale_seconds=3_600)
                    ready.set_result(stage)
                    await stage.curtain.wait()
                    mismatches = await pitch.audit() if is_audited else []
                    nursery.cancel_scope.cancel()
        return mismatches

    async def lower_curtain():
        stage.curtain.set()

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(trio.run, main)
        running.add_done_callback(
            lambda _: ready.done() or ready.set_exception(running.exception())
        )
        stage = ready.result(MOVE_SECONDS)
        try:
            yield stage
        finally:
            # If the game has stopped by itself, the next line says why.
            if not running.done():
                stage.run(lower_curtain)
            mismatches = running.result(MOVE_SECONDS)
        assert mismatches == []
