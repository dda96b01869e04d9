"""From every source, a goal is one incident, and moves all of its players in one step."""

import msgspec
import pytest

from ftl_actors.feed.api_football import fixtures as api_football
from ftl_actors.feed.api_football import replies as api_football_replies
from ftl_actors.feed.belief import Belief, Patience, believe
from ftl_actors.feed.files import read_recordings
from ftl_actors.feed.simulated import simulate
from ftl_actors.feed.sportmonks import fixtures as sportmonks
from ftl_actors.feed.sportmonks import replies as sportmonks_replies
from tests.feed.market import KICK_OFF, Market
from tests.support import api_football as api_football_stand_in
from tests.support import sportmonks as sportmonks_stand_in
from tests.support.stand_in import State

LAG = 30
API_FOOTBALL = "api-football/fixtures-ids-1149523-1149519-penalties.json"
SPORTMONKS = "sportmonks/fixture_19683241.json"


def assert_goals_are_whole(market, goals):
    standing = [each for each in market.progress.ruled if not each.struck_off]
    assert [each for each in standing if each.action in ("assist", "goal_conceded")] == []
    assert len(market.goals()) == goals
    for goal in market.goals():
        assert goal.who("goal_conceded")
        assert goal.who("shot_on_target") == (goal.player_id if goal.action == "goal" else None)
        steps = [s for s, events in market.steps if any(e.incident_id == goal.id for e in events)]
        assert len(steps) == 1
        moved = {m.instrument_id for m in steps[0].moves if m.news and m.news.action != "clock"}
        assert moved >= {part.player_id for part in goal.parts}


def replay(recording):
    market = Market(recording, LAG)
    for snapshot in recording.play(recording.kick_off()):
        market.take(snapshot, snapshot.played * 60 + LAG)
    assert_goals_are_whole(market, len(recording.goals))


@pytest.mark.parametrize("seed", range(5))
def test_in_a_simulated_match(seed):
    replay(simulate(seed))


@pytest.mark.parametrize(
    "name",
    [
        *("wyscout/2058017.json", "wyscout/2057960.json", "wyscout/2058003.json", SPORTMONKS),
        API_FOOTBALL,
    ],
)
def test_in_a_recorded_match(match_dir, name):
    for recording in read_recordings(match_dir / name):
        replay(recording)


def from_api_football(reply, _):
    return api_football.report(msgspec.convert(reply, api_football_replies.Fixture))


def from_sportmonks(reply, now):
    return sportmonks.report(msgspec.convert(reply, sportmonks_replies.Fixture), now)


@pytest.mark.parametrize(
    ("module", "name", "read"),
    [
        (api_football_stand_in, API_FOOTBALL, from_api_football),
        (sportmonks_stand_in, SPORTMONKS, from_sportmonks),
    ],
    ids=["api_football", "sportmonks"],
)
def test_in_a_live_match(match_dir, module, name, read):
    (recording,) = read_recordings(match_dir / name, str(module.FIXTURE))
    vendor, market, belief = module.StandIn(match_dir), Market(recording, LAG), Belief()
    for minute in range(1, 90):
        now = KICK_OFF + minute * 60
        report = read(
            vendor.at(State.FIRST_HALF if minute <= 45 else State.SECOND_HALF, minute), now
        )
        players, priced = recording.line_ups.players, market.progress.as_fed
        belief, snapshot = believe(belief, priced, report, players, now, Patience(), LAG)
        if snapshot:
            market.take(snapshot, minute * 60)
    assert_goals_are_whole(market, sum(vendor.score))
