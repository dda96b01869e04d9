"""The top of each overall leaderboard, recorded every five minutes."""

import time
from typing import get_args

from ftl_actors.community import leaderboards
from ftl_actors.community.rankings import Scope
from ftl_actors.lua.leaderboards import LeaderboardKind, Window
from ftl_actors.refusals import Refusal
from ftl_actors.store.postgres import Queries, as_json
from ftl_actors.store.stores import Stores
from ftl_actors.trading.views import View

PERIOD_MS = 300_000
TOP = 100
KEPT_DAYS = 90


class LeaderboardSnapshot(View, kw_only=True):
    board: LeaderboardKind
    at: int
    entries: list[leaderboards.LeaderboardRow]


class _Stored(View):
    at: int
    entries: list[leaderboards.NamelessRow]


def seconds_to_next() -> float:
    return (PERIOD_MS - time.time() * 1000 % PERIOD_MS) / 1000


async def take(stores: Stores, now_ms: int | None = None) -> None:
    """A period has one snapshot of each leaderboard, however often the worker restarts in it."""
    at = now_ms or int(time.time() * 1000)
    for board in get_args(LeaderboardKind):
        if top := (await leaderboards.read(stores, Scope(board=board), Window(limit=TOP))).entries:
            entries = [
                leaderboards.NamelessRow(rank=row.rank, user_id=row.user_id, score=row.score)
                for row in top
            ]
            await stores.postgres.execute(
                """WITH dropped AS (DELETE FROM leaderboard_snapshots WHERE board = $1 AND at < $5)
                   INSERT INTO leaderboard_snapshots SELECT $1, $2, $3
                   WHERE NOT EXISTS (
                       SELECT FROM leaderboard_snapshots WHERE board = $1 AND at >= $4)""",
                *(board, at, as_json(entries), at - at % PERIOD_MS, at - KEPT_DAYS * 86_400_000),
            )


async def read(
    postgres: Queries, board: LeaderboardKind, at: int | None = None
) -> LeaderboardSnapshot:
    """The last one taken by the time `at`."""
    for stored in await postgres.rows(
        _Stored,
        """SELECT * FROM leaderboard_snapshots
           WHERE board = $1 AND at <= $2 ORDER BY at DESC LIMIT 1""",
        *(board, 2**62 if at is None else at),
    ):
        entries = await leaderboards.with_names(postgres, stored.entries)
        return LeaderboardSnapshot(board=board, at=stored.at, entries=entries)
    raise Refusal("not_found", "No snapshot had been taken by then.")
