"""With default settings only football moves money, whatever a crowd of friends sends."""

import random
from contextlib import suppress

import pytest

from ftl_actors.community import leaderboards, levels
from ftl_actors.community.rankings import Scope
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua.leaderboards import Window
from ftl_actors.refusals import Refusal

pytestmark = pytest.mark.game(with_community=True)

ORDERS, CHECKS = 360, 4
BALANCE, GRACE = 10_000, 25


class Friends:
    """They send large orders at prices just off the market, with stops that a nudge would fire."""

    def __init__(self, dice, fans, prices):
        self.dice, self.fans, self.prices = dice, fans, prices
        self.positions = {fan: [] for fan in fans}
        self.accepted = 0

    def near(self, player):
        nudge = self.dice.choice([-1, 1]) * self.dice.choice([1e-6, 3e-5, 2e-4, 1e-3, 4e-3])
        return round(self.prices[player] * (1 + nudge), 4)

    def some_of(self, **fields):
        return {name: value for name, value in fields.items() if self.dice.random() < 0.35}

    def stops(self, player):
        near = self.near
        return self.some_of(stopLoss=near(player), takeProfit=near(player), trailingStop=0.001)

    async def send(self):
        dice = self.dice
        fan, player = dice.choice(self.fans), dice.choice(list(self.prices))
        shares = dice.choice([0.002, 0.05, 0.1, 0.3, 0.9]) * BALANCE / self.prices[player]
        lots, direction = round(min(2 * shares, 1_000), 2), dice.choice(["long", "short"])
        held = self.positions[fan]
        action = dice.choice(["open"] * 3 + ["place", "trade"] + ["close", "close", "amend"])
        with suppress(Refusal):
            if action == "trade":
                await fan.trade(player, dice.choice(["BUY", "SELL"]), min(int(shares) + 1, 1_000))
            elif action == "place":
                entry = {"type": dice.choice(["limit", "stop"]), "triggerPrice": self.near(player)}
                size = {"instrumentId": player, "direction": direction, "lotSize": lots}
                await fan.send("place", **size, **entry)
            elif action == "open" or not held:
                fields = {"clientPrice": self.near(player), **self.stops(player)}
                held.append((player, await fan.open(player, direction, lots, **fields)))
            elif action == "amend":
                player, opened = dice.choice(held)
                await fan.send("amend", positionId=opened["positionId"], **self.stops(player))
            else:
                player, opened = held.pop(dice.randrange(len(held)))
                await fan.close(opened, clientPrice=self.near(player))
            self.accepted += 1


async def best_results(game, fans, match_id=None):
    """The most that anyone has gained, in money, by each measure."""
    await game.committed()
    wallets = [await fan.portfolio() for fan in fans]
    best = {
        "balance": max(one["balance"] for one in wallets) - BALANCE,
        "worth": max(
            one["equity"] + sum(holding["value"] for holding in one["holdings"]) for one in wallets
        )
        - BALANCE,
    }
    scopes = [Scope(), Scope(board="pnl"), Scope(period="week")]
    for scope in scopes + [Scope(match_id=match_id)] * bool(match_id):
        entries = (await leaderboards.read(game.stores, scope, Window())).entries
        top = max((entry.score for entry in entries), default=0)
        best[scope] = top if scope.board == "pnl" else top * BALANCE / 100
    return best


async def assert_nobody_has_gained(game, fans, match_id=None):
    best = await best_results(game, fans, match_id)
    assert {by: gain for by, gain in best.items() if round(gain, 2) > GRACE} == {}
    reached = [await levels.read_level(game.postgres, fan.id) for fan in fans]
    assert {one.level for one in reached} == {1}


@pytest.mark.parametrize(
    ("seed", "size", "is_match_on"), [(1, 1, False), (2, 2, True), (3, 5, False), (4, 20, True)]
)
async def test_no_orders_gain_more_than_the_grace_or_earn_a_level(game, seed, size, is_match_on):
    """The hold, the cooldown and the rate limit are off, which only gives the friends more room."""
    prices = {await game.player(price, k_mod=None): price for price in (100, 7.7777)}
    match_id = await game.match(*prices, live=True) if is_match_on else None
    friends = Friends(random.Random(seed), await game.fans(size), prices)
    for _ in range(CHECKS):
        for _ in range(ORDERS // CHECKS):
            await friends.send()
        await assert_nobody_has_gained(game, friends.fans, match_id)
    assert friends.accepted > ORDERS / 10
    assert [(await game.view(player)).price for player in prices] == list(prices.values())
    if match_id:
        await blow_whistle(game.redis, match_id)
        await game.settled(match_id)
        await assert_nobody_has_gained(game, friends.fans, match_id)


@pytest.mark.parametrize("shown_on", ["roi", "pnl"])
async def test_the_grace_cannot_be_won_on_one_board_and_lost_on_the_other(game, shown_on):
    fan, player = await game.fan(), await game.player(100)
    for _ in range(3):
        gain, loss = [await fan.open(player, lots=10, clientPrice=at) for at in (99.5, 100.5)]
        await fan.close(gain if shown_on == "roi" else loss)
    await assert_nobody_has_gained(game, [fan])


@pytest.mark.parametrize("crowd_impact", [False, True])
async def test_friends_stops_pass_money_only_with_crowd_impact(game, crowd_impact):
    await game.set(crowd_impact=crowd_impact)
    (first, second), player = await game.fans(2), await game.player(100, k_mod=None)
    for _ in range(20):
        with suppress(Refusal):
            await first.open(player, lots=180, takeProfit=100.003)
            await second.open(player, lots=180, trailingStop=0.001)
        # The same price again waits for the stops.
        await game.price(player, 100)
    gain = (await best_results(game, [first]))["worth"]
    assert gain > GRACE if crowd_impact else gain == 0
