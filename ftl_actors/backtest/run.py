"""Running a strategy through recorded or downloaded matches, with one account."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ftl_actors.backtest.downloads import Download
from ftl_actors.backtest.learning import kick_offs
from ftl_actors.backtest.recorded import RecordedMarket
from ftl_actors.client.records import MatchRecord
from ftl_actors.feed.recording import Recording, scoreboard_minute
from ftl_actors.match.progress import Progress
from ftl_actors.rules.config import DAY_SECONDS, Action, GameSettings
from ftl_actors.rules.pricing import ACTIONS
from ftl_actors.rules.units import to_cents
from ftl_actors.strategy.account import Account
from ftl_actors.strategy.file import Strategy
from ftl_actors.strategy.paper import PaperGame
from ftl_actors.strategy.params import Params
from ftl_actors.strategy.results import MatchResult, Outcome, Tally, match_result
from ftl_actors.strategy.steps import SteppedMarket

#: In minutes. The scoreboard turns just after each whole minute of play.
INSTANT = 1e-4


def backtest_strategy(
    path: Path,
    matches: Sequence[Recording] | Sequence[Download],
    settings: GameSettings,
    lag_seconds: float = 0,
    warm_up: int = 0,
    actions: tuple[Action, ...] = ACTIONS,
    params: Mapping[str, Any] | None = None,
) -> Outcome:
    """Play the matches in order. The first `warm_up` only teach rates.

    A recording is priced as `ftl replay` would. A download has its own prices and settings.
    """
    first = matches[warm_up]
    balance = first.starting_balance if isinstance(first, Download) else settings.starting_balance
    run = _Run(path, Account(settings.terms(), to_cents(balance)), Params(params))
    results = [run.follow(each.read()) for each in matches[warm_up:] if isinstance(each, Download)]
    recordings = (each for each in matches if isinstance(each, Recording))
    for match, progress, _ in kick_offs(recordings, settings.score_event_points, warm_up, actions):
        results.append(run.play(match, replace(progress, lag_seconds=lag_seconds)))
    return run.tally.outcome(results, run.account.relieved, run.params)


def instants(recording: Recording) -> list[float]:
    """When prices are worked out, in minutes played: at each event, each minute and the end."""
    end = recording.minutes
    times = {moment.played for moment in recording.moments} | {end - INSTANT, end}
    start = 0.0
    for period in recording.periods:
        times |= {start + minute + INSTANT for minute in range(math.ceil(period.minutes))}
        start += period.minutes
    return sorted(time for time in times if 0 <= time <= end)


class _Run:
    def __init__(self, path: Path, account: Account, params: Params) -> None:
        self.account, self.params, self.tally = account, params, Tally(account.balance)
        self._strategy = Strategy(path, lambda _, error: self.tally.count_refusal(error))

    def play(self, recording: Recording, progress: Progress) -> MatchResult:
        self.account.now += DAY_SECONDS * 1000
        feed_starts_at = self.account.now + progress.lag_seconds * 1000
        market = RecordedMarket(recording.line_ups, progress, self.account)
        game, equity = PaperGame(market, self.params), [self._note_equity()]
        self._strategy.start(game)
        for played in instants(recording):
            minute = market.minute
            events = market.take(recording.play(market.progress.priced, played))
            now = self._note_equity()
            if market.minute > minute:
                equity.append(now)
            if market.progress.priced.phase != "ended":
                self._strategy.advance(game, map(market.event, events), minute)
        positions = market.full_time()
        self._strategy.finish(game)

        def minute_at(at: int) -> int:
            return scoreboard_minute(recording.periods, max(at - feed_starts_at, 0) / 60_000)

        equity.append(self._note_equity())
        return match_result(game, positions, market.names(), minute_at, equity)

    def follow(self, record: MatchRecord) -> MatchResult:
        # Matches that were on together are played in turn, so an earlier relief can look later.
        self.account.reliefs.clear()
        market = SteppedMarket(record, self.account)
        game, equity = PaperGame(market, self.params), [self._note_equity()]
        while not market.has_news and market.take_step():
            pass
        market.catch_up()
        self._strategy.start(game)
        while market.has_news or market.take_step():
            now = self._note_equity()
            if market.has_news:
                minute, events = market.minute, market.catch_up()
                if market.minute > minute:
                    equity.append(now)
                if not market.has_ended:
                    self._strategy.advance(game, events, minute)
        positions = market.full_time()
        self._strategy.finish(game)
        self._note_equity()
        market.revise(positions)
        equity.append(self._note_equity())
        return match_result(game, positions, market.names(), market.minutes, equity)

    def _note_equity(self) -> int:
        equity = self.account.value().equity
        self.tally.note_equity(equity)
        return equity
