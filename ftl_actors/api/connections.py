"""Accepts connections on the API's port: HTTP goes to Hypercorn, and sockets to the gateway.

Hypercorn's own loop takes any number of connections, writes without a deadline in a
shielded scope, and lets one connection's error end the server. This one bounds all three.

It also makes reads and arrivals wait their turn before Hypercorn parses them, since by then a
refusal would cost half as much as an answer. A connection that has brought only plain orders needs
no Hypercorn at all.
"""

import re
import socket
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import msgspec
import structlog
import trio
from hypercorn.config import Config

from ftl_actors.api import busy
from ftl_actors.api.edge import Edge, Receive, Scope, Send
from ftl_actors.api.lanes import Lane, lane_of, method_and_path
from ftl_actors.api.limits import MAX_BODY_BYTES, MAX_HEAD_BYTES, Limits, head_too_large
from ftl_actors.api.plain_orders import Exchange, read_plain_order
from ftl_actors.api.waiting_line import Place, WaitingLine
from ftl_actors.gateway import tcp
from ftl_actors.gateway.handshake import http_refusal
from ftl_actors.process.library_internals import HypercornConnection
from ftl_actors.refusals import Refusal

log = structlog.get_logger()

#: Takes over a connection, and what has been read of its WebSocket handshake.
Adopt = Callable[[socket.socket, bytes], None]

_HANDSHAKE = re.compile(rb"GET [^\r\n]*+(\r\n[^\r\n]++)*?\r\n(?i:upgrade: *websocket)\r\n")
#: How many of the oldest connections are looked at for one to close.
_SPARE_SEARCH = 16
_NOT_HTTP = http_refusal(Refusal("invalid_request", "The request is not valid HTTP."))
#: Hypercorn itself answers a request that it cannot parse, with no body. These go instead.
_UNPARSED = {
    b"HTTP/1.1 400 \r\ncontent-length: 0\r\n": _NOT_HTTP,
    b"HTTP/1.1 501 \r\ncontent-length: 0\r\n": _NOT_HTTP,
    b"HTTP/1.1 431 \r\ncontent-length: 0\r\n": http_refusal(head_too_large()),
}
_UNPARSED_BYTES = len(next(iter(_UNPARSED)))


class Connection:
    """A connection that speaks HTTP. It is the stream that Hypercorn is given."""

    def __init__(
        self,
        connection: socket.socket,
        first_bytes: bytes,
        edge: Edge,
        lines: Mapping[Lane, WaitingLine],
        adopt: Adopt,
        config: Config,
        write_seconds: float,
    ) -> None:
        self.heard_at = trio.current_time()
        self._plain_socket = connection
        self.socket = trio.socket.from_stdlib_socket(connection)
        self._stream = trio.SocketStream(self.socket)
        self.send_eof = self._stream.send_eof
        self._first_bytes = first_bytes
        self._edge = edge
        self._lines = lines
        #: The request that is waiting its turn, if one is.
        self._held: tuple[bytes, Place] | None = None
        self._adopt = adopt
        self._write_seconds = write_seconds
        self._idle_seconds = config.keep_alive_timeout
        self._hypercorn = HypercornConnection(self._route, config)
        self._reply_head = b""
        self._is_closing = False

    async def serve(self) -> None:
        """Return when the connection has ended, or has gone to the gateway."""
        try:
            # Hypercorn is started only for a request that needs it, since starting it is dear.
            while self._first_bytes:
                if order := read_plain_order(self._first_bytes):
                    exchange = Exchange(order, self._stream, self.send_all)
                    if not await exchange.run(self._edge) or self._is_closing:
                        return
                elif await self._wait_turn(self._first_bytes):
                    await self._hypercorn.serve(self)
                    return
                else:
                    self._shed(self._first_bytes)
                await self._wait_for_request()
        except Exception as error:
            log.warning("connection failed", error=repr(error))
        finally:
            self.cut()

    async def _wait_for_request(self) -> None:
        self._first_bytes = b""
        if self.socket.fileno() != -1:
            with trio.move_on_after(self._idle_seconds), suppress(trio.ClosedResourceError):
                self._first_bytes = await tcp.receive(self._plain_socket, MAX_HEAD_BYTES)
                self.heard_at = trio.current_time()

    @property
    def is_idle(self) -> bool:
        return not (self._held or self._first_bytes) and self._hypercorn.is_idle

    async def close_when_idle(self) -> None:
        self._is_closing = True
        self._shed_held()
        if not self._hypercorn.has_started and not self._first_bytes:
            self.cut()
        await self._hypercorn.close_when_idle()

    async def aclose(self) -> None:
        self._shed_held()
        await self._stream.aclose()

    def cut(self) -> None:
        """Close at once, which also frees a task that is blocked in a write."""
        self.socket.close()

    async def receive_some(self, max_bytes: int) -> bytes:
        data, self._first_bytes = self._first_bytes, b""
        try:
            data = data or await self._receive_in_turn(max_bytes)
            return data
        finally:
            # Otherwise Hypercorn would keep a connection that has ended for all of its idle time.
            if not data:
                await self.close_when_idle()

    async def _receive_in_turn(self, max_bytes: int) -> bytes:
        while data := await self._stream.receive_some(max_bytes):
            self.heard_at = trio.current_time()
            if not self._hypercorn.is_between_requests or await self._wait_turn(data):
                return data
            if not self._hypercorn.is_idle and self.socket.fileno() != -1:
                # It was sent ahead of an earlier reply, which a refusal must not overtake.
                return data
            self._shed(data)
        return b""

    async def _wait_turn(self, request: bytes) -> bool:
        """Whether the request is let in."""
        method, path = method_and_path(request)
        line = self._lines.get(lane_of(method, path))
        # What has no request line yet, such as the start of HTTP/2, may turn out to be an order.
        if line is None or not method or _HANDSHAKE.match(request):
            return True
        if not line.has_room and self._hypercorn.is_idle:
            # Its client must connect again to ask again, and connections are accepted at a pace.
            self._shed(request, closing=True)
            return False
        place = line.join()
        if not place.decided.is_set():
            self._held = request, place
            await place.decided.wait()
            self._held = None
        return place.is_let_in and self.socket.fileno() != -1

    def _shed(self, request: bytes, *, closing: bool = False) -> None:
        """Never waits: a client that has no room for so short an answer is cut off."""
        if self.socket.fileno() == -1:
            return
        closing = closing or not busy.can_be_skipped(request)
        answer = self._edge.shed_unparsed(request, closing=closing)
        with suppress(OSError):
            if self._plain_socket.send(answer) == len(answer) and not closing:
                return
        # Closing with a body unread would reset the connection, and lose the answer.
        tcp.receive_now(self._plain_socket, MAX_BODY_BYTES)
        self.cut()

    def _shed_held(self) -> None:
        """Hypercorn knows nothing of a held request, and would close without answering it."""
        if self._held and self._hypercorn.is_idle:
            request, place = self._held
            self._shed(request, closing=True)
            place.decided.set()

    async def send_all(self, data: bytes) -> None:
        # The head of a reply is always followed by a write, so the two can share one packet.
        if data.startswith(b"HTTP/1.1 ") and not data.startswith(b"HTTP/1.1 1"):
            self._reply_head = _UNPARSED.get(data[:_UNPARSED_BYTES], data)
            return
        data, self._reply_head = self._reply_head + data, b""
        if not data:
            return
        # The stream is busy if Hypercorn is ending it, as it does when a body turns out malformed.
        with trio.move_on_after(self._write_seconds), suppress(trio.BusyResourceError):
            await self._stream.send_all(data)
            return
        self.cut()
        raise trio.BrokenResourceError("the client cannot be written to")

    async def _route(self, scope: Scope, receive: Receive, send: Send) -> None:
        """A handshake reaches Hypercorn if a proxy reuses a connection, or it comes in pieces."""
        if scope["type"] != "websocket":
            await self._edge(scope, receive, send)
        elif scope["http_version"] == "1.1":
            self._hand_over(_head_of(scope))
        else:
            await _refuse_http2_socket(send)

    def _hand_over(self, received: bytes) -> None:
        """To Hypercorn, and to Trio's stream, the connection now looks closed."""
        if self.socket.fileno() != -1:
            trio.lowlevel.notify_closing(self.socket)
            connection = socket.socket(fileno=self.socket.detach())
            connection.setblocking(False)
            self._adopt(connection, received)


async def serve_connections(
    edge: Edge,
    adopt: Adopt,
    sockets: Sequence[socket.socket],
    limits: Limits,
    stopping: trio.Event,
    *,
    task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
) -> None:
    """Serve `edge` until `stopping` is set, then let the requests in flight finish."""
    config = _hypercorn_config(limits)
    lines = {
        lane: WaitingLine(pace, partial(edge.is_half_full, lane))
        for lane, pace in ((Lane.ARRIVAL, limits.arrivals), (Lane.READ, limits.reads))
    }
    connections: OrderedDict[Connection, None] = OrderedDict()
    #: Connections that have sent nothing yet, each with the scope in which it is waited for.
    silent: dict[socket.socket, trio.CancelScope] = {}

    def close_a_spare() -> bool:
        """A browser keeps its connections long after its page has loaded."""
        heard_before = trio.current_time() - limits.spare_seconds
        for connection in list(islice(connections, _SPARE_SEARCH)):
            if connection.heard_at <= heard_before and connection.is_idle:
                del connections[connection]
                connection.cut()
                return True
            connections.move_to_end(connection)
        return False

    def turn_away(accepted: socket.socket, received: bytes) -> None:
        tcp.turn_away(accepted, edge.shed_unparsed(received, closing=True))

    def take(accepted: socket.socket) -> None:
        if len(connections) + len(silent) >= limits.connections and not close_a_spare():
            turn_away(accepted, tcp.receive_now(accepted, MAX_HEAD_BYTES))
        else:
            silent[accepted] = trio.move_on_after(limits.idle_seconds)
            served.start_soon(serve_one, accepted)

    async def serve_one(accepted: socket.socket) -> None:
        first_bytes = tcp.receive_now(accepted, MAX_HEAD_BYTES)
        if not first_bytes:
            with silent[accepted]:
                first_bytes = await tcp.receive(accepted, MAX_HEAD_BYTES)
        del silent[accepted]
        if not first_bytes:
            accepted.close()
        elif stopping.is_set():
            turn_away(accepted, first_bytes)
        elif _HANDSHAKE.match(first_bytes):
            # Most handshakes come like this, and so cost Hypercorn nothing.
            adopt(accepted, first_bytes)
        else:
            connection = Connection(
                accepted, first_bytes, edge, lines, adopt, config, limits.write_seconds
            )
            connections[connection] = None
            await connection.serve()
            connections.pop(connection, None)

    async def cut_when_cancelled() -> None:
        try:
            await trio.sleep_forever()
        finally:
            for connection in connections:
                connection.cut()

    async with trio.open_nursery() as outer:
        outer.start_soon(cut_when_cancelled)
        for line in lines.values():
            outer.start_soon(line.run)
        async with trio.open_nursery() as served:
            async with trio.open_nursery() as accepting:
                for listener in sockets:
                    accepting.start_soon(tcp.accept_forever, listener, take)
                task_status.started()
                await stopping.wait()
                accepting.cancel_scope.cancel()
            for listener in sockets:
                listener.close()
            for waiting in silent.values():
                waiting.cancel()
            for connection in list(connections):
                await connection.close_when_idle()
            outer.cancel_scope.relative_deadline = limits.shutdown_seconds
        outer.cancel_scope.cancel()


def _head_of(scope: Scope) -> bytes:
    """The request that Hypercorn parsed, as bytes again."""
    lines = [b"GET %b?%b HTTP/1.1" % (scope["raw_path"], scope["query_string"])]
    lines += [b"%b: %b" % (name, value) for name, value in scope["headers"]]
    return b"\r\n".join([*lines, b"", b""])


async def _refuse_http2_socket(send: Send) -> None:
    refusal = Refusal("invalid_request", "Open a socket with HTTP/1.1.")
    headers = [(b"content-type", b"application/json")]
    start = {"type": "websocket.http.response.start", "status": refusal.status, "headers": headers}
    await send(start)
    await send(
        {"type": "websocket.http.response.body", "body": msgspec.json.encode(refusal.body())}
    )


def _hypercorn_config(limits: Limits) -> Config:
    config = Config()
    config.include_server_header = False
    config.keep_alive_timeout = limits.idle_seconds
    config.keep_alive_max_requests = 1_000_000
    config.h11_max_incomplete_size = MAX_HEAD_BYTES
    config.h2_max_header_list_size = MAX_HEAD_BYTES
    return config
