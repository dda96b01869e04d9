"""What API-Football alone brings to a running game: squads, and competitions with only events."""

import json

import pytest

from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.feed.snapshot import LineUps, Player
from ftl_actors.instrument import admin
from ftl_actors.lua import instruments, matches
from ftl_actors.match.kick_off import enlist
from ftl_actors.match.progress import progress_of
from tests.support import api_football as af
from tests.support.stand_in import State
from tests.support.waiting import until

pytestmark = pytest.mark.game(worker=False)


@pytest.fixture
def vendor(match_dir):
    with af.StandIn(match_dir) as vendor:
        yield vendor


@pytest.mark.parametrize("says_so", [True, False])
async def test_a_competition_with_no_statistics_is_priced_on_its_events(vendor, game, says_so):
    vendor.has_statistics = not says_so
    async with game.following(vendor) as followed:
        for state, minute in ((State.FIRST_HALF, 2), (State.SECOND_HALF, 80)):
            await followed.plays_to(state, minute, players=[])
            progress = progress_of(await matches.read(game.redis, followed.seen.id))
            assert (progress.actions == TOLD_BY_EVENTS) == (says_so or minute == 80)
        assert (await followed.instrument("B. White", "open")).price == pytest.approx(100, abs=0.5)
        assert (await followed.instrument("L. Trossard", "open")).price > 105


async def test_a_match_that_is_not_covered_live_is_halted(vendor, game):
    async with game.following(vendor, start=0) as followed:
        await game.set(feed_stale_seconds=1)
        await followed.sees(lambda match: match.state == "scheduled")
        await followed.instrument("L. Trossard", "halted")
        await followed.plays_to(State.FIRST_HALF, 20)
        await followed.instrument("L. Trossard", "open")


async def test_a_squad_is_listed_before_its_line_up(vendor, game, match_dir):
    squad = json.loads((match_dir / "api-football/squad.json").read_bytes())["response"]
    vendor.squads[af.PORTO] = squad
    vendor.show(State.NOT_STARTED, 0, lineups=[])
    async with game.following(vendor):
        listed = await until(lambda: instruments.read_all(game.redis))
        assert await matches.read_open(game.redis) == []
    assert len(listed) == len(squad[0]["players"])
    assert ("P. Gulácsi", "FC Porto", "GK") in [
        (each.name, each.team, each.role) for each in listed
    ]


@pytest.mark.game(with_matches=True)
async def test_an_initial_finds_a_listed_player_only_if_it_can_mean_no_other(game):
    for number, (listed, named, is_he) in enumerate(
        [
            (["Ada Okóro"], "A. Okoro", True),
            (["A. Okoro"], "Ada Okoro", True),
            (["Ada Okoro"], "Abi Okoro", False),
            (["Ada Okoro", "Abi Okoro"], "A. Okoro", False),
        ]
    ):
        team = f"Team {number}"
        made = [
            await admin.create(game.redis, game.replica, name, team, "FWD", 150, None, 0)
            for name in listed
        ]
        player = Player(f"api_football:{number}", named, "home", "FWD", True)
        (entrant,) = await enlist(game.redis, LineUps(team, "Hill", [player]))
        assert (entrant.instrument_id in [each.id for each in made]) == is_he, (listed, named)
