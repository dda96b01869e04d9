"""The record of each round and season that has ended, for whatever announces winners.

Rows are only ever added, by one writer at a time, so they are committed in the order of their ids.
A reader keeps the last id that it has dealt with, asks for those `after` it, and misses none.

A round is recorded when it ends, and again, as a correction, whenever its winners change. One that
gets another match and ends a second time is recorded anew. What ended before the game had rounds
is not recorded.
"""

from collections.abc import Sequence
from datetime import date

from msgspec import Struct

from ftl_actors.store.postgres import NOW_MS, Queries

#: Of those who share first place, no more than these are named.
MOST_WINNERS = 10


class Ending(Struct, kw_only=True):
    id: int
    season_id: int
    #: None for the end of the season itself. The page has the table at `#/rankings/round/ID`, or
    #: at `#/rankings/season/ID`.
    round_id: int | None
    #: The round's or the season's. A round without one is the week that begins on `monday`.
    name: str | None
    monday: date | None
    winner_ids: list[str]
    #: The present names of the winners, as they typed them. It is empty if nobody is ranked.
    winners: list[str]
    #: The winners' return in percent, and how many fans are on the table.
    score: float | None
    total: int
    is_correction: bool
    at: int


async def after(postgres: Queries, last_id: int, limit: int = 100) -> list[Ending]:
    """Oldest first."""
    return await postgres.rows(
        Ending,
        f"""SELECT *, ARRAY(SELECT name FROM visible_users WHERE id = ANY(winner_ids)
                            ORDER BY name LIMIT {MOST_WINNERS}) AS winners
            FROM endings WHERE id > $1 ORDER BY id LIMIT $2""",
        *(last_id, limit),
    )


async def add(
    transaction: Queries,
    season_id: int,
    round_id: int | None,
    winner_ids: Sequence[str],
    score: float | None,
    total: int,
    *,
    is_correction: bool = False,
) -> None:
    await transaction.execute("LOCK endings IN EXCLUSIVE MODE")
    await transaction.execute(
        f"""INSERT INTO endings (season_id, round_id, name, monday, winner_ids, score, total,
                                 is_correction, at)
            SELECT $1, $2, CASE WHEN $2::integer IS NULL THEN seasons.name ELSE rounds.name END,
                   monday, $3, $4, $5, $6, {NOW_MS}
            FROM seasons LEFT JOIN rounds ON rounds.id = $2 WHERE seasons.id = $1""",
        *(season_id, round_id, winner_ids, score, total, is_correction),
    )
