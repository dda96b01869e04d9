"""Full time: one freeze for the match, and then each instrument pays everyone out."""

import trio

from ftl_actors.game import Game
from ftl_actors.instrument import prices
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import FullTimeStep
from ftl_actors.lua.script import Result
from ftl_actors.records import Match
from ftl_actors.store.redis import Redis
from ftl_actors.user.margin_replay import replay_margin


async def blow_whistle(redis: Redis, match_id: str, lease: int | None = None) -> Result[Match]:
    """Freeze the match's instruments, whose actors do the rest. Safe to call again."""
    while True:
        result = await matches.freeze(redis, match_id, lease)
        if not result.value.unswept:
            return Result(result.value.match, result.receipt)
        await prices.sweep(redis, result.value.unswept, lease)


async def settle(
    game: Game, lease: int, turns: trio.Lock, instrument_id: str, match_id: str
) -> None:
    """Pay out everyone in a frozen instrument. Safe to run again after a crash.

    A match's instruments take `turns`, so that their batches do not pile up in front of orders.
    """

    async def run(step: FullTimeStep) -> None:
        while True:
            async with turns:
                batch = await instruments.settle_batch(
                    game.redis, step, instrument_id, match_id, lease
                )
            if not batch.left:
                return
            if batch.behind:
                await trio.sleep(prices.CATCH_UP_SECONDS)

    await run("cancel")
    await trio.sleep(game.config.settings.drain_ms / 1000)
    async with turns:
        # This first waits until Postgres has every earlier order.
        await replay_margin(game, lease, await game.redis.members(f"holders:{instrument_id}"))
    await run("sell")
    await run("close")
    # Not in a `finally`: a half-settled instrument must stay frozen.
    await instruments.reopen(game.redis, instrument_id, match_id, lease)
