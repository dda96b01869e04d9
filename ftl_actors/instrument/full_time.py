"""Full time: the whistle opens the players again at once, and their holders are paid after it."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial

import trio

from ftl_actors.instrument.prices import CATCH_UP_SECONDS, PATIENCE_SECONDS
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.script import Result
from ftl_actors.records import Instrument, Match
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.market import Market
from ftl_actors.store.redis import FencedRedis, Redis
from ftl_actors.supervisor import GaveUp, supervise

#: A whistle starts its payout at once. This is for a Redis that comes back without the end of one.
RESCAN_SECONDS = 1


async def blow_whistle(redis: Redis, match_id: str) -> Result[Match]:
    """Fix the prices, as soon as their triggers are done. Safe to call again."""
    with trio.move_on_after(PATIENCE_SECONDS):
        while True:
            result = await matches.freeze(redis, match_id)
            if result.value.state in ("settling", "settled"):
                return result
            await trio.sleep(2 * CATCH_UP_SECONDS)
    raise Unavailable("the stops of the last prices are still being carried out")


class FullTime:
    """Pays those who held a player at the whistle and have not been paid by coming in."""

    def __init__(
        self,
        redis: FencedRedis,
        config: LiveConfig,
        replay_margin: Callable[[Sequence[str]], Awaitable[None]],
    ) -> None:
        self._redis = redis
        self._config = config
        self._replay_margin = replay_margin

    async def run(self, market: Market) -> None:
        """Each match has its own actor, so that neither of two waits for the other."""
        paying: set[str] = set()

        async def pay(match_id: str) -> None:
            # One that gives up is started again, and must not end the other matches.
            with suppress(GaveUp):
                await supervise("full time", partial(self.settle, match_id), match_id)
            paying.remove(match_id)

        def pay_if_owed(instrument: Instrument) -> None:
            if instrument.payout and instrument.payout.match_id not in paying:
                paying.add(instrument.payout.match_id)
                nursery.start_soon(pay, instrument.payout.match_id)

        async with trio.open_nursery() as nursery:
            with market.changed.listen(pay_if_owed):
                while True:
                    for instrument in market.by_id.values():
                        pay_if_owed(instrument)
                    await trio.sleep(RESCAN_SECONDS)

    async def settle(self, match_id: str) -> None:
        """Pay everyone whom the match still owes. Safe to run again after a crash."""
        await trio.sleep(self._config.settings.drain_ms / 1000)
        while not (paid := await instruments.pay_batch(self._redis, match_id)).is_done:
            if paid.behind:
                await trio.sleep(CATCH_UP_SECONDS)
            if paid.unchecked:
                await self._replay_margin(paid.unchecked)
