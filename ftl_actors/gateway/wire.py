"""A socket on the gateway's own port, written to without a task switch."""

import socket
from contextlib import suppress

import trio

from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.courier import Courier
from ftl_actors.gateway.frames import (
    PING_FRAME,
    Prices,
    binary_frame,
    close_frame,
    is_close_frame,
    text_frame,
)
from ftl_actors.gateway.limits import Limits
from ftl_actors.gateway.outlet import Outlet
from ftl_actors.gateway.tcp import make_room_for_close

# Room for a client's own pings, which are bytes that never add up to a message.
_PING_BYTES_PER_SWEEP = 32
_DISCARD_BYTES = 64 * 1024
# Messages that come to this much leave without waiting for the courier.
_GATHERED_BYTES = 8 * 1024


class Wire(Outlet, trio.abc.Stream):
    """Both the outlet of a socket and the stream that trio-websocket runs on.

    The library reads, and writes the handshake and its answers to the client. The rest is written
    here, as whole frames. Being one object, it never lets the two cut into each other.
    """

    __slots__ = (
        "_allowance",
        "_close_frame",
        "_courier",
        "_nursery",
        "_socket",
        "_unheard_sweeps",
        "_unsent",
    )

    def __init__(
        self, connection: socket.socket, nursery: trio.Nursery, courier: Courier, limits: Limits
    ) -> None:
        super().__init__(limits, nursery.cancel_scope)
        self._socket = connection
        self._nursery = nursery
        self._courier = courier
        #: Frames that wait for the courier or, if the socket is behind, for room.
        self._unsent = b""
        self._close_frame = b""
        self._unheard_sweeps = 0
        self._allowance = limits.handshake_bytes

    def send(self, *messages: bytes) -> None:
        if self._behind or self.closed:
            super().send(*messages)
        else:
            self._silent_sweeps = 0
            if not self._unsent:
                self._courier.call_on(self)
            self._unsent += b"".join(map(text_frame, messages))
            if len(self._unsent) >= _GATHERED_BYTES:
                self.flush()

    def send_prices(self, prices: Prices) -> None:
        if self._behind or self.closed:
            super().send_prices(prices)
        else:
            self._silent_sweeps = 0
            self._send_frames(prices.frames)

    def flush(self) -> None:
        if self._unsent and not self.closed:
            self._send_frames(b"")

    def expect_message(self) -> None:
        """Allow the bytes of one more message, with its framing and what is read ahead of it."""
        self._allowance = 3 * self.limits.message_bytes

    def sweep(self) -> None:
        """Also ping a client that is quiet, and close one that does not answer."""
        super().sweep()
        self._allowance += _PING_BYTES_PER_SWEEP
        self._unheard_sweeps += 1
        if self._unheard_sweeps > self.limits.idle_sweeps:
            self.close(Close.IDLE)
        elif self._unheard_sweeps == self.limits.ping_sweeps and not self.closed:
            self._send_frames(PING_FRAME)

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        if self._allowance <= 0:
            # The library bounds a message, but not a handshake or a run of empty fragments.
            self.close(Close.TOO_LARGE)
            await trio.sleep_forever()
        try:
            data = await self._read(min(max_bytes or self._allowance, self._allowance))
        except OSError as error:
            raise trio.BrokenResourceError from error
        self._unheard_sweeps = 0
        self._allowance -= len(data)
        return data

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        if is_close_frame(data):
            self._close_frame = bytes(data)
            self.close(None)
        elif len(self._unsent) > self.limits.backlog_bytes:
            self.close(Close.OVERFLOW)
        elif not self.closed:
            self._send_frames(bytes(data))
        await trio.lowlevel.checkpoint()

    async def wait_send_all_might_not_block(self) -> None:
        await self.wait_caught_up()

    async def aclose(self) -> None:
        self.close(None)
        await trio.lowlevel.checkpoint()

    async def part(self, why: Close | None) -> None:
        """Write what is still due and the close, and see the client off."""
        make_room_for_close(self._socket)
        self._unsent += b"".join(map(text_frame, self._messages))
        self._unsent += close_frame(why.code, why.reason) if why else self._close_frame
        with trio.move_on_after(self.limits.closing_seconds), suppress(OSError):
            await self._write([], [])
            self._socket.shutdown(socket.SHUT_WR)
            # Closing with bytes unread would reset the connection, and lose the close frame.
            while await self._read(_DISCARD_BYTES):
                pass

    async def _read(self, max_bytes: int) -> bytes:
        while True:
            await trio.lowlevel.wait_readable(self._socket)
            with suppress(BlockingIOError):
                return self._socket.recv(max_bytes)

    def _send_frames(self, frames: bytes) -> None:
        """Write these after whatever is waiting: now, unless the socket is behind."""
        if self._behind:
            self._unsent += frames
            return
        frames, self._unsent = self._unsent + frames, b""
        try:
            sent = self._socket.send(frames)
        except BlockingIOError:
            sent = 0
        except OSError:
            self.close(None)
            return
        if sent != len(frames):
            self._unsent = frames[sent:]
            self._fall_behind()

    def _start_catching_up(self) -> None:
        self._nursery.start_soon(self._catch_up)

    def _has_backlog(self) -> bool:
        return bool(self._unsent) or super()._has_backlog()

    async def _write(self, messages: list[bytes], prices: list[bytes]) -> None:
        self._unsent += b"".join([*map(text_frame, messages), *map(binary_frame, prices)])
        while self._unsent:
            try:
                await trio.lowlevel.wait_writable(self._socket)
                sent = self._socket.send(self._unsent)
            except BlockingIOError:
                continue
            except OSError:
                self._unsent = b""
                self.close(None)
                return
            self._unsent = self._unsent[sent:]
            self._progressed()
