"""The supervisor that every actor runs under."""

from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

import structlog
import trio

from ftl_actors.process import metrics
from ftl_actors.refusals import Unavailable

log = structlog.get_logger()

FIRST_DELAY_SECONDS = 0.05
LONGEST_DELAY_SECONDS = 2.0
#: An actor that crashes this many times within the window is given up on.
MAX_CRASHES = 10
CRASH_WINDOW_SECONDS = 60.0
#: How long `supervise_for_ever` then leaves it.
REST_SECONDS = 60


class GaveUp(Exception):
    """An actor kept crashing. It is raised into the actor's nursery."""


def is_outage(error: BaseException) -> bool:
    """Whether `error` says only that a store is away."""
    if isinstance(error, BaseExceptionGroup):
        return all(is_outage(inner) for inner in error.exceptions)
    return isinstance(error, Unavailable)


async def supervise(
    kind: str,
    actor: Callable[[], Awaitable[object]],
    name: str = "",
    max_crashes: int | None = None,
) -> None:
    """Run `actor` until it returns, starting it afresh, with back-off, whenever it raises.

    A store that is away is waited out for as long as it takes. Anything else is a crash.
    """
    crashes: deque[float] | None = None
    delay = FIRST_DELAY_SECONDS
    while True:
        started = trio.current_time()
        try:
            await actor()
            return
        except Exception as error:
            now = trio.current_time()
            if now - started > LONGEST_DELAY_SECONDS:
                delay = FIRST_DELAY_SECONDS
            if is_outage(error):
                if delay == FIRST_DELAY_SECONDS:
                    log.warning("actor is waiting", actor=kind, name=name, cause=repr(error))
            else:
                crashes = crashes or deque(maxlen=max_crashes or MAX_CRASHES)
                crashes.append(now)
                if len(crashes) == crashes.maxlen and now - crashes[0] < CRASH_WINDOW_SECONDS:
                    log.critical("actor given up on", actor=kind, name=name, exc_info=error)
                    raise GaveUp(f"the {kind} actor {name} keeps crashing: {error!r}") from error
                metrics.ACTOR_RESTARTS.labels(kind).inc()
                log.error("actor crashed; restarting", actor=kind, name=name, exc_info=error)
        await trio.sleep(delay)
        delay = min(delay * 2, LONGEST_DELAY_SECONDS)


async def supervise_for_ever(
    kind: str, actor: Callable[[], Awaitable[object]], name: str = ""
) -> None:
    """For an actor that one bad match can crash. It rests, and does not end the whole worker."""
    while True:
        with suppress(GaveUp):
            return await supervise(kind, actor, name)
        await trio.sleep(REST_SECONDS)


async def every(seconds: float, job: Callable[[], Awaitable[object]]) -> None:
    """Run `job` now, and again `seconds` after each time that it ends."""
    while True:
        await job()
        await trio.sleep(seconds)
