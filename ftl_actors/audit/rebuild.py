"""Put right the rows that follow from the ledger, while the game runs.

It is one transaction under the cursor's lock. Orders go on, readers see the old rows until it
commits, and the deriver then carries on from where it stood. Deletions of accounts wait too.
"""

from ftl_actors.audit import derived
from ftl_actors.community import (
    activity,
    counters,
    cursor,
    match_results,
    notifications,
    practice,
    projection,
    referrals,
    wording,
)
from ftl_actors.community.achievements import Award
from ftl_actors.community.rounds import keeping
from ftl_actors.store.postgres import Postgres, Queries

USERS_AT_ONCE = 500

_TOTALS = f"""
    DELETE FROM deeds; {counters.add(derived.GAINS)};
    DELETE FROM match_deeds; {counters.add_to_matches(derived.COUNTS)};
    DELETE FROM match_results; INSERT INTO match_results {match_results.totals(cursor.DERIVED)};
    DELETE FROM practice_results; {practice.add(cursor.DERIVED)};
    WITH award AS {derived.AWARDS}, unearned AS (
        DELETE FROM achievements WHERE (user_id, achievement_id) IN (
            SELECT user_id, achievement_id FROM award WHERE kept AND NOT reached))
    INSERT INTO achievements SELECT user_id, achievement_id, at FROM award
    WHERE owed AND NOT kept"""

_FIND_MISSING = f"""
    CREATE TEMPORARY TABLE wrong ON COMMIT DROP AS
    SELECT * FROM {derived.NOTIFICATIONS} each WHERE NOT has_cause OR owed AND id IS NULL;
    CREATE INDEX ON wrong (user_id); ANALYZE wrong;
    DELETE FROM notifications WHERE (user_id, id) IN (SELECT user_id, id FROM wrong)"""

# Each is of the users $1.
_MISSING = "(SELECT * FROM wrong WHERE has_cause AND user_id = ANY($1))"
_UNTOLD_ENTRIES = f"""(
    SELECT * FROM {derived.TOLD_ENTRIES} entry WHERE user_id = ANY($1)
      AND (user_id, kind, subject, turn) IN (
          SELECT user_id, kind, subject, turn FROM {_MISSING} it))"""
_UNTOLD = "SELECT user_id, subject AS {}, at FROM " + _MISSING + " it WHERE kind = '{}'"


async def rebuild(postgres: Postgres) -> None:
    async with postgres.transaction() as transaction:
        transaction.timeout = None
        up_to = await cursor.lock(transaction)
        await transaction.execute(_TOTALS)
        await referrals.mark(transaction, -1, up_to)
        await _mend_activity(transaction, up_to)
        await _mend_notifications(transaction)
        await keeping.mend(transaction)


async def _mend_activity(transaction: Queries, up_to: int) -> None:
    await transaction.execute(f"DELETE FROM activity WHERE id IN {derived.STRAY_ITEMS}")
    awards = await transaction.rows(
        Award,
        f"""SELECT * FROM achievements WHERE {derived.AFTER_THE_FEED}
            ORDER BY at DESC LIMIT {activity.MAX_AT_ONCE}""",
    )
    entries = f"(SELECT * FROM {cursor.SPAN} entry WHERE {derived.AFTER_THE_FEED})"
    await activity.add(transaction, entries, awards, -1, up_to)


async def _mend_notifications(transaction: Queries) -> None:
    """Those that are right stay as they are. One that was missing comes back as read, unpushed."""
    await transaction.execute(_FIND_MISSING)
    owed = await transaction.fetch("SELECT DISTINCT user_id FROM wrong WHERE has_cause")
    for start in range(0, len(owed), USERS_AT_ONCE):
        users = [row[0] for row in owed[start : start + USERS_AT_ONCE]]
        matches = f"({_UNTOLD.format('match_id', 'full_time')})"
        awards = _UNTOLD.format("achievement_id", "achievement")
        news = [
            *await projection.news_of(transaction, _UNTOLD_ENTRIES, users),
            *wording.full_times(await match_results.summaries(transaction, matches, users)),
            *map(wording.achievement, await transaction.rows(Award, awards, users)),
        ]
        for each in news:
            each.read = True
        await notifications.add(transaction, news)
