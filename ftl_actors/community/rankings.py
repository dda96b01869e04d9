"""The leaderboards that are ranked from Postgres: all but the plain overall and district ones.

At full time a whole crowd asks at once. So each process ranks a large one once in a few seconds and
answers from that, which leaves Postgres free for the flusher.
"""

import math
from functools import lru_cache
from typing import Literal

import trio
from msgspec import Struct

from ftl_actors.community import baselines, groups
from ftl_actors.lua import leaderboards
from ftl_actors.lua.leaderboards import LeaderboardKind, Place, Standings, Window
from ftl_actors.store.postgres import NOW_MS
from ftl_actors.store.stores import Stores

ALWAYS_FRESH_USERS = 500
REUSE_SECONDS = 5.0
KEPT_RANKINGS = 32
#: A match's movers are those of its latest minutes.
MATCH_MOVES_MS = 300_000

Period = Literal["season", "week"]


class Scope(Struct, frozen=True, kw_only=True):
    """Which leaderboard: what it ranks by, over what time, and who is on it."""

    board: LeaderboardKind = "roi"
    period: Period = "season"
    #: Either of these takes the place of the period. The season is one that has ended.
    match_id: str | None = None
    season_id: int | None = None
    district_id: str | None = None
    group_id: str | None = None
    traded: bool = False
    bots: bool = True


# Each has a row for every user, with `earlier`: their profit when moves are counted from, or null
# if they were not on the leaderboard then. $1 is the match, and $2 the season.
_SEASON = f"""
    SELECT user_id, district_id, opening_balance, wallets.realized, wallets.invested, exits, wins,
           kick_off.realized AS earlier
    FROM wallets LEFT JOIN {baselines.rows_of("kick_off")} kick_off USING (user_id)"""
_WEEK = f"""
    SELECT user_id, district_id, opening_balance, 0 AS exits, 0 AS wins,
           wallets.realized - coalesce(week.realized, 0) AS realized,
           wallets.invested - coalesce(week.invested, 0) AS invested,
           CASE WHEN kick_off.invested > coalesce(week.invested, 0)
                THEN kick_off.realized - coalesce(week.realized, 0) END AS earlier
    FROM wallets LEFT JOIN {baselines.rows_of("week")} week USING (user_id)
                 LEFT JOIN {baselines.rows_of("kick_off")} kick_off USING (user_id)"""
_PAST_SEASON = "SELECT *, NULL::bigint AS earlier FROM season_standings WHERE season_id = $2"
_MATCH_START = "(SELECT created_at FROM matches WHERE id = $1)"
_MATCH_END = f"(SELECT coalesce(settled_at, {NOW_MS}) FROM matches WHERE id = $1)"
_MATCH = f"""
    SELECT match_results.*, '' AS district_id, realized - coalesce(lately, 0) AS earlier
    FROM match_results LEFT JOIN (
        SELECT user_id, sum(profit) AS lately FROM ledger
        WHERE match_id = $1 AND at <= {_MATCH_END}
          AND at >= greatest({_MATCH_END} - {MATCH_MOVES_MS}, {_MATCH_START})
        GROUP BY 1) latest USING (user_id)
    WHERE match_id = $1"""

# Joined by OR, these would have Postgres read every wallet for the smallest group.
_IN_GROUP = "user_id IN (SELECT user_id FROM group_members WHERE group_id = $4)"
_ANYONE = "$4::text IS NULL"

# This must sort as the Lua scripts sort the leaderboards in Redis.
_RANKED = """
    WITH ranked AS (
        SELECT user_id, 100 * realized::float8 / opening_balance AS roi,
               earlier::float8 / opening_balance AS earlier,
               row_number() OVER (ORDER BY realized::float8 / opening_balance DESC,
                   wins * 1000000000::bigint / greatest(exits, 1) DESC, invested, user_id DESC
               ) AS rank
        FROM ({rows}) results
        WHERE user_id NOT IN (SELECT user_id FROM wallets WHERE suspended)
          AND ($3::text IS NULL OR district_id = $3)
          AND {in_group}
          AND (NOT $5 OR $1::text IS NOT NULL OR invested > 0 OR realized <> 0)
          AND ($6 OR user_id NOT IN (SELECT id FROM users WHERE is_bot))
    ), moved AS (
        SELECT *, CASE WHEN earlier IS NOT NULL
            THEN row_number() OVER (ORDER BY earlier DESC NULLS LAST, rank) - rank END AS moved
        FROM ranked ORDER BY rank)
    SELECT $2::integer, array_agg(user_id) AS user_ids, array_agg(roi) AS scores,
           array_agg(moved) AS moves
    FROM moved"""


class Ranking:
    def __init__(self, stores: Stores, scope: Scope) -> None:
        self._stores = stores
        self._scope = scope
        #: Best first: the user, their score, and the places that they have risen.
        self._rows: list[tuple[str, float, int | None]] = []
        self._ranks: dict[str | None, int] = {}
        self._read_at = -math.inf
        self._reading = trio.Lock()

    async def refresh(self) -> None:
        async with self._reading:
            is_recent = trio.current_time() - self._read_at < REUSE_SECONDS
            if is_recent and len(self._rows) > ALWAYS_FRESH_USERS:
                return
            self._rows = await self._rank()
            self._ranks = {row[0]: rank for rank, row in enumerate(self._rows, 1)}
            self._read_at = trio.current_time()

    def standings(self, window: Window) -> Standings:
        total, own, start = len(self._rows), self._ranks.get(window.user_id), window.after
        if own and window.around:
            start = max(min(own - 1 - window.limit // 2, total - window.limit), 0)
        ranks = range(start + 1, min(start + window.limit, total) + 1)
        places = [self._place(rank) for rank in ranks]
        return Standings(places=places, own=self._place(own) if own else None, total=total)

    def _place(self, rank: int) -> Place:
        return Place(rank, *self._rows[rank - 1])

    async def _rank(self) -> list[tuple[str, float, int | None]]:
        scope = self._scope
        [ranked] = await self._stores.postgres.fetch(
            _RANKED.format(rows=_rows_of(scope), in_group=_IN_GROUP if scope.group_id else _ANYONE),
            *(scope.match_id, scope.season_id, scope.district_id, scope.group_id),
            *(scope.traded, scope.bots),
        )
        if not ranked["user_ids"]:
            return []
        if scope.board == "roi":
            return list(zip(ranked["user_ids"], ranked["scores"], ranked["moves"], strict=True))
        profits = await leaderboards.open_profits(self._stores.redis, ranked["user_ids"])
        return [(user_id, cents, None) for cents, user_id in sorted(profits, reverse=True)]


def _rows_of(scope: Scope) -> str:
    if scope.match_id:
        return _MATCH
    if scope.season_id:
        return _PAST_SEASON
    return _WEEK if scope.period == "week" else _SEASON


_ranking_of = lru_cache(KEPT_RANKINGS)(Ranking)


async def standings(stores: Stores, scope: Scope, window: Window) -> Standings:
    # Small groups are many, and would push the large rankings out of the cache.
    group_id, postgres = scope.group_id, stores.postgres
    is_small = group_id and await groups.size(postgres, group_id) <= ALWAYS_FRESH_USERS
    ranking = Ranking(stores, scope) if is_small else _ranking_of(stores, scope)
    await ranking.refresh()
    return ranking.standings(window)
