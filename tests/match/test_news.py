"""Putting right what takes minutes, by a made-up clock.

A fill comes to the form that was shown, plus every later move that is dated from before it. That
must be the form of the same match entered rightly, but for one slice of any drift that is undone.
"""

import pytest
from msgspec.structs import replace

from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.feed.snapshot import Part, lined_up
from ftl_actors.match import edits, expectations, hand_clock, pricer
from ftl_actors.match.incidents import Entrant, Incident, next_id
from ftl_actors.match.news import SLICE_FORM
from ftl_actors.match.operated import as_operated, edited
from ftl_actors.match.progress import Clock, Progress
from ftl_actors.process import game_time
from ftl_actors.rules.config import default_points
from ftl_actors.rules.pricing import ACTIONS, Experience, Pricing

KICK_OFF, TICK_SECONDS, DAY = 1_800_000_000, 20, 24 * 60
ENTRANTS = [
    Entrant("nine", "nine", "home", "FWD", True),
    Entrant("ten", "ten", "home", "MID", True),
    Entrant("sub", "sub", "home", "FWD", False),
    Entrant("keeper", "keeper", "away", "GK", True),
    Entrant("reserve", "reserve", "away", "GK", False),
]
GOAL = Part("nine", "goal"), Part("keeper", "goal_conceded")
#: Of a form. An incident's minute is only a minute, and the drift in one is not quite even.
CLOSE = 0.0007


def substitution(player, substitute="sub"):
    return Part(player, "sub_off"), Part(substitute, "sub_on")


def pricing_for(actions):
    points, rate = default_points(), Experience().rate
    ratings = {e.player_id: rate(e.player_id, e.role, points, actions) for e in ENTRANTS}
    return Pricing(points, ratings, seed=b"seed", actions=actions)


class Match:
    """Run by hand. Times are minutes since kick-off by the wall clock, with any break."""

    def __init__(self, monkeypatch, actions):
        self.now = KICK_OFF
        monkeypatch.setattr(game_time, "now", lambda: self.now)
        self.progress = Progress(
            vendor="hand",
            entrants=ENTRANTS,
            pricing=pricing_for(actions),
            priced=lined_up(each.player_id for each in ENTRANTS if each.starter),
            clock=Clock().started(),
        )
        #: What a fill of each player comes to, by its time. The payout is the last.
        self.forms, self.fills = dict.fromkeys(self.progress.pricing.ratings, 1.0), {}
        self._tick()

    def until(self, minute):
        while self.now < KICK_OFF + minute * 60 and self.progress.priced.phase != "ended":
            self.now += TICK_SECONDS
            self._tick()
        self.now = KICK_OFF + minute * 60
        return self

    def pause(self):
        return self._wind(clock=self.progress.clock.stopped())

    def resume(self):
        return self._wind(clock=self.progress.clock.started())

    def half_time(self):
        return self.until(45).pause().until(60).resume()

    def whistle(self):
        return self._wind(clock=self.progress.clock.stopped(), whistled=True)

    def enter(self, parts):
        stands, id = self.progress.priced, next_id(self.progress.ruled)
        incident = Incident(id, parts, stands.minute, stands.played, self.now * 1000 + 1)
        return self._put(incident, is_fresh=True)

    def add(self, parts, minute):
        when, id = edits.when_of_minute(self.progress, minute), next_id(self.progress.ruled)
        return self._put(Incident(id, parts, minute, when.played, when.since))

    def edit(self, **fields):
        return self._put(replace(self.progress.ruled[-1], **fields))

    def set_clock(self, minute):
        return self._edit(lambda it: hand_clock.set_to(it, minute, self.now))

    def expect_only(self, actions):
        after = replace(self.progress, actions=actions, pricing=pricing_for(actions))
        self._take(expectations.give_back(self.progress, after, self.now * 1000))
        return self

    def _put(self, incident, **options):
        return self._edit(lambda it: it.having(incident, overrules=True), **options)

    def _edit(self, edit, **options):
        self._take(edited(self.progress, edit, self.now, **options))
        return self

    def _wind(self, **fields):
        self.progress = replace(self.progress, **fields)
        self._tick()
        return self

    def _tick(self):
        snapshot = as_operated(self.progress, hand_clock.standing(self.progress))
        self._take(pricer.update(self.progress, [snapshot], self.now))
        self.fills[self.now] = dict(self.forms)

    def _take(self, update):
        self.progress = update.progress
        for move in (move for step in update.steps for move in step.moves):
            player = move.instrument_id
            for at, forms in self.fills.items() if move.news else ():
                if at * 1000 >= move.news.happened_at:
                    forms[player] += move.form - self.forms[player]
            self.forms[player] = move.form


@pytest.fixture
def kick_off(monkeypatch):
    return lambda actions=ACTIONS: Match(monkeypatch, actions)


def assert_alike(match, mend, rightly, but_in_minute=None):
    """`but_in_minute` is by the wall clock: fills in it may fall on either side of an incident."""
    counted = match.progress.priced
    mend(match)
    payout = max(rightly.fills)
    assert match.forms == pytest.approx(rightly.forms, abs=CLOSE / 2)
    assert match.fills[payout] == pytest.approx(rightly.forms, abs=CLOSE / 2)
    for player in match.forms:
        is_drift = counted.line(player).counts == match.progress.priced.line(player).counts
        slack = CLOSE + is_drift * 2 * SLICE_FORM
        for at, forms in rightly.fills.items():
            minute = (at - KICK_OFF) / 60
            if but_in_minute is None or not but_in_minute - 1 <= minute <= but_in_minute:
                error = match.fills[at][player] - forms[player]
                assert abs(error) <= slack, f"{player} after {minute:.1f} minutes"


def put_right(when, match):
    """At 70 minutes by the wall clock, or a day after a whistle at that time."""
    return match.until(70) if when == "in play" else match.until(70).whistle().until(DAY)


WHEN = pytest.mark.parametrize("when", ["in play", "next day"])


@WHEN
@pytest.mark.parametrize("minute", [10, 38])
def test_a_substitution_that_is_given_to_another_player(kick_off, when, minute):
    rightly = put_right(when, kick_off().until(minute).enter(substitution("ten")).half_time())
    match = put_right(when, kick_off().until(minute).enter(substitution("nine")).half_time())
    assert_alike(match, lambda it: it.edit(parts=substitution("ten")), rightly)


@WHEN
def test_a_substitution_that_is_moved_to_before_the_break(kick_off, when):
    rightly = put_right(when, kick_off().until(36).enter(substitution("ten")).half_time())
    (truth,) = rightly.progress.ruled
    match = put_right(when, kick_off().half_time().until(65).enter(substitution("ten")))
    times = {"minute": 36, "played": truth.played, "happened_at": truth.happened_at}
    assert_alike(match, lambda it: it.edit(**times), rightly)


@WHEN
def test_a_goal_that_is_struck_off_once_its_concession_has_faded(kick_off, when):
    rightly = put_right(when, kick_off().half_time())
    match = put_right(when, kick_off().until(5).enter(GOAL).half_time())
    assert_alike(match, lambda it: it.edit(struck_off=True), rightly)


@WHEN
def test_a_concession_fades_only_while_its_keeper_plays(kick_off, when):
    change = substitution("keeper", "reserve")
    rightly = put_right(when, kick_off().until(5).enter(GOAL).until(30).enter(change).half_time())
    match = put_right(when, kick_off().until(30).enter(change).half_time())
    assert_alike(match, lambda it: it.add(GOAL, 5), rightly, but_in_minute=5)


@WHEN
@pytest.mark.parametrize(("minute", "by_the_wall"), [(45, 45), (44, 44), (46, 61)])
def test_a_missed_goal_beside_the_break_is_on_its_own_side(kick_off, when, minute, by_the_wall):
    rightly = kick_off().half_time() if minute > 45 else kick_off()
    rightly.until(by_the_wall - 1 / 3).enter(GOAL)
    put_right(when, rightly if minute > 45 else rightly.half_time())
    match = put_right(when, kick_off().half_time())
    assert_alike(match, lambda it: it.add(GOAL, minute), rightly, but_in_minute=by_the_wall)


@WHEN
def test_a_clock_that_ran_on_after_play_had_stopped_is_set_back(kick_off, when):
    rightly = put_right(when, kick_off().until(5).enter(GOAL).until(45).pause())
    match = put_right(when, kick_off().until(5).enter(GOAL).until(62).pause())
    assert_alike(match, lambda it: it.set_clock(45), rightly)


@WHEN
def test_a_clock_that_stood_while_play_went_on_is_set_forward(kick_off, when):
    rightly = put_right(when, kick_off().until(70).pause())
    match = put_right(when, kick_off().until(50).pause())
    assert_alike(match, lambda it: it.set_clock(70), rightly)


@WHEN
def test_a_clock_that_is_set_back_over_the_break_loses_only_minutes_that_it_ran(kick_off, when):
    rightly = put_right(when, kick_off().until(40).pause())
    match = put_right(when, kick_off().half_time().until(68).pause())
    assert_alike(match, lambda it: it.set_clock(40), rightly)


@pytest.mark.parametrize("wrong_for", [0, 2, 10])
def test_a_clock_that_was_mistyped_in_play_is_set_back(kick_off, wrong_for):
    # A running clock is set to the middle of a minute.
    start, end = 10 + 1 / 3, 10 + 1 / 3 + wrong_for
    rightly = kick_off().until(end).set_clock(11 + wrong_for).until(30).pause()
    match = kick_off().until(start).set_clock(55).until(end)
    assert_alike(match, lambda it: it.set_clock(11 + wrong_for).until(30).pause(), rightly)


@pytest.mark.parametrize("set_forward_by", [0, 15])
def test_drift_for_tackles_that_nobody_counts_is_given_back_as_it_built_up(
    kick_off, set_forward_by
):
    def played(match):
        match.until(8).enter(substitution("ten")).until(12).pause().until(40)
        return match.set_clock(12 + set_forward_by).until(45)

    rightly = played(kick_off(TOLD_BY_EVENTS))
    assert_alike(played(kick_off()), lambda it: it.expect_only(TOLD_BY_EVENTS), rightly)
