"""Like events, while the score and the statistics are ahead of them or behind."""

import pytest
from msgspec.structs import replace

from tests.feed.test_belief import Feed, event

GOAL = event("goal", 10)


def goals(feed):
    return feed.counts("nine").get("goal", 0)


@pytest.mark.parametrize("copy", [GOAL, event("penalty_goal", 10), event("goal", 11)])
def test_a_copy_is_never_a_goal_even_while_the_score_is_ahead_with_a_team_mates(copy):
    feed = Feed()
    for now in range(650, 1500, 10):
        later = [event("goal", 20, "ten")] * (now >= 1260)
        feed.says(now, 1 + (now >= 1200), events=[GOAL, copy, *later])
        assert goals(feed) == 1
    assert feed.counts("keeper") == {"goal_conceded": 2}


def test_with_statistics_a_copy_is_no_goal_however_long_the_score_is_ahead():
    feed = Feed()
    for now in range(650, 1500, 10):
        feed.says(now, 1 + (now >= 1200), events=[GOAL, GOAL], statistics={"nine": {"goal": 1}})
        assert goals(feed) == 1


def test_the_copy_with_the_assist_is_the_one_that_counts():
    feed = Feed()
    feed.says(600, 1, events=[GOAL, replace(GOAL, other_id="ten")])
    assert (goals(feed), feed.counts("ten")) == (1, {"assist": 1})


@pytest.mark.parametrize(("score_at", "believed_at"), [(600, 600), (650, 650), (900, 990)])
def test_two_goals_in_a_minute_stay_two_however_late_the_score(score_at, believed_at):
    feed = Feed()
    for now in range(600, 1300, 10):
        feed.says(now, 1 + (now >= score_at), events=[GOAL, GOAL])
        assert goals(feed) == 1 + (now >= believed_at)


def test_the_statistics_can_tell_of_two_goals_before_the_score():
    feed = Feed()
    feed.says(600, 1, events=[GOAL, GOAL], statistics={"nine": {"goal": 2}})
    assert feed.counts("keeper") == {"goal_conceded": 2}


def test_the_score_overrules_one_of_two_goals_in_stoppage_time_and_the_other_stands():
    feed, first = Feed(), event("goal", 45)
    feed.says(2900, 1, events=[first, replace(first, played=48)])
    for now in range(3000, 3600, 10):
        feed.says(now, 1, events=[first, replace(first, played=48)][: 1 + (now < 3300)])
        assert goals(feed) == 1


@pytest.mark.parametrize("names", [("nine", "ten"), ("ten", "nine"), ("nine", ""), ("ten", "")])
def test_a_substitution_is_not_undone_by_its_copy(names):
    change = replace(event("substitution", 10), other_id="ten")
    copy, feed, once = replace(change, player_id=names[0], other_id=names[1]), Feed(), Feed()
    feed.says(600, events=[copy, change, copy] if "" in names else [change, copy])
    once.says(600, events=[change])
    assert feed.priced == once.priced
