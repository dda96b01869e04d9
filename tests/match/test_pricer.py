"""Which price moves are late news, and from when."""

from statistics import fmean

import msgspec
import pytest
from msgspec.structs import replace

from ftl_actors.feed.snapshot import Moment, lined_up
from ftl_actors.match import pricer
from ftl_actors.match.progress import Clock, Entrant, Progress, encode
from ftl_actors.rules.config import default_points
from ftl_actors.rules.pricing import Experience, Pricing, Work

KICK_OFF = 1_800_000_000
ENTRANTS = [
    Entrant("nine", "nine", "home", "FWD", True),
    Entrant("ten", "ten", "home", "FWD", True),
    Entrant("sub", "sub", "home", "FWD", False),
    Entrant("back", "back", "away", "DEF", True),
]


class Feed:
    """Times are seconds since the feed showed kick-off."""

    def __init__(self, lag=30, noise=0.0, seed=b"seed", **progress):
        points = default_points()
        ratings = {e.player_id: Experience().rate(e.player_id, e.role, points) for e in ENTRANTS}
        self.pricing = Pricing(points, ratings, noise, seed)
        self.progress = Progress(
            entrants=ENTRANTS,
            pricing=self.pricing,
            priced=lined_up(["nine", "ten", "back"]),
            lag_seconds=lag,
            **progress,
        )
        self.forms = dict.fromkeys(ratings, 1.0)
        self.at_kick_off = self.show(0)

    def show(self, second, *moments, phase="playing", happened=None):
        """Returns the news: each player, action, count, time and move."""
        shown = self.progress.priced.after(
            each if isinstance(each, Moment) else Moment(second / 60, *each) for each in moments
        )
        happened_at = None if happened is None else KICK_OFF + happened
        shown = replace(shown, phase=phase, played=second / 60, happened_at=happened_at)
        return self.take([shown], second)

    def take(self, snapshots, second):
        progress, _, steps = pricer.update(self.progress, snapshots, KICK_OFF + second)
        self.progress = msgspec.json.decode(encode(progress), type=Progress)
        told = []
        for move in (move for step in steps for move in step.moves):
            player, news = move.instrument_id, move.news
            if news:
                at = news.happened_at / 1000 - KICK_OFF
                told.append((player, news.action, news.count, at, move.form - self.forms[player]))
            self.forms[player] = move.form
        return told

    def drift(self, player, since, until):
        first, last = (self.pricing.form(player, Work(second / 60)) for second in (since, until))
        return last - first


def dates(news):
    return [each[:4] for each in news]


def test_a_goal_is_news_from_the_lag_ago_and_holds_no_drift_or_noise():
    feed = Feed(noise=0.01)
    worth = 3 * feed.pricing.ratings["nine"].sensitivity
    assert feed.show(600, ("nine", "goal")) == [("nine", "goal", 1, 570, pytest.approx(worth))]
    assert feed.show(660) == []


def test_the_feeds_own_time_is_used_but_never_one_to_come():
    feed = Feed()
    assert dates(feed.show(600, ("nine", "goal"), happened=420)) == [("nine", "goal", 1, 420)]
    assert feed.show(700, ("ten", "goal"), happened=900) == []
    assert feed.progress.incidents[1].happened_at == (KICK_OFF + 700) * 1000


def test_what_a_player_did_at_one_time_is_one_move_named_for_the_most_of_it():
    news = Feed().show(600, ("nine", "shot_on_target"), ("nine", "goal"), ("ten", "assist"))
    assert dates(news) == [("nine", "goal", 1, 570), ("ten", "assist", 1, 570)]


def test_a_strike_off_undoes_the_very_move_from_the_very_time_apart_from_newer_news():
    feed = Feed(noise=0.01)
    ((*_, worth),) = feed.show(600.125, ("nine", "goal"))
    struck, card = feed.show(800, ("nine", "goal", -1), ("nine", "yellow_card"))
    assert struck == ("nine", "goal", -1, 570.125, pytest.approx(-worth))
    assert card == ("nine", "yellow_card", 1, 770, pytest.approx(-worth / 3))


def test_the_latest_goal_is_struck_off_unless_a_time_points_to_another():
    feed = Feed()
    for second in (100, 200, 300):
        feed.show(second, ("nine", "goal"))
    assert feed.show(400, ("nine", "goal", -1), happened=80)[0][3] == 70
    assert [feed.show(500, ("nine", "goal", -1))[0][3] for _ in range(2)] == [270, 170]


@pytest.mark.parametrize(
    ("scorer", "later", "since"),
    [
        (("ten", "goal"), 0, 570),
        (("back", "own_goal"), 0, 570),
        (("ten", "goal"), 20, 890),
        (("ten", "goal"), 100, 970),
        (("back", "goal"), 0, 870),
        (("nine", "goal"), 20, 890),
    ],
)
def test_a_goal_is_the_same_one_only_if_one_report_takes_it_and_gives_it(scorer, later, since):
    feed = Feed()
    feed.show(600, ("nine", "goal"))
    if later:
        feed.show(900, ("nine", "goal", -1))
    news = feed.show(900 + later, scorer, *[("nine", "goal", -1)] * (not later))
    assert (*scorer, 1, since) in dates(news)
    assert dates(feed.show(1200, (*scorer, -1))) == [(*scorer, -1, since)]


def test_events_that_one_tick_of_a_fast_replay_brings_keep_their_own_times():
    feed = Feed(clock=Clock(speed=10))
    first = replace(feed.progress.priced.after([Moment(1, "nine", "goal")]), played=1)
    second = replace(first.after([Moment(2, "ten", "goal")]), played=2)
    news = feed.take([first, second, replace(second, played=3)], 18)
    assert dates(news) == [("nine", "goal", 1, 3), ("ten", "goal", 1, 9)]


def test_with_no_lag_nothing_is_news():
    feed = Feed(lag=0)
    news = feed.at_kick_off + feed.show(600, ("nine", "goal"), happened=500)
    news += feed.show(700, ("nine", "goal", -1), Moment(5, "ten", "sub_off"))
    assert news + feed.show(800, phase="ended") == []
    assert feed.forms["nine"] == feed.pricing.form("nine", Work(800 / 60))


def test_with_no_lag_only_what_an_operator_dates_or_takes_back_is_news():
    feed = Feed(lag=0, vendor="hand")
    assert dates(feed.show(600, ("nine", "goal"), happened=420)) == [("nine", "goal", 1, 420)]
    assert feed.show(700, ("nine", "goal")) == []
    assert dates(feed.show(710, ("nine", "goal", -1))) == [("nine", "goal", -1, 700)]
    assert dates(feed.show(720, ("nine", "goal", -1))) == [("nine", "goal", -1, 420)]


def test_prices_drift_by_the_true_clock_and_settle_on_the_feeds():
    feed = Feed()
    feed.show(600)
    assert feed.forms["back"] == pytest.approx(1 + feed.drift("back", 0, 630))
    feed.show(5400, phase="ended")
    assert feed.forms["back"] == feed.pricing.form("back", Work(90))


@pytest.mark.parametrize(
    ("player", "moments", "phase", "since", "drifted"),
    [
        ("back", [], "break", 570, (630, 600)),
        ("back", [], "ended", 570, (630, 600)),
        ("ten", [("ten", "sub_off")], "playing", 570, (630, 600)),
        ("ten", [("ten", "red_card")], "playing", 570, (630, 600)),
        ("ten", [Moment(8, "ten", "sub_off")], "playing", 450, (630, 480)),
        ("sub", [("sub", "sub_on")], "playing", 570, (0, 30)),
    ],
)
def test_wrong_drift_is_clock_news_and_right_on_average_for_a_fill_at_any_time(
    player, moments, phase, since, drifted
):
    def clock_news(seed):
        news = Feed(seed=b"%d" % seed).show(600, *moments, phase=phase)
        return [
            (at, move) for who, action, _, at, move in news if (who, action) == (player, "clock")
        ]

    draws, whole = [clock_news(seed) for seed in range(200)], Feed().drift(player, *drifted)
    for share in (0, 0.15, 0.5, 0.8, 1):
        filled = since + share * (600 - since)
        corrections = [sum(move for at, move in news if at <= filled) for news in draws]
        assert fmean(corrections) == pytest.approx(share * whole, abs=abs(whole) * 0.04)
        assert max(abs(each - share * whole) for each in corrections) < abs(whole) * 0.34


def test_the_drift_that_a_late_kick_off_missed_is_clock_news():
    feed = Feed()
    news = [each for each in feed.at_kick_off if each[0] == "back"]
    assert all(action == "clock" and -30 <= at <= 0 for _, action, _, at, _ in news)
    assert sum(each[4] for each in news) == pytest.approx(feed.drift("back", 0, 30))
