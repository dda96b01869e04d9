"""The API's routes as typed calls. They are written once, for both clients."""

import uuid
from types import EllipsisType
from typing import Any, Literal, TypeVar
from urllib.parse import quote

import httpx
import msgspec

from ftl_actors.client import replies
from ftl_actors.client.repeating import Repeater
from ftl_actors.client.replies import Direction

T = TypeVar("T")

PAGE = 1000
#: The server may hold a request for 30 seconds before it answers `unavailable`.
TIMEOUT = httpx.Timeout(35, connect=10)


class Calls:
    """An order returns once it is durable. Give it a `request_id` to repeat it after a crash."""

    def __init__(self, url: str, key: str | None, repeater: Repeater) -> None:
        if not url.startswith(("http://", "https://")):
            raise ValueError(f"The game's address must start with http:// or https://: {url!r}")
        key = (key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise ValueError("The key has a character that no key has.")
        self._url, self._repeater = url.rstrip("/"), repeater
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}

    # The market

    async def instruments(self, match_id: str | None = None) -> list[replies.Instrument]:
        """Every player, or those of one match."""
        found = await self._get("/instruments", matchId=match_id)
        return msgspec.convert(found["instruments"], list[replies.Instrument])

    async def instrument(self, instrument_id: str) -> replies.Instrument:
        found = await self._get(f"/instruments/{_segment(instrument_id)}")
        return msgspec.convert(found, replies.Instrument)

    async def candles(
        self,
        instrument_id: str,
        *,
        step_ms: int = 60_000,
        start: int | None = None,
        end: int | None = None,
    ) -> list[replies.Candle]:
        """Oldest first: all from `start`, or without it the latest 1,000."""
        path = f"/instruments/{_segment(instrument_id)}/price-history"
        query = {"step": step_ms, "from": start, "to": end}
        return await self._list(path, "candles", replies.Candle, query, cursor="from")

    async def matches(self, limit: int = 100) -> list[replies.MatchSummary]:
        """Those in play, and then those whose kick-off is nearest, past or to come."""
        found = await self._get("/matches", order="nearest", limit=limit)
        return msgspec.convert(found["matches"], list[replies.MatchSummary])

    async def match(self, match_id: str, *, events_after: int = 0) -> replies.Match:
        """One match, with its players and the events whose `seq` is over `events_after`."""
        found = await self._get(f"/matches/{_segment(match_id)}", eventsAfter=events_after)
        return msgspec.convert(found, replies.Match)

    async def settings(self) -> dict[str, Any]:
        """The game's settings, such as "min_hold_seconds"."""
        return dict((await self._get("/config"))["settings"])

    # The account

    async def portfolio(self) -> replies.Portfolio:
        return msgspec.convert(await self._get("/portfolio"), replies.Portfolio)

    async def positions(self, status: Literal["open", "closed"] = "open") -> list[replies.Position]:
        """Open ones oldest first, or closed ones newest first."""
        return await self._list("/positions", "positions", replies.Position, {"status": status})

    async def entry_orders(self, status: str | None = "waiting") -> list[replies.EntryOrder]:
        """Newest first. A `status` of None gives them all."""
        return await self._list("/orders", "orders", replies.EntryOrder, {"status": status})

    async def trades(self) -> list[replies.Trade]:
        """Share trades, newest first."""
        return await self._list("/trades", "trades", replies.Trade, {})

    async def ledger(self, after: int = 0) -> list[replies.LedgerEntry]:
        """The entries whose `seq` is over `after`, oldest first."""
        return await self._list("/ledger", "entries", replies.LedgerEntry, {"after": after})

    # Trading

    async def preview(
        self, instrument_id: str, direction: Direction, lots: float
    ) -> replies.Preview:
        """What an open would cost, and where it would be washed out. It changes nothing."""
        body = _given(instrumentId=instrument_id, direction=direction, lotSize=lots)
        found = await self._repeater.answer(self._request("POST", "/positions/preview", json=body))
        return msgspec.convert(found, replies.Preview)

    async def open(
        self,
        instrument_id: str,
        direction: Direction,
        lots: float,
        *,
        stop_loss: float | None = None,
        take_profit: float | None = None,
        trailing_stop: float | None = None,
        price: float | None = None,
        tolerance: float | None = None,
        request_id: str | None = None,
    ) -> replies.Opened:
        """Open at the quote, or at `price` if the market is within the fraction `tolerance`."""
        body = _given(
            instrumentId=instrument_id,
            direction=direction,
            lotSize=lots,
            stopLoss=stop_loss,
            takeProfit=take_profit,
            trailingStop=trailing_stop,
            clientPrice=price,
            slippageTolerancePct=tolerance,
        )
        return await self._order("POST", "/positions/open", body, request_id, replies.Opened)

    async def close(
        self,
        position_id: str,
        lots: float | None = None,
        *,
        price: float | None = None,
        tolerance: float | None = None,
        request_id: str | None = None,
    ) -> replies.Closed:
        """Close a position, or `lots` of it."""
        body = _given(lotSize=lots, clientPrice=price, slippageTolerancePct=tolerance)
        path = f"/positions/{_segment(position_id)}/close"
        return await self._order("POST", path, body, request_id, replies.Closed)

    async def amend(
        self,
        position_id: str,
        *,
        stop_loss: float | EllipsisType | None = ...,
        take_profit: float | EllipsisType | None = ...,
        trailing_stop: float | EllipsisType | None = ...,
        request_id: str | None = None,
    ) -> replies.Position:
        """Change a position's stops. One that is left out stays, and None removes one."""
        stops = {"stopLoss": stop_loss, "takeProfit": take_profit, "trailingStop": trailing_stop}
        body = {name: price for name, price in stops.items() if price is not ...}
        path = f"/positions/{_segment(position_id)}"
        return await self._order("PATCH", path, body, request_id, replies.Position)

    async def place(
        self,
        instrument_id: str,
        direction: Direction,
        lots: float,
        *,
        type: Literal["limit", "stop"],
        trigger_price: float,
        stop_loss: float | None = None,
        take_profit: float | None = None,
        trailing_stop: float | None = None,
        request_id: str | None = None,
    ) -> replies.EntryOrder:
        """An entry order: a `limit` waits for a better price, and a `stop` for a worse one."""
        body = _given(
            instrumentId=instrument_id,
            direction=direction,
            lotSize=lots,
            type=type,
            triggerPrice=trigger_price,
            stopLoss=stop_loss,
            takeProfit=take_profit,
            trailingStop=trailing_stop,
        )
        return await self._order("POST", "/orders", body, request_id, replies.EntryOrder)

    async def cancel(self, order_id: str, *, request_id: str | None = None) -> replies.EntryOrder:
        path = f"/orders/{_segment(order_id)}"
        return await self._order("DELETE", path, {}, request_id, replies.EntryOrder)

    async def buy(
        self,
        instrument_id: str,
        shares: int,
        *,
        limit_price: float | None = None,
        request_id: str | None = None,
    ) -> replies.Traded:
        """Buy shares, at an average price of at most `limit_price`."""
        body = _given(instrumentId=instrument_id, side="BUY", shares=shares, limitPrice=limit_price)
        return await self._order("POST", "/trades", body, request_id, replies.Traded)

    async def sell(
        self,
        instrument_id: str,
        shares: int,
        *,
        limit_price: float | None = None,
        request_id: str | None = None,
    ) -> replies.Traded:
        """Sell shares, at an average price of at least `limit_price`."""
        body = _given(
            instrumentId=instrument_id, side="SELL", shares=shares, limitPrice=limit_price
        )
        return await self._order("POST", "/trades", body, request_id, replies.Traded)

    async def socket_url(self) -> str:
        """An address that opens the socket, for the next 60 seconds."""
        return str((await self._repeater.answer(self._request("POST", "/ws/token")))["url"])

    async def _order(
        self, method: str, path: str, body: dict[str, Any], request_id: str | None, reply: type[T]
    ) -> T:
        request_id = request_id or uuid.uuid4().hex
        request = self._request(method, path, json={**body, "clientRequestId": request_id})
        return msgspec.convert(await self._repeater.answer(request, request_id), reply)

    async def _get(self, path: str, **query: object) -> Any:
        return await self._repeater.answer(self._request("GET", path, params=_given(**query)))

    async def _list(
        self, path: str, name: str, item: type[T], query: dict[str, Any], cursor: str = "after"
    ) -> list[T]:
        found: list[T] = []
        while True:
            page = await self._get(path, **query, limit=PAGE)
            found += [msgspec.convert(each, item) for each in page[name]]
            if page["next"] is None:
                return found
            query = {**query, cursor: page["next"]}

    def _request(self, method: str, path: str, **content: Any) -> httpx.Request:
        url, extensions = f"{self._url}/api{path}", {"timeout": TIMEOUT.as_dict()}
        return httpx.Request(method, url, headers=self._headers, extensions=extensions, **content)


def _given(**fields: object) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _segment(identifier: str) -> str:
    if identifier in ("", ".", ".."):
        raise ValueError(f"{identifier!r} is not an id.")
    return quote(identifier, safe="")
