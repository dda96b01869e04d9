"""What simple strategies would have earned on recorded matches, priced as the server prices."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import fmean, stdev
from typing import get_args

from msgspec import Struct, field

from ftl_actors.feed.recording import Recording, result
from ftl_actors.feed.snapshot import Player
from ftl_actors.rules.config import Points, Role
from ftl_actors.rules.pricing import Experience, Norm, Pricing, Rates, Work

ROLES: tuple[Role, ...] = get_args(Role)
#: How far from its base a price must be for a fall, or a rise, to be traded.
SWING = 0.03


class Step(Struct, frozen=True):
    form: float
    scored: bool


class Run(Struct, frozen=True):
    """One player's price through one match."""

    player: Player
    #: Whether his earlier matches were above his role's rate.
    in_form: bool
    #: His form at each moment of the match while he was on the pitch.
    steps: list[Step]
    final: float
    work: Work


class PlayerReturn(Struct, rename="camel"):
    player_id: int | str
    name: str
    role: Role
    starter: bool
    minutes: float
    points: float
    change: float = field(name="return")


class MatchReturns(Struct):
    result: str
    players: list[PlayerReturn]


class Edge(Struct, rename="camel"):
    """Mean profit per position over its standard deviation; None for fewer than two positions."""

    positions: int
    edge: float | None = None
    standard_error: float | None = None


class Report(Struct, rename="camel"):
    matches: list[MatchReturns]
    #: By strategy, then "all" or a role.
    edges: dict[str, dict[str, Edge]]
    #: The standard deviation of a starter's return, for "all" and each role.
    starter_move: dict[str, float | None]


def _bought(run: Run, forms: Iterable[float]) -> list[float]:
    return [run.final / form - 1 for form in forms]


def _first(run: Run, reached: Callable[[float], bool]) -> list[float]:
    return _bought(run, [step.form for step in run.steps if reached(step.form)][:1])


#: The profits, as fractions of the price paid, that each makes on a run. All hold to full time.
STRATEGIES: dict[str, Callable[[Run], list[float]]] = {
    "always long": lambda run: [run.final - 1] if run.player.starter else [],
    "always short": lambda run: [1 - run.final] if run.player.starter else [],
    "backing form": lambda run: [run.final - 1] if run.player.starter and run.in_form else [],
    "buying after a goal": lambda run: _bought(run, (s.form for s in run.steps if s.scored)),
    "buying after a fall": lambda run: _first(run, lambda form: form <= 1 - SWING),
    "buying after a rise": lambda run: _first(run, lambda form: form >= 1 + SWING),
}


def backtest(recordings: Iterable[Recording], points: Points, warm_up: int = 0) -> Report:
    """Price the matches in order. The first `warm_up` are learnt from, but not reported."""
    experience: dict[str, Experience] = defaultdict(Experience)
    matches, runs = [], []
    for number, recording in enumerate(recordings):
        returns, match_runs = _price(recording, experience[recording.vendor], points)
        if number >= warm_up:
            matches.append(returns)
            runs += match_runs
    groups = {"all": runs} | {role: [r for r in runs if r.player.role == role] for role in ROLES}
    return Report(
        matches=matches,
        edges={
            name: {
                group: _edge([profit for run in members for profit in strategy(run)])
                for group, members in groups.items()
            }
            for name, strategy in STRATEGIES.items()
        },
        starter_move={
            group: _deviation([run.final for run in members if run.player.starter])
            for group, members in groups.items()
        },
    )


def fit(recordings: Iterable[Recording], points: Points) -> dict[Role, Norm]:
    """The norms that these matches show, in the shape of `rules.pricing.NORMS`."""
    appearances = [appearance for each in recordings for appearance in _appearances(each)]
    norms = {}
    for role in ROLES:
        values = points.get(role, {})
        total = sum((work for player, work in appearances if player.role == role), Work())
        starts = [work for player, work in appearances if player.role == role and player.starter]
        if len(starts) < 2:
            continue
        rates = Rates.shown_in(total, values)
        deviation = stdev(rates.surprise(work, values) for work in starts)
        per_90 = {a: round(90 * n / total.minutes, 3) for a, n in sorted(total.counts.items())}
        by_chance = Norm(per_90, 1).deviation(values)
        norms[role] = Norm(per_90, round(deviation / by_chance, 2) if by_chance else 1)
    return norms


def _appearances(recording: Recording) -> Iterator[tuple[Player, Work]]:
    *_, final = recording.play(recording.kick_off())
    return ((player, final.work(player.id)) for player in recording.line_ups.players)


def _price(
    recording: Recording, experience: Experience, points: Points
) -> tuple[MatchReturns, list[Run]]:
    line_ups = recording.line_ups
    pricing = Pricing(
        points, {p.id: experience.rate(p.id, p.role, points) for p in line_ups.players}
    )
    snapshots = [recording.kick_off(), *recording.play(recording.kick_off())]
    final = snapshots[-1]
    runs = []
    for player in line_ups.players:
        steps = [
            Step(
                pricing.form(player.id, now.work(player.id)),
                line.counts.get("goal", 0) > before.line(player.id).counts.get("goal", 0),
            )
            for before, now in pairwise(snapshots[:-1])
            if (line := now.line(player.id)).on_pitch
        ]
        expected = pricing.ratings[player.id].rates.total
        in_form = expected > experience.role_rates(player.role, points).total + 1e-12
        work = final.work(player.id)
        runs.append(Run(player, in_form, steps, pricing.form(player.id, work), work))
    for run in runs:
        experience.learn(run.player.id, run.player.role, run.work)
    score = result(line_ups.home, final.home_score, final.away_score, line_ups.away)
    return MatchReturns(score, [_player_return(run, pricing) for run in runs]), runs


def _player_return(run: Run, pricing: Pricing) -> PlayerReturn:
    player = run.player
    number = player.id.partition(":")[2]
    return PlayerReturn(
        player_id=int(number) if number.isdigit() else number,
        name=player.name,
        role=player.role,
        starter=player.starter,
        minutes=round(run.work.minutes, 1),
        points=pricing.points_for(player.id, run.work),
        change=run.final - 1,
    )


def _deviation(samples: Sequence[float]) -> float | None:
    return stdev(samples) if len(samples) > 1 else None


def _edge(profits: Sequence[float]) -> Edge:
    if deviation := _deviation(profits):
        return Edge(len(profits), fmean(profits) / deviation, 1 / math.sqrt(len(profits)))
    return Edge(len(profits))
