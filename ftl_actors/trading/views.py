"""Replies and account rows, as clients see them."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import asdict

from ftl_actors.lua import orders
from ftl_actors.records import (
    ClosedBy,
    EntryOrder,
    LedgerEntry,
    LedgerType,
    OrderStatus,
    OrderType,
    Position,
    Side,
    Trade,
)
from ftl_actors.rules.margin import Direction, corrected_open_price, margin, signed
from ftl_actors.rules.units import as_lots, as_money, as_price


class View(Struct, kw_only=True, rename="camel"):
    pass


class OpenReply(View, kw_only=True):
    status: Literal["opened"]
    position_id: str
    open_price: float
    margin_required: float
    equity: float
    replayed: bool
    durable: bool


class CloseReply(View, kw_only=True):
    position_id: str
    close_price: float
    #: What this close paid; and the corrections of its lots, which were paid when they were made.
    realized_pnl: float
    corrected: float
    remaining_lots: float
    balance: float
    replayed: bool
    durable: bool


class TradeReply(View, kw_only=True):
    trade_id: str
    avg_price: float
    total: float
    balance: float
    replayed: bool
    durable: bool


class PositionView(View, kw_only=True):
    position_id: str
    instrument_id: str
    direction: Direction
    #: Lots still open; once it is closed, those that it opened with.
    lot_size: float
    open_price: float
    opened_at: int
    margin: float
    stop_loss: float | None
    take_profit: float | None
    trailing_stop: float | None
    #: Where the trailing stop stands now.
    trailing_stop_price: float | None
    #: The sum of all its closes and corrections; and the part of that which is corrections.
    realized_pnl: float
    corrected: float
    #: The part of `corrected` that belongs to the lots still open.
    carried: float
    #: While it is open, the opening price as corrected. Its stops have moved with it.
    corrected_open_price: float | None
    close_price: float | None
    closed_at: int | None
    closed_by: ClosedBy | None
    #: The closing quote and the profit at it, where the account has been valued.
    price: float | None
    unrealized_pnl: float | None


class AmendReply(PositionView, kw_only=True):
    replayed: bool
    durable: bool


class EntryOrderView(View, kw_only=True):
    order_id: str
    instrument_id: str
    type: OrderType
    direction: Direction
    lot_size: float
    trigger_price: float
    stop_loss: float | None
    take_profit: float | None
    trailing_stop: float | None
    status: OrderStatus
    reason: str | None
    position_id: str | None
    placed_at: int
    ended_at: int | None


class EntryOrderReply(EntryOrderView, kw_only=True):
    replayed: bool
    durable: bool


class TradeView(View, kw_only=True):
    trade_id: str
    instrument_id: str
    side: Side
    shares: int
    avg_price: float
    total: float
    realized_pnl: float | None
    closed_by: ClosedBy | None
    at: int


class CorrectedEventView(View, omit_defaults=True):
    """What a correction for late news was for. A `count` below 0 is an event struck off."""

    action: str
    count: int
    minute: int
    happened_at: int
    #: If an admin's change made it: its number in the match.
    revision: int | None = None


class Cause(View, kw_only=True):
    """An incident of the player's. A `count` below 0 is one that was struck off."""

    incident_id: str | None
    action: str
    count: int
    minute: int
    points: float
    #: His live base after it.
    price: float
    at: int


class Why(View, kw_only=True):
    """What explains the ledger entry `seq`."""

    seq: int
    #: Such as "Harbour v Hill".
    match: str | None
    #: Of an exit: how its bet began, and the three weightiest incidents from then until the exit.
    opened_at: int | None
    open_price: float | None
    incidents: list[Cause]
    #: Of a correction that an admin caused: what they changed, and their reason.
    change: str | None
    reason: str | None


class LedgerEntryView(View, kw_only=True, omit_defaults=True):
    """A ledger entry. The fields after `at` are there only where they apply."""

    seq: int
    type: LedgerType
    amount: float
    balance: float
    at: int
    instrument_id: str | None = None
    match_id: str | None = None
    position_id: str | None = None
    order_id: str | None = None
    trade_id: str | None = None
    direction: Direction | None = None
    price: float | None = None
    lot_size: float | None = None
    shares: int | None = None
    realized_pnl: float | None = None
    #: Of an exit: the corrections of what it closed, which have their own entries.
    corrected: float | None = None
    #: Of a correction: the part of it that belongs to what is still open.
    carried: float | None = None
    #: Once a position or holding has ended: its whole profit, as corrected so far.
    result: float | None = None
    closed_by: str | None = None
    reason: str | None = None
    event: CorrectedEventView | None = None
    #: Only when it is asked for, with `explain`.
    why: Why | None = None


Reply = OpenReply | CloseReply | TradeReply | AmendReply | EntryOrderReply


def reply(value: orders.Outcome, *, replayed: bool, durable: bool) -> Reply:
    """The reply to an order, from what its script returned."""
    match value:
        case orders.Opened():
            return OpenReply(
                status="opened",
                position_id=value.position_id,
                open_price=as_price(value.price),
                margin_required=as_money(value.margin),
                equity=as_money(value.equity),
                replayed=replayed,
                durable=durable,
            )
        case orders.Closed():
            return CloseReply(
                position_id=value.position_id,
                close_price=as_price(value.price),
                realized_pnl=as_money(value.profit),
                corrected=as_money(value.corrected),
                remaining_lots=as_lots(value.remaining_lots),
                balance=as_money(value.balance),
                replayed=replayed,
                durable=durable,
            )
        case orders.Traded():
            return TradeReply(
                trade_id=value.trade_id,
                avg_price=as_price(value.avg_price),
                total=as_money(value.total),
                balance=as_money(value.balance),
                replayed=replayed,
                durable=durable,
            )
        case orders.Amended():
            valued = position_view(value, value.quote, value.profit)
            return AmendReply(**asdict(valued), replayed=replayed, durable=durable)
        case EntryOrder():
            return EntryOrderReply(**asdict(order_view(value)), replayed=replayed, durable=durable)


def position_view(
    position: Position, quote: int | None = None, profit: int | None = None
) -> PositionView:
    trailing_at = None
    if position.trailing_stop is not None and position.best_price is not None:
        behind = position.trailing_stop if position.direction == "long" else -position.trailing_stop
        trailing_at = position.best_price - behind
    return PositionView(
        position_id=position.id,
        instrument_id=position.instrument_id,
        direction=position.direction,
        lot_size=as_lots(position.lots or position.opened_lots),
        open_price=as_price(position.open_price),
        opened_at=position.opened_at,
        margin=as_money(margin(position.open_price, position.lots)),
        stop_loss=_price(position.stop_loss),
        take_profit=_price(position.take_profit),
        trailing_stop=_price(position.trailing_stop),
        trailing_stop_price=_price(trailing_at),
        realized_pnl=as_money(position.realized + position.corrected),
        corrected=as_money(position.corrected),
        carried=as_money(position.carried),
        corrected_open_price=_price(_corrected_open_price(position)),
        close_price=_price(position.close_price),
        closed_at=position.closed_at,
        closed_by=position.closed_by,
        price=_price(quote),
        unrealized_pnl=_money(profit),
    )


def _corrected_open_price(position: Position) -> int | None:
    if not (lots := signed(position.direction, position.lots)):
        return None
    return corrected_open_price(position.open_price, lots, position.carried)


def order_view(order: EntryOrder) -> EntryOrderView:
    return EntryOrderView(
        order_id=order.id,
        instrument_id=order.instrument_id,
        type=order.type,
        direction=order.direction,
        lot_size=as_lots(order.lots),
        trigger_price=as_price(order.trigger_price),
        stop_loss=_price(order.stop_loss),
        take_profit=_price(order.take_profit),
        trailing_stop=_price(order.trailing_stop),
        status=order.status,
        reason=order.reason,
        position_id=order.position_id,
        placed_at=order.placed_at,
        ended_at=order.ended_at,
    )


def trade_view(trade: Trade) -> TradeView:
    return TradeView(
        trade_id=trade.id,
        instrument_id=trade.instrument_id,
        side=trade.side,
        shares=trade.shares,
        avg_price=as_price(trade.avg_price),
        total=as_money(trade.total),
        realized_pnl=_money(trade.realized),
        closed_by=trade.closed_by,
        at=trade.at,
    )


def ledger_entry_view(entry: LedgerEntry) -> LedgerEntryView:
    about, news = entry.type.partition("_")[0], entry.event
    has_reason = about in ("order", "adjustment")
    return LedgerEntryView(
        seq=entry.seq,
        type=entry.type,
        amount=as_money(entry.amount),
        balance=as_money(entry.balance),
        at=entry.at,
        instrument_id=entry.instrument_id,
        match_id=entry.match_id,
        position_id=entry.ref if about in ("position", "stops", "late") else None,
        order_id=entry.ref if about == "order" else None,
        trade_id=entry.ref if about == "shares" else None,
        direction=entry.direction,
        price=None if news else _price(entry.price),
        lot_size=None if entry.lots is None or news else as_lots(entry.lots),
        shares=entry.shares,
        realized_pnl=_money(entry.profit),
        corrected=as_money(-entry.carried) if entry.carried and not news else None,
        carried=as_money(entry.carried) if entry.carried and news else None,
        result=_money(entry.result),
        closed_by=None if has_reason else entry.reason,
        reason=entry.reason if has_reason else None,
        event=CorrectedEventView(
            news.action, news.count, news.minute, news.happened_at, news.revision
        )
        if news
        else None,
    )


def _price(pips: int | None) -> float | None:
    return None if pips is None else as_price(pips)


def _money(cents: int | None) -> float | None:
    return None if cents is None else as_money(cents)
