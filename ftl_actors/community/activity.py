"""The feed of what everyone is doing. The table is a ring of the latest 1,000 items."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from ftl_actors.community import cursor, names
from ftl_actors.community.achievements import BY_ID, Award
from ftl_actors.records import LedgerEntry
from ftl_actors.rules.margin import Direction
from ftl_actors.rules.units import as_lots, as_money, as_price
from ftl_actors.store.postgres import Queries, as_json
from ftl_actors.trading import results
from ftl_actors.trading.views import View

Kind = Literal["position_opened", "position_closed", "shares_bought", "shares_sold", "achievement"]

#: The most trades, and the most achievements, that one pass adds. Nobody could read more.
MAX_AT_ONCE = 100

#: A condition on a ledger entry. Payouts to everyone would push everything else off the feed.
IS_SHOWN = """type IN ('position_opened', 'position_closed', 'shares_bought', 'shares_sold')
    AND coalesce(reason, '') NOT IN ('auto_exit_ft', 'season_end')"""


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
    corrected_since: int
    achievement_id: str | None


async def add(transaction: Queries, entries: str, awards: Sequence[Award], *span: int) -> None:
    """Add the latest of `entries`, which is SQL that takes the two numbers, and of `awards`."""
    await transaction.execute(
        f"""INSERT INTO activity (user_id, seq, achievement_id, at)
            SELECT * FROM (
                (SELECT user_id, seq, NULL AS achievement_id, at FROM {entries} entry
                 WHERE {IS_SHOWN} ORDER BY at DESC, seq DESC LIMIT {MAX_AT_ONCE})
                UNION ALL
                SELECT user_id, NULL, achievement_id, at
                FROM json_populate_recordset(NULL::achievements, $3)) item
            WHERE {cursor.NOT_DELETED} ORDER BY at, seq
            ON CONFLICT (slot) DO UPDATE
            SET id = excluded.id, user_id = excluded.user_id, seq = excluded.seq,
                achievement_id = excluded.achievement_id, at = excluded.at""",
        *(*span, as_json(awards[-MAX_AT_ONCE:])),
    )


async def read(postgres: Queries, after: int | None = None, limit: int = 100) -> Activity:
    """Newest first."""
    rows = await postgres.rows(
        _Found,
        f"""SELECT item.id, item.at, item.user_id, item.achievement_id, item.name, bot, admin,
                  coalesce(entry.type, 'achievement') AS kind, instruments.name AS player, entry,
                  CASE WHEN entry.result IS NULL THEN 0 ELSE {results.corrected_since()} END
                      AS corrected_since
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
        realized_pnl=as_money(entry.profit - (entry.carried or 0) + found.corrected_since)
        if entry and entry.profit is not None
        else None,
        closed_by=entry.reason if entry else None,
        achievement_id=found.achievement_id,
        achievement_name=earned.name if earned else None,
    )
