from msgspec.structs import replace

from ftl_actors.lua import league, orders


async def test_an_order_is_known_to_be_committed_after_the_journal_has_dropped_it(game):
    fan, player, redis = await game.fan(), await game.player(), game.redis
    await fan.open(player)
    order = orders.Open(instrument_id=player, direction="long", lots=100)
    receipt = (await orders.execute(redis, fan.id, "early", order)).receipt
    await fan.open(player)
    await game.committed()
    await redis.command("XTRIM", redis.key("journal"), "MINID", receipt.entry + 1)

    assert await league.fate(redis, receipt) == "committed"
    assert await league.fate(redis, replace(receipt, token="another history's")) == "lost"
    await redis.command("DEL", redis.key("tokens"))
    assert await league.fate(redis, receipt) == "pending"
