"""When Postgres had each change, as seen from outside, whatever the gateways were busy with."""

import asyncio
import time
from bisect import bisect_left
from typing import NamedTuple

from benchmarks.outside.league import League, own_postgres

LOOK_SECONDS = 0.05


class Commit(NamedTuple):
    """By the wall clock. The commit is known only to within a look."""

    filled_at: float
    seen_at: float


class CommitLog:
    def __init__(self, league: League) -> None:
        self._league = league
        self._began_ms = int(time.time() * 1000)
        self._entries: list[int] = []
        self._times: list[float] = []

    async def keep(self) -> None:
        """Until it is cancelled."""
        async with own_postgres(self._league.deployment) as postgres:
            while True:
                self._entries.append(await postgres.fetchval("SELECT entry FROM league_state"))
                self._times.append(time.time())
                await asyncio.sleep(LOOK_SECONDS)

    async def of_opens(self) -> list[Commit]:
        """For each position that was opened and committed while the log was kept."""
        opens = await self._league.postgres.fetch(
            "SELECT serial, opened_at FROM cfd_positions WHERE opened_at > $1 AND serial <= $2",
            *(self._began_ms, self._entries[-1]),
        )
        return [
            Commit(at / 1000, self._times[bisect_left(self._entries, serial)])
            for serial, at in opens
        ]
