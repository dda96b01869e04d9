"""Views of the game as a whole, and of a fan's standing in it."""

from collections.abc import Mapping
from functools import partial

from msgspec import Struct

from ftl_actors.community import activity as activities
from ftl_actors.community import groups, leaderboards, notifications, practice, seasons
from ftl_actors.community import recap as recaps
from ftl_actors.community.rounds import listing
from ftl_actors.live_views.view import OwnView, SharedView, Sources
from ftl_actors.membership.districts import District, read_districts
from ftl_actors.outreach.announcements import read_current
from ftl_actors.process.page_release import page_release
from ftl_actors.refusals import invalid
from ftl_actors.rules.config import Flags, GameSettings
from ftl_actors.trading import restart as restarts
from ftl_actors.words import t

LATEST_ACTIVITY = 8
MOST_PLACES = 100


class Game(Struct):
    settings: GameSettings
    flags: Flags
    #: Names the page's files. A page that has others is out of date.
    release: str


class BoardChoices(Struct, rename="camel"):
    districts: list[District]
    seasons: list[seasons.SeasonView]
    #: Whether this season has simulated matches that do not count.
    has_practice: bool


def game(sources: Sources) -> SharedView:
    config = sources.replica.config

    async def read() -> Game:
        return Game(config.settings, config.flags, page_release())

    return SharedView(read, stamp=lambda: config.version)


def announcements(sources: Sources) -> SharedView:
    return SharedView(partial(read_current, sources.stores.postgres), refresh_seconds=3)


def activity(sources: Sources) -> SharedView:
    read = partial(activities.read, sources.stores.postgres, limit=LATEST_ACTIVITY)
    return SharedView(read, refresh_seconds=10)


def board_choices(sources: Sources) -> SharedView:
    async def read() -> BoardChoices:
        postgres = sources.stores.postgres
        districts, all_seasons = await read_districts(postgres), await seasons.read(postgres)
        return BoardChoices(districts, all_seasons.seasons, await practice.is_mixed(postgres))

    return SharedView(read, refresh_seconds=30)


def own_groups(sources: Sources) -> OwnView:
    async def read(users: Mapping[str, int | None]) -> Mapping[str, object]:
        joined = await groups.read_many(sources.stores.postgres, list(users))
        return {user: {"groups": joined.get(user, [])} for user in users}

    return OwnView(read, is_sent_once=True)


def board(sources: Sources, query: leaderboards.LeaderboardQuery) -> OwnView:
    if query.limit > MOST_PLACES:
        raise invalid("limit", t("must be at most {most}", most=MOST_PLACES))
    scope, window = query.scope(), query.window()

    async def read(users: Mapping[str, int | None]) -> Mapping[str, object]:
        return await leaderboards.read_many(sources.stores, scope, window, list(users))

    return OwnView(read, refresh_seconds=5)


def group(sources: Sources, group_id: str) -> OwnView:
    async def read(users: Mapping[str, int | None]) -> Mapping[str, object]:
        postgres = sources.stores.postgres
        members, refused = await groups.admit_readers(postgres, group_id, list(users))
        return refused | dict.fromkeys(members, await groups.read_membership(postgres, group_id))

    return OwnView(read, refresh_seconds=5)


def rounds(sources: Sources, query: listing.RoundsQuery) -> OwnView:
    async def read(users: Mapping[str, int | None]) -> Mapping[str, object]:
        return await listing.read_many(sources.stores, query, list(users))

    return OwnView(read, refresh_seconds=10)


def recap(sources: Sources, match_id: str) -> OwnView:
    """It is read again once everyone is paid, since a fan can be paid before their friends."""

    async def read(users: Mapping[str, int | None]) -> Mapping[str, object]:
        return await recaps.read_many(sources.stores, match_id, list(users))

    return OwnView(read, stamp=lambda: (sources.state(match_id), sources.revised(match_id)))


def inbox(sources: Sources) -> OwnView:
    return OwnView(partial(notifications.read_missed, sources.stores.postgres), is_sent_once=True)


def restart(sources: Sources) -> OwnView:
    config = sources.replica.config

    async def read(users: Mapping[str, int | None]) -> Mapping[str, object]:
        return {user: await restarts.offer(sources.stores, config.settings, user) for user in users}

    return OwnView(read, stamp=lambda: config.version)
