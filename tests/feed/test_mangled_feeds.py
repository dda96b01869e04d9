"""However a feed is mangled, prices move only as its story does, and end on the true counts.

A price is a function of a player's counts and minutes alone, so it is those that are checked.
"""

import random
from collections import Counter

import msgspec
import pytest

from ftl_actors.feed import belief as belief_module
from ftl_actors.feed import tallies
from ftl_actors.feed.belief import Belief, Patience, believe
from ftl_actors.feed.files import read_recordings
from ftl_actors.feed.simulated import simulate
from tests.feed.mangling import Story, replies
from tests.support.recordings import final

#: In a recording, a goal's assist and its conceding can be a few seconds from the goal.
SLACK_SECONDS = 15
PATIENCE = Patience()


def follow(recording, seed, patience=PATIENCE):
    chance = random.Random(seed)
    story = Story(recording, chance)
    belief, priced, moves = Belief(), recording.kick_off(), Counter()
    for now, report in replies(story, chance):
        if chance.random() < 0.05:
            belief = msgspec.json.decode(msgspec.json.encode(belief), type=Belief)
        belief, snapshot = believe(
            belief, priced, report, recording.line_ups.players, now, patience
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
            priced = snapshot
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
