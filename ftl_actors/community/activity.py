"""The feed of what everyone is doing. The table is a ring of the latest 1,000 items."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from ftl_actors.community import names
from ftl_actors.community.achievements import BY_ID, Award
from ftl_actors.records import LedgerEntry, Row
from ftl_actors.rules.margin import Direction
from ftl_actors.rules.units import as_lots, as_money, as_price
from ftl_actors.store.postgres import Queries
from ftl_actors.trading.views import View

Kind = Literal["position_opened", "position_closed", "shares_bought", "shares_sold", "achievement"]

#: The most trades, and the most achievements, that one flush adds. Nobody could read more.
MAX_AT_ONCE = 25

_TRADES = {"position_opened", "position_closed", "shares_bought", "shares_sold"}

ADD = """
    INSERT INTO activity (user_id, seq, achievement_id, at)
    SELECT user_id, seq, achievement_id, at FROM json_populate_recordset(NULL::activity, {json})
    ON CONFLICT (slot) DO UPDATE
    SET (id, user_id, seq, achievement_id, at)
      = (excluded.id, excluded.user_id, excluded.seq, excluded.achievement_id, excluded.at)"""


class Item(Row):
    user_id: str
    at: int
    seq: int | None = None
    achievement_id: str | None = None


class ActivityView(View, kw_only=True):
    id: int
    kind: Kind
    at: int
    user_id: str
    name: str
    bot: bool
    admin: bool
    instrument_id: str | None
    instrument_name: str | None
    direction: Direction | None
    lot_size: float | None
    shares: int | None
    price: float | None
    realized_pnl: float | None
    closed_by: str | None
    achievement_id: str | None
    achievement_name: str | None


class Activity(View, kw_only=True):
    activity: list[ActivityView]
    next: int | None


class _Found(Struct, kw_only=True):
    id: int
    at: int
    user_id: str
    name: str
    bot: bool
    admin: bool
    kind: Kind
    player: str | None
    entry: LedgerEntry | None
    achievement_id: str | None


def of_trades(ledger: Iterable[LedgerEntry]) -> list[Item]:
    """Payouts to everyone are left out: they would push everything else off the feed."""
    payouts = ("auto_exit_ft", "season_end")
    trades = [entry for entry in ledger if entry.type in _TRADES and entry.reason not in payouts]
    return [Item(entry.user_id, entry.at, seq=entry.seq) for entry in trades[-MAX_AT_ONCE:]]


def of_awards(awards: list[Award]) -> list[Item]:
    latest = awards[-MAX_AT_ONCE:]
    return [Item(one.user_id, one.at, achievement_id=one.achievement_id) for one in latest]


async def read(postgres: Queries, after: int | None = None, limit: int = 100) -> Activity:
    """Newest first."""
    rows = await postgres.rows(
        _Found,
        f"""SELECT item.id, item.at, item.user_id, item.achievement_id, item.name, bot, admin,
                  coalesce(entry.type, 'achievement') AS kind, instruments.name AS player, entry
           FROM (SELECT latest.*, name, is_bot AS bot, is_admin AS admin
                 FROM (SELECT * FROM activity WHERE id < $1 ORDER BY id DESC) latest
                 {names.look_up("latest.user_id")} users
                 ORDER BY latest.id DESC LIMIT $2) item
           LEFT JOIN ledger entry ON (entry.user_id, entry.seq) = (item.user_id, item.seq)
           LEFT JOIN instruments ON instruments.id = entry.instrument_id
           ORDER BY item.id DESC""",
        *(after or 2**62, limit + 1),
    )
    return Activity(
        activity=[_view(row) for row in rows[:limit]],
        next=rows[limit - 1].id if len(rows) > limit else None,
    )


def _view(found: _Found) -> ActivityView:
    entry, earned = found.entry, BY_ID.get(found.achievement_id or "")
    return ActivityView(
        id=found.id,
        kind=found.kind,
        at=found.at,
        user_id=found.user_id,
        name=found.name,
        bot=found.bot,
        admin=found.admin,
        instrument_id=entry.instrument_id if entry else None,
        instrument_name=found.player,
        direction=entry.direction if entry else None,
        lot_size=as_lots(entry.lots) if entry and entry.lots else None,
        shares=entry.shares if entry else None,
        price=as_price(entry.price) if entry and entry.price else None,
        realized_pnl=as_money(entry.profit) if entry and entry.profit is not None else None,
        closed_by=entry.reason if entry else None,
        achievement_id=found.achievement_id,
        achievement_name=earned.name if earned else None,
    )
