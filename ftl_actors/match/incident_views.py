"""A match's incidents as clients see them."""

from collections.abc import Mapping
from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.feed.snapshot import Happening
from ftl_actors.lua import instruments
from ftl_actors.match.incidents import Incident, deeds, in_order
from ftl_actors.match.progress import Progress, progress_of
from ftl_actors.match.views import MatchSummary, find_whole
from ftl_actors.records import Revision
from ftl_actors.replica.commits import Commits
from ftl_actors.store.stores import Stores
from ftl_actors.words import restored


class PartView(Struct, rename="camel"):
    instrument_id: str
    name: str
    action: Happening


class IncidentView(Struct, kw_only=True, rename="camel"):
    id: str
    action: Happening
    instrument_id: str
    assist_id: Annotated[str, Meta(description="Of a substitution, the other player")] | None
    minute: int
    happened_at: Annotated[int, Meta(description="Fills since then are corrected for it")]
    struck_off: bool
    second_yellow: bool
    parts: Annotated[list[PartView], Meta(description="What each player did in it")]


class RevisionView(Struct, kw_only=True, rename="camel"):
    number: int
    description: str
    reason: str
    at: int


class Incidents(Struct):
    incidents: Annotated[list[IncidentView], Meta(description="Oldest first")]
    revisions: Annotated[list[RevisionView], Meta(description="What admins have changed")]


async def read(stores: Stores, commits: Commits, match_id: str) -> Incidents:
    match = await find_whole(stores, commits, match_id)
    progress = progress_of(match)
    listed = await instruments.read(stores.redis, match.instrument_ids)
    names = {each.id: each.name for each in listed}
    query = "SELECT * FROM match_revisions WHERE match_id = $1 ORDER BY number"
    reds = {deed.incident_id for deed in deeds(progress.ruled) if deed.what == "red_card"}
    return Incidents(
        [view(progress, each, names, is_red=each.id in reds) for each in in_order(progress.ruled)],
        [
            RevisionView(
                number=r.number,
                description=restored(r.description),
                reason=restored(r.reason),
                at=r.at,
            )
            for r in await stores.postgres.rows(Revision, query, match_id)
        ],
    )


async def changed_minutes(stores: Stores, commits: Commits, match: MatchSummary) -> dict[str, int]:
    """Each incident's minute, if an admin may have moved any since its events were told."""
    found = (await read(stores, commits, match.id)).incidents if match.revisions else []
    return {each.id: each.minute for each in found}


def view(
    progress: Progress, incident: Incident, names: Mapping[str, str], *, is_red: bool = True
) -> IncidentView:
    """A second yellow whose first has gone is not `is_red`, and shows as a yellow."""
    is_yellow = incident.second_yellow and not (is_red or incident.struck_off)
    shown = dict.fromkeys(
        part._replace(what="yellow_card") if is_yellow and part.what == "red_card" else part
        for part in incident.parts
    )
    parts = [
        PartView(id := progress.entrant(player_id).instrument_id, names[id], what)
        for player_id, what in shown
    ]
    partner_id = incident.partner_id
    return IncidentView(
        id=incident.id,
        action=parts[0].action,
        instrument_id=parts[0].instrument_id,
        assist_id=partner_id and progress.entrant(partner_id).instrument_id,
        minute=incident.minute,
        happened_at=incident.happened_at,
        struck_off=incident.struck_off,
        second_yellow=incident.second_yellow and not is_yellow,
        parts=parts,
    )
