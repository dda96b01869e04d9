"""Keep the PnL leaderboards up with prices. A user's own order re-ranks them without this."""

from collections.abc import Iterable

import trio

from ftl_actors.lua import accounts
from ftl_actors.records import Instrument
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.market import Market
from ftl_actors.store.redis import FencedRedis, Redis

#: The rules allow 5; the rest is for a round that takes longer than the one before.
TARGET_LAG_SECONDS = 4.0
LEAST_REST_SECONDS = 0.5
REST_PER_WORK, LEAST_REST_PER_WORK = 9, 2


class Moves:
    """The instruments whose holders have not been valued since they moved."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._moved: dict[str, Instrument] = {}
        self._any = trio.Event()

    def note(self, instrument: Instrument) -> None:
        if instrument.open_lots or instrument.net_shares:
            self._moved[instrument.id] = instrument
            self._any.set()

    def note_all(self) -> None:
        for instrument in self._market.by_id.values():
            self.note(instrument)

    async def take(self) -> list[Instrument]:
        """Wait until there are some."""
        await self._any.wait()
        moved, self._moved, self._any = self._moved, {}, trio.Event()
        return list(moved.values())


async def follow_prices(redis: FencedRedis, market: Market, config: LiveConfig) -> None:
    moves = Moves(market)
    # What moved before this actor started is not known. New price bounds can move any quote.
    moves.note_all()
    with market.changed.listen(moves.note), config.changed.listen(moves.note_all):
        # On a connection of its own, so that no order or stop shares a round trip with a batch.
        async with redis.lane() as lane:
            while True:
                moved = await moves.take()
                started = trio.current_time()
                await accounts.refresh_pnl(lane, await _holders(lane, moved))
                await trio.sleep(rest_after(trio.current_time() - started))


def rest_after(work_seconds: float) -> float:
    """Leave Redis alone nine tenths of the time, or as much of it as the lag allows.

    A price that moves as a round begins waits for that round, this rest, and the next round.
    Rounds are slowest when Redis is busiest, and then these give way to stops and orders.
    """
    wanted = max(LEAST_REST_SECONDS, REST_PER_WORK * work_seconds)
    return max(
        min(wanted, TARGET_LAG_SECONDS - 2 * work_seconds), LEAST_REST_PER_WORK * work_seconds
    )


async def _holders(redis: Redis, instruments: Iterable[Instrument]) -> list[str]:
    user_ids: set[str] = set()
    for instrument in instruments:
        if instrument.open_lots:
            user_ids.update(await redis.members(f"holders:{instrument.id}"))
        if instrument.net_shares:
            user_ids.update(await redis.members(f"shareholders:{instrument.id}"))
    # In the same order each round, so that no user is first in one and last in the next.
    return sorted(user_ids)
