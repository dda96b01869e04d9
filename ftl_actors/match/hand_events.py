"""The events that an operator enters, and which of them cannot have happened."""

import time
from typing import Annotated

from msgspec import Meta, Struct, to_builtins

from ftl_actors.feed.changes import PENALTY_SECONDS
from ftl_actors.feed.snapshot import Happening, Line, Moment
from ftl_actors.lua.matches import RequestId
from ftl_actors.lua.orders import fingerprint
from ftl_actors.match.operated import Change, Id, News, SecondsAgo, answer, change_match
from ftl_actors.match.progress import Progress
from ftl_actors.match.views import MatchView, find
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.replica.commits import Commits
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores

#: A player can be shown a card on the bench, but a second yellow or a red is his last.
MOST_CARDS: dict[Happening, int] = {"yellow_card": 2, "red_card": 1}


class Part(Struct, rename="camel", forbid_unknown_fields=True):
    instrument_id: Id
    action: Happening


Parts = Annotated[
    list[Part], Meta(max_length=5, description="What comes with it, such as a goal's concession")
]
Penalty = Annotated[bool, Meta(description="Dates it from the award, three minutes earlier")]


class NewEvent(Struct, rename="camel"):
    instrument_id: Id
    action: Happening
    client_request_id: Id
    count: Annotated[int, Meta(ge=-20, le=20, description="-1 undoes one")] = 1
    seconds_ago: SecondsAgo | None = None
    also: Parts | None = None
    penalty: Penalty | None = None


async def add_event(
    stores: Stores, commits: Commits, match_id: str, user_id: str, event: NewEvent
) -> MatchView:
    """All its parts count, or none. Safe to repeat with the same `client_request_id`."""
    await check_hand_run(stores.redis, match_id)
    if event.count == 0:
        raise invalid("count", "must not be 0")
    # A field that is left out must not change the fingerprint, which outlives an upgrade.
    sent = {name: value for name, value in to_builtins(event).items() if value is not None}
    request = RequestId(user_id, event.client_request_id, fingerprint(match_id, sent))
    arrived = time.time()
    await change_match(
        stores.redis, commits, match_id, lambda now: _entered(now, event, arrived), request
    )
    return await answer(stores, commits, match_id)


async def check_hand_run(redis: Redis, match_id: str) -> None:
    if (await find(redis, match_id)).source != "hand":
        raise Refusal("conflict", "This match takes its events from its feed.")


def _entered(progress: Progress, event: NewEvent, arrived: float) -> Change:
    ago, then = event.seconds_ago, None
    played = progress.clock.played()
    if ago is not None:
        then = played + min(progress.lag_seconds - ago, 0) / 60
        # Once the clock has stopped, seconds ago no longer tell the minute of play.
        played = played if progress.clock.running_since is None else max(then, 0)
    if event.penalty:
        ago = (progress.lag_seconds if ago is None else ago) + PENALTY_SECONDS

    match, moments = progress.priced, []
    for index, part in enumerate([Part(event.instrument_id, event.action), *(event.also or ())]):
        path = f"also[{index - 1}]." if index else ""
        if all(entrant.instrument_id != part.instrument_id for entrant in progress.entrants):
            raise invalid(f"{path}instrumentId", "is not a player of this match")
        if part.action not in (*progress.actions, "sub_on", "sub_off"):
            raise invalid(f"{path}action", f"is {part.action}, which this match does not count")
        line = match.line(part.instrument_id)
        moment = Moment(
            max((played, *line.crossings)), part.instrument_id, part.action, event.count
        )
        _check(line, moment, then)
        happened = [moment]
        if part.action == "red_card" and event.count < 0 and line.crossings:
            happened.append(Moment(moment.played, part.instrument_id, "sub_on"))
        match = match.after(happened)
        moments += happened
    happened_at = None if ago is None else arrived - ago
    return Change(progress, [News([moment], happened_at) for moment in moments])


def _check(line: Line, moment: Moment, then: float | None) -> None:
    """Refuse what cannot have happened. `then` is its minute of play, if it has been dated."""

    def conflict(message: str) -> Refusal:
        return Refusal("conflict", message, instrumentId=moment.player_id)

    action, count = moment.what, moment.count
    if action == "sub_on" or action == "sub_off":
        coming_on = (action == "sub_on") == (count > 0)
        if coming_on == line.on_pitch:
            raise conflict(f"The player is {'on' if coming_on else 'off'} the pitch already.")
        if coming_on and "red_card" in line.counts:
            raise conflict("The player has been sent off.")
    elif line.counts.get(action, 0) + count < 0:
        raise invalid("count", f"undoes more than the player has of {action}")
    elif count < 0:
        return
    elif most := MOST_CARDS.get(action):
        if line.counts.get(action, 0) + count > most:
            raise conflict(f"A player can have {most} of {action} at most.")
    elif not line.crossings:
        raise conflict("The player has not been on the pitch.")
    elif not line.on_pitch and (then is None or then > line.crossings[-1]):
        raise conflict("The player has left the pitch. If it was before that, say how long ago.")
