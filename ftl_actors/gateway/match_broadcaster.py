"""Tells sockets how the matches stand."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Never

import msgspec

from ftl_actors.gateway.broadcast_timer import BroadcastTimer
from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.frames import text_frame
from ftl_actors.gateway.price_broadcaster import PriceBroadcaster
from ftl_actors.gateway.subscriptions import Indexes
from ftl_actors.lua import matches
from ftl_actors.match import views
from ftl_actors.match.progress import progress_of
from ftl_actors.process.mailbox import Mailbox
from ftl_actors.records import Match, MatchEvent
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.replica import Replica
from ftl_actors.store.redis import Redis

#: Matches kept though they have no subscriber, so that a subscription seldom needs Redis.
REMEMBERED_MATCHES = 100
#: Of many fixtures that are listed together, every socket is told only the soonest.
ANNOUNCED_FIXTURES = 5


class MatchMessage(msgspec.Struct, tag="match", rename="camel"):
    """How a match stands, and its new events."""

    match: views.MatchSummary
    events: list[views.EventView]
    #: By player: when the earliest of these events happened. Fills since then are corrected.
    happened_at: dict[str, int] = {}


@dataclass(slots=True)
class KnownMatch:
    summary: views.MatchSummary
    players: Indexes
    version: int
    #: The last state that every socket was told of.
    announced: views.ShownState | None = None
    subscribers: set[ClientSocket] = field(default_factory=set)

    def has_state_and_score_of(self, match: Match) -> bool:
        told = self.announced, self.summary.home.score, self.summary.away.score
        return told == (views.shown_state(match), match.home_score, match.away_score)


class MatchBroadcaster:
    """A match's subscribers hear its score, minute and events. Everyone hears it start and end.

    Its actor is woken only when news may have been missed.
    """

    def __init__(
        self,
        redis: Redis,
        replica: Replica,
        timer: BroadcastTimer,
        prices: PriceBroadcaster,
        everyone: Callable[[], Iterable[ClientSocket]],
    ) -> None:
        self._redis = redis
        self._replica = replica
        self._timer = timer
        self._prices = prices
        self._everyone = everyone
        self._known: dict[str, KnownMatch] = {}
        self._unsent: dict[str, tuple[Match, list[MatchEvent]]] = {}
        self._mailbox = Mailbox[Never]("match news")

    async def find(self, match_id: str) -> KnownMatch:
        """Raises `not_found` if there is no such match."""
        if match_id not in self._known:
            if not self._replica.is_in_step:
                raise Unavailable("the game is not loaded")
            match = await views.find(self._redis, match_id)
            if match_id not in self._known:
                self._remember(match)
        return self._known[match_id]

    def subscribe(self, client: ClientSocket, known: KnownMatch) -> None:
        known.subscribers.add(client)
        client.send(msgspec.json.encode(MatchMessage(known.summary, [])))
        self._prices.subscribe(client, known.players)

    def unsubscribe(self, client: ClientSocket, match_id: str) -> None:
        known = self._known[match_id]
        known.subscribers.remove(client)
        self._prices.unsubscribe(client, known.players)

    async def run(self) -> None:
        """Gather the news for `broadcast`, and read the matches afresh if some was missed."""
        news = self._replica.news
        with news.match.listen(self._note), news.gap.listen(self._mailbox.wake):
            while True:
                await self._reread()
                await self._mailbox.receive()

    def broadcast(self) -> None:
        unsent, self._unsent = self._unsent, {}
        fixtures = [it for it, _ in unsent.values() if it.state in ("scheduled", "cancelled")]
        fixtures.sort(key=lambda match: (not match.instrument_ids, match.due_at or 0))
        unannounced = {match.id for match in fixtures[ANNOUNCED_FIXTURES:] if not match.awaited}
        for match, events in unsent.values():
            if match.id in self._known or match.id not in unannounced:
                self._send(match, events)

    def _note(self, match: Match, events: list[MatchEvent]) -> None:
        other, earlier = self._unsent.get(match.id, (match, []))
        self._unsent[match.id] = max(match, other, key=lambda each: each.version), earlier + events
        known = self._known.get(match.id)
        self._timer.request(big_news=known is None or not known.has_state_and_score_of(match))

    async def _reread(self) -> None:
        self._forget_unsubscribed(keep=0)
        for match_id, known in list(self._known.items()):
            if match := await matches.read(self._redis, match_id):
                # After a reload, versions can have gone back.
                known.version = 0
                self._note(match, [])

    def _send(self, match: Match, events: list[MatchEvent]) -> None:
        known = self._known.get(match.id)
        before = known.summary if known else None
        if known is None:
            known = self._remember(match)
        elif match.version >= known.version:
            self._update(known, match)
        is_lined_up = before is not None and before.has_line_ups != known.summary.has_line_ups
        has_new_state = known.announced != known.summary.state or is_lined_up
        known.announced = known.summary.state
        if has_new_state or events or known.summary != before:
            listed = self._replica.market.by_id
            told = [views.view_event(event, listed[event.instrument_id].name) for event in events]
            message = MatchMessage(known.summary, told, _happened_at(match, events))
            report = text_frame(msgspec.json.encode(message))
            for client in self._everyone() if has_new_state else known.subscribers:
                client.send_frames(report)

    def _remember(self, match: Match) -> KnownMatch:
        self._forget_unsubscribed(keep=REMEMBERED_MATCHES)
        known = KnownMatch(views.summarise(match), self._players(match), match.version)
        self._known[match.id] = known
        return known

    def _update(self, known: KnownMatch, match: Match) -> None:
        players = self._players(match)
        if newcomers := players - known.players:
            for client in known.subscribers:
                self._prices.subscribe(client, newcomers)
        known.summary, known.version = views.summarise(match), match.version
        known.players |= players

    def _players(self, match: Match) -> Indexes:
        listed = self._replica.market.by_id
        return frozenset(listed[each].idx for each in match.instrument_ids if each in listed)

    def _forget_unsubscribed(self, keep: int) -> None:
        unwanted = [match_id for match_id, each in self._known.items() if not each.subscribers]
        for match_id in unwanted[: max(len(unwanted) - keep, 0)]:
            del self._known[match_id]


def _happened_at(match: Match, events: list[MatchEvent]) -> dict[str, int]:
    if not events:
        return {}
    progress, earliest = progress_of(match), dict[str, int]()
    incidents = {each.id: each.happened_at for each in progress.ruled}
    for event in events:
        counted = progress.counted_from(event.at - progress.lag_ms)
        at = incidents.get(event.incident_id or "", counted)
        earliest[event.instrument_id] = min(at, earliest.get(event.instrument_id, at))
    return earliest
