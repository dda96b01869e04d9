"""A way back for an account that is bust."""

from ftl_actors.lua import accounts
from ftl_actors.refusals import Refusal
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.config import DAY_SECONDS, GameSettings
from ftl_actors.rules.units import as_money, to_cents
from ftl_actors.store.stores import Stores
from ftl_actors.trading.portfolio import read_account
from ftl_actors.trading.views import View
from ftl_actors.trading.wallets import with_wallet

#: An account is bust with no position or share, and under this much of the starting balance.
BUST_FRACTION = 0.01
WAIT_MS = DAY_SECONDS * 1000


class RestartOffer(View, kw_only=True):
    bust: bool
    #: What a restart gives. It is 0 in a game that allows none.
    amount: float
    #: The earliest time for the next restart; None if there has been none.
    available_at: int | None


class Restarted(View, kw_only=True):
    amount: float
    balance: float
    replayed: bool
    durable: bool


def _bust_below(settings: GameSettings) -> int:
    return to_cents(settings.starting_balance * BUST_FRACTION)


def _amount(settings: GameSettings) -> int:
    return to_cents(settings.starting_balance * settings.restart_fraction)


async def offer(stores: Stores, settings: GameSettings, user_id: str) -> RestartOffer:
    (account,) = (await read_account(stores, user_id)).value.accounts
    wallet = account.wallet
    return RestartOffer(
        bust=wallet.balance < _bust_below(settings) and not (account.positions or account.holdings),
        amount=as_money(_amount(settings)),
        available_at=wallet.restarted_at + WAIT_MS if wallet.restarted_at else None,
    )


async def restart(stores: Stores, replica: Replica, user_id: str, request_id: str) -> Restarted:
    settings = replica.config.settings
    if not (amount := _amount(settings)):
        raise Refusal("conflict", "This game allows no restarts.")
    terms = {"bust_below": _bust_below(settings), "amount": amount, "wait_ms": WAIT_MS}
    result = await with_wallet(
        stores, user_id, lambda: accounts.restart(stores.redis, user_id, request_id, **terms)
    )
    return Restarted(
        amount=as_money(result.value["amount"]),
        balance=as_money(result.value["balance"]),
        replayed=result.replayed,
        durable=await replica.commits.wait(result.receipt),
    )
