"""Carries out the orders that come in on sockets."""

from collections import Counter

import structlog
import trio

from ftl_actors.gateway import messages
from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.limits import Limits
from ftl_actors.process.in_flight import InFlight
from ftl_actors.refusals import Refusal
from ftl_actors.trading.executor import OrderExecutor
from ftl_actors.trading.messages import Order
from ftl_actors.trading.views import Reply

log = structlog.get_logger()


class SocketOrders:
    """Each order is a task in `nursery`, which outlives the sockets, so a hang-up cancels none."""

    def __init__(self, executor: OrderExecutor, nursery: trio.Nursery, limits: Limits) -> None:
        self._executor = executor
        self._nursery = nursery
        self._limits = limits
        self._in_flight = InFlight()
        self._by_client = Counter[ClientSocket]()
        self._is_stopping = False

    def start(self, client: ClientSocket, user_id: str, order: Order) -> None:
        """Start an order, whose result `client` will get. Raises `Refusal` if there is no room."""
        if self._is_stopping or self._in_flight.count >= self._limits.orders_in_process:
            raise Refusal("unavailable")
        if self._by_client[client] >= (limit := self._limits.orders_in_flight):
            message = f"A socket may have {limit} orders in flight at most."
            raise Refusal("rate_limited", message, limit=limit)
        self._by_client[client] += 1
        self._in_flight.add()
        self._nursery.start_soon(self._carry_out, client, user_id, order, name="order")

    async def stop(self) -> None:
        """Refuse new orders, and wait until those in flight are answered."""
        self._is_stopping = True
        await self._in_flight.wait_for_none()

    async def _carry_out(self, client: ClientSocket, user_id: str, order: Order) -> None:
        outcome: Reply | Refusal
        try:
            (outcome,) = await self._executor.submit_all(user_id, [order])
        except Exception:
            log.exception("an order failed", user=user_id)
            outcome = Refusal("unavailable")
        client.send(messages.result(order.client_request_id, outcome))
        if others := self._by_client.pop(client) - 1:
            self._by_client[client] = others
        self._in_flight.remove()
