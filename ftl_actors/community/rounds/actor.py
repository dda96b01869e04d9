"""The actor that keeps the rounds. Each pass starts afresh from what Postgres has.

It owns which round each match is in, finished rounds' tables, and the places that fans are owed.
The flusher wakes it when a match or a season changes.
"""

from typing import Never

import trio

from ftl_actors.community import notifications
from ftl_actors.community.rounds import keeping, placing, telling
from ftl_actors.process import game_time
from ftl_actors.process.mailbox import Mailbox
from ftl_actors.records import Rows
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.news import publish_notices
from ftl_actors.replica.signal import Signal
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis

#: Only the end of a week comes without a wake-up.
IDLE_SECONDS = 30.0
REST_SECONDS = 0.1


async def keep_rounds(
    redis: Redis, postgres: Postgres, config: LiveConfig, flushed: Signal[[Rows]]
) -> None:
    mailbox = Mailbox[Never]("rounds")
    #: The matches in play, with their rounds. Each is saved at every tick, which changes no round.
    playing: dict[str, str | None] = {}

    def note(rows: Rows) -> None:
        for match in rows.matches:
            if match.state != "live" or (match.id, match.round) not in playing.items():
                mailbox.wake()
            if match.state == "live":
                playing[match.id] = match.round
            else:
                playing.pop(match.id, None)
        if rows.seasons or any(entry.type == "adjustment" for entry in rows.ledger):
            mailbox.wake()

    with flushed.listen(note), config.changed.listen(mailbox.wake):
        while True:
            zone, now = config.settings.zone, game_time.now_ms()
            await placing.place_matches(postgres, zone, now)
            if await keeping.end_rounds(postgres, zone, now):
                mailbox.wake()
            await keeping.end_seasons(postgres)
            while (news := await telling.tell_some(postgres)) is not None:
                await publish_notices(redis, [notifications.notice(each) for each in news])
                await trio.sleep(REST_SECONDS)
            await trio.sleep(REST_SECONDS)
            await mailbox.receive_within(IDLE_SECONDS)
