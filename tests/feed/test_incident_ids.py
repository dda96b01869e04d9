"""Which goal a feed means, when its list and its statistics change at different times."""

import pytest
from msgspec.structs import replace

from ftl_actors.feed.simulated import simulate
from ftl_actors.feed.snapshot import Line, Listed, Part
from tests.feed.market import Market

RECORDING = simulate(0)
_HOME = [p.id for p in RECORDING.line_ups.players if (p.team, p.starter) == ("home", True)]
ONE, OTHER, THIRD = _HOME[-3:]
KEEPER = next(p.id for p in RECORDING.line_ups.players if (p.team, p.role) == ("away", "GK"))


@pytest.fixture
def market():
    return Market(RECORDING, lag=30)


def says(market, played, goals, listed=(), conceded=0):
    """`goals` are counted for each scorer. `listed` has a scorer and the minutes for each."""
    counts = {id: {"goal": goals[id]} if id in goals else {} for id in (ONE, OTHER, THIRD)}
    counts[KEEPER] = {"goal_conceded": conceded} if conceded else {}
    first = RECORDING.kick_off()
    lines = first.lines | {id: Line(its, (0,)) for id, its in counts.items()}
    events = tuple(Listed((Part(id, "goal"),), round(at), at, None) for id, at in listed)
    fields = {"played": played, "minute": round(played), "home_score": sum(goals.values())}
    market.take(replace(first, phase="playing", lines=lines, listed=events, **fields), played * 60)


def test_a_goal_that_the_statistics_take_back_first_is_the_scorers_latest(market):
    says(market, 10.4, {ONE: 1})
    (first,), both = market.goals(), [(ONE, 10), (ONE, 80)]
    says(market, 80.2, {ONE: 2}, both)
    says(market, 81, {ONE: 1}, both)
    assert market.goals() == [first]


@pytest.mark.parametrize("meanwhile", [{ONE: 1, OTHER: 1}, {}], ids=["both", "neither"])
@pytest.mark.parametrize("is_ruled", [False, True])
def test_a_goal_keeps_its_id_when_its_scorers_change_in_two_replies(market, meanwhile, is_ruled):
    says(market, 10, {ONE: 1}, [(ONE, 10)], conceded=1)
    (goal,) = market.goals()
    if is_ruled:
        market.rule(replace(goal, parts=(Part(THIRD, "goal"), *goal.parts[1:])), 601)
    says(market, 11, meanwhile, [(OTHER, 10)] * bool(meanwhile), conceded=1)
    says(market, 12, {OTHER: 1}, [(OTHER, 10)], conceded=1)
    parts = Part(THIRD if is_ruled else OTHER, "goal"), Part(KEEPER, "goal_conceded")
    assert market.goals() == [replace(goal, parts=parts)]
    assert market.progress.priced.home_score == 1


def test_a_goal_that_was_only_counted_keeps_its_id_when_it_is_listed_earlier_for_another(market):
    says(market, 12, {ONE: 1})
    (goal,) = market.goals()
    says(market, 12.5, {ONE: 1, OTHER: 1}, [(OTHER, 10)])
    says(market, 13, {OTHER: 1}, [(OTHER, 10)])
    assert [(each.id, each.player_id) for each in market.goals()] == [(goal.id, OTHER)]


@pytest.mark.parametrize(("first", "second"), [(ONE, OTHER), (OTHER, ONE)])
def test_of_two_goals_that_one_reply_takes_away_the_nearer_gets_the_new_scorer(
    market, first, second
):
    says(market, 10, {first: 1}, [(first, 10)])
    says(market, 12, {first: 1, second: 1}, [(first, 10), (second, 12)])
    _, goal = market.goals()
    says(market, 13, {THIRD: 1}, [(THIRD, 12)])
    assert market.goals() == [replace(goal, parts=(Part(THIRD, "goal"),))]


@pytest.mark.parametrize("wait", [0.5, 2])
def test_a_concession_that_is_counted_before_its_goal_becomes_part_of_it(market, wait):
    says(market, 10, {}, conceded=1)
    says(market, 10 + wait, {ONE: 1}, conceded=1)
    (goal,) = (each for each in market.progress.ruled if not each.struck_off)
    assert goal.parts == (Part(ONE, "goal"), Part(KEEPER, "goal_conceded"))
