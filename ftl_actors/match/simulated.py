"""Simulated matches one after another."""

import secrets
from collections.abc import Callable
from contextlib import suppress

import trio

from ftl_actors.feed.simulated import simulate
from ftl_actors.lua import matches
from ftl_actors.match import endings, recorded
from ftl_actors.refusals import Refusal
from ftl_actors.replica.commits import Commits
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores

#: About nine minutes a match.
SPEED = 11
#: Long enough to see what full time paid.
INTERVAL_SECONDS = 15
POLL_SECONDS = 1
#: How long a change of season waits for a simulated match to be paid out.
PAYOUT_SECONDS = 10


async def keep_one_on(stores: Stores, is_wanted: Callable[[], bool]) -> None:
    while True:
        while not is_wanted():
            await trio.sleep(POLL_SECONDS)
        if not await _is_one_on(stores.redis):
            await recorded.schedule(stores, simulate(secrets.randbits(128)), "simulated", SPEED)
        while await _is_one_on(stores.redis):
            await trio.sleep(POLL_SECONDS)
        await trio.sleep(INTERVAL_SECONDS)


async def make_way(stores: Stores, commits: Commits) -> None:
    """End the simulated match so that the season can end, unless a real one prevents that."""
    with trio.move_on_after(PAYOUT_SECONDS):
        while True:
            found = await matches.read_open(stores.redis)
            simulated = [match for match in found if match.source == "simulated"]
            real = [match for match in found if match.source != "simulated"]
            if not simulated or any(it.state != "scheduled" or it.awaited for it in real):
                return
            for match in simulated:
                # It may kick off or end by itself meanwhile.
                with suppress(Refusal):
                    if match.state == "scheduled":
                        await endings.cancel(stores, commits, match.id)
                    elif match.state == "live":
                        await endings.finish(stores, commits, match.id, "abandoned")
            await trio.sleep(POLL_SECONDS / 10)


async def _is_one_on(redis: Redis) -> bool:
    return any(match.source == "simulated" for match in await matches.read_open(redis))
