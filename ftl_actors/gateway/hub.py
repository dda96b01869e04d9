"""All the sockets of one process, from the handshake to the close.

Each connection has one task. Its request is read, waits its turn at the `Throttle`, and is checked
by admission.py. Then reader.py passes its messages to session.py, and client_socket.py writes.
Login checks, account reads and `last_seen` go to the stores in batches, so a crowd costs no query
for each user. The server speaks no TLS, which a proxy must end.
"""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import cast

import structlog
import trio

from ftl_actors.auth.ended_logins import Ended
from ftl_actors.auth.keyring import Keyring
from ftl_actors.auth.tokens import Tokens
from ftl_actors.gateway import handshake, tcp
from ftl_actors.gateway.admission import PATH, Admission, Admitted
from ftl_actors.gateway.broadcast_timer import BroadcastTimer
from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.limits import Limits
from ftl_actors.gateway.match_broadcaster import MatchBroadcaster
from ftl_actors.gateway.orders import SocketOrders
from ftl_actors.gateway.price_broadcaster import PriceBroadcaster
from ftl_actors.gateway.reader import read_messages
from ftl_actors.gateway.session import Services, Session
from ftl_actors.gateway.throttle import Throttle
from ftl_actors.gateway.view_broadcaster import ViewBroadcaster
from ftl_actors.gateway.write_batcher import WriteBatcher
from ftl_actors.live_views.view import Sources
from ftl_actors.process import health, metrics
from ftl_actors.process.http_metrics import NO_ROUTE, count_request
from ftl_actors.process.in_flight import InFlight
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import Refusal
from ftl_actors.replica.readiness import refuse_unless_ready
from ftl_actors.replica.replica import Replica
from ftl_actors.store.stores import Stores
from ftl_actors.supervisor import supervise
from ftl_actors.trading.executor import OrderExecutor
from ftl_actors.user.account_stream import AccountStream
from ftl_actors.user.connected import ConnectedUsers
from ftl_actors.words import best_language

log = structlog.get_logger()

#: Shutdown waits this long for the orders in flight, and as long again for the sockets.
SHUTDOWN_STEP_SECONDS = 5
_CHECKED_PER_TURN = 500
_FULL = handshake.http_refusal(Refusal("unavailable", "This process is taking no more sockets."))


class Hub:
    """Each connection is a task in `nursery`. One that fails costs only that connection."""

    def __init__(
        self,
        settings: Settings,
        stores: Stores,
        readers: Stores,
        replica: Replica,
        executor: OrderExecutor,
        tokens: Tokens,
        limits: Limits,
        nursery: trio.Nursery,
    ) -> None:
        config = replica.config
        self.sessions: dict[ClientSocket, Session] = {}
        #: Includes those that are not yet admitted, and those that are closing.
        self.connections = InFlight()
        self.users = ConnectedUsers(stores, replica, nursery)
        #: The API shares it.
        self.keyring = Keyring(stores.postgres, tokens.ended_logins)
        self._limits = limits
        self._nursery = nursery
        self._config = config
        self._postgres = stores.postgres
        self._ended_logins = tokens.ended_logins
        self._is_stopping = False
        self._is_cut_off = replica.is_cut_off
        self._checks_cut_off = 0
        self._health = health.Health(partial(refuse_unless_ready, stores, replica))
        self._joins = Throttle("socket joins", limits.joins_per_second)
        self._leaves = Throttle("socket leaves", limits.leaves_per_second)
        self._admission = Admission(
            tokens,
            self.keyring,
            stores.postgres,
            config,
            allowed_origins=settings.allowed_origins,
            public_url=settings.ws_url,
        )
        self._orders = SocketOrders(executor, nursery, limits)
        self._writes = WriteBatcher()
        self._timer = BroadcastTimer(config)
        self._prices = PriceBroadcaster(replica, self._timer)
        self._matches = MatchBroadcaster(
            stores.redis, replica, self._timer, self._prices, self.sessions.keys
        )
        self.views = ViewBroadcaster(Sources(readers, replica), nursery, limits.views_per_minute)
        self._services = Services(
            *(self._prices, self._matches, self.views, self._orders),
            *(self.users, self.keyring, limits, self._config),
        )

    def start_actors(self) -> None:
        for name, actor in {
            "socket joins": self._joins.run,
            "socket leaves": self._leaves.run,
            "login checks": self._admission.run,
            "key uses": self.keyring.record_uses,
            "socket writes": self._writes.run,
            "socket checks": self._check_regularly,
            "broadcast": self._broadcast,
            "match news": self._matches.run,
            "views": self.views.run,
        }.items():
            self._nursery.start_soon(supervise, name, actor)
        self.users.start_actors()

    async def listen(self, listener: socket.socket) -> None:
        """Serve the gateway's own port. Cancelling this closes the port, but no open socket."""
        with listener:
            await tcp.accept_forever(listener, self.adopt)

    def adopt(self, connection: socket.socket, received: bytes = b"") -> None:
        """Take a non-blocking connection over. `received` is what has been read from it."""
        if self.connections.count < self._limits.connections:
            self.connections.add()
            self._nursery.start_soon(self._serve, connection, received, name="socket")
        else:
            tcp.turn_away(connection, _FULL)

    async def shut_down(self) -> None:
        """Answer the orders in flight, tell every socket to reconnect, and write `last_seen`."""
        self._is_stopping = True
        self._joins.lift()
        with trio.move_on_after(SHUTDOWN_STEP_SECONDS):
            await self._orders.stop()
        self._leaves.lift()
        for client in self.sessions:
            client.close(Close.RESTARTING)
        with trio.move_on_after(SHUTDOWN_STEP_SECONDS):
            await self.connections.wait_for_none()
            await self.users.wait_until_gone()

    def check(self, session: Session) -> None:
        """See to a socket's heartbeat and deadlines, and renew its `rejoinUrl` when that is due."""
        if self._has_lost_touch:
            session.client.close(Close.CUT_OFF)
            return
        session.client.check()
        session.checks += 1
        if session.checks % self._limits.rejoin_checks == 0:
            self._send_rejoin_url(session)

    @property
    def _has_lost_touch(self) -> bool:
        return self._checks_cut_off >= self._limits.cut_off_checks and self._is_cut_off()

    async def _serve(self, connection: socket.socket, received: bytes) -> None:
        began, route, opened, last_bytes = trio.current_time(), NO_ROUTE, None, b""
        try:
            try:
                request = await handshake.read_request(connection, received, self._limits)
                if request and request.path in health.PATHS:
                    route = request.path
                    await self._health.check(route)
                    last_bytes = handshake.last_response(200, health.HEALTHY)
                    count_request("GET", route, 200, trio.current_time() - began)
                elif request:
                    route = PATH if request.path == PATH else NO_ROUTE
                    opened = await self._shake_hands(connection, request)
            except Refusal as refusal:
                last_bytes = handshake.http_refusal(refusal)
                count_request("GET", route, refusal.status, trio.current_time() - began)
            if opened:
                count_request("GET", route, 101, trio.current_time() - began)
                await self._converse(connection, *opened)
            else:
                await tcp.send_last(connection, last_bytes, self._limits.closing_seconds)
        except Exception:
            log.exception("a socket failed")
        finally:
            connection.close()
            self.connections.remove()

    async def _shake_hands(
        self, connection: socket.socket, request: handshake.Request
    ) -> tuple[Admitted, bytes, handshake.Request] | None:
        """Who it is, the answer that accepts them, and their request."""
        await self._joins.wait_turn()
        if tcp.has_ended(connection):
            # It gave up waiting, and is probably further back in the line again.
            self._joins.pass_on()
            return None
        if self._is_stopping:
            raise Refusal("unavailable", "This server is shutting down.")
        if self._has_lost_touch:
            raise Refusal("unavailable", "This server has lost touch with the game.")
        answer = await handshake.acceptance(request)
        return await self._admission.admit(request), answer, request

    async def _converse(
        self,
        connection: socket.socket,
        admitted: Admitted,
        answer: bytes,
        request: handshake.Request,
    ) -> None:
        limits = self._limits
        tcp.keep_buffer_short(connection)
        async with trio.open_nursery() as nursery:
            client = ClientSocket(connection, nursery, self._writes, self._leaves, limits)
            # Not from the header, which a browser sets to its own liking.
            client.language = best_language(dict(request.parameters).get("language", ""))
            client.send_frames(answer)
            session = self._join(client, admitted, nursery)
            try:
                await session.begin(request.parameters)
                await read_messages(
                    client, request.rest, limits.message_bytes, session.on_text, session.on_binary
                )
            except Exception:
                log.exception("a socket failed")
                client.close(Close.SERVER_ERROR)
        await client.wait_turn_to_leave()
        self._leave(session)
        await client.finish()

    def _join(self, client: ClientSocket, admitted: Admitted, nursery: trio.Nursery) -> Session:
        limits, identity = self._limits, admitted.identity
        account = AccountStream(
            identity.user_id, client, self._postgres, nursery, limits.resume_seconds
        )
        session = self.sessions[client] = Session(client, admitted, account, self._services)
        metrics.SOCKETS.inc()
        self._send_rejoin_url(session)
        self.users.add(account, max_sockets=limits.sockets_per_user)
        # Any of these may have come about during the handshake.
        if self._is_stopping:
            client.close(Close.RESTARTING)
        elif self._admission.is_shut_out(identity):
            client.close(Close.MAINTENANCE)
        elif identity.login in self._ended_logins:
            client.close(Close.SIGNED_OUT)
        return session

    def _leave(self, session: Session) -> None:
        session.unsubscribe_all()
        self.users.remove(session.account)
        del self.sessions[session.client]
        metrics.SOCKETS.dec()

    def _send_rejoin_url(self, session: Session) -> None:
        if url := self._admission.rejoin_url(session.admitted):
            session.account.send_rejoin_url(url)

    async def _broadcast(self) -> None:
        """Match news and prices leave together, as one write a socket."""

        def broadcast() -> None:
            self._matches.broadcast()
            self._prices.broadcast()
            self._writes.flush_all()

        with self._prices.watching():
            await self._timer.run(broadcast)

    async def _check_regularly(self) -> None:
        with (
            self._config.changed.listen(self._close_for_maintenance),
            self._ended_logins.ended.listen(self._close_signed_out),
        ):
            while True:
                await trio.sleep(self._limits.check_seconds)
                self._checks_cut_off = self._checks_cut_off + 1 if self._is_cut_off() else 0
                for count, session in enumerate(list(self.sessions.values()), 1):
                    if not session.client.closed:
                        self.check(session)
                    if count % _CHECKED_PER_TURN == 0:
                        await trio.lowlevel.checkpoint()

    def _close_signed_out(self, login: Ended) -> None:
        user = self.users.actors.get(login.user_id)
        for stream in list(user.streams) if user else ():
            session = self.sessions[cast(ClientSocket, stream.client)]
            if session.admitted.identity.login == login.tag:
                session.client.close(Close.SIGNED_OUT)

    def _close_for_maintenance(self) -> None:
        for client, session in self.sessions.items():
            if self._admission.is_shut_out(session.admitted.identity):
                client.close(Close.MAINTENANCE)


@asynccontextmanager
async def open_hub(
    settings: Settings,
    stores: Stores,
    replica: Replica,
    executor: OrderExecutor,
    tokens: Tokens,
    limits: Limits | None = None,
    readers: Stores | None = None,
) -> AsyncIterator[Hub]:
    """Leaving the block cuts every socket off. Call `shut_down` first to close them politely.

    Views are read from `readers`, so that they can be kept to a share of the stores.
    """
    async with trio.open_nursery() as nursery:
        limits, readers = limits or Limits(), readers or stores
        hub = Hub(settings, stores, readers, replica, executor, tokens, limits, nursery)
        hub.start_actors()
        with tokens.ended_logins.ended.listen(hub.keyring.forget):
            yield hub
        nursery.cancel_scope.cancel()
