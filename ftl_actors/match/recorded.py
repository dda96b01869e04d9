"""Replayed and simulated matches: the whole match is stored first, and the worker plays it."""

import uuid

import msgspec

from ftl_actors.feed.recording import Recording
from ftl_actors.lua import matches
from ftl_actors.match.kick_off import enlist
from ftl_actors.match.progress import Clock, Progress, new_match
from ftl_actors.records import Match
from ftl_actors.store.postgres import Postgres, as_json
from ftl_actors.store.stores import Stores


async def schedule(
    stores: Stores, recording: Recording, source: str, speed: float, lag_seconds: float = 0
) -> Match:
    """A new match, which kicks off as soon as none of its players is in another."""
    line_ups = recording.line_ups
    entrants = await enlist(stores.redis, line_ups)
    # The clock is the feed's, which reaches kick-off that much later than the match.
    clock = Clock(speed, banked_minutes=-lag_seconds / 60)
    progress = Progress(
        vendor=recording.vendor,
        actions=recording.actions,
        entrants=entrants,
        clock=clock,
        lag_seconds=lag_seconds,
    )
    fixture = f"{recording.vendor}:{recording.fixture_id}" if source == "replay" else None
    match = new_match(str(uuid.uuid4()), source, line_ups.home, line_ups.away, progress, fixture)
    store = "INSERT INTO recordings VALUES ($1, $2::text::json)"
    await stores.postgres.execute(store, match.id, as_json(recording))
    return (await matches.create(stores.redis, match)).value


async def load(postgres: Postgres, match_id: str) -> Recording:
    query = "SELECT recording::text FROM recordings WHERE match_id = $1"
    return msgspec.json.decode(await postgres.fetchval(query, match_id), type=Recording)
