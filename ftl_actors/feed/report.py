"""What a live feed says of a match, in no vendor's terms. Nothing in it is believed yet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal

from msgspec import Struct

from ftl_actors.feed.snapshot import OPPONENT, Happening, Moment, Phase, Player, Team
from ftl_actors.rules.config import Action

#: The most events in one fixture, and fixtures or other items in one reply of a vendor.
MAX_EVENTS, MAX_ITEMS = 1_000, 10_000

Kind = Literal[
    "goal", "penalty_goal", "own_goal", "penalty_missed", "yellow_card", "red_card", "substitution"
]
GOALS: tuple[Kind, ...] = ("goal", "penalty_goal", "own_goal")
#: All that is priced where there are no player statistics, in the order of `ACTIONS`.
TOLD_BY_EVENTS: tuple[Action, ...] = (
    "goal",
    "assist",
    "goal_conceded",
    "yellow_card",
    "red_card",
    "own_goal",
)


class FeedEvent(Struct, frozen=True):
    """One entry in a feed's list of events. Shoot-out kicks are left out."""

    kind: Kind
    #: The minute on the scoreboard, and the minutes played by the middle of it.
    minute: int
    played: float
    player_id: str
    #: Who made the assist, or the other player of a substitution, whichever way he went.
    other_id: str = ""
    #: The player's team, for when he is not in the line-ups.
    team: Team | None = None


class Report(Struct, frozen=True, kw_only=True):
    """One reply about one match. A part that the reply lacks is None."""

    #: After kick-off, `called_off` is an end from which the match may go on another day.
    phase: Phase
    #: Whether an end is past taking back, and the statistics have had time to catch up.
    is_final: bool = False
    #: The clock stands still in a shoot-out, though the phase is `playing`.
    is_shoot_out: bool = False
    played: float | None = None
    #: False if `played`, here and in the events, leaves out the stoppage time of earlier periods.
    counts_stoppage: bool = True
    minute: int = 0
    #: The most minutes that the statistics give to any player.
    most_minutes: int = 0
    score: Mapping[Team, int] | None = None
    events: Sequence[FeedEvent] | None = None
    #: Running counts. A player who is left out keeps those that he had.
    statistics: Mapping[str, Mapping[Action, int]] | None = None


def scoring_team(goal: FeedEvent, players: Mapping[str, Player]) -> Team | None:
    team = _team(goal, players)
    return OPPONENT[team] if team and goal.kind == "own_goal" else team


def implied(
    events: Iterable[FeedEvent], players: Mapping[str, Player]
) -> Iterator[tuple[FeedEvent, Moment]]:
    """What each event means for the players, oldest first.

    A missed penalty may or may not have been saved, so its moments have a count of 0.
    """
    on_pitch = {player.id for player in players.values() if player.starter}

    def keeper_facing(team: Team | None) -> str:
        keepers = (p for p in players.values() if p.role == "GK" and p.id in on_pitch)
        return next((keeper.id for keeper in keepers if OPPONENT[keeper.team] == team), "")

    for event in sorted(events, key=lambda event: event.played):
        player, other = event.player_id, event.other_id
        meant: list[tuple[str, Happening]]
        match event.kind:
            case "substitution":
                if player in on_pitch or (other in players and other not in on_pitch):
                    player, other = other, player
                on_pitch = (on_pitch - {other}) | {player}
                meant = [(other, "sub_off"), (player, "sub_on")]
            case "goal" | "penalty_goal" | "own_goal":
                meant = [
                    (player, "own_goal" if event.kind == "own_goal" else "goal"),
                    (other if event.kind == "goal" else "", "assist"),
                    (keeper_facing(scoring_team(event, players)), "goal_conceded"),
                ]
            case "penalty_missed":
                meant = [(player, "shot_on_target"), (keeper_facing(_team(event, players)), "save")]
            case "yellow_card":
                meant = [(player, "yellow_card")]
            case "red_card":
                on_pitch.discard(player)
                meant = [(player, "red_card")]
        for player_id, what in meant:
            if player_id in players:
                count = int(event.kind != "penalty_missed")
                yield event, Moment(event.played, player_id, what, count)


def _team(event: FeedEvent, players: Mapping[str, Player]) -> Team | None:
    return players[event.player_id].team if event.player_id in players else event.team
