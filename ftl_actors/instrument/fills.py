"""What has been traded in the players who are in a match, as the ledger has it.

Redis records fills from kick-off. Older ones matter only to news from before it, which is rare, so
they are loaded when such news comes.
"""

from collections.abc import Sequence

import msgspec

from ftl_actors.lua import fills
from ftl_actors.store import stored
from ftl_actors.store.postgres import Record
from ftl_actors.store.stores import Stores

#: No news is dated longer than this before its match's kick-off.
EARLIEST_NEWS_MS = 2 * 3_600_000
PAGE = 1000

#: Of those in any match, the newest first.
IN_PLAY = f"""
    WITH playing AS MATERIALIZED (
        SELECT player.id, match_id, greatest(
            {stored.TRADED_FROM} - {EARLIEST_NEWS_MS},
            (SELECT max(at) + 1 FROM match_prices WHERE instrument_id = player.id)) AS since
        FROM instruments player JOIN matches ON matches.id = match_id)
    SELECT json_build_object(
        'type', type, 'instrument_id', fill.instrument_id, 'user_id', fill.user_id, 'at', at,
        'ref', CASE WHEN type LIKE 'shares%' THEN '' ELSE coalesce(ref, '') END,
        'number', fill.number,
        'lots', CASE WHEN type IN ('position_opened', 'late_news') THEN 0 ELSE {stored.BOUGHT} END,
        'result', result, 'staked', staked,
        'ended', (SELECT json_build_object('number', number, 'opened_at', opened_at,
                                           'direction', direction, 'opened_lots', opened_lots)
                  FROM every_position
                  WHERE id = ref AND type = 'position_closed' AND won IS NOT NULL)) AS fill,
        instrument_id, fill.match_id, at
    FROM ledger fill JOIN playing ON playing.id = fill.instrument_id
    WHERE (stake IS NOT NULL OR type = 'late_news') AND at >= (SELECT min(since) FROM playing)
      AND (fill.match_id = playing.match_id OR fill.match_id IS NULL AND at >= since)
    ORDER BY at DESC"""

_BEFORE_KICK_OFF = f"""
    SELECT fill FROM ({IN_PLAY}) fills WHERE instrument_id = ANY($1) AND match_id IS NULL"""

_decode = msgspec.json.Decoder(fills.Fill).decode


def decoded(rows: Sequence[Record]) -> list[fills.Fill]:
    return [_decode(row["fill"]) for row in rows]


async def load_earlier(stores: Stores, instrument_ids: Sequence[str]) -> None:
    """Postgres must have committed the kick-off. Safe to repeat."""
    rows = await stores.postgres.fetch(_BEFORE_KICK_OFF, instrument_ids)
    for start in range(0, len(rows), PAGE):
        await fills.load(stores.redis, decoded(rows[start : start + PAGE]))
