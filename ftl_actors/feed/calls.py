"""One HTTP call to a vendor, bounded in time and in size."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import httpx
import msgspec
import structlog
import trio

from ftl_actors.feed.vendor import FeedError

log = structlog.get_logger()
T = TypeVar("T")

REQUEST_SECONDS = 10
MAX_REPLY_BYTES = 32 * 2**20
_GZIP = {"accept-encoding": "gzip"}
_overheard: ContextVar[list[bytes]] = ContextVar("overheard")


@contextmanager
def overheard() -> Iterator[list[bytes]]:
    """Collects the body of each reply that this task fetches within the block."""
    bodies: list[bytes] = []
    token = _overheard.set(bodies)
    try:
        yield bodies
    finally:
        _overheard.reset(token)


async def fetch(
    http: httpx.AsyncClient, route: str, query: Mapping[str, str]
) -> tuple[httpx.Response, bytearray]:
    body = bytearray()
    try:
        with trio.fail_after(REQUEST_SECONDS):
            async with http.stream("GET", route, params=query, headers=_GZIP) as response:
                # httpx would unpack it with no limit.
                is_packed = "gzip" in response.headers.get("content-encoding", "").lower()
                unpack = zlib.decompressobj(wbits=zlib.MAX_WBITS | 16).decompress
                async for chunk in response.aiter_raw():
                    body += unpack(chunk, MAX_REPLY_BYTES + 1) if is_packed else chunk
                    if len(body) > MAX_REPLY_BYTES:
                        raise FeedError(f"{route} answered with over {MAX_REPLY_BYTES >> 20} MB")
    except (httpx.HTTPError, trio.TooSlowError, zlib.error) as error:
        # Only its kind: the text of an error about a header would quote the key.
        raise FeedError(f"{route} gave no answer ({type(error).__name__})") from None
    if (bodies := _overheard.get(None)) is not None and response.is_success:
        bodies.append(bytes(body))
    return response, body


def decode(route: str, response: httpx.Response, body: bytearray, kind: type[T]) -> T:
    if response.status_code != httpx.codes.OK:
        raise FeedError(f"{route} answered {response.status_code}")
    try:
        return msgspec.json.decode(body, type=kind, strict=False)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise FeedError(f"{route} answered with broken JSON") from None


def readable(items: Iterable[object], kind: type[T], vendor: str) -> Iterator[T]:
    """Each is checked by itself, so that an odd one does not silence the rest."""
    for item in items:
        try:
            yield msgspec.convert(item, kind, strict=False)
        except msgspec.ValidationError as error:
            what = kind.__name__.lower()
            log.warning(f"{vendor} sent a {what} that cannot be read", cause=str(error))
