"""The leaderboards, as users see them."""

from ftl_actors.community import groups, match_leaderboard
from ftl_actors.game import Game
from ftl_actors.lua import leaderboards
from ftl_actors.lua.leaderboards import Board, Place, Standings, Window
from ftl_actors.refusals import Refusal
from ftl_actors.rules.units import as_money
from ftl_actors.store.postgres import Queries
from ftl_actors.trading.views import View


class Entry(View, kw_only=True):
    rank: int
    user_id: str
    name: str
    bot: bool
    #: ROI in percent, or unrealised profit.
    score: float


class Leaderboard(View, kw_only=True):
    board: Board
    entries: list[Entry]
    #: The caller's own entry, whichever page this is.
    me: Entry | None
    total: int
    next: int | None


async def overall(game: Game, board: Board, window: Window) -> Leaderboard:
    return await _named(game.postgres, board, await leaderboards.read(game.redis, board, window))


async def of_district(game: Game, district_id: str, board: Board, window: Window) -> Leaderboard:
    if not await game.postgres.fetchval("SELECT true FROM districts WHERE id = $1", district_id):
        raise Refusal("not_found", "There is no such district.")
    standings = await leaderboards.read(game.redis, board, window, district_id=district_id)
    return await _named(game.postgres, board, standings)


async def of_group(game: Game, group_id: str, board: Board, window: Window) -> Leaderboard:
    """The window's user must be a member."""
    user_ids = await groups.members(game.postgres, group_id, window.user_id or "")
    standings = await leaderboards.read(game.redis, board, window, among=user_ids)
    return await _named(game.postgres, board, standings)


async def of_match(game: Game, match_id: str, window: Window) -> Leaderboard:
    standings = await match_leaderboard.standings(game.postgres, match_id, window)
    return await _named(game.postgres, "roi", standings)


async def _named(postgres: Queries, board: Board, standings: Standings) -> Leaderboard:
    places, own = standings.places, standings.own
    rows = await postgres.fetch(
        "SELECT id, name, is_bot FROM users WHERE id = ANY($1)",
        [place.user_id for place in (*places, own) if place],
    )
    users = {row["id"]: (row["name"], row["is_bot"]) for row in rows}

    def entry(place: Place) -> Entry:
        name, bot = users.get(place.user_id, ("", False))
        score = place.score if board == "roi" else as_money(int(place.score))
        return Entry(rank=place.rank, user_id=place.user_id, name=name, bot=bot, score=score)

    return Leaderboard(
        board=board,
        entries=[entry(place) for place in places],
        me=entry(own) if own else None,
        total=standings.total,
        next=places[-1].rank if places and places[-1].rank < standings.total else None,
    )
