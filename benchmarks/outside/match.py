"""A live match of 22 players, run by hand."""

import random
import uuid
from dataclasses import dataclass
from typing import Any, Self

from benchmarks.harness import Failed
from benchmarks.outside.league import League

TEAMS = ("Harbour", "Hills")
ROLES = ["FWD"] * 3 + ["MID"] * 3 + ["DEF"] * 4 + ["GK"]
FIRST_PRICE = 100
#: A goal adds about 8% to a forward. Nothing else moves him by half of that in a few minutes.
LEAST_JUMP = 0.04
ROUTINE = ("key_pass", "tackle_won", "interception", "clearance", "aerial_won")


@dataclass
class Match:
    league: League
    id: str
    #: The first is the star, a forward.
    players: list[str]
    admin: str

    @classmethod
    async def kick_off(
        cls, league: League, teams: tuple[str, str] = TEAMS, **star_fields: float
    ) -> Self:
        admin, players = await league.admin(), list[str]()
        for team in teams:
            for number, role in enumerate(ROLES, start=1):
                player = {"name": f"{team} {number}", "team": team, "role": role}
                more = {"basePrice": FIRST_PRICE, **({} if players else star_fields)}
                listed = await league.call(
                    "POST", "/api/admin/instruments", admin, **player, **more
                )
                players.append(listed["id"])
        sides = {"home": teams[0], "away": teams[1], "instrumentIds": players}
        match = await league.call("POST", "/api/admin/matches", admin, **sides)
        await league.call("POST", f"/api/admin/matches/{match['id']}/start", admin)
        return cls(league, match["id"], players, admin)

    @property
    def star(self) -> str:
        return self.players[0]

    async def price_the_star(self, price: float) -> None:
        await self._ask("PUT", f"/api/admin/instruments/{self.star}/price", price=price)

    async def star_scores(self, **fields: float) -> None:
        goal = {"instrumentId": self.star, "action": "goal", "clientRequestId": uuid.uuid4().hex}
        await self._ask("POST", f"/api/admin/matches/{self.id}/events", **goal, **fields)

    async def pause_after(self, events: int) -> None:
        """Stop the clock, so that only news moves a price, and give the match so many events."""
        route, dice = f"/api/admin/matches/{self.id}", random.Random(1)
        await self._ask("POST", f"{route}/pause")
        for _ in range(events):
            event = {"instrumentId": dice.choice(self.players), "action": dice.choice(ROUTINE)}
            await self._ask("POST", f"{route}/events", **event, clientRequestId=uuid.uuid4().hex)

    async def whistle(self) -> None:
        await self._ask("POST", f"/api/admin/matches/{self.id}/finish")

    async def _ask(self, method: str, path: str, **body: Any) -> None:
        """A busy server may give up on its reply and still do the work, so callers watch for it."""
        response = await self.league.request(method, path, self.admin, **body)
        if response.status_code not in (200, 503):
            raise Failed(f"{method} {path}: {response.status_code} {response.text}")
