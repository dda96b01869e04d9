"""Sends prices to the sockets that subscribe to them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import trio

from ftl_actors.gateway.broadcast_timer import BroadcastTimer
from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.frames import Prices, price_payload
from ftl_actors.gateway.subscriptions import Indexes, Subscriptions
from ftl_actors.records import Instrument, InstrumentState
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.margin import market_price
from ftl_actors.rules.units import as_price

STATE_NUMBERS: dict[InstrumentState, int] = {"open": 0, "frozen": 1, "halted": 2, "inactive": 3}
#: Half the default slippage tolerance, so that a price held back is not what gets an order refused.
BIG_MOVE = 0.0025
# A client can hear of a new instrument from another process before this one has heard of it.
_LISTING_LAG_SECONDS = 0.25


class _Shown(NamedTuple):
    price: int
    state: int


class PriceBroadcaster:
    def __init__(self, replica: Replica, timer: BroadcastTimer) -> None:
        self._replica = replica
        self._market = replica.market
        self._config = replica.config
        self._timer = timer
        self._subscriptions = Subscriptions()
        self._sent: dict[int, _Shown] = {}
        self._changed: dict[int, _Shown] = {}
        #: Each instrument's present price message, so that a crowd that subscribes shares it.
        self._payloads: dict[int, bytes] = {}

    async def find(self, idx: int | None, instrument_id: str | None) -> Indexes:
        """The one instrument with this index or id. Raises `not_found` if there is none."""
        if self._listed(idx, instrument_id) is None:
            await trio.sleep(_LISTING_LAG_SECONDS)
        if instrument := self._listed(idx, instrument_id):
            return frozenset([instrument.idx])
        if not self._replica.is_in_step:
            raise Unavailable("the game is not loaded")
        raise Refusal("not_found", "There is no such instrument.")

    def subscribed(self, client: ClientSocket) -> Indexes:
        return self._subscriptions.of(client)

    def subscribe(self, client: ClientSocket, indexes: Indexes) -> None:
        """Send these instruments' present prices at once, and each change from now on."""
        self._subscriptions.replace(client, self.subscribed(client) | indexes)
        if indexes:
            client.send_prices(Prices.of(self._present_payloads(sorted(indexes))))

    def unsubscribe(self, client: ClientSocket, indexes: Indexes) -> None:
        self._subscriptions.replace(client, self.subscribed(client) - indexes)

    def unsubscribe_all(self, client: ClientSocket) -> None:
        self._subscriptions.replace(client, frozenset())

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Gather changes for `broadcast`, for as long as the block lasts."""
        with self._market.changed.listen(self._note), self._config.changed.listen(self._note_all):
            self._note_all()
            yield

    def broadcast(self) -> None:
        changed, self._changed = self._changed, {}
        self._sent |= changed
        self._subscriptions.broadcast(self._present_payloads(changed))

    def _listed(self, idx: int | None, instrument_id: str | None) -> Instrument | None:
        if idx is not None:
            return self._market.by_idx.get(idx)
        return self._market.by_id.get(instrument_id or "")

    def _note(self, instrument: Instrument) -> None:
        idx, shown = instrument.idx, self._price_and_state(instrument)
        self._payloads.pop(idx, None)
        sent = self._sent.get(idx)
        if shown != self._changed.get(idx, sent):
            self._changed[idx] = shown
            self._timer.request(big_news=sent is None or _is_big_change(sent, shown))

    def _note_all(self) -> None:
        for instrument in self._market.by_idx.values():
            self._note(instrument)

    def _price_and_state(self, instrument: Instrument) -> _Shown:
        price = market_price(instrument.mark, self._config.terms)
        return _Shown(price, STATE_NUMBERS[self._market.state(instrument)])

    def _present_payloads(self, indexes: Iterable[int]) -> dict[int, bytes]:
        # An instrument whose listing was never committed is gone after a reload.
        listed, known = self._market.by_idx, self._payloads
        return {
            idx: known.get(idx) or self._encode(listed[idx]) for idx in indexes if idx in listed
        }

    def _encode(self, instrument: Instrument) -> bytes:
        price, state = self._price_and_state(instrument)
        payload = price_payload(instrument.idx, as_price(price), instrument.priced_at, state)
        self._payloads[instrument.idx] = payload
        return payload


def _is_big_change(before: _Shown, after: _Shown) -> bool:
    return before.state != after.state or abs(after.price - before.price) >= BIG_MOVE * before.price
