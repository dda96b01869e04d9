"""What finished matches have shown of each role and player, kept in Postgres."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ftl_actors.match.progress import Entrant, Progress, progress_of
from ftl_actors.records import Match
from ftl_actors.rules.config import Points
from ftl_actors.rules.pricing import Experience, Rating, Work
from ftl_actors.store.postgres import Postgres, as_json

_UNLEARNT = """
    SELECT * FROM matches
    WHERE state IN ('settling', 'settled') AND NOT EXISTS (
        SELECT FROM learnt_matches learnt
        WHERE match_id = matches.id AND learnt.revisions >= matches.revisions)
    LIMIT 50
"""
# The update changes nothing, but locks the row and returns it.
_CLAIM = """
    INSERT INTO learnt_matches VALUES ($1, -1, '{}')
    ON CONFLICT (match_id) DO UPDATE SET match_id = $1 RETURNING revisions, lesson::text
"""
# Takes the lesson $1 out, and puts $2 in. It has one order, so that two matches cannot deadlock.
_ADD = """
    INSERT INTO learnt_totals
    SELECT vendor.key, subject.key, measure.key, sum(sign * measure.value::float8)
    FROM (VALUES (-1, $1::text::json), (1, $2::text::json)) lessons (sign, lesson),
         json_each(lesson) vendor, json_each(vendor.value) subject,
         json_each_text(subject.value) measure
    GROUP BY 1, 2, 3 ORDER BY 1, 2, 3
    ON CONFLICT (vendor, subject, measure)
    DO UPDATE SET total = greatest(learnt_totals.total + EXCLUDED.total, 0)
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
    """Keep each finished match in the totals once, as it now stands. Two processes may run this."""
    while matches := await postgres.rows(Match, _UNLEARNT):
        for match in matches:
            await _learn(postgres, match)


async def _learn(postgres: Postgres, match: Match) -> None:
    lesson = _lesson(match)
    async with postgres.transaction() as transaction:
        [(revisions, earlier)] = await transaction.fetch(_CLAIM, match.id)
        if revisions >= match.revisions:
            return
        await transaction.execute(_ADD, earlier, as_json(lesson))
        await transaction.execute(
            "UPDATE learnt_matches SET (revisions, lesson) = ($2, $3) WHERE match_id = $1",
            *(match.id, match.revisions, as_json(lesson)),
        )
        await transaction.execute("DELETE FROM recordings WHERE match_id = $1", match.id)


def _lesson(match: Match) -> dict[str, dict[str, dict[str, float]]]:
    """What the match adds to the totals, by vendor, subject and measure."""
    if match.outcome == "void":
        return {}
    progress = progress_of(match)
    added: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for entrant in progress.entrants:
        work = progress.priced.work(entrant.player_id)
        for subject in (entrant.role, entrant.player_id):
            for measure, amount in (("minutes", work.minutes), *work.counts.items()):
                added[subject][measure] += amount
    return {progress.learnt_as: added}
