"""A match's leaderboard, ranked from Postgres.

At full time a whole crowd asks for it at once. So each process ranks a large one once in a few
seconds and answers from that, which leaves Postgres free for the flusher.
"""

import math
from functools import lru_cache

import trio

from ftl_actors.lua.leaderboards import Place, Standings, Window
from ftl_actors.refusals import Refusal
from ftl_actors.store.postgres import Queries

ALWAYS_FRESH_USERS = 500
REUSE_SECONDS = 5.0
KEPT_MATCHES = 8

# This must sort as the Lua scripts sort the leaderboards in Redis.
_RANKED = """
    SELECT coalesce(array_agg(user_id), '{}') AS user_ids, coalesce(array_agg(roi), '{}') AS scores
    FROM (SELECT user_id, 100 * realized::float8 / opening_balance AS roi FROM match_results
          WHERE match_id = $1 AND user_id NOT IN (SELECT user_id FROM wallets WHERE suspended)
          ORDER BY roi DESC, wins * 1000000000::bigint / greatest(exits, 1) DESC,
                   invested, user_id DESC) ranked"""


class MatchLeaderboard:
    def __init__(self, match_id: str) -> None:
        self._match_id = match_id
        self._user_ids: list[str] = []
        self._scores: list[float] = []
        self._ranks: dict[str | None, int] = {}
        self._read_at = -math.inf
        self._reading = trio.Lock()

    async def refresh(self, postgres: Queries) -> None:
        async with self._reading:
            is_recent = trio.current_time() - self._read_at < REUSE_SECONDS
            if is_recent and len(self._user_ids) > ALWAYS_FRESH_USERS:
                return
            [ranked] = await postgres.fetch(_RANKED, self._match_id)
            self._user_ids, self._scores = ranked["user_ids"], ranked["scores"]
            self._ranks = {user_id: rank for rank, user_id in enumerate(self._user_ids, 1)}
            self._read_at = trio.current_time()

    def standings(self, window: Window) -> Standings:
        total, own, start = len(self._user_ids), self._ranks.get(window.user_id), window.after
        if own and window.around:
            start = max(min(own - 1 - window.limit // 2, total - window.limit), 0)
        ranks = range(start + 1, min(start + window.limit, total) + 1)
        places = [self._place(rank) for rank in ranks]
        return Standings(places=places, own=self._place(own) if own else None, total=total)

    def _place(self, rank: int) -> Place:
        return Place(rank, self._user_ids[rank - 1], self._scores[rank - 1])


_leaderboard_of = lru_cache(KEPT_MATCHES)(MatchLeaderboard)


async def standings(postgres: Queries, match_id: str, window: Window) -> Standings:
    if not await postgres.fetchval("SELECT true FROM matches WHERE id = $1", match_id):
        raise Refusal("not_found", "There is no such match.")
    leaderboard = _leaderboard_of(match_id)
    await leaderboard.refresh(postgres)
    return leaderboard.standings(window)
