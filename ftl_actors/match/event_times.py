"""When each of a match's events happened, so that one that is struck off is undone from then."""

from msgspec import Struct

from ftl_actors.rules.config import Action

#: A goal that is taken from one player, and given to another within this long, is the same goal.
REASSIGN_MS = 60_000
#: What can be given to another player, and what else it may then be called.
_REASSIGNABLE: dict[Action, Action] = {
    "goal": "goal",
    "own_goal": "goal",
    "assist": "assist",
    "shot_on_target": "shot_on_target",
    "goal_conceded": "goal_conceded",
    "yellow_card": "yellow_card",
    "red_card": "red_card",
}


class Change(Struct, frozen=True, array_like=True):
    """One more of an action for a player, or one less if `count` is -1."""

    player_id: str
    action: Action
    count: int
    #: The team that it counts for: for an own goal, the other one.
    team: str | None


class StruckOff(Struct, frozen=True, array_like=True):
    change: Change
    happened_at: int
    struck_at: int


class EventTimes(Struct, omit_defaults=True):
    """Times are epoch milliseconds. An event with none was not late, and corrects nothing."""

    #: The times below count from this, which keeps them short.
    origin: int = 0
    #: By player and action, oldest first, from the first one that had a time.
    standing: dict[str, dict[Action, list[int | None]]] = {}
    struck_off: list[StruckOff] = []

    def dated(
        self, changes: list[Change], now: int, given: int | None, assumed: int | None
    ) -> tuple["EventTimes", list[int | None]]:
        """These times with the changes made, and when each change is news from.

        `given` is the feed's own time for the changes, and `assumed` stands in for it.
        """
        standing = dict(self.standing)
        for player_id in {change.player_id for change in changes} & standing.keys():
            standing[player_id] = {name: [*times] for name, times in standing[player_id].items()}
        recent = [each for each in self.struck_off if now - each.struck_at <= REASSIGN_MS]
        times = EventTimes(self.origin, standing, recent)
        found: list[int | None] = [None] * len(changes)
        for index, change in sorted(enumerate(changes), key=lambda each: each[1].count):
            date = times._add if change.count > 0 else times._strike_off
            found[index] = date(change, now, given, assumed)
        return times, found

    def _add(self, change: Change, now: int, given: int | None, assumed: int | None) -> int | None:
        at = assumed if given is None else given
        for struck in reversed(self.struck_off):
            if _is_reassigned(struck.change, change) and (given is None or struck.struck_at == now):
                self.struck_off.remove(struck)
                at = struck.happened_at
                break
        if at is not None:
            self.origin = self.origin or at
            actions = self.standing.setdefault(change.player_id, {})
            actions.setdefault(change.action, []).append(at - self.origin)
        elif earlier := self.standing.get(change.player_id, {}).get(change.action):
            earlier.append(None)
        return at

    def _strike_off(
        self, change: Change, now: int, given: int | None, assumed: int | None
    ) -> int | None:
        """The latest goes, or with a `given` time the one nearest to it."""
        times = self.standing.get(change.player_id, {}).get(change.action)
        if not times:
            return assumed if given is None else given
        known = [each for each in times if each is not None]
        if given is not None and known:
            offset: int | None = min(known, key=lambda each: abs(self.origin + each - given))
            times.remove(offset)
        else:
            offset = times.pop()
        if offset is None:
            return given
        if change.action in _REASSIGNABLE:
            self.struck_off.append(StruckOff(change, self.origin + offset, now))
        return self.origin + offset


def _is_reassigned(struck: Change, added: Change) -> bool:
    return (
        struck.player_id != added.player_id
        and struck.team == added.team
        and _REASSIGNABLE[struck.action] == _REASSIGNABLE.get(added.action)
    )
