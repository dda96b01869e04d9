"""What the sockets of one process share, whichever port they came in by."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from urllib.parse import parse_qsl

import trio

from ftl_actors.auth.origins import origin_allowed
from ftl_actors.auth.tokens import Identity, Tokens
from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.commentary import Commentary
from ftl_actors.gateway.courier import Courier
from ftl_actors.gateway.limits import Limits
from ftl_actors.gateway.outlet import Outlet
from ftl_actors.gateway.rounds import Rounds
from ftl_actors.gateway.ticker import Ticker
from ftl_actors.process import metrics
from ftl_actors.refusals import Refusal
from ftl_actors.replica.replica import Replica
from ftl_actors.store.stores import Stores
from ftl_actors.supervisor import supervise
from ftl_actors.trading.executor import OrderExecutor
from ftl_actors.user.roster import Roster
from ftl_actors.user.tally import Tally

PATH = "/ws/prices"
#: Shutdown waits this long for the orders in flight, and as long again for the sockets.
SHUTDOWN_STEP_SECONDS = 5
_SWEPT_PER_TURN = 500


class Hub:
    def __init__(
        self,
        stores: Stores,
        replica: Replica,
        executor: OrderExecutor,
        tokens: Tokens,
        allowed_origins: Sequence[str],
        limits: Limits,
        nursery: trio.Nursery,
    ) -> None:
        self.postgres = stores.postgres
        self.replica = replica
        self.executor = executor
        self.limits = limits
        #: For work that outlives the socket that asked for it.
        self.nursery = nursery
        self.outlets: dict[Outlet, Identity] = {}
        self.connections = Tally()
        self.orders = Tally()
        self.is_stopping = False
        self.courier = Courier()
        self._rounds = Rounds(replica.config)
        self.ticker = Ticker(replica.market, replica.config, self._rounds)
        self.commentary = Commentary(
            stores.redis, replica, self._rounds, self.ticker, self.outlets.keys
        )
        self.roster = Roster(stores, replica, nursery, limits.sockets_per_user)
        self._tokens = tokens
        self._allowed_origins = allowed_origins

    def admit(self, path: str, query: str, *, origin: bytes | None, host: str) -> Identity:
        """Who is asking for a socket. Raises the `Refusal` to send in place of the upgrade."""
        if path != PATH:
            raise Refusal("not_found", f"Sockets are served at {PATH}.")
        page = None if origin is None else origin.decode("latin-1")
        if not origin_allowed(page, host, self._allowed_origins):
            raise Refusal("forbidden", "This page's origin is not in FTL_ALLOWED_ORIGINS.")
        token = dict(parse_qsl(query)).get("token")
        if not token:
            raise Refusal("unauthorized", "Get a token from POST /api/ws/token.")
        identity = self._tokens.verify_socket(token)
        if self.is_stopping:
            raise Refusal("unavailable", "This server is shutting down.")
        if self._is_shut_out(identity):
            raise Refusal("maintenance")
        return identity

    def join(self, outlet: Outlet, identity: Identity) -> None:
        self.outlets[outlet] = identity
        metrics.SOCKETS.inc()
        # Either may have come about since `admit`.
        if self.is_stopping:
            outlet.close(Close.RESTARTING)
        elif self._is_shut_out(identity):
            outlet.close(Close.MAINTENANCE)

    def leave(self, outlet: Outlet) -> None:
        self.ticker.leave(outlet)
        del self.outlets[outlet]
        metrics.SOCKETS.dec()

    async def shut_down(self) -> None:
        """Answer the orders in flight, tell every socket to reconnect, and write `last_seen`."""
        self.is_stopping = True
        with trio.move_on_after(SHUTDOWN_STEP_SECONDS):
            await self.orders.wait_for_none()
        for outlet in self.outlets:
            outlet.close(Close.RESTARTING)
        with trio.move_on_after(SHUTDOWN_STEP_SECONDS):
            await self.connections.wait_for_none()
            await self.roster.actors.wait_for_none()

    async def broadcast(self) -> None:
        """Match news and prices leave in the same round, as one write a socket."""

        def send_round() -> None:
            self.commentary.tell_news()
            self.ticker.send_changes()
            self.courier.deliver()

        with self.ticker.watching():
            await self._rounds.run(send_round)

    async def keep_watch(self) -> None:
        """One timer for the heartbeats and deadlines of all sockets."""
        with self.replica.config.changed.listen(self._close_for_maintenance):
            while True:
                await trio.sleep(self.limits.sweep_seconds)
                for count, outlet in enumerate(list(self.outlets), 1):
                    outlet.sweep()
                    if count % _SWEPT_PER_TURN == 0:
                        await trio.lowlevel.checkpoint()

    def _close_for_maintenance(self) -> None:
        for outlet, identity in self.outlets.items():
            if self._is_shut_out(identity):
                outlet.close(Close.MAINTENANCE)

    def _is_shut_out(self, identity: Identity) -> bool:
        return self.replica.config.flags.closed and not identity.is_admin


@asynccontextmanager
async def open_hub(
    stores: Stores,
    replica: Replica,
    executor: OrderExecutor,
    tokens: Tokens,
    allowed_origins: Sequence[str],
    limits: Limits | None = None,
) -> AsyncIterator[Hub]:
    async with trio.open_nursery() as nursery:
        hub = Hub(stores, replica, executor, tokens, allowed_origins, limits or Limits(), nursery)
        nursery.start_soon(supervise, "courier", hub.courier.run)
        nursery.start_soon(supervise, "broadcast", hub.broadcast)
        nursery.start_soon(supervise, "commentary", hub.commentary.run)
        nursery.start_soon(supervise, "roster", hub.roster.run)
        nursery.start_soon(supervise, "socket watch", hub.keep_watch)
        yield hub
        nursery.cancel_scope.cancel()
