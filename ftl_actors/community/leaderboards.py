"""The leaderboards, as users see them."""

from collections.abc import Sequence

from ftl_actors.community import groups, match_leaderboard
from ftl_actors.lua import leaderboards
from ftl_actors.lua.leaderboards import LeaderboardKind, Place, Standings, Window
from ftl_actors.refusals import Refusal
from ftl_actors.rules.units import as_money
from ftl_actors.store.postgres import Postgres, Queries
from ftl_actors.store.stores import Stores
from ftl_actors.trading.views import View


class NamelessRow(View, kw_only=True):
    rank: int
    user_id: str
    #: ROI in percent, or unrealised profit.
    score: float


class LeaderboardRow(NamelessRow, kw_only=True):
    name: str
    bot: bool
    admin: bool


class Leaderboard(View, kw_only=True):
    board: LeaderboardKind
    entries: list[LeaderboardRow]
    #: The caller's own row, whichever page this is.
    me: LeaderboardRow | None
    total: int
    next: int | None


async def overall(stores: Stores, board: LeaderboardKind, window: Window) -> Leaderboard:
    return await _named(
        stores.postgres, board, await leaderboards.read(stores.redis, board, window)
    )


async def of_district(
    stores: Stores, district_id: str, board: LeaderboardKind, window: Window
) -> Leaderboard:
    if not await stores.postgres.fetchval("SELECT true FROM districts WHERE id = $1", district_id):
        raise Refusal("not_found", "There is no such district.")
    standings = await leaderboards.read(stores.redis, board, window, district_id=district_id)
    return await _named(stores.postgres, board, standings)


async def of_group(
    stores: Stores, group_id: str, board: LeaderboardKind, window: Window
) -> Leaderboard:
    """The window's user must be a member."""
    user_ids = await groups.members(stores.postgres, group_id, window.user_id or "")
    standings = await leaderboards.read(stores.redis, board, window, among=user_ids)
    return await _named(stores.postgres, board, standings)


async def of_match(postgres: Postgres, match_id: str, window: Window) -> Leaderboard:
    standings = await match_leaderboard.standings(postgres, match_id, window)
    return await _named(postgres, "roi", standings)


async def with_names(postgres: Queries, rows: Sequence[NamelessRow]) -> list[LeaderboardRow]:
    """Each under its user's present name. Those who are suspended or deleted are left out."""
    found = await postgres.fetch(
        "SELECT id, name, is_bot AS bot, is_admin AS admin FROM visible_users WHERE id = ANY($1)",
        [row.user_id for row in rows],
    )
    users = {user["id"]: user for user in found}
    return [
        LeaderboardRow(
            rank=row.rank,
            user_id=row.user_id,
            score=row.score,
            name=user["name"],
            bot=user["bot"],
            admin=user["admin"],
        )
        for row in rows
        if (user := users.get(row.user_id))
    ]


async def _named(postgres: Queries, board: LeaderboardKind, standings: Standings) -> Leaderboard:
    places, own = standings.places, standings.own

    def row_of(place: Place) -> NamelessRow:
        score = place.score if board == "roi" else as_money(int(place.score))
        return NamelessRow(rank=place.rank, user_id=place.user_id, score=score)

    rows = await with_names(postgres, [row_of(place) for place in (*places, own) if place])
    me = rows.pop() if own and rows and rows[-1].user_id == own.user_id else None
    return Leaderboard(
        board=board,
        entries=rows,
        me=me,
        total=standings.total,
        next=places[-1].rank if places and places[-1].rank < standings.total else None,
    )
