"""The actor that tells sockets how the matches stand."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import msgspec
import trio

from ftl_actors.gateway.audiences import Following
from ftl_actors.gateway.outlet import Outlet
from ftl_actors.gateway.rounds import Rounds
from ftl_actors.gateway.ticker import Ticker
from ftl_actors.lua import matches
from ftl_actors.match import views
from ftl_actors.records import Match, MatchEvent, MatchState
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.replica import Replica
from ftl_actors.store.redis import Redis

#: Matches kept though nobody follows them, so that a subscription seldom needs Redis.
REMEMBERED_MATCHES = 100


class _Report(msgspec.Struct, tag="match"):
    match: views.MatchSummary
    events: list[views.EventView]


@dataclass(slots=True)
class Coverage:
    summary: views.MatchSummary
    players: Following
    version: int
    #: The last state that every socket was told of.
    announced: MatchState | None = None
    followers: set[Outlet] = field(default_factory=set)

    def has_headline_of(self, match: Match) -> bool:
        told = self.announced, self.summary.home.score, self.summary.away.score
        return told == (match.state, match.home_score, match.away_score)


class Commentary:
    """A match's followers hear its score, minute and events. Everyone hears it start and end."""

    def __init__(
        self,
        redis: Redis,
        replica: Replica,
        rounds: Rounds,
        ticker: Ticker,
        everyone: Callable[[], Iterable[Outlet]],
    ) -> None:
        self._redis = redis
        self._replica = replica
        self._rounds = rounds
        self._ticker = ticker
        self._everyone = everyone
        self._covered: dict[str, Coverage] = {}
        self._untold: dict[str, tuple[Match, list[MatchEvent]]] = {}
        self._has_gap = trio.Event()

    async def find(self, match_id: str) -> Coverage:
        """Raises `not_found` if there is no such match."""
        if match_id not in self._covered:
            if not self._replica.is_in_step:
                raise Unavailable("the game is not loaded")
            match = await views.find(self._redis, match_id)
            if match_id not in self._covered:
                self._cover(match)
        return self._covered[match_id]

    def follow(self, outlet: Outlet, coverage: Coverage) -> None:
        coverage.followers.add(outlet)
        outlet.send(msgspec.json.encode(_Report(coverage.summary, [])))
        self._ticker.follow(outlet, coverage.players)

    def unfollow(self, outlet: Outlet, match_id: str) -> None:
        coverage = self._covered[match_id]
        coverage.followers.remove(outlet)
        self._ticker.unfollow(outlet, coverage.players)

    async def run(self) -> None:
        """Gather the news for `tell_news`, and read the matches afresh if some was missed."""
        news = self._replica.news
        with news.match.listen(self._note), news.gap.listen(lambda: self._has_gap.set()):
            while True:
                self._has_gap = trio.Event()
                await self._reread()
                await self._has_gap.wait()

    def tell_news(self) -> None:
        untold, self._untold = self._untold, {}
        for match, events in untold.values():
            self._tell(match, events)

    def _note(self, match: Match, events: list[MatchEvent]) -> None:
        known, earlier = self._untold.get(match.id, (match, []))
        self._untold[match.id] = max(match, known, key=lambda each: each.version), earlier + events
        coverage = self._covered.get(match.id)
        self._rounds.ask(big_news=coverage is None or not coverage.has_headline_of(match))

    async def _reread(self) -> None:
        self._forget_unfollowed(keep=0)
        for match_id, coverage in list(self._covered.items()):
            if match := await matches.read(self._redis, match_id):
                # After a reload, versions can have gone back.
                coverage.version = 0
                self._note(match, [])

    def _tell(self, match: Match, events: list[MatchEvent]) -> None:
        coverage = self._covered.get(match.id)
        before = coverage.summary if coverage else None
        if coverage is None:
            coverage = self._cover(match)
        elif match.version >= coverage.version:
            self._update(coverage, match)
        is_milestone = coverage.announced != coverage.summary.state
        coverage.announced = coverage.summary.state
        if is_milestone or events or coverage.summary != before:
            listed = self._replica.market.by_id
            told = [views.view_event(event, listed[event.instrument_id].name) for event in events]
            report = msgspec.json.encode(_Report(coverage.summary, told))
            for outlet in self._everyone() if is_milestone else coverage.followers:
                outlet.send(report)

    def _cover(self, match: Match) -> Coverage:
        self._forget_unfollowed(keep=REMEMBERED_MATCHES)
        coverage = Coverage(views.summarise(match), self._players(match), match.version)
        self._covered[match.id] = coverage
        return coverage

    def _update(self, coverage: Coverage, match: Match) -> None:
        players = self._players(match)
        if newcomers := players - coverage.players:
            for outlet in coverage.followers:
                self._ticker.follow(outlet, newcomers)
        coverage.summary, coverage.version = views.summarise(match), match.version
        coverage.players |= players

    def _players(self, match: Match) -> Following:
        listed = self._replica.market.by_id
        return frozenset(listed[each].idx for each in match.instrument_ids if each in listed)

    def _forget_unfollowed(self, keep: int) -> None:
        unfollowed = [match_id for match_id, each in self._covered.items() if not each.followers]
        for match_id in unfollowed[: max(len(unfollowed) - keep, 0)]:
            del self._covered[match_id]
