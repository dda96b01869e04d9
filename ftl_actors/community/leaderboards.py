"""The leaderboards, as users see them."""

from ftl_actors.community import groups, match_leaderboard
from ftl_actors.lua import leaderboards
from ftl_actors.lua.leaderboards import LeaderboardKind, Place, Standings, Window
from ftl_actors.refusals import Refusal
from ftl_actors.rules.units import as_money
from ftl_actors.store.postgres import Postgres, Queries
from ftl_actors.store.stores import Stores
from ftl_actors.trading.views import View


class LeaderboardRow(View, kw_only=True):
    rank: int
    user_id: str
    name: str
    bot: bool
    #: ROI in percent, or unrealised profit.
    score: float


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


async def _named(postgres: Queries, board: LeaderboardKind, standings: Standings) -> Leaderboard:
    places, own = standings.places, standings.own
    rows = await postgres.fetch(
        "SELECT id, name, is_bot FROM users WHERE id = ANY($1)",
        [place.user_id for place in (*places, own) if place],
    )
    users = {row["id"]: (row["name"], row["is_bot"]) for row in rows}

    def row_of(place: Place) -> LeaderboardRow:
        name, bot = users.get(place.user_id, ("", False))
        score = place.score if board == "roi" else as_money(int(place.score))
        return LeaderboardRow(
            rank=place.rank, user_id=place.user_id, name=name, bot=bot, score=score
        )

    return Leaderboard(
        board=board,
        entries=[row_of(place) for place in places],
        me=row_of(own) if own else None,
        total=standings.total,
        next=places[-1].rank if places and places[-1].rank < standings.total else None,
    )
