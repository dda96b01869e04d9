"""Nobody gains or loses by an event that had already happened, or by one that is struck off."""

from functools import partial

import pytest
import trio

from ftl_actors.audit.rebuild import rebuild
from ftl_actors.community import counters, leaderboards, notifications
from ftl_actors.community.rankings import Scope
from ftl_actors.instrument.prices import wait_swept
from ftl_actors.lua import instruments, league
from ftl_actors.lua.leaderboards import Window
from ftl_actors.records import LateNews
from tests.support.fan import outcomes

pytestmark = pytest.mark.game(with_community=True)


class Play:
    """One player, priced 100 with no impact, in a live match."""

    def __init__(self, game, player, match_id):
        self.game, self.player, self.match_id = game, player, match_id

    async def now(self):
        """A time after every fill so far, and no later than the next."""
        await trio.sleep(0.002)
        return (await league.ping(self.game.redis)).now

    async def tell(self, price, happened_at, count=1):
        news = LateNews(happened_at, "goal", count, minute=7)
        return await self.game.form(self.player, self.match_id, price / 100, "event", news)

    async def swept(self, told):
        await wait_swept(self.game.redis, told.value)
        await self.game.committed()

    async def news(self, price, happened_at, count=1):
        await self.swept(await self.tell(price, happened_at, count))


@pytest.fixture
async def play(game):
    player = await game.player(100, k=0)
    return Play(game, player, await game.match(player, live=True))


async def corrections(fan):
    return [entry["amount"] for entry in await fan.ledger() if entry["type"] == "late_news"]


async def equity(fan):
    portfolio = await fan.portfolio()
    return portfolio["equity"] + sum(holding["value"] for holding in portfolio["holdings"])


@pytest.mark.parametrize("is_redis_lost", [False, True])
async def test_every_kind_of_fill_since_the_event_is_corrected_both_ways(play, is_redis_lost):
    game, player = play.game, play.player
    fans = early, buyer, shorter, closer, stopped, owner, seller, scalper = await game.fans(8)
    await early.open(player, lots=2)
    held = await closer.open(player, lots=2)
    await stopped.open(player, lots=2, stopLoss=99.5)
    await seller.trade(player, "BUY", 10)
    happened_at = await play.now()
    await buyer.open(player, lots=2)
    await shorter.open(player, "short", lots=2)
    await closer.close(held, lotSize=1)
    await owner.trade(player, "BUY", 10)
    await seller.trade(player, "SELL", 10)
    await scalper.close(await scalper.open(player, lots=2))
    for price in (99, 100):
        await play.swept(await game.form(player, play.match_id, price / 100, "event"))
    if is_redis_lost:
        await game.lose_redis()

    await play.news(110, happened_at)
    assert [await corrections(fan) for fan in fans] == [
        *([], [-100], [100], [50], [100], [-100], [100], [])
    ]
    assert [await equity(fan) - 10_000 for fan in fans] == [100, 0, 0, 100, 90, 0, 100, 0]
    (told,) = [
        one
        for one in (await notifications.read(game.postgres, buyer.id)).notifications
        if one.kind == "late_news"
    ]
    assert told.message == (
        "A bet of yours on Ada Okoro opened or closed after his goal, before the price knew of it. "
        "So your bet's price is "
        "corrected, and you neither gain nor lose by that."
    )
    event = (await buyer.ledger())[-1]["event"]
    assert event == {"action": "goal", "count": 1, "minute": 7, "happenedAt": happened_at}


async def test_a_goal_that_is_struck_off_repays_whom_it_closed_out_and_takes_back_gains(play):
    game, player = play.game, play.player
    fans = washed, ruined, taker, quick, after = await game.fans(5)
    await washed.open(player, "short", lots=130)
    await ruined.open(player, "short", lots=190)
    await taker.open(player, lots=10, takeProfit=105)
    happened_at = await play.now()
    await quick.open(player, lots=10)
    await play.news(112, happened_at)
    await after.open(player, lots=10)
    assert [await equity(fan) for fan in fans] == [2_200, 0, 10_600, 10_000, 10_000]
    assert (await counters.read(game.postgres, taker.id))["wins"] == 1

    await play.news(100, happened_at, count=-1)
    assert [await equity(fan) for fan in fans] == [10_000] * 5
    assert await corrections(ruined) == [11_400 - 1_400]
    assert (await washed.portfolio())["positions"] == []
    assert (await counters.read(game.postgres, taker.id))["wins"] == 0
    for fan in (quick, after):
        await fan.close((await fan.portfolio())["positions"][0])
    for board in (
        await leaderboards.read(game.stores, Scope(), Window()),
        await leaderboards.read(game.stores, Scope(match_id=play.match_id), Window()),
    ):
        assert [row.score for row in board.entries] == [0] * 5


async def test_relief_that_came_in_two_parts_is_not_paid_again(play):
    fan, other = await play.game.fan(), await play.game.player(100)
    await fan.trade(other, "BUY", 1)
    await fan.open(play.player, "short", lots=190)
    happened_at = await play.now()
    await play.news(115, happened_at)
    await play.game.price(other, 90)
    await fan.trade(other, "SELL", 1)
    await play.news(100, happened_at, count=-1)
    assert await equity(fan) == 9_990


async def test_a_win_is_counted_on_the_corrected_result(play):
    fan, happened_at = await play.game.fan(), await play.now()
    opened = await fan.open(play.player, lots=10)
    await play.news(110, happened_at)
    assert (await fan.close(opened))["realizedPnl"] == 500
    assert (await counters.read(play.game.postgres, fan.id))["wins"] == 0


async def test_the_correction_comes_before_the_move_can_wash_anybody_out(play):
    fan, happened_at = await play.game.fan(), await play.now()
    await fan.open(play.player, "short", lots=180)
    await play.news(115, happened_at)
    assert (await fan.closed(), await equity(fan)) == ([], 10_000)


@pytest.mark.parametrize("is_redis_lost", [False, True])
async def test_a_crowd_is_corrected_once_whoever_gets_to_each_account(behind, play, is_redis_lost):
    game, player = play.game, play.player
    fans, happened_at = await game.fans(280), await play.now()
    opened = await outcomes([partial(fan.open, player, lots=2) for fan in fans])
    told = await play.tell(110, happened_at)
    assert (await fans[0].close(opened[0]))["balance"] == 10_000
    await fans[1].open(player, lots=2)
    assert (await instruments.sweep(game.redis, player)).unswept == [player]
    await game.committed()
    if is_redis_lost:
        await game.lose_redis()
    behind.set()
    await play.swept(told)
    rows = await game.postgres.fetch(
        "SELECT count(*), sum(amount) FROM ledger WHERE type = 'late_news' GROUP BY user_id"
    )
    assert [tuple(row) for row in rows] == [(1, -10_000)] * 280


async def test_corrections_that_come_to_nothing_together_still_turn_a_trade_into_a_win(play):
    fan, postgres = await play.game.fan(), play.game.postgres
    held = [await fan.open(play.player, direction, lots=2) for direction in ("long", "short")]
    happened_at = await play.now()
    for position in held:
        await fan.close(position)
    await play.game.derived()
    await play.news(110, happened_at)
    await play.game.derived()
    assert sorted(await corrections(fan)) == [-100, 100]
    assert tuple(await postgres.fetchrow("SELECT realized, wins FROM match_results")) == (0, 1)


async def test_the_audit_holds_each_correction_to_its_own_fills(play):
    fan, postgres = await play.game.fan(), play.game.postgres
    await fan.trade(play.player, "BUY", 3)
    happened_at = await play.now()
    await fan.open(play.player, lots=2)
    await fan.open(play.player, "short", lots=1)
    await fan.trade(play.player, "BUY", 10)
    await play.news(110, happened_at)
    await fan.trade(play.player, "SELL", 1)
    await play.game.committed()
    assert sorted(await corrections(fan)) == [-100, -100, 50]

    misstate = "UPDATE ledger SET price = price + $1 WHERE type = 'late_news'"
    await postgres.execute(misstate, 10_000)
    objections = await play.game.audit()
    await postgres.execute(misstate, -10_000)

    assert ["is not what its fills" in line for line in objections] == [True] * 3


async def test_two_matches_changes_that_reach_a_fan_together_are_each_told(play):
    fan, postgres = await play.game.fan(), play.game.postgres
    happened_at = await play.now()
    await fan.open(play.player, lots=2)
    for form, match_id in ((1.1, "one match"), (1.2, "another")):
        await postgres.execute(
            "INSERT INTO match_revisions VALUES ($1, 1, 'Goal.', '', false, '[]', '', true, 0, 1)",
            match_id,
        )
        news = LateNews(happened_at, "goal", 1, 7, match_id=match_id, revision=1)
        await play.swept(await play.game.form(play.player, play.match_id, form, "event", news))
    await play.game.derived()
    await postgres.execute(
        """UPDATE ledger SET at = (SELECT max(at) FROM ledger) WHERE type = 'late_news';
           DELETE FROM notifications WHERE kind = 'late_news'"""
    )
    await rebuild(postgres)
    assert (
        await postgres.fetchval("SELECT count(*) FROM notifications WHERE kind = 'late_news'") == 2
    )
