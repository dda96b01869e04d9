"""The actor that sends prices to the sockets that follow them."""

from collections.abc import Iterable

import trio

from ftl_actors.game import Game
from ftl_actors.gateway.audiences import Audiences, Following
from ftl_actors.gateway.frames import Prices, price_payload
from ftl_actors.gateway.outlet import Outlet
from ftl_actors.records import Instrument, InstrumentState
from ftl_actors.rules.margin import market_price
from ftl_actors.rules.units import as_price

STATE_NUMBERS: dict[InstrumentState, int] = {"open": 0, "frozen": 1, "halted": 2, "inactive": 3}


class Ticker:
    def __init__(self, game: Game) -> None:
        self._market = game.market
        self._config = game.config
        self._audiences = Audiences()
        self._latest: dict[int, tuple[int, int]] = {}
        self._changed: set[int] = set()
        self._has_news = trio.Event()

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

    async def run(self) -> None:
        """A change after a lull leaves at once; those in the pause after it leave together."""
        with self._market.changed.listen(self._note), self._config.changed.listen(self._note_all):
            self._note_all()
            while True:
                await self._has_news.wait()
                changed, self._changed, self._has_news = self._changed, set(), trio.Event()
                started = trio.current_time()
                self._audiences.broadcast(self._payloads(changed))
                # However large the crowd, orders keep at least half of the process's time.
                took = trio.current_time() - started
                await trio.sleep(max(self._config.settings.price_push_ms / 1000, took))

    def _note(self, instrument: Instrument) -> None:
        shown = self._price_and_state(instrument)
        if shown != self._latest.get(instrument.idx):
            self._latest[instrument.idx] = shown
            self._changed.add(instrument.idx)
            self._has_news.set()

    def _note_all(self) -> None:
        for instrument in self._market.by_idx.values():
            self._note(instrument)

    def _price_and_state(self, instrument: Instrument) -> tuple[int, int]:
        price = market_price(instrument.mark, self._config.terms)
        return price, STATE_NUMBERS[self._market.state(instrument)]

    def _payloads(self, indexes: Iterable[int]) -> dict[int, bytes]:
        payloads = {}
        for idx in indexes:
            # An instrument whose listing was never committed is gone after a reload.
            if instrument := self._market.by_idx.get(idx):
                price, state = self._price_and_state(instrument)
                payloads[idx] = price_payload(idx, as_price(price), instrument.priced_at, state)
        return payloads
