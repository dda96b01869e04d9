"""Each bad order gets its named refusal, and changes nothing."""

import pytest

from ftl_actors.instrument import admin
from ftl_actors.lua import accounts, matches
from ftl_actors.refusals import Refusal
from ftl_actors.trading.messages import parse_order
from tests.support.waiting import until

OPEN = {"action": "open", "direction": "long", "lotSize": 1}
PLACE = {**OPEN, "action": "place", "type": "limit", "triggerPrice": 90}
CLOSE = {"action": "close"}
AMEND = {"action": "amend"}
BUY = {"action": "trade", "side": "BUY", "shares": 1}
SELL = {**BUY, "side": "SELL"}

#: The account holds 100 lots and 5 shares at 100: a balance of 9,500, with 4,500 free.
BAD_ORDERS = [
    ({**OPEN, "lotSize": -1}, "invalid_request", "lotSize"),
    ({**OPEN, "lotSize": 0}, "invalid_request", "lotSize"),
    ({**OPEN, "lotSize": 0.015}, "invalid_request", "lotSize"),
    ({**OPEN, "lotSize": 1e-9}, "invalid_request", "lotSize"),
    ({**OPEN, "lotSize": "1"}, "invalid_request", "lotSize"),
    ({**OPEN, "lotSize": True}, "invalid_request", "lotSize"),
    ({**OPEN, "lotSize": 1000.01}, "invalid_request", "lotSize"),
    ({**OPEN, "direction": "up"}, "invalid_request", "direction"),
    ({**OPEN, "stoploss": 90}, "invalid_request", "stoploss"),
    ({**OPEN, "clientRequestId": ""}, "invalid_request", "clientRequestId"),
    ({**OPEN, "clientRequestId": "x" * 65}, "invalid_request", "clientRequestId"),
    ({**OPEN, "clientRequestId": "a\0b"}, "invalid_request", "clientRequestId"),
    ({**OPEN, "slippageTolerancePct": 0.021}, "invalid_request", "slippageTolerancePct"),
    ({**OPEN, "trailingStop": 0}, "invalid_request", "trailingStop"),
    ({**OPEN, "instrumentId": "nobody"}, "not_found", None),
    ({**OPEN, "clientPrice": 99.49}, "PRICE_MOVED", None),
    ({**OPEN, "stopLoss": 100}, "invalid_stops", "stopLoss"),
    ({**OPEN, "takeProfit": 100}, "invalid_stops", "takeProfit"),
    ({**OPEN, "direction": "short", "stopLoss": 99}, "invalid_stops", "stopLoss"),
    ({**OPEN, "direction": "short", "takeProfit": 101}, "invalid_stops", "takeProfit"),
    ({**OPEN, "lotSize": 90.01}, "insufficient_free_margin", None),
    # The first check that fails is the one named.
    ({**OPEN, "lotSize": 999, "stopLoss": 101, "clientPrice": 50}, "PRICE_MOVED", None),
    ({**OPEN, "lotSize": 999, "stopLoss": 101}, "invalid_stops", "stopLoss"),
    ({**OPEN, "lotSize": 90.01, "clientPrice": 100.4}, "insufficient_free_margin", None),
    ({**PLACE, "type": "market"}, "invalid_request", "type"),
    ({**PLACE, "stopLoss": 95}, "invalid_stops", "stopLoss"),
    ({**CLOSE, "lotSize": 100.01}, "invalid_request", "lotSize"),
    ({**CLOSE, "clientPrice": 101}, "PRICE_MOVED", None),
    ({**CLOSE, "positionId": "none"}, "not_found", None),
    ({**CLOSE, "positionId": None}, "invalid_request", "positionId"),
    (AMEND, "invalid_request", "stopLoss"),
    ({**AMEND, "stopLoss": 90, "takeProfit": 99}, "invalid_stops", "takeProfit"),
    ({"action": "cancel", "orderId": "none"}, "not_found", None),
    ({**BUY, "shares": 1.5}, "invalid_request", "shares"),
    ({**BUY, "shares": 1001}, "invalid_request", "shares"),
    ({**BUY, "side": "buy"}, "invalid_request", "side"),
    ({**BUY, "limitPrice": 99.99}, "PRICE_MOVED", None),
    ({**BUY, "shares": 96}, "insufficient_balance", None),
    ({**BUY, "shares": 46}, "insufficient_free_margin", None),
    ({**SELL, "shares": 6}, "insufficient_shares", None),
    ({**SELL, "limitPrice": 100.01}, "PRICE_MOVED", None),
    ({"action": "borrow"}, "invalid_request", "action"),
]


class Scene:
    def __init__(self, game, fan, player, position):
        self.game, self.fan, self.player, self.position = game, fan, player, position

    async def send(self, order):
        if order["action"] in ("close", "amend"):
            order = {"positionId": self.position["positionId"], **order}
        elif order["action"] != "cancel":
            order = {"instrumentId": self.player, **order}
        return await self.fan.send(**order)

    async def refusal(self, order):
        before = await self._dump()
        with pytest.raises(Refusal) as caught:
            await self.send(order)
        assert await self._dump() == before, order
        return caught.value

    async def _dump(self):
        redis = self.game.redis
        keys = [
            *await redis.command("KEYS", redis.key("idem:*")),
            *await redis.command("KEYS", redis.key("stops:*")),
            *await redis.command("KEYS", redis.key("entries:*")),
        ]
        wallet = await redis.command("HGETALL", redis.key(f"account:{self.fan.id}"))
        view = await self.game.view(self.player)
        return sorted(keys), wallet, await self.fan.portfolio(), view.net_lots, view.net_shares


@pytest.fixture
async def scene(game):
    fan, player = await game.fan(), await game.player(100, k=0)
    await fan.trade(player, "BUY", 5)
    return Scene(game, fan, player, await fan.open(player, lots=100))


async def test_each_bad_order_is_refused_by_name(scene):
    for order, code, field in BAD_ORDERS:
        refusal = await scene.refusal(order)
        assert (refusal.code, refusal.figures.get("field")) == (code, field), order
        assert field is None or field in refusal.message


@pytest.mark.parametrize(
    "text", [b"", b"{", b"[]", b"null", b'{"action":"open","lotSize":NaN}', b"\xff", b"[" * 5000]
)
def test_what_is_not_an_order_is_refused(text):
    with pytest.raises(Refusal) as caught:
        parse_order(text)
    assert caught.value.code == "invalid_request"


async def test_a_frozen_instrument_takes_no_order(scene):
    await admin.switch(scene.game.redis, scene.game.replica, scene.player, frozen=True)
    for order in (OPEN, PLACE, CLOSE, {**AMEND, "stopLoss": 90}, BUY, SELL):
        assert (await scene.refusal(order)).code == "frozen"


@pytest.mark.parametrize("state", ["frozen", "halted"])
async def test_triggers_can_be_withdrawn_but_not_set_in_a_freeze_or_a_halt(scene, state):
    game, fan = scene.game, scene.fan
    await scene.send({**AMEND, "stopLoss": 99, "takeProfit": 120})
    entry = await scene.send({**PLACE, "type": "limit", "triggerPrice": 99})
    if state == "frozen":
        await admin.switch(game.redis, game.replica, scene.player, frozen=True)
    else:
        await matches.start(game.redis, match_id := await scene.game.match(scene.player))
        await game.redis.command("HSET", game.redis.key("feeds"), match_id, 0)
    assert (await scene.refusal({**AMEND, "stopLoss": None, "takeProfit": 110})).code == state
    assert (await fan.send("cancel", orderId=entry["orderId"]))["status"] == "cancelled"
    await scene.send({**AMEND, "stopLoss": None, "takeProfit": 120})
    await scene.game.price(scene.player, 98)
    (position,) = (await fan.portfolio())["positions"]
    assert (position["stopLoss"], position["takeProfit"]) == (None, 120)


async def test_an_inactive_instrument_can_be_left_but_not_entered(scene):
    await admin.switch(scene.game.redis, scene.game.replica, scene.player, active=False)
    for order in (OPEN, PLACE, BUY):
        assert (await scene.refusal(order)).code == "inactive"
    await scene.send(SELL)
    assert (await scene.send(CLOSE))["remainingLots"] == 0


async def test_a_silent_feed_halts_orders_until_it_returns(scene):
    game, redis = scene.game, scene.game.redis
    match_id = await game.match(scene.player)
    await matches.start(redis, match_id)
    await game.set(feed_stale_seconds=0.5)

    async def is_halted():
        return (await game.view(scene.player)).state == "halted"

    await until(is_halted)
    for order in (OPEN, PLACE, CLOSE, BUY, SELL):
        assert (await scene.refusal(order)).code == "halted"
    await game.set(feed_stale_seconds=600)
    await matches.mark_feed(redis, match_id, fed=True)
    assert (await scene.send(OPEN))["status"] == "opened"


async def test_waits_say_how_long_is_left(scene):
    await scene.game.set(min_hold_seconds=180, sell_cooldown_seconds=60)
    hold, cooldown = await scene.refusal(CLOSE), await scene.refusal(SELL)
    assert (hold.code, cooldown.code) == ("min_hold", "sell_cooldown")
    assert 60_000 < hold.figures["retryAfterMs"] <= 180_000
    assert 0 < cooldown.figures["retryAfterMs"] <= 60_000


async def test_positions_and_entry_orders_are_capped(scene):
    await scene.game.set(max_open_positions=1)
    await scene.send(PLACE)
    assert [(await scene.refusal(order)).code for order in (OPEN, PLACE)] == ["limit_reached"] * 2


async def test_what_is_closed_says_so(scene):
    await scene.send(CLOSE)
    assert (await scene.refusal(CLOSE)).code == "already_closed"


async def test_anothers_position_or_order_is_not_found(scene):
    placed = await scene.send(PLACE)
    scene.fan = await scene.game.fan()
    for order in (
        CLOSE,
        {**AMEND, "stopLoss": 1},
        {"action": "cancel", "orderId": placed["orderId"]},
    ):
        assert (await scene.refusal(order)).code == "not_found"


async def test_a_suspended_account_cannot_trade(scene):
    await accounts.update(scene.game.redis, scene.fan.id, suspended=True)
    assert (await scene.refusal(OPEN)).code == "forbidden"


async def test_each_order_counts_towards_the_rate_limit(scene):
    await scene.game.set(rate_limit_per_minute=2)
    await scene.send(OPEN)
    await scene.send(BUY)
    refusal = await scene.refusal(OPEN)
    assert refusal.code == "rate_limited"
    assert 0 < refusal.figures["retryAfterMs"] <= 60_000
