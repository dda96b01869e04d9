"""Between two seasons: settle every account, and then open the new season.

An account is settled when Postgres has its line of the final table. So the work goes on from
wherever a crash, or the loss of Redis, has left it.
"""

from collections.abc import Sequence

import structlog
import trio

from ftl_actors.instrument.prices import CATCH_UP_SECONDS
from ftl_actors.lua import league, seasons
from ftl_actors.lua.script import WalletMissing
from ftl_actors.replica.commits import Commits
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis
from ftl_actors.store.stores import Stores
from ftl_actors.trading.wallets import load_wallets

log = structlog.get_logger()

CHECK_SECONDS = 0.5
#: Ids to offer to one script.
OFFERED = 100

# Those who have signed up since the season ended have no part in it.
_UNSETTLED = """
    SELECT user_id FROM wallets, seasons ended
    WHERE ended.id = $1 - 1 AND (seq > 1 OR changed_at <= ended_at) AND NOT EXISTS (
        SELECT FROM season_standings WHERE (season_id, user_id) = (ended.id, wallets.user_id))"""


async def finish_if_due(redis: FencedRedis, postgres: Postgres, commits: Commits) -> None:
    coming = await postgres.fetchval("SELECT id FROM seasons WHERE started_at IS NULL")
    if coming is None:
        return
    while user_ids := [row[0] for row in await postgres.fetch(_UNSETTLED, coming)]:
        await _settle(redis, postgres, coming, user_ids)
        await commits.require((await league.head(redis)).receipt)
    await commits.require((await seasons.start(redis, coming)).receipt)
    log.info("a new season has started", season=coming)


async def _settle(
    redis: FencedRedis, postgres: Postgres, season_id: int, user_ids: Sequence[str]
) -> None:
    done = 0
    while offered := user_ids[done : done + OFFERED]:
        try:
            settled = await seasons.settle(redis, season_id, offered)
        except WalletMissing:
            await load_wallets(Stores(redis, postgres), offered)
            continue
        done += settled.done
        if settled.behind:
            await trio.sleep(CATCH_UP_SECONDS)
