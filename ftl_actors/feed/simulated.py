"""Matches between invented teams, played out by chance at the rates of real football."""

import random
from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from ftl_actors.feed.recording import Goal, Period, Recording, in_order, length
from ftl_actors.feed.snapshot import (
    OPPONENT,
    LineUps,
    MatchSnapshot,
    Moment,
    Player,
    Team,
    lined_up,
)
from ftl_actors.rules.config import Action, Role
from ftl_actors.rules.pricing import NORMS

VENDOR = "simulated"
TEAMS = (
    "Saltmarsh Rovers",
    "Ember Vale",
    "Atlético Brumosa",
    "Northlight City",
    "Quarry Town",
    "Sporting Maravela",
    "Dynamo Velgrad",
    "Kestrel Bay",
)
STARTERS: tuple[Role, ...] = ("GK", *("DEF",) * 4, *("MID",) * 4, *("FWD",) * 2)
BENCH: tuple[Role, ...] = ("DEF", "MID", "FWD")
#: Twelve beginnings and twelve endings make a surname for everyone.
_BEGINNINGS = "Ash Bram Cor Dun Fal Gar Hol Kel Mar Orl Tam Vel"
_ENDINGS = "ovic etti wick ando berg ski eiro lund ani oux ez ley"
#: These follow from someone else's shot. The rest, a player does by himself.
_CAUSED: tuple[Action, ...] = ("goal", "assist", "save", "goal_conceded")
ASSISTED_SHARE = 0.5


def simulate(seed: int) -> Recording:
    """Whoever knows the seed knows the match, so a match that is traded needs a secret one."""
    chance = random.Random(seed)
    home, away = chance.sample(TEAMS, 2)
    players = [*_squad(home, "home"), *_squad(away, "away")]
    periods = [Period(0, 45 + chance.uniform(1, 3)), Period(45, 45 + chance.uniform(2, 6))]
    changes = sorted(_substitutions(players, chance), key=lambda moment: moment.played)
    attempts = [attempt for p in players for attempt in _attempts(p, length(periods), chance)]

    match = lined_up(player.id for player in players if player.starter)
    by_id = {player.id: player for player in players}
    moments: list[Moment] = []
    goals = []
    for attempt in in_order([*changes, *attempts], periods):
        player, line = by_id[attempt.player_id], match.line(attempt.player_id)
        if attempt.what != "sub_on" and not line.on_pitch:
            continue
        is_second_yellow = attempt.what == "yellow_card" and "yellow_card" in line.counts
        if is_second_yellow and player.role == "GK":
            # No team has a keeper on its bench, so the referee lets him off.
            continue
        moment = replace(attempt, what="red_card") if is_second_yellow else attempt
        if moment.what == "sub_on" and not _has_made_way(moments, moment):
            continue
        happened = [moment, *_consequences(moment, player, players, match, chance)]
        match = match.after(happened)
        moments += happened
        goals += [
            Goal(moment.played, OPPONENT[by_id[each.player_id].team])
            for each in happened
            if each.what == "goal_conceded"
        ]
    return Recording(
        vendor=VENDOR,
        fixture_id=f"{home} v {away}",
        line_ups=LineUps(home, away, players),
        periods=periods,
        goals=goals,
        moments=moments,
    )


@cache
def _names() -> list[str]:
    chance = random.Random(0)
    surnames = [start + end for start in _BEGINNINGS.split() for end in _ENDINGS.split()]
    chance.shuffle(surnames)
    return [f"{chance.choice('ABDEFIJKLMNOPRST')}. {surname}" for surname in surnames]


def _squad(name: str, team: Team) -> Iterator[Player]:
    roles = STARTERS + BENCH
    for place, role in enumerate(roles):
        number = TEAMS.index(name) * len(roles) + place
        yield Player(f"{VENDOR}:{number}", _names()[number], team, role, place < len(STARTERS))


def _substitutions(players: list[Player], chance: random.Random) -> Iterator[Moment]:
    for coming in (player for player in players if not player.starter):
        place = (coming.team, coming.role)
        going = chance.choice([p for p in players if p.starter and (p.team, p.role) == place])
        played = chance.uniform(58, 88)
        yield Moment(played, going.id, "sub_off")
        yield Moment(played, coming.id, "sub_on")


def _has_made_way(moments: list[Moment], coming_on: Moment) -> bool:
    """A player who has been sent off is not replaced."""
    return any(each.what == "sub_off" and each.played == coming_on.played for each in moments)


def _attempts(player: Player, minutes: float, chance: random.Random) -> Iterator[Moment]:
    """What he would do if he played the whole match, on a good day or a bad one."""
    day = chance.gammavariate(12, 1 / 12)
    for action, per_90 in NORMS[player.role].per_90.items():
        played = 0.0
        while action not in _CAUSED:
            played += chance.expovariate(day * per_90 / 90)
            if played >= minutes:
                break
            yield Moment(played, player.id, action)


def _consequences(
    moment: Moment,
    player: Player,
    players: list[Player],
    match: MatchSnapshot,
    chance: random.Random,
) -> Iterator[Moment]:
    keepers = {each.team: each for each in players if each.role == "GK"}
    if moment.what == "own_goal":
        yield Moment(moment.played, keepers[player.team].id, "goal_conceded")
    if moment.what != "shot_on_target":
        return
    norm, keeper = NORMS[player.role].per_90, keepers[OPPONENT[player.team]]
    if chance.random() >= norm["goal"] / norm["shot_on_target"]:
        yield Moment(moment.played, keeper.id, "save")
        return
    yield Moment(moment.played, player.id, "goal")
    yield Moment(moment.played, keeper.id, "goal_conceded")
    if chance.random() < ASSISTED_SHARE:
        mates = [p for p in players if p.team == player.team and p != player]
        odds = [NORMS[p.role].per_90.get("assist", 0) * match.line(p.id).on_pitch for p in mates]
        yield Moment(moment.played, chance.choices(mates, odds)[0].id, "assist")
