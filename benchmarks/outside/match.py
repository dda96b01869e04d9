"""A live match of 22 players, run by hand."""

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


@dataclass
class Match:
    league: League
    id: str
    #: The first is the star, a forward.
    players: list[str]
    admin: str

    @classmethod
    async def kick_off(cls, league: League, **star_fields: float) -> Self:
        admin, players = await league.admin(), list[str]()
        for team in TEAMS:
            for number, role in enumerate(ROLES, start=1):
                player = {"name": f"{team} {number}", "team": team, "role": role}
                more = {"basePrice": FIRST_PRICE, **({} if players else star_fields)}
                listed = await league.call(
                    "POST", "/api/admin/instruments", admin, **player, **more
                )
                players.append(listed["id"])
        sides = {"home": TEAMS[0], "away": TEAMS[1], "instrumentIds": players}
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

    async def whistle(self) -> None:
        await self._ask("POST", f"/api/admin/matches/{self.id}/finish")

    async def _ask(self, method: str, path: str, **body: Any) -> None:
        """A busy server may give up on its reply and still do the work, so callers watch for it."""
        response = await self.league.request(method, path, self.admin, **body)
        if response.status_code not in (200, 503):
            raise Failed(f"{method} {path}: {response.status_code} {response.text}")
