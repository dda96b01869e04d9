"""The worker role. One process holds the lease and runs the game; any others stand by."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import partial

import structlog
import trio

from ftl_actors.flusher import outbox, upkeep
from ftl_actors.flusher.actor import Flusher
from ftl_actors.flusher.batch import Diverged
from ftl_actors.flusher.writer import Projection
from ftl_actors.game import Game
from ftl_actors.instrument.actors import Instruments
from ftl_actors.lua import league
from ftl_actors.process import metrics
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.rules.config import Config
from ftl_actors.store import stored
from ftl_actors.store.lease import Lease, hold_lease
from ftl_actors.store.reload import Reload, resume_or_reload
from ftl_actors.supervisor import every, supervise
from ftl_actors.worker.margin_replay import replay_returning, run_backstop

log = structlog.get_logger()

LAST_FLUSH_SECONDS = 8.0


@dataclass(frozen=True)
class Shift:
    """One worker's time in charge of one epoch. Its duties are cancelled when either ends."""

    game: Game
    lease: int
    instruments: Instruments


Duty = Callable[[Shift], Awaitable[None]]


async def run_worker(
    game: Game,
    duties: Sequence[Duty] = (),
    projections: Sequence[Projection] = (),
    task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
) -> None:
    """Started once the game is loaded, or another worker has it. When cancelled, it flushes."""
    worker = Worker(game, duties, projections)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(supervise, "worker", worker.run)
        await worker.started.wait()
        task_status.started()


class Worker:
    def __init__(self, game: Game, duties: Sequence[Duty], projections: Sequence[Projection]):
        self.started = trio.Event()
        self._game = game
        self._duties = duties
        self._projections = projections

    async def run(self) -> None:
        """Raises `Unavailable` when the lease is lost."""
        async with hold_lease(self._game.postgres, on_standby=self.started.set) as lease:
            log.info("this worker holds the lease", lease=lease.number)
            with metrics.HOLDS_LEASE.track_inprogress():
                try:
                    async with trio.open_nursery() as nursery:
                        nursery.start_soon(lease.keep)
                        while True:
                            await supervise("shift", partial(self._work_shift, lease))
                finally:
                    await self._flush_last(lease)

    async def _work_shift(self, lease: Lease) -> None:
        """Carry on with this Redis for as long as it follows on from Postgres, then reload it."""
        redis, defaults = self._game.redis, self._game.settings.game
        await resume_or_reload(redis, lease, defaults)
        await self._run_actors(lease)
        await Reload(redis, lease).run(defaults)

    async def _run_actors(self, lease: Lease) -> None:
        """Returns when Redis turns out to have been lost or rolled back."""
        game = self._game
        async with game.redis.lane() as lane, trio.open_nursery() as nursery:
            instruments = Instruments(game, lease.number, nursery)
            flusher = Flusher(lane, lease, instruments.stir, self._projections)
            try:
                await flusher.catch_up()
            except Diverged:
                nursery.cancel_scope.cancel()
                return
            await self._apply_environment(lease)
            shift = Shift(game, lease.number, instruments)
            actors: dict[str, Callable[[], Awaitable[None]]] = {
                "instruments": instruments.run,
                "outboxes": partial(every, outbox.DRAIN_SECONDS, partial(outbox.drain, lease)),
                "upkeep": partial(every, upkeep.UPKEEP_SECONDS, self._keep_up),
                "returning users": partial(replay_returning, game, lease.number),
                "margin backstop": partial(run_backstop, game, lease.number),
                **{duty.__name__: partial(duty, shift) for duty in self._duties},
            }
            for name, actor in actors.items():
                nursery.start_soon(supervise, name, partial(self._once_ready, actor))
            self.started.set()
            # A Redis that comes back may lack uncommitted work that an actor has counted as done.
            with game.news.gap.listen(lambda: instruments.stir(game.market.by_id)):
                await supervise("flusher", partial(self._flush, flusher, lease))
            nursery.cancel_scope.cancel()

    async def _flush(self, flusher: Flusher, lease: Lease) -> None:
        async with lease.connection() as postgres:
            committed = await stored.last_commit(postgres)
        # Claimed again, since Redis may have gone back to before this worker took the lease.
        if await league.claim_lease(self._game.redis, lease.number, committed):
            await flusher.run()

    async def _once_ready(self, actor: Callable[[], Awaitable[None]]) -> None:
        await self._game.wait_ready()
        await actor()

    async def _keep_up(self) -> None:
        await upkeep.keep_up(self._game.postgres, self._game.config.settings.tick_retention_days)

    async def _apply_environment(self, lease: Lease) -> None:
        """A Redis that was kept has the defaults of the last worker's environment."""
        game = self._game
        in_force = await league.read_config(game.redis)
        async with lease.connection() as postgres:
            committed = await stored.last_commit(postgres)
            wanted = Config(in_force.version, *await stored.config(postgres, game.settings.game))
        try:
            if in_force.version > committed.entry:
                raise Refusal("conflict")
            if wanted != in_force:
                await league.set_config(game.redis, wanted, {}, {})
        except Refusal as refusal:
            raise Unavailable("the settings are being changed") from refusal
        await game.config.refresh()

    async def _flush_last(self, lease: Lease) -> None:
        with trio.move_on_after(LAST_FLUSH_SECONDS, shield=True):
            flusher = Flusher(self._game.redis, lease, lambda _: None, self._projections)
            try:
                await flusher.catch_up()
            except (Unavailable, Diverged) as error:
                log.warning("the last flush could not be made", cause=str(error))
