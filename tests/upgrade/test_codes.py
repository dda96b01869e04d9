"""The codes in the release's manual, of which a program meets only some in one day."""

from ftl_actors.gateway.close_codes import Close
from ftl_actors.refusals import CATALOGUE

REFUSALS = {
    400: ["invalid_request", "invalid_stops"],
    401: ["unauthorized"],
    403: ["forbidden"],
    404: ["not_found"],
    405: ["method_not_allowed"],
    408: ["too_slow"],
    409: [
        "PRICE_MOVED",
        "frozen",
        "halted",
        "inactive",
        "min_hold",
        "sell_cooldown",
        "already_closed",
        "idempotency_conflict",
        "players_busy",
        "conflict",
    ],
    413: ["too_large"],
    422: [
        "insufficient_free_margin",
        "insufficient_balance",
        "insufficient_shares",
        "limit_reached",
    ],
    429: ["rate_limited"],
    500: ["internal_error"],
    503: ["unavailable", "maintenance"],
}
#: The reason, and whether to reconnect.
CLOSES = {
    1002: ("protocol_error", False),
    1007: ("not_utf8", False),
    1009: ("too_large", False),
    1011: ("server_error", True),
    1012: ("restarting", True),
    4000: ("too_slow", True),
    4001: ("overflow", True),
    4002: ("idle", True),
    4003: ("maintenance", True),
    4100: ("suspended", False),
    4101: ("replaced", False),
    4102: ("no_account", False),
}


def test_each_refusal_has_the_status_that_it_had():
    for status, codes in REFUSALS.items():
        assert {code: CATALOGUE[code].status for code in codes} == dict.fromkeys(codes, status)


def test_each_close_code_means_what_it_meant():
    now = {close.code: (close.name.lower(), close.reconnect) for close in Close}
    assert now.items() >= CLOSES.items()
