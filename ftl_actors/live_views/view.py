"""What a view is: how it is read, and when it is read again."""

import math
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from ftl_actors.match.progress import progress_of
from ftl_actors.records import Match, MatchEvent, MatchState
from ftl_actors.replica.replica import Replica
from ftl_actors.store.stores import Stores

_REMEMBERED_MATCHES = 1_000


@dataclass(frozen=True, kw_only=True)
class View:
    #: Cheap, and changes when what was read is out of date. The view is then read again.
    stamp: Callable[[], object] = lambda: None
    #: It is also read again this often, for changes that the stamp does not show.
    refresh_seconds: float = math.inf
    #: Whether a watcher gets it only once, because other messages tell of its changes.
    is_sent_once: bool = False


@dataclass(frozen=True)
class SharedView(View):
    """The same for everyone, so one read serves the whole process."""

    read: Callable[[], Awaitable[object]]


@dataclass(frozen=True)
class OwnView(View):
    """Different for each user, and read for many at a time."""

    #: Takes user ids, each with the last id that the user has seen, if they gave one.
    #: Returns a body or a `Refusal` for each.
    read: Callable[[Mapping[str, int | None]], Awaitable[Mapping[str, object]]]


class Sources:
    """What views are read from, and what this process has heard of each match, for stamps."""

    def __init__(self, stores: Stores, replica: Replica) -> None:
        self.stores = stores
        self.replica = replica
        #: How often any match has changed its state, or may have. Most views depend on that.
        self.turns = 0
        self._matches: dict[str, tuple[MatchState, object, int, int]] = {}

    @contextmanager
    def listening(self) -> Iterator[None]:
        news = self.replica.news
        with news.match.listen(self._note), news.gap.listen(self._note_gap):
            yield

    def state(self, match_id: str) -> MatchState | None:
        """None if there has been no news of the match lately."""
        heard = self._matches.get(match_id)
        return heard[0] if heard else None

    def line_ups(self, match_id: str) -> object:
        return (heard := self._matches.get(match_id)) and heard[1]

    def event_count(self, match_id: str) -> int | None:
        heard = self._matches.get(match_id)
        return heard[2] if heard else None

    def revised(self, match_id: str) -> int:
        """How many of the admins' changes to it have been paid."""
        heard = self._matches.get(match_id)
        return heard[3] if heard else 0

    def _note_gap(self) -> None:
        self.turns += 1

    def _note(self, match: Match, _events: list[MatchEvent]) -> None:
        self.turns += match.state != self.state(match.id)
        # Until kick-off, the same players can change places between the pitch and the bench.
        is_open = match.state == "scheduled"
        line_ups = progress_of(match).entrants if is_open else match.instrument_ids
        self._matches.pop(match.id, None)
        self._matches[match.id] = match.state, line_ups, match.event_count, match.revised
        if len(self._matches) > _REMEMBERED_MATCHES:
            del self._matches[next(iter(self._matches))]
