"""Listing a squad's players as instruments: all of them, or none."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Literal

import trio
from msgspec import Struct

from ftl_actors.lists.players import SquadPlayer
from ftl_actors.lists.reader import Repeats, blaming
from ftl_actors.lua import instruments
from ftl_actors.lua.instruments import Listing, PlayerEdit
from ftl_actors.match import player_edits
from ftl_actors.match.kick_off import FIRST_PRICE
from ftl_actors.records import Instrument, Receipt
from ftl_actors.refusals import Ambiguous, Unavailable, UsageError
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.config import Role
from ftl_actors.rules.units import as_price, to_pips
from ftl_actors.store.stores import Stores
from ftl_actors.text.names import known_as, spelling_key, usual_spellings
from ftl_actors.words import t, tn

COMMIT_SECONDS = 30


class PlayerChange(Struct, rename="camel"):
    place: str
    change: Literal["added", "updated", "moved"]
    name: str
    team: str
    role: Role
    base_price: float
    note: str = ""


async def import_squad(
    stores: Stores,
    commits: Commits,
    config: LiveConfig,
    players: Sequence[SquadPlayer],
    repeats: Repeats | None = None,
    *,
    preview: bool = False,
) -> list[PlayerChange]:
    listed = await instruments.read_all(stores.redis)
    listings, rows = await trio.to_thread.run_sync(_plan, config, players, listed, repeats)
    if not preview:
        if moves := [
            PlayerEdit(it.id, it.name, it.team, it.role)
            for it, row in zip(listings, rows, strict=True)
            if row.change == "moved"
        ]:
            await player_edits.apply(stores, commits, moves)
        done = await instruments.list_players(stores.redis, listings, update=True)
        await committed(commits, done.receipt)
    return rows


def _plan(
    config: LiveConfig,
    players: Sequence[SquadPlayer],
    listed: list[Instrument],
    repeats: Repeats | None,
) -> tuple[list[Listing], list[PlayerChange]]:
    found = _find(players, listed)
    if repeats != "add":
        found |= _transfers(players, listed, found, repeats)
    # Team-mates who are not in the list keep their team's spelling, so the list must take it.
    taken = {each.id for each in found.values()}
    teams = usual_spellings(each.team for each in listed if each.id not in taken)
    listings, rows = [], []
    for player in players:
        known, team = found.get(player.place), spelling_key(player.team)
        with blaming(player.place):
            listings.append(it := _listing(config, player, known))
        it.team = teams.get(team, it.team)
        row = PlayerChange(
            player.place,
            "updated" if known else "added",
            it.name,
            it.team,
            it.role,
            as_price(it.base_price),
        )
        if known and spelling_key(known.team) != team and not known.merged_into:
            if known.match_id:
                raise UsageError(
                    t(
                        "{place}: {cause}",
                        place=player.place,
                        cause=t("{name} is in a match, so he cannot move yet", name=it.name),
                    )
                )
            row.change, row.note = "moved", t("He leaves {team}.", team=known.team)
        rows.append(row)
    return listings, rows


def _find(players: Sequence[SquadPlayer], listed: list[Instrument]) -> dict[str, Instrument]:
    """Each row's listed player: by his vendor's id, or else by his name and team."""
    by_external_id = {each.external_id: each for each in listed if each.external_id}
    namesakes = defaultdict(list)
    for instrument in listed:
        namesakes[known_as(instrument.name, instrument.team)].append(instrument)
    found, places = {}, dict[str, str]()
    for player in players:
        with blaming(player.place):
            alike = [
                it for it in namesakes[known_as(player.name, player.team)] if _may_be(player, it)
            ]
            alike = [it for it in alike if not it.merged_into] or alike[:1]
            known = by_external_id.get(player.external_id or "")
            if not known and len(alike) > 1:
                raise UsageError(
                    tn(
                        "{count} listed player is called {name}",
                        "{count} listed players are called {name}",
                        len(alike),
                        name=player.name,
                    )
                )
            if known := known or next(iter(alike), None):
                found[player.place] = known
                if (first := places.setdefault(known.id, player.place)) != player.place:
                    raise UsageError(
                        t(
                            "{name} is the same listed player as in {place}",
                            name=player.name,
                            place=first,
                        )
                    )
    return found


def _transfers(
    players: Sequence[SquadPlayer],
    listed: list[Instrument],
    found: dict[str, Instrument],
    repeats: Repeats | None,
) -> dict[str, Instrument]:
    """A new player has moved if his one namesake is missing from a team that the list gives."""
    taken, teams = {each.id for each in found.values()}, {spelling_key(it.team) for it in players}
    new = [player for player in players if player.place not in found]
    counts, missing = Counter(spelling_key(player.name) for player in new), defaultdict(list)
    for instrument in listed:
        if instrument.active and instrument.id not in taken:
            missing[spelling_key(instrument.name)].append(instrument)
    moved = {}
    for player in new:
        name = spelling_key(player.name)
        alike = [each for each in missing[name] if _may_be(player, each)]
        alike = [each for each in alike if spelling_key(each.team) in teams] or alike
        if len(alike) == counts[name] == 1:
            known = moved[player.place] = alike[0]
            if repeats is None and spelling_key(known.team) not in teams:
                with blaming(player.place):
                    raise Ambiguous(
                        t(
                            "{name} is listed for {team}; he has moved, or has a namesake",
                            name=player.name,
                            team=known.team,
                        ),
                        "repeats",
                    )
    return moved


def _may_be(player: SquadPlayer, listed: Instrument) -> bool:
    """One who has another id is someone else."""
    return not (listed.external_id and player.external_id)


async def committed(commits: Commits, receipt: Receipt | None) -> None:
    if not await commits.wait(receipt, trio.current_time() + COMMIT_SECONDS):
        raise Unavailable("Postgres has not committed the import yet; it is safe to run again")


def _listing(config: LiveConfig, player: SquadPlayer, known: Instrument | None) -> Listing:
    floor, ceiling = config.settings.price_floor, config.settings.price_ceiling
    if player.base_price is None:
        base_price = known.base_price if known else config.terms.clamp(to_pips(FIRST_PRICE))
    elif floor <= player.base_price <= ceiling:
        base_price = to_pips(player.base_price)
    else:
        raise UsageError(
            t(
                "base_price {price} is not from {low} to {high}",
                price=f"{player.base_price:g}",
                low=f"{floor:g}",
                high=f"{ceiling:g}",
            )
        )
    listing = Listing(
        name=player.name,
        team=player.team,
        role=player.role,
        base_price=base_price,
        external_id=player.external_id,
    )
    if known:
        price = f"{as_price(known.base_price):.10g}"
        if known.base_price != base_price and known.match_id:
            raise UsageError(
                t(
                    "{name} is in a match, so his price must stay {price}",
                    name=player.name,
                    price=price,
                )
            )
        if known.base_price != base_price and (known.open_lots or known.net_shares):
            raise UsageError(
                t(
                    "{name} is held by users, so his price must stay {price}",
                    name=player.name,
                    price=price,
                )
            )
        listing.id = known.id
    return listing
