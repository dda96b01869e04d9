"""When each minute of a match was played, so that an incident can be dated by either."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct


class Mark(Struct, frozen=True, array_like=True):
    """One is made whenever the minute changes, and whenever play starts or stops."""

    minute: int
    played: float
    #: In epoch milliseconds at the ground, which is ahead of the feed by the match's lag.
    at: int


class When(NamedTuple):
    minute: int
    played: float
    #: The earliest and the latest that it can have been, in epoch milliseconds.
    since: int
    until: int


class Timeline(NamedTuple):
    """The last mark is how the match stands now. Nothing is dated after it."""

    marks: Sequence[Mark]
    #: How long a minute of play takes.
    minute_ms: float

    def time_of(self, played: float) -> int:
        """When so many minutes had first been played."""
        mark, following = self._around(played)
        return min(round(mark.at + (played - mark.played) * self.minute_ms), following.at)

    def counted_back(self, played: float) -> int:
        """As `time_of`, but a clock that was set forward is taken to have stood in play."""
        _, following = self._around(played)
        return round(following.at - max(following.played - played, 0) * self.minute_ms)

    def before_leap(self, played: float) -> float:
        """Where the clock stood when it was set forward over this minute, or else that minute."""
        mark, following = self._around(played)
        return min(mark.played, played) if following.minute > mark.minute + 1 else played

    def of_minute(self, minute: int) -> When:
        """A minute that the clock never reached is taken as its last moment."""
        last, wanted = self.marks[-1], max(minute, 1)
        place = sum(mark.minute < wanted for mark in self.marks)
        if place == len(self.marks):
            return When(minute, last.played, last.at, last.at)
        # If the clock was set past it, or the feed was silent, it is counted back from a later one.
        mark, before = self.marks[place], self.marks[max(place - 1, 0)]
        skipped = mark.minute - wanted
        since = max(round(mark.at - skipped * self.minute_ms), before.at if place else 0)
        until = next((each.at for each in self.marks if each.minute > wanted), last.at)
        return When(minute, min(max(mark.played - skipped, 0) + 0.5, last.played), since, until)

    def of_time(self, at: int) -> When:
        place = max(sum(mark.at <= at for mark in self.marks) - 1, 0)
        mark, following = self.marks[place], self._after(place)
        played = max(min(mark.played + (at - mark.at) / self.minute_ms, following.played), 0)
        minute = min(mark.minute + max(int(played - mark.played), 0), following.minute)
        return When(minute, played, at, at)

    def _around(self, played: float) -> tuple[Mark, Mark]:
        place = max(sum(mark.played < played for mark in self.marks) - 1, 0)
        return self.marks[place], self._after(place)

    def _after(self, place: int) -> Mark:
        return self.marks[min(place + 1, len(self.marks) - 1)]
