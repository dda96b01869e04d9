"""A script as the feed of a hand-run match. Its counts are believed as a vendor's statistics are.

From its first counts on, only they keep the match fed, so the match halts when they stop.
"""

import time
from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from ftl_actors.feed.belief import Patience, believe
from ftl_actors.feed.report import Report
from ftl_actors.feed.snapshot import Line, Moment, Player
from ftl_actors.lua import matches
from ftl_actors.match.hand_events import MOST_CARDS, check_hand_run
from ftl_actors.match.manual import MAX_PLAYERS
from ftl_actors.match.operated import Change, Id, News, SecondsAgo, answer, change_match, snapshots
from ftl_actors.match.progress import Progress
from ftl_actors.match.views import MatchView
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.replica.commits import Commits
from ftl_actors.rules.config import Action
from ftl_actors.store.stores import Stores

#: Far more than anyone does of one action in a match.
MAX_COUNT = 100
#: No cache stands between a script and us, so its corrections are not old replies.
PATIENCE = Patience(correction=0)


class PlayerCounts(Struct, rename="camel", forbid_unknown_fields=True):
    instrument_id: Id
    stats: Annotated[
        dict[Action, Annotated[int, Meta(ge=0, le=MAX_COUNT)]],
        Meta(description="All that he has done so far. An action that is left out is 0"),
    ]
    on_pitch: Annotated[bool, Meta(description="Brings him on, or takes him off")] | None = None


class Counts(Struct, rename="camel", forbid_unknown_fields=True):
    players: Annotated[
        list[PlayerCounts],
        Meta(max_length=2 * MAX_PLAYERS, description="One who is left out stays as he is"),
    ]
    seconds_ago: SecondsAgo | None = None


async def put_counts(stores: Stores, commits: Commits, match_id: str, counts: Counts) -> MatchView:
    await check_hand_run(stores.redis, match_id)
    arrived = time.time()
    await change_match(stores.redis, commits, match_id, lambda now: _counted(now, counts, arrived))
    # The prices have caught up, and the commit shows that a worker is there to act on them.
    await matches.mark_feed(stores.redis, match_id, fed=True)
    return await answer(stores, commits, match_id)


def _counted(progress: Progress, counts: Counts, arrived: float) -> Change:
    *_, now = snapshots(progress)
    sent = {each.instrument_id: each for each in counts.players}
    if len(sent) < len(counts.players):
        raise invalid("players", "names a player twice")
    for index, each in enumerate(counts.players):
        _check(progress, now.line(each.instrument_id), each, f"players[{index}]")

    ids = [entrant.player_id for entrant in progress.entrants]
    statistics = {id: sent[id].stats if id in sent else now.line(id).counts for id in ids}
    report = Report(phase=now.phase, played=now.played, minute=now.minute, statistics=statistics)
    # Sides matter only to the score, which `snapshots` works out.
    players = [Player(e.player_id, "", "home", e.role, e.starter) for e in progress.entrants]
    lag = progress.lag_seconds
    belief, believed = believe(progress.belief, now, report, players, arrived, PATIENCE, lag)
    if not believed:
        raise Refusal("conflict", "These counts take back too much at once to be believed.")

    moments = [
        moment
        for id, each in sent.items()
        for moment in _moments(now.line(id), believed[-1].line(id), each, now.played)
    ]
    happened_at = believed[0].happened_at if lag else None
    if counts.seconds_ago is not None:
        happened_at = arrived - counts.seconds_ago
    return Change(replace(progress, belief=belief, is_scripted=True), [News(moments, happened_at)])


def _check(progress: Progress, line: Line, sent: PlayerCounts, path: str) -> None:
    if all(entrant.instrument_id != sent.instrument_id for entrant in progress.entrants):
        raise invalid(f"{path}.instrumentId", "is not a player of this match")
    for action in (action for action, count in sent.stats.items() if count):
        if action not in progress.actions:
            raise invalid(f"{path}.stats", f"has {action}, which this match does not count")
        if most := MOST_CARDS.get(action):
            if sent.stats[action] > most:
                message = f"A player can have {most} of {action} at most."
                raise Refusal("conflict", message, instrumentId=sent.instrument_id)
        elif not line.crossings and not sent.on_pitch:
            message = "The player has not been on the pitch. Send onPitch to bring him on."
            raise Refusal("conflict", message, instrumentId=sent.instrument_id)


def _moments(was: Line, believed: Line, sent: PlayerCounts, played: float) -> Iterator[Moment]:
    """A red card takes him off whatever `onPitch` says, and he is back on if it is struck off."""
    on_pitch = sent.on_pitch
    if on_pitch is None:
        on_pitch = was.on_pitch or bool(was.crossings and "red_card" in was.counts)
    if on_pitch and not (was.crossings and "red_card" in believed.counts):
        yield Moment(played, sent.instrument_id, "sub_on")
    for what, count in believed.changes_since(was):
        yield Moment(played, sent.instrument_id, what, count)
    if not on_pitch or "red_card" in believed.counts:
        yield Moment(played, sent.instrument_id, "sub_off")
