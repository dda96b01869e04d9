"""From what a player does to his form: his live base as a multiple of his base price.

    form = 1 + sensitivity * (points - expected rate * minutes on the pitch) + noise

Form is a function of a player's running totals and nothing else. So it does not matter how
often a match is priced, or whether the worker was restarted on the way.
"""

import math
from collections.abc import Collection, Mapping
from hashlib import blake2b
from statistics import NormalDist
from typing import get_args

from msgspec import Struct

from ftl_actors.rules.config import Action, Points, Role

ROLES: tuple[Role, ...] = get_args(Role)
ACTIONS: tuple[Action, ...] = get_args(Action)
#: Actions a minute.
Pace = Mapping[Action, float]

#: One standard deviation of a starter's price over a match.
MATCH_MOVE = 0.07
#: A rate is learnt in three steps, each pulled towards the one before with the weight of this
#: many minutes: a role's towards its norm (about four to eight matches' worth), a player's towards
#: his role's, and today's towards the player's.
ROLE_WEIGHT_MINUTES: Mapping[Role, float] = {"GK": 1_500, "DEF": 3_000, "MID": 3_000, "FWD": 2_400}
#: These two are from `ftl backtest --fit-weights` on the first 190 matches of Spain 2017-18. The
#: more an action owes to luck, the longer a player takes to show a rate of his own. Trusting it
#: sooner would overprice whoever has just had a good run.
PLAYER_WEIGHT_MINUTES: Mapping[Action, float] = {
    "goal": 3_000,
    "assist": 1_500,
    "shot_on_target": 1_500,
    "key_pass": 500,
    "tackle_won": 750,
    "interception": 500,
    "clearance": 500,
    "aerial_won": 180,
    "save": 10_000,
    "goal_conceded": 1_000,
    "yellow_card": 2_000,
    "red_card": 10_000,
    "own_goal": 10_000,
}
#: A forward's start says next to nothing of his points to come.
TODAY_WEIGHT_MINUTES: Mapping[Role, float] = {"GK": 360, "DEF": 240, "MID": 240, "FWD": 10_000}
#: The actions whose rate follows today's play. A keeper's goals conceded cluster as his saves do.
ROUTINE: tuple[Action, ...] = (
    "key_pass",
    "tackle_won",
    "interception",
    "clearance",
    "aerial_won",
    "save",
    "goal_conceded",
)
#: A clock that is left running must not take a price to zero.
LEAST_FORM = 0.01

_NOISE_SPAN_SECONDS = 2**13
_NORMAL = NormalDist()


class Work(Struct, frozen=True):
    """What a player, or everyone in a role, has done in some minutes on the pitch."""

    minutes: float = 0
    counts: Mapping[Action, float] = {}

    def __add__(self, other: "Work") -> "Work":
        counts = dict(self.counts)
        for action, count in other.counts.items():
            counts[action] = counts.get(action, 0) + count
        return Work(self.minutes + other.minutes, counts)

    def points(self, values: Mapping[Action, float]) -> float:
        return sum([values.get(action, 0) * count for action, count in self.counts.items()])

    def only(self, actions: Collection[Action]) -> "Work":
        return Work(self.minutes, {a: count for a, count in self.counts.items() if a in actions})

    def pace(self, action: Action, prior: float, weight: float) -> float:
        """Its actions a minute, pulled towards `prior` as by `weight` more minutes at that pace."""
        return (prior * weight + self.counts.get(action, 0)) / (weight + self.minutes)


class Norm(Struct, frozen=True):
    """What a role does before anything is learnt.

    It is held in actions, not points, so that it stays true when the points are changed.
    """

    per_90: Mapping[Action, float]
    #: A match's standard deviation, over what it would be if actions came one by one at random.
    spread: float

    def deviation(self, values: Mapping[Action, float]) -> float:
        """The standard deviation of a starter's `surprise` in one match."""
        variance = sum(values.get(action, 0) ** 2 * rate for action, rate in self.per_90.items())
        return self.spread * math.sqrt(variance)


#: From `ftl backtest --fit` on the first 32 matches of the 2018 World Cup; see docs/pricing.md.
NORMS: Mapping[Role, Norm] = {
    "GK": Norm(
        per_90={
            "aerial_won": 0.377,
            "clearance": 0.232,
            "goal_conceded": 1.045,
            "interception": 1.103,
            "own_goal": 0.015,
            "save": 2.35,
            "tackle_won": 0.029,
            "yellow_card": 0.015,
        },
        spread=0.98,
    ),
    "DEF": Norm(
        per_90={
            "aerial_won": 1.987,
            "assist": 0.015,
            "clearance": 2.258,
            "goal": 0.026,
            "interception": 4.304,
            "key_pass": 0.159,
            "own_goal": 0.007,
            "red_card": 0.004,
            "shot_on_target": 0.13,
            "tackle_won": 1.62,
            "yellow_card": 0.126,
        },
        spread=1.0,
    ),
    "MID": Norm(
        per_90={
            "aerial_won": 1.275,
            "assist": 0.072,
            "clearance": 0.887,
            "goal": 0.086,
            "interception": 3.688,
            "key_pass": 0.384,
            "own_goal": 0.004,
            "shot_on_target": 0.305,
            "tackle_won": 1.419,
            "yellow_card": 0.162,
        },
        spread=1.06,
    ),
    "FWD": Norm(
        per_90={
            "aerial_won": 2.164,
            "assist": 0.064,
            "clearance": 0.612,
            "goal": 0.249,
            "interception": 2.093,
            "key_pass": 0.399,
            "own_goal": 0.014,
            "shot_on_target": 0.691,
            "tackle_won": 0.655,
            "yellow_card": 0.185,
        },
        spread=1.12,
    ),
}


#: Key passes, tackles and interceptions per 90 minutes, which the live vendors count quite unlike
#: Wyscout. API-Football's are from one of its matches and a Sportmonks one. Sportmonks' are from
#: three API-Football matches, with two tackles in three won, as in the Sportmonks match.
RECOUNTED: Mapping[str, Mapping[Role, tuple[float, float, float]]] = {
    "api_football": {
        "GK": (0, 0.19, 0.39),
        "DEF": (0.33, 1.05, 0.52),
        "MID": (1.34, 1.34, 1.11),
        "FWD": (1.12, 0.37, 0.15),
    },
    "sportmonks": {
        "GK": (0, 0.09, 0.13),
        "DEF": (0.24, 0.88, 0.87),
        "MID": (1.28, 0.93, 0.73),
        "FWD": (1.41, 0.41, 0.45),
    },
}
NOT_COUNTED: Mapping[str, tuple[Action, ...]] = {"api_football": ("clearance", "aerial_won")}


def norm_of(vendor: str, role: Role) -> Norm:
    norm = NORMS[role]
    per_90 = {a: n for a, n in norm.per_90.items() if a not in NOT_COUNTED.get(vendor, ())}
    if vendor in RECOUNTED:
        per_90["key_pass"], per_90["tackle_won"], per_90["interception"] = RECOUNTED[vendor][role]
    return Norm(per_90, norm.spread)


class Rates(Struct, frozen=True, array_like=True):
    """A player's usual points a minute: from `ROUTINE` actions, and from the decisive rest."""

    routine: float
    decisive: float
    #: The minutes that `routine` counts for against today's play.
    weight: float
    #: Which of `ROUTINE` are in `decisive` instead.
    not_routine: tuple[Action, ...]

    @classmethod
    def at(cls, pace: Pace, values: Mapping[Action, float], weight: float) -> "Rates":
        minute = Work(1, pace)
        routine = _routine_points(minute, values, but=())
        return cls(routine, minute.points(values) - routine, weight, not_routine=())

    @property
    def total(self) -> float:
        return self.routine + self.decisive

    def today(self, work: Work, values: Mapping[Action, float]) -> float:
        """The points a minute to expect of him, once he has done `work` today.

        A player who starts quietly tends to stay quiet, so the routine rate follows today's play.
        If it did not, he would go on falling, and selling after a fall would pay. A goal says
        little about the next one, so the decisive rate stays as it was at kick-off.
        """
        routine = self.routine * self.weight + _routine_points(work, values, self.not_routine)
        return routine / (self.weight + work.minutes) + self.decisive

    def surprise(self, work: Work, values: Mapping[Action, float]) -> float:
        """Today's points above expectation."""
        return work.points(values) - self.today(work, values) * work.minutes


def _routine_points(work: Work, values: Mapping[Action, float], but: tuple[Action, ...]) -> float:
    counts = work.counts.items()
    return sum([values.get(a, 0) * n for a, n in counts if a in ROUTINE and a not in but])


class Rating(Struct, frozen=True, array_like=True):
    """What is expected of one player in one match."""

    role: Role
    rates: Rates
    #: Form gained for each point above expectation.
    sensitivity: float


class Experience(Struct):
    """All that one vendor's matches have shown so far. Vendors count differently."""

    roles: dict[Role, Work] = {}
    players: dict[str, Work] = {}
    vendor: str = ""

    def learn(self, player_id: str, role: Role, work: Work) -> None:
        self.roles[role] = self.roles.get(role, Work()) + work
        self.players[player_id] = self.players.get(player_id, Work()) + work

    def role_pace(self, role: Role) -> Pace:
        work, norm = self.roles.get(role, Work()), norm_of(self.vendor, role).per_90
        return {a: work.pace(a, norm.get(a, 0) / 90, ROLE_WEIGHT_MINUTES[role]) for a in ACTIONS}

    def role_rates(
        self, role: Role, points: Points, actions: Collection[Action] = ACTIONS
    ) -> Rates:
        pace = {a: usual for a, usual in self.role_pace(role).items() if a in actions}
        return Rates.at(pace, points.get(role, {}), TODAY_WEIGHT_MINUTES[role])

    def rate(
        self, player_id: str, role: Role, points: Points, actions: Collection[Action] = ACTIONS
    ) -> Rating:
        """Only `actions` are expected of him, but each is worth what it is in any other match.

        Making a few rare actions fill a whole `MATCH_MOVE` would turn each into a huge jump.
        """
        values = points.get(role, {})
        work = self.players.get(player_id, Work())
        pace = {
            action: work.pace(action, usual, PLAYER_WEIGHT_MINUTES[action])
            for action, usual in self.role_pace(role).items()
            if action in actions
        }
        rates = Rates.at(pace, values, TODAY_WEIGHT_MINUTES[role])
        deviation = norm_of(self.vendor, role).deviation(values)
        return Rating(role, rates, MATCH_MOVE / deviation if deviation else 0)


class Pricing(Struct, frozen=True):
    """The terms that one match is priced on. They are fixed at its kick-off."""

    points: Points
    ratings: dict[str, Rating]
    noise_pct: float = 0
    #: Whoever knows this knows the noise to come, so it never leaves the server.
    seed: bytes = b""
    #: Those that the ratings expect. Any other earns nothing.
    actions: tuple[Action, ...] = ACTIONS

    def points_for(self, player_id: str, work: Work) -> float:
        return self._counted(work).points(self.points.get(self.ratings[player_id].role, {}))

    def surprise(self, player_id: str, work: Work) -> float:
        rating = self.ratings[player_id]
        return rating.rates.surprise(self._counted(work), self.points.get(rating.role, {}))

    def form(self, player_id: str, work: Work, drift_to: float | None = None) -> float:
        """With `drift_to`, he has drifted on to that many minutes, while the noise has not."""
        sensitivity, surprise = self.ratings[player_id].sensitivity, self.surprise(player_id, work)
        noise = self.noise_pct and self.noise_pct * wander(self.seed, player_id, work.minutes)
        form = max(1 + sensitivity * surprise + noise, LEAST_FORM)
        if drift_to is None or drift_to == work.minutes:
            return form
        ahead = self.surprise(player_id, Work(drift_to, work.counts)) - surprise
        return max(form + sensitivity * ahead, LEAST_FORM)

    def _counted(self, work: Work) -> Work:
        return work if self.actions == ACTIONS else work.only(self.actions)


def wander(seed: bytes, player_id: str, minutes: float) -> float:
    """Where a player's random walk stands: a step a second, with a variance of 1 a minute.

    This is Lévy's construction. The walk's far end is drawn first, and then midpoints down to
    the second that is asked for, so any moment can be found without walking up to it.
    """

    def draw(second: int) -> float:
        digest = blake2b(f"{player_id}@{second}".encode(), key=seed, digest_size=6).digest()
        return _NORMAL.inv_cdf((int.from_bytes(digest) + 0.5) / 2**48)

    now, width = int(minutes * 60), _NOISE_SPAN_SECONDS
    start, at_start, at_end = 0, 0.0, math.sqrt(width) * draw(width)
    while start + width <= now:
        start += width
        at_start, at_end = at_end, at_end + math.sqrt(width) * draw(start + width)
    while start < now:
        width //= 2
        at_middle = (at_start + at_end) / 2 + math.sqrt(width / 2) * draw(start + width)
        if now < start + width:
            at_end = at_middle
        else:
            start, at_start = start + width, at_middle
    return at_start / math.sqrt(60)
