"""The worker's duties to the tournament."""

from functools import partial

import trio

from ftl_actors.community import leaderboard_history, notifications, pnl_leaderboards, referrals
from ftl_actors.game import Game
from ftl_actors.supervisor import every, supervise
from ftl_actors.worker.worker import Shift

BONUS_SECONDS = 0.5
PURGE_SECONDS = 3_600.0


async def run_community(shift: Shift) -> None:
    game, lease = shift.game, shift.lease
    pay_bonuses = partial(referrals.pay_bonuses, game, lease)
    drop_notifications = partial(notifications.drop_old, game.postgres)
    actors = {
        "pnl boards": partial(pnl_leaderboards.follow_prices, game, lease),
        "board snapshots": partial(_take_snapshots, game),
        "referral bonuses": partial(every, BONUS_SECONDS, pay_bonuses),
        "old notifications": partial(every, PURGE_SECONDS, drop_notifications),
    }
    async with trio.open_nursery() as nursery:
        for name, actor in actors.items():
            nursery.start_soon(supervise, name, actor)


async def _take_snapshots(game: Game) -> None:
    while True:
        await leaderboard_history.take(game)
        await trio.sleep(leaderboard_history.seconds_to_next())
