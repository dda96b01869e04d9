"""The rules of belief that mangled matches do not reach, and the times that it gives to news."""

import pytest

from ftl_actors.feed.belief import Belief, Patience, believe, resumed
from ftl_actors.feed.report import FeedEvent, Report
from ftl_actors.feed.snapshot import Player, lined_up

PLAYERS = [
    Player("nine", "", "home", "FWD", True),
    Player("ten", "", "home", "MID", True),
    Player("keeper", "", "away", "GK", True),
]
LAG = 30


class Feed:
    """Its clock keeps time with ours, from 0."""

    def __init__(self, belief=None):
        self.belief, self.priced = belief or Belief(), lined_up(player.id for player in PLAYERS)

    def says(self, now, goals=None, **parts):
        score = None if goals is None else {"home": goals, "away": 0}
        report = Report(**{"phase": "playing", "played": now / 60, "score": score} | parts)
        self.belief, snapshot = believe(
            self.belief, self.priced, report, PLAYERS, now, Patience(), LAG
        )
        before, self.priced = self.priced, snapshot or self.priced
        more = {
            (player, what)
            for player, line in self.priced.lines.items()
            for what, _ in line.changes_since(before.line(player))
        }
        events = [event for event in self.priced.listed if more & set(event.parts)]
        return [each.happened_at for each in events or [self.priced] * bool(more)]

    def counts(self, player):
        return self.priced.line(player).counts


def event(kind, minute, player="nine"):
    return FeedEvent(kind, minute, minute - 0.5, player)


def test_a_goal_brings_its_shot_and_its_conceding_in_one_step_with_no_statistics():
    feed = Feed()
    assert feed.says(590, 1, events=[event("goal", 10)]) == [None]
    assert feed.counts("nine") == {"goal": 1, "shot_on_target": 1}
    assert feed.counts("keeper") == {"goal_conceded": 1}


def test_statistics_alone_give_the_score():
    feed = Feed()
    feed.says(590, statistics={"nine": {"goal": 1}})
    assert (feed.priced.home_score, feed.counts("nine")) == (1, {"goal": 1})
    assert feed.priced.line("nine").on_pitch


def test_overdue_events_date_from_the_start_of_their_minutes_oldest_first():
    events = [event("yellow_card", 11, "ten"), event("goal", 10), event("goal", 8)]
    assert Feed().says(650, 2, events=events) == [7 * 60 - LAG, 9 * 60 - LAG, None]


def test_what_a_silent_feed_missed_dates_from_when_it_fell_silent():
    feed = Feed()
    feed.says(100)
    assert feed.says(103, statistics={"ten": {"key_pass": 1}}) == [None]
    assert feed.says(160, statistics={"ten": {"key_pass": 2}}) == [103 - LAG]


def test_a_penalty_and_its_save_date_from_three_minutes_before():
    assert Feed().says(590, 1, events=[event("penalty_goal", 10)]) == [590 - LAG - 180]
    feed, missed = Feed(), [event("penalty_missed", 10)]
    assert feed.says(590, events=missed) == []
    assert feed.says(595, events=missed, statistics={"keeper": {"save": 1}}) == [595 - LAG - 180]


def test_a_goal_that_is_struck_off_has_no_time_of_its_own():
    feed, card = Feed(), event("yellow_card", 1, "ten")
    feed.says(700, 1, events=[card, event("goal", 10)])
    assert feed.says(703, 0, events=[card]) == []
    assert feed.says(709, 0, events=[card]) == [None]
    assert feed.counts("nine") == feed.counts("keeper") == {}


def test_a_score_that_goes_on_disagreeing_overrules_the_newest_goal_and_can_restore_it():
    feed, events = Feed(), [event("goal", 2, "ten"), event("goal", 10)]
    for now, score, stands in ((600, 1, 1), (680, 1, 1), (700, 1, 0), (710, 2, 0), (810, 2, 1)):
        feed.says(now, score, events=events)
        assert (feed.counts("nine").get("goal", 0), feed.counts("ten")["goal"]) == (stands, 1)


def test_a_goal_that_events_and_statistics_give_to_two_players_ends_as_one():
    feed = Feed()
    for now in (600, 700):
        feed.says(now, 1, events=[event("goal", 10)], statistics={"ten": {"goal": 1}})
    assert (feed.counts("nine"), feed.counts("ten")["goal"]) == ({}, 1)


@pytest.mark.parametrize(
    ("parts", "phase"),
    [({}, "suspended"), ({"is_shoot_out": True}, "playing"), ({"phase": "break"}, "break")],
)
def test_a_clock_that_stands_for_75_seconds_halts_only_play(parts, phase):
    feed = Feed()
    for now in (600, 675):
        feed.says(now, played=10, **parts)
    assert feed.priced.phase == phase


def test_a_fixture_that_is_played_again_from_the_start_owes_nothing_to_the_first_try():
    first = Feed()
    first.says(1800, 1, events=[event("goal", 10)])
    again = Feed(resumed(first.belief, first.priced))
    again.says(120, 1, events=[event("goal", 2)])
    assert (again.priced.played, again.counts("nine")["goal"]) == (2, 1)


def test_a_match_that_was_stored_without_a_belief_carries_on_where_it_stands():
    feed = Feed()
    whole = {"events": [event("goal", 10)], "statistics": {"ten": {"key_pass": 30}}}
    feed.says(1800, 1, **whole)
    feed.belief, lines = Belief(), feed.priced.lines
    assert feed.says(1803, 1, events=[], statistics={}) == []
    assert feed.says(1806, 1, **whole) == []
    assert (feed.priced.lines, feed.priced.played) == (lines, 30.1)
