"""Trying every combination of a strategy's parameters, with matches kept out of the choice."""

import io
import math
import os
import signal
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import redirect_stdout
from itertools import product
from pathlib import Path
from statistics import stdev
from typing import Any, NamedTuple

from msgspec import Struct

from ftl_actors.backtest.downloads import Download
from ftl_actors.backtest.run import backtest_strategy
from ftl_actors.feed.recording import Recording
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Action, GameSettings
from ftl_actors.strategy.edge import Edge
from ftl_actors.strategy.params import shown
from ftl_actors.strategy.results import Outcome

MAX_COMBINATIONS = 1_000
HELD_OUT_SHARE = 1 / 3


class Backtest(NamedTuple):
    """All that a backtest needs but its parameters."""

    strategy: Path
    matches: Sequence[Recording] | Sequence[Download]
    settings: GameSettings
    lag_seconds: float
    warm_up: int
    actions: tuple[Action, ...]

    def run(self, params: Mapping[str, Any]) -> Outcome:
        return backtest_strategy(*self, params)


class Score(Struct, rename="camel"):
    profit: float
    #: Its standard error, from how the matches' profits differ. None for a single match.
    profit_error: float | None
    drawdown: float
    edge: Edge


class Trial(Struct, rename="camel"):
    params: dict[str, Any]
    chosen_on: Score
    held_out: Score | None


class Tuning(Struct, rename="camel"):
    #: How many matches the trials were ranked by, and how many after those were kept out of that.
    chosen_on: int
    held_out: int
    #: The most profitable first.
    trials: list[Trial]
    unread_params: list[str]


def tune(
    backtest: Backtest,
    values: Mapping[str, Sequence[Any]],
    held_out: int | None,
    on_progress: Callable[[int, int], None],
) -> Tuning:
    """The last `held_out` matches are played by themselves, with a new account."""
    if (count := math.prod(map(len, values.values()))) > MAX_COMBINATIONS:
        raise UsageError(
            f"--param gives {count:,} combinations, and the limit is {MAX_COMBINATIONS:,}"
        )
    counted = len(backtest.matches) - backtest.warm_up
    held_out = round(counted * HELD_OUT_SHARE) if held_out is None else held_out
    if held_out >= counted:
        raise UsageError(f"--hold-out {held_out} leaves none of the {counted} matches to choose by")
    split = len(backtest.matches) - held_out
    parts = [backtest._replace(matches=backtest.matches[:split])]
    parts += [backtest._replace(warm_up=split)] if held_out else []
    combinations = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
    jobs = list(product(combinations, range(len(parts))))

    scores, unread = [], set(values)
    workers = min(len(jobs), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, initializer=_begin, initargs=(parts,)) as pool:
        try:
            for score, not_read in pool.map(_try, jobs):
                scores.append(score)
                unread.intersection_update(not_read)
                on_progress(len(scores), len(jobs))
        except BrokenProcessPool:
            raise UsageError(
                f"{backtest.strategy} ended its process, or ran out of memory"
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)
    later = scores[1::2] if held_out else [None] * count
    trials = [*map(Trial, combinations, scores[:: len(parts)], later)]
    trials.sort(key=lambda trial: -trial.chosen_on.profit)
    return Tuning(counted - held_out, held_out, trials, sorted(unread))


#: In a worker, so that the matches are sent to it only once.
_parts: list[Backtest] = []


def _begin(parts: list[Backtest]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _parts[:] = parts


def _try(job: tuple[dict[str, Any], int]) -> tuple[Score, list[str]]:
    params, part = job
    try:
        with redirect_stdout(io.StringIO()):
            outcome = _parts[part].run(params)
    except UsageError as error:
        given = " ".join(f"--param {name}={shown(value)}" for name, value in params.items())
        failure = UsageError(f"{error} (with {given})")
        failure.__notes__ = getattr(error, "__notes__", [])
        raise failure from None
    profits = [sum(trade.profit for trade in match.trades) for match in outcome.matches]
    spread = round(stdev(profits) * math.sqrt(len(profits)), 2) if len(profits) > 1 else None
    return Score(outcome.profit, spread, outcome.drawdown, outcome.edge), outcome.unread_params
