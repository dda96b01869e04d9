"""What each wallet had made by the start of the week, and by the latest kick-off.

The week's leaderboard and the movers are differences from these, so no flush has to keep them up.
A baseline is worked back from the ledger, and is exact however late it is taken.
"""

from ftl_actors.community import practice, weeks
from ftl_actors.process import game_time
from ftl_actors.replica.config import LiveConfig
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.stored import IS_VOID, REALIZED

CHECK_SECONDS = 2.0


def _revisions(is_mixed: str) -> str:
    """SQL for a number that changes when what came before a baseline may have.

    That is when a match is put right, and when a season's simulated matches stop counting.
    """
    return f"""(SELECT 2 * count(*) + {is_mixed}::boolean::integer FROM match_revisions
                WHERE is_done AND corrected_to <> '')"""


# The week began at $1. Of matches that overlap, the first that is still on counts.
_DUE = f"""
    SELECT wanted.name, greatest(wanted.at, started_at) AS at
    FROM (VALUES
        ('week', $1::bigint),
        ('kick_off', (SELECT coalesce(min(kick_off_at) FILTER (WHERE state IN ('live', 'settling')),
                                      max(kick_off_at))
                      FROM matches WHERE NOT ($2 AND source = 'simulated')))
    ) wanted (name, at) LEFT JOIN baselines taken USING (name), seasons
    WHERE ended_at IS NULL AND started_at IS NOT NULL
      AND (taken.at, taken.revisions)
          IS DISTINCT FROM (greatest(wanted.at, started_at), {_revisions("$2")})"""

_TAKE = f"""
    WITH timed AS (
        INSERT INTO baselines VALUES ($1, $2, {_revisions("$3")})
        ON CONFLICT (name) DO UPDATE SET at = excluded.at, revisions = excluded.revisions)
    INSERT INTO baseline_wallets
    SELECT $1, user_id, realized - coalesce(profit, 0), invested - coalesce(staked, 0)
    FROM {{wallets}} wallets LEFT JOIN (
        SELECT user_id, sum(profit) AS profit, sum(staked) AS staked FROM (
            SELECT user_id, {REALIZED} AS profit,
                   CASE WHEN {IS_VOID} THEN -staked WHEN profit IS NULL THEN stake END AS staked
            FROM ledger entry
            WHERE at >= $2 AND NOT ($3 AND {practice.IS_PRACTICE})
              AND (type <> 'late_news' OR match_id IS NULL
                   OR match_id NOT IN (SELECT id FROM matches WHERE settled_at < $2))
            UNION ALL
            SELECT user_id, -boost, 0 FROM match_results
            WHERE $3 AND boost > 0 AND match_id IN (SELECT id FROM matches WHERE kick_off_at >= $2)
        ) parts GROUP BY 1) since USING (user_id)
    WHERE invested > coalesce(staked, 0) OR realized <> coalesce(profit, 0)"""


def rows_of(name: str) -> str:
    """SQL for a baseline's rows. One that was taken in an earlier season has none."""
    return f"""(SELECT * FROM baseline_wallets WHERE name = '{name}' AND (
        SELECT at FROM baselines WHERE name = '{name}') >= (SELECT max(started_at) FROM seasons))"""


async def take_due(postgres: Postgres, config: LiveConfig) -> None:
    zone = config.settings.zone
    week_start = weeks.start_of(weeks.monday_of(game_time.now_ms(), zone), zone)
    for name, at in await postgres.fetch(_DUE, week_start, await practice.is_mixed(postgres)):
        await take(postgres, name, at)


async def take(postgres: Postgres, name: str, at: int) -> None:
    is_mixed = await practice.is_mixed(postgres)
    wallets = practice.without("wallets") if is_mixed else "wallets"
    async with postgres.transaction() as transaction:
        transaction.timeout = None
        # A worker that was paused past its lease can be here together with its successor.
        await transaction.execute("LOCK TABLE baselines IN SHARE ROW EXCLUSIVE MODE")
        await transaction.execute("DELETE FROM baseline_wallets WHERE name = $1", name)
        await transaction.execute(_TAKE.format(wallets=wallets), name, at, is_mixed)
