"""Instruments and their price history, as clients see them."""

import heapq
from collections.abc import Collection
from functools import lru_cache

from msgspec import Struct

from ftl_actors.lua import instruments, matches
from ftl_actors.records import Instrument, InstrumentState
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.market import Market
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.config import Role
from ftl_actors.rules.margin import market_price
from ftl_actors.rules.shares import share_price
from ftl_actors.rules.units import K_MOD_SCALE, K_SCALE, PIPS, as_lots, as_price
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores
from ftl_actors.text.names import without_accents

#: The most ticks that one page of candles is made from.
MAX_TICKS = 20_000
DEFAULT_STEP_MS = 60_000
MAX_SEARCH_LENGTH = 200

#: Letters that Unicode does not take apart into a plain one and an accent.
_PLAIN_LETTERS = str.maketrans(
    {
        "ø": "o",
        "đ": "d",
        "ð": "d",
        "ł": "l",
        "\u0131": "i",
        "ħ": "h",
        "æ": "ae",
        "œ": "oe",
        "þ": "th",
    }
)


class InstrumentView(Struct, rename="camel"):
    id: str
    idx: int
    name: str
    team: str
    role: Role
    price: float
    base_price: float
    live_base_price: float
    share_price: float
    state: InstrumentState
    k: float
    k_mod: float
    net_lots: float
    net_shares: int
    match_id: str | None
    #: The player who has taken his place. Lists and searches leave him out.
    merged_into: str | None


class Candle(Struct):
    at: int
    open: float
    high: float
    low: float
    close: float


class Candles(Struct):
    candles: list[Candle]
    #: The `from` of the next page.
    next: int | None


def instrument_view(market: Market, config: LiveConfig, instrument: Instrument) -> InstrumentView:
    terms, curve = config.terms, (instrument.live_base, instrument.k, instrument.net_shares)
    return InstrumentView(
        id=instrument.id,
        idx=instrument.idx,
        name=instrument.name,
        team=instrument.team,
        role=instrument.role,
        price=as_price(market_price(instrument.mark, terms)),
        base_price=as_price(instrument.base_price),
        live_base_price=as_price(instrument.live_base),
        share_price=as_price(share_price(*curve, terms)),
        state=market.state(instrument),
        k=instrument.k / K_SCALE,
        k_mod=instrument.k_mod / K_MOD_SCALE,
        net_lots=as_lots(instrument.net_lots),
        net_shares=instrument.net_shares,
        match_id=instrument.match_id,
        merged_into=instrument.merged_into,
    )


async def get_instrument(
    redis: Redis, market: Market, config: LiveConfig, instrument_id: str
) -> InstrumentView:
    return instrument_view(market, config, await find(redis, instrument_id))


async def find(redis: Redis, instrument_id: str) -> Instrument:
    for instrument in await instruments.read(redis, [instrument_id]):
        return instrument
    raise Refusal("not_found", "There is no such instrument.")


async def list_instruments(
    redis: Redis, market: Market, config: LiveConfig, match_id: str | None = None
) -> list[InstrumentView]:
    if match_id is None:
        found = [each for each in await instruments.read_all(redis) if not each.merged_into]
    elif match := await matches.read(redis, match_id):
        found = await instruments.read(redis, match.instrument_ids)
    else:
        raise Refusal("not_found", "There is no such match.")
    return [instrument_view(market, config, instrument) for instrument in found]


async def list_committed(
    redis: Redis, replica: Replica, text: str = "", limit: int | None = None
) -> list[InstrumentView]:
    """Every player in the order of listing or, with `text` or `limit`, what `search` finds.

    They come from the process's own copy, once it has every change that was made before the call.
    Orders would wait while Redis read thousands.
    """
    market, config = replica.market, replica.config
    await replica.commits.catch_up()
    if text or limit:
        return search(market, config, text, limit or len(market.by_id))
    if not replica.is_in_step:
        return await list_instruments(redis, market, config)
    listed = (market.by_idx[idx] for idx in sorted(market.by_idx))
    return [instrument_view(market, config, each) for each in listed if not each.merged_into]


def search(
    market: Market, config: LiveConfig, text: str, limit: int, favoured: Collection[str] = ()
) -> list[InstrumentView]:
    """Those with every word of `text` in their name or team: the favoured first, then by name."""
    listed = (each for each in market.by_id.values() if not each.merged_into)
    found = [(_searched(each.name, each.team), each.id) for each in listed]
    for word in set(_plain(text[:MAX_SEARCH_LENGTH]).split()):
        found = [each for each in found if word in each[0]]
    first = set(favoured)
    best = heapq.nsmallest(limit, found, key=lambda each: (each[1] not in first, each))
    return [instrument_view(market, config, market.by_id[each]) for _, each in best]


@lru_cache(2**16)
def _searched(name: str, team: str) -> str:
    """The tab sorts before any letter, so this also orders players by name."""
    return f"{_plain(name)}\t{_plain(team)}"


def _plain(text: str) -> str:
    return without_accents(text).translate(_PLAIN_LETTERS)


async def candles(
    stores: Stores,
    instrument_id: str,
    start: int | None = None,
    end: int | None = None,
    step: int | None = None,
    limit: int = 100,
) -> Candles:
    """Candles of `step` ms, oldest first. A step in which the price stood still has none.

    Without `start`, they are the last `limit` before `end`.
    """
    await find(stores.redis, instrument_id)
    if start is not None and end is not None and start > end:
        raise invalid("from", "must not be after to")
    order = "DESC" if start is None else "ASC"
    rows = await stores.postgres.fetch(
        f"""WITH ticks AS (
                SELECT at, entry, price::float8 / {PIPS} AS price FROM price_ticks
                WHERE instrument_id = $1 AND at BETWEEN $2 AND $3
                ORDER BY at {order} LIMIT {MAX_TICKS})
            SELECT at / $4 * $4, (array_agg(price ORDER BY entry))[1], max(price), min(price),
                   (array_agg(price ORDER BY entry DESC))[1], sum(count(*)) OVER () AS ticks
            FROM ticks GROUP BY 1 ORDER BY 1 {order} LIMIT $5""",
        *(instrument_id, start or 0, 2**62 if end is None else end),
        *(step or DEFAULT_STEP_MS, limit + 1),
    )
    found = [Candle(*row[:5]) for row in rows]
    # The last is one too many, or may have had its ticks cut short.
    has_more = len(found) > limit or (len(found) > 1 and rows[0]["ticks"] == MAX_TICKS)
    page = found[:-1] if has_more else found
    if start is None:
        return Candles(page[::-1], None)
    return Candles(page, found[-1].at if has_more else None)
