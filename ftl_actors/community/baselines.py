"""What each wallet had made by the start of the week, and by the latest kick-off.

The week's leaderboard and the movers are differences from these, so no flush has to keep them up.
A baseline is worked back from the ledger, and is exact however late it is taken.
"""

from ftl_actors.store.postgres import Postgres
from ftl_actors.store.stored import IS_VOID, REALIZED

CHECK_SECONDS = 2.0

# A match that was put right after a baseline was taken may have been played before it.
_REVISIONS = "(SELECT count(*) FROM match_revisions WHERE is_done AND corrected_to <> '')"

# The week starts on Monday in UTC. Of matches that overlap, the first that is still on counts.
_DUE = f"""
    SELECT wanted.name, greatest(wanted.at, started_at) AS at
    FROM (VALUES
        ('week', (extract(epoch FROM date_trunc('week', now(), 'UTC')) * 1000)::bigint),
        ('kick_off', (SELECT coalesce(min(kick_off_at) FILTER (WHERE state IN ('live', 'settling')),
                                      max(kick_off_at)) FROM matches))
    ) wanted (name, at) LEFT JOIN baselines taken USING (name), seasons
    WHERE ended_at IS NULL AND started_at IS NOT NULL
      AND (taken.at, taken.revisions)
          IS DISTINCT FROM (greatest(wanted.at, started_at), {_REVISIONS})"""

_TAKE = f"""
    WITH timed AS (
        INSERT INTO baselines VALUES ($1, $2, {_REVISIONS})
        ON CONFLICT (name) DO UPDATE SET at = excluded.at, revisions = excluded.revisions)
    INSERT INTO baseline_wallets
    SELECT $1, user_id, realized - coalesce(profit, 0), invested - coalesce(staked, 0)
    FROM wallets LEFT JOIN (
        SELECT user_id, sum({REALIZED}) AS profit,
               sum(CASE WHEN {IS_VOID} THEN -staked WHEN profit IS NULL THEN stake END) AS staked
        FROM ledger
        WHERE at >= $2 AND (type <> 'late_news' OR match_id IS NULL
                            OR match_id NOT IN (SELECT id FROM matches WHERE settled_at < $2))
        GROUP BY 1) since USING (user_id)
    WHERE invested > coalesce(staked, 0) OR realized <> coalesce(profit, 0)"""


def rows_of(name: str) -> str:
    """SQL for a baseline's rows. One that was taken in an earlier season has none."""
    return f"""(SELECT * FROM baseline_wallets WHERE name = '{name}' AND (
        SELECT at FROM baselines WHERE name = '{name}') >= (SELECT max(started_at) FROM seasons))"""


async def take_due(postgres: Postgres) -> None:
    for name, at in await postgres.fetch(_DUE):
        await take(postgres, name, at)


async def take(postgres: Postgres, name: str, at: int) -> None:
    async with postgres.transaction() as transaction:
        transaction.timeout = None
        await transaction.execute("DELETE FROM baseline_wallets WHERE name = $1", name)
        await transaction.execute(_TAKE, name, at)
