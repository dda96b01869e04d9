"""Every fault, by name. Each is over when it returns, but for restarting what it has killed.

One that waits for its own recovery returns the moment at which it struck.
"""

import random
import time
from dataclasses import dataclass
from functools import partial

from tests.chaos.crowd import Trader
from tests.chaos.fleet import Fleet
from tests.chaos.referee import Referee
from tests.recovery.proxy import Trap, script_patterns
from tests.recovery.stores import OwnStores
from tests.support.waiting import eventually

ORDER_SCRIPTS = ("position_open", "position_close", "trade_execute")

#: How each step of full time is seen on the wire.
FULL_TIME = {
    "freeze": partial(Trap, script_patterns("full_time_freeze"), after=True),
    "drain": partial(Trap, script_patterns("full_time_pay"), after=False),
    "paying": partial(Trap, script_patterns("full_time_pay"), after=True),
    "reopening": partial(Trap, script_patterns("full_time_reopen"), after=True),
}


@dataclass
class Scene:
    dice: random.Random
    stores: OwnStores
    fleet: Fleet
    referee: Referee
    #: Sees to it that each step of full time has something to do.
    regular: Trader

    def linger(self, least, most):
        time.sleep(self.dice.uniform(least, most))

    def one(self, role):
        return self.fleet.holder() if role == "worker" else self.dice.choice(self.fleet.of(role))

    def kill_behind(self, proxy):
        self.fleet.behind(proxy).kill()


def kill(role, scene):
    scene.one(role).kill()


def pause(role, scene):
    with scene.one(role).paused():
        scene.linger(0.5, 3)


def pause_past_the_lease(scene):
    holder = scene.fleet.holder()
    struck = time.monotonic()
    with holder.paused():
        eventually(lambda: scene.fleet.holder() is not holder)
    return struck


def empty_redis(scene):
    """The flusher is held back first, so that there are uncommitted orders to lose."""
    with scene.fleet.workers_cut_off():
        scene.linger(0.3, 0.8)
        scene.stores.redis.client.flushall()


def restart_redis(scene):
    scene.stores.redis.restart_empty()


def roll_back_redis(scene):
    scene.stores.redis.take_snapshot()
    scene.linger(0, 1)
    scene.stores.redis.roll_back()


def roll_back_redis_unnoticed(scene):
    scene.stores.redis.take_snapshot()
    scene.linger(0.3, 1)
    with scene.fleet.workers_cut_off():
        scene.stores.redis.roll_back()
        scene.linger(0.5, 2.5)


def flush_scripts(scene):
    scene.stores.redis.client.script_flush()


def drop_subscriptions(scene):
    scene.stores.redis.client.client_kill_filter(_type="pubsub")


def stop_postgres(scene, *, crash, seconds=(0, 2)):
    with scene.stores.postgres.away(crash=crash):
        scene.linger(*seconds)


def cut_after_order(scene, *, kills):
    patterns = [pattern for name in ORDER_SCRIPTS for pattern in script_patterns(name)]
    trap = Trap(patterns, after=True, action=scene.kill_behind if kills else lambda _: None)
    with scene.fleet.trapped(trap, "api", "ws"):
        pass


def cut_after_commit(scene, *, kills):
    action = scene.kill_behind if kills else lambda _: None
    trap = Trap([b"COMMIT"], following=[b"position_opened"], after=True, action=action)
    with scene.fleet.trapped(trap, "worker", store="postgres"):
        pass


def kill_at_full_time(step, scene):
    return _full_time(scene, FULL_TIME[step](action=scene.kill_behind))


def lose_redis_at_full_time(scene, *, rolls_back):
    redis = scene.stores.redis
    redis.take_snapshot()
    lose = redis.roll_back if rolls_back else redis.client.flushall
    trap_at_step = scene.dice.choice(list(FULL_TIME.values()))
    return _full_time(scene, trap_at_step(action=lambda _: lose()))


def _full_time(scene, trap):
    for player in scene.referee.starters:
        opening = {"instrumentId": player, "direction": "long", "lotSize": 0.5}
        for message in (
            {"action": "open", **opening},
            {"action": "place", **opening, "type": "limit", "triggerPrice": 1.5},
            {"action": "trade", "instrumentId": player, "side": "BUY", "shares": 1},
        ):
            eventually(lambda message=message: scene.regular.place(message).promise)
    with scene.fleet.trapped(trap, "worker"):
        scene.referee.finish()
    # A match that was read as settled just before Redis was lost is seen through again.
    scene.referee.finish()
    scene.referee.kick_off()
    return trap.sprung_at


FAULTS = {
    **{f"{role} killed": partial(kill, role) for role in ("api", "ws", "worker")},
    **{f"{role} paused": partial(pause, role) for role in ("api", "ws", "worker")},
    "worker paused past its lease": pause_past_the_lease,
    "Redis emptied": empty_redis,
    "Redis restarted": restart_redis,
    "Redis rolled back": roll_back_redis,
    "Redis rolled back unnoticed": roll_back_redis_unnoticed,
    "script cache flushed": flush_scripts,
    "subscriptions dropped": drop_subscriptions,
    "Postgres restarted": partial(stop_postgres, crash=False),
    "Postgres crashed": partial(stop_postgres, crash=True),
    "cut after an order's script": partial(cut_after_order, kills=False),
    "killed after an order's script": partial(cut_after_order, kills=True),
    "cut after a commit": partial(cut_after_commit, kills=False),
    "killed after a commit": partial(cut_after_commit, kills=True),
    **{f"full time: killed at {step}": partial(kill_at_full_time, step) for step in FULL_TIME},
    "full time: Redis emptied": partial(lose_redis_at_full_time, rolls_back=False),
    "full time: Redis rolled back": partial(lose_redis_at_full_time, rolls_back=True),
}
#: Dealt once, and only in a run that is long enough to have had all the others.
LONG_OUTAGE = {"Postgres away for a minute": partial(stop_postgres, crash=False, seconds=(60, 60))}


def deal(count, seed):
    """Names from one shuffled pack after another, so that all come up equally often."""
    dice, names = random.Random(seed), []
    while len(names) < count:
        names += dice.sample(list(FAULTS), len(FAULTS))
    if count > len(FAULTS):
        names.insert(dice.randrange(len(FAULTS), count), *LONG_OUTAGE)
    return names[:count]
