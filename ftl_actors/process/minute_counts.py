"""A limit a minute that asks no store."""

import math
from collections import Counter

import trio

from ftl_actors.refusals import Refusal


class MinuteCounts:
    """Counts each caller's requests in this process alone, so that a flood reaches no store."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._ends_at = -math.inf

    def count(self, caller: str, limit: int) -> None:
        now = trio.current_time()
        if now >= self._ends_at:
            self._counts, self._ends_at = Counter(), now + 60
        self._counts[caller] += 1
        if self._counts[caller] > limit:
            wait_ms = math.ceil((self._ends_at - now) * 1000)
            raise Refusal("rate_limited", limit=limit, retryAfterMs=wait_ms)
