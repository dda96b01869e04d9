"""What finished matches have shown of each role and player, kept in Postgres."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ftl_actors.match.progress import Entrant, Progress, progress_of
from ftl_actors.records import Match
from ftl_actors.rules.config import Points
from ftl_actors.rules.pricing import Experience, Rating, Work
from ftl_actors.store.postgres import Postgres

_UNLEARNT = """
    SELECT * FROM matches
    WHERE state IN ('settling', 'settled') AND outcome IS DISTINCT FROM 'void'
      AND NOT EXISTS (SELECT FROM learnt_matches WHERE match_id = matches.id)
"""
_ADD = """
    INSERT INTO learnt_totals
    SELECT $1, * FROM unnest($2::text[], $3::text[], $4::float8[])
    ON CONFLICT (vendor, subject, measure)
    DO UPDATE SET total = learnt_totals.total + EXCLUDED.total
"""


async def rate(
    postgres: Postgres, progress: Progress, entrants: Sequence[Entrant], points: Points
) -> dict[str, Rating]:
    """What to expect of each player, by every finished match that was counted as this one is."""
    await learn_from_finished(postgres)
    totals: dict[str, dict[Any, float]] = defaultdict(dict)
    for subject, measure, total in await postgres.fetch(
        "SELECT subject, measure, total FROM learnt_totals WHERE vendor = $1 AND subject = ANY($2)",
        progress.learnt_as,
        [subject for entrant in entrants for subject in (entrant.role, entrant.player_id)],
    ):
        totals[subject][measure] = total
    work = {subject: Work(counts.pop("minutes"), counts) for subject, counts in totals.items()}
    roles = {e.role: work[e.role] for e in entrants if e.role in work}
    experience = Experience(roles, work, progress.vendor)
    return {
        e.player_id: experience.rate(e.player_id, e.role, points, progress.actions)
        for e in entrants
    }


async def learn_from_finished(postgres: Postgres) -> None:
    """Add each finished match to the totals, once. Safe to run from two processes at a time."""
    for match in await postgres.rows(Match, _UNLEARNT):
        progress = progress_of(match)
        added: dict[tuple[str, str], float] = defaultdict(float)
        for entrant in progress.entrants:
            work = progress.priced.work(entrant.player_id)
            for subject in (entrant.role, entrant.player_id):
                for measure, amount in (("minutes", work.minutes), *work.counts.items()):
                    added[subject, measure] += amount
        # In one order, so that two matches cannot deadlock on their roles' rows.
        keys = sorted(added)
        async with postgres.transaction() as transaction:
            claim = "INSERT INTO learnt_matches VALUES ($1) ON CONFLICT DO NOTHING RETURNING true"
            if await transaction.fetchval(claim, match.id):
                subjects, measures = [key[0] for key in keys], [key[1] for key in keys]
                amounts = [added[key] for key in keys]
                await transaction.execute(_ADD, progress.learnt_as, subjects, measures, amounts)
                await transaction.execute("DELETE FROM recordings WHERE match_id = $1", match.id)
