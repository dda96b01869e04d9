"""What a match came to for one user, and beside their friends."""

from itertools import groupby
from operator import itemgetter

from ftl_actors.refusals import Refusal
from ftl_actors.rules.units import as_money
from ftl_actors.store.postgres import Queries
from ftl_actors.trading.views import View

LEADERS = 3

_OWN = """
    SELECT realized, exits, wins FROM matches
    LEFT JOIN match_results ON (match_id, user_id) = (id, $2) WHERE id = $1"""

_PLACES = f"""
    SELECT groups.id AS group_id, groups.name AS group_name, users.name, place.*
    FROM group_members own JOIN groups ON groups.id = own.group_id,
    LATERAL (SELECT user_id, realized, count(*) OVER () AS total,
                    rank() OVER (ORDER BY realized DESC),
                    row_number() OVER (ORDER BY realized DESC, user_id <> $2, user_id)
             FROM group_members JOIN match_results USING (user_id)
             WHERE group_id = own.group_id AND match_id = $1
               AND user_id NOT IN (SELECT user_id FROM wallets WHERE suspended)) place
    JOIN users ON users.id = place.user_id
    WHERE own.user_id = $2 AND (row_number <= {LEADERS} OR place.user_id = $2)
    ORDER BY groups.created_at, groups.id, row_number"""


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


async def read(postgres: Queries, match_id: str, user_id: str) -> Recap:
    own = await postgres.fetchrow(_OWN, match_id, user_id)
    if own is None:
        raise Refusal("not_found", "There is no such match.")
    rows, groups = await postgres.fetch(_PLACES, match_id, user_id), []
    for (group_id, name, total), members in groupby(
        rows, itemgetter("group_id", "group_name", "total")
    ):
        places = [
            FriendPlace(
                rank=row["rank"],
                user_id=row["user_id"],
                name=row["name"],
                result=as_money(row["realized"]),
            )
            for row in members
        ]
        groups.append(GroupResult(id=group_id, name=name, total=total, places=places))
    return Recap(
        result=None if own["realized"] is None else as_money(own["realized"]),
        trades=own["exits"] or 0,
        wins=own["wins"] or 0,
        groups=groups,
    )
