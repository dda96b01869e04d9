"""Before play: finding each player's instrument, and fixing how he is priced."""

import secrets
from collections.abc import Container

from msgspec.structs import replace

from ftl_actors.feed.snapshot import LineUps, lined_up
from ftl_actors.feed.squad.players import known_as
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import Listing
from ftl_actors.lua.script import Result
from ftl_actors.match import learning
from ftl_actors.match.progress import Entrant, encode, progress_of
from ftl_actors.records import Match
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.pricing import Pricing
from ftl_actors.rules.units import to_pips
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis

#: The base price of a player whom nobody has listed before his first match.
FIRST_PRICE = 100


async def enlist(
    redis: Redis, line_ups: LineUps, besides: Container[str] = (), *, are_current: bool = False
) -> list[Entrant]:
    """Each player's instrument: by his vendor's id, or else by name and team, or else a new one.

    If the line-ups `are_current`, as a replay's are not, a player moves to the team that names him.
    """
    unlinked = {
        known_as(instrument.name, instrument.team): instrument.id
        for instrument in await instruments.read_all(redis)
        if not instrument.external_id and instrument.id not in besides
    }
    listings = []
    for player in line_ups.players:
        listing = Listing(
            name=player.name,
            team=line_ups.team_name(player),
            role=player.role,
            base_price=to_pips(FIRST_PRICE),
            external_id=player.id,
        )
        listing.id = unlinked.pop(known_as(listing.name, listing.team), listing.id)
        listings.append(listing)
    listed = await instruments.list_players(redis, listings, transfer=are_current)
    return [
        Entrant(player.id, instrument.id, player.team, instrument.role, player.starter)
        for player, instrument in zip(line_ups.players, listed.value, strict=True)
    ]


async def kick_off(
    redis: Redis, postgres: Postgres, config: LiveConfig, match: Match
) -> Result[Match]:
    """Start a scheduled match. Refuses with `players_busy` while a player is in another."""
    progress, settings = progress_of(match), config.settings
    points = settings.score_event_points
    ratings = await learning.rate(postgres, progress, progress.entrants, points)
    vendors_lags = {"sportmonks": settings.sportmonks_lag_seconds}
    started = replace(
        progress,
        pricing=Pricing(
            points, ratings, settings.noise_pct, secrets.token_bytes(16), progress.actions
        ),
        priced=lined_up(entrant.player_id for entrant in progress.entrants if entrant.starter),
        clock=progress.clock.started(),
        lag_seconds=vendors_lags.get(match.source, progress.lag_seconds),
    )
    return await matches.start(redis, match.id, encode(started))


async def has_busy_players(redis: Redis, match: Match) -> bool:
    listed = await instruments.read(redis, match.instrument_ids)
    return any(instrument.match_id not in (None, match.id) for instrument in listed)
