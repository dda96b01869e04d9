"""Keeps the game's time steady when the clock of Redis's machine is stepped.

It hears nothing, and reads that clock four times a second.

Scripts take the game's time to be that clock plus a skew. A step is cancelled by the skew, which
is then given up between matches.
"""

import structlog

from ftl_actors.lua import league
from ftl_actors.process.game_time import Stopwatch, steady
from ftl_actors.rules.config import DAY_SECONDS
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis

log = structlog.get_logger()

BEAT_SECONDS = 0.25
#: Less than this is two machines' clocks drifting apart, and is followed.
LEAST_STEP_SECONDS = 1
#: The game's time must not go back, so when it is ahead it runs a tenth slower.
SLOWER_SECONDS = BEAT_SECONDS / 10
#: That would take too long for a lead of more than this.
MOST_AHEAD_SECONDS = DAY_SECONDS


class Timekeeper:
    def __init__(self, time: Stopwatch, skew: float, doubt: float) -> None:
        """`time` may be behind by `doubt` seconds, which is not to be taken for a step."""
        self._time, self._skew = time, skew
        self._least_step = LEAST_STEP_SECONDS + doubt

    @classmethod
    async def take_over(cls, redis: FencedRedis, postgres: Postgres) -> "Timekeeper":
        """Goes on from the last worker's time, and from no earlier than the ledger's last entry."""
        latest = await postgres.fetchval("SELECT coalesce(max(at), 0) FROM ledger")
        asked_at = steady()
        clock = await league.keep_time(redis)
        lead = (max(latest, clock.beat) - clock.machine) / 1000
        skew = clock.skew / 1000
        if skew + LEAST_STEP_SECONDS < lead < MOST_AHEAD_SECONDS:
            log.warning("the machine's clock is behind the game's records", seconds=round(lead))
            skew = lead
        return cls(Stopwatch(clock.machine / 1000 + skew), skew, steady() - asked_at)

    async def beat(self, redis: FencedRedis) -> None:
        asked_at = steady()
        clock = await self._tell(redis)
        step = self._time.error(clock.machine / 1000 + self._skew, asked_at)
        if abs(step) > self._least_step:
            log.warning("the machine's clock has stepped; the game's has not", seconds=round(step))
            self._skew -= step
            await self._tell(redis)
            if step < 0:
                await league.forget_limits(redis)
            return
        self._time.move(step)
        if self._skew and not clock.is_match_on:
            is_slow = LEAST_STEP_SECONDS < self._skew < MOST_AHEAD_SECONDS
            given_up = SLOWER_SECONDS if is_slow else self._skew
            self._time.move(-given_up)
            self._skew -= given_up
            await self._tell(redis)
            if not self._skew:
                log.info("the game's clock agrees with the machine's again")

    async def _tell(self, redis: FencedRedis) -> league.ClockReading:
        return await league.keep_time(redis, int(self._time.now() * 1000), round(self._skew * 1000))
