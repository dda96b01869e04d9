"""Turning a feed's snapshots into prices, events and the final whistle. Every feed ends here.

A move that is late news corrects every fill since it happened, so it must hold that news and
nothing else. Drift and noise go in steps of their own.
"""

import math
import random
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ftl_actors.feed.snapshot import OPPONENT, Line, MatchSnapshot
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import LateNews, Move, PriceStep
from ftl_actors.lua.matches import NewEvent
from ftl_actors.match.event_times import Change
from ftl_actors.match.progress import Entrant, Progress, progress_of, with_progress
from ftl_actors.records import Match
from ftl_actors.rules.config import Action
from ftl_actors.rules.pricing import Pricing, Work
from ftl_actors.store.redis import FencedRedis

#: Wrong drift built up little by little, so it is undone in slices, each with its own time. A fill
#: is then off by one slice at most. Every slice is a ledger entry, so there are few.
SLICE_SECONDS = 10
MOST_SLICES = 3


class Update(NamedTuple):
    """What some snapshots do to a match. It is all saved in one script."""

    progress: Progress
    events: list[NewEvent]
    steps: list[PriceStep]


async def advance(
    redis: FencedRedis, match: Match, progress: Progress, snapshots: Iterable[MatchSnapshot]
) -> None:
    """Bring a live match up to the last snapshot, and save it with `progress`.

    Prices move with their events, so that nobody can trade on the telling, and before a halt is
    lifted, so that nobody can trade on the old ones. Refuses with `conflict` if the match changed
    meanwhile; calling again is safe.
    """
    progress, events, steps = update(progress, list(snapshots), time.time())
    now, saved = progress.priced, progress_of(match)
    if replace(progress, priced=replace(now, played=saved.priced.played)) == saved:
        await instruments.set_prices(redis, steps, match)
    else:
        await matches.save(redis, with_progress(match, progress), events, steps)
    if now.phase == "ended":
        await blow_whistle(redis, match.id)
    elif not progress.is_scripted:
        await matches.mark_feed(redis, match.id, fed=now.phase != "suspended")


def update(progress: Progress, snapshots: Sequence[MatchSnapshot], now: float) -> Update:
    """The last snapshot arrived at `now`, in epoch seconds, and the others by the match's clock."""
    events: list[NewEvent] = []
    steps: list[PriceStep] = []
    for snapshot in snapshots:
        waited = max(snapshots[-1].played - snapshot.played, 0) * 60 / progress.clock.speed
        progress, told, moved = take_news(progress, snapshot, now - waited)
        events += told
        steps += moved
    drift = [
        Move(instrument_id=each.instrument_id, form=form_of(progress, each, progress.priced))
        for each in progress.entrants
    ]
    return Update(progress, events, [*steps, PriceStep("synthetic", drift)])


def form_of(progress: Progress, entrant: Entrant, snapshot: MatchSnapshot) -> float:
    """A player's form while the feed shows this snapshot."""
    player = _Player.of(progress, entrant, snapshot)
    return player.form(player.line.counts, player.minutes)


def take_news(progress: Progress, snapshot: MatchSnapshot, arrived: float) -> Update:
    """One snapshot's events and their steps. Whoever has no news is left to drift afterwards."""
    before = progress.priced
    given, assumed = _times(progress, snapshot, arrived)
    # Where the true clock was taken to be, before this snapshot told otherwise.
    if before.phase == "playing":
        clock = snapshot.played + progress.lag_seconds / 60
    else:
        clock = before.played if snapshot.phase == "playing" else snapshot.played
    has_turned = (before.phase == "playing") != (snapshot.phase == "playing")
    earlier = {
        _Player.of(progress, each, snapshot): before.line(each.player_id).work(clock)
        for each in progress.entrants
        if has_turned or before.lines.get(each.player_id) != snapshot.lines.get(each.player_id)
    }
    steps: list[PriceStep] = []
    if earlier and (given is not None or assumed is not None):
        steps += _clock_steps(progress, earlier, arrived, snapshot.minute)

    told = {
        player: [*_events(player, before.line(player.id), snapshot.minute)] for player in earlier
    }
    changes = [(p, change) for p, work in earlier.items() for change in _changes(p, work.counts)]
    times = progress.event_times
    dated: dict[_Player, dict[int | None, list[Change]]] = defaultdict(lambda: defaultdict(list))
    if changes:
        times, found = times.dated([each for _, each in changes], _ms(arrived), given, assumed)
        for (player, change), at in zip(changes, found, strict=True):
            dated[player][at].append(change)
    moves: dict[int | None, list[Move]] = defaultdict(list)
    for player, work in earlier.items():
        if told[player]:
            for at, move in _moves(player, work, dated[player] or {None: []}, snapshot.minute):
                moves[at].append(move)
    steps += [PriceStep("event", moves[at]) for at in sorted(moves, key=_in_order)]
    if any(move.news for step in steps for move in step.moves):
        drift = [player.move(work.counts, work.minutes) for player, work in earlier.items()]
        steps.insert(0, PriceStep("synthetic", drift))

    progress = replace(progress, priced=replace(snapshot, happened_at=None), event_times=times)
    return Update(progress, [event for events in told.values() for event in events], steps)


class _Player:
    """An entrant as one snapshot has him."""

    def __init__(
        self, pricing: Pricing, entrant: Entrant, line: Line, played: float, truly_played: float
    ) -> None:
        self.pricing, self.entrant, self.line, self.id = pricing, entrant, line, entrant.player_id
        self.shown_minutes = line.work(played).minutes
        self.minutes = line.work(truly_played).minutes

    @classmethod
    def of(cls, progress: Progress, entrant: Entrant, snapshot: MatchSnapshot) -> "_Player":
        line, truly_played = snapshot.line(entrant.player_id), progress.truly_played(snapshot)
        return cls(progress.pricing, entrant, line, snapshot.played, truly_played)

    def points(self, counts: Mapping[Action, float]) -> float:
        return self.pricing.points_for(self.id, Work(0, counts))

    def form(self, counts: Mapping[Action, float], minutes: float) -> float:
        """Drift goes by `minutes`. Noise goes by the feed's clock, so it is never taken back."""
        return self.pricing.form(self.id, Work(self.shown_minutes, counts), drift_to=minutes)

    def move(
        self, counts: Mapping[Action, float], minutes: float, news: LateNews | None = None
    ) -> Move:
        form = self.form(counts, minutes)
        return Move(instrument_id=self.entrant.instrument_id, form=form, news=news)


def _times(
    progress: Progress, snapshot: MatchSnapshot, arrived: float
) -> tuple[int | None, int | None]:
    """When a snapshot's news happened by its own word, and by the match's lag.

    A lag of 0 turns the rule off, except for what an operator has dated himself.
    """
    lag, own = progress.lag_seconds / progress.clock.speed, snapshot.happened_at
    is_on = lag > 0 or progress.vendor == "hand"
    given = _ms(min(own, arrived)) if own is not None and is_on else None
    return given, _ms(arrived - lag) if lag else None


def _clock_steps(
    progress: Progress, priced: Mapping[_Player, Work], arrived: float, minute: int
) -> Iterator[PriceStep]:
    """Put right the drift of those who had started or stopped playing before the feed told.

    Each slice is dated at a secret random moment within it. Any fixed moment would leave a sure
    gain just beside it; this way every fill is corrected by the right amount on average.
    """
    errors = {player: work.minutes - player.minutes for player, work in priced.items()}
    longest = max(map(abs, errors.values()))
    slices = min(math.ceil(round(longest * 60 / SLICE_SECONDS, 6)), MOST_SLICES)
    for left in reversed(range(slices)):
        chance = random.Random(progress.pricing.seed + f"{arrived} {left}".encode())
        until, since = (longest * count / slices for count in (left, left + 1))
        moves = []
        for player, error in errors.items():
            if abs(error) > until + 1e-9:
                ago = chance.uniform(until, min(since, abs(error))) * 60 / progress.clock.speed
                news = LateNews(_ms(arrived - ago), "clock", 1, minute)
                minutes = player.minutes + math.copysign(until, error)
                moves.append(player.move(priced[player].counts, minutes, news))
        yield PriceStep("event", moves)


def _changes(player: _Player, had: Mapping[Action, float]) -> Iterator[Change]:
    team, has = player.entrant.team, player.line.counts
    for action in {**had, **has}:
        more = round(has.get(action, 0) - had.get(action, 0))
        counts_for = OPPONENT[team] if team and action == "own_goal" else team
        yield from [Change(player.id, action, 1 if more > 0 else -1, counts_for)] * abs(more)


def _moves(
    player: _Player, work: Work, dated: Mapping[int | None, list[Change]], minute: int
) -> Iterator[tuple[int | None, Move]]:
    """One move for all that he did at one time, named for what was worth most."""
    for at in sorted(dated, key=_in_order):
        counts: dict[Action, int] = defaultdict(int)
        for change in dated[at]:
            counts[change.action] += change.count
        work += Work(0, counts)
        news = None
        if at is not None:
            action = max(counts, key=lambda each: abs(player.points({each: counts[each]})))
            news = LateNews(at, action, counts[action], minute)
        yield at, player.move(work.counts, player.minutes, news)


def _events(player: _Player, earlier: Line, minute: int) -> Iterator[NewEvent]:
    """What changed for one player, each with his points and form after it."""
    step = earlier
    for what, count in player.line.changes_since(earlier):
        had = player.points(step.counts)
        if what != "sub_on" and what != "sub_off":
            step = step.counting(what, count)
        has = player.points(step.counts)
        yield NewEvent(
            minute=minute,
            instrument_id=player.entrant.instrument_id,
            action=what,
            count=count,
            points=round(has - had, 4),
            total_points=round(has, 4),
            form=player.form(step.counts, player.minutes),
        )


def _in_order(at: int | None) -> float:
    return math.inf if at is None else at


def _ms(seconds: float) -> int:
    return round(seconds * 1000)
