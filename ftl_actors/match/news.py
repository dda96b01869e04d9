"""What a change to a match does to its prices, and from when each part of a move counts.

A move that is news corrects every fill since it happened, so it must hold that news and nothing
else. A player's moves are put in a row: first his drift and noise up to now, which correct nobody;
then drift that was wrong; and then what he did, oldest first. They make one step of the prices.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from msgspec import Struct

from ftl_actors.feed.snapshot import Line, MatchSnapshot
from ftl_actors.lua.instruments import LateNews, Move
from ftl_actors.lua.matches import NewEvent
from ftl_actors.match import stretches
from ftl_actors.match.incidents import SUBSTITUTIONS, Deed, Entrant, difference
from ftl_actors.match.progress import Progress
from ftl_actors.match.stretches import Stretch
from ftl_actors.rules.config import Action
from ftl_actors.rules.pricing import LEAST_FORM, ROUTINE, Work

#: Wrong drift built up little by little, so it is undone in slices, each with its own time. A fill
#: is then off by one slice at most. A correction lists its slices, so a small move has few.
SLICE_SECONDS, SLICE_FORM = 10, 0.001
FEW_SLICES, MOST_SLICES = 6, 60
#: A routine action's worth fades as its player goes on. Less form than this is not dated apart.
LEAST_FADING = 0.0001


class Change(Struct, frozen=True):
    """More of an action for a player, or less. With no time, it is not news."""

    player_id: str
    action: Action
    count: int
    happened_at: int | None
    minute: int
    played: float


class Drift(NamedTuple):
    """Where the clock was taken to be before a change, by the feed and at the ground."""

    shown: float
    true: float
    #: If play stopped or started before the feed showed it: when, to now, in epoch milliseconds.
    wrong: tuple[int, int] | None = None
    #: No part of that is dated before this.
    earliest: int = 0

    @classmethod
    def at(cls, progress: Progress, snapshot: MatchSnapshot) -> "Drift":
        return cls(snapshot.played, progress.truly_played(snapshot))


class News(NamedTuple):
    events: list[NewEvent]
    moves: list[Move]


class Player:
    """An entrant as one state of the match has him."""

    def __init__(self, progress: Progress, entrant: Entrant, line: Line, clock: Drift) -> None:
        self.pricing, self.entrant, self.line = progress.pricing, entrant, line
        self.id, self.clock = entrant.player_id, clock
        self.rating = self.pricing.ratings[self.id]
        self.shown_minutes = line.work(clock.shown).minutes
        self.minutes = line.work(clock.true).minutes
        #: All that his form depends on, but for his counts.
        self.basis = self.shown_minutes, self.minutes, self.rating

    def points(self, counts: Mapping[Action, float]) -> float:
        return self.pricing.points_for(self.id, Work(0, counts))

    def drifted(self, played: float, counts: Mapping[Action, float]) -> float:
        """The form that these counts came to when the match was so many minutes old."""
        minutes = self.line.work(min(played, self.clock.true)).minutes
        return self.rating.sensitivity * self.pricing.surprise(self.id, Work(minutes, counts))

    def faded(self, counts: Mapping[Action, float], since: float) -> float:
        """How much more form these added when he had played so many minutes than they do now."""
        rates = self.rating.rates
        routine = {a: n for a, n in counts.items() if a in ROUTINE and a not in rates.not_routine}
        then, now = (rates.weight / (rates.weight + minutes) for minutes in (since, self.minutes))
        return self.rating.sensitivity * self.points(routine) * (then - now)

    def form(self, counts: Mapping[Action, float] | None = None) -> float:
        """Drift goes by the clock at the ground, and noise by the feed's."""
        work = Work(self.shown_minutes, self.line.counts if counts is None else counts)
        return self.pricing.form(self.id, work, drift_to=self.minutes)


def changes_of(deeds: Mapping[Deed, int]) -> list[Change]:
    return [
        Change(deed.player_id, deed.what, count, deed.happened_at, deed.minute, deed.played)
        for deed, count in deeds.items()
        if deed.what != "sub_on" and deed.what != "sub_off"
    ]


def between(
    before: Progress,
    after: Progress,
    now: int,
    drift: Drift,
    changes: Sequence[Change],
    *,
    is_late: bool = True,
) -> News:
    """`changes` add up to the difference in counts. Whoever has no news is left to drift."""
    snapshot, news = after.priced, News([], [])
    clock = Drift.at(after, snapshot)
    deeds = difference(before.ruled, after.ruled)
    by_player = defaultdict(list)
    for change in changes:
        by_player[change.player_id].append(change)
    old_lines, lines = before.priced.lines, snapshot.lines
    is_rated_anew = before.pricing.ratings != after.pricing.ratings
    is_wrong = drift.wrong or drift.shown != clock.shown or is_rated_anew
    for entrant in after.entrants:
        id = entrant.player_id
        was, line = old_lines.get(id), lines.get(id)
        if (was is line or was == line) and id not in by_player and not (is_wrong and line):
            continue
        old = Player(before, entrant, was or Line(), drift)
        new = Player(after, entrant, line or Line(), clock)
        news.events.extend(_events(new, old.line, deeds, snapshot.minute))
        if not is_late:
            news.moves.append(Move(instrument_id=entrant.instrument_id, form=new.form()))
            continue
        row = _Row(after, new, old.form(), now)
        if old.basis != new.basis:
            row.spread(new.form(old.line.counts), _stretch(before, after, old, new, now))
        row.add_all(old.line.counts, by_player[id])
        news.moves.extend(row.moves)
    return news


class _Row:
    """One player's moves."""

    def __init__(self, progress: Progress, player: Player, form: float, now: int) -> None:
        self._progress, self._player, self._now = progress, player, now
        self._form = form
        self.moves = [Move(instrument_id=player.entrant.instrument_id, form=form)]

    def add_all(self, counts: Mapping[Action, float], changes: Sequence[Change]) -> None:
        """One move for all that he did at one time, named for what was worth most."""
        player, work = self._player, Work(0, counts)
        in_order = sorted(changes, key=lambda each: each.happened_at or math.inf)
        for at, at_once in groupby(in_order, key=lambda each: each.happened_at):
            more: Counter[Action] = Counter()
            for change in at_once:
                more[change.action] += change.count
            if not any(more.values()):
                continue
            work += Work(0, more)
            form = player.form(work.counts)
            if at is None:
                self._add(form, None)
                continue
            action = max(more, key=lambda each: abs(player.points({each: more[each]})))
            faded = player.faded(more, since=player.line.work(change.played).minutes)
            has_faded = abs(faded) > LEAST_FADING and form > LEAST_FORM
            self._add(form + faded * has_faded, LateNews(at, action, more[action], change.minute))
            if has_faded:
                self.spread(form, self._played_since(at))
        if work.counts != player.line.counts:
            self._add(player.form(), None)

    def spread(self, form: float, stretch: Stretch) -> None:
        """Go to `form` by drift that belongs in this stretch.

        Each slice is dated at a secret random moment within it. Any fixed moment would leave a sure
        gain just beside it; this way every fill is corrected by the right amount on average.
        """
        progress, start = self._progress, self._form
        by_size = max(math.ceil(abs(form - start) / SLICE_FORM), FEW_SLICES)
        by_length = math.ceil(round(stretch.seconds / SLICE_SECONDS, 3))
        slices = max(min(by_length, by_size, MOST_SLICES), 1)
        occasion = f"{self._player.id} {self._now} {stretch.time_at(0)}"
        chance = random.Random(progress.pricing.seed + occasion.encode())
        even = form - start - stretch.drift_at(1)
        for done in range(1, slices + 1):
            at, share = stretch.time_at((done - chance.random()) / slices), done / slices
            reached = max(start + stretch.drift_at(share) + even * share, LEAST_FORM)
            news = LateNews(at, "clock", 1, progress.priced.minute)
            self._add(form if done == slices else reached, news)

    def _played_since(self, at: int) -> Stretch:
        line, timeline = self._player.line, self._progress.timeline(self._now)
        has_left = line.crossings and not line.on_pitch
        last = line.crossings[-1] if has_left else timeline.marks[-1].played
        first = timeline.of_time(at).played
        return stretches.of_play(self._progress, self._now, first, last).not_before(at)

    def _add(self, form: float, news: LateNews | None) -> None:
        if form != self._form:
            instrument_id, self._form = self._player.entrant.instrument_id, form
            self.moves.append(Move(instrument_id=instrument_id, form=form, news=news))


def _stretch(before: Progress, after: Progress, old: Player, new: Player, now: int) -> Stretch:
    """When the drift built up by which he differs from what he was taken to be."""
    differing = [*_differing_minutes(old, new)]
    if old.clock.wrong:
        times = [*map(after.timeline(now).time_of, differing), *old.clock.wrong]
        return stretches.of_time(after, min(times), max(times)).not_before(old.clock.earliest)

    first, last = min(differing, default=new.clock.true), max(differing, default=new.clock.true)
    lost = old.clock.true - new.clock.true
    # A clock that was set too far forward loses minutes of that leap, and keeps those it ran since.
    kept = before.timeline(now).before_leap(new.clock.true) if lost > 0 else last

    def apart(played: float) -> float:
        rightly = min(played, max(kept, played - lost))
        return new.drifted(rightly, old.line.counts) - old.drifted(played, old.line.counts)

    return stretches.of_play(before if lost > 0 else after, now, min(first, kept), last, apart)


def _differing_minutes(old: Player, new: Player) -> Iterator[float]:
    """The ends of each part of the match in which his minutes, or what they are worth, differ."""
    by_now = new.clock.true
    yield from (min(each, by_now) for each in set(old.line.crossings) ^ set(new.line.crossings))
    if old.line.on_pitch != new.line.on_pitch:
        yield by_now
    if old.rating != new.rating:
        yield from (0, by_now)
    if old.clock.shown != new.clock.shown:
        yield from (old.clock.true, by_now)


def _events(
    player: Player, earlier: Line, deeds: Mapping[Deed, int], minute: int
) -> Iterator[NewEvent]:
    """What changed for one player, each with his points and form after it."""
    step = earlier
    for what, count in player.line.changes_since(earlier):
        had = player.points(step.counts)
        if what != "sub_on" and what != "sub_off":
            step = step.counting(what, count)
        has = player.points(step.counts)
        causes = [d for d, n in deeds.items() if d[:2] == (player.id, what) and n * count > 0]
        if not causes and what in SUBSTITUTIONS:
            # He is put back on, or off, because a substitution or a red card no longer counts.
            undone = (d for d, n in deeds.items() if d.player_id == player.id and n < 0)
            causes = [d for d in undone if d.what in (*SUBSTITUTIONS, "red_card")]
        yield NewEvent(
            minute=causes[-1].minute if causes else minute,
            instrument_id=player.entrant.instrument_id,
            action=what,
            count=count,
            points=round(has - had, 4),
            total_points=round(has, 4),
            form=player.form(step.counts),
            incident_id=causes[-1].incident_id if causes else None,
        )
