"""An account as it stands, and as it would stand after an open."""

from typing import NamedTuple

from ftl_actors.lua import accounts
from ftl_actors.lua.accounts import AccountsSnapshot
from ftl_actors.lua.script import Result, WalletMissing
from ftl_actors.records import Holding, Instrument
from ftl_actors.refusals import Refusal
from ftl_actors.replica.commits import Commits
from ftl_actors.rules import margin, shares
from ftl_actors.rules.margin import Direction, Mark
from ftl_actors.rules.orders import opening_price
from ftl_actors.rules.terms import Terms
from ftl_actors.rules.units import as_money, as_price
from ftl_actors.rules.valuation import OpenPositions
from ftl_actors.store.stores import Stores
from ftl_actors.trading.messages import PreviewOrder
from ftl_actors.trading.views import PositionView, View, position_view
from ftl_actors.trading.wallets import with_wallet


class HoldingView(View, kw_only=True):
    instrument_id: str
    shares: int
    avg_price: float
    #: What selling them all would bring, the profit in that, and its part that is corrections.
    value: float
    unrealized_pnl: float
    corrected: float
    bought_at: int


class Portfolio(View, kw_only=True):
    balance: float
    equity: float
    used_margin: float
    free_margin: float
    margin_level: float | None
    positions: list[PositionView]
    holdings: list[HoldingView]
    seq: int


class Preview(View, kw_only=True):
    price: float
    margin_required: float
    #: It counts the order's own impact, which the check of an open does not.
    free_margin_after: float
    margin_level_after: float | None
    #: None if no price within the bounds would wash the account out.
    washout_price: float | None


class _Proposed(NamedTuple):
    instrument_id: str
    direction: Direction
    lots: int
    open_price: int
    serial: int = 0


async def read_account(
    stores: Stores, user_id: str, *, instrument_id: str | None = None
) -> Result[AccountsSnapshot]:
    """A snapshot with one account in it, and a receipt if it has uncommitted changes."""

    async def read() -> Result[AccountsSnapshot]:
        result = await accounts.read(stores.redis, [user_id], instrument_id=instrument_id)
        if not result.value.accounts:
            raise WalletMissing
        return result

    return await with_wallet(stores, user_id, read)


async def portfolio(stores: Stores, commits: Commits, user_id: str) -> Portfolio:
    result = await read_account(stores, user_id)
    is_committed = await commits.wait(result.receipt)
    snapshot = result.value
    (account,) = snapshot.accounts
    (held, value), instruments = snapshot.value(account), snapshot.by_id
    return Portfolio(
        balance=as_money(account.wallet.balance),
        equity=as_money(value.equity),
        used_margin=as_money(value.used_margin),
        free_margin=as_money(value.free_margin),
        margin_level=value.margin_level,
        positions=[position_view(it, held.quote(it), held.profit(it)) for it in account.positions],
        holdings=[
            holding_view(holding, instruments[holding.instrument_id], snapshot.terms)
            for holding in sorted(account.holdings, key=lambda h: instruments[h.instrument_id].idx)
        ],
        seq=account.wallet.seq if is_committed else snapshot.committed_seqs[0],
    )


async def preview(stores: Stores, user_id: str, order: PreviewOrder) -> Preview:
    """What `order` would do if it were sent now. Changes nothing."""
    command = order.command()
    snapshot = (await read_account(stores, user_id, instrument_id=command.instrument_id)).value
    (account,) = snapshot.accounts
    terms, wallet, held = snapshot.terms, account.wallet, OpenPositions(account.positions)
    instrument = snapshot.by_id[command.instrument_id]
    if any(
        each.instrument_id == instrument.id and instrument.payout_of(each.serial)
        for each in account.positions
    ):
        raise Refusal("frozen")

    mark, own_lots = instrument.mark, held.net_lots(instrument.id)
    price = opening_price(command, mark, instrument.open_lots, own_lots, terms, wallet.grace_used)
    held.update(_Proposed(instrument.id, command.direction, command.lots, price))
    moved = mark._replace(net_lots=mark.net_lots + margin.signed(command.direction, command.lots))

    def mark_of(instrument_id: str, serial: int) -> Mark:
        return moved if instrument_id == instrument.id else snapshot.mark_of(instrument_id, serial)

    after = held.value(wallet.balance, mark_of, terms)
    washout = held.washout_price(instrument.id, wallet.balance, mark_of, terms)
    return Preview(
        price=as_price(price),
        margin_required=as_money(margin.margin(price, command.lots)),
        free_margin_after=as_money(after.free_margin),
        margin_level_after=after.margin_level,
        washout_price=None if washout is None else as_price(washout),
    )


def holding_view(holding: Holding, instrument: Instrument, terms: Terms) -> HoldingView:
    if payout := instrument.payout_of(holding.version):
        proceeds = shares.flat_proceeds(payout.live_base, holding.shares)
    else:
        curve = (instrument.live_base, instrument.k, instrument.net_shares)
        proceeds = shares.sale_proceeds(*curve, holding.shares, terms)
    return HoldingView(
        instrument_id=holding.instrument_id,
        shares=holding.shares,
        avg_price=as_price(holding.avg_price),
        value=as_money(proceeds),
        unrealized_pnl=as_money(proceeds - holding.cost + holding.carried),
        corrected=as_money(holding.carried),
        bought_at=holding.bought_at,
    )
