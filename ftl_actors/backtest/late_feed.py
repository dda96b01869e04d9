"""What a bot in the stadium would have earned from a late feed, priced as the server prices.

The bot knows all that has happened, the feed's delay and the rules: everything but the match's
secret seed. After each occasion it takes the moment and the side at which a corrected fill should
be furthest from the true price. It closes once the minimum hold allows, as waiting only adds risk.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ftl_actors.backtest.learning import kick_offs
from ftl_actors.feed.recording import Recording
from ftl_actors.feed.snapshot import MatchSnapshot
from ftl_actors.match.pricer import form_of, take_news
from ftl_actors.match.progress import Entrant, Progress
from ftl_actors.rules.config import Action, GameSettings
from ftl_actors.rules.pricing import ACTIONS
from ftl_actors.strategy.edge import Edge, edge_of

BREAK_SECONDS = 15 * 60
#: How closely the bot can time an order.
INSTANT_SECONDS = 0.01


class BotResult(Struct, rename="camel"):
    bot: str
    rule_on: bool
    edge: Edge
    #: The mean and the most by which an opening fill beat the true price, as fractions of it.
    mean_advantage: float
    most_advantage: float


class Trade(NamedTuple):
    advantage: float
    profit: float


class Timeline:
    """A match at the ground, with its breaks. Times are seconds from kick-off."""

    def __init__(self, recording: Recording) -> None:
        self.first = snapshot = recording.kick_off()
        self.changes: list[tuple[float, MatchSnapshot]] = []
        ends = [*accumulate(period.minutes for period in recording.periods)]
        for breaks, end in enumerate(ends):
            is_last = breaks == len(ends) - 1
            *moments, last = recording.play(snapshot, recording.minutes if is_last else end)
            last = replace(last, phase="ended" if is_last else "break")
            for each in (replace(snapshot, phase="playing"), *moments, last):
                self.changes.append((each.played * 60 + breaks * BREAK_SECONDS, each))
            snapshot = last
        self._times = [time for time, _ in self.changes]

    def at(self, time: float) -> MatchSnapshot:
        if not (passed := bisect_right(self._times, time)):
            return self.first
        since, snapshot = self.changes[passed - 1]
        if snapshot.phase != "playing":
            return snapshot
        return replace(snapshot, played=snapshot.played + (time - since) / 60)

    def steps(self) -> Iterator[tuple[float, MatchSnapshot, MatchSnapshot]]:
        """Each change's time, and the match before and after it."""
        for (_, before), (time, after) in pairwise([(0, self.first), *self.changes]):
            yield time, before, after


class Correction(NamedTuple):
    happened: float
    arrived: float
    move: float


class LateMarket:
    """A match whose feed is `delay` seconds late. The rule is on if `progress` has a lag."""

    def __init__(self, timeline: Timeline, progress: Progress, delay: float) -> None:
        self._timeline, self._progress, self._delay = timeline, progress, delay
        self._on_time = replace(progress, lag_seconds=0)
        self._corrections: dict[str, list[Correction]] = defaultdict(list)
        forms: dict[str, float] = {}
        for time, snapshot in timeline.changes if progress.lag_seconds else ():
            progress, _, steps = take_news(progress, snapshot, time + delay)
            for move in (move for step in steps for move in step.moves):
                assert move.form is not None
                if move.news:
                    moved = move.form - forms[move.instrument_id]
                    correction = Correction(move.news.happened_at / 1000, time + delay, moved)
                    self._corrections[move.instrument_id].append(correction)
                forms[move.instrument_id] = move.form

    def fill(self, player: Entrant, time: float) -> float:
        """The form that a fill comes to, once it has been corrected."""
        shown = form_of(self._progress, player, self._timeline.at(time - self._delay))
        corrections = self._corrections[player.instrument_id]
        return shown + sum(
            each.move for each in corrections if each.happened <= time < each.arrived
        )

    def advantage(self, player: Entrant, time: float) -> float:
        """How far the true form is above that of a corrected fill."""
        return form_of(self._on_time, player, self._timeline.at(time)) - self.fill(player, time)

    def best_order(self, player: Entrant, occasion: float) -> tuple[float, int]:
        """The time and the side, before the feed shows the occasion, with the most advantage."""
        # The advantage changes steadily between these times, so it is greatest beside one.
        end = occasion + self._delay
        dates = (each.happened for each in self._corrections[player.instrument_id])
        times = {occasion, end, *(at for at in dates if occasion + INSTANT_SECONDS < at < end)}
        beside = [time + side * INSTANT_SECONDS for time in sorted(times) for side in (-1, 1)]
        gains = {time: self.advantage(player, time) for time in beside[1:-1]}
        best = max(gains, key=lambda time: abs(gains[time]))
        return best, 1 if gains[best] >= 0 else -1

    def trade(self, player: Entrant, time: float, side: int, hold: float) -> Trade:
        opened, closed = self.fill(player, time), self.fill(player, time + hold)
        return Trade(side * self.advantage(player, time) / opened, side * (closed / opened - 1))


def _every_event(before: MatchSnapshot, after: MatchSnapshot, player_id: str) -> bool:
    return before.lines.get(player_id) != after.lines.get(player_id)


def _starts_and_stops(before: MatchSnapshot, after: MatchSnapshot, player_id: str) -> bool:
    return before.phase != after.phase and after.line(player_id).on_pitch


def _stops(before: MatchSnapshot, after: MatchSnapshot, player_id: str) -> bool:
    """Nothing can happen after these, so any advantage is free of risk."""
    return after.phase != "playing" and after.line(player_id).on_pitch


#: Whether a change in the match is an occasion to trade a player.
BOTS: dict[str, Callable[[MatchSnapshot, MatchSnapshot, str], bool]] = {
    "sees everything at once": _every_event,
    "kick-off, breaks, whistle": _starts_and_stops,
    "only once play has stopped": _stops,
}


def late_backtest(
    recordings: Iterable[Recording],
    settings: GameSettings,
    delay: float,
    warm_up: int = 0,
    actions: tuple[Action, ...] = ACTIONS,
) -> list[BotResult]:
    """Each bot, with the late-news rule on and off. The first `warm_up` matches only teach."""
    points = settings.score_event_points
    trades: dict[tuple[str, bool], list[list[Trade]]] = {
        (bot, rule_on): [] for bot in BOTS for rule_on in (True, False)
    }
    for recording, progress, _ in kick_offs(recordings, points, warm_up, actions):
        timeline, players = Timeline(recording), progress.entrants
        pricing = replace(progress.pricing, seed=recording.fixture_id.encode())
        off = replace(progress, pricing=pricing)
        on = replace(off, lag_seconds=delay)
        guessed = replace(on, pricing=replace(pricing, seed=b"a guess"))
        real_off, real_on, guess = (LateMarket(timeline, p, delay) for p in (off, on, guessed))
        for bot, is_occasion in BOTS.items():
            occasions = [
                (player, time)
                for time, before, after in timeline.steps()
                for player in players
                if is_occasion(before, after, player.player_id)
            ]
            for rule_on, real, known in ((True, real_on, guess), (False, real_off, real_off)):
                made = [
                    real.trade(player, *known.best_order(player, time), settings.min_hold_seconds)
                    for player, time in occasions
                ]
                trades[bot, rule_on].append(made)
    return [_result(bot, rule_on, by_match) for (bot, rule_on), by_match in trades.items()]


def _result(bot: str, rule_on: bool, by_match: Sequence[Sequence[Trade]]) -> BotResult:
    advantages = [trade.advantage for trades in by_match for trade in trades] or [0]
    edge = edge_of([trade.profit for trade in trades] for trades in by_match)
    return BotResult(bot, rule_on, edge, sum(advantages) / len(advantages), max(advantages))
