"""A request for one of the page's files as browsers send it, and its reply, as bytes.

Hypercorn would be most of what such a request costs, and a whole crowd sends them at once.
"""

import re
from email.utils import formatdate
from http import HTTPStatus
from typing import NamedTuple

from ftl_actors.api import busy
from ftl_actors.api.assets import HeaderList, Reply

_FOR_A_FILE = re.compile(rb"GET (/|/web/[\w.-]++) HTTP/1\.1\r\n((?:[\w-]++:[ -~]*+\r\n)++)\r\n")
_FIELD = re.compile(rb"([\w-]++): *+([^\r]*+)\r\n")


class PlainRequest(NamedTuple):
    path: str
    #: With their names in lower case.
    headers: HeaderList


def read(received: bytes) -> PlainRequest | None:
    """None unless this is exactly one such request, with nothing in it that needs Hypercorn."""
    found = _FOR_A_FILE.fullmatch(received)
    if not found or not busy.can_be_skipped(received):
        return None
    headers = [(name.lower(), value.rstrip()) for name, value in _FIELD.findall(found[2])]
    names = {name for name, _ in headers}
    if b"host" not in names or b"upgrade" in names:
        return None
    return PlainRequest(found[1].decode(), headers)


def as_bytes(reply: Reply, shared: HeaderList) -> bytes:
    status = f"HTTP/1.1 {reply.status} {HTTPStatus(reply.status).phrase}"
    fields = [*reply.headers, *shared, (b"date", formatdate(usegmt=True).encode())]
    return b"\r\n".join([status.encode(), *map(b": ".join, fields), b"", reply.body])
