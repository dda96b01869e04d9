"""When each fan got each price, around one moment of a match."""

import itertools
import math
import time
from array import array

import msgpack

from benchmarks.load.websocket import payloads

#: What is kept, before and after the moment.
WINDOW_SECONDS = 45


class _Arrivals:
    def __init__(self) -> None:
        self.fans = array("i")
        self.times = array("d")


class PriceLog:
    """Thousands of sockets read the very same bytes, so each run of frames is parsed only once."""

    def __init__(self) -> None:
        self._arrivals: dict[bytes, _Arrivals] = {}
        self._moment = math.inf

    def note(self, fan: int, frames: bytes) -> None:
        now = time.time()
        if now < self._moment + WINDOW_SECONDS:
            arrivals = self._arrivals.get(frames) or self._arrivals.setdefault(frames, _Arrivals())
            arrivals.fans.append(fan)
            arrivals.times.append(now)

    def keep_this_moment(self) -> None:
        self._moment = time.time()

    def forget_old(self) -> None:
        oldest = min(time.time(), self._moment) - WINDOW_SECONDS
        self._arrivals = {
            frames: each for frames, each in self._arrivals.items() if each.times[-1] > oldest
        }

    def jump_latencies_ms(self, idx: int) -> list[float]:
        """From an instrument's largest step up until each fan had that price or a later one."""
        shown = {
            frames: [
                (at, price)
                for its_idx, price, at, _state in map(msgpack.unpackb, payloads(frames))
                if its_idx == idx
            ]
            for frames in self._arrivals
        }
        path = sorted(set(itertools.chain(*shown.values())))
        _, (jumped_at, _) = max(itertools.pairwise(path), key=lambda step: step[1][1] / step[0][1])
        first: dict[int, float] = {}
        for frames, arrivals in self._arrivals.items():
            if any(at >= jumped_at for at, _ in shown[frames]):
                for fan, arrived in zip(arrivals.fans, arrivals.times, strict=True):
                    first[fan] = min(arrived, first.get(fan, arrived))
        return [arrived * 1000 - jumped_at for arrived in first.values()]
