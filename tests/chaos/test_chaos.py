from collections import Counter

from tests.chaos.faults import FAULTS, LONG_OUTAGE, deal
from tests.chaos.run import run

SHORT_RUN = [
    "Redis emptied",
    "killed after an order's script",
    "Redis rolled back unnoticed",
    "ws paused",
    "Postgres crashed",
    "full time: killed at paying",
    "cut after a commit",
    "full time: Redis rolled back",
]


def test_no_durable_order_is_lost_or_applied_twice_through_faults(tmp_path):
    report = run(SHORT_RUN, 1, tmp_path)

    assert report.problems == []
    assert list(report.recoveries) == SHORT_RUN
    assert report.figures["orders in doubt"] > 0
    assert report.figures["reloads"] > 0
    assert report.figures["closes by auto_exit_ft"] >= 4


def test_a_long_run_deals_every_fault_equally_often_and_the_long_outage_once():
    names = deal(3 * len(FAULTS) + 1, seed=7)

    assert Counter(names) == dict.fromkeys(FAULTS, 3) | dict.fromkeys(LONG_OUTAGE, 1)
    assert names == deal(len(names), seed=7) != deal(len(names), seed=8)
