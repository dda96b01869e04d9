"""Which web pages may call the server from a browser."""

from collections.abc import Collection
from urllib.parse import urlsplit


def origin_allowed(origin: str | None, host: str | None, allowed: Collection[str]) -> bool:
    """Whether a request with these Origin and Host headers may be served.

    A request with no Origin is not from a web page, and is allowed. So is the server's own host
    name on any port, because the page and the socket gateway listen on different ones.
    """
    if origin is None or "*" in allowed:
        return True
    if any(origin == listed.lower().rstrip("/") for listed in allowed):
        return True
    try:
        page = urlsplit(origin).hostname
        return page is not None and page == urlsplit(f"//{host or ''}").hostname
    except ValueError:
        return False
