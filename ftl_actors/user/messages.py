"""The socket messages about an account."""

import msgspec

from ftl_actors.rules.margin import Valuation
from ftl_actors.rules.units import as_money
from ftl_actors.trading.views import LedgerEntryView, View

_encode = msgspec.json.Encoder().encode


class _Account(View, tag="account"):
    entry: LedgerEntryView


class _Portfolio(View, tag="portfolio"):
    balance: float
    equity: float
    used_margin: float
    free_margin: float
    margin_level: float | None
    seq: int


def account_message(entry: LedgerEntryView) -> bytes:
    return _encode(_Account(entry=entry))


def portfolio_message(balance: int, value: Valuation, seq: int) -> bytes:
    return _encode(
        _Portfolio(
            balance=as_money(balance),
            equity=as_money(value.equity),
            used_margin=as_money(value.used_margin),
            free_margin=as_money(value.free_margin),
            margin_level=value.margin_level,
            seq=seq,
        )
    )


def with_rejoin_url(portfolio: bytes, url: str) -> bytes:
    """Add a field to an encoded portfolio, which all of a user's sockets share."""
    return b'%b,"rejoinUrl":%b}' % (portfolio[:-1], _encode(url))
