"""As much of the server's messages as decides what a fan sends next."""

from functools import lru_cache

import msgspec
from msgspec import Struct

from benchmarks.load.browser import inflated


class Session(Struct, rename="camel"):
    access_token: str | None
    expires_in: float
    socket_url: str


class Listing(Struct, rename="camel"):
    id: str
    match_id: str | None
    price: float


class _Position(Struct, rename="camel"):
    position_id: str
    instrument_id: str


class Stakes(Struct):
    whole: bool
    seq: int
    positions: list[_Position]
    ended: list[str]
    instruments: list[Listing]


class _Entry(Struct, rename="camel"):
    seq: int
    closed_by: str | None = None


class _Posted(Struct):
    entry: _Entry


class _Match(Struct):
    id: str
    state: str


class Event(Struct, rename="camel"):
    seq: int
    minute: int
    action: str
    instrument_id: str
    at: int


class News(Struct):
    match: _Match
    events: list[Event]


class _Notification(Struct):
    kind: str


class _Move(Struct, rename="camel"):
    final_price: float | None


class Body(Struct, rename="camel"):
    """The fields of every kind of view, in one."""

    match: _Match | None = None
    instruments: list[Listing] = []
    last_id: int | None = None
    notifications: list[_Notification] = []
    result: float | None = None
    moves: list[_Move] = []
    #: In a recap, once everyone is paid.
    traders: int | None = None


class View(Struct):
    name: str
    status: int
    body: Body


read_session = msgspec.json.Decoder(Session).decode
read_stakes = msgspec.json.Decoder(Stakes).decode
read_posted = msgspec.json.Decoder(_Posted).decode
_read_news = msgspec.json.Decoder(News).decode
_read_view = msgspec.json.Decoder(View).decode


# Thousands of fans get the same bytes, so they share the work and the result.
@lru_cache(maxsize=64)
def read_news(message: bytes) -> News:
    return _read_news(message)


@lru_cache(maxsize=512)
def read_view(message: bytes) -> View:
    return _read_view(inflated(message))
