"""Full time: one freeze for the match, and then its instruments' actors pay everyone out."""

from collections.abc import Awaitable, Callable, Sequence
from weakref import WeakValueDictionary

import trio

from ftl_actors.instrument.prices import CATCH_UP_SECONDS, PATIENCE_SECONDS
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.script import Result
from ftl_actors.records import Match
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.config import LiveConfig
from ftl_actors.store.redis import FencedRedis, Redis


async def blow_whistle(redis: Redis, match_id: str) -> Result[Match]:
    """Stop orders at once, and fix the prices when their triggers are done. Safe to call again."""
    with trio.move_on_after(PATIENCE_SECONDS):
        while True:
            result = await matches.freeze(redis, match_id)
            if result.value.state in ("settling", "settled"):
                return result
            await trio.sleep(2 * CATCH_UP_SECONDS)
    raise Unavailable("the stops of the last prices are still being carried out")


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
        self._replay_margin = replay_margin
        #: A match's instruments take turns, so that their batches do not pile up in Redis.
        self._turns = WeakValueDictionary[str, trio.Lock]()

    async def settle(self, instrument_id: str, match_id: str) -> None:
        """Pay out everyone in a frozen instrument. Safe to run again after a crash."""
        turn = self._turns.setdefault(match_id, trio.Lock())
        await trio.sleep(self._config.settings.drain_ms / 1000)
        while True:
            async with turn:
                paid = await instruments.pay_batch(self._redis, instrument_id)
                if paid.behind:
                    await trio.sleep(CATCH_UP_SECONDS)
            if paid.is_done:
                break
            if paid.unchecked:
                await self._replay_margin(paid.unchecked)
        # Not in a `finally`: a half-settled instrument must stay frozen.
        await instruments.reopen(self._redis, instrument_id, match_id)
