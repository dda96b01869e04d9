"""The worked examples of docs/rules.md, against the real scripts, each with its short mirror."""

from typing import NamedTuple

import pytest

from ftl_actors.refusals import Refusal


class Example(NamedTuple):
    price: float
    direction: str
    lots: float
    expected: dict
    order: dict | None = None
    #: The live base goes through these; "close" is the user closing.
    then: tuple = ()


def mirrored(name, long, short):
    return [pytest.param(long, id=f"{name}, long"), pytest.param(short, id=f"{name}, short")]


ROUND_TRIP = {"marginRequired": 71.25, "realizedPnl": 37.5, "balance": 10_037.5}
WASHED_OUT = {"closedBy": "washout", "balance": 4_150}
RELIEVED = {"realizedPnl": -18_000, "relief": 8_000, "balance": 0}
GAPPED = {"closedBy": "stop_loss", "realizedPnl": -50}

EXAMPLES = [
    *mirrored(
        "open and close",
        Example(142.5, "long", 1, ROUND_TRIP, then=(150, "close")),
        Example(142.5, "short", 1, ROUND_TRIP, then=(135, "close")),
    ),
    *mirrored(
        "client price",
        Example(142.5, "long", 1, {"openPrice": 142, "grace": 2.5}, {"clientPrice": 142}),
        Example(142.5, "short", 1, {"openPrice": 143, "grace": 2.5}, {"clientPrice": 143}),
    ),
    *mirrored(
        "grace",
        Example(142.5, "long", 100, {"openPrice": 142.5, "grace": 0}, {"clientPrice": 142}),
        Example(142.5, "short", 100, {"openPrice": 142.5, "grace": 0}, {"clientPrice": 143}),
    ),
    *mirrored(
        "slippage",
        Example(142.5, "long", 1, {"error": "PRICE_MOVED", "price": 142.5}, {"clientPrice": 141}),
        Example(142.5, "short", 1, {"error": "PRICE_MOVED", "price": 142.5}, {"clientPrice": 144}),
    ),
    *mirrored(
        "gap",
        Example(100, "long", 2, {**GAPPED, "closePrice": 95}, {"stopLoss": 98}, (95,)),
        Example(100, "short", 2, {**GAPPED, "closePrice": 105}, {"stopLoss": 102}, (105,)),
    ),
    *mirrored(
        "short of a washout",
        Example(100, "long", 180, {"marginLevel": 0.5111, "balance": 10_000}, then=(94,)),
        Example(100, "short", 180, {"marginLevel": 0.5111, "balance": 10_000}, then=(106,)),
    ),
    *mirrored(
        "washout",
        Example(100, "long", 180, {**WASHED_OUT, "closePrice": 93.5}, then=(94, 93.5)),
        Example(100, "short", 180, {**WASHED_OUT, "closePrice": 106.5}, then=(106, 106.5)),
    ),
    *mirrored(
        "relief",
        Example(100, "long", 180, RELIEVED, then=(80,)),
        Example(100, "short", 180, RELIEVED, then=(120,)),
    ),
]


async def play(game, example):
    fan, player = await game.fan(), await game.player(example.price)
    try:
        opened = await fan.open(player, example.direction, example.lots, **(example.order or {}))
    except Refusal as refusal:
        return refusal.body()
    for step in example.then:
        await (fan.close(opened) if step == "close" else game.price(player, step))
    reliefs = [e["amount"] for e in await fan.ledger() if e["type"] == "negative_balance_relief"]
    grace = await game.postgres.fetchval("SELECT grace_used FROM wallets")
    closed = next(iter(await fan.closed()), {})
    portfolio = await fan.portfolio()
    return {**opened, **closed, **portfolio, "relief": sum(reliefs), "grace": grace / 100}


@pytest.mark.parametrize("example", EXAMPLES)
async def test_worked_example(game, example):
    seen = await play(game, example)
    assert {name: seen.get(name) for name in example.expected} == example.expected


async def test_worked_example_of_shares(game):
    fan, player = await game.fan(), await game.player(100, k=0.01)
    assert (await fan.trade(player, "BUY", 10))["total"] == 1_000.45
    sold = await fan.trade(player, "SELL", 10)
    assert (sold["total"], sold["balance"]) == (1_000.45, 10_000)
