"""The odd cases of a live feed, on Sportmonks. `test_vendors.py` has what every vendor must do."""

import pytest

from ftl_actors.lua import matches
from ftl_actors.match import endings, views
from tests.game_fixtures import until
from tests.support import sportmonks as sm
from tests.support.stand import following
from tests.support.stand_in import State

DEMBELE = 32403


@pytest.fixture
async def stand(ground, playing, match_dir, monkeypatch, request):
    """A test can give it more of `Patience` as a parameter."""
    patience = getattr(request, "param", {})
    with sm.StandIn(match_dir) as vendor:
        async with following(vendor, ground, playing, monkeypatch, **patience) as stand:
            await stand.sees(lambda match: match.state == "scheduled")
            yield stand


@pytest.mark.parametrize("state", [State.FULL_TIME, State.CANCELLED])
async def test_an_end_that_may_be_taken_back_settles_only_once_it_has_held(stand, state):
    await stand.plays_to(State.SECOND_HALF, 89)
    await stand.plays_to(state, 90)
    await stand.polled(8)
    await stand.instrument("Kai Havertz", "halted")
    await stand.pitch.set(full_time_hold_seconds=0.1)
    await stand.pitch.settled(stand.match.id)


async def test_a_reply_that_has_lost_a_part_moves_no_price(stand):
    await stand.plays_to(State.SECOND_HALF, 80)
    before = await stand.instrument("Gabriel", "open")
    bare = [chosen | {"details": []} for chosen in stand.vendor.fixture["lineups"]]
    for lost in ({"lineups": []}, {"lineups": bare}, {"periods": []}, {"scores": []}):
        stand.vendor.show(State.SECOND_HALF, 81, **lost)
        await stand.polled(5)
    await stand.sees(lambda match: match.minute == 80)
    assert (await stand.instrument("Gabriel", "open")).price == before.price


async def test_line_ups_can_change_before_kick_off_and_grow_after_it(stand):
    named = stand.vendor.fixture["lineups"]
    fewer = [chosen for chosen in named if chosen["player_name"] != "Kai Havertz"]
    stand.vendor.show(State.NOT_STARTED, 0, lineups=fewer)
    await stand.sees(lambda match: len(match.players) == 45)
    await stand.plays_to(State.FIRST_HALF, 2, lineups=fewer)
    await stand.plays_to(State.FIRST_HALF, 10)
    assert stand.player("Kai Havertz").stats["goal"] == 1
    assert (await stand.instrument("Kai Havertz", "open")).price > 110


async def test_a_match_that_an_operator_ends_is_not_started_again(stand):
    await stand.plays_to(State.FIRST_HALF, 10)
    await endings.finish(stand.pitch.game.stores, stand.pitch.game.commits, stand.match.id)
    await stand.pitch.settled(stand.match.id)
    await stand.polled(10)
    assert [
        match.state
        for match in await views.list_matches(stand.pitch.game.redis, stand.pitch.game.commits)
    ] == ["settled"]


def goal(player, team, minute):
    return {"type_id": 14, "minute": minute, "player_id": player, "participant_id": team}


def against_greens(fixture, **parts):
    """Paris in another fixture, against a team of strangers: Kai Havertz's double among them."""

    def renamed(row, *keys):
        return row | {key: row[key] + 10**9 for key in keys if row.get(key)}

    return fixture | {
        "id": sm.FIXTURE + 1,
        "participants": [
            team | {"name": "Greens"} if team["id"] == sm.ARSENAL else team
            for team in fixture["participants"]
        ],
        "lineups": [
            renamed(row, "player_id") if row["team_id"] == sm.ARSENAL else row
            for row in fixture["lineups"]
        ],
        "events": [renamed(event, "player_id", "related_player_id") for event in fixture["events"]],
        **parts,
    }


@pytest.mark.parametrize("first", ["events", "scores", "lineups"])
async def test_any_part_may_lead_when_a_goal_is_given_and_taken_away(stand, first):
    vendor = stand.vendor
    await stand.plays_to(State.FIRST_HALF, 20)
    havertz = await stand.instrument("Kai Havertz", "open")
    dembele = await stand.instrument("Ousmane Dembélé", "open")
    fan = await stand.pitch.fan()
    await fan.open(havertz.id, stopLoss=round(havertz.price * 0.97, 2))

    without = vendor.fixture
    given = vendor.at(State.FIRST_HALF, 20, extra_events=[goal(DEMBELE, sm.PARIS, 20)])
    for was, becomes, goals in ((without, given, 1), (given, without, 0)):
        vendor.fixture = was | {first: becomes[first]}
        await stand.polled(8)
        vendor.fixture = becomes
        await stand.sees(
            lambda match, goals=goals: (
                match.home.score == stand.player("Ousmane Dembélé").stats["goal"] == goals
            )
        )
    assert await stand.events("goal") == [
        ("Kai Havertz", "goal", 1),
        ("Ousmane Dembélé", "goal", 1),
        ("Ousmane Dembélé", "goal", -1),
    ]
    assert (await stand.instrument("Ousmane Dembélé", "open")).price == dembele.price
    assert len((await fan.portfolio())["positions"]) == 1


async def test_a_goal_event_ahead_of_the_score_leaves_an_uncounted_scorer_alone(stand):
    lagging = stand.vendor.at(State.FIRST_HALF, 5)["lineups"]
    await stand.plays_to(State.FIRST_HALF, 7, lineups=lagging)
    havertz = await stand.instrument("Kai Havertz", "open")
    shown = stand.vendor.fixture
    stand.vendor.fixture = shown | {"events": [*shown["events"], goal(DEMBELE, sm.PARIS, 7)]}
    await stand.sees(lambda _: stand.player("Ousmane Dembélé").stats["goal"])
    await stand.polled(8)
    assert (await stand.instrument("Kai Havertz", "open")).price == havertz.price > 110


async def test_a_reply_that_is_old_by_its_own_clock_is_ignored(stand):
    await stand.plays_to(State.FIRST_HALF, 6)
    stand.vendor.show(State.FIRST_HALF, 5)
    await stand.polled(12)
    await stand.plays_to(State.FIRST_HALF, 7)
    assert await stand.events("goal") == [("Kai Havertz", "goal", 1)]


@pytest.mark.parametrize("stand", [{"stuck": 1}], indirect=True)
async def test_a_feed_that_is_stuck_in_play_halts_its_match_until_it_moves(stand):
    await stand.plays_to(State.FIRST_HALF, 10)
    await stand.instrument("Kai Havertz", "halted")
    await stand.plays_to(State.HALF_TIME, 45)
    await stand.polled(25)
    await stand.instrument("Kai Havertz", "open")


async def test_a_match_goes_on_without_the_players_of_a_suspended_one_until_they_are_free(stand):
    await stand.plays_to(State.SUSPENDED, 11)
    suspended, dembele = stand.match.id, await stand.instrument("Ousmane Dembélé", "halted")
    stand.vendor.others = [against_greens(stand.vendor.at(State.FIRST_HALF, 7))]
    await stand.sees(lambda match: (match.away.name, match.minute) == ("Greens", 7))
    assert (await stand.instrument("Kai Havertz", "open")).price > 110
    assert (await stand.pitch.view(dembele.id)).state == "halted"

    await endings.finish(stand.pitch.game.stores, stand.pitch.game.commits, suspended)

    async def taken_in():
        return (
            len((await matches.read(stand.pitch.game.redis, stand.match.id)).instrument_ids) == 46
        )

    await until(taken_in)
    await stand.sees(lambda match: len(match.players) == 46)
    await stand.instrument("Ousmane Dembélé", "open")


@pytest.mark.parametrize("stand", [{"suspension": 0.2}], indirect=True)
@pytest.mark.parametrize("state", [State.SUSPENDED, State.ABANDONED])
async def test_a_match_that_goes_on_another_day_is_priced_from_where_it_stopped(stand, state):
    await stand.pitch.set(full_time_hold_seconds=0.2)
    await stand.plays_to(state, 30)
    first = stand.match.id
    await stand.pitch.settled(first)
    settled = await stand.instrument("Kai Havertz", "open")

    stand.vendor.show(State.FIRST_HALF, 30)
    await stand.sees(lambda match: match.id != first and match.minute == 30)
    assert (await stand.instrument("Kai Havertz", "open")).price == settled.price > 105
    await stand.plays_to(State.SECOND_HALF, 65)
    assert await stand.events("goal") == [("Ousmane Dembélé", "goal", 1)]
    assert (stand.match.home.score, stand.match.away.score) == (1, 1)


async def test_a_match_shows_its_lag_before_kick_off(stand):
    await stand.pitch.set(sportmonks_lag_seconds=17)
    await stand.sees(lambda match: match.lag_seconds == 17)
    assert stand.match.state == "scheduled"
