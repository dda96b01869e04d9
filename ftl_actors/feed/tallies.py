"""One count out of several that tell the same story at different speeds.

A feed's events and its statistics each count a player's goals, and either may be ahead. So each
keeps a tally of how much it has ever given and how much it has taken back. The most that either
has given, less the most that either has taken back, follows whichever is first with the news. The
slower one then changes nothing, even if it shows a goal that the other has already struck off.
"""

from collections.abc import Mapping

from msgspec import Struct

from ftl_actors.feed.snapshot import Happening


class Tally(Struct, frozen=True, array_like=True):
    given: int = 0
    taken_back: int = 0
    #: Since when the feed has shown a correction that is not yet believed.
    doubted_since: float | None = None

    @property
    def count(self) -> int:
        return self.given - self.taken_back

    def shown(self, count: int, now: float, patience: float, *, is_moved: bool = False) -> "Tally":
        """News counts at once. What could be an old reply must last for `patience` seconds.

        So must what `is_moved` from another player, so that the two change together.
        """
        more = count - self.count
        if more < 0 or (more > 0 and (self.taken_back or is_moved)):
            since = now if self.doubted_since is None else self.doubted_since
            if now - since < patience:
                return Tally(self.given, self.taken_back, since)
        return Tally(self.given + max(more, 0), self.taken_back + max(-more, 0))


_OF_A_GOAL: tuple[Happening, ...] = (
    "goal",
    "own_goal",
    "shot_on_target",
    "assist",
    "goal_conceded",
)
#: What one player may gain when another loses each of these.
_MOVES_WITH: Mapping[Happening, tuple[Happening, ...]] = {
    "goal": _OF_A_GOAL,
    "own_goal": _OF_A_GOAL,
    "assist": ("assist",),
    "yellow_card": ("yellow_card", "red_card"),
    "red_card": ("yellow_card", "red_card"),
    "sub_on": ("sub_on", "sub_off"),
    "sub_off": ("sub_on", "sub_off"),
}

#: By player.
Tallies = dict[str, dict[Happening, Tally]]
Counts = Mapping[str, Mapping[Happening, int]]


def updated(tallies: Tallies, shown: Counts, now: float, patience: float) -> Tallies:
    """A player who is not in `shown` stays as he was."""
    result = dict(tallies)
    moved = {
        gained
        for player_id, counts in shown.items()
        for what, tally in tallies.get(player_id, {}).items()
        if counts.get(what, 0) < tally.count
        for gained in _MOVES_WITH.get(what, ())
    }
    for player_id, counts in shown.items():
        had = tallies.get(player_id, {})
        if happenings := {*had, *(what for what, count in counts.items() if count)}:
            result[player_id] = {
                what: had.get(what, Tally()).shown(
                    counts.get(what, 0), now, patience, is_moved=what in moved
                )
                for what in sorted(happenings)
            }
    return result


def merged(player_id: str, *parts: Tallies) -> dict[Happening, int]:
    his = [part.get(player_id, {}) for part in parts]
    counts = {}
    for what in {what for part in his for what in part}:
        tallies = [part[what] for part in his if what in part]
        counts[what] = max(t.given for t in tallies) - max(t.taken_back for t in tallies)
    return counts
