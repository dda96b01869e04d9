"""Orders keep their turn, whatever shares their round trip."""

import pytest

from ftl_actors.lua import orders
from ftl_actors.lua.script import Script
from ftl_actors.store.pipeline import CommandFailed


def send_open(game, fan, player, lots):
    opening = orders.Open(instrument_id=player, direction="long", lots=lots)
    return orders.send(game.redis, fan.id, str(lots), opening)


async def test_orders_keep_their_turn_when_one_in_their_call_fails(game):
    (fan, damaged), player = await game.fans(2), await game.player()
    key = game.redis.key(f"account:{damaged.id}")
    await game.redis.command("HSET", key, player, "nonsense")
    ping = Script("ping", dict)

    calls = [send_open(game, fan, player, 1)]
    failing = send_open(game, damaged, player, 1)
    for lots in (2, 3, 4):
        pinged = ping.send(game.redis)
        calls.append(send_open(game, fan, player, lots))

    results = [await orders.Open.script.receive(call) for call in calls]
    with pytest.raises(CommandFailed):
        await failing.result()
    assert (await ping.receive(pinged)).value["ready"]
    await game.redis.command("HDEL", key, player)
    await game.commits.require(results[-1].receipt)
    assert not any(result.replayed for result in results)
    assert [entry["lotSize"] for entry in (await fan.ledger())[1:]] == [0.01, 0.02, 0.03, 0.04]
