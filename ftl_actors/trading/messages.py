"""Orders as clients send them. Each checks itself, and becomes a command in whole units."""

import uuid
from typing import Annotated, Literal

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from ftl_actors.lua import orders
from ftl_actors.records import OrderType, Side
from ftl_actors.refusals import invalid
from ftl_actors.refusals.decoding import UNREADABLE, explain_unreadable
from ftl_actors.rules.config import MAX_LOTS, MAX_PRICE, MAX_SHARES
from ftl_actors.rules.margin import Direction
from ftl_actors.rules.units import (
    HUNDREDTHS,
    TOLERANCE_SCALE,
    is_whole,
    scaled,
    to_hundredths,
    to_pips,
)

MAX_BATCH = 100

Id = Annotated[
    str, Meta(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f\x7f]*$", examples=["an-id"])
]
Price = Annotated[float, Meta(ge=0.00005, le=10 * MAX_PRICE)]
Lots = Annotated[float, Meta(gt=0, le=MAX_LOTS, description="In steps of 0.01")]
Tolerance = Annotated[float, Meta(ge=0, le=1, description="A fraction: 0.005 is 0.5%")]


class Message(Struct, kw_only=True, rename="camel", tag_field="action", forbid_unknown_fields=True):
    """A field that is not known is refused: a misspelt stop must not pass for no stop."""


class _Opening(Message, kw_only=True):
    instrument_id: Id
    direction: Direction
    lot_size: Lots
    client_price: Price | None = None
    slippage_tolerance_pct: Tolerance | None = None
    stop_loss: Price | None = None
    take_profit: Price | None = None
    trailing_stop: Price | None = None

    def _open(self) -> orders.Open:
        return orders.Open(
            instrument_id=self.instrument_id,
            direction=self.direction,
            lots=_lots(self.lot_size),
            stop_loss=_pips(self.stop_loss),
            take_profit=_pips(self.take_profit),
            trailing_stop=_pips(self.trailing_stop),
            client_price=_pips(self.client_price),
            tolerance=_tolerance(self.slippage_tolerance_pct),
        )


class OpenOrder(_Opening, kw_only=True, tag="open"):
    client_request_id: Id

    def command(self) -> orders.Open:
        return self._open()


class PreviewOrder(_Opening, kw_only=True, tag="preview"):
    client_request_id: Id | None = None

    def command(self) -> orders.Open:
        return self._open()


class PlaceOrder(_Opening, kw_only=True, tag="place"):
    """It fills at the quote when it is triggered, so `clientPrice` has no bearing on it."""

    client_request_id: Id
    type: OrderType
    trigger_price: Price

    def command(self) -> orders.Place:
        return orders.Place(
            instrument_id=self.instrument_id,
            direction=self.direction,
            lots=_lots(self.lot_size),
            stop_loss=_pips(self.stop_loss),
            take_profit=_pips(self.take_profit),
            trailing_stop=_pips(self.trailing_stop),
            type=self.type,
            trigger_price=to_pips(self.trigger_price),
        )


class CloseOrder(Message, kw_only=True, tag="close"):
    client_request_id: Id
    #: Over HTTP it comes from the path.
    position_id: Id | None = None
    lot_size: Lots | None = None
    client_price: Price | None = None
    slippage_tolerance_pct: Tolerance | None = None

    def command(self) -> orders.Close:
        return orders.Close(
            position_id=_required("positionId", self.position_id),
            lots=None if self.lot_size is None else _lots(self.lot_size),
            client_price=_pips(self.client_price),
            tolerance=_tolerance(self.slippage_tolerance_pct),
        )


class AmendOrder(Message, kw_only=True, tag="amend"):
    """A stop that is left out stays as it is; null removes it."""

    client_request_id: Id | None = None
    position_id: Id | None = None
    stop_loss: Price | UnsetType | None = UNSET
    take_profit: Price | UnsetType | None = UNSET
    trailing_stop: Price | UnsetType | None = UNSET

    def command(self) -> orders.Amend:
        stops: dict[orders.Stop, float | UnsetType | None] = {
            "stop_loss": self.stop_loss,
            "take_profit": self.take_profit,
            "trailing_stop": self.trailing_stop,
        }
        given = {stop: price for stop, price in stops.items() if price is not UNSET}
        if not given:
            raise invalid("stopLoss", "or takeProfit or trailingStop must be given")
        return orders.Amend(
            position_id=_required("positionId", self.position_id),
            removed=[stop for stop, price in given.items() if price is None],
            stop_loss=_pips(given.get("stop_loss")),
            take_profit=_pips(given.get("take_profit")),
            trailing_stop=_pips(given.get("trailing_stop")),
        )


class CancelOrder(Message, kw_only=True, tag="cancel"):
    client_request_id: Id | None = None
    order_id: Id | None = None

    def command(self) -> orders.Cancel:
        return orders.Cancel(order_id=_required("orderId", self.order_id))


class TradeOrder(Message, kw_only=True, tag="trade"):
    client_request_id: Id
    instrument_id: Id
    side: Side
    shares: Annotated[float, Meta(ge=1, le=MAX_SHARES, description="A whole number")]
    limit_price: Price | None = None

    def command(self) -> orders.Deal:
        if not is_whole(self.shares, 1):
            raise invalid("shares", "must be a whole number")
        return orders.Deal(
            instrument_id=self.instrument_id,
            side=self.side,
            shares=round(self.shares),
            limit_price=_pips(self.limit_price),
        )


Order = OpenOrder | CloseOrder | TradeOrder | AmendOrder | PlaceOrder | CancelOrder
OrderAction = Literal["open", "close", "trade", "amend", "place", "cancel"]

_decode_order = msgspec.json.Decoder(Order).decode


def parse_order(message: bytes | msgspec.Raw) -> Order:
    """An order from its JSON, with `action` in it."""
    try:
        order: Order = _decode_order(message)
    except UNREADABLE as error:
        raise explain_unreadable(error, bytes(message), Order, "order") from None
    return order


def request_id(order: Order) -> str:
    """An order that may go without an id is given one, and so is never taken for a repeat."""
    return order.client_request_id or str(uuid.uuid4())


def _required(field: str, value: str | None) -> str:
    if value is None:
        raise invalid(field, "is required")
    return value


def _lots(lot_size: float) -> int:
    if not is_whole(lot_size, HUNDREDTHS):
        raise invalid("lotSize", "must be a multiple of 0.01")
    return to_hundredths(lot_size)


def _pips(price: float | None) -> int | None:
    return None if price is None else to_pips(price)


def _tolerance(fraction: float | None) -> int | None:
    return None if fraction is None else scaled(fraction, TOLERANCE_SCALE)
