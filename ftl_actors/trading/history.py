"""An account's past, a page at a time. Pass a page's `next` as `after` to get the one after it."""

from typing import Literal, TypeVar

from msgspec.structs import replace

from ftl_actors.records import EntryOrder, LedgerEntry, OrderStatus, Position, Trade
from ftl_actors.replica.commits import Commits
from ftl_actors.store.postgres import Postgres, Queries
from ftl_actors.store.stores import Stores
from ftl_actors.trading import explanations, results, views
from ftl_actors.trading.portfolio import read_account

R = TypeVar("R", Position, EntryOrder, Trade)

DEFAULT_LIMIT = 100
MAX_LIMIT = 1_000


class Ledger(views.View, kw_only=True):
    entries: list[views.LedgerEntryView]
    next: int | None


class Positions(views.View, kw_only=True):
    positions: list[views.PositionView]
    next: int | None


class EntryOrders(views.View, kw_only=True):
    orders: list[views.EntryOrderView]
    next: int | None


class Trades(views.View, kw_only=True):
    trades: list[views.TradeView]
    next: int | None


async def ledger(
    postgres: Queries,
    user_id: str,
    after: int = 0,
    limit: int = DEFAULT_LIMIT,
    *,
    explain: bool = False,
) -> Ledger:
    """Committed entries, oldest first."""
    rows = await postgres.rows(
        LedgerEntry,
        "SELECT * FROM ledger WHERE user_id = $1 AND seq > $2 ORDER BY seq LIMIT $3",
        *(user_id, after, limit + 1),
    )
    entries = [views.ledger_entry_view(entry) for entry in rows[:limit]]
    if explain:
        await explanations.explain(postgres, user_id, entries)
    return Ledger(entries=entries, next=entries[-1].seq if len(rows) > limit else None)


async def positions(
    stores: Stores,
    commits: Commits,
    user_id: str,
    status: Literal["open", "closed"] = "open",
    after: int | None = None,
    limit: int = DEFAULT_LIMIT,
) -> Positions:
    """Open ones oldest first, at their present value; closed ones, the last to close first."""
    if status == "closed":
        return await _closed(stores.postgres, user_id, after, limit)
    result = await read_account(stores, user_id)
    # So that a position that is missing here can be found among the closed.
    await commits.wait(result.receipt)
    snapshot = result.value
    (account,) = snapshot.accounts
    held, _ = snapshot.value(account)
    wanted = [each for each in account.positions if each.serial > (after or 0)]
    return Positions(
        positions=[
            views.position_view(it, held.quote(it), held.profit(it)) for it in wanted[:limit]
        ],
        next=wanted[limit - 1].serial if len(wanted) > limit else None,
    )


async def _closed(postgres: Queries, user_id: str, after: int | None, limit: int) -> Positions:
    """Read by way of the ledger, which alone orders those that closed at one moment."""
    page = """SELECT * FROM ledger
              WHERE user_id = $1 AND seq < $2 AND type = 'position_closed' AND won IS NOT NULL
              ORDER BY seq DESC LIMIT $3"""
    ends = await postgres.fetch(
        f"SELECT ref, seq, result FROM {results.ended_bets(page)} ended ORDER BY seq DESC",
        *(user_id, after or 2**62, limit + 1),
    )
    result_of = {end["ref"]: end["result"] for end in ends}
    ids = [end["ref"] for end in ends[:limit]]
    rows = await postgres.rows(
        Position,
        "SELECT * FROM every_position WHERE id = ANY($1) ORDER BY array_position($1, id)",
        ids,
    )
    return Positions(
        positions=[
            views.position_view(replace(row, corrected=result_of[row.id] - row.realized))
            for row in rows
        ],
        next=ends[limit - 1]["seq"] if len(ends) > limit else None,
    )


async def entry_orders(
    postgres: Postgres,
    user_id: str,
    status: OrderStatus | None = None,
    after: int | None = None,
    limit: int = DEFAULT_LIMIT,
) -> EntryOrders:
    """Newest first; without `status`, all of them."""
    source = "entry_orders WHERE status = coalesce($4, status) AND"
    rows, cursor = await _newest(postgres, EntryOrder, source, user_id, after, limit, status)
    return EntryOrders(orders=[views.order_view(row) for row in rows], next=cursor)


async def trades(
    postgres: Postgres, user_id: str, after: int | None = None, limit: int = DEFAULT_LIMIT
) -> Trades:
    """Share trades, newest first."""
    rows, cursor = await _newest(postgres, Trade, "every_trade WHERE", user_id, after, limit)
    return Trades(trades=[views.trade_view(row) for row in rows], next=cursor)


async def _newest(
    postgres: Queries,
    kind: type[R],
    source: str,
    user_id: str,
    after: int | None,
    limit: int,
    *more: object,
) -> tuple[list[R], int | None]:
    rows = await postgres.rows(
        kind,
        f"SELECT * FROM {source} user_id = $1 AND serial < $2 ORDER BY serial DESC LIMIT $3",
        *(user_id, after or 2**62, limit + 1, *more),
    )
    return rows[:limit], rows[limit - 1].serial if len(rows) > limit else None
