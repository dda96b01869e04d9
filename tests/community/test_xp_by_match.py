"""XP comes from bets that were held through play, up to a cap a match, and a void takes it back."""

import msgspec
import pytest

from ftl_actors.audit.derived import check_derived
from ftl_actors.audit.rebuild import rebuild
from ftl_actors.community import achievements, counters, projection
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.instrument.prices import wait_swept
from ftl_actors.lua import league
from ftl_actors.records import LateNews
from tests.support.game import open_game
from tests.support.scripts import rewrite

pytestmark = pytest.mark.game(audited=False)

FIRST_TRADE_XP = 10 + 25

# For each bet that ended in the match $1, an entry that takes its result back.
VOID = """
    WITH flush AS (UPDATE league_state SET entry = entry + 1 RETURNING entry)
    INSERT INTO ledger (user_id, seq, type, amount, balance, at, instrument_id, match_id, ref,
                        direction, price, lots, profit, result, staked, number, event, batch)
    SELECT user_id,
           (SELECT max(seq) FROM ledger WHERE user_id = exit.user_id)
               + row_number() OVER (PARTITION BY user_id ORDER BY seq),
           'late_news', 0, balance, (SELECT max(at) + 1 FROM ledger), instrument_id, match_id,
           CASE type WHEN 'position_closed' THEN ref END, direction, 0, 0, -result, 0, staked,
           entry, '{"happened_at": 0, "action": "void", "count": 1, "minute": 0}', entry
    FROM ledger exit, flush WHERE match_id = $1 AND won IS NOT NULL"""


@pytest.fixture
async def game(game):
    """Its cursor moves only when the test says."""
    yield game
    assert await check_derived(game.postgres) == []


async def count(fan):
    return await counters.read(fan.game.postgres, fan.id)


async def win(game, fan, player, times):
    await game.price(player, 100)
    opened = [await fan.open(player) for _ in range(times)]
    await game.price(player, 102)
    for one in opened:
        await fan.close(one)


async def end(game, match_id):
    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    await game.committed()


@pytest.mark.parametrize("is_match_on", [False, True])
async def test_wins_from_the_price_grace_earn_nothing(game, is_match_on):
    fan, player = await game.fan(), await game.player(100)
    if is_match_on:
        await game.match(player, live=True)
    for _ in range(25):
        opened = await fan.open(player, lots=20, clientPrice=99.99, takeProfit=100.0001)
        assert (await fan.close(opened))["realizedPnl"] == 1
    assert (await fan.xp(), await fan.earned()) == (FIRST_TRADE_XP, {"first_trade"})


async def test_a_price_that_moves_with_no_match_on_earns_nothing(game):
    fan, player = await game.fan(), await game.player(100)
    await win(game, fan, player, 3)
    assert await fan.xp() == FIRST_TRADE_XP


@pytest.mark.parametrize(("least_ms", "bets"), [(60_000_000, 0), (0, 2)])
async def test_a_small_move_counts_once_the_bet_has_been_held_a_while(
    monkeypatch, redis_url, database_url, league, least_ms, bets
):
    rewrite(monkeypatch, ("SUDDEN_PARTS = 60000,", f"SUDDEN_PARTS = {least_ms},"))
    async with open_game(redis_url, database_url, league, with_community=True) as game:
        fan, player = await game.fan(), await game.player(100)
        await game.match(player, live=True)
        opened = await fan.open(player)
        await fan.trade(player, "BUY", 1)
        await game.price(player, 100.1)
        await fan.close(opened)
        await fan.trade(player, "SELL", 1)
        await fan.close(await fan.open(player))
        assert (await count(fan))["full_trades"] == bets


async def test_each_match_has_its_own_cap(game):
    fan, player = await game.fan(), await game.player(100)
    for most in (10, 20):
        match_id = await game.match(player, live=True)
        for _ in range(2):
            await win(game, fan, player, 7)
            await game.derived()
        await end(game, match_id)
        done = await count(fan)
        assert (done["full_trades"], done["wins"]) == (most, most)


async def test_a_correction_takes_back_only_a_win_that_was_counted(game):
    fan, player = await game.fan(), await game.player(100)
    match_id = await game.match(player, live=True)
    await win(game, fan, player, 2)
    assert (await fan.close(await fan.open(player, clientPrice=101.7)))["realizedPnl"] == 1.5
    scalp = await fan.open(player, lots=10)
    await game.price(player, 102.1)
    await game.price(player, 102.1)
    happened_at = (await league.ping(game.redis)).now
    assert (await fan.close(scalp))["realizedPnl"] == 5
    told = await game.form(player, match_id, 0.9, "event", LateNews(happened_at, "goal", -1, 7))
    await wait_swept(game.redis, told.value)
    await game.committed()
    assert [one["amount"] < -5 for one in await fan.ledger() if one["type"] == "late_news"] == [
        True
    ]
    assert (await count(fan))["wins"] == 2


@pytest.mark.parametrize("is_derived_first", [False, True])
async def test_a_void_match_earns_nothing_and_leaves_the_others_alone(game, is_derived_first):
    (regular, newcomer), player = await game.fans(2), await game.player(100)
    postgres = game.postgres

    async def standing():
        return [
            (
                await fan.xp(),
                msgspec.to_builtins(await achievements.read(postgres, fan.id), enc_hook=str),
            )
            for fan in (regular, newcomer)
        ]

    async def told():
        rows = await postgres.fetch(
            """SELECT user_id, achievement_id FROM achievements
               UNION ALL SELECT user_id, achievement_id FROM notifications
               UNION ALL SELECT user_id, achievement_id FROM activity"""
        )
        return sorted(tuple(row) for row in rows if row[1])

    first = await game.match(player, live=True)
    await win(game, regular, player, 2)
    await end(game, first)
    await game.derived()
    before, told_before = await standing(), await told()

    second = await game.match(player, live=True)
    for fan in (regular, newcomer):
        await win(game, fan, player, 12)
        await fan.open(player, stopLoss=101)
        await fan.open(player, "short", takeProfit=95)
        await fan.trade(player, "BUY", 1)
        await game.price(player, 90)
    await game.price(player, 80)
    await end(game, second)
    if is_derived_first:
        await game.derived()
    assert len(await newcomer.earned()) == 9

    await postgres.execute(VOID, second)
    assert await standing() == before
    while await projection.lag_seconds(postgres) is not None:
        await projection.advance(postgres)
    assert (await standing(), await told()) == (before, told_before)
    assert await check_derived(postgres) == []
    await rebuild(postgres)
    assert (await standing(), await told()) == (before, told_before)
