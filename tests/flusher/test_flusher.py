import operator
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import msgspec
import pytest

from ftl_actors.flusher import writer
from ftl_actors.flusher.batch import Diverged, JournalBatch
from ftl_actors.flusher.upkeep import keep_up
from ftl_actors.lua import accounts, matches
from ftl_actors.records import JournalEntry, Receipt, Rows
from ftl_actors.store import stored
from ftl_actors.store.tables import TABLES
from tests.support.fan import outcomes
from tests.support.game import open_game
from tests.support.waiting import until

START = Receipt(epoch=1, entry=7, token="g")


def entry(number, previous, token):
    return JournalEntry(number, number, token, previous, 0, Rows())


def test_a_batch_ends_at_its_last_entry():
    batch = JournalBatch.chain(START, [entry(8, "g", "h"), entry(9, "h", "i")])
    assert batch.end == Receipt(1, 9, "i")
    assert batch.tokens == {8: "h", 9: "i"}


@pytest.mark.parametrize(
    "entries",
    [[entry(8, "lost", "h")], [entry(9, "g", "h")], [entry(8, "g", "h"), entry(9, "g", "i")]],
)
def test_a_broken_chain_is_never_flushed(entries):
    with pytest.raises(Diverged):
        JournalBatch.chain(START, entries)


async def test_dirty_rows_that_a_crash_left_are_flushed(redis_url, database_url, league):
    async with open_game(redis_url, database_url, league) as game:
        fan, player = await game.fan(), await game.player(100)
        await fan.open(player, trailingStop=5)
        match_id = await game.match(player)
        await matches.start(game.redis, match_id)

    async with open_game(redis_url, database_url, league, worker=False) as game:
        redis = game.redis
        await game.form(player, match_id, 1.2)
        await game.sweep(player)
        await accounts.leave(redis, fan.id)

    async with open_game(redis_url, database_url, league) as game:
        row = await game.postgres.fetchrow(
            "SELECT live_base, best_price, last_seen > 0 FROM instruments, cfd_positions, wallets"
        )
        assert tuple(row) == (1_200_000, 1_200_000, True)

        async def is_clean():
            return not await game.redis.command("KEYS", redis.key("dirty:*"))

        await until(is_clean)


async def test_every_table_has_its_rows_fields_in_order(game):
    for table in TABLES.values():
        columns = await game.postgres.fetch(
            "SELECT attname FROM pg_attribute WHERE attrelid = $1::text::regclass AND attnum > 0"
            " AND NOT attisdropped ORDER BY attnum",
            table.name,
        )
        assert tuple(row[0] for row in columns) == table.columns


async def test_a_reload_brings_back_everything(game):
    await game.set(price_grace=3)
    fan, player = await game.fan(), await game.player(100, k_mod=0.001)
    order = {"type": "limit", "direction": "long", "triggerPrice": 90, "lotSize": 1}
    calls = [
        lambda: fan.open(player, lots=150, takeProfit=120, clientRequestId="open"),
        lambda: fan.trade(player, "BUY", 3, clientRequestId="buy"),
        lambda: fan.send("place", instrumentId=player, clientRequestId="place", **order),
    ]
    replies = await outcomes(calls)
    before = await fan.portfolio(), await game.view(player)

    await game.lose_redis()

    assert (await fan.portfolio(), await game.view(player)) == before
    assert await outcomes(calls) == [{**reply, "replayed": True} for reply in replies]
    assert game.config.settings.price_grace == 3
    await game.price(player, 89)
    assert [held["closedBy"] for held in await fan.closed()] == ["washout"]
    assert (await fan.orders())[0]["status"] != "waiting"


async def test_a_batch_is_one_statement_which_writes_nothing_unless_it_follows_on(
    redis_url, database_url, league
):
    async with open_game(redis_url, database_url, league) as game:
        fan, player = await game.fan(), await game.player()
    async with open_game(redis_url, database_url, league, worker=False) as game:
        redis, postgres = game.redis, game.postgres
        start = await stored.last_commit(postgres)
        await game.gap(player, 90)
        await accounts.pay_referral(await game.fenced(), fan.id, "newcomer", 500)
        found = await redis.command("XRANGE", redis.key("journal"), start.entry + 1, "+")
        entries = [msgspec.msgpack.decode(fields[3], type=JournalEntry) for _, fields in found]
        batch = JournalBatch.chain(start, entries)
        batch.rows.admin_actions = [
            await postgres.fetchval(
                """INSERT INTO admin_log (at, action, detail, done) VALUES (0, 'price', '{}', false)
                   RETURNING id"""
            )
        ]
        lease = await postgres.fetchval("SELECT lease FROM league_state")
        tables = ("wallets", "ledger", "house_accounts", "instruments", "admin_log", "league_state")

        async def contents():
            return [await postgres.fetch(f"SELECT * FROM {table}") for table in tables]

        before, statements = await contents(), []

        async def fetchval(*statement):
            statements.append(statement)
            return await postgres.fetchval(*statement)

        only_fetches = SimpleNamespace(fetchval=fetchval)
        with pytest.raises(Diverged):
            await writer.write(only_fetches, lease - 1, batch)
        assert await contents() == before
        await writer.write(only_fetches, lease, batch)
        assert all(map(operator.ne, after := await contents(), before))
        with pytest.raises(Diverged):
            await writer.write(only_fetches, lease, batch)
        assert (await contents(), len(statements)) == (after, 3)


async def test_partitions_are_made_ahead_and_old_ticks_are_dropped(game):
    postgres, today = game.postgres, datetime.now(UTC).date()

    async def has(table, days_ahead):
        name = f"{table}_{today + timedelta(days_ahead):%Y%m%d}"
        return await postgres.fetchval("SELECT to_regclass($1) IS NOT NULL", name)

    async def upkeep_gives(day, table, days_ahead, exists=True):
        await keep_up(postgres, 30, today + timedelta(day))
        return await has(table, days_ahead) == exists

    await until(lambda: has("trades", 6))
    assert await has("price_ticks", 6)
    fan, player = await game.fan(), await game.player()
    await fan.trade(player, "BUY", 1)
    await postgres.execute("UPDATE trades SET at = at + 40 * 86400000::bigint")
    assert await postgres.fetchval("SELECT count(*) FROM trades_default") == 1

    await until(lambda: upkeep_gives(39, "price_ticks", 0, exists=False))
    assert await postgres.fetchval("SELECT count(*) FROM trades_default") == 0
    assert await postgres.fetchval("SELECT count(*) FROM trades") == 1
    assert await has("trades", 0)
