"""A live feed's clock, which can stand still, go back, leap ahead or forget stoppage time."""

from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from ftl_actors.feed.report import Report
from ftl_actors.feed.snapshot import Phase

#: A vendor may put its clock back when play stops, or forward at any time, by this many minutes.
MOST_CLOCK_CORRECTED = 2
#: Statistics are late and events are few, so a true end can be this far past the last of them.
MOST_MINUTES_UNSEEN = 15
#: The scoreboard's minute at the end of each period.
PERIOD_ENDS = (45, 90, 105, 120)
OVER: tuple[Phase, ...] = ("ended", "called_off")
#: The minutes that were added to each period, by its end.
Stoppage = Mapping[int, float]


class FeedClock(Struct, frozen=True, array_like=True):
    """The furthest that the feed's clock has got, and when it last ran or the phase changed."""

    played: float = 0
    phase: Phase = "before"
    moved_at: float | None = None
    heard_at: float | None = None
    #: Since when the feed has shown a leap, or the way back from one, that is not yet believed.
    doubted_since: float | None = None
    #: `played` and `moved_at` before a leap that was believed.
    leapt_from: tuple[float, float] | None = None
    #: The minute on the scoreboard.
    minute: int = 0
    #: Whether the feed has shown a shoot-out or a final result, and no play since.
    is_played_out: bool = False

    def still_for(self, now: float) -> float:
        return 0 if self.moved_at is None else now - self.moved_at

    def shown(self, report: Report, now: float, patience: float) -> "tuple[FeedClock, bool]":
        """The clock after a report, and whether the report fits it.

        A clock that outruns real time is believed once that has lasted for `patience` seconds. So
        is one that then comes back to where real time would have taken it. A report in
        which play has stopped adds only the minutes that there is some sign of.
        """
        claimed, is_running = report, report.phase == "playing" and not report.is_shoot_out
        if not is_running and report.played is not None:
            minute, played = self._stopped_at(report, report.played, now)
            report = replace(report, minute=minute, played=played)
        played, leapt_from = max(report.played or 0, self.played), self.leapt_from
        # An end that comes too soon in play may be a slip, so it waits as any leap does.
        has_leapt = self._has_leapt(report if self._is_stopped else claimed, now)
        if has_leapt or self._has_come_back(report, now):
            since = now if self.doubted_since is None else self.doubted_since
            if now - since < patience:
                return replace(self, doubted_since=since), False
            played = report.played or 0
            is_back = played < self.played
            leapt_from = None if is_back else leapt_from or (self.played, self.moved_at or now)
        elif self._is_old(report):
            return replace(self, doubted_since=None), False
        has_run = report.phase == "playing" and played != self.played
        has_moved = has_run or report.phase != self.phase or self.moved_at is None
        moved_at = now if has_moved else self.moved_at
        minute = self.minute if report.played is None else report.minute
        is_out = report.is_shoot_out or report.is_final
        is_out |= self.is_played_out and report.phase != "playing"
        return FeedClock(
            played, report.phase, moved_at, now, None, leapt_from, minute, is_out
        ), True

    @property
    def _is_stopped(self) -> bool:
        return self.is_played_out or self.phase in ("suspended", *OVER)

    def _stopped_at(self, report: Report, played: float, now: float) -> tuple[int, float]:
        """The minute and the minutes played, for a report in which play has stopped."""
        here, has_leapt = (self.minute, self.played), self._has_leapt(report, now)
        if self.is_played_out or (has_leapt and self.minute == 90):
            return here
        is_decided = report.is_shoot_out or report.is_final
        if is_decided and not report.counts_stoppage and report.minute == 90 < self.minute:
            # Extra time was seen, though this reply has no sign of it.
            is_too_soon = self._has_leapt(replace(report, played=played + 30), now)
            return here if is_too_soon else (120, max(played + 30, self.played))

        listed = (event.minute for event in report.events or () if event.minute < report.minute)
        reached = max(self.minute, report.most_minutes, *listed)
        # Players' minutes leave out stoppage time, which a vendor's scoreboard may count.
        ends = (end for end in (90, 120) if 0 < report.minute - end < MOST_MINUTES_UNSEEN)
        unseen = next(ends, report.minute) - reached
        if self.played and (self._is_stopped or report.phase == "called_off"):
            is_true = unseen <= MOST_CLOCK_CORRECTED
        else:
            is_true = unseen <= MOST_MINUTES_UNSEEN or not (report.most_minutes or has_leapt)
        if is_true:
            return report.minute, played
        if reached == self.minute:
            return here
        return reached, max(played - (report.minute - reached), self.played)

    def _has_leapt(self, report: Report, now: float) -> bool:
        if self.moved_at is None:
            return False
        return (report.played or 0) > _furthest(self.played, self.moved_at, now)

    def _has_come_back(self, report: Report, now: float) -> bool:
        if self.leapt_from is None or report.played is None:
            return False
        is_in_line = self.leapt_from[0] <= report.played <= _furthest(*self.leapt_from, now)
        return is_in_line and report.played < self.played - MOST_CLOCK_CORRECTED

    def _is_old(self, report: Report) -> bool:
        if report.played is None or report.phase in OVER:
            return False
        allowed = 0 if report.phase == "playing" else MOST_CLOCK_CORRECTED
        return report.played < self.played - allowed


def with_stoppage(report: Report, known: Stoppage, tick: float) -> tuple[Report, Stoppage]:
    """A report with its times as minutes played, and all that is known of stoppage time by it.

    The feed's clock moves every `tick` seconds. A period whose end was missed is taken to have
    lasted until its last event.
    """
    if report.counts_stoppage or report.played is None:
        return report, known
    added: dict[int, float] = {}
    for event in report.events or ():
        if event.minute in PERIOD_ENDS:
            over = event.played + 0.5 - event.minute
            added[event.minute] = max(added.get(event.minute, 0), over)
    added |= known
    played, minute = report.played, report.minute
    if minute in PERIOD_ENDS:
        if report.phase == "playing" and not report.is_shoot_out:
            added[minute] = max(played + tick / 60 - minute, 0)
        elif played >= minute:
            added[minute] = max(added.get(minute, 0), played - minute)
            played = minute + added[minute]

    def before(minute: int) -> float:
        return sum(minutes for end, minutes in added.items() if end < minute)

    events = report.events and [
        replace(event, played=event.played + before(event.minute)) for event in report.events
    ]
    return replace(report, played=played + before(minute), events=events), added


def _furthest(played: float, at: float, now: float) -> float:
    return played + (now - at) / 60 + MOST_CLOCK_CORRECTED
