"""The leaderboards, as users see them."""

from collections.abc import Sequence

from msgspec.structs import replace

from ftl_actors.community import groups, rankings, seasons
from ftl_actors.community.rankings import Scope
from ftl_actors.lua import leaderboards
from ftl_actors.lua.leaderboards import LeaderboardKind, Place, Standings, Window
from ftl_actors.lua.orders import fingerprint
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.rules.units import as_money
from ftl_actors.store.postgres import Queries
from ftl_actors.store.stores import Stores
from ftl_actors.trading.views import View


class NamelessRow(View, kw_only=True):
    rank: int
    user_id: str
    #: ROI in percent, or unrealised profit.
    score: float
    #: The places that they have risen, where that is known.
    moved: int | None = None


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


async def read(stores: Stores, scope: Scope, window: Window) -> Leaderboard:
    """For a group's leaderboard, the window's user must be a member."""
    scope = await _checked(stores.postgres, scope, window.user_id)
    if scope == Scope(board=scope.board, district_id=scope.district_id):
        standings = await leaderboards.read(stores.redis, scope.board, window, scope.district_id)
    else:
        standings = await rankings.standings(stores, scope, window)
    return await _named(stores.postgres, scope.board, standings)


async def read_page(stores: Stores, scope: Scope, window: Window) -> Leaderboard:
    """As `read`, without anyone whom the reader has just seen on an earlier page."""
    page = await read(stores, scope, window)
    if page.next or window.after:
        shown = [entry.user_id for entry in page.entries]
        name = fingerprint(window.user_id or "", scope)
        unseen = set(await leaderboards.keep_unseen(stores.redis, name, window.after, shown))
        page.entries = [entry for entry in page.entries if entry.user_id in unseen]
    return page


async def _checked(postgres: Queries, scope: Scope, reader_id: str | None) -> Scope:
    """Refuses what does not exist. The season that is on is read as if none had been named."""
    if scope.season_id and (await seasons.get(postgres, scope.season_id)).ended_at is None:
        scope = replace(scope, season_id=None)
    if scope.board != "roi" and (scope.match_id or scope.season_id or scope.period == "week"):
        what = "a match" if scope.match_id else "a past season or a week"
        raise invalid("board", f"must be roi for {what}")
    for kind, table, wanted in (
        ("district", "districts", scope.district_id),
        ("match", "matches", scope.match_id),
    ):
        if wanted and not await postgres.fetchval(f"SELECT 1 FROM {table} WHERE id = $1", wanted):
            raise Refusal("not_found", f"There is no such {kind}.")
    if scope.group_id:
        await groups.check_member(postgres, scope.group_id, reader_id or "")
    return scope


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
            moved=row.moved,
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
        return NamelessRow(rank=place.rank, user_id=place.user_id, score=score, moved=place.moved)

    rows = await with_names(postgres, [row_of(place) for place in (*places, own) if place])
    me = rows.pop() if own and rows and rows[-1].user_id == own.user_id else None
    return Leaderboard(
        board=board,
        entries=rows,
        me=me,
        total=standings.total,
        next=places[-1].rank if places and places[-1].rank < standings.total else None,
    )
