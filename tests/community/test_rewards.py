"""XP, achievements, notifications and the activity feed."""

from collections import Counter

import pytest
import trio

from ftl_actors.audit.derived import check_derived
from ftl_actors.audit.rebuild import rebuild
from ftl_actors.community import achievements, activity, levels, notifications
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import accounts
from tests.support.waiting import expecting, until

pytestmark = pytest.mark.game(with_community=True)


def test_each_level_takes_100_xp_more_than_the_last():
    level, begins = 1, 0
    for xp in range(20_000):
        if xp == begins + 100 * level:
            level, begins = level + 1, xp
        assert levels.level_at(xp) == levels.Level(
            xp=xp, level=level, level_xp=begins, next_level_xp=begins + 100 * level
        )


async def test_each_achievement_is_earned_by_its_own_action_and_told_once(game):
    fan, player = await game.fan(), await game.player(100)
    earned, matches = set(), [await game.match(player, live=True)]

    async def next_match():
        await blow_whistle(game.redis, matches[-1])
        await game.settled(matches[-1])
        matches.append(await game.match(player, live=True))

    async def newly():
        new = await fan.earned() - earned
        earned.update(new)
        return new

    async def win(times):
        await game.price(player, 100)
        opened = [await fan.open(player) for _ in range(times)]
        await game.price(player, 101)
        for one in opened:
            await fan.close(one)

    await fan.close(await fan.open(player))
    assert await newly() == {"first_trade"}
    await win(2)
    assert await newly() == {"first_win"}
    await win(1)
    assert await newly() == {"hat_trick"}
    await game.price(player, 102)
    short = await fan.open(player, "short")
    await game.price(player, 100)
    await fan.close(short)
    assert await newly() == {"short_win"}
    await fan.open(player, takeProfit=104)
    await game.price(player, 104.99)
    assert await newly() == {"take_profit"}
    await fan.open(player, stopLoss=101)
    await game.price(player, 100)
    assert await newly() == {"stop_loss"}
    long = await fan.open(player)
    await game.price(player, 105)
    await fan.close(long)
    assert await newly() == {"big_win"}
    await fan.trade(player, "BUY", 1)
    assert await newly() == {"shareholder"}
    await game.price(player, 103)
    await next_match()
    assert await newly() == {"full_time"}
    for wins, new in ((10, set()), (10, {"regular"}), (10, set()), (10, set())):
        await win(wins)
        assert await newly() == new
        await next_match()
    await win(3)
    assert await newly() == set()
    await win(1)
    assert await newly() == {"golden_boot"}
    await (await game.fan(code=(await fan.invite()).code)).open(player)
    assert await until(newly) == {"referral"}

    assert earned == set(achievements.BY_ID)
    told = [one["achievementId"] for one in await fan.notifications("achievement")]
    assert sorted(told) == sorted(earned)
    assert await fan.xp() == 52 * 10 + 50 * 25 + 100 + 1_200


async def test_trifling_trades_earn_only_what_a_first_trade_does(game):
    fan, player = await game.fan(), await game.player(100)
    for _ in range(50):
        closed = await fan.close(await fan.open(player, lots=0.01, clientPrice=99.6))
    assert closed["balance"] == 10_001
    assert (await fan.xp(), await fan.earned()) == (10 + 25, {"first_trade"})


async def test_a_screamer_is_judged_on_the_whole_of_a_full_trade(game):
    (parts, trifler), player = await game.fans(2), await game.player(100)
    await game.match(player, live=True)
    opened, trifle = await parts.open(player, lots=10), await trifler.open(player, lots=0.01)
    await game.price(player, 115.8)
    assert (await trifler.close(trifle))["realizedPnl"] == 0.79
    await parts.close(opened, lotSize=9)
    await game.price(player, 101)
    await parts.close(opened)
    assert ["big_win" in await fan.earned() for fan in (parts, trifler)] == [True, False]


async def test_closing_in_parts_earns_no_more_than_closing_at_once(game):
    (whole, parts), player = await game.fans(2), await game.player(100)
    await game.match(player, live=True)
    opened = [await fan.open(player, lots=3) for fan in (whole, parts)]
    await game.price(player, 101)
    await whole.close(opened[0])
    for _ in range(3):
        await parts.close(opened[1], lotSize=1)
    assert await whole.xp() == await parts.xp() == 10 + 25 + 25 + 50


async def test_screamer_weighs_the_whole_result_against_the_whole_stake(game):
    (big, small), player = await game.fans(2), await game.player(100)
    await game.match(player, live=True)
    opened = [await fan.open(player, lots=10) for fan in (big, small)]
    await small.close(opened[1], lotSize=9.9)
    await game.price(player, 122)
    await small.close(opened[1])
    await big.close(opened[0], lotSize=5)
    await game.price(player, 99)
    await big.close(opened[0])
    assert ["big_win" in await fan.earned() for fan in (big, small)] == [True, False]


async def test_each_forced_close_and_warning_is_told_in_a_sentence(game):
    (stopped, washed), player = await game.fans(2), await game.player(100)
    position = await stopped.open(player, lots=2, stopLoss=98)
    await stopped.open(player, "short", takeProfit=96)
    await washed.open(player, lots=180)
    for price in (95, 94, 93.5):
        await game.price(player, price)

    [stop] = await stopped.notifications("stop_loss")
    assert stop["message"] == "Ada Okoro: your bet ended at \N{MINUS SIGN}50.00."
    assert (stop["positionId"], stop["instrumentId"]) == (position["positionId"], player)
    [taken] = await stopped.notifications("take_profit")
    assert taken["message"] == "Ada Okoro: your bet ended at +25.00."
    told = [(one["kind"], one["amount"]) for one in await washed.notifications()]
    assert told == [("achievement", None), ("margin_warning", None), ("washout", -5_850)]


async def test_each_order_that_is_filled_or_rejected_is_told_once(game):
    fan, player = await game.fan(), await game.player(100)
    for lots in (1, 1, 800):
        terms = {"direction": "short", "lotSize": lots, "type": "limit", "triggerPrice": 102}
        await fan.send("place", instrumentId=player, **terms)
    await game.price(player, 102.5)

    async def told():
        return sorted(it["message"] for it in await fan.notifications() if "order" in it["kind"])

    order = "Your order to bet against Ada Okoro"
    rejected = f"{order} at 102.00 was rejected: you had too little money to stake."
    assert await told() == (expected := [rejected, *[f"{order} was filled at 102.50."] * 2])
    assert await check_derived(game.postgres) == []
    await game.postgres.execute("DELETE FROM notifications")
    await rebuild(game.postgres)
    assert await told() == expected

    # As in a game from before such notifications.
    await game.postgres.execute("UPDATE ledger SET batch = 0 WHERE type LIKE 'order%'")
    await game.postgres.execute("DELETE FROM notifications WHERE kind LIKE 'order%'")
    assert await check_derived(game.postgres) == []


async def test_full_time_is_one_summary_of_the_whole_match(game):
    players = [await game.player(100) for _ in range(4)]
    outsider = players.pop()
    holders, gone = await game.fans(30), await game.fan()
    for fan in holders:
        await fan.open(players[0])
    match_id = await game.match(*players, live=True)
    await gone.close(await gone.open(players[0]))
    for fan in holders:
        await fan.close(await fan.open(players[1]))
        await fan.open(players[1], "short")
        await fan.trade(players[2], "BUY", 1)
        await fan.open(outsider)
    for player, price in zip(players, (110, 104, 130), strict=True):
        await game.price(player, price)
    pushed = []
    with game.news.notice.listen(pushed.append):
        await blow_whistle(game.redis, match_id)
        await game.settled(match_id)
        await game.committed()
        with expecting("the summary of the fan who held nothing"):
            while not any(one.user_id == gone.id and "full_time" in one.message for one in pushed):
                await trio.sleep(0.01)

    for fan in holders:
        [summary] = await fan.notifications("full_time")
        [bought] = [one for one in await fan.ledger() if one["type"] == "shares_bought"]
        profit = round(50 - 20 + 130 + bought["amount"], 2)
        assert summary["title"] == "Full time: A 0-0 B"
        assert summary["message"].startswith("You won 2 of 4 trades, and finished with a profit")
        assert (summary["matchId"], summary["amount"]) == (match_id, profit)
    summaries = Counter(one.user_id for one in pushed if '"kind":"full_time"' in one.message)
    assert summaries == {fan.id: 1 for fan in [*holders, gone]}


async def test_old_notifications_are_dropped(game):
    (old, recent), player = await game.fans(2), await game.player()
    for fan, days in ((old, 31), (recent, 29)):
        await fan.open(player)
        await game.derived()
        for table in ("notifications", "achievements"):
            age = f"UPDATE {table} SET at = at - $2::bigint * 86400000 WHERE user_id = $1"
            await game.postgres.execute(age, fan.id, days)
    await notifications.drop_old(game.postgres)
    assert [len(await fan.notifications()) for fan in (old, recent)] == [0, 1]


async def test_the_feed_tells_of_trades_and_achievements_but_not_of_suspended_users(game):
    fan, player = await game.fan("Meera"), await game.player(100)
    opened = await fan.open(player, "short", lots=1.5)
    await game.price(player, 102)
    await fan.close(opened)
    fields = ("name", "kind", "direction", "lotSize", "price", "realizedPnl", "achievementName")
    assert [tuple(item[field] for field in fields) for item in await game.activity()] == [
        ("Meera", "position_opened", "short", 1.5, 100, None, None),
        ("Meera", "achievement", None, None, None, None, "Kick-off"),
        ("Meera", "position_closed", "short", 1.5, 102, -15, None),
    ]
    await accounts.update(game.redis, fan.id, suspended=True)
    await game.committed()
    assert await game.activity() == []


async def test_the_feed_keeps_only_its_latest_thousand_items(game):
    fan, player = await game.fan(), await game.player()
    with expecting("1,050 items to have been added to the feed"):
        while await game.postgres.fetchval("SELECT coalesce(max(id), 0) FROM activity") < 1_050:
            async with trio.open_nursery() as nursery:
                for _ in range(25):
                    nursery.start_soon(fan.trade, player, "BUY", 1)
            await fan.trade(player, "SELL", 25)
    await game.derived()
    assert await game.postgres.fetchval("SELECT count(*) FROM activity") == 1_000
    first = await activity.read(game.postgres, limit=600)
    second = await activity.read(game.postgres, first.next, limit=600)
    ids = [item.id for item in first.activity + second.activity]
    assert ids == list(range(ids[0], ids[0] - 1_000, -1))
    assert (first.activity[0].kind, second.next) == ("shares_sold", None)
