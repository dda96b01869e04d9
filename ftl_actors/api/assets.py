"""Replies whose bytes are prepared once and sent many times."""

import gzip
import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import PurePath
from typing import NamedTuple

from werkzeug.http import parse_accept_header

HeaderList = list[tuple[bytes, bytes]]

# `mimetypes` varies by machine, and a browser will not run a module that has the wrong type.
MEDIA_TYPES = {
    ".html": b"text/html; charset=utf-8",
    ".js": b"text/javascript; charset=utf-8",
    ".css": b"text/css; charset=utf-8",
    ".json": b"application/json",
    ".webmanifest": b"application/manifest+json",
    ".png": b"image/png",
}

REVALIDATED = b"no-cache"
#: For a file whose name changes with its content.
KEPT_FOR_GOOD = b"public, max-age=31536000, immutable"


class Reply(NamedTuple):
    status: int
    headers: HeaderList
    body: bytes


class Asset:
    def __init__(self, name: str, content: bytes, cache_control: bytes = REVALIDATED) -> None:
        self.content = content
        self.digest = hashlib.sha256(content).hexdigest()[:16]
        self._suffix = PurePath(name).suffix
        self._gzipped = gzip.compress(content, mtime=0)
        self._tag = f'"{self.digest}"'
        self._caching = [
            (b"etag", f"W/{self._tag}".encode()),
            (b"cache-control", cache_control),
            (b"vary", b"accept-encoding"),
        ]

    def reply(self, request_headers: Mapping[str, str]) -> Reply:
        """The reply's list of headers is new, so the caller may add to it."""
        if self._tag in request_headers.get("if-none-match", ""):
            return Reply(304, [*self._caching], b"")
        if _accepts_gzip(request_headers.get("accept-encoding", "")):
            headers = [*self._caching, (b"content-encoding", b"gzip")]
            return reply_with(200, self._suffix, self._gzipped, headers)
        return reply_with(200, self._suffix, self.content, self._caching)


def reply_with(status: int, suffix: str, body: bytes, headers: HeaderList) -> Reply:
    of_body = [(b"content-type", MEDIA_TYPES[suffix]), (b"content-length", b"%d" % len(body))]
    return Reply(status, of_body + headers, body)


@lru_cache(maxsize=64)
def _accepts_gzip(accept_encoding: str) -> bool:
    return bool(parse_accept_header(accept_encoding)["gzip"])
