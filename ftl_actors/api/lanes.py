"""Sorts requests by what they are for, so that one kind cannot crowd out another."""

import re
from enum import StrEnum


class Lane(StrEnum):
    ORDER = "order"
    ADMIN = "admin"
    #: Health checks and metrics.
    PROBE = "probe"
    #: What a fan needs to get in: the page's files, signing in, and a socket's address.
    ARRIVAL = "arrival"
    #: Everything else. It is the first to be shed.
    READ = "read"


# Routes declare their access, but a lane must be known before a request is parsed or routed.
_LANES = re.compile(
    r"""(?P<order> (?:POST|PATCH|DELETE) [ ] /api/(?:positions/(?!preview$)|orders|trades|batch) )
      | \w+ [ ] (?:
          (?P<admin> /api/admin/ )
        | (?P<probe> /(?:healthz|readyz|metrics)$ )
        | (?P<arrival> /$ | /(?:web|ws|api/auth|api/ws)/ | /(?:manifest\.webmanifest|api/config)$ )
      )""",
    re.VERBOSE,
)
_REQUEST_LINE = re.compile(rb"([A-Z]+) (/[!->@-~]*)")


def lane_of(method: str, path: str) -> Lane:
    found = _LANES.match(f"{method} {path}")
    if found is None:
        return Lane.READ
    return Lane(str(found.lastgroup))


def method_and_path(received: bytes) -> tuple[str, str]:
    """Of the request that `received` begins with. Both are empty if it is not the usual form."""
    found = _REQUEST_LINE.match(received)
    return (found[1].decode(), found[2].decode()) if found else ("", "")
