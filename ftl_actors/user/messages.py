"""The socket messages about an account."""

import msgspec
from msgspec import UNSET, UnsetType

from ftl_actors.rules.units import as_money
from ftl_actors.rules.valuation import Valuation
from ftl_actors.trading.views import LedgerEntryView, View

_encode = msgspec.json.Encoder().encode


class AccountMessage(View, tag="account"):
    """A new entry of the ledger, once Postgres has committed it."""

    entry: LedgerEntryView


class PortfolioMessage(View, tag="portfolio"):
    """The account at present prices, after entry `seq`. `rejoinUrl` opens a socket again."""

    balance: float
    equity: float
    used_margin: float
    free_margin: float
    margin_level: float | None
    seq: int
    rejoin_url: str | UnsetType = UNSET


def account_message(entry: LedgerEntryView) -> bytes:
    return _encode(AccountMessage(entry=entry))


def portfolio_message(balance: int, value: Valuation, seq: int) -> bytes:
    return _encode(
        PortfolioMessage(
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
