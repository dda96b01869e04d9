"""Before play: finding each player's instrument, and fixing how he is priced."""

import secrets
from collections import Counter, defaultdict
from collections.abc import Container

from msgspec.structs import replace

from ftl_actors.feed import vendors
from ftl_actors.feed.snapshot import LineUps, lined_up
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import Listing
from ftl_actors.lua.script import Result
from ftl_actors.match import learning
from ftl_actors.match.progress import Entrant, Progress, encode, progress_of
from ftl_actors.match.views import players_standing
from ftl_actors.records import Instrument, Match
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.pricing import Pricing
from ftl_actors.rules.units import to_pips
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis
from ftl_actors.text.names import known_as, spelling_key, without_accents

#: The base price of a player whom nobody has listed before his first match.
FIRST_PRICE = 100


async def enlist(
    redis: Redis, line_ups: LineUps, besides: Container[str] = (), *, are_current: bool = False
) -> list[Entrant]:
    """Each player's instrument: by his vendor's id, or else by name and team, or else a new one.

    If the line-ups `are_current`, as a replay's are not, a player moves to the team that names him.
    """
    everyone = await instruments.read_all(redis)
    linked = {instrument.external_id for instrument in everyone}
    merged = {each.id for each in everyone if each.merged_into}
    # One who has taken over a vendor's id is linked by that.
    merged |= {each.merged_into for each in everyone if each.merged_into and each.external_id}
    unlinked = [
        each
        for each in everyone
        if not (each.external_id or each.id in merged or each.id in besides)
    ]
    listings = [
        Listing(
            name=player.name,
            team=line_ups.team_name(player),
            role=player.role,
            base_price=to_pips(FIRST_PRICE),
            external_id=player.id,
        )
        for player in line_ups.players
    ]
    _link([listing for listing in listings if listing.external_id not in linked], unlinked)
    listed = await instruments.list_players(redis, listings, transfer=are_current)
    return [
        Entrant(player.id, instrument.id, player.team, instrument.role, player.starter)
        for player, instrument in zip(line_ups.players, listed.value, strict=True)
    ]


def _link(listings: list[Listing], unlinked: list[Instrument]) -> None:
    """Give each listing the id of its namesake, or else of the only one whom it could mean."""
    namesakes = {known_as(each.name, each.team): each for each in unlinked}
    others = []
    for listing in listings:
        if namesake := namesakes.pop(known_as(listing.name, listing.team), None):
            listing.id = namesake.id
        else:
            others.append(listing)
    alike = Counter(map(_abbreviated, others))
    candidates = defaultdict(list)
    for instrument in namesakes.values():
        candidates[_abbreviated(instrument)].append(instrument)
    for listing in others:
        found = candidates[key := _abbreviated(listing)]
        if len(found) == alike[key] == 1 and _may_be_one_name(listing.name, found[0].name):
            listing.id = found[0].id


def _abbreviated(player: Listing | Instrument) -> tuple[str, ...]:
    first, *rest = _words(player.name)
    return spelling_key(player.team), first[0], *rest


def _may_be_one_name(one: str, other: str) -> bool:
    """`K. Havertz` may be `Kai Havertz`, but `Karl Havertz` is not."""
    firsts = {_words(name)[0].rstrip(".") for name in (one, other)}
    return len(firsts) == 1 or min(map(len, firsts)) == 1


def _words(name: str) -> list[str]:
    return without_accents(name).split() or ["?"]


async def kick_off(
    redis: Redis, postgres: Postgres, config: LiveConfig, match: Match
) -> Result[Match]:
    """Start a scheduled match. Refuses with `players_busy` while a player is in another."""
    progress, settings = progress_of(match), config.settings
    points = settings.score_event_points
    ratings = await learning.rate(postgres, progress, progress.entrants, points)
    if match.source == "hand":
        progress = await _without_inactive_starters(redis, progress)
    elif vendor := vendors.SOURCES.get(match.source):
        later = vendor.statistics_lag.seconds(settings) if vendor.statistics_lag else 0
        lag = vendor.lag.seconds(settings)
        progress = replace(progress, lag_seconds=lag, count_lag_seconds=later)
    started = replace(
        progress,
        pricing=Pricing(
            points, ratings, settings.noise_pct, secrets.token_bytes(16), progress.actions
        ),
        priced=lined_up(entrant.player_id for entrant in progress.entrants if entrant.starter),
        clock=progress.clock.started(),
    )
    return await matches.start(redis, match.id, encode(started), players_standing(started))


async def _without_inactive_starters(redis: Redis, progress: Progress) -> Progress:
    """One who was taken off the market after the line-ups were picked is not playing."""
    listed = await instruments.read(redis, [each.instrument_id for each in progress.entrants])
    active = {each.id for each in listed if each.active}
    entrants = [
        replace(each, starter=each.starter and each.instrument_id in active)
        for each in progress.entrants
    ]
    return replace(progress, entrants=entrants)


async def has_busy_players(redis: Redis, match: Match) -> bool:
    listed = await instruments.read(redis, match.instrument_ids)
    return any(instrument.busy_in not in (None, match.id) for instrument in listed)
