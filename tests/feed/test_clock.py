"""Prices drift by the minutes played, so those must not follow a feed's clock where it is wrong."""

import msgspec
import pytest

from ftl_actors.feed.api_football import fixtures, live
from ftl_actors.feed.api_football.replies import Fixture
from ftl_actors.feed.belief import Belief, believe
from ftl_actors.feed.snapshot import Player, lined_up
from ftl_actors.match.fixture_poller import POLLS_A_LEAP

PLAYERS = [Player("nine", "", "home", "FWD", True)]
PATIENCE = live.PATIENCE._replace(leap=POLLS_A_LEAP * 10)


class Feed:
    """API-Football's clock of whole minutes, polled every 10 seconds."""

    def __init__(self):
        self.belief, self.priced = Belief(), lined_up(["nine"])

    def says(self, now, short, elapsed, extra=None):
        """Returns whether the reply was taken in."""
        status = {"short": short, "elapsed": elapsed, "extra": extra}
        reply = {"fixture": {"id": 1, "status": status}, "teams": {"home": {}, "away": {}}}
        report = fixtures.report(msgspec.convert(reply, Fixture))
        self.belief, snapshot = believe(self.belief, self.priced, report, PLAYERS, now, PATIENCE)
        self.priced = snapshot or self.priced
        return bool(snapshot)


def test_whole_minutes_run_evenly_through_stoppage_time_and_the_break():
    feed, now, played = Feed(), 0, 0
    for short, start, minutes in (("1H", 0, 48), ("HT", 45, 15), ("2H", 45, 50)):
        for second in range(0, minutes * 60, 10):
            minute = start + second // 60 + 1
            if short == "HT":
                assert feed.says(now, short, 45)
            else:
                assert feed.says(now, short, min(minute, start + 45), max(minute - start - 45, 0))
            assert feed.priced.played == pytest.approx(played / 60)
            assert feed.priced.phase != "suspended"
            now, played = now + 10, played + 10 * (short != "HT")
    feed.says(now, "FT", 90, 5)
    assert feed.priced.played == pytest.approx(98)


@pytest.mark.parametrize("wrong", [("1H", 40), ("2H", 90), ("HT", 45), ("FT", 90), ("1H", 2)])
def test_a_clock_that_jumps_for_a_minute_is_ignored(wrong):
    feed = Feed()
    feed.says(600, "1H", 11)
    assert not any(feed.says(now, *wrong) for now in range(610, 670, 10))
    assert feed.priced.played == 10
    assert feed.says(670, "1H", 12)
    assert feed.priced.played == 11


def test_a_leap_that_lasts_is_believed_and_so_is_the_way_back():
    feed = Feed()
    feed.says(600, "1H", 11)
    assert [feed.says(now, "1H", 40) for now in (610, 700, 710)] == [False, False, True]
    assert feed.priced.played == 39
    assert [feed.says(now, "1H", 13) for now in (720, 810, 820)] == [False, False, True]
    assert feed.priced.played == 12


def test_a_clock_that_moved_on_while_the_feed_was_silent_is_believed_at_once():
    feed = Feed()
    feed.says(600, "1H", 11)
    assert feed.says(1800, "1H", 31)
    assert feed.priced.played == 30


@pytest.mark.parametrize(
    "ends",
    [
        [("P", 90), ("PEN", 120)],
        [("PEN", 120)],
        [("BT", 120), ("P", 120), ("PEN", 120)],
        [("P", 90), ("P", 91), ("P", 92), ("PEN", 120, 9)],
        [("ET", 91), ("P", 120), ("PEN", 120)],
        [("FT", 90), ("AET", 120)],
    ],
)
def test_no_end_adds_extra_time_that_was_not_played(ends):
    feed = Feed()
    for poll, status in enumerate(each for each in [("2H", 90), *ends] for _ in range(12)):
        feed.says(poll * 10, *status)
    assert feed.priced.played == pytest.approx(90, abs=1)


@pytest.mark.parametrize("end", [("ABD", 90), ("AWD", 90), ("FT", 90, 4), ("PEN", 120)])
def test_no_end_adds_minutes_to_a_match_that_was_interrupted(end):
    feed = Feed()
    feed.says(0, "INT", 61)
    assert feed.says(3600, *end)
    assert (feed.priced.played, feed.priced.minute) == (60, 61)


def test_extra_time_that_was_seen_to_begin_is_played_out_with_no_statistics():
    feed = Feed()
    feed.says(0, "ET", 95)
    assert feed.says(1800, "p", 120)
    assert feed.says(2400, "Pen", 120)
    assert (feed.priced.phase, feed.priced.played, feed.priced.minute) == ("ended", 120, 120)
