import pytest

from ftl_actors.instrument import actors
from ftl_actors.instrument.full_time import FullTime, blow_whistle
from ftl_actors.lua import matches
from ftl_actors.process import metrics
from ftl_actors.refusals import Refusal
from tests.support.fan import outcomes
from tests.support.waiting import until


async def test_the_live_base_is_the_base_price_times_the_form(game):
    player = await game.player(100)
    match_id = await game.match(player)
    await matches.start(game.redis, match_id)
    await game.form(player, match_id, 1.25, "event")
    moved = await game.price(player, 250)
    assert (moved.price, moved.base_price) == (250, 200)
    await game.form(player, match_id, 1.5)

    sql = "SELECT true FROM instruments WHERE live_base = 3000000"
    await until(lambda: game.postgres.fetchval(sql))
    sql = "SELECT true FROM price_ticks WHERE price = 3000000 AND source = 'synthetic'"
    await until(lambda: game.postgres.fetchval(sql))

    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    with pytest.raises(Refusal, match="not in that match"):
        await game.form(player, match_id, 2)
    assert (await game.view(player)).base_price == 300


async def test_a_payout_that_crashes_is_started_again(game, monkeypatch):
    fan, player = await game.fan(), await game.player()
    await fan.open(player)
    settle, calls = FullTime.settle, []

    async def crash_once(self, match_id):
        calls.append(match_id)
        if len(calls) == 1:
            raise RuntimeError("a bug")
        await settle(self, match_id)

    monkeypatch.setattr(FullTime, "settle", crash_once)
    restarts = metrics.ACTOR_RESTARTS.labels("full time")
    before = restarts._value.get()
    await game.full_time(player)
    assert restarts._value.get() == before + 1
    assert [held["closedBy"] for held in await fan.closed()] == ["auto_exit_ft"]


@pytest.mark.parametrize("bad_trigger", ["nonsense", "1:loss:nobody"])
async def test_an_actor_that_keeps_crashing_halts_its_own_instrument_alone(
    game, monkeypatch, bad_trigger
):
    monkeypatch.setattr(actors, "RETRY_SECONDS", 0.2)
    fan, unlucky, sibling = await game.fan(), await game.player(), await game.player()
    for player in (unlucky, sibling):
        await fan.open(player, stopLoss=98)
    redis, postgres = game.redis, game.postgres
    lease = await postgres.fetchval("SELECT lease FROM league_state")
    await redis.command("ZADD", redis.key(f"stops:below:{unlucky}"), 980_000, bad_trigger)

    await game.gap(unlucky, 95)
    await game.gap(sibling, 96)
    await game.price(sibling, 100)
    assert [(held["instrumentId"], held["closePrice"]) for held in await fan.closed()] == [
        (sibling, 96)
    ]
    orders = await outcomes([lambda: fan.open(unlucky), lambda: fan.open(sibling)])
    assert ((await game.view(unlucky)).state, *orders[:1]) == ("halted", "halted")
    assert orders[1]["durable"]
    assert await postgres.fetchval("SELECT id FROM instruments WHERE fault IS NOT NULL") == unlucky

    await redis.command("ZREM", redis.key(f"due:{unlucky}"), bad_trigger)
    await until(lambda: postgres.fetchval("SELECT count(fault) = 0 FROM instruments"))
    assert [held["closePrice"] for held in await fan.closed()] == [96, 95]
    assert await postgres.fetchval("SELECT lease FROM league_state") == lease
