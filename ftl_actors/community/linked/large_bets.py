"""Accounts that hold large opposite bets at once, so that one of them must win. Once is enough."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct

from ftl_actors.community.linked.evidence import MINUTE_MS
from ftl_actors.store.postgres import Queries

#: A bet is large while its margin is at least this much of the balance that its season began with.
LARGE_SHARE = 0.25
#: A bet is compared with this many of the opposite ones on either side of it in time.
NEIGHBOURS = 8

# Positions are added up, so that a bet cannot be hidden by making it in parts.
_CHANGES = f"""
    SELECT user_id, instrument_id, direction = 'long' AS is_long, at, change, large
    FROM (SELECT user_id, instrument_id, direction, at, seq,
                 CASE type WHEN 'position_opened' THEN stake ELSE -stake END AS change,
                 sum(stake) FILTER (WHERE type = 'position_opened')
                     OVER (PARTITION BY user_id, instrument_id, direction) AS staked
          FROM ledger
          WHERE at BETWEEN $1 AND $2 AND ($3::text IS NULL OR match_id = $3)
            AND type IN ('position_opened', 'position_closed')) entries,
         LATERAL (SELECT ceil(opening_balance * {LARGE_SHARE})::bigint AS large FROM wallets
                  WHERE user_id = entries.user_id AND staked > 0 LIMIT 1) wallet
    WHERE staked >= large ORDER BY at, seq"""


class Change(Struct, frozen=True, gc=False):
    """Margin that was put up or, if negative, freed."""

    user_id: str
    instrument_id: str
    is_long: bool
    at: int
    change: int
    large: int


class Bet(Struct, gc=False):
    """A stretch of time for which one account's margin on one side of a player was large."""

    user_id: str
    instrument_id: str
    is_long: bool
    since: int
    until: float = math.inf
    most: int = 0


async def read_changes(db: Queries, since: int, until: int, match_id: str | None) -> list[Change]:
    return await db.rows(Change, _CHANGES, since, until, match_id)


def opposed(changes: Sequence[Change]) -> list[list[tuple[Bet, Bet]]]:
    """For each pair of accounts, the bets in which they met. The most alike pair comes first.

    Each bet is paired with one other only, so that two crowds do not make every possible pair.
    """
    sides = defaultdict(list)
    for bet in _bets(changes):
        sides[bet.instrument_id, bet.is_long].append(bet)
    meetings = [
        (bet, rival)
        for (instrument_id, is_long), bets in sides.items()
        for bet in bets
        if (rival := _closest_rival(bet, sides.get((instrument_id, not is_long), [])))
    ]
    by_pair: dict[frozenset[str], list[tuple[Bet, Bet]]] = defaultdict(list)
    for one, other in sorted(meetings, key=lambda bets: -_likeness(*bets)):
        met = by_pair[frozenset((one.user_id, other.user_id))]
        if (long_first := (one, other) if one.is_long else (other, one)) not in met:
            met.append(long_first)
    return list(by_pair.values())


def _bets(changes: Sequence[Change]) -> Iterator[Bet]:
    """In the order in which they began. Each is complete only once all have been yielded."""
    margins: dict[tuple[str, str, bool], int] = defaultdict(int)
    held: dict[tuple[str, str, bool], Bet] = {}
    for each in changes:
        key = each.user_id, each.instrument_id, each.is_long
        # A position may have been opened before the window.
        margin = margins[key] = max(margins[key] + each.change, 0)
        if margin >= each.large:
            if key not in held:
                held[key] = Bet(*key, since=each.at)
                yield held[key]
            held[key].most = max(held[key].most, margin)
        elif key in held:
            held.pop(key).until = each.at


def _closest_rival(bet: Bet, opposite: Sequence[Bet]) -> Bet | None:
    place = bisect_left(opposite, bet.since, key=lambda other: other.since)
    rivals = (
        other
        for other in opposite[max(place - NEIGHBOURS, 0) : place + NEIGHBOURS]
        if other.user_id != bet.user_id and other.since < bet.until and bet.since < other.until
    )
    return max(rivals, key=lambda other: _likeness(bet, other), default=None)


def _likeness(one: Bet, other: Bet) -> float:
    """Higher for bets that are large, of one size, and made together."""
    smaller, larger = sorted((one.most, other.most))
    return smaller * smaller / larger / (1 + abs(one.since - other.since) / MINUTE_MS)
