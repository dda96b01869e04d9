import struct

import pytest
import trio

from tests.support.game import open_game

POSTGRES_DAMAGE = [
    ("UPDATE wallets SET balance = balance + 1", "the balance is 9900.01, but its ledger sums to"),
    ("UPDATE wallets SET realized = 5", "ranking figures"),
    ("UPDATE ledger SET amount = amount + 1 WHERE seq = 3", "house account trading"),
    ("UPDATE ledger SET balance = 1 WHERE seq = 2", "ledger entry 2"),
    ("DELETE FROM ledger WHERE seq = 2", "its ledger has 2 entries"),
    ("DELETE FROM cfd_positions", "open only in Redis"),
    ("UPDATE cfd_positions SET lots = 5", "differ from the ledger"),
    ("UPDATE cfd_positions SET open_price = 5", "open_price is 1000000 in Redis, but 5"),
    ("UPDATE trades SET total = 1", "differs from the ledger"),
    ("UPDATE positions SET shares = 2", "its trades leave 1"),
    ("UPDATE instruments SET net_lots = 0", "not the sum of those held"),
    (
        "UPDATE instruments SET payout = json_build_object("
        "'match_id', 'm', 'number', 0, 'price', 1, 'live_base', 1, 'k_mod', 0)",
        "a full time that is not under way",
    ),
]
#: The place of a number in the packed wallet, and what it is changed to.
WALLET_DAMAGE = [
    ((0, 990_001), "balance is 9900.01 in Redis, but 9900.0 in"),
    ((0, 12.345), "nonsense"),
    ((2, 2), "seq is 2 in Redis"),
]
REDIS_DAMAGE = [
    (("SET", "account:{fan}", "12.345"), "nonsense"),
    (("DEL", "account:{fan}"), "Redis does not have it"),
    (("SET", "account:ghost", 1), "wallet ghost: Postgres does not have it"),
    (("HINCRBY", "state", "house", 1), "house account trading"),
]


@pytest.fixture
async def stopped(redis_url, database_url, league):
    """A game that has been played and stopped, so that no worker mends the damage."""
    async with open_game(redis_url, database_url, league) as game:
        fan, player = await game.fan(), await game.player(100)
        await fan.open(player)
        await fan.trade(player, "BUY", 1)
    async with open_game(redis_url, database_url, league, worker=False) as game:
        assert await game.audit() == []
        yield game, fan.id


@pytest.mark.parametrize(("sql", "named"), POSTGRES_DAMAGE)
async def test_damage_in_postgres_is_named(stopped, sql, named):
    game, _ = stopped
    await game.postgres.execute(sql)
    assert named in "\n".join(await game.audit())


@pytest.mark.parametrize(("command", "named"), REDIS_DAMAGE)
async def test_damage_in_redis_is_named(stopped, command, named):
    game, fan = stopped
    name, key, *rest = command
    await game.redis.command(name, game.redis.key(key.format(fan=fan)), *rest)
    assert named in "\n".join(await game.audit())


@pytest.mark.parametrize(("change", "named"), WALLET_DAMAGE)
async def test_a_changed_wallet_in_redis_is_named(stopped, change, named):
    game, fan = stopped
    redis, key = game.redis, game.redis.key(f"account:{fan}")
    wallet, (place, number) = bytearray(await redis.command("HGET", key, "wallet")), change
    struct.pack_into("<d", wallet, 8 * place, number)
    await redis.command("HSET", key, "wallet", bytes(wallet))
    assert named in "\n".join(await game.audit())


async def test_a_book_that_redis_has_lost_is_named(stopped):
    game, fan = stopped
    redis, key = game.redis, game.redis.key(f"account:{fan}")
    await redis.command("HDEL", key, *set(await redis.command("HKEYS", key)) - {b"wallet"})
    assert "open only in Postgres" in "\n".join(await game.audit())


async def test_an_audit_under_load_finds_nothing_wrong(game):
    fans, player = await game.fans(20), await game.player(100, k_mod=None)

    async def churn(fan):
        while True:
            await fan.close(await fan.open(player, clientPrice=100.01))

    async with trio.open_nursery() as nursery:
        for fan in fans:
            nursery.start_soon(churn, fan)
        assert [await game.audit() for _ in range(5)] == [[]] * 5
        nursery.cancel_scope.cancel()
