"""Who follows which instruments, arranged so that a price costs one write a socket."""

from collections.abc import Mapping

from ftl_actors.gateway.frames import Prices
from ftl_actors.gateway.outlet import Outlet

Following = frozenset[int]


class Audiences:
    """An audience is all the sockets that follow exactly the same instruments.

    Fans of one match are one audience. When a goal moves 22 prices, their frames are built once,
    and each fan gets all 22 in one write.
    """

    def __init__(self) -> None:
        self._audiences: dict[Following, _Audience] = {}
        self._of_instrument: dict[int, set[_Audience]] = {}
        self._of_outlet: dict[Outlet, _Audience] = {}

    def following(self, outlet: Outlet) -> Following:
        audience = self._of_outlet.get(outlet)
        return audience.following if audience else frozenset()

    def follow(self, outlet: Outlet, following: Following) -> None:
        """From now on send `outlet` the prices of these instruments, and no others."""
        self.leave(outlet)
        if not following:
            return
        audience = self._audiences.get(following)
        if audience is None:
            audience = self._audiences[following] = _Audience(following)
            for idx in following:
                self._of_instrument.setdefault(idx, set()).add(audience)
        audience.outlets[outlet] = None
        self._of_outlet[outlet] = audience

    def leave(self, outlet: Outlet) -> None:
        audience = self._of_outlet.pop(outlet, None)
        if audience is None:
            return
        del audience.outlets[outlet]
        if not audience.outlets:
            del self._audiences[audience.following]
            for idx in audience.following:
                self._of_instrument[idx].remove(audience)

    def broadcast(self, payloads: Mapping[int, bytes]) -> None:
        """Send each price to all who follow it, without yielding to another task."""
        news: dict[_Audience, dict[int, bytes]] = {}
        for idx, payload in payloads.items():
            for audience in self._of_instrument.get(idx, ()):
                news.setdefault(audience, {})[idx] = payload
        for audience, theirs in news.items():
            prices = Prices.of(theirs)
            for outlet in audience.outlets:
                outlet.send_prices(prices)


class _Audience:
    __slots__ = ("following", "outlets")

    def __init__(self, following: Following) -> None:
        self.following = following
        # A dict keeps the order of arrival, which is kinder to the CPU's caches than a set's.
        self.outlets: dict[Outlet, None] = {}
