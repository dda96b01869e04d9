"""Sends prices to the sockets that follow them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ftl_actors.gateway.audiences import Audiences, Following
from ftl_actors.gateway.frames import Prices, price_payload
from ftl_actors.gateway.outlet import Outlet
from ftl_actors.gateway.rounds import Rounds
from ftl_actors.records import Instrument, InstrumentState
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.market import Market
from ftl_actors.rules.margin import market_price
from ftl_actors.rules.units import as_price

STATE_NUMBERS: dict[InstrumentState, int] = {"open": 0, "frozen": 1, "halted": 2, "inactive": 3}
#: Half the default slippage tolerance, so that a price held back is not what gets an order refused.
BIG_MOVE = 0.0025


class Shown(NamedTuple):
    price: int
    state: int


class Ticker:
    def __init__(self, market: Market, config: LiveConfig, rounds: Rounds) -> None:
        self._rounds = rounds
        self._market = market
        self._config = config
        self._audiences = Audiences()
        self._sent: dict[int, Shown] = {}
        self._changed: dict[int, Shown] = {}

    def following(self, outlet: Outlet) -> Following:
        return self._audiences.following(outlet)

    def follow(self, outlet: Outlet, indexes: Following) -> None:
        """Send these instruments' present prices at once, and each change from now on."""
        self._audiences.follow(outlet, self.following(outlet) | indexes)
        if indexes:
            outlet.send_prices(Prices.of(self._payloads(sorted(indexes))))

    def unfollow(self, outlet: Outlet, indexes: Following) -> None:
        self._audiences.follow(outlet, self.following(outlet) - indexes)

    def leave(self, outlet: Outlet) -> None:
        self._audiences.leave(outlet)

    @contextmanager
    def watching(self) -> Iterator[None]:
        with self._market.changed.listen(self._note), self._config.changed.listen(self._note_all):
            self._note_all()
            yield

    def send_changes(self) -> None:
        changed, self._changed = self._changed, {}
        self._sent |= changed
        self._audiences.broadcast(self._payloads(changed))

    def _note(self, instrument: Instrument) -> None:
        idx, shown = instrument.idx, self._price_and_state(instrument)
        sent = self._sent.get(idx)
        if shown != self._changed.get(idx, sent):
            self._changed[idx] = shown
            self._rounds.ask(big_news=sent is None or _is_big_change(sent, shown))

    def _note_all(self) -> None:
        for instrument in self._market.by_idx.values():
            self._note(instrument)

    def _price_and_state(self, instrument: Instrument) -> Shown:
        price = market_price(instrument.mark, self._config.terms)
        return Shown(price, STATE_NUMBERS[self._market.state(instrument)])

    def _payloads(self, indexes: Iterable[int]) -> dict[int, bytes]:
        payloads = {}
        for idx in indexes:
            # An instrument whose listing was never committed is gone after a reload.
            if instrument := self._market.by_idx.get(idx):
                price, state = self._price_and_state(instrument)
                payloads[idx] = price_payload(idx, as_price(price), instrument.priced_at, state)
        return payloads


def _is_big_change(before: Shown, after: Shown) -> bool:
    return before.state != after.state or abs(after.price - before.price) >= BIG_MOVE * before.price
