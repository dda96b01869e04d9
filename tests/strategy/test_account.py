"""The backtest's account and the real scripts are given the same random play, and must agree."""

import random
from collections import Counter

import msgspec
import pytest
import trio

from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import LateNews, Move, PriceStep
from ftl_actors.refusals import Refusal
from ftl_actors.rules.margin import Mark
from ftl_actors.rules.units import K_MOD_SCALE, as_money, as_price, to_cents, to_pips
from ftl_actors.strategy.account import Account
from ftl_actors.trading.messages import parse_order
from tests.support.waiting import until

K_MOD = 0.0005
SEEDS, MOVES = range(8), 40


class Both:
    """One match of two players, with one fan, on the server and offline."""

    def __init__(self, game, chance, seen):
        self.game, self.redis, self.chance, self.seen = game, game.redis, chance, seen
        self.times, self.held = [], {}

    async def kick_off(self):
        self.fan = await self.game.fan()
        self.forms = {await self.game.player(100, K_MOD): 1.0 for _ in range(2)}
        self.match = await self.game.match(*self.forms)
        await matches.start(self.redis, self.match, "{}")
        mark = Mark(to_pips(100), round(K_MOD * K_MOD_SCALE), 0)
        terms = self.game.config.terms
        self.account = Account(terms, to_cents(10_000), marks=dict.fromkeys(self.forms, mark))

    async def move(self, move=None, *arguments):
        # Each move has milliseconds of its own, so that news can be dated between any two.
        await trio.sleep(0.002)
        seconds, microseconds = map(int, await self.redis.command("TIME"))
        self.account.now = seconds * 1000 + microseconds // 1000
        self.times.append(self.account.now)
        moves = [self.open] * 3 + [self.reprice] * 4 + [self.close, self.amend] * bool(self.held)
        await (move or self.chance.choice(moves))(*arguments)
        await self.swept()

    async def swept(self):
        async def is_swept():
            return not await self.redis.members("unswept") and not await self.redis.command(
                "HEXISTS", self.redis.key("state"), "past"
            )

        await until(is_swept)

    def stops(self, player):
        price, chance = as_price(self.account.price(player)), self.chance
        levels = {
            "stopLoss": price + chance.uniform(-6, 6),
            "takeProfit": price + chance.uniform(-6, 6),
            "trailingStop": chance.uniform(0.01, 4),
        }
        return {name: round(level, 2) for name, level in levels.items() if chance.random() < 0.25}

    async def open(self):
        player = self.chance.choice(list(self.forms))
        order = {
            "instrumentId": player,
            "direction": self.chance.choice(["long", "short"]),
            "lotSize": self.chance.choice([0.37, 12.5, 60, 140, 170, 1001]),
            **self.stops(player),
        }
        await self.open_this(order)

    async def open_this(self, order):
        if reply := await self.order("open", order, order, self.account.open):
            self.held[reply[0]["positionId"]] = reply[1]

    async def close(self):
        await self.change("close", {}, lambda order: self.account.close(order.position_id))

    async def amend(self):
        stops = {self.chance.choice(["stopLoss", "takeProfit", "trailingStop"]): None}
        await self.change("amend", stops | self.stops(next(iter(self.forms))), self.account.amend)

    async def change(self, action, fields, offline):
        real_id, held = self.chance.choice(list(self.held.items())[-3:])
        real, own = ({"positionId": each, **fields} for each in (real_id, held.id))
        await self.order(action, real, own, offline)

    async def order(self, action, real, own, offline):
        message = msgspec.json.encode({"action": action, "clientRequestId": "-", **own})
        try:
            expected = offline(parse_order(message).command())
        except Refusal as refusal:
            with pytest.raises(Refusal) as refused:
                await self.fan.send(action, **real)
            assert (refused.value.code, refused.value.message) == (refusal.code, refusal.message)
            self.seen[refusal.code] += 1
            return None
        return await self.fan.send(action, **real), expected

    async def reprice(self):
        player, chance = self.chance.choice(list(self.forms)), self.chance
        jump = chance.gauss(0, chance.choice([0.02, 0.02, 0.06, 0.4]))
        form = round(min(max(self.forms[player] + jump, 0.6), 1.5), 4)
        since = chance.choice(self.times[-6:]) if chance.random() < 0.5 else None
        await self.set_form(player, form, since)

    async def set_form(self, player, form, since):
        self.forms[player] = form
        move = Move(instrument_id=player, form=form, news=since and LateNews(since, "goal", 1, 1))
        match = await matches.read(self.redis, self.match)
        await instruments.set_prices(self.redis, [PriceStep("event", [move])], match)
        self.account.reprice([(player, to_pips(100 * form), since or None)])

    async def full_time(self):
        await blow_whistle(self.redis, self.match)
        await self.game.settled(self.match)
        self.account.full_time()

    async def check(self):
        await self.game.committed()
        ledger, closed = await self.fan.ledger(), await self.fan.closed()
        real = {each["positionId"]: each for each in closed}
        for real_id, held in self.held.items():
            news = [e for e in ledger if e["type"] == "late_news" and e["positionId"] == real_id]
            figures = ("openPrice", "closePrice", "closedBy", "realizedPnl")
            assert [real[real_id][name] for name in figures] == [
                *(as_price(held.open_price), as_price(held.exit.price)),
                *(held.exit.by, as_money(held.exit.profit + held.corrected)),
            ]
            assert sum(to_cents(each["realizedPnl"]) for each in news) == held.corrected
        assert ledger[-1]["balance"] == as_money(self.account.balance)
        self.seen.update(each.get("closedBy") or each["type"] for each in ledger)


async def test_the_offline_rules_are_the_scripts(game):
    seen = Counter()
    for seed in SEEDS:
        await game.set(
            feed_stale_seconds=3600,
            max_open_positions=5,
            min_hold_seconds=3600 if seed % 4 == 3 else 0,
            settle_price="fair" if seed % 2 else "market",
        )
        both = Both(game, random.Random(seed), seen)
        await both.kick_off()
        for _ in range(MOVES):
            await both.move()
        await both.full_time()
        await both.check()
    assert seen.keys() >= {
        *("user", "stop_loss", "take_profit", "washout", "auto_exit_ft", "stops_changed"),
        *("late_news", "min_hold", "already_closed", "limit_reached"),
        *("invalid_stops", "invalid_request", "insufficient_free_margin"),
    }


async def test_so_is_relief_which_late_news_does_not_pay_twice(game):
    await game.set(feed_stale_seconds=3600)
    both = Both(game, random.Random(0), Counter())
    await both.kick_off()
    player = next(iter(both.forms))
    await both.move(both.open_this, {"instrumentId": player, "direction": "short", "lotSize": 170})
    await both.move(both.set_form, player, 1.3, None)
    assert (both.account.balance, both.account.relieved > 0) == (0, True)
    await both.move(both.set_form, player, 1.0, both.times[1])
    await both.full_time()
    await both.check()
    assert (both.account.balance > 0, both.account.relieved) == (True, 0)
