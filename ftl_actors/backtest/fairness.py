"""What simple strategies would have earned on recorded matches, priced as the server prices."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from statistics import fmean, stdev

from msgspec import Struct, field

from ftl_actors.backtest.learning import kick_offs
from ftl_actors.feed.recording import Recording, result
from ftl_actors.feed.snapshot import Player
from ftl_actors.rules.config import Action, Points, Role
from ftl_actors.rules.pricing import ACTIONS, ROLES, Experience, Pricing, Work
from ftl_actors.strategy.edge import Edge, edge_of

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


class Report(Struct, rename="camel"):
    matches: list[MatchReturns]
    #: By strategy, then "all" or a role.
    edges: dict[str, dict[str, Edge]]
    #: The standard deviation of a starter's return, for "all" and each role.
    starter_move: dict[str, float | None]
    #: Its mean, which is near 0 unless prices lean.
    starter_mean: dict[str, float | None]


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


def backtest(
    recordings: Iterable[Recording],
    points: Points,
    warm_up: int = 0,
    actions: tuple[Action, ...] = ACTIONS,
) -> Report:
    """Price the matches in order. The first `warm_up` are learnt from, but not reported."""
    matches: list[MatchReturns] = []
    played: list[list[Run]] = []
    for recording, progress, experience in kick_offs(recordings, points, warm_up, actions):
        returns, runs = _price(recording, progress.pricing, experience)
        matches.append(returns)
        played.append(runs)
    groups = {"all": played} | {
        role: [[run for run in runs if run.player.role == role] for runs in played]
        for role in ROLES
    }
    starters = {
        group: [run.final - 1 for runs in by_match for run in runs if run.player.starter]
        for group, by_match in groups.items()
    }
    return Report(
        matches=matches,
        edges={
            name: {
                group: edge_of([p for run in runs for p in strategy(run)] for runs in by_match)
                for group, by_match in groups.items()
            }
            for name, strategy in STRATEGIES.items()
        },
        starter_move={group: _deviation(moves) for group, moves in starters.items()},
        starter_mean={group: fmean(moves) if moves else None for group, moves in starters.items()},
    )


def _price(
    recording: Recording, pricing: Pricing, experience: Experience
) -> tuple[MatchReturns, list[Run]]:
    line_ups, points, actions = recording.line_ups, pricing.points, pricing.actions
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
        in_form = expected > experience.role_rates(player.role, points, actions).total + 1e-12
        work = final.work(player.id)
        runs.append(Run(player, in_form, steps, pricing.form(player.id, work), work))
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
