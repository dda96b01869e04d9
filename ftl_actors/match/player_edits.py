"""Renaming, moving and merging players. The line-ups of matches that are still to come follow.

A merged player keeps his row, off the market, so no ledger entry, price or incident is rewritten.
Whatever names him from then on, as a vendor's id does, finds the player that he was merged into.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from ftl_actors.feed.snapshot import Team
from ftl_actors.instrument import spellings
from ftl_actors.instrument.views import find
from ftl_actors.lua import instruments
from ftl_actors.lua.instruments import PlayerEdit
from ftl_actors.match.fixtures import MAX_PLAYERS
from ftl_actors.match.progress import Entrant, progress_of, with_progress
from ftl_actors.records import Instrument, Match
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.config import Role
from ftl_actors.store.stores import Stores
from ftl_actors.text.names import spelling_key
from ftl_actors.words import t

_SCHEDULED = """
    SELECT * FROM matches WHERE state = 'scheduled'
      AND (instrument_ids && $1::text[] OR $2 AND source = 'hand' AND instrument_ids <> '{}')"""
_SHARED_MATCH = """
    SELECT home, away FROM matches
    WHERE kick_off_at IS NOT NULL AND instrument_ids && $1::text[] AND instrument_ids && $2::text[]
      AND (SELECT count(DISTINCT instrument_id) > 1 FROM match_events
           WHERE match_id = matches.id AND instrument_id = ANY($1 || $2))
    LIMIT 1"""


async def change(
    stores: Stores,
    replica: Replica,
    player: Instrument,
    name: str | None,
    team: str | None,
    role: Role | None,
) -> None:
    """None leaves a field as it is."""
    await replica.commits.catch_up()
    others = [each for each in replica.market.by_id.values() if each.id != player.id]
    edit = PlayerEdit(
        player.id,
        player.name if name is None else spellings.typed(name, "name"),
        player.team if team is None else spellings.team(team, others),
        role or player.role,
    )
    if (edit.name, edit.team) != (player.name, player.team):
        spellings.refuse_namesake(edit.name, edit.team, others)
    await apply(stores, replica.commits, [edit])


async def apply(stores: Stores, commits: Commits, edits: Sequence[PlayerEdit]) -> None:
    """One who changes team leaves his old team's hand-run fixtures, for the new one's benches."""
    by_id = {edit.id: edit for edit in edits}
    before = {each.id: each for each in await instruments.read(stores.redis, list(by_id))}

    def following(match: Match, entrant: Entrant) -> Entrant | None:
        if not (edit := by_id.get(entrant.instrument_id)):
            return entrant
        if match.source != "hand" or _same(edit.team, before[edit.id].team):
            return replace(entrant, role=edit.role)
        side = _side(match, edit.team)
        return replace(entrant, role=edit.role, team=side, starter=False) if side else None

    arrivals = defaultdict(list)
    for edit in edits:
        if before[edit.id].active and not _same(edit.team, before[edit.id].team):
            arrivals[spelling_key(edit.team)].append(edit)

    def joining(match: Match) -> list[Entrant]:
        sides: dict[Team, str] = {"home": match.home, "away": match.away}
        return [
            Entrant(edit.id, edit.id, side, edit.role, False)
            for side, team in sides.items()
            for edit in arrivals[spelling_key(team)]
            if match.source == "hand" and edit.id not in match.instrument_ids
        ]

    changed = []
    for match in await _scheduled(stores, commits, list(by_id), or_hand_run=bool(arrivals)):
        entrants = progress_of(match).entrants
        staying = filter(None, (following(match, each) for each in entrants))
        if (
            followed := [*staying, *joining(match)[: max(MAX_PLAYERS - len(entrants), 0)]]
        ) != entrants:
            changed.append(_lined_up(match, followed))
    await commits.require((await instruments.edit(stores.redis, edits, changed)).receipt)


async def merge(stores: Stores, replica: Replica, twin: Instrument, into_id: str) -> None:
    """Safe to repeat. Refuses where there is a sign that the two are different people."""
    if twin.merged_into == into_id:
        return await replica.commits.catch_up()
    if twin.id == into_id:
        raise invalid("mergeInto", "must be another player")
    kept = await find(stores.redis, into_id)
    scheduled = await _scheduled(stores, replica.commits, [twin.id])
    await _refuse_two_people(stores, _with_merged(replica, twin), _with_merged(replica, kept))
    changed = [_with_stand_in(match, twin, kept) for match in scheduled]
    edit = PlayerEdit(twin.id, twin.name, twin.team, twin.role, merged_into=kept.id)
    return await replica.commits.require(
        (await instruments.edit(stores.redis, [edit], changed)).receipt
    )


def _with_merged(replica: Replica, player: Instrument) -> list[Instrument]:
    """He, and all who have been merged into him."""
    found = [player]
    for each in found:
        found += [other for other in replica.market.by_id.values() if other.merged_into == each.id]
    return found


async def _refuse_two_people(stores: Stores, *pair: list[Instrument]) -> None:
    vendors = [
        {each.external_id.partition(":")[0] for each in rows if each.external_id} for rows in pair
    ]
    if shared := vendors[0] & vendors[1]:
        message = t(
            "The feed {feed} has an id for each, so it knows them as two people.", feed=min(shared)
        )
        raise Refusal("conflict", message)
    ids = ([each.id for each in rows] for rows in pair)
    for match in await stores.postgres.fetch(_SHARED_MATCH, *ids):
        message = t("Both have incidents in {home} v {away}, so they are two people.", **match)
        raise Refusal("conflict", message)


def _with_stand_in(match: Match, twin: Instrument, kept: Instrument) -> Match:
    entrants = {each.instrument_id: each for each in progress_of(match).entrants}
    gone = entrants.pop(twin.id)
    if present := entrants.get(kept.id):
        starts = present.starter or (gone.starter and gone.team == present.team)
        entrants[kept.id] = replace(present, starter=starts)
    elif match.source != "hand":
        entrants[kept.id] = replace(gone, instrument_id=kept.id)
    elif _same(twin.team, kept.team):
        entrants[kept.id] = Entrant(kept.id, kept.id, gone.team, kept.role, gone.starter)
    return _lined_up(match, entrants.values())


async def _scheduled(
    stores: Stores, commits: Commits, ids: list[str], *, or_hand_run: bool = False
) -> list[Match]:
    await commits.catch_up()
    return await stores.postgres.rows(Match, _SCHEDULED, ids, or_hand_run)


def _lined_up(match: Match, entrants: Iterable[Entrant | None]) -> Match:
    return with_progress(match, replace(progress_of(match), entrants=list(filter(None, entrants))))


def _side(match: Match, team: str) -> Team | None:
    return "home" if _same(team, match.home) else "away" if _same(team, match.away) else None


def _same(one: str, other: str) -> bool:
    return spelling_key(one) == spelling_key(other)
