"""What a match came to for one user, and beside their friends."""

from bisect import bisect_left
from functools import lru_cache, partial

from ftl_actors.community import groups
from ftl_actors.community.rankings import ALWAYS_FRESH_USERS, KEPT_RANKINGS, REUSE_SECONDS
from ftl_actors.process.cached import Cached
from ftl_actors.refusals import Refusal
from ftl_actors.rules.units import as_money
from ftl_actors.store.postgres import Queries
from ftl_actors.trading.views import View

LEADERS = 3

_OWN = """
    SELECT realized, exits, wins, state FROM matches
    LEFT JOIN match_results ON (match_id, user_id) = (id, $2) WHERE id = $1"""

_RESULTS = """
    SELECT user_id, realized FROM group_members JOIN match_results USING (user_id)
    WHERE group_id = $1 AND match_id = $2
      AND user_id NOT IN (SELECT user_id FROM wallets WHERE suspended)
    ORDER BY realized DESC, user_id"""


class FriendPlace(View, kw_only=True):
    #: Equal results share a rank.
    rank: int
    user_id: str
    name: str
    result: float


class GroupResult(View, kw_only=True):
    id: str
    name: str
    #: How many of its members traded the match.
    total: int
    #: Its leaders, and the caller.
    places: list[FriendPlace]


class Recap(View, kw_only=True):
    #: Profit taken so far, with corrections for late news. None if the caller did not trade.
    result: float | None
    trades: int
    wins: int
    #: Those of the caller's groups in which anyone traded.
    groups: list[GroupResult]


class _Table:
    """The results of a group's members in one match, the best first."""

    def __init__(self, results: dict[str, int]) -> None:
        self.results = results
        self._order = list(results)

    def rank(self, user_id: str) -> int:
        return 1 + bisect_left(self._order, -self.results[user_id], key=lambda u: -self.results[u])

    def shown_to(self, user_id: str) -> list[str]:
        """The leaders and the user, who comes first among equals."""
        shown = [each for each in self._order[:LEADERS] if each != user_id]
        if user_id in self.results:
            rank = self.rank(user_id)
            shown.insert(rank - 1, user_id)
            return shown[: LEADERS + (rank > LEADERS)]
        return shown


async def _read_table(postgres: Queries, group_id: str, match_id: str) -> _Table:
    return _Table({row[0]: row[1] for row in await postgres.fetch(_RESULTS, group_id, match_id)})


@lru_cache(KEPT_RANKINGS)
def _shared_table(group_id: str, match_id: str, state: str) -> Cached[_Table]:
    """A large group all asks at full time. By `state`, so that the final table is read afresh."""
    return Cached(REUSE_SECONDS)


async def _group_result(
    postgres: Queries, group: groups.Group, match_id: str, state: str, user_id: str
) -> GroupResult:
    read_table = partial(_read_table, postgres, group.id, match_id)
    if group.members > ALWAYS_FRESH_USERS:
        table = await _shared_table(group.id, match_id, state).get(read_table)
    else:
        table = await read_table()
    named = await postgres.fetch(
        "SELECT id, name FROM visible_users WHERE id = ANY($1) ORDER BY array_position($1, id)",
        table.shown_to(user_id),
    )
    places = [
        FriendPlace(
            rank=table.rank(each), user_id=each, name=name, result=as_money(table.results[each])
        )
        for each, name in named
    ]
    return GroupResult(id=group.id, name=group.name, total=len(table.results), places=places)


async def read(postgres: Queries, match_id: str, user_id: str) -> Recap:
    own = await postgres.fetchrow(_OWN, match_id, user_id)
    if own is None:
        raise Refusal("not_found", "There is no such match.")
    results = [
        await _group_result(postgres, group, match_id, own["state"], user_id)
        for group in (await groups.read(postgres, user_id)).groups
    ]
    return Recap(
        result=None if own["realized"] is None else as_money(own["realized"]),
        trades=own["exits"] or 0,
        wins=own["wins"] or 0,
        groups=[result for result in results if result.total],
    )
