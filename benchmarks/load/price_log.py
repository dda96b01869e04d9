"""When each fan got each price, over the last minute."""

import itertools
import time
from array import array

import msgpack

from benchmarks.load.websocket import payloads

KEPT_SECONDS = 60


class _Arrivals:
    def __init__(self) -> None:
        self.fans = array("i")
        self.times = array("d")


class PriceLog:
    """Thousands of sockets read the very same bytes, so each run of frames is parsed only once."""

    def __init__(self) -> None:
        self._arrivals: dict[bytes, _Arrivals] = {}

    def note(self, fan: int, frames: bytes) -> None:
        arrivals = self._arrivals.get(frames) or self._arrivals.setdefault(frames, _Arrivals())
        arrivals.fans.append(fan)
        arrivals.times.append(time.time())

    def latest(self, idx: int) -> float | None:
        for frames in reversed(self._arrivals):
            for its_idx, price, _at, _state in map(msgpack.unpackb, reversed(payloads(frames))):
                if its_idx == idx:
                    return float(price)
        return None

    def as_it_stands(self) -> "PriceLog":
        """A cheap copy, which `forget_old` leaves alone."""
        kept = PriceLog()
        kept._arrivals = dict(self._arrivals)
        return kept

    def forget_old(self) -> None:
        oldest = time.time() - KEPT_SECONDS
        self._arrivals = {
            frames: each for frames, each in self._arrivals.items() if each.times[-1] > oldest
        }

    def waits_for_goal(self, idx: int, scored_at: float) -> list[float]:
        """Seconds until each fan had the scorer's next large step up, or a later price."""
        shown = {
            frames: [
                (at / 1000, price)
                for its_idx, price, at, _state in map(msgpack.unpackb, payloads(frames))
                if its_idx == idx
            ]
            for frames in self._arrivals
        }
        path = sorted(set(itertools.chain(*shown.values())))
        steps = [
            (price / before, at)
            for (_, before), (at, price) in itertools.pairwise(path)
            if at > scored_at - 1
        ]
        if not steps:
            return []
        _, jumped_at = max(steps)
        first: dict[int, float] = {}
        for frames, arrivals in self._arrivals.items():
            if any(at >= jumped_at for at, _ in shown[frames]):
                for fan, arrived in zip(arrivals.fans, arrivals.times, strict=True):
                    first[fan] = min(arrived, first.get(fan, arrived))
        return [arrived - scored_at for arrived in first.values()]
