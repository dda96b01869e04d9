"""One short run that must pass, and one of a game with bugs in it that must not."""

from collections import Counter
from dataclasses import replace

import pytest

from tests.chaos import checks
from tests.chaos.faults import CHEAP, HEAVY, LONG_OUTAGE, deal
from tests.chaos.planted import BUGS, planted_ftl
from tests.chaos.run import run
from tests.chaos.scene import Plan

pytestmark = pytest.mark.real_timeouts

SHORT_RUN = [
    "reply lost: an order",
    "Redis emptied",
    "script cache flushed",
    "fans' sockets dropped",
    "worker killed at full time",
    "ws paused",
    "Redis rolled back unnoticed",
    "reply lost: a commit",
    "deriver cut off at its commit",
    "Postgres killed",
]
#: News that is a minute late corrects a fill however slow the machine is.
SMALL = {"rate": 12, "pace": 0.1, "match_seconds": 0, "lag_seconds": 60}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return run(Plan(SHORT_RUN, **SMALL), tmp_path_factory.mktemp("chaos"))


def test_nothing_is_lost_or_done_twice_through_faults(report):
    assert not report.problems, "\n".join(report.problems)
    assert report.struck == Counter(SHORT_RUN)
    assert report.figures["orders repeated in doubt"] > 0
    assert report.figures["reloads of Redis"] > 0


def test_a_run_finds_each_planted_bug_and_each_going_on_that_was_left_out(tmp_path):
    without = ("crowds", "seasons", "deletions", "backup")
    plan = Plan(["Redis emptied"], **SMALL, without=without, ftl=planted_ftl(*BUGS))

    found = {line.partition(": ")[::2] for line in run(plan, tmp_path).problems}

    kinds = {kind for kind, _ in found}
    assert [name for name, bug in BUGS.items() if not any(bug.breach in k for k in kinds)] == []
    assert {what for kind, what in found if kind == "never happened"} == {
        *("crowds of stops", "restarts from bust", "changes of season"),
        *("deletions", "restored backups"),
    }


def without(**fields):
    return lambda rows: [row for row in rows if not fields.items() <= row._asdict().items()]


def doubled(**fields):
    return lambda rows: [
        same for row in rows for same in [row] * (1 + (fields.items() <= row._asdict().items()))
    ]


def changed(**fields):
    return lambda rows: [row._replace(**fields) for row in rows]


@pytest.mark.parametrize(
    ("part", "spoil", "breach"),
    [
        ("ledger", without(type="restart"), "a durable order is lost"),
        ("ledger", doubled(type="order_placed"), "an order was applied twice"),
        ("ledger", changed(balance=1), "an entry was pushed and then taken back"),
        ("ledger", without(type="late_news"), "a correction is lost, with all the others"),
        ("ledger", without(action="goal", count=1), "never happened: late goals"),
        ("ledger", without(action="goal", count=-1), "never happened: struck-off goals"),
        ("ledger", without(reason="auto_exit_ft", shares=None), "a payout is lost"),
        ("ledger", doubled(reason="auto_exit_ft", shares=None), "a payout was made twice"),
        ("ledger", without(reason="stop_loss"), "a stop is lost"),
        ("ledger", doubled(type="season_start"), "a wallet was started twice"),
        ("ledger", without(type="season_start"), "a wallet missed a change of season"),
        ("ledger", without(type="shares_sold"), "a wallet did not start season 2 as new"),
        ("ledger", without(revision=2, action="goal"), "a correction is lost: revision 2"),
        ("ledger", doubled(revision=2, action="goal"), "or was not owed: revision 2"),
        ("ledger", without(action="void"), "a bet in a void match has not come to nothing"),
        ("ledger", doubled(action="void"), "a bet in a void match has not come to nothing"),
        ("revisions", without(number=3), "a change to a match is lost"),
        ("revisions", changed(is_done=False), "a change to a match is left unpaid"),
        ("repeats", lambda pairs: [(first, None) for first, _ in pairs], "a repeat got another"),
        ("goals", without(count=-1), "a goal is lost"),
        ("goals", doubled(count=1), "a goal was counted twice"),
        ("whistles", doubled(), "full times for"),
        ("matches", lambda matches: matches[:1], "never happened: overlapping full times"),
        ("matches", changed(state="settling"), "a match is left settling"),
        ("players", lambda players: [players[0] | {"state": "frozen"}], "a player is left frozen"),
        ("accounts", changed(name="Leaver"), "a deleted account is still there"),
        ("restored", changed(amount=1), "the backup has an entry that the game does not"),
        ("restored", lambda ledger: ledger[:1], "the backup lacks a durable order"),
    ],
)
def test_a_check_objects_to_records_that_have_been_spoilt(report, part, spoil, breach):
    spoilt = replace(report.records, **{part: spoil(getattr(report.records, part))})

    assert any(breach in line for line in checks.breaches(spoilt))


def test_a_seed_deals_the_same_faults_and_all_of_a_weight_equally_often():
    names = deal(1000, seed=3)
    dealt = Counter(names)

    assert names[:200] == deal(200, seed=3) != deal(200, seed=4)
    assert {dealt[name] for name in CHEAP} == {56, 57}
    assert {dealt[name] for name in HEAVY} == {4, 5}
    assert [dealt[name] for name in LONG_OUTAGE] == [1]
