"""Quiet ticks, a reload, a gap through every stop, and full time, with ten times the holders."""

import time
from functools import partial
from statistics import median

import trio
from msgspec import Struct

from benchmarks.arena import Arena, in_arena
from benchmarks.harness import Failed, Figures, compare, report
from ftl_actors.instrument import admin
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import accounts, instruments, orders
from ftl_actors.rules.units import to_pips


class Sizes(Struct):
    few: int = 5_000
    many: int = 50_000
    ticks: int = 500


SMALL = Sizes(few=300, many=3_000, ticks=100)


async def quiet_ticks(arena: Arena, player: str, match_id: str, ticks: int) -> Figures:
    """Redis's time in the script alone, so that the worker's other actors are not counted."""
    redis = await arena.fenced()
    await arena.watch_scripts(over_microseconds=20)
    for tick in range(ticks):
        form = 1 + tick % 2 / 100
        await instruments.set_form(redis, player, match_id, form, event=False)
    costs = await arena.script_microseconds(named="price_set")
    if len(costs) != ticks:
        raise Failed(f"Redis logged {len(costs)} of {ticks} ticks")
    return {"quiet tick, µs": median(costs)}


async def pnl_round(arena: Arena, fans: list[str]) -> Figures:
    redis = await arena.fenced()
    started = time.perf_counter()
    await accounts.refresh_pnl(redis, fans)
    return {"PnL round, s": time.perf_counter() - started}


async def reload(arena: Arena) -> Figures:
    loaded = trio.Event()
    with arena.replica.news.gap.listen(loaded.set):
        await arena.redis.command("FLUSHALL")
        started = time.perf_counter()
        await loaded.wait()
    return {"reload, s": time.perf_counter() - started}


async def gap(arena: Arena, player: str) -> Figures:
    await arena.at_rest()
    await arena.watch_scripts()
    started = time.perf_counter()
    await admin.set_price(arena.redis, arena.replica, player, 80)
    return _timed("gap", started, await arena.script_times())


async def full_time(arena: Arena, match_id: str) -> Figures:
    await arena.at_rest()
    await arena.watch_scripts()
    started = time.perf_counter()
    await blow_whistle(arena.redis, match_id)
    while not await arena.stores.postgres.fetchval("SELECT count(*) FROM processed_fixtures"):
        await trio.sleep(0.02)
    return _timed("full time", started, await arena.script_times())


async def plain_loops(arena: Arena, count: int) -> Figures:
    """Scripts that only count, each about as long as a batch: their spread is the machine's own."""
    await arena.at_rest()
    await arena.watch_scripts()
    started = time.perf_counter()
    for _ in range(count):
        await arena.redis.command("EVAL", "for i = 1, 500000 do end", 0)
    return _timed("plain loops", started, await arena.script_times())


def _timed(work: str, started: float, scripts: Figures) -> Figures:
    seconds = time.perf_counter() - started
    return {f"{work}, s": seconds, **{f"{work}: {name}": value for name, value in scripts.items()}}


async def measure(holders: int, ticks: int, arena: Arena) -> Figures:
    player, fans = await arena.player(), await arena.fans(holders)
    long = partial(orders.Open, instrument_id=player, direction="long", lots=100)
    await arena.send(fans, long(stop_loss=to_pips(90), take_profit=to_pips(120)))
    figures = dict(await reload(arena))
    await arena.at_rest()
    figures |= await pnl_round(arena, fans)
    match_id = await arena.match(player)
    figures |= await quiet_ticks(arena, player, match_id, ticks)
    figures |= await gap(arena, player)
    await arena.send(fans, long())
    figures |= await full_time(arena, match_id)
    figures |= await plain_loops(arena, holders // 8)
    await arena.expect("margin_events WHERE reason IN ('stop_loss', 'auto_exit_ft')", 2 * holders)
    return figures


def run(sizes: Sizes, repeats: int) -> None:
    few, many = (f"{holders:,} holders" for holders in (sizes.few, sizes.many))
    results = compare(
        {
            few: partial(in_arena, partial(measure, sizes.few, sizes.ticks)),
            many: partial(in_arena, partial(measure, sizes.many, sizes.ticks)),
        },
        repeats,
    )
    results.ratio("quiet tick, µs", many, few, at_most=1.25)
    for work in ("reload", "gap", "full time"):
        results.ratio(f"{work}, s", many, few, at_most=12)
    for work in ("gap", "full time"):
        figure = f"{work}: longest script, ms"
        report(figure, results.median(many, figure), at_most=10)
    figure = "plain loops: longest script, ms"
    report(figure, results.median(many, figure))
