"""Full-time summaries for those who traded a match but held nothing at its whistle.

Everyone else gets theirs from the flush that pays them. These are written outside the flush, and
a batch at a time, so that no order waits for them however large the crowd.
"""

from ftl_actors.community import match_results, notifications, wording
from ftl_actors.replica.news import publish_notices
from ftl_actors.store.postgres import Postgres, as_json
from ftl_actors.store.redis import Redis

BATCH = 500


async def send(redis: Redis, postgres: Postgres) -> None:
    """Safe to run again after a crash: nobody who has a summary gets another."""
    owed = "SELECT id, settled_at FROM processed_fixtures WHERE NOT summarised ORDER BY settled_at"
    for match_id, settled_at in await postgres.fetch(owed):
        after = ""
        while summaries := await match_results.untold(postgres, match_id, after, BATCH):
            news = [wording.full_time(summary, settled_at) for summary in summaries]
            kept = await postgres.fetch(notifications.ADD.format(json="$1::json"), as_json(news))
            await publish_notices(redis, notifications.notices(kept))
            after = summaries[-1].user_id
        done = "UPDATE processed_fixtures SET summarised = true WHERE id = $1"
        await postgres.execute(done, match_id)
