"""The nursery tree of one process. It starts from the top, and stops from the bottom."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial

import trio

from ftl_actors.api.lanes import Lane
from ftl_actors.api.limits import Limits
from ftl_actors.api.serve import serve_api
from ftl_actors.auth.tokens import Tokens
from ftl_actors.demo import run_demo
from ftl_actors.gateway.hub import open_hub
from ftl_actors.process.forks import run_fork
from ftl_actors.process.health import Health
from ftl_actors.process.lifetime import Lifetime
from ftl_actors.process.metrics_server import serve_metrics
from ftl_actors.process.plan import Plan
from ftl_actors.replica.readiness import (
    refuse_unless_ready,
    wait_for_running_worker,
    wait_until_trading,
)
from ftl_actors.replica.replica import Replica, open_replica
from ftl_actors.store.preflight import prepare_stores
from ftl_actors.store.shares import divide
from ftl_actors.store.stores import Stores, open_stores
from ftl_actors.supervisor import supervise
from ftl_actors.trading.executor import OrderExecutor
from ftl_actors.words.preparing import read_languages
from ftl_actors.worker.worker import run_worker


async def run_server(
    plan: Plan, lifetime: Lifetime, before_ready: Callable[[Stores], Awaitable[None]] | None = None
) -> None:
    """Serve until asked to stop. Orders end before the worker does, so its last flush has all."""
    settings = plan.settings
    tokens = Tokens.load(settings)
    health = Health()
    read_languages()
    with serve_metrics(plan.listeners.metrics, settings.metrics_token, health):
        async with open_stores(settings, plan.redis_url, plan.database_url) as stores:
            await prepare_stores(settings, stores)
            async with (
                open_replica(stores.redis, settings.game) as replica,
                _worker_role(plan, stores, replica),
                _forks(plan, lifetime.stopping),
                _client_roles(plan, stores, replica, tokens, lifetime.stopping),
            ):
                if before_ready:
                    await before_ready(stores)
                with health.ready_when(partial(refuse_unless_ready, stores, replica)):
                    await lifetime.serve_until_stopped()


@asynccontextmanager
async def _worker_role(plan: Plan, stores: Stores, replica: Replica) -> AsyncIterator[None]:
    async with trio.open_nursery() as worker:
        if plan.worker:
            await worker.start(
                partial(run_worker, with_backups=True), plan.settings, stores, replica
            )
            if plan.demo:
                worker.start_soon(supervise, "demo", partial(run_demo, stores, replica))
            await wait_until_trading(stores, replica)
        else:
            await wait_for_running_worker(stores, replica)
        yield
        worker.cancel_scope.cancel()


@asynccontextmanager
async def _forks(plan: Plan, stopping: trio.Event) -> AsyncIterator[None]:
    """Enter once every fork is ready. After `stopping` is set, leave once all have exited."""
    async with trio.open_nursery() as nursery:
        readiness = [trio.Event() for _ in plan.forks]
        for listeners, ready in zip(plan.forks, readiness, strict=True):
            own = replace(plan, listeners=listeners, worker=False, demo=False, forks=())
            nursery.start_soon(supervise, "fork", partial(run_fork, own, ready, stopping))
        for ready in readiness:
            await ready.wait()
        yield
        for listeners in plan.forks:
            listeners.stop_accepting()


@asynccontextmanager
async def _client_roles(
    plan: Plan, stores: Stores, replica: Replica, tokens: Tokens, stopping: trio.Event
) -> AsyncIterator[None]:
    settings, listeners = plan.settings, plan.listeners
    if not listeners.serves_clients:
        yield
        return
    stores, sign_ins, readers = divide(stores, settings.postgres_pool_size, with_worker=plan.worker)
    executor = OrderExecutor(stores, replica.commits)
    async with (
        tokens.ended_logins.following(stores),
        open_hub(settings, stores, replica, executor, tokens, readers=readers) as hub,
        trio.open_nursery() as api,
    ):
        if listeners.api:
            limits = Limits(idle_seconds=settings.keep_alive_seconds)
            shares = {Lane.ARRIVAL: sign_ins, Lane.READ: readers}
            serve_http = partial(serve_api, stopping=stopping, limits=limits, shares=shares)
            await api.start(
                serve_http, settings, stores, replica, executor, tokens, hub, listeners.api
            )
        async with trio.open_nursery() as gateway:
            for listener in listeners.ws:
                gateway.start_soon(hub.listen, listener)
            yield
            await hub.shut_down()
            gateway.cancel_scope.cancel()
