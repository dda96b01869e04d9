"""`ftl serve --demo`: simulated matches, and bots whose trades fill the leaderboards."""

import random
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import trio

from ftl_actors.match.simulated import keep_one_on
from ftl_actors.membership.sign_up import sign_up_bots
from ftl_actors.records import Instrument
from ftl_actors.refusals import Refusal
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.margin import SHARES_PER_LOT, Direction
from ftl_actors.rules.units import as_price
from ftl_actors.store.stores import Stores
from ftl_actors.supervisor import supervise
from ftl_actors.trading.executor import OrderExecutor
from ftl_actors.trading.messages import CloseOrder, OpenOrder, Order
from ftl_actors.trading.portfolio import Portfolio, portfolio

Strategy = Callable[[Instrument], Direction]

#: Each bot, and which way it trades a player.
BOTS: dict[str, Strategy] = {
    "Momentum Bot": lambda player: "long" if player.form > 1 else "short",
    "Contrarian Bot": lambda player: "short" if player.form > 1 else "long",
    "Optimist Bot": lambda player: "long",
    "Attack Bot": lambda player: "long" if player.role in ("FWD", "MID") else "short",
    "Coin Toss Bot": lambda player: random.choice(("long", "short")),
}
PAUSE_SECONDS = (2, 12)
MAX_POSITIONS = 4
#: Each position is worth about this much of the bot's equity.
EXPOSURE = 0.15
STOP_DISTANCE = 0.05


async def run_demo(stores: Stores, replica: Replica) -> None:
    """Runs until cancelled. A restarted demo carries on with the match that was in play."""
    await replica.wait_in_step()
    executor = OrderExecutor(stores, replica.commits)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(supervise, "demo matches", partial(keep_one_on, stores, lambda: True))
        for bot, strategy in zip(
            await sign_up_bots(stores, replica.config, [*BOTS]),
            BOTS.values(),
            strict=True,
        ):
            nursery.start_soon(
                supervise,
                "bot",
                partial(_trade, stores, replica, executor, bot.id, strategy),
                bot.name,
            )


async def _trade(
    stores: Stores, replica: Replica, executor: OrderExecutor, user_id: str, strategy: Strategy
) -> None:
    """Trade until cancelled, by the same executor and rules as a fan."""
    while True:
        await trio.sleep(random.uniform(*PAUSE_SECONDS))
        # A form of exactly 1 is a player on the bench, or in no match.
        playing = [player for player in replica.market.by_id.values() if player.form != 1]
        if playing and not replica.config.flags.closed:
            # It meets halts, holds and full time as anyone does, and tries again later.
            with suppress(Refusal):
                account = await portfolio(stores, replica.commits, user_id)
                await executor.submit(
                    user_id, _next_order(account, random.choice(playing), strategy)
                )


def _next_order(account: Portfolio, player: Instrument, strategy: Strategy) -> Order:
    request_id = str(uuid.uuid4())
    if len(account.positions) >= random.randint(2, MAX_POSITIONS):
        position = random.choice(account.positions)
        return CloseOrder(client_request_id=request_id, position_id=position.position_id)
    price, direction = as_price(player.live_base), strategy(player)
    step = price * STOP_DISTANCE * (1 if direction == "long" else -1)
    return OpenOrder(
        client_request_id=request_id,
        instrument_id=player.id,
        direction=direction,
        lot_size=max(round(account.equity * EXPOSURE / (price * SHARES_PER_LOT), 1), 0.1),
        stop_loss=price - step,
        take_profit=price + 2 * step,
    )
