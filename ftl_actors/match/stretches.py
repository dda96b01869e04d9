"""When drift built up, so that it can be added or undone as late news from those same times."""

from collections.abc import Callable
from typing import NamedTuple

from ftl_actors.match.progress import Progress


class Stretch(NamedTuple):
    """Each function takes a share of the stretch, from 0 to 1."""

    #: Its length by the match's clock.
    seconds: float
    #: When it had got so far, in epoch milliseconds.
    time_at: Callable[[float], int]
    #: The form that is known to have built up by then. Any more is taken to have come evenly.
    drift_at: Callable[[float], float] = lambda _: 0

    def not_before(self, earliest: int) -> "Stretch":
        return self._replace(time_at=lambda share: max(self.time_at(share), earliest))


def of_time(progress: Progress, since: int, until: int) -> Stretch:
    """Drift that built up evenly between these times."""
    seconds = (until - since) / 1000 * progress.clock.speed
    return Stretch(seconds, lambda share: round(since + (until - since) * share))


def of_play(
    progress: Progress,
    now: int,
    first: float,
    last: float,
    drifted: Callable[[float], float] = lambda _: 0,
) -> Stretch:
    """Drift that built up with these minutes of play, which stand in a pause and leap when set."""
    timeline, minutes, start = progress.timeline(now), last - first, drifted(first)
    time_of = timeline.counted_back if progress.vendor == "hand" else timeline.time_of
    return Stretch(
        minutes * 60,
        lambda share: time_of(first + minutes * share),
        lambda share: drifted(first + minutes * share) - start,
    )
