"""The nursery tree of one process. It starts from the top, and stops from the bottom."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

import trio

from ftl_actors.api.serve import serve_api
from ftl_actors.auth.tokens import Tokens
from ftl_actors.game import Game, open_game
from ftl_actors.gateway.hub import open_hub
from ftl_actors.gateway.serve import serve_gateway
from ftl_actors.match.demo import run_demo
from ftl_actors.process.forks import open_forks
from ftl_actors.process.lifetime import Lifetime
from ftl_actors.process.metrics_server import serve_metrics
from ftl_actors.process.plan import Listeners, Plan, port_of
from ftl_actors.store.preflight import prepare_stores, wait_for_running_worker, wait_until_trading
from ftl_actors.store.stores import open_stores
from ftl_actors.supervisor import supervise
from ftl_actors.worker.jobs import DUTIES, PROJECTIONS
from ftl_actors.worker.worker import run_worker


async def run_server(plan: Plan, lifetime: Lifetime) -> None:
    """Serve until asked to stop. Orders end before the worker does, so its last flush has all."""
    settings = plan.settings
    tokens = Tokens.load(settings)
    with serve_metrics(plan.listeners.metrics, settings.metrics_token):
        async with open_stores(settings, plan.redis_url, plan.database_url) as stores:
            await prepare_stores(settings, stores)
            async with (
                open_game(settings, stores) as game,
                _worker_role(game, plan),
                open_forks(plan, lifetime.stopping),
                _client_roles(game, tokens, plan.listeners, lifetime.stopping),
            ):
                await lifetime.serve_until_stopped()


@asynccontextmanager
async def _worker_role(game: Game, plan: Plan) -> AsyncIterator[None]:
    async with trio.open_nursery() as worker:
        if plan.worker:
            await worker.start(run_worker, game, DUTIES, PROJECTIONS)
            if plan.demo:
                worker.start_soon(supervise, "demo", partial(run_demo, game))
            await wait_until_trading(game)
        else:
            await wait_for_running_worker(game)
        yield
        worker.cancel_scope.cancel()


@asynccontextmanager
async def _client_roles(
    game: Game, tokens: Tokens, listeners: Listeners, stopping: trio.Event
) -> AsyncIterator[None]:
    if not listeners.serves_clients:
        yield
        return
    async with open_hub(game, tokens) as hub, trio.open_nursery() as api:
        if listeners.api:
            serve_http = partial(serve_api, gateway_port=port_of(listeners.ws), stopping=stopping)
            await api.start(serve_http, game, tokens, hub, listeners.api)
        async with trio.open_nursery() as gateway:
            await gateway.start(serve_gateway, hub, listeners.ws)
            yield
            await hub.shut_down()
            gateway.cancel_scope.cancel()
