"""Who can have had a part in an incident, by the rule that checks an admin's change."""

from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.match import edits
from ftl_actors.match.incidents import was_on_pitch
from ftl_actors.match.operated import Id
from ftl_actors.match.progress import standing_progress
from ftl_actors.match.views import find_whole
from ftl_actors.replica.commits import Commits
from ftl_actors.store.stores import Stores


class Moment(Struct, rename="camel"):
    minute: edits.Minute | None = None
    incident_id: Annotated[Id, Meta(description="As if it had not happened")] | None = None


class OnPitch(Struct, rename="camel"):
    instrument_ids: list[str]


async def read(stores: Stores, commits: Commits, match_id: str, moment: Moment) -> OnPitch:
    """With both a minute and an incident, it is as for a change of that incident to that minute."""
    progress = standing_progress(await find_whole(stores, commits, match_id))
    if moment.incident_id:
        own = progress.incident(moment.incident_id)
        when = edits.when_of_edit(progress, own, edits.Edit(minute=moment.minute))
    elif moment.minute is not None:
        when = edits.when_of_minute(progress, moment.minute)
    else:
        on = (each for each in progress.entrants if progress.priced.line(each.player_id).on_pitch)
        return OnPitch([each.instrument_id for each in on])
    others = [each for each in progress.ruled if each.id != moment.incident_id]
    on = (each for each in progress.entrants if was_on_pitch(each, others, when.since, when.until))
    return OnPitch([each.instrument_id for each in on])
