"""A live feed's events, each with the players that it touches and when it happened."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ftl_actors.feed.report import FeedEvent
from ftl_actors.feed.snapshot import Listed, Moment, Part

#: A penalty is as good as known when it is awarded, which is about this long before it is taken.
PENALTY_SECONDS = 180
#: A save that is counted within this many minutes of a missed penalty is taken to be of it.
PENALTY_COUNTED_MINUTES = 3


class Timing(NamedTuple):
    #: The feed's clock, and the earliest that the real match can have been there.
    played: float
    played_at: float
    #: If the feed had fallen silent before this report, the earliest that it can have missed.
    gap_from: float | None

    def happened_at(self, event: FeedEvent) -> float | None:
        """None where the usual lag is the better guess.

        An event's minute is only a minute. While the feed's clock is still in it, the event is on
        time as far as anyone can tell. After that it is overdue, and dates from the minute's start.
        """
        minutes_ago = self.played - (event.played - 0.5)
        at = self.played_at - minutes_ago * 60 if minutes_ago > 1 else self.gap_from
        if event.kind in ("penalty_goal", "penalty_missed"):
            return (self.played_at if at is None else at) - PENALTY_SECONDS
        return at


def listed(
    told: Sequence[tuple[FeedEvent, Moment]], earlier: float, timing: Timing
) -> Iterator[Listed]:
    """Oldest first. The first `earlier` minutes were played and settled on another day."""
    for _, pairs in groupby(told, key=lambda pair: id(pair[0])):
        events, moments = zip(*pairs, strict=True)
        event, is_miss = events[0], events[0].kind == "penalty_missed"
        is_stale = is_miss and timing.played - event.played >= PENALTY_COUNTED_MINUTES
        if event.played >= earlier and not is_stale:
            parts = tuple(Part(moment.player_id, moment.what) for moment in moments)
            played = max(event.played - earlier, 0)
            yield Listed(parts, event.minute, played, timing.happened_at(event), is_miss)
