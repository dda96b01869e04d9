"""All that follows from the ledger, written inside the flush's transaction and so exactly once.

Durable orders wait on this. A batch with no trade in it costs no statement, the usual one
costs one, and one with something to tell a user costs another.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

from ftl_actors.community import (
    achievements,
    activity,
    counters,
    match_results,
    notifications,
    referrals,
    wording,
)
from ftl_actors.community.achievements import Award
from ftl_actors.community.notifications import Notification
from ftl_actors.records import LedgerEntry, Rows
from ftl_actors.replica.news import Notice
from ftl_actors.store.postgres import Connection, Record, as_json


async def derive(postgres: Connection, rows: Rows) -> list[Notice]:
    if not rows.ledger:
        return []
    awards = await _count(postgres, rows)
    news = await _news(postgres, rows) + [wording.achievement(award) for award in awards]
    if not news:
        return []
    first_trades = [award for award in awards if award.achievement_id == "first_trade"]
    kept = await _write(
        postgres,
        {
            notifications.ADD: news,
            achievements.AWARD: awards,
            activity.ADD: activity.of_awards(awards),
            referrals.MARK_TRADED: first_trades,
        },
    )
    return notifications.notices(kept)


async def _count(postgres: Connection, rows: Rows) -> list[Award]:
    """Add the batch to every running total, and return the achievements that this reaches."""
    gained = counters.count(rows.ledger)
    totals = await _write(
        postgres,
        {
            counters.ADD: [{"user_id": user_id} | counts for user_id, counts in gained.items()],
            match_results.ADD: match_results.gains(rows),
            activity.ADD: activity.of_trades(rows.ledger),
        },
    )
    return [
        Award(total["user_id"], achievement.id, rows.ledger[-1].at)
        for total in totals
        for counter, gain in gained[total["user_id"]].items()
        for achievement in achievements.reached(counter, total[counter] - gain, total[counter])
    ]


async def _news(postgres: Connection, rows: Rows) -> list[Notification]:
    players = {instrument.id: instrument.name for instrument in rows.instruments}
    news = []
    corrections: dict[tuple[object, ...], list[LedgerEntry]] = defaultdict(list)
    for entry in rows.ledger:
        if entry.type == "position_closed" and entry.reason in wording.FORCED_CLOSES:
            news.append(wording.forced_close(entry, players[entry.instrument_id or ""]))
        elif entry.type == "late_news":
            corrections[entry.user_id, entry.instrument_id, entry.number].append(entry)
        elif entry.type == "margin_warning":
            news.append(wording.margin_warning(entry))
        elif entry.type == "referral_bonus":
            await referrals.mark_paid(postgres, entry)
            news.append(wording.referral(entry))
    for entries in corrections.values():
        news.append(wording.correction(entries, players[entries[0].instrument_id or ""]))
    summaries = await match_results.summaries(postgres, rows.ledger)
    return news + [wording.full_time(summary, rows.ledger[-1].at) for summary in summaries]


async def _write(postgres: Connection, writes: Mapping[str, Sequence[object]]) -> list[Record]:
    """Run each SQL on its rows, all in one statement. Only the first may return anything."""
    writes = {sql: rows for sql, rows in writes.items() if rows}
    if not writes:
        return []
    return await postgres.fetch(_as_one(tuple(writes)), *map(as_json, writes.values()))


@cache
def _as_one(statements: tuple[str, ...]) -> str:
    first, *others = (sql.format(json=f"${n}::json") for n, sql in enumerate(statements, 1))
    parts = ", ".join(f"part_{n} AS ({sql})" for n, sql in enumerate(others))
    return f"WITH {parts} {first}" if others else first
