"""Full time: one freeze for the match, and then each instrument pays everyone out."""

from collections.abc import Awaitable, Callable, Sequence

import trio

from ftl_actors.instrument import prices
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import FullTimeStep
from ftl_actors.lua.script import Result
from ftl_actors.records import Match
from ftl_actors.replica.config import LiveConfig
from ftl_actors.store.redis import FencedRedis, Redis


async def blow_whistle(redis: Redis, match_id: str) -> Result[Match]:
    """Freeze the match's instruments, whose actors do the rest. Safe to call again."""
    while True:
        result = await matches.freeze(redis, match_id)
        if not result.value.unswept:
            return Result(result.value.match, result.receipt)
        await prices.sweep(redis, result.value.unswept)


class FullTime:
    """What the instruments' actors share at full time."""

    def __init__(
        self,
        redis: FencedRedis,
        config: LiveConfig,
        replay_margin: Callable[[Sequence[str]], Awaitable[None]],
    ) -> None:
        self._redis = redis
        self._config = config
        self._replay = replay_margin
        #: Instruments take turns, so that their batches do not pile up in front of orders.
        self._turn = trio.Lock()
        self._replayed_matches: set[str] = set()

    async def settle(self, instrument_id: str, match_id: str) -> None:
        """Pay out everyone in a frozen instrument. Safe to run again after a crash."""
        await self._in_batches("cancel", instrument_id, match_id)
        await trio.sleep(self._config.settings.drain_ms / 1000)
        await self._replay_margin(match_id)
        await self._in_batches("sell", instrument_id, match_id)
        await self._in_batches("close", instrument_id, match_id)
        # Not in a `finally`: a half-settled instrument must stay frozen.
        await instruments.reopen(self._redis, instrument_id, match_id)

    async def _replay_margin(self, match_id: str) -> None:
        """Wait until Postgres has every earlier order, and apply any washout that was missed.

        It is done for everyone before anyone is paid, since a payout from one player would hide
        a missed breach in another.
        """
        async with self._turn:
            if match_id not in self._replayed_matches:
                leveraged = await self._redis.members("leveraged")
                await self._replay(leveraged)
                self._replayed_matches.add(match_id)

    async def _in_batches(self, step: FullTimeStep, instrument_id: str, match_id: str) -> None:
        while True:
            async with self._turn:
                batch = await instruments.settle_batch(self._redis, step, instrument_id, match_id)
            if not batch.left:
                return
            if batch.behind:
                await trio.sleep(prices.CATCH_UP_SECONDS)
