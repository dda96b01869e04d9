import time
from functools import partial

import pytest
import trio

from ftl_actors.community import baselines, groups, leaderboards, seasons
from ftl_actors.community.rankings import Scope
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import matches
from ftl_actors.lua import seasons as season_calls
from ftl_actors.lua.leaderboards import Window
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.trading import restart
from ftl_actors.worker import season_change
from tests.support.fan import outcomes
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_community=True)


async def next_season(game, name="Spring"):
    season = await seasons.begin_next(game.stores, game.replica, name)
    await until(lambda: has_started(game, season.id))
    return season


async def has_started(game, season_id):
    return (await seasons.get(game.postgres, season_id)).started_at


async def table(game, reader=None, **scope):
    window = Window(user_id=reader and reader.id)
    board = await leaderboards.read(game.stores, Scope(**scope), window)
    return [(row.name, round(row.score, 4), row.moved) for row in board.entries]


async def make(game, fan, profit):
    player = await game.player(100)
    opened = await fan.open(player, lots=20)
    await game.price(player, 100 + profit / 100)
    await fan.close(opened)


async def test_open_trades_close_at_their_quotes_and_wallets_start_again(game):
    ada, bo, cy, idle = [await game.fan(name) for name in ("Ada", "Bo", "Cy", "Idle")]
    player = await game.player(100, k_mod=0.01, k=0.05)
    group = await groups.create(game.postgres, ada.id, "Sofa")
    await ada.open(player, lots=40, stopLoss=90)
    await ada.open(player, "short", lots=3, trailingStop=30)
    await bo.open(player, lots=25, takeProfit=150)
    await bo.trade(player, "BUY", 20)
    await cy.trade(player, "BUY", 30)
    await cy.send(
        "place", instrumentId=player, type="limit", direction="long", lotSize=1, triggerPrice=50
    )
    await game.price(player, 110)
    shown = {}
    for name, fan in (("Ada", ada), ("Bo", bo), ("Cy", cy), ("Idle", idle)):
        held = await fan.portfolio()
        shown[name] = sum(one["unrealizedPnl"] for one in held["positions"] + held["holdings"])
    xp = await ada.xp()
    await game.set(starting_balance=5_000)

    assert (await next_season(game)).id == 2
    final = [(name, round(shown[name] / 100, 4), None) for name in ("Ada", "Bo", "Cy", "Idle")]
    assert await table(game, season_id=1) == final
    assert await table(game, season_id=1, traded=True) == final[:3]
    assert await table(game, ada, season_id=1, group_id=group.id) == final[:1]
    assert await table(game, season_id=2, traded=True) == []
    assert {score for _, score, _ in await table(game)} == {0}
    for fan in (ada, bo, cy, idle):
        held, last = await fan.portfolio(), (await fan.ledger())[-1]
        assert (held["balance"], held["positions"], held["holdings"]) == (5_000, [], [])
        assert (last["type"], last["balance"]) == ("season_start", 5_000)
    assert {one["closedBy"] for one in await ada.closed()} == {"season_end"}
    assert [one["status"] for one in await cy.orders()] == ["cancelled"]
    assert await ada.xp() >= xp > 0
    first, second = (await seasons.read(game.postgres)).seasons
    assert first.started_at <= first.ended_at <= second.started_at and second.ended_at is None

    # The new season's stops work, the old one's are gone, and the same name is a repeat.
    await bo.open(player, stopLoss=80)
    await game.price(player, 40)
    assert (await bo.closed())[-1]["closedBy"] == "stop_loss"
    assert (await next_season(game)).id == 2
    assert [name for name, *_ in await table(game, traded=True)] == ["Bo"]
    await next_season(game, "Summer")
    assert await table(game, season_id=1) == final


async def test_no_season_ends_while_a_match_is_on(game):
    match_id = await game.match(await game.player(), live=True)
    with pytest.raises(Refusal, match="A v B is on"):
        await next_season(game)
    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    await game.match(await game.player())
    assert (await next_season(game)).id == 2


async def test_a_change_of_season_survives_the_loss_of_redis_at_every_step(game, monkeypatch):
    fans, player = await game.fans(5), await game.player(100)
    await outcomes([partial(fan.open, player, lots=2, stopLoss=95) for fan in fans])
    await game.price(player, 110)
    match_id = await game.match(player)
    steps = trio.Semaphore(0)

    def one_step_at_a_time(call):
        async def step(*arguments):
            await steps.acquire()
            return await call(*arguments)

        return step

    monkeypatch.setattr(season_change, "OFFERED", 2)
    monkeypatch.setattr(season_change, "CHECK_SECONDS", 0.01)
    for name in ("settle", "start"):
        monkeypatch.setattr(season_calls, name, one_step_at_a_time(getattr(season_calls, name)))
    await game.commits.require((await season_calls.end(game.redis, "Spring", 1_000_000)).receipt)

    settled = partial(game.postgres.fetchval, "SELECT count(*) FROM season_standings")
    for goal in (2, 4, 5):
        await game.lose_redis()
        # Meanwhile no order is taken, no match starts, and no price sets off a stop.
        with pytest.raises(Refusal, match="A new season is starting"):
            await fans[0].open(player)
        with pytest.raises(Unavailable):
            await matches.start(game.redis, match_id)
        await game.price(player, 50 + goal)
        steps.release()

        async def reached(goal=goal):
            return await settled() == goal

        await until(reached)
        assert await game.audit() == []
    await game.lose_redis()
    steps.release()
    await until(lambda: has_started(game, 2))

    assert [score for _, score, _ in await table(game, season_id=1)] == [1] * 5
    for fan in fans:
        assert [one["type"] for one in await fan.ledger()][2:] == [
            "position_closed",
            "season_start",
        ]
    await fans[0].open(player)


async def test_the_audit_notices_a_wrong_final_table(game):
    await make(game, await game.fan(), 100)
    await next_season(game)
    await game.postgres.execute("UPDATE season_standings SET realized = realized + 1")
    (problem,) = await game.audit()
    assert "the table of season 1" in problem
    await game.postgres.execute("UPDATE season_standings SET realized = realized - 1")


async def test_the_week_and_the_movers_count_from_their_baselines(game, monkeypatch):
    monkeypatch.setattr(baselines, "_DUE", "SELECT $1::bigint WHERE $2 AND false")
    ada, bo, cy, _ = [await game.fan(name) for name in ("Ada", "Bo", "Cy", "Idle")]

    async def now():
        await trio.sleep(0.005)
        return int(time.time() * 1000)

    await make(game, ada, 500)
    await make(game, cy, 50)
    monday = await now()
    await make(game, ada, 200)
    await make(game, bo, 100)
    kick_off = await now()
    await make(game, bo, 700)
    await baselines.take(game.postgres, "week", monday)
    # Several at once, as when a paused worker wakes beside its successor.
    async with trio.open_nursery() as nursery:
        for _ in range(4):
            nursery.start_soon(baselines.take, game.postgres, "kick_off", kick_off)

    assert await table(game, traded=True) == [("Bo", 8, 1), ("Ada", 7, -1), ("Cy", 0.5, 0)]
    assert await table(game, period="week", traded=True) == [("Bo", 8, 1), ("Ada", 2, -1)]
    await game.postgres.execute("UPDATE users SET is_bot = true WHERE id = $1", bo.id)
    assert await table(game, period="week", traded=True, bots=False) == [("Ada", 2, 0)]
    await next_season(game)
    await make(game, cy, 100)
    assert await table(game, period="week", traded=True) == [("Cy", 1, None)]


async def test_the_worker_counts_moves_from_each_kick_off(game):
    ada, bo = await game.fan("Ada"), await game.fan("Bo")
    await make(game, ada, 200)
    await make(game, bo, 100)
    await game.match(await game.player(), live=True)
    await make(game, bo, 200)

    async def shows_the_move():
        return await table(game, traded=True) == [("Bo", 3, 1), ("Ada", 2, -1)]

    await until(shows_the_move)


@pytest.mark.parametrize("scope", [Scope(), Scope(traded=True)], ids=["redis", "postgres"])
async def test_nobody_is_on_two_pages_however_the_ranks_shift(game, scope):
    fans = {name: await game.fan(name) for name in "ABCDE"}
    for profit, fan in zip((500, 400, 300, 200, 100), fans.values(), strict=True):
        await make(game, fan, profit)

    async def page(after=0, around=False):
        window = Window(limit=2, after=after, user_id=fans["A"].id, around=around)
        board = await leaderboards.read_page(game.stores, scope, window)
        return "".join(row.name for row in board.entries)

    assert await page(0) == "AB"
    await make(game, fans["D"], 900)
    assert [await page(2), await page(2)] == ["C", "BC"]
    await make(game, fans["A"], -900)
    assert await page(4) == ""
    assert [await page(0), await page(2), await page(4)] == ["DB", "CE", "A"]
    assert [await page(around=True), await page(1), await page(3)] == ["EA", "BC", "EA"]


async def test_a_bust_fan_gets_back_in_once_a_day_and_the_loss_stays(game):
    fan = await game.fan("Ada")

    async def go_bust(lots):
        player = await game.player(100)
        await fan.open(player, lots=lots)
        with pytest.raises(Refusal, match="not bust"):
            await ask("too early")
        await game.price(player, 80)

    def ask(request_id):
        return restart.restart(game.stores, game.replica, fan.id, request_id)

    await go_bust(100)
    assert (await restart.offer(game.stores, game.config.settings, fan.id)).bust
    replies = await outcomes([partial(ask, name) for name in ("a", "a", "b")])
    assert sorted(getattr(reply, "balance", 0) for reply in replies) in (
        [0, 2500, 2500],
        [0, 0, 2500],
    )
    assert (await fan.portfolio())["balance"] == 2_500
    assert await table(game) == [("Ada", -100, None)]

    await go_bust(25)
    await game.lose_redis()
    with pytest.raises(Refusal, match="once a day") as refused:
        await ask("c")
    assert 0 < refused.value.figures["retryAfterMs"] <= restart.WAIT_MS
    await game.postgres.execute("UPDATE wallets SET restarted_at = restarted_at - 86400000")
    await game.lose_redis()
    assert (await ask("c")).balance == 2_500
    assert await table(game) == [("Ada", -125, None)]
