"""Every fault, by name. Each takes the scene and its own dice, and is over when it returns."""

import math
import random
from contextlib import ExitStack
from functools import partial

from tests.chaos.callers import SocketTrader, Trader
from tests.chaos.fleet import ROLES
from tests.chaos.scene import LEAGUE
from tests.recovery.proxy import FLUSH_OF_AN_OPEN, Trap, script_patterns
from tests.support.stores import psql

#: One fault in this many is heavy.
HEAVY_EVERY = 10

#: The scripts of each step, and whether to strike after one has run or before.
FULL_TIME = (
    ("full_time_freeze", True),
    ("full_time_pay", False),
    ("full_time_pay", True),
)
SEASON = (("season_settle", False), ("season_settle", True), ("season_start", True))
RELOAD = (("accounts_load", True), ("requests_load", True), ("epoch_open", False))


def _one(role, scene, dice):
    return scene.fleet.holder() if role == "worker" else dice.choice(scene.fleet.of(role))


def _linger(scene, dice, least=0.05, most=0.6):
    scene.jobs.sleep(dice.uniform(least, most))


def _killing(scene):
    return lambda proxy: scene.fleet.behind(proxy).kill()


def _trap(steps, dice, **options):
    script, after = dice.choice(steps)
    return Trap(script_patterns(script), after=after, **options)


def cut(store, roles, scene, dice):
    getattr(_one(dice.choice(roles), scene, dice).wires, store).cut()


def stall(store, roles, scene, dice):
    with getattr(_one(dice.choice(roles), scene, dice).wires, store).stalled():
        _linger(scene, dice)


def pause(role, scene, dice):
    with _one(role, scene, dice).paused():
        _linger(scene, dice)


def drop_sockets(scene, dice):
    fans = [each for each in scene.traders if isinstance(each, SocketTrader)]

    def drop_some():
        return sum(fan.drop() for fan in dice.sample(fans, len(fans) // 10 + 1))

    scene.jobs.until(drop_some, "a socket to drop")


def flush_scripts(scene, _):
    with scene.redis_lock:
        scene.stores.redis.client.script_flush()


def drop_subscriptions(scene, _):
    with scene.redis_lock:
        scene.stores.redis.client.client_kill_filter(_type="pubsub")


def lose_reply(script, roles, scene, _, *, kills=False):
    options = {"action": _killing(scene)} if kills else {}
    scene.fleet.spring(Trap(script_patterns(script), after=True, **options), *roles)


def lose_commits_reply(scene, _, *, kills=False):
    options = {"action": _killing(scene)} if kills else {}
    trap = Trap([FLUSH_OF_AN_OPEN], after=True, **options)
    scene.fleet.spring(trap, "worker", store="postgres")


def cut_a_pass(scene, dice, *, kills=False):
    """Strike the deriver just before its commit, or just after."""
    options = {"action": _killing(scene)} if kills else {}
    after = dice.choice((False, True))
    trap = Trap([b"COMMIT"], following=[b"SET LOCAL enable_seqscan"], after=after, **options)
    scene.fleet.spring(trap, "worker", store="postgres")


def reject_derived_rows(scene, dice):
    alter = partial(psql, scene.stores.postgres.url, league=LEAGUE)
    alter("ALTER TABLE deeds ADD CONSTRAINT fussy CHECK (false) NOT VALID")
    scene.jobs.until(
        lambda: "cannot be derived" in scene.fleet.holder().server.log, "the deriver to fail"
    )
    _linger(scene, dice, 0.5, 2)
    scene.wait_for_trading()
    alter("ALTER TABLE deeds DROP CONSTRAINT fussy")


def kill(role, scene, dice):
    _one(role, scene, dice).kill()


def pause_past_the_lease(scene, _):
    holder = scene.fleet.holder()
    with holder.paused():
        scene.jobs.until(lambda: scene.fleet.holder() is not holder, "the standby to take over")


def empty_redis(scene, dice):
    """The flusher is held back first, until an order that it has not seen has been answered."""
    witness = Trader(scene, f"Witness {dice.random()}")
    order = {"action": "trade", "instrumentId": scene.reserve, "side": "BUY", "shares": 1}
    with scene.fleet.workers_cut_off():
        scene.trading.append(scene.jobs.start(witness.place, order))
        scene.jobs.until(lambda: witness.outcomes, "an answer")
        scene.stores.redis.client.flushall()


def kill_redis(scene, _):
    with scene.redis_lock:
        scene.stores.redis.restart_empty()


def roll_back_redis(scene, dice, *, unnoticed):
    scene.stores.redis.take_snapshot()
    _linger(scene, dice, 0.3, 1)
    scene.stale_until = math.inf
    with ExitStack() as stack:
        if unnoticed:
            stack.enter_context(scene.fleet.workers_cut_off())
        with scene.redis_lock:
            scene.stores.redis.roll_back()
        if unnoticed:
            _linger(scene, dice, 0.5, 2.5)


def stop_postgres(scene, dice, *, crash, seconds=(0, 1)):
    with scene.stores.postgres.away(crash=crash):
        _linger(scene, dice, *seconds)


def strike_at(steps, scene, dice, *, empties):
    """Kill the worker or empty Redis at a step of full time, or of a change of season."""

    def hurry():
        scene.wants_full_time.set()
        if steps is SEASON:
            scene.wants_season.set()

    action = (lambda _: scene.stores.redis.client.flushall()) if empties else _killing(scene)
    scene.fleet.spring(_trap(steps, dice, action=action), "worker", meanwhile=hurry)
    scene.wants_full_time.clear()
    scene.wants_season.clear()


def kill_in_a_reload(scene, dice):
    trap = _trap(RELOAD, dice, action=_killing(scene))
    flushes = iter([scene.stores.redis.client.flushall])

    def empty_once():
        next(flushes, lambda: None)()

    scene.fleet.spring(trap, "worker", meanwhile=empty_once)


FRONT = ("api", "ws")

#: These overlap with each other, and with the heavy ones.
CHEAP = {
    "Redis connections cut": partial(cut, "redis", ROLES),
    "Postgres connections cut": partial(cut, "postgres", ROLES),
    "Redis connections stalled": partial(stall, "redis", ROLES),
    "Postgres connections stalled": partial(stall, "postgres", ROLES),
    **{f"{role} paused": partial(pause, role) for role in ROLES},
    "fans' sockets dropped": drop_sockets,
    "script cache flushed": flush_scripts,
    "subscriptions dropped": drop_subscriptions,
    "reply lost: an order": partial(lose_reply, "position_open", FRONT),
    "reply lost: a goal or a whistle": partial(lose_reply, "match_save", ("api",)),
    "reply lost: a sweep": partial(lose_reply, "price_sweep", ("worker",)),
    "reply lost: an announcement": partial(lose_reply, "journal_committed", ("worker",)),
    "reply lost: a commit": lose_commits_reply,
    "deriver cut off at its commit": cut_a_pass,
}
#: One at a time. Trading must resume, and every process be back, before the next.
HEAVY = {
    **{f"{role} killed": partial(kill, role) for role in ROLES},
    "killed after an order's script": partial(lose_reply, "position_open", FRONT, kills=True),
    "worker killed after a commit": partial(lose_commits_reply, kills=True),
    "worker killed at the deriver's commit": partial(cut_a_pass, kills=True),
    "derived rows rejected": reject_derived_rows,
    "worker killed in a sweep": partial(lose_reply, "price_sweep", ("worker",), kills=True),
    "worker killed at full time": partial(strike_at, FULL_TIME, empties=False),
    "worker killed between seasons": partial(strike_at, SEASON, empties=False),
    "worker killed in a reload": kill_in_a_reload,
    "worker paused past its lease": pause_past_the_lease,
    "Redis killed": kill_redis,
    "Redis emptied": empty_redis,
    "Redis emptied at full time": partial(strike_at, FULL_TIME, empties=True),
    "Redis emptied between seasons": partial(strike_at, SEASON, empties=True),
    "Redis rolled back": partial(roll_back_redis, unnoticed=False),
    "Redis rolled back unnoticed": partial(roll_back_redis, unnoticed=True),
    "Postgres restarted": partial(stop_postgres, crash=False),
    "Postgres killed": partial(stop_postgres, crash=True),
}
#: Dealt once, after the first of every other heavy one.
LONG_OUTAGE = {"Postgres away for 20 s": partial(stop_postgres, crash=False, seconds=(20, 20))}
FAULTS = {**CHEAP, **HEAVY, **LONG_OUTAGE}


def deal(count, seed):
    """From shuffled packs, so that all of a weight come up equally often.

    A longer run of the same seed begins with the same faults.
    """
    dice = random.Random(seed)

    def packs(names, once=()):
        yield from dice.sample(list(names), len(names))
        yield from once
        while True:
            yield from dice.sample(list(names), len(names))

    cheap, heavy = packs(CHEAP), packs(HEAVY, LONG_OUTAGE)
    return [next(heavy if place % HEAVY_EVERY == 4 else cheap) for place in range(count)]
