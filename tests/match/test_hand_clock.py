"""A hand-run clock that is forgotten, set, or left running through an outage."""

import time

import pytest
import trio
from msgspec.structs import replace

from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.lua import matches
from ftl_actors.match import manual
from ftl_actors.match.progress import progress_of, with_progress
from ftl_actors.refusals import Refusal
from tests.support.line_ups import STRIKER
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_matches=True)


@pytest.fixture
async def match(game):
    match = await game.hand_run(STRIKER, begins=False)
    match.holder = await game.fan()
    await match.holder.open(match.striker, lots=10)
    await trio.sleep(0.01)
    await match.begin()
    return match


async def set_clock(match, **fields):
    return await match.call(manual.set_clock, match.asker, manual.NewClock(**fields))


async def halted(match):
    view = await match.sees(lambda view: view.phase == "suspended")
    await match.instrument("striker", "halted")
    return view


async def runs_since(match, seconds_ago):
    """As if the clock had been started then, and nothing had been saved since."""

    async def is_saved():
        stored = await matches.read(match.game.redis, match.id)
        progress = progress_of(stored)
        clock = replace(progress.clock, running_since=time.time() - seconds_ago)
        try:
            return await matches.save(
                match.game.redis, with_progress(stored, replace(progress, clock=clock))
            )
        except Refusal:
            return False

    await until(is_saved)


async def test_a_forgotten_clock_stops_at_its_limit_and_goes_on_when_asked(game, match):
    assert (await match.view()).stops_at == 110
    await set_clock(match, minute=89, stops_at=90)
    await runs_since(match, 90)
    assert (await halted(match)).minute == 90
    fan = await game.fan()
    with pytest.raises(Refusal, match="halted until the feed or the clock resumes"):
        await fan.open(match.striker)
    assert (await match.start()).stops_at == 110
    await match.instrument("striker", "open")


async def test_a_day_away_moves_no_price(game, match):
    await set_clock(match, minute=30)
    fan, price = await game.fan(), await match.price(match.striker)
    await fan.open(match.striker, lots=190)
    await runs_since(match, 86_400)
    assert ((await halted(match)).minute, await match.price(match.striker)) == (30, price)
    await match.finish()
    await game.settled(match.id)
    assert (await fan.portfolio())["balance"] == 10_000


async def test_nobody_gains_by_selling_just_before_the_clock_is_set_forward(game, match):
    fan = await game.fan()
    await fan.open(match.striker, "short", lots=10)
    await trio.sleep(0.01)
    assert (await set_clock(match, minute=45)).minute == 45
    drift = 50 * (100 - await match.price(match.striker))
    assert drift > 200
    # The last slice may, very rarely, be dated after his fill.
    assert -1 < (await fan.portfolio())["equity"] - 10_000 < drift / 5


@pytest.mark.parametrize("direction", ["long", "short"])
async def test_a_mistyped_minute_that_is_put_right_costs_nobody(game, match, direction):
    fan = await game.fan()
    await fan.open(match.striker, direction, lots=10)
    await trio.sleep(0.01)
    for minute in (4, 45, 4):
        await set_clock(match, minute=minute)
    # The last slice of each may, very rarely, be dated after his fill.
    assert (await fan.portfolio())["equity"] == pytest.approx(10_000, abs=15)


async def test_minutes_that_were_never_played_are_given_back_after_full_time(game, match):
    await match.enter(match.striker, "key_pass")
    await set_clock(match, minute=90)
    at_90 = await match.price(match.striker)
    await match.start()
    await runs_since(match, 150)
    await match.call(manual.pause)
    await match.finish()
    await game.settled(match.id)
    assert await match.price(match.striker) < at_90 - 0.2
    view = await set_clock(match, minute=90)
    assert (view.minute, view.players[0].minutes) == (90, 90)
    assert await match.price(match.striker) == pytest.approx(at_90, abs=0.0002)
    gain = (await match.holder.portfolio())["balance"] - 10_000
    assert gain == pytest.approx(50 * (at_90 - 100), abs=0.05)


@pytest.mark.parametrize("has_tackles", [False, True])
async def test_a_match_in_which_nobody_counts_tackles_stops_expecting_them(
    game, match, has_tackles
):
    await set_clock(match, minute=30)
    await match.enter(match.striker, "tackle_won" if has_tackles else "yellow_card")
    fan, sunk = await game.fan(), await match.price(match.striker)
    await fan.open(match.striker, lots=10)
    # Most of the time since kick-off then follows his fill, though none of the play does.
    await trio.sleep(0.5)
    await match.start()
    await match.enter(match.striker, "key_pass" if has_tackles else "assist")
    view = await match.sees(lambda it: has_tackles or it.actions)
    assert view.actions == (None if has_tackles else TOLD_BY_EVENTS)
    if not has_tackles:
        await match.enter(match.striker, "assist", count=-1)
        assert await match.price(match.striker) > sunk + 2
        assert (await fan.portfolio())["equity"] - 10_000 < 50 * (
            await match.price(match.striker) - sunk
        ) / 2
        assert (await match.enter(match.striker, "tackle_won")).events[-1].points == 0
