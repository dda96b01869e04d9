"""Listing a squad's players as instruments: all of them, or none."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import trio

from ftl_actors.feed.squad.players import SquadPlayer, known_as
from ftl_actors.lua import instruments
from ftl_actors.lua.instruments import Listing
from ftl_actors.records import Instrument
from ftl_actors.refusals import Unavailable, UsageError
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.units import as_price, to_pips
from ftl_actors.store.redis import Redis

COMMIT_SECONDS = 30


class Imported(NamedTuple):
    added: int
    updated: int


async def import_squad(
    redis: Redis, commits: Commits, config: LiveConfig, players: Sequence[SquadPlayer]
) -> Imported:
    """A player is found by his Sportmonks id, or else by his name and team."""
    listed = await instruments.read_all(redis)
    by_external_id = {each.external_id: each for each in listed if each.external_id}
    namesakes = defaultdict(list)
    for instrument in listed:
        namesakes[known_as(instrument.name, instrument.team)].append(instrument)

    listings, places = [], dict[str, str]()
    for player in players:
        known = by_external_id.get(player.external_id or "") or _namesake(
            player, namesakes[known_as(player.name, player.team)]
        )
        listing = _listing(config, player, known)
        if (first := places.setdefault(listing.id, player.place)) != player.place:
            raise UsageError(
                f"{player.place}: {player.name} is the same listed player as in {first}"
            )
        listings.append(listing)
    result = await instruments.list_players(redis, listings, update=True)
    if not await commits.wait(result.receipt, trio.current_time() + COMMIT_SECONDS):
        raise Unavailable("Postgres has not committed the import yet; it is safe to run again")
    updated = len(places.keys() & {instrument.id for instrument in listed})
    return Imported(len(listings) - updated, updated)


def _namesake(player: SquadPlayer, namesakes: list[Instrument]) -> Instrument | None:
    """One who has another id is someone else."""
    candidates = [each for each in namesakes if not (each.external_id and player.external_id)]
    if len(candidates) > 1:
        raise UsageError(
            f"{player.place}: {len(candidates)} listed players are called {player.name}"
        )
    return candidates[0] if candidates else None


def _listing(config: LiveConfig, player: SquadPlayer, known: Instrument | None) -> Listing:
    floor, ceiling = config.settings.price_floor, config.settings.price_ceiling
    if not floor <= player.base_price <= ceiling:
        raise UsageError(
            f"{player.place}: base_price {player.base_price:g} is not from {floor:g} to {ceiling:g}"
        )
    listing = Listing(
        name=player.name,
        team=player.team,
        role=player.role,
        base_price=to_pips(player.base_price),
        external_id=player.external_id,
    )
    if known:
        is_held = known.open_lots or known.net_shares
        if known.base_price != listing.base_price and (known.match_id or is_held):
            why = "is in a match" if known.match_id else "is held by users"
            raise UsageError(
                f"{player.place}: {player.name} {why}, so his price must stay"
                f" {as_price(known.base_price):.10g}"
            )
        listing.id = known.id
    return listing
