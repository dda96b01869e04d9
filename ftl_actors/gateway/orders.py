"""Carries out the orders that come in on sockets."""

from collections import Counter
from typing import NamedTuple

import structlog
import trio

from ftl_actors.gateway import messages
from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.limits import Limits
from ftl_actors.process.in_flight import InFlight
from ftl_actors.refusals import Refusal
from ftl_actors.replica import commits
from ftl_actors.trading.executor import OrderExecutor, SentOrder
from ftl_actors.trading.messages import Order
from ftl_actors.words import t

log = structlog.get_logger()


class _Arrival(NamedTuple):
    client: ClientSocket
    order: Order
    sent: SentOrder | Refusal


class SocketOrders:
    """Orders run in `nursery`, which outlives the sockets, so a hang-up cancels none.

    Those that arrive in one scheduler turn share a task, which costs far less than a task each.
    """

    def __init__(self, executor: OrderExecutor, nursery: trio.Nursery, limits: Limits) -> None:
        self._executor = executor
        self._nursery = nursery
        self._limits = limits
        self._in_flight = InFlight()
        self._by_client = Counter[ClientSocket]()
        self._is_stopping = False
        self._arrivals: list[_Arrival] = []

    def start(self, client: ClientSocket, user_id: str, order: Order) -> None:
        """Start an order, whose result `client` will get. Raises `Refusal` if there is no room."""
        if self._is_stopping or self._in_flight.count >= self._limits.orders_in_process:
            raise Refusal("unavailable")
        if self._by_client[client] >= (limit := self._limits.orders_in_flight):
            message = t("A socket may have {limit} orders in flight at most.", limit=limit)
            raise Refusal("rate_limited", message, limit=limit)
        sent = self._send(user_id, order)
        self._by_client[client] += 1
        self._in_flight.add()
        if not self._arrivals:
            self._nursery.start_soon(self._answer_together, name="orders")
        self._arrivals.append(_Arrival(client, order, sent))

    async def stop(self) -> None:
        """Refuse new orders, and wait until those in flight are answered."""
        self._is_stopping = True
        await self._in_flight.wait_for_none()

    def _send(self, user_id: str, order: Order) -> SentOrder | Refusal:
        try:
            return self._executor.send(user_id, order)
        except Exception:
            log.exception("an order failed")
            return Refusal("unavailable")

    async def _answer_together(self) -> None:
        arrivals, self._arrivals, arrived = self._arrivals, [], trio.current_time()
        filled = []
        for arrival in arrivals:
            if isinstance(arrival.sent, SentOrder) and await arrival.sent.was_carried_out():
                filled.append(arrival)
            else:
                # It may have a delay to wait out, which must not hold up the others.
                self._nursery.start_soon(self._answer, arrival, arrived, name="order")
        deadline = trio.current_time() + commits.DURABLE_SECONDS
        for arrival in filled:
            await self._answer(arrival, arrived, deadline)

    async def _answer(self, arrival: _Arrival, arrived: float, deadline: float = 0) -> None:
        try:
            result = await self._executor.decide(arrival.sent, arrived)
            deadline = deadline or trio.current_time() + commits.DURABLE_SECONDS
            outcome = await self._executor.answer(arrival.sent, result, arrived, deadline)
        except Exception:
            log.exception("an order failed")
            outcome = Refusal("unavailable")
        client = arrival.client
        client.send(messages.result(arrival.order.client_request_id, outcome, client.language))
        if others := self._by_client.pop(client) - 1:
            self._by_client[client] = others
        self._in_flight.remove()
