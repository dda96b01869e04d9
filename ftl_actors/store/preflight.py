"""Make sure of the stores and the worker before relying on them."""

import structlog
import trio

from ftl_actors.game import Game
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import Mistake, Unavailable
from ftl_actors.store import lease
from ftl_actors.store.migrations import migrate
from ftl_actors.store.stores import Stores

log = structlog.get_logger()

#: Stores that are started together with the server may take a moment longer than it does.
PATIENCE_SECONDS = 3
LOAD_SECONDS = 30
LOOK_SECONDS = 0.05
OLDEST_REDIS = 7


async def prepare_stores(settings: Settings, stores: Stores) -> None:
    """Wait briefly for both, refuse a Redis that would lose money, and migrate."""
    deadline = trio.current_time() + PATIENCE_SECONDS
    while True:
        try:
            info: bytes = await stores.redis.command("INFO")
            check_redis(info.decode(errors="replace"), settings)
            applied = await migrate(stores.postgres)
            break
        except Unavailable:
            if trio.current_time() > deadline:
                raise
            await trio.sleep(0.2)
    if applied:
        log.info("migrated", applied=applied)
    if not settings.development and await stores.postgres.fetchval("SHOW fsync") == "off":
        log.warning("Postgres has fsync off, so a power cut can lose durable orders")


def check_redis(info: str, settings: Settings) -> None:
    """`info` is the reply to INFO, which managed services allow where they forbid CONFIG."""
    facts = dict(line.split(":", 1) for line in info.splitlines() if ":" in line)
    version = facts.get("redis_version", str(OLDEST_REDIS))
    if int(version.partition(".")[0]) < OLDEST_REDIS:
        raise Mistake(f"REDIS_URL names Redis {version}; {OLDEST_REDIS}.0 or later is needed")
    if facts.get("cluster_enabled") == "1" and not settings.redis_cluster:
        raise Mistake("REDIS_URL names a node of a cluster; set FTL_REDIS_CLUSTER=true")
    policy = facts.get("maxmemory_policy", "noeviction")
    if policy != "noeviction" and not settings.development:
        raise Mistake(
            f"REDIS_URL names a server with maxmemory-policy {policy}, which drops keys;"
            " production needs noeviction"
        )


async def wait_until_trading(game: Game) -> None:
    """It gives up in the end, so that a game that is stuck can still say why at `/readyz`."""
    with trio.move_on_after(LOAD_SECONDS):
        while not await _is_trading(game):
            await trio.sleep(LOOK_SECONDS)


async def wait_for_running_worker(game: Game) -> bool:
    """Give a worker time to load the game. False, at once, if there is no worker."""
    with trio.move_on_after(LOAD_SECONDS):
        while not await _is_trading(game) and await lease.is_held(game.postgres):
            await trio.sleep(LOOK_SECONDS)
    return await lease.is_held(game.postgres)


async def _is_trading(game: Game) -> bool:
    try:
        await game.check_ready()
    except Unavailable:
        return False
    return True
