"""Views of matches."""

from msgspec import Struct

from ftl_actors.instrument.views import InstrumentView, list_instruments
from ftl_actors.live_views.view import SharedView, Sources
from ftl_actors.match import incident_views, moves, views
from ftl_actors.match.views import EventView, MatchSummary, MatchView

NEAREST_MATCHES = 50
NEXT_FIXTURES = 3
_NO_EVENTS = 2**53


class MatchList(Struct):
    matches: list[MatchSummary]


class Squads(Struct, rename="camel"):
    """A match without its events, and all that is needed to list its players."""

    match: MatchView
    moves: list[moves.PlayerMoves]
    instruments: list[InstrumentView]
    #: By incident id, once an admin has changed the match. A change of minute makes no event.
    incident_minutes: dict[str, int]


class Events(Struct):
    events: list[EventView]


class PlayerPoints(Struct, rename="camel"):
    instrument_id: str
    minutes: float
    expected_points: float


class Points(Struct):
    players: list[PlayerPoints]


def nearest(sources: Sources) -> SharedView:
    """Every socket is told when a match starts or ends, so the list is needed only once."""
    return SharedView(scores(sources).read, is_sent_once=True)


def scores(sources: Sources) -> SharedView:
    async def read() -> MatchList:
        commits = sources.replica.commits
        return MatchList(await views.list_nearest(sources.stores, commits, NEAREST_MATCHES, 0))

    return SharedView(read, refresh_seconds=10)


def fixtures(sources: Sources) -> SharedView:
    async def read() -> MatchList:
        return MatchList(await views.list_upcoming(sources.stores, NEXT_FIXTURES, 0))

    return SharedView(read, stamp=lambda: sources.turns, refresh_seconds=30)


def squads(sources: Sources, match_id: str) -> SharedView:
    stores, replica = sources.stores, sources.replica

    async def read() -> Squads:
        # Read first, so that a player who has left the match comes with his final price.
        listed = await list_instruments(stores.redis, replica.market, replica.config, match_id)
        match = await views.view_match(stores, replica.commits, match_id, _NO_EVENTS)
        moved = await moves.of_match(stores, replica.commits, match_id)
        minutes = await incident_views.changed_minutes(stores, replica.commits, match)
        return Squads(match, moved.players, listed, minutes)

    def stamp() -> object:
        # The end of the payout changes only the state, which every socket is told anyway.
        state = sources.state(match_id)
        state = "settling" if state == "settled" else state
        return state, sources.line_ups(match_id), sources.revised(match_id)

    return SharedView(read, stamp=stamp)


def events(sources: Sources, match_id: str) -> SharedView:
    async def read() -> Events:
        match = await views.view_match(sources.stores, sources.replica.commits, match_id)
        return Events(match.events)

    return SharedView(read, stamp=lambda: sources.event_count(match_id), is_sent_once=True)


def points(sources: Sources, match_id: str) -> SharedView:
    async def read() -> Points:
        commits = sources.replica.commits
        match = await views.view_match(sources.stores, commits, match_id, _NO_EVENTS)
        return Points(
            [PlayerPoints(it.instrument_id, it.minutes, it.expected_points) for it in match.players]
        )

    return SharedView(read, refresh_seconds=10)
