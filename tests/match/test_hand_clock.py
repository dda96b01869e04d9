"""A hand-run clock that is forgotten, set, or left running through an outage."""

import time
import uuid

import pytest
import trio
from msgspec.structs import replace

from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.lua import matches
from ftl_actors.match import endings, hand_events, manual, views
from ftl_actors.match.edits import Asker
from ftl_actors.match.progress import progress_of, with_progress
from ftl_actors.refusals import Refusal
from tests.game_fixtures import until


class Run:
    def __init__(self, pitch, player, match_id):
        self.pitch, self.player, self.id = pitch, player, match_id
        self.call = pitch.game.stores, pitch.game.commits

    async def start(self):
        return await manual.start(*self.call, self.pitch.game.config, self.id)

    async def set(self, **fields):
        asker = Asker("admin", self.pitch.game.config.terms)
        return await manual.set_clock(*self.call, self.id, asker, manual.NewClock(**fields))

    async def enter(self, action, **fields):
        event = hand_events.NewEvent(self.player, action, uuid.uuid4().hex, **fields)
        asker = Asker("admin", self.pitch.game.config.terms)
        return await hand_events.add_event(*self.call, self.id, asker, event)

    async def view_once(self, condition):
        view = await views.view_match(*self.call, self.id)
        return condition(view) and view

    async def price(self):
        return (await self.pitch.view(self.player)).price

    async def halted(self):
        async def is_halted():
            view = await views.view_match(*self.call, self.id)
            state = (await self.pitch.view(self.player)).state
            return (view.phase, state) == ("suspended", "halted") and view

        return await until(is_halted)

    async def runs_since(self, seconds_ago):
        """As if the clock had been started then, and nothing had been saved since."""

        async def is_saved():
            match = await matches.read(self.pitch.game.redis, self.id)
            progress = progress_of(match)
            clock = replace(progress.clock, running_since=time.time() - seconds_ago)
            try:
                return await matches.save(
                    self.pitch.game.redis, with_progress(match, replace(progress, clock=clock))
                )
            except Refusal:
                return False

        await until(is_saved)


@pytest.fixture
async def run(pitch):
    game, player = pitch.game, await pitch.player()
    new = manual.NewMatch("Harbour", "Hill", [player])
    run = Run(pitch, player, (await manual.create(game.stores, game.commits, game.config, new)).id)
    run.holder = await pitch.fan()
    await run.holder.open(player, lots=10)
    await trio.sleep(0.01)
    await run.start()
    await manual.pause(*run.call, run.id)
    return run


async def test_a_forgotten_clock_stops_at_its_limit_and_goes_on_when_asked(pitch, run):
    assert (await views.view_match(*run.call, run.id)).stops_at == 110
    await run.set(minute=89, stops_at=90)
    await run.runs_since(90)
    assert (await run.halted()).minute == 90
    fan = await pitch.fan()
    with pytest.raises(Refusal, match="halted until the feed or the clock resumes"):
        await fan.open(run.player)
    assert (await run.start()).stops_at == 110
    await until(lambda: is_open(pitch, run.player))


async def is_open(pitch, player):
    return (await pitch.view(player)).state == "open"


async def test_a_day_away_moves_no_price(pitch, run):
    await run.set(minute=30)
    fan, price = await pitch.fan(), await run.price()
    await fan.open(run.player, lots=190)
    await run.runs_since(86_400)
    assert ((await run.halted()).minute, await run.price()) == (30, price)
    await endings.finish(*run.call, run.id)
    await pitch.settled(run.id)
    assert (await fan.portfolio())["balance"] == 10_000


async def test_nobody_gains_by_selling_just_before_the_clock_is_set_forward(pitch, run):
    fan = await pitch.fan()
    await fan.open(run.player, "short", lots=10)
    await trio.sleep(0.01)
    assert (await run.set(minute=45)).minute == 45
    drift = 50 * (100 - await run.price())
    assert drift > 200
    # The last slice may, very rarely, be dated after his fill.
    assert -1 < (await fan.portfolio())["equity"] - 10_000 < drift / 5


async def test_minutes_that_were_never_played_are_given_back_after_full_time(pitch, run):
    await run.enter("key_pass")
    await run.set(minute=90)
    at_90 = await run.price()
    await run.start()
    await run.runs_since(150)
    await manual.pause(*run.call, run.id)
    await endings.finish(*run.call, run.id)
    await pitch.settled(run.id)
    assert await run.price() < at_90 - 0.2
    view = await run.set(minute=90)
    assert (view.minute, view.players[0].minutes) == (90, 90)
    assert await run.price() == pytest.approx(at_90, abs=0.0002)
    gain = (await run.holder.portfolio())["balance"] - 10_000
    assert gain == pytest.approx(50 * (at_90 - 100), abs=0.05)


@pytest.mark.parametrize("has_tackles", [False, True])
async def test_a_match_in_which_nobody_counts_tackles_stops_expecting_them(pitch, run, has_tackles):
    await run.set(minute=30)
    await run.enter("tackle_won" if has_tackles else "yellow_card")
    fan, sunk = await pitch.fan(), await run.price()
    await fan.open(run.player, lots=10)
    await trio.sleep(0.01)
    await run.start()
    await run.enter("key_pass" if has_tackles else "assist")
    view = await until(lambda: run.view_once(lambda it: has_tackles or it.actions))
    assert view.actions == (None if has_tackles else TOLD_BY_EVENTS)
    if not has_tackles:
        await run.enter("assist", count=-1)
        assert await run.price() > sunk + 2
        assert (await fan.portfolio())["equity"] - 10_000 < 50 * (await run.price() - sunk) / 2
        assert (await run.enter("tackle_won")).events[-1].points == 0
