"""However a feed is mangled, prices move only as its story does, and end as the true match's."""

import random
from collections import Counter

import msgspec
import pytest
from msgspec.structs import replace

from ftl_actors.feed import belief as belief_module
from ftl_actors.feed import tallies
from ftl_actors.feed.belief import Belief, Patience, believe
from ftl_actors.feed.files import read_recordings
from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.feed.simulated import simulate
from ftl_actors.feed.snapshot import Part
from ftl_actors.match.incidents import GOALS
from ftl_actors.rules.pricing import ACTIONS
from tests.feed.mangling import FOR_EVER, LONGEST_LAG, POLL_SECONDS, Story, replies
from tests.feed.market import KICK_OFF, Market
from tests.support.recordings import final

#: In a recording, a goal's assist and its conceding can be a few seconds from the goal.
SLACK_SECONDS = 15
PATIENCE = Patience()
#: Two polls may be lost to a mangled reply.
LAG = LONGEST_LAG + 2 * POLL_SECONDS
#: News is dated early rather than late. With a stuck feed it can be this early.
EARLY_SECONDS = 300
#: Of a form: the drift of a few minutes. A goal is worth about ten times as much.
CLOSE = 0.01
#: In 27 and 54, a player has two goals at once, of which only one is his.
SEEDS = [0, 1, 27, 54]


def follow(recording, seed, patience=PATIENCE, actions=ACTIONS, admin=lambda *_: None):
    """Returns the story and its market. `admin` is called with those and the time at each poll."""
    chance = random.Random(seed)
    story = Story(recording, chance)
    belief, priced, moves = Belief(), recording.kick_off(), Counter()
    market = Market(recording, LAG, actions)
    for now, report in replies(story, chance):
        if chance.random() < 0.05:
            belief = msgspec.json.decode(msgspec.json.encode(belief), type=Belief)
        belief, snapshot = believe(
            belief, priced, report, recording.line_ups.players, KICK_OFF + now, patience, LAG
        )
        if snapshot:
            assert priced.played <= snapshot.played <= now / 60, "a false move of the clock"
            for player, line in snapshot.lines.items():
                for what, more in line.changes_since(priced.line(player)):
                    moves[player, what, more > 0] += abs(more)
                    told = story.told_by(now + SLACK_SECONDS)
                    claims = [claim for claim in told if claim.what == (player, what)]
                    allowed = sum(more > 0 or claim.until <= now for claim in claims)
                    assert moves[player, what, more > 0] <= allowed, (
                        f"a false move: {more:+} {what} for {player} after {now} s"
                    )
            market.take(snapshot, now)
            admin(story, market, now)
            priced = market.progress.as_fed
        if priced.phase == "ended":
            break

    truth = final(recording)
    assert (priced.phase, priced.home_score, priced.away_score) == (
        "ended",
        truth.home_score,
        truth.away_score,
    )
    for player in story.players:
        # A simulated player can be booked twice and play on, as no real one can.
        counts = {a: 1 if a == "yellow_card" else n for a, n in truth.work(player).counts.items()}
        assert priced.work(player).counts == counts, "false counts at the end"
        assert priced.work(player).minutes == pytest.approx(truth.work(player).minutes, abs=0.1)
        paid = market.form(player, priced)
        true = replace(truth, lines={player: replace(truth.line(player), counts=counts)})
        assert paid == pytest.approx(market.form(player, true), abs=CLOSE / 10), "a false payout"
    return story, market


def true_goals(story):
    return [
        each.what for each in story.events if each.what.kind in GOALS and each.until == FOR_EVER
    ]


def is_at(incident, played):
    """Whether it can be the feed's telling of something that happened then."""
    return -1 < incident.played - played < EARLY_SECONDS / 60


@pytest.mark.parametrize("seed", range(4))
def test_a_mangled_simulated_match_makes_no_false_move_and_settles_true(seed):
    follow(simulate(seed), seed)


@pytest.mark.parametrize(
    "name",
    [
        "wyscout/2058017",
        "sportmonks/fixture_19683241",
        "api-football/fixtures-ids-1149523-1149519-penalties",
    ],
)
def test_a_mangled_real_match_makes_no_false_move_and_settles_true(match_dir, name):
    follow(read_recordings(match_dir / f"{name}.json")[0], name)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_fill_gains_or_loses_by_a_goal_that_was_struck_off_or_given_to_another(seed):
    """Only goals and cards are priced, so that no small action that is told late hides a fault."""
    recording = simulate(seed)
    story, market = follow(recording, seed, actions=TOLD_BY_EVENTS)
    for player in story.players:
        his = [m for m in recording.moments if m.player_id == player]
        his = [m for m in his if m.what in (*TOLD_BY_EVENTS, "sub_on", "sub_off")]
        for now, shown in market.shown.items():
            if now < story.end and not any(0 < m.played * 60 - now < EARLY_SECONDS for m in his):
                true = recording.kick_off().after(m for m in his if m.played * 60 <= now)
                error = market.fill(player, now) - market.form(
                    player, replace(shown, lines=true.lines)
                )
                assert abs(error) < CLOSE, f"a fill in {player} after {now} s"


@pytest.mark.parametrize("seed", SEEDS)
def test_each_true_goal_ends_as_one_incident_with_all_its_parts(seed):
    story, market = follow(simulate(seed), seed)
    left = market.goals()
    for goal in true_goals(story):
        his = [e for e in left if e.player_id == goal.player_id and is_at(e, goal.played)]
        assert his, f"no incident for {goal}"
        left.remove(his[0])
        assert his[0].who("goal_conceded")
        assert his[0].who("assist") == (goal.other_id or None)
    standing = [each for each in market.progress.ruled if not each.struck_off]
    assert left == [each for each in standing if each.action in ("assist", "goal_conceded")] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_an_admins_ruling_stands_whatever_the_feed_then_says_and_counts_once(seed):
    """As soon as a true goal shows, whoever is said to have scored, it is given to the keeper."""
    rulings = {}

    def admin(story, market, now):
        for goal in (each for each in true_goals(story) if each.kind == "goal"):
            said = {each.what.player_id for each in story.events if each.what.played == goal.played}
            team = story.players[goal.player_id].team
            keeper = next(p.id for p in story.players.values() if (p.team, p.role) == (team, "GK"))
            shown = [e for e in market.goals() if e.player_id in said and is_at(e, goal.played)]
            if shown and goal not in rulings:
                rulings[goal] = replace(shown[-1], parts=(Part(keeper, "goal"),))
                market.rule(rulings[goal], now)

    story, market = follow(simulate(seed), seed, admin=admin)
    truth, priced = final(story.recording), market.progress.priced
    assert {each for each in market.goals() if each.action == "goal"} == set(rulings.values())
    assert (priced.home_score, priced.away_score) == (truth.home_score, truth.away_score)
    scorers = Counter({player: line.counts.get("goal", 0) for player, line in priced.lines.items()})
    assert +scorers == Counter(each.player_id for each in rulings.values())


def highest(player_id, *parts):
    counts = Counter()
    for part in parts:
        counts |= {what: tally.count for what, tally in part.get(player_id, {}).items()}
    return dict(counts)


@pytest.mark.parametrize(
    "flaw", ["trusts the higher count", "trusts old replies", "settles at once"]
)
def test_a_flawed_belief_is_caught(monkeypatch, flaw):
    patience = PATIENCE
    if flaw == "trusts the higher count":
        monkeypatch.setattr(tallies, "merged", highest)
    elif flaw == "trusts old replies":
        patience = Patience(correction=0)
    else:
        monkeypatch.setattr(belief_module, "_phase", lambda _, report, *__: report.phase)
    with pytest.raises(AssertionError, match="false"):
        for seed in range(8):
            follow(simulate(seed), seed, patience)
