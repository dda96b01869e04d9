"""What a run is asked to do, and what its threads share."""

import threading
import time
from dataclasses import dataclass

from tests.support.processes import FTL

LEAGUE = "chaos"


@dataclass(frozen=True)
class Plan:
    #: By name, in the order of dealing.
    faults: list
    seed: int = 1
    #: Durable orders that the fans aim for, each second.
    rate: float = 560
    #: Seconds from one fault to the next, unless a heavy one must wait for the one before.
    pace: float = 0.5
    #: How long a round of matches lasts, and how late their news is.
    match_seconds: float = 15
    lag_seconds: float = 2
    #: Goings-on to leave out, which must then fail the run.
    without: tuple = ()
    ftl: tuple = FTL


class Scene:
    def __init__(self, plan, stack, jobs, stores, deployment, fleet):
        self.plan = plan
        self.stack = stack
        self.jobs = jobs
        self.stores = stores
        self.deployment = deployment
        self.fleet = fleet
        #: Held to send Redis a command of our own, or to restart it.
        self.redis_lock = threading.RLock()
        #: Until when Redis may be older than Postgres, unknown to the game.
        self.stale_until = 0
        self.traders = []
        #: The threads whose orders must be answered before the books are read.
        self.trading = []
        #: The latest that any fan has seen of each player. The reserve is in no match.
        self.prices = {}
        self.reserve = None
        self.full_times = 0
        #: How many faults have begun.
        self.dealt = 0
        #: Set by a fault that is waiting for one of these.
        self.wants_full_time = threading.Event()
        self.wants_season = threading.Event()
        #: Set when the last fault is over, and then when the last of the goings-on is.
        self.calm = threading.Event()
        self.closing = threading.Event()
        self._latest_success = 0

    def note_success(self, sent):
        self._latest_success = max(self._latest_success, sent)

    def wait_for_trading(self):
        """The seconds until an order that is sent from now on is durable."""
        since = time.monotonic()
        self.jobs.until(lambda: self._latest_success > since, "trading to resume")
        return time.monotonic() - since
