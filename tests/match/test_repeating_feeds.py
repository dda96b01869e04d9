"""Vendors that list a thing twice or rewrite what was played, down to the price that is paid."""

import pytest

from ftl_actors.feed.files import read_recording
from tests.support import api_football, sportmonks
from tests.support.recordings import final, saved
from tests.support.stand_in import State

pytestmark = pytest.mark.game(worker=False)

KEEPER = "David Raya"
#: A clock of whole minutes runs on between its steps, and prices drift with it.
DRIFT = 0.2


@pytest.fixture(params=[sportmonks, api_football], ids=["sportmonks", "api_football"])
def vendor(match_dir, request):
    with request.param.StandIn(match_dir) as vendor:
        yield vendor


@pytest.fixture
async def followed(vendor, game):
    async with game.following(vendor, score=0.2) as followed:
        await game.set(full_time_hold_seconds=0.2, settle_price="fair")
        await followed.sees(lambda match: match.state == "scheduled")
        yield followed


async def prices(followed):
    return {
        p.name: (await followed.game.view(p.instrument_id)).price for p in followed.seen.players
    }


async def shows(followed, fixture):
    followed.vendor.fixture = fixture
    await followed.polled(10)


async def paid(followed, name, last):
    """What a bet on him is closed at, once the match has ended with the reply `last`."""
    fan = await followed.game.fan()
    await fan.open((await followed.instrument(name, "open")).id)
    followed.vendor.fixture = last
    await followed.game.settled(followed.seen.id)
    (bet,) = await fan.closed()
    return bet["closePrice"]


@pytest.mark.parametrize("is_real", [False, True])
async def test_a_goal_listed_twice_is_two_only_if_the_score_says_so(followed, vendor, is_real):
    minute, scorer = vendor.goal_minute, vendor.scorer
    await followed.plays_to(State.FIRST_HALF, minute)
    before = (await prices(followed))[scorer]
    await shows(followed, vendor.repeat_goal(vendor.at(State.FIRST_HALF, minute), is_real))
    last = vendor.repeat_goal(vendor.at(State.ABANDONED, minute), is_real)
    price = await paid(followed, scorer, last)
    assert await followed.events("goal") == [(scorer, "goal", 1)] * (1 + is_real)
    assert price > before + 5 if is_real else price == pytest.approx(before, abs=DRIFT)


async def test_a_reply_with_everything_twice_moves_no_price(followed, vendor):
    await followed.plays_to(State.SECOND_HALF, 89)
    before, told = await prices(followed), followed.seen.events
    await shows(followed, vendor.repeat_everything(vendor.at(State.SECOND_HALF, 89)))
    assert await prices(followed) == pytest.approx(before, abs=DRIFT)
    last = vendor.repeat_everything(vendor.at(State.ABANDONED, 89))
    assert await paid(followed, KEEPER, last) == pytest.approx(before[KEEPER], abs=DRIFT)
    await followed.sees(lambda match: match.state == "settled")
    assert followed.seen.events == told


@pytest.mark.parametrize("sees_the_shoot_out", [True, False])
async def test_penalties_with_no_extra_time_pay_ninety_minutes(
    followed, vendor, sees_the_shoot_out
):
    await followed.plays_to(State.SECOND_HALF, 90)
    before = await prices(followed)
    if sees_the_shoot_out:
        await shows(followed, vendor.at(State.SHOOT_OUT, 90))
    price = await paid(followed, KEEPER, vendor.straight_to_penalties(State.AFTER_PENALTIES))
    assert price == pytest.approx(before[KEEPER], abs=DRIFT)
    await followed.sees(lambda match: match.state == "settled")
    assert followed.seen.minute == 90


async def test_a_match_that_is_stopped_and_then_given_as_finished_pays_what_was_played(
    followed, vendor
):
    await followed.plays_to(State.SECOND_HALF, 80)
    before = await prices(followed)
    fan = await followed.game.fan()
    await fan.open(followed.player(KEEPER).instrument_id)
    await shows(followed, stopped := vendor.at(State.SUSPENDED, 80))
    figures = "players" if vendor.source == "api_football" else "lineups"
    vendor.show(State.FULL_TIME, 90, **{part: stopped[part] for part in ("events", figures)})
    await followed.game.settled(followed.seen.id)
    assert (await fan.closed())[0]["closePrice"] == pytest.approx(before[KEEPER], abs=DRIFT)


@pytest.mark.parametrize("vendor", [api_football], indirect=True)
@pytest.mark.parametrize("status", [{"short": "Canc"}, {"short": "awd", "elapsed": 90}])
async def test_a_match_that_was_never_played_is_cancelled(followed, vendor, status):
    fixture = vendor.at(State.NOT_STARTED, 0)
    fixture["fixture"]["status"] = status
    vendor.fixture = fixture
    await followed.sees(lambda match: match.state == "cancelled")
    assert set((await prices(followed)).values()) == {100}


def replayed(vendor, tmp_path, *fixtures):
    reply = {"data": fixtures} if vendor.source == "sportmonks" else api_football.envelope(fixtures)
    return read_recording(saved(tmp_path, reply))


def test_a_recording_has_extra_time_only_if_the_players_minutes_do(vendor, tmp_path):
    true = replayed(vendor, tmp_path, vendor.at(State.FULL_TIME, 90))
    rewritten = replayed(vendor, tmp_path, vendor.straight_to_penalties(State.AFTER_PENALTIES))
    assert (rewritten.periods, rewritten.moments) == (true.periods, true.moments)
    assert replayed(vendor, tmp_path, vendor.final).minutes >= 120


def test_a_recording_with_everything_twice_is_the_same_match(vendor, tmp_path):
    fixture = vendor.at(State.FULL_TIME, 90)
    twice = replayed(vendor, tmp_path, vendor.repeat_everything(fixture), *vendor.others)
    assert final(twice) == final(replayed(vendor, tmp_path, fixture))
