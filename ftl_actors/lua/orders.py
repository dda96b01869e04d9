"""Users' orders, in whole units, and the script that carries out each."""

import hashlib
from typing import ClassVar, Literal

import msgspec
from msgspec import Struct

from ftl_actors.lua.script import Result, Script
from ftl_actors.records import EntryOrder, OrderType, Position, Side
from ftl_actors.rules.margin import Direction
from ftl_actors.store.pipeline import PendingCall
from ftl_actors.store.redis import Redis

Stop = Literal["stop_loss", "take_profit", "trailing_stop"]


class Opened(Struct):
    position_id: str
    price: int
    margin: int
    equity: int


class Closed(Struct):
    position_id: str
    price: int
    profit: int
    remaining_lots: int
    balance: int
    corrected: int


class Traded(Struct):
    trade_id: str
    avg_price: int
    total: int
    balance: int


class Amended(Position, kw_only=True):
    quote: int
    profit: int


#: What an order's script returns.
Outcome = Opened | Closed | Traded | Amended | EntryOrder


class Command(Struct, kw_only=True, omit_defaults=True):
    """Fingerprints are stored, so a new field needs a default, and none may be renamed or moved."""

    script: ClassVar[Script[Outcome]]


class Open(Command, kw_only=True):
    script = Script("position_open", Opened)

    instrument_id: str
    direction: Direction
    lots: int
    client_price: int | None = None
    tolerance: int | None = None
    stop_loss: int | None = None
    take_profit: int | None = None
    trailing_stop: int | None = None


class Close(Command, kw_only=True):
    script = Script("position_close", Closed)

    position_id: str
    lots: int | None = None
    client_price: int | None = None
    tolerance: int | None = None


class Amend(Command, kw_only=True):
    script = Script("position_amend", Amended)

    position_id: str
    removed: list[Stop]
    stop_loss: int | None = None
    take_profit: int | None = None
    trailing_stop: int | None = None


class Place(Command, kw_only=True):
    script = Script("entry_place", EntryOrder)

    instrument_id: str
    type: OrderType
    direction: Direction
    lots: int
    trigger_price: int
    stop_loss: int | None = None
    take_profit: int | None = None
    trailing_stop: int | None = None


class Cancel(Command, kw_only=True):
    script = Script("entry_cancel", EntryOrder)

    order_id: str


class Deal(Command, kw_only=True):
    script = Script("trade_execute", Traded)

    instrument_id: str
    side: Side
    shares: int
    limit_price: int | None = None


def fingerprint(kind: str, body: object) -> str:
    """What tells a repeat of a request from another request with the same id."""
    return hashlib.blake2b(kind.encode() + msgspec.json.encode(body), digest_size=12).hexdigest()


def send(
    redis: Redis, user_id: str, request_id: str, command: Command, *, waited: bool = False
) -> PendingCall:
    """`waited` says that the order has sat out the in-play delay."""
    return command.script.send(
        redis,
        user_id=user_id,
        request_id=request_id,
        fingerprint=fingerprint(command.script.name, command),
        order=command,
        waited=waited,
    )


async def execute(
    redis: Redis, user_id: str, request_id: str, command: Command, *, waited: bool = False
) -> Result[Outcome]:
    return await command.script.receive(send(redis, user_id, request_id, command, waited=waited))
