"""`ftl serve`."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated

import structlog
import trio
import typer

from ftl_actors.process.lifetime import open_lifetime
from ftl_actors.process.logs import configure_logs
from ftl_actors.process.plan import Plan, Role
from ftl_actors.process.ports import describe, open_listeners, raise_open_file_limit
from ftl_actors.process.safety import refuse_unsafe_settings
from ftl_actors.process.settings import load_settings
from ftl_actors.process.signals import ignore_stop_signals
from ftl_actors.refusals import UsageError
from ftl_actors.store.embedded.folder import StoreUrls, provide_stores

log = structlog.get_logger()

#: A demo match lasts about ten minutes, so the game's waits shrink with it. Nobody plays it for a
#: prize, so orders may move its prices.
DEMO_DEFAULTS = {
    "FTL_MIN_HOLD_SECONDS": "10",
    "FTL_SELL_COOLDOWN_SECONDS": "5",
    "FTL_CROWD_IMPACT": "true",
}


def serve(
    role: Annotated[
        list[Role] | None,
        typer.Option(metavar="api|ws|worker", help="Run only this role. May be repeated."),
    ] = None,
    workers: Annotated[
        int, typer.Option(min=1, max=64, metavar="N", help="Processes for the api and ws roles.")
    ] = 1,
    demo: Annotated[
        bool, typer.Option("--demo", help="Development mode, with simulated matches and bots.")
    ] = False,
) -> None:
    """Run the game until SIGTERM or Ctrl-C."""
    roles = set(role or Role)
    if workers > 1 and roles == {Role.WORKER}:
        raise UsageError(
            "--workers is for the api and ws roles; for a standby, start another worker"
        )
    with suppress(KeyboardInterrupt):
        configure_logs()
        settings = load_settings(DEMO_DEFAULTS if demo else None)
        if demo:
            settings = replace(settings, env="development")
        refuse_unsafe_settings(settings)
        raise_open_file_limit()
        own, *forks = open_listeners(settings, roles, workers)
        with provide_stores(settings.data_dir, settings.redis_url, settings.database_url) as urls:
            worker = Role.WORKER in roles
            plan = Plan(settings, urls.redis, urls.database, own, worker, demo, tuple(forks))
            trio.run(_serve_until_stopped, plan, urls)


async def _serve_until_stopped(plan: Plan, urls: StoreUrls) -> None:
    # Imported late: it takes a second, and a bad setting or a busy port should be reported first.
    from ftl_actors.cli.admin import print_first_admin_link
    from ftl_actors.server import run_server

    ready_line = describe(plan.settings.host, plan.forks[0] if plan.forks else plan.listeners)
    # `open_lifetime` handles signals from here, so a second Ctrl-C cannot interrupt shutdown.
    ignore_stop_signals()
    async with (
        open_lifetime(lambda: print(ready_line, flush=True)) as lifetime,
        trio.open_nursery() as nursery,
    ):
        nursery.start_soon(_revive_embedded_stores, urls)
        await run_server(plan, lifetime, partial(print_first_admin_link, plan))
        nursery.cancel_scope.cancel()


async def _revive_embedded_stores(urls: StoreUrls) -> None:
    while urls.embedded:
        await trio.sleep(1)
        for daemon in urls.embedded:
            try:
                if await trio.to_thread.run_sync(daemon.revive):
                    log.warning("restarted an embedded store", store=daemon.name)
            except (UsageError, OSError) as error:
                log.error("cannot restart an embedded store", store=daemon.name, cause=str(error))
