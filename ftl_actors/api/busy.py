"""The answer to a request that is shed. It is cheap, since there may be thousands a second."""

import random
import re
from typing import NamedTuple

import msgspec

from ftl_actors.api.lanes import lane_of
from ftl_actors.process import metrics
from ftl_actors.refusals import Refusal

#: A crowd that was refused together must not come back together.
RETRY_SECONDS = range(1, 6)

_PAGE = b"""<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta http-equiv="refresh" content="%d">
<title>The game is busy</title>
<h1>The game is busy</h1>
<p>Many fans are arriving at once. This page will try again by itself in a few seconds.</p>
</html>
"""
_JSON = {
    seconds: msgspec.json.encode(
        Refusal(
            "unavailable", "The server is busy. Repeat the request.", retryAfterMs=seconds * 1000
        ).body()
    )
    for seconds in RETRY_SECONDS
}
_NEEDED_HEADERS = re.compile(rb"\r\n(host|origin|x-request-id): *([!-~]*) *(?=\r\n)", re.IGNORECASE)
_MORE_THAN_A_HEAD = re.compile(
    rb"\n(content-length|transfer-encoding|connection:[^\n]*close)", re.IGNORECASE
)


class Busy(NamedTuple):
    headers: list[tuple[bytes, bytes]]
    body: bytes


def shed(method: str, path: str) -> Busy:
    """Count a request as shed. Someone who is opening the page gets one that reloads itself."""
    metrics.REQUESTS_SHED.labels(lane_of(method, path)).inc()
    seconds = random.choice(RETRY_SECONDS)
    if path == "/":
        media_type, body = b"text/html; charset=utf-8", _PAGE % seconds
    else:
        media_type, body = b"application/json", _JSON[seconds]
    headers = [
        (b"content-type", media_type),
        (b"content-length", b"%d" % len(body)),
        (b"cache-control", b"no-store"),
        (b"retry-after", b"%d" % seconds),
    ]
    return Busy(headers, b"" if method == "HEAD" else body)


def needed_headers(received: bytes) -> dict[str, str]:
    """Those of an unparsed request on which the headers of its answer depend."""
    found = _NEEDED_HEADERS.findall(received)
    return {name.decode().lower(): value.decode() for name, value in found}


def can_be_skipped(received: bytes) -> bool:
    """Whether this is exactly one request with no body, after which its connection can go on."""
    return (
        received.find(b"\n\r\n") == len(received) - 3
        and b"\n\n" not in received
        and received.partition(b"\r\n")[0].endswith(b" HTTP/1.1")
        and not _MORE_THAN_A_HEAD.search(received)
    )
