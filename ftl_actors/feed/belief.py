"""What to believe of a live feed whose events, score, statistics and clock disagree.

Every live feed's reports pass through `believe` on their way to the prices. It does no I/O, and
all that it remembers is in a `Belief`, which is stored with the match.

`Patience` has the waits. Repeats are dropped in repeats.py, events and statistics are made one
count in tallies.py, the clock is judged in clock.py, and events are dated in listing.py.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, cast

from msgspec import Struct
from msgspec.structs import replace

from ftl_actors.feed import tallies
from ftl_actors.feed.clock import MOST_CLOCK_CORRECTED, OVER, FeedClock, Stoppage, with_stoppage
from ftl_actors.feed.listing import Timing, listed
from ftl_actors.feed.repeats import without_repeats
from ftl_actors.feed.report import GOALS, FeedEvent, Report, implied, scoring_team
from ftl_actors.feed.snapshot import OPPONENT, Happening, Line, MatchSnapshot, Phase, Player, Team
from ftl_actors.feed.tallies import Counts, Tallies, Tally
from ftl_actors.rules.config import Action

#: A correction takes away an event or two, or a few actions. A reply that loses more is partial.
MOST_EVENTS_CORRECTED = 2
MOST_ACTIONS_CORRECTED = 20
_ONCE: tuple[Happening, ...] = ("yellow_card", "red_card")


class Patience(NamedTuple):
    """How many seconds each thing must last to be believed."""

    #: A count that goes down, or comes back up.
    correction: float = 4
    #: A score that disagrees with the players' goals.
    score: float = 90
    #: A clock that outruns real time, or comes back from that.
    leap: float = 30
    #: One step of the clock, if it counts whole minutes. Ours runs on between its steps.
    tick: float = 0
    #: A clock that stands still in play: first as a gap in the news, and then as a stuck feed.
    gap: float = 20
    stuck: float = 65
    #: A break, as a stuck feed.
    interval: float = 20 * 60
    #: An end that is not final.
    ending: float = 120
    #: A fixture that has not started after its time, as one that the feed does not cover live.
    start: float = math.inf
    #: A suspension, as the end of play for that day.
    suspension: float = 3 * 3600


class GoalName(NamedTuple):
    player_id: str
    minute: int
    #: How many of his goals come before it in that minute, which may hold all of stoppage time.
    after: int


class Belief(Struct, frozen=True, kw_only=True, omit_defaults=True):
    clock: FeedClock = FeedClock()
    stoppage: Stoppage = {}
    events: Tallies = {}
    statistics: Tallies = {}
    #: How long the list of events was, and the score, if the feed has ever given them.
    events_listed: int | None = None
    score: dict[Team, Tally] = {}
    #: Since when a team's score has differed from its players' goals.
    disputed_since: dict[Team, float] = {}
    #: Goals that the events list and the score has overruled.
    overruled: list[GoalName] = []
    #: Whether the match ended before its time, so that its fixture may go on another day.
    is_cut_short: bool = False
    #: What was played and settled on earlier days, and must not be priced again.
    earlier: MatchSnapshot | None = None

    @property
    def has_doubts(self) -> bool:
        players = (*self.events.values(), *self.statistics.values())
        kept = (*self.score.values(), *(tally for his in players for tally in his.values()))
        return bool(self.disputed_since) or any(t.doubted_since is not None for t in kept)

    def standing(self, events: Sequence[FeedEvent]) -> list[FeedEvent]:
        struck = {place for name, place in _goals(events).items() if name in self.overruled}
        return [event for place, event in enumerate(events) if place not in struck]

    def counts(self, player_id: str) -> dict[Happening, int]:
        counts = tallies.merged(player_id, self.events, self.statistics)
        # A goal is also a shot on target, but only the statistics count shots.
        if self.events_listed is not None:
            counted = tallies.merged(player_id, self.statistics)
            other_shots = max(counted.get("shot_on_target", 0) - counted.get("goal", 0), 0)
            counts["shot_on_target"] = other_shots + counts.get("goal", 0)
        return {what: count for what, count in counts.items() if count > 0}

    def goals(self, team: Team, players: Iterable[Player]) -> int:
        return sum(
            self.counts(player.id).get("goal" if player.team == team else "own_goal", 0)
            for player in players
        )


def believe(
    belief: Belief,
    priced: MatchSnapshot,
    report: Report,
    players: Sequence[Player],
    now: float,
    patience: Patience,
    lag: float = 0,
) -> tuple[Belief, MatchSnapshot | None]:
    """Take in a report that arrived at `now`, from a feed that is up to `lag` seconds late.

    Returns how the match stands, or None if the report is ignored: it halts if that lasts.
    """
    report, stoppage = with_stoppage(report, belief.stoppage, patience.tick)
    report = without_repeats(belief, report, players, now, patience)
    is_whole = not is_partial(belief, report)
    if not is_whole and report.phase in ("playing", "break"):
        return belief, None
    if belief.clock.moved_at is None and _would_wipe_out(priced, report):
        return belief, None
    before, by_id = belief.clock, {player.id: player for player in players}
    clock, fits = before.shown(report, now, patience.leap)
    if not fits:
        return replace(belief, clock=clock), None
    if belief.earlier and _starts_again(belief, belief.earlier, report):
        belief = replace(belief, earlier=None)

    report = _without_lost_parts(belief, report)
    belief = _heard(replace(belief, clock=clock, stoppage=stoppage), report, by_id, now, patience)
    phase = _phase(belief, report, is_whole, now, patience)
    if phase == "ended":
        belief = conclude(belief, report, players, now)
        belief = replace(belief, is_cut_short=report.phase != "ended")

    told = list(implied(belief.standing(report.events or ()), by_id))
    times = {(moment.player_id, moment.what): moment.played for _, moment in reversed(told)}
    earlier = belief.earlier or MatchSnapshot()
    score = {
        team: belief.score[team].count if belief.score else belief.goals(team, players)
        for team in OPPONENT
    }
    is_running = report.phase == "playing" and not report.is_shoot_out
    run_on = min(clock.still_for(now), patience.tick) if is_running else 0
    played = clock.played + run_on / 60
    at_least = MatchSnapshot() if clock.played < before.played else priced
    stands = MatchSnapshot(
        phase=phase,
        played=max(played - earlier.played, at_least.played),
        minute=max(clock.minute, at_least.minute),
        home_score=score["home"],
        away_score=score["away"],
        lines=priced.lines | {p.id: _line(belief, p, priced.line(p.id), times) for p in players},
    )
    timing = Timing(
        played=played,
        played_at=now - clock.still_for(now) + run_on - lag,
        gap_from=None
        if (since := _gap_from(before, clock, now, patience)) is None
        else since - lag,
    )
    events = tuple(listed(told, earlier.played, timing))
    return belief, replace(stands, happened_at=timing.gap_from, listed=events)


def conclude(belief: Belief, report: Report, players: Sequence[Player], now: float) -> Belief:
    """Take a match's last report at its word: there is no later one to wait for."""
    by_id = {player.id: player for player in players}
    return _heard(belief, report, by_id, now, Patience(correction=0, score=0))


def resumed(belief: Belief, settled: MatchSnapshot) -> Belief:
    """Where to start from when a fixture that was cut short goes on as a new match."""
    earlier = belief.earlier or MatchSnapshot()
    lines = {
        player_id: Line(Counter(earlier.line(player_id).counts) + Counter(line.counts))
        for player_id, line in (dict.fromkeys(earlier.lines, Line()) | settled.lines).items()
    }
    played = earlier.played + settled.played
    return Belief(stoppage=belief.stoppage, earlier=MatchSnapshot(played=played, lines=lines))


def _starts_again(belief: Belief, earlier: MatchSnapshot, report: Report) -> bool:
    """Whether a fixture that was cut short is being played from the beginning."""
    is_first = report.phase == "playing" and not belief.clock.played
    return is_first and (report.played or 0) < earlier.played - MOST_CLOCK_CORRECTED


def _gap_from(before: FeedClock, clock: FeedClock, now: float, patience: Patience) -> float | None:
    """When the feed fell silent or its clock stuck, if this report is the first since."""
    if before.phase != "playing" or before.moved_at is None:
        return None
    since = now if before.heard_at is None else before.heard_at
    if clock.moved_at != before.moved_at:
        since = min(since, before.moved_at + patience.tick)
    return since if now - since > patience.gap else None


def is_partial(belief: Belief, report: Report) -> bool:
    return (
        (report.played is None and belief.clock.played > 0)
        or (report.score is None and any(tally.count for tally in belief.score.values()))
        or _has_lost_events(belief, report)
        or _has_lost_statistics(belief, report)
    )


def _without_lost_parts(belief: Belief, report: Report) -> Report:
    return replace(
        report,
        events=None if _has_lost_events(belief, report) else report.events,
        statistics=None if _has_lost_statistics(belief, report) else report.statistics,
    )


def _has_lost_events(belief: Belief, report: Report) -> bool:
    had = belief.events_listed or 0
    if report.events:
        return had - len(report.events) > MOST_EVENTS_CORRECTED
    # An empty list is right if its only event was struck off, but then nobody has scored.
    return had > 1 or (had == 1 and (report.events is None or any((report.score or {}).values())))


def _has_lost_statistics(belief: Belief, report: Report) -> bool:
    had = sum(tally.count for his in belief.statistics.values() for tally in his.values())
    return _has_far_fewer_actions(report, had)


def _would_wipe_out(priced: MatchSnapshot, report: Report) -> bool:
    """A match can be stored with prices and no belief. Its next report must stand in for both."""
    had = sum(sum(line.counts.values()) for line in priced.lines.values())
    return (report.played or 0) < priced.played - MOST_CLOCK_CORRECTED or (
        _has_far_fewer_actions(report, had)
    )


def _has_far_fewer_actions(report: Report, had: int) -> bool:
    has = sum(sum(counts.values()) for counts in (report.statistics or {}).values())
    return had - has > max(MOST_ACTIONS_CORRECTED, has)


def _heard(
    belief: Belief, report: Report, players: Mapping[str, Player], now: float, patience: Patience
) -> Belief:
    if report.score is not None:
        score = {
            team: belief.score.get(team, Tally()).shown(goals, now, patience.correction)
            for team, goals in report.score.items()
        }
        belief = replace(belief, score=score)
    shown = _cards_once(cast(Counts, report.statistics or {}))
    counted = tallies.updated(belief.statistics, shown, now, patience.correction)
    belief = replace(belief, statistics=counted)
    if report.events is None:
        return belief
    heard = _events_heard(belief, report.events, players, now, patience.correction)
    judged = _judged_by_score(heard, report.events, players, now, patience.score)
    if judged.overruled == heard.overruled:
        return judged
    return _events_heard(replace(judged, events=belief.events), report.events, players, now, 0)


def _events_heard(
    belief: Belief,
    events: Sequence[FeedEvent],
    players: Mapping[str, Player],
    now: float,
    patience: float,
) -> Belief:
    shown: dict[str, Counter[Happening]] = {player_id: Counter() for player_id in players}
    for _, moment in implied(belief.standing(events), players):
        shown[moment.player_id][moment.what] += moment.count
    told = tallies.updated(belief.events, _cards_once(shown), now, patience)
    return replace(belief, events=told, events_listed=len(events))


def _cards_once(shown: Counts) -> Counts:
    """A second yellow is a red card, and not another yellow as well."""
    return {
        player_id: {what: min(n, 1) if what in _ONCE else n for what, n in counts.items()}
        for player_id, counts in shown.items()
    }


def _judged_by_score(
    belief: Belief,
    events: Sequence[FeedEvent],
    players: Mapping[str, Player],
    now: float,
    patience: float,
) -> Belief:
    """The score names no player, so it decides only a disagreement that lasts.

    It then overrules the newest goals that the statistics do not have, or lets them stand again.
    """

    def is_uncounted(goal: FeedEvent) -> bool:
        what: Happening = "own_goal" if goal.kind == "own_goal" else "goal"
        counted = tallies.merged(goal.player_id, belief.statistics).get(what, 0)
        return counted < tallies.merged(goal.player_id, belief.events).get(what, 0)

    newest_first = [(name, events[place]) for name, place in reversed(_goals(events).items())]
    overruled, disputed_since = set(belief.overruled), {}
    for team, score in belief.score.items():
        if not (surplus := belief.goals(team, players.values()) - score.count):
            continue
        since = belief.disputed_since.get(team, now)
        if now - since < patience:
            disputed_since[team] = since
            continue
        goals = {name: goal for name, goal in newest_first if scoring_team(goal, players) == team}
        if surplus > 0:
            standing = [name for name in goals if name not in overruled]
            overruled |= {*[name for name in standing if is_uncounted(goals[name])][:surplus]}
        else:
            overruled -= {*[name for name in goals if name in overruled][:-surplus]}
    return replace(belief, overruled=sorted(overruled), disputed_since=disputed_since)


def _goals(events: Sequence[FeedEvent]) -> dict[GoalName, int]:
    """Each goal's place among the events, oldest first."""
    places: dict[GoalName, int] = {}
    seen: Counter[tuple[str, int]] = Counter()
    for place, event in sorted(enumerate(events), key=lambda each: each[1].played):
        if event.kind in GOALS:
            like = event.player_id, event.minute
            places[GoalName(*like, seen[like])] = place
            seen[like] += 1
    return places


def _phase(belief: Belief, report: Report, is_whole: bool, now: float, patience: Patience) -> Phase:
    """`suspended` stands for anything that must halt trading."""
    still_for = belief.clock.still_for(now)
    if report.phase in OVER:
        is_sure = report.is_final and is_whole and not belief.has_doubts
        return "ended" if is_sure or still_for >= patience.ending else "suspended"
    if report.phase in ("before", "suspended"):
        return "ended" if still_for >= patience.suspension else "suspended"
    is_running = report.phase == "playing" and not report.is_shoot_out
    is_stuck = still_for > (patience.stuck if is_running else patience.interval)
    return "suspended" if is_stuck else report.phase


def _line(
    belief: Belief, player: Player, priced: Line, times: Mapping[tuple[str, Happening], float]
) -> Line:
    earlier, believed = belief.earlier or MatchSnapshot(), belief.counts(player.id)
    counts: Counter[Action] = Counter(
        {what: n for what, n in believed.items() if what != "sub_on" and what != "sub_off"}
    )
    counts -= Counter(earlier.line(player.id).counts)

    def crossing(index: int, *causes: Happening) -> float:
        """By its event; or else as it was priced; or else now."""
        if told := [times[player.id, cause] for cause in causes if (player.id, cause) in times]:
            return max(min(told) - earlier.played, 0)
        if index < len(priced.crossings):
            return priced.crossings[index]
        return max(belief.clock.played - earlier.played, 0)

    if belief.events_listed is None:
        # With no events, who is on the pitch is the caller's to say.
        return Line(dict(counts), priced.crossings)
    if not player.starter and "sub_on" not in believed:
        return Line(dict(counts))
    on = 0 if player.starter else crossing(0, "sub_on")
    if "sub_off" not in believed and "red_card" not in believed:
        return Line(dict(counts), (on,))
    return Line(dict(counts), (on, max(crossing(1, "sub_off", "red_card"), on)))
