"""All that a match's actor needs to carry on from where it stands. It is kept in the match."""

import time
from typing import Literal

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from ftl_actors.feed.belief import Belief
from ftl_actors.feed.snapshot import MatchSnapshot, Team
from ftl_actors.feed.vendor import VendorName
from ftl_actors.match.event_times import EventTimes
from ftl_actors.records import Match
from ftl_actors.rules.config import Action, Role
from ftl_actors.rules.pricing import ACTIONS, Pricing

Source = Literal["replay", "simulated", "hand", VendorName]


class Entrant(Struct, frozen=True, array_like=True):
    """A player of the feed, and the instrument that he is traded as."""

    player_id: str
    instrument_id: str
    #: None in a hand-run match, if his team is neither of its two.
    team: Team | None
    role: Role
    starter: bool


class Clock(Struct, frozen=True):
    """It runs on the wall clock, so a restart neither stops a match nor plays any of it twice."""

    speed: float = 1
    banked_minutes: float = 0
    running_since: float | None = None

    def played(self) -> float:
        if self.running_since is None:
            return self.banked_minutes
        return self.banked_minutes + max(time.time() - self.running_since, 0) * self.speed / 60

    def started(self) -> "Clock":
        return replace(self, running_since=self.running_since or time.time())

    def stopped(self) -> "Clock":
        return Clock(self.speed, self.played())


class Progress(Struct, frozen=True, kw_only=True, omit_defaults=True):
    #: Whose counting its rates are learnt from.
    vendor: str = ""
    #: The actions that its feed tells of, in the order of `ACTIONS`. Only these are priced.
    actions: tuple[Action, ...] = ACTIONS
    entrants: list[Entrant] = []
    #: Empty until kick-off.
    pricing: Pricing = Pricing({}, {})
    #: The last snapshot whose events have been recorded.
    priced: MatchSnapshot = MatchSnapshot()
    clock: Clock = Clock()
    #: How late its news may be, in the match's own seconds. 0 turns the late-news rule off.
    lag_seconds: float = 0
    event_times: EventTimes = field(default_factory=EventTimes)
    #: Whether an operator has ended it.
    whistled: bool = False
    #: Whether a script has sent its counts, and so must go on sending them.
    is_scripted: bool = False
    #: What a live feed has said so far.
    belief: Belief = Belief()

    @property
    def learnt_as(self) -> str:
        """A match that counts no tackles must not teach the others that nobody tackles."""
        return self.vendor if self.actions == ACTIONS else " ".join((self.vendor, *self.actions))

    def truly_played(self, snapshot: MatchSnapshot) -> float:
        """The minutes played at the ground while the feed shows this. Prices drift by it."""
        return snapshot.played + (self.lag_seconds / 60 if snapshot.phase == "playing" else 0)


_decode = msgspec.json.Decoder(Progress).decode


def progress_of(match: Match) -> Progress:
    return _decode(match.progress or "{}")


def encode(progress: Progress) -> str:
    return msgspec.json.encode(progress).decode()


def with_progress(match: Match, progress: Progress) -> Match:
    """The match as it is to be saved."""
    return replace(
        match,
        progress=encode(progress),
        instrument_ids=[entrant.instrument_id for entrant in progress.entrants],
        minute=progress.priced.minute,
        home_score=progress.priced.home_score,
        away_score=progress.priced.away_score,
    )


def new_match(
    match_id: str, source: Source, home: str, away: str, progress: Progress, fixture: str | None
) -> Match:
    match = Match(
        id=match_id, source=source, external_id=fixture, home=home, away=away, instrument_ids=[]
    )
    return with_progress(match, progress)
