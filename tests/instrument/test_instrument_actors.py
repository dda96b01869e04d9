import pytest
import trio

from ftl_actors.instrument.actors import Instruments
from ftl_actors.instrument.full_time import FullTime, blow_whistle
from ftl_actors.lua import matches
from ftl_actors.process import metrics
from ftl_actors.refusals import Refusal
from tests.game_fixtures import open_pitch, until


@pytest.fixture
async def playing(redis_url, database_url, league, monkeypatch):
    """A pitch, and its worker's instrument actors."""
    send, receive = trio.open_memory_channel(1)

    run = Instruments.run

    async def hand_over_and_run(actors):
        await send.send(actors)
        await run(actors)

    monkeypatch.setattr(Instruments, "run", hand_over_and_run)
    async with open_pitch(redis_url, database_url, league) as pitch:
        await pitch.set(feed_stale_seconds=600)
        yield pitch, await receive.receive()
        assert await pitch.audit() == []


async def test_the_live_base_is_the_base_price_times_the_form(playing):
    pitch, actors = playing
    player = await pitch.player(100)
    match_id = await pitch.match(player)
    await matches.start(pitch.game.redis, match_id)
    await actors.move(player, match_id, 1.25, event=True)
    moved = await pitch.price(player, 250)
    assert (moved.price, moved.base_price) == (250, 200)
    await actors.move(player, match_id, 1.5, event=False)

    sql = "SELECT true FROM instruments WHERE live_base = 3000000"
    await until(lambda: pitch.game.postgres.fetchval(sql))
    sql = "SELECT true FROM price_ticks WHERE price = 3000000 AND source = 'synthetic'"
    await until(lambda: pitch.game.postgres.fetchval(sql))

    await blow_whistle(pitch.game.redis, match_id)
    await pitch.settled(match_id)
    with pytest.raises(Refusal, match="not in that match"):
        await actors.move(player, match_id, 2, event=False)
    assert (await pitch.view(player)).base_price == 300


async def test_a_crashed_actor_is_restarted_and_its_siblings_carry_on(playing, monkeypatch):
    pitch, _ = playing
    fan, unlucky, sibling = await pitch.fan(), await pitch.player(), await pitch.player()
    await fan.open(unlucky)
    settle, calls, sibling_done = FullTime.settle, [], trio.Event()

    async def crash_once(self, instrument_id, match_id):
        calls.append(instrument_id)
        if calls.count(unlucky) == 1 and instrument_id == unlucky:
            raise RuntimeError("a bug")
        if instrument_id == unlucky:
            await sibling_done.wait()
        await settle(self, instrument_id, match_id)
        sibling_done.set()

    monkeypatch.setattr(FullTime, "settle", crash_once)
    restarts = metrics.ACTOR_RESTARTS.labels("instrument")
    before = restarts._value.get()
    await pitch.full_time(unlucky, sibling)
    assert (calls.count(unlucky), calls.count(sibling)) == (2, 1)
    assert restarts._value.get() == before + 1
    assert [held["closedBy"] for held in await fan.closed()] == ["auto_exit_ft"]
