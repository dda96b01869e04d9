"""One signed-in socket's conversation, the same on either port."""

from typing import Self

import structlog
import trio

from ftl_actors.auth.tokens import Identity
from ftl_actors.gateway import messages
from ftl_actors.gateway.audiences import Following
from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.hub import Hub
from ftl_actors.gateway.messages import Resume, Subscribe, Topic, Unsubscribe
from ftl_actors.gateway.outlet import Outlet
from ftl_actors.records import Instrument
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.trading.messages import Order
from ftl_actors.trading.views import Reply
from ftl_actors.user.tab import Tab

log = structlog.get_logger()

# News of a new instrument can reach a client by way of another process before it reaches this.
_LISTING_LAG_SECONDS = 0.25


class Session:
    """For the length of a `with` block. `nursery` is cancelled when the socket closes."""

    __slots__ = ("_hub", "_identity", "_match_ids", "_orders_in_flight", "_outlet", "_tab", "_user")

    def __init__(self, hub: Hub, identity: Identity, outlet: Outlet, nursery: trio.Nursery) -> None:
        self._hub = hub
        self._identity = identity
        self._outlet = outlet
        self._match_ids: list[str] = []
        self._orders_in_flight = 0
        self._tab = Tab(identity.user_id, outlet, hub.postgres, nursery, hub.limits.resume_seconds)

    def __enter__(self) -> Self:
        self._hub.join(self._outlet, self._identity)
        self._user = self._hub.roster.join(self._tab)
        return self

    def __exit__(self, *_: object) -> None:
        for match_id in self._match_ids:
            self._hub.commentary.unfollow(self._outlet, match_id)
        self._hub.leave(self._outlet)
        self._user.remove(self._tab)

    async def receive(self, message: str | bytes) -> None:
        """Act on one message. An order is only started, so that many can be in flight."""
        if not isinstance(message, str):
            refusal = Refusal("invalid_request", "Send JSON as text, not as a binary message.")
            self._outlet.send(messages.error(refusal))
            return
        text = message.encode()
        if len(text) > self._hub.limits.message_bytes:
            self._outlet.close(Close.TOO_LARGE)
            return
        try:
            match messages.parse(text):
                case Subscribe() as topic:
                    await self._subscribe(topic)
                case Unsubscribe() as topic:
                    await self._unsubscribe(topic)
                case Resume(after=after):
                    await self._tab.resume(after)
                case order:
                    self._start_order(order)
        except Refusal as refusal:
            self._outlet.send(messages.refusal_of(text, refusal))

    async def _subscribe(self, topic: Topic) -> None:
        hub = self._hub
        if topic.match_id is None:
            players = frozenset([(await self._find(topic)).idx])
            self._check_room(players, self._match_ids)
            hub.ticker.follow(self._outlet, players)
        else:
            coverage = await hub.commentary.find(topic.match_id)
            match_ids = list({*self._match_ids, topic.match_id})
            self._check_room(coverage.players, match_ids)
            self._match_ids = match_ids
            hub.commentary.follow(self._outlet, coverage)

    async def _unsubscribe(self, topic: Topic) -> None:
        if topic.match_id is None:
            self._hub.ticker.unfollow(self._outlet, frozenset([(await self._find(topic)).idx]))
        elif topic.match_id in self._match_ids:
            self._match_ids.remove(topic.match_id)
            self._hub.commentary.unfollow(self._outlet, topic.match_id)

    async def _find(self, topic: Topic) -> Instrument:
        if self._listed(topic) is None:
            await trio.sleep(_LISTING_LAG_SECONDS)
        if instrument := self._listed(topic):
            return instrument
        if not self._hub.replica.is_in_step:
            raise Unavailable("the game is not loaded")
        raise Refusal("not_found", "There is no such instrument.")

    def _listed(self, topic: Topic) -> Instrument | None:
        market = self._hub.replica.market
        if topic.idx is not None:
            return market.by_idx.get(topic.idx)
        return market.by_id.get(topic.instrument_id or "")

    def _check_room(self, players: Following, match_ids: list[str]) -> None:
        limit = self._hub.limits.subscriptions
        if len(self._hub.ticker.following(self._outlet) | players) + len(match_ids) > limit:
            message = f"A socket may follow {limit} instruments and matches at most."
            raise Refusal("limit_reached", message, limit=limit)

    def _start_order(self, order: Order) -> None:
        hub, limit = self._hub, self._hub.limits.orders_in_flight
        if hub.is_stopping or hub.orders.count >= hub.limits.orders_in_process:
            raise Refusal("unavailable")
        if self._orders_in_flight >= limit:
            message = f"A socket may have {limit} orders in flight at most."
            raise Refusal("rate_limited", message, limit=limit)
        self._tab.stop_holding()
        self._orders_in_flight += 1
        hub.orders.add()
        hub.nursery.start_soon(self._place, order, name="order")

    async def _place(self, order: Order) -> None:
        """Runs in the hub's nursery, so that hanging up cancels no order."""
        outcome: Reply | Refusal
        try:
            (outcome,) = await self._hub.executor.submit_all(self._identity.user_id, [order])
        except Exception:
            log.exception("an order failed", user=self._identity.user_id)
            outcome = Refusal("unavailable")
        self._outlet.send(messages.result(order.client_request_id, outcome))
        self._orders_in_flight -= 1
        self._hub.orders.remove()
