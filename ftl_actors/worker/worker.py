"""The worker role. One process holds the lease and runs the game; any others stand by."""

from collections.abc import Awaitable, Callable
from functools import partial

import structlog
import trio

from ftl_actors.auth import logins
from ftl_actors.community.actors import run_community
from ftl_actors.flusher import outbox, upkeep
from ftl_actors.flusher.actor import Flusher
from ftl_actors.flusher.batch import Diverged
from ftl_actors.instrument.actors import run_instruments
from ftl_actors.instrument.full_time import FullTime
from ftl_actors.lua import league
from ftl_actors.match import dues
from ftl_actors.match.actors import run_matches
from ftl_actors.match.simulated import keep_one_on
from ftl_actors.membership import deletion
from ftl_actors.outreach.actors import run_outreach
from ftl_actors.process import metrics
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.config import Config
from ftl_actors.store import stored
from ftl_actors.store.lease import Lease, hold_lease
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis, Redis
from ftl_actors.store.stores import Stores
from ftl_actors.supervisor import every, supervise, supervise_for_ever
from ftl_actors.worker import season_change, timekeeper
from ftl_actors.worker.backups import Backups
from ftl_actors.worker.margin_replay import replay_margin, replay_returning, run_backstop
from ftl_actors.worker.reload import Reload, resume_or_reload
from ftl_actors.worker.timekeeper import Timekeeper

log = structlog.get_logger()

LAST_FLUSH_SECONDS = 8.0

Actor = Callable[[], Awaitable[None]]


async def run_worker(
    settings: Settings,
    stores: Stores,
    replica: Replica,
    *,
    with_matches: bool = True,
    with_community: bool = True,
    with_backups: bool = False,
    task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
) -> None:
    """Started once the game is loaded, or another worker has it. When cancelled, it flushes.

    `with_matches` and `with_community` say whether to run those packages' actors. Only a server
    runs `with_backups`.
    """
    worker = Worker(settings, stores.postgres, replica, with_matches, with_community, with_backups)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(supervise, "worker", partial(worker.run, stores.redis))
        await worker.started.wait()
        task_status.started()


class Worker:
    """Only `run` sees an unfenced Redis, so no actor below it can leave the lease out."""

    def __init__(
        self,
        settings: Settings,
        postgres: Postgres,
        replica: Replica,
        with_matches: bool,
        with_community: bool,
        with_backups: bool,
    ) -> None:
        self.started = trio.Event()
        self._settings = settings
        self._postgres = postgres
        self._replica = replica
        self._with_matches = with_matches
        self._with_community = with_community
        self._with_backups = with_backups

    async def run(self, unfenced: Redis) -> None:
        """Raises `Unavailable` when the lease is lost."""
        async with hold_lease(self._postgres, self.started.set, self._replica.is_cut_off) as lease:
            log.info("this worker holds the lease", lease=lease.number)
            redis = unfenced.fenced(lease.number)
            with metrics.HOLDS_LEASE.track_inprogress():
                try:
                    async with trio.open_nursery() as nursery:
                        nursery.start_soon(lease.keep)
                        if self._with_backups:
                            backups = Backups(self._settings, redis, self._postgres)
                            nursery.start_soon(supervise_for_ever, "backups", backups.run)
                        while True:
                            await supervise("shift", partial(self._run_epoch, redis, lease))
                finally:
                    await self._flush_last(redis, lease)

    async def _run_epoch(self, redis: FencedRedis, lease: Lease) -> None:
        """Carry on with this Redis for as long as it follows on from Postgres, then reload it."""
        defaults = self._settings.game
        await resume_or_reload(redis, lease, defaults)
        await self._run_actors(redis, lease)
        await Reload(redis, lease).run(defaults)

    async def _run_actors(self, redis: FencedRedis, lease: Lease) -> None:
        """Returns when Redis turns out to have been lost or rolled back."""
        # So that no price, batch or commit queues behind this process's orders, or behind another.
        async with (
            redis.lane() as flushing,
            redis.lane() as pricing,
            redis.lane() as batches,
            trio.open_nursery() as nursery,
        ):
            flusher = Flusher(flushing, lease)
            try:
                await flusher.catch_up()
            except Diverged:
                nursery.cancel_scope.cancel()
                return
            await self._apply_environment(redis, lease)
            beat = partial((await Timekeeper.take_over(pricing, self._postgres)).beat, pricing)
            await beat()
            nursery.start_soon(supervise, "time", partial(every, timekeeper.BEAT_SECONDS, beat))
            for name, actor in self._actors(batches, pricing, lease, flusher).items():
                nursery.start_soon(supervise, name, partial(self._once_ready, actor))
            self.started.set()
            await supervise("flusher", partial(self._flush, flusher, redis, lease))
            nursery.cancel_scope.cancel()

    def _actors(
        self, redis: FencedRedis, pricing: FencedRedis, lease: Lease, flusher: Flusher
    ) -> dict[str, Actor]:
        """By the name that each has in logs and metrics. All end with the lease or the epoch."""
        postgres, replica = self._postgres, self._replica
        stores = Stores(redis, postgres)
        replay = partial(replay_margin, redis, postgres, replica.commits)
        full_time = FullTime(redis, replica.config, replay)
        change_season = partial(season_change.finish_if_due, redis, postgres, replica.commits)
        pay_revisions = partial(dues.run, redis, postgres, replica)
        actors: dict[str, Actor] = {
            "instruments": partial(run_instruments, redis, replica.market, replica.news),
            "payouts": partial(full_time.run, replica.market),
            "revisions": partial(supervise_for_ever, "dues", pay_revisions),
            "outboxes": partial(every, outbox.DRAIN_SECONDS, partial(outbox.drain, lease)),
            "upkeep": partial(every, upkeep.UPKEEP_SECONDS, self._keep_up),
            "seasons": partial(every, season_change.CHECK_SECONDS, change_season),
            "returning users": partial(replay_returning, redis, postgres, replica.commits),
            "margin backstop": partial(
                run_backstop, redis, postgres, replica.commits, replica.config, replica.market
            ),
        }
        if self._with_matches:
            actors["run_matches"] = partial(
                run_matches, self._settings, pricing, postgres, replica.config, replica.news
            )
            actors["simulated matches"] = partial(
                keep_one_on, stores, lambda: replica.config.settings.simulated_matches
            )
        if self._with_community:
            finish = partial(deletion.tidy_up, stores, replica.commits)
            actors["deletions"] = partial(every, deletion.FINISH_SECONDS, finish)
            actors["outreach"] = partial(run_outreach, self._settings, stores, replica)
            actors["run_community"] = partial(
                run_community, redis, postgres, replica, flusher.flushed
            )
        return actors

    async def _flush(self, flusher: Flusher, redis: FencedRedis, lease: Lease) -> None:
        async with lease.connection() as postgres:
            committed = await stored.last_commit(postgres)
        # Claimed again, since Redis may have gone back to before this worker took the lease.
        if await league.claim_lease(redis, committed):
            with flusher.announced.listen(self._replica.take_early):
                await flusher.run()

    async def _once_ready(self, actor: Actor) -> None:
        await self._replica.wait_in_step()
        await actor()

    async def _keep_up(self) -> None:
        await upkeep.keep_up(self._postgres, self._replica.config.settings.tick_retention_days)
        await logins.forget_long_ended(self._postgres)

    async def _apply_environment(self, redis: FencedRedis, lease: Lease) -> None:
        """A Redis that was kept has the defaults of the last worker's environment."""
        in_force = await league.read_config(redis)
        async with lease.connection() as postgres:
            committed = await stored.last_commit(postgres)
            wanted = Config(in_force.version, *await stored.config(postgres, self._settings.game))
        try:
            if in_force.version > committed.entry:
                raise Refusal("conflict")
            if wanted != in_force:
                await league.set_config(redis, wanted, {}, {})
        except Refusal as refusal:
            raise Unavailable("the settings are being changed") from refusal
        await self._replica.config.refresh()

    async def _flush_last(self, redis: FencedRedis, lease: Lease) -> None:
        with trio.move_on_after(LAST_FLUSH_SECONDS, shield=True) as patience:
            flusher = Flusher(redis, lease)
            try:
                await flusher.catch_up()
            except (Unavailable, Diverged) as error:
                log.warning("the last flush could not be made", cause=str(error))
        if patience.cancelled_caught:
            log.warning("the last flush could not be made", cause="it took too long")
