"""A socket that watches its stakes can keep the account without ever reading it."""

from ftl_actors.user import connected
from ftl_actors.user.account_reader import AccountReader
from tests.user.test_actor import count_calls

ROWS = {"positions": "positionId", "holdings": "instrumentId", "orders": "orderId"}
UNVALUED = {"price": None, "unrealizedPnl": None}


class Kept:
    """The account as the manual tells a client to keep it."""

    def __init__(self, client):
        self.client, self.seq, self.rows = client, 0, {}

    async def check_against(self, fan):
        portfolio = await fan.portfolio()
        while self.seq < portfolio["seq"]:
            self.take(await self.client.expect("stakes"))
        assert self.money == (portfolio["balance"], portfolio["usedMargin"])
        assert self.open("positions") == [row | UNVALUED for row in portfolio["positions"]]
        assert self.open("orders") == [it for it in await fan.orders() if it["status"] == "waiting"]
        kept, read = self.open("holdings"), portfolio["holdings"]
        assert [it["shares"] for it in kept] == [it["shares"] for it in read]

    def take(self, message):
        self.seq, self.money = message["seq"], (message["balance"], message["usedMargin"])
        named = {each["id"] for each in message["instruments"]}
        for kind, key in ROWS.items():
            earlier = {} if message["whole"] else self.rows[kind]
            self.rows[kind] = earlier | {row[key]: row for row in message[kind]}
            for gone in message["ended"]:
                self.rows[kind].pop(gone, None)
            assert {row["instrumentId"] for row in message[kind]} <= named

    def open(self, kind):
        return list(self.rows[kind].values())


async def test_every_change_is_pushed_after_one_read(game, monkeypatch):
    reads = count_calls(monkeypatch, AccountReader, "read")
    player, other, fan = await game.player(), await game.player(), await game.fan()
    held = await fan.open(player, lots=4)
    entry = {"instrumentId": other, "type": "limit", "direction": "long", "lotSize": 1}
    waiting = await fan.send("place", **entry, triggerPrice=50)
    async with game.serving():
        kept = Kept(await game.connect(fan, watch=["stakes"]))
        await kept.check_against(fan)
        for change in [
            lambda: fan.close(held, lotSize=1),
            lambda: fan.send("amend", positionId=held["positionId"], stopLoss=95),
            lambda: fan.trade(other, "BUY", 5),
            lambda: fan.send("cancel", orderId=waiting["orderId"]),
            lambda: fan.send("place", **entry, triggerPrice=90),
            lambda: game.price(other, 89),
            lambda: game.price(player, 94),
            lambda: fan.send("place", **entry, triggerPrice=10),
            lambda: game.full_time(player, other),
        ]:
            await change()
            await kept.check_against(fan)
        assert [kept.open(kind) for kind in ROWS] == [[], [], []]
        assert reads == [fan.id]


async def test_a_later_tab_gets_all_of_it_and_so_does_everyone_after_a_reload(game):
    player, fan = await game.player(), await game.fan()
    await fan.open(player)
    async with game.serving():
        plain, later = await game.connect(fan), await game.connect(fan)
        await later.send("watch", views=["stakes"])
        await Kept(later).check_against(fan)
        await game.lose_redis()
        assert len((await later.expect("stakes", whole=True))["positions"]) == 1
        assert await plain.so_far("stakes") == []


async def test_it_is_not_sent_a_portfolio_for_each_move_of_prices(game, monkeypatch):
    monkeypatch.setattr(connected, "REVALUE_SECONDS", 0.01)
    player, (fan, other) = await game.player(), await game.fans(2)
    await fan.open(player)
    await other.open(player)
    async with game.serving():
        page, program = await game.connect(fan, watch=["stakes"]), await game.connect(other)
        await game.price(player, 110)
        await program.expect("portfolio", equity=10_050)
        assert await page.so_far("portfolio") == []
