"""The odd cases of a live feed, on Sportmonks. `test_vendors.py` has what every vendor must do."""

import pytest

from ftl_actors.lua import matches
from ftl_actors.match import endings, views
from tests.support import sportmonks as sm
from tests.support.stand_in import State
from tests.support.waiting import until

pytestmark = pytest.mark.game(worker=False)

DEMBELE = 32403


@pytest.fixture
async def followed(game, match_dir, request):
    """A test can give it more of `Patience` as a parameter."""
    patience = getattr(request, "param", {})
    with sm.StandIn(match_dir) as vendor:
        async with game.following(vendor, **patience) as followed:
            await followed.sees(lambda match: match.state == "scheduled")
            yield followed


@pytest.mark.parametrize("state", [State.FULL_TIME, State.CANCELLED])
async def test_an_end_that_may_be_taken_back_settles_only_once_it_has_held(followed, state):
    await followed.plays_to(State.SECOND_HALF, 89)
    await followed.plays_to(state, 90)
    await followed.polled(8)
    await followed.instrument("Kai Havertz", "halted")
    await followed.game.set(full_time_hold_seconds=0.1)
    await followed.game.settled(followed.seen.id)


async def test_a_reply_that_has_lost_a_part_moves_no_price(followed):
    await followed.plays_to(State.SECOND_HALF, 80)
    before = await followed.instrument("Gabriel", "open")
    bare = [chosen | {"details": []} for chosen in followed.vendor.fixture["lineups"]]
    for lost in ({"lineups": []}, {"lineups": bare}, {"periods": []}, {"scores": []}):
        followed.vendor.show(State.SECOND_HALF, 81, **lost)
        await followed.polled(5)
    await followed.sees(lambda match: match.minute == 80)
    assert (await followed.instrument("Gabriel", "open")).price == before.price


async def test_line_ups_can_change_before_kick_off_and_grow_after_it(followed):
    named = followed.vendor.fixture["lineups"]
    fewer = [chosen for chosen in named if chosen["player_name"] != "Kai Havertz"]
    followed.vendor.show(State.NOT_STARTED, 0, lineups=fewer)
    await followed.sees(lambda match: len(match.players) == 45)
    await followed.plays_to(State.FIRST_HALF, 2, lineups=fewer)
    await followed.plays_to(State.FIRST_HALF, 10)
    assert followed.player("Kai Havertz").stats["goal"] == 1
    assert (await followed.instrument("Kai Havertz", "open")).price > 110


async def test_a_match_that_an_operator_ends_is_not_started_again(followed):
    await followed.plays_to(State.FIRST_HALF, 10)
    await endings.finish(followed.game.stores, followed.game.commits, followed.seen.id)
    await followed.game.settled(followed.seen.id)
    await followed.polled(10)
    assert [
        match.state
        for match in await views.list_matches(followed.game.redis, followed.game.commits)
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
async def test_any_part_may_lead_when_a_goal_is_given_and_taken_away(followed, first):
    vendor = followed.vendor
    await followed.plays_to(State.FIRST_HALF, 20)
    havertz = await followed.instrument("Kai Havertz", "open")
    dembele = await followed.instrument("Ousmane Dembélé", "open")
    fan = await followed.game.fan()
    await fan.open(havertz.id, stopLoss=round(havertz.price * 0.97, 2))

    without = vendor.fixture
    given = vendor.at(State.FIRST_HALF, 20, extra_events=[goal(DEMBELE, sm.PARIS, 20)])
    for was, becomes, goals in ((without, given, 1), (given, without, 0)):
        vendor.fixture = was | {first: becomes[first]}
        await followed.polled(8)
        vendor.fixture = becomes
        await followed.sees(
            lambda match, goals=goals: (
                match.home.score == followed.player("Ousmane Dembélé").stats["goal"] == goals
            )
        )
    assert await followed.events("goal") == [
        ("Kai Havertz", "goal", 1),
        ("Ousmane Dembélé", "goal", 1),
        ("Ousmane Dembélé", "goal", -1),
    ]
    assert (await followed.instrument("Ousmane Dembélé", "open")).price == dembele.price
    assert len((await fan.portfolio())["positions"]) == 1


async def test_a_goal_event_ahead_of_the_score_leaves_an_uncounted_scorer_alone(followed):
    lagging = followed.vendor.at(State.FIRST_HALF, 5)["lineups"]
    await followed.plays_to(State.FIRST_HALF, 7, lineups=lagging)
    havertz = await followed.instrument("Kai Havertz", "open")
    shown = followed.vendor.fixture
    followed.vendor.fixture = shown | {"events": [*shown["events"], goal(DEMBELE, sm.PARIS, 7)]}
    await followed.sees(lambda _: followed.player("Ousmane Dembélé").stats["goal"])
    await followed.polled(8)
    assert (await followed.instrument("Kai Havertz", "open")).price == havertz.price > 110


async def test_a_reply_that_is_old_by_its_own_clock_is_ignored(followed):
    await followed.plays_to(State.FIRST_HALF, 6)
    followed.vendor.show(State.FIRST_HALF, 5)
    await followed.polled(12)
    await followed.plays_to(State.FIRST_HALF, 7)
    assert await followed.events("goal") == [("Kai Havertz", "goal", 1)]


@pytest.mark.parametrize("followed", [{"stuck": 1}], indirect=True)
async def test_a_feed_that_is_stuck_in_play_halts_its_match_until_it_moves(followed):
    await followed.plays_to(State.FIRST_HALF, 10)
    await followed.instrument("Kai Havertz", "halted")
    await followed.plays_to(State.HALF_TIME, 45)
    await followed.polled(25)
    await followed.instrument("Kai Havertz", "open")


async def test_a_match_goes_on_without_the_players_of_a_suspended_one_until_they_are_free(followed):
    await followed.plays_to(State.SUSPENDED, 11)
    suspended, dembele = followed.seen.id, await followed.instrument("Ousmane Dembélé", "halted")
    followed.vendor.others = [against_greens(followed.vendor.at(State.FIRST_HALF, 7))]
    await followed.sees(lambda match: (match.away.name, match.minute) == ("Greens", 7))
    assert (await followed.instrument("Kai Havertz", "open")).price > 110
    assert (await followed.game.view(dembele.id)).state == "halted"

    await endings.finish(followed.game.stores, followed.game.commits, suspended)

    async def taken_in():
        return len((await matches.read(followed.game.redis, followed.seen.id)).instrument_ids) == 46

    await until(taken_in)
    await followed.sees(lambda match: len(match.players) == 46)
    await followed.instrument("Ousmane Dembélé", "open")


@pytest.mark.parametrize("followed", [{"suspension": 0.2}], indirect=True)
@pytest.mark.parametrize("state", [State.SUSPENDED, State.ABANDONED])
async def test_a_match_that_goes_on_another_day_is_priced_from_where_it_stopped(followed, state):
    await followed.game.set(full_time_hold_seconds=0.2)
    await followed.plays_to(state, 30)
    first = followed.seen.id
    await followed.game.settled(first)
    settled = await followed.instrument("Kai Havertz", "open")

    followed.vendor.show(State.FIRST_HALF, 30)
    await followed.sees(lambda match: match.id != first and match.minute == 30)
    assert (await followed.instrument("Kai Havertz", "open")).price == settled.price > 105
    await followed.plays_to(State.SECOND_HALF, 65)
    assert await followed.events("goal") == [("Ousmane Dembélé", "goal", 1)]
    assert (followed.seen.home.score, followed.seen.away.score) == (1, 1)


async def test_a_match_shows_its_lag_before_kick_off(followed):
    await followed.game.set(sportmonks_lag_seconds=17)
    await followed.sees(lambda match: match.lag_seconds == 17)
    assert followed.seen.state == "scheduled"
