"""One run: start everything, trade, deal the faults one at a time, and check the books."""

import random
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field

from tests.chaos import checks
from tests.chaos.crowd import SocketTrader, Trader
from tests.chaos.faults import FAULTS, LONG_OUTAGE, Scene
from tests.chaos.fleet import Fleet
from tests.chaos.referee import Referee
from tests.recovery.stores import open_own_stores
from tests.support.processes import FTL, Deployment
from tests.support.stores import psql
from tests.support.waiting import eventually

CROWD = (Trader, SocketTrader) * 4
REPEATS_EACH = 25
LEAGUE = "chaos"


@dataclass
class Report:
    problems: list = field(default_factory=list)
    #: By fault, the seconds from each one until a new order was answered as durable.
    recoveries: dict = field(default_factory=lambda: defaultdict(list))
    figures: Counter = field(default_factory=Counter)


def run(faults, seed, folder, *, ftl=FTL, tell=lambda line: None):
    """The seed fixes the faults and each fan's dice. How they interleave is up to the machine."""
    report = Report()
    with ExitStack() as stack:
        stores = stack.enter_context(open_own_stores())
        urls = {"REDIS_URL": f"unix://{stores.redis.path}", "DATABASE_URL": stores.postgres.url}
        deployment = stack.enter_context(Deployment(folder, ftl=ftl, FTL_LEAGUE=LEAGUE, **urls))
        fleet = Fleet(deployment, stores)
        fleet.restart_killed()
        fleet.wait_until_ready()
        referee = stack.enter_context(closing(Referee(fleet, seed)))
        regular, *crowd = traders = [
            stack.enter_context(closing(kind(fleet, f"Fan {number}", seed, referee.players)))
            for number, kind in enumerate((Trader, *CROWD))
        ]
        scene = Scene(random.Random(seed), stores, fleet, referee, regular)
        try:
            with _running([referee.play, *(each.trade for each in crowd)]) as raise_failures:
                for number, name in enumerate(faults, 1):
                    tell(f"{number:>4}/{len(faults)}  {name}")
                    since = {**FAULTS, **LONG_OUTAGE}[name](scene) or time.monotonic()
                    report.recoveries[name].append(_recover(fleet, crowd, raise_failures) - since)
            referee.finish()
            report.problems += _check(scene, traders, deployment, report.figures)
        except AssertionError as error:
            report.problems.append(f"the run could not go on: {error}")
        report.problems += fleet.crashes()
    return report


@contextmanager
def _running(jobs):
    """Run each in a thread until the block ends. Yields a call that raises their failures."""
    stop = threading.Event()

    def raise_failures():
        for job in running:
            if job.done():
                job.result()

    with ThreadPoolExecutor(len(jobs)) as threads:
        running = [threads.submit(job, stop) for job in jobs]
        try:
            yield raise_failures
        finally:
            stop.set()
    raise_failures()


def _recover(fleet, crowd, raise_failures):
    """Wait until every fan is trading again, and return when the first was."""
    ended, first = time.monotonic(), None

    def all_are_back():
        nonlocal first
        back = [told for sent, told in (each.last_success for each in crowd) if sent > ended]
        first = first or min(back, default=None)
        assert len(back) == len(crowd), f"only {len(back)} of {len(crowd)} fans can trade again"
        return True

    fleet.restart_killed()
    try:
        eventually(all_are_back)
    finally:
        raise_failures()
    fleet.wait_until_ready()
    return first


def _check(scene, traders, deployment, figures):
    database_url = scene.stores.postgres.url
    for trader in traders:
        # A refusal speaks only for its own attempt, and an earlier one may have got through since.
        for order in trader.orders:
            if order.was_in_doubt and not order.promise:
                trader.pursue(order)
        figures.update({f"attempts {name}": count for name, count in trader.outcomes.items()})
        figures["orders"] += len(trader.orders)
        figures["orders in doubt"] += sum(order.was_in_doubt for order in trader.orders)
        figures["durable orders"] += sum(bool(order.promise) for order in trader.orders)
        figures["pushed entries"] += len(trader.heard)

    ledger = checks.read_ledger(database_url, LEAGUE)
    figures["ledger entries"] = len(ledger)
    figures.update(f"closes by {e['reason']}" for e in ledger if e["type"] == "position_closed")
    figures["reloads"] = int(psql(database_url, "SELECT epoch - 1 FROM league_state", LEAGUE))
    for trader in traders:
        yield from checks.orders_against_ledger(trader, ledger)
        yield from checks.pushes_against_ledger(trader, ledger)
        yield from checks.repeats(trader, REPEATS_EACH)
    yield from checks.audit(deployment)
    yield from checks.left_frozen(scene.referee, database_url, LEAGUE)
