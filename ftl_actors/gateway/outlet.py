"""The sending side of one socket. Sending never waits, so no client can delay another."""

from abc import ABC, abstractmethod

import trio

from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.frames import HEARTBEAT, Prices
from ftl_actors.gateway.limits import Limits
from ftl_actors.process import metrics
from ftl_actors.user.tab import Dismissal


class Outlet(ABC):
    """Keeps what a socket cannot take yet: every message, in order, and each latest price.

    The task that serves the socket runs inside `lifetime`, which `close` cancels.
    """

    __slots__ = (
        "_backlog_bytes",
        "_behind",
        "_blocked_since",
        "_caught_up",
        "_messages",
        "_prices",
        "_silent_sweeps",
        "_slow_sweeps",
        "closed",
        "closed_for",
        "lifetime",
        "limits",
    )

    def __init__(self, limits: Limits, lifetime: trio.CancelScope) -> None:
        self.limits = limits
        self.lifetime = lifetime
        self.closed = False
        self.closed_for: Close | None = None
        self._messages: list[bytes] = []
        self._prices: dict[int, bytes] = {}
        self._backlog_bytes = 0
        self._behind = False
        self._caught_up: trio.Event | None = None
        self._blocked_since: float | None = None
        self._silent_sweeps = 0
        self._slow_sweeps = 0

    def send(self, *messages: bytes) -> None:
        """Send JSON messages. They arrive in order, or else the socket closes."""
        if self.closed:
            return
        self._silent_sweeps = 0
        self._backlog_bytes += sum(map(len, messages))
        if self._backlog_bytes > self.limits.backlog_bytes:
            self.close(Close.OVERFLOW)
            return
        self._messages += messages
        self._fall_behind()

    def send_prices(self, prices: Prices) -> None:
        """Send prices, in place of any older ones that have not left yet."""
        if self.closed:
            return
        self._silent_sweeps = 0
        self._prices.update(prices.payloads)
        self._fall_behind()

    async def wait_caught_up(self) -> None:
        """Return once nothing is waiting to be written."""
        if self._behind:
            self._caught_up = self._caught_up or trio.Event()
            await self._caught_up.wait()

    def close(self, why: Close | None) -> None:
        """Take nothing more, and end the socket's task. None: the client has hung up."""
        if self.closed:
            return
        self.closed, self.closed_for = True, why
        self._prices.clear()
        if why in (None, Close.TOO_SLOW, Close.OVERFLOW):
            self._messages.clear()
        if why in (Close.TOO_SLOW, Close.OVERFLOW):
            metrics.SLOW_CLOSES.inc()
        self.lifetime.cancel()

    def dismiss(self, why: Dismissal) -> None:
        self.close(Close[why.upper()])

    def sweep(self) -> None:
        """Send a heartbeat if one is due, and close a socket that has stayed slow."""
        if self._blocked_since is not None and self._past_deadline(self._blocked_since):
            self._slow_sweeps += 1
            if self._slow_sweeps > self.limits.slow_sweeps:
                self.close(Close.TOO_SLOW)
        self._silent_sweeps += 1
        if self._silent_sweeps >= self.limits.heartbeat_sweeps:
            self.send(HEARTBEAT)

    @abstractmethod
    def _start_catching_up(self) -> None:
        """Have some task run `_catch_up`."""

    @abstractmethod
    async def _write(self, messages: list[bytes], prices: list[bytes]) -> None:
        """Write these, however long it takes, and call `_progressed` along the way."""

    def _has_backlog(self) -> bool:
        return bool(self._messages or self._prices)

    def _fall_behind(self) -> None:
        if not self._behind:
            self._behind = True
            self._start_catching_up()

    async def _catch_up(self) -> None:
        self._blocked_since = trio.current_time()
        while self._has_backlog():
            messages, prices = self._messages, list(self._prices.values())
            self._messages, self._prices, self._backlog_bytes = [], {}, 0
            await self._write(messages, prices)
        self._behind, self._blocked_since = False, None
        if self._caught_up is not None:
            self._caught_up.set()
            self._caught_up = None

    def _progressed(self) -> None:
        if self._blocked_since is not None and self._past_deadline(self._blocked_since):
            metrics.SLOW_WRITES.inc()
        self._blocked_since, self._slow_sweeps = trio.current_time(), 0

    def _past_deadline(self, since: float) -> bool:
        return trio.current_time() - since >= self.limits.write_deadline_seconds
