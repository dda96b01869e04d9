"""All that a match's actor needs to carry on from where it stands. It is kept in the match."""

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ftl_actors.feed.belief import Belief
from ftl_actors.feed.snapshot import MatchSnapshot
from ftl_actors.match.incidents import Entrant as Entrant
from ftl_actors.match.incidents import Incident, rewritten
from ftl_actors.match.timeline import Mark, Timeline
from ftl_actors.process import game_time
from ftl_actors.records import Match
from ftl_actors.refusals import Refusal
from ftl_actors.rules.config import Action
from ftl_actors.rules.pricing import ACTIONS, Pricing

#: By player and action, oldest first, in milliseconds from the match's first mark.
CountTimes = dict[str, dict[Action, list[int]]]


class Clock(Struct, frozen=True):
    """It runs on the game's time, so a restart neither stops a match nor plays any of it twice."""

    speed: float = 1
    banked_minutes: float = 0
    running_since: float | None = None
    #: Of a hand-run match: the minutes at which it stops by itself, and whether it has done so.
    stops_at: float = 110
    is_halted: bool = False

    def played(self) -> float:
        if self.running_since is None:
            return self.banked_minutes
        return self.banked_minutes + max(game_time.now() - self.running_since, 0) * self.speed / 60

    def started(self) -> "Clock":
        return replace(self, running_since=self.running_since or game_time.now(), is_halted=False)

    def stopped(self) -> "Clock":
        return replace(self, banked_minutes=self.played(), running_since=None)


class Progress(Struct, frozen=True, kw_only=True, omit_defaults=True):
    #: Whose counting its rates are learnt from.
    vendor: str = ""
    #: The actions that its feed tells of, in the order of `ACTIONS`. Only these are priced.
    actions: tuple[Action, ...] = ACTIONS
    #: Those that it was to tell of and did not. They may still be entered, and earn nothing.
    uncounted: tuple[Action, ...] = ()
    entrants: list[Entrant] = []
    #: Empty until kick-off.
    pricing: Pricing = Pricing({}, {})
    #: How the match stands, with the admin's rulings.
    priced: MatchSnapshot = MatchSnapshot()
    clock: Clock = Clock()
    #: How late its news may be, in the match's own seconds. 0 turns the late-news rule off.
    lag_seconds: float = 0
    #: The same for what its feed only counts, if that is later still.
    count_lag_seconds: float = 0
    #: As the feed or the operator gave them; and an admin's, each in place of any with its id.
    incidents: list[Incident] = []
    rulings: list[Incident] = []
    #: When the late news happened that is only counted, so that it can be taken back from then.
    count_times: CountTimes = {}
    marks: list[Mark] = []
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

    @property
    def ruled(self) -> list[Incident]:
        """The incidents that count."""
        if not self.rulings:
            return self.incidents
        return list({each.id: each for each in (*self.incidents, *self.rulings)}.values())

    @property
    def as_fed(self) -> MatchSnapshot:
        """How the feed has the match, which knows nothing of the rulings."""
        return rewritten(self.priced, self.entrants, self.ruled, self.incidents)

    @property
    def lag_ms(self) -> int:
        return round(self.lag_seconds * 1000 / self.clock.speed)

    @property
    def is_ending(self) -> bool:
        return self.whistled or self.priced.phase == "ended"

    def entrant(self, player_id: str) -> Entrant:
        return next(each for each in self.entrants if each.player_id == player_id)

    def incident(self, incident_id: str) -> Incident:
        for incident in self.ruled:
            if incident.id == incident_id:
                return incident
        raise Refusal("not_found", "There is no such incident.")

    def having(self, incident: Incident, *, overrules: bool) -> "Progress":
        """With this in place of any with its id. It is a ruling if there is a feed to overrule."""
        has_feed = self.vendor != "hand" or self.is_scripted
        is_ruling = (overrules and has_feed) or any(r.id == incident.id for r in self.rulings)
        kept = self.rulings if is_ruling else self.incidents
        kept = list(({each.id: each for each in kept} | {incident.id: incident}).values())
        return replace(self, rulings=kept) if is_ruling else replace(self, incidents=kept)

    def timeline(self, now: int) -> Timeline:
        """Up to `now`, in epoch milliseconds, or to the whistle."""
        stands, marks = self.priced, self.marks
        if stands.phase != "ended" or not marks:
            at = now if stands.phase == "playing" else now - self.lag_ms
            marks = [*marks, Mark(stands.minute, self.truly_played(stands), at)]
        return Timeline(marks, 60_000 / self.clock.speed)

    def counted_from(self, happened_at: int) -> int:
        """When to date what only the statistics have, if an event would be dated then."""
        later_ms = round((self.count_lag_seconds - self.lag_seconds) * 1000)
        if later_ms <= 0 or not self.lag_seconds or not self.marks:
            return happened_at
        return min(max(happened_at - later_ms, self.marks[0].at), happened_at)

    def truly_played(self, snapshot: MatchSnapshot) -> float:
        """The minutes played at the ground while the feed shows this. Prices drift by it."""
        return snapshot.played + (self.lag_seconds / 60 if snapshot.phase == "playing" else 0)


_decode = msgspec.json.Decoder(Progress).decode


def progress_of(match: Match) -> Progress:
    return _decode(match.progress or "{}")


def standing_progress(match: Match) -> Progress:
    """A match that an admin has finished is stored as its feed last had it. This has it ended."""
    progress = progress_of(match)
    if match.state not in ("settling", "settled"):
        return progress
    return replace(progress, priced=replace(progress.priced, phase="ended"))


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
        outcome=match.outcome or ("abandoned" if progress.belief.is_cut_short else None),
    )


def new_match(
    match_id: str, source: str, home: str, away: str, progress: Progress, fixture: str | None
) -> Match:
    match = Match(
        id=match_id, source=source, external_id=fixture, home=home, away=away, instrument_ids=[]
    )
    return with_progress(match, progress)
