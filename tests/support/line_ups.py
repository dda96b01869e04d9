"""Who plays in a hand-run match, in this process or on a server."""

from typing import NamedTuple


class Player(NamedTuple):
    team: str
    role: str = "FWD"
    starts: bool = True


class LineUp(NamedTuple):
    #: By name.
    players: dict
    #: The match's lag in seconds, if it is not the game's.
    lag: float | None = None
    #: The seconds to wait before each event, so that no fill falls within its lag.
    gap: float = 0

    @property
    def teams(self):
        """Home and away."""
        return [*dict.fromkeys(player.team for player in self.players.values()), "Hill"][:2]

    def ids(self, ids, *, starts):
        return [ids[name] for name, player in self.players.items() if player.starts == starts]


STRIKER = LineUp({"striker": Player("Harbour")})
TRIO = LineUp(
    {
        "striker": Player("Harbour"),
        "substitute": Player("Harbour", starts=False),
        "keeper": Player("Hill", "GK"),
    }
)
#: Enough players to get things wrong.
DERBY = LineUp(
    {
        "nine": Player("Harbour"),
        "ten": Player("Harbour", "MID"),
        "sub": Player("Harbour", starts=False),
        "own_keeper": Player("Harbour", "GK"),
        "back": Player("Hill", "DEF"),
        "keeper": Player("Hill", "GK"),
    },
    lag=0.05,
    gap=0.08,
)
