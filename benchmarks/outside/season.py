"""A season of twenty teams, played a round at a time, as fast as the server will go.

Every fan backs or bets against a player in each round, with stops, and some also buy shares or
leave an entry order. A script feeds each match its counts, whose goals set stops off. Full time
pays the rest. The first fan is keen: they trade every match in every way.
"""

import asyncio
import math
import random
import time
from typing import Any

from benchmarks.outside import crowd
from benchmarks.outside.league import Fan, Json, League
from benchmarks.outside.match import FIRST_PRICE, ROLES

TEAMS = [f"Town {number}" for number in range(1, 21)]
A_ROUND = len(TEAMS) // 2
GROUP_MEMBERS = 200
#: Well within the life of an access token.
SIGN_IN_SECONDS = 480
ACTIONS = ("shot_on_target", "key_pass", "tackle_won", "interception", "clearance", "aerial_won")
#: Nobody is refused for a run of bad luck, and no match halts while the others are fed.
SETTINGS: dict[str, Any] = {
    "starting_balance": 1_000_000,
    "feed_stale_seconds": 600,
    "max_open_positions": 100,
}


class Season:
    def __init__(self, league: League) -> None:
        self.league = league
        self.admin = ""
        self.group_id = ""
        self.squads: dict[str, list[str]] = {}
        self.match_ids: list[str] = []
        #: A player of the latest match, whom the keen fan has traded.
        self.latest_star = ""
        self._dice = random.Random(1)
        self._signed_in_at = time.monotonic()

    async def begin(self) -> None:
        """Play only the season's first match, and leave it on, with its goals scored."""
        await self._prepare()
        [match] = (await self._open_round(1)).items()
        await self._feed(*match)

    async def play(self, matches: int) -> None:
        await self._prepare()
        # Any short round is the first, so that seasons of any length end alike.
        for played in range(matches % -A_ROUND, matches, A_ROUND):
            if time.monotonic() - self._signed_in_at > SIGN_IN_SECONDS:
                await self._sign_in_again()
            await self._play_round(min(A_ROUND, A_ROUND + played))
        await self.league.expect_rows(matches, "matches WHERE state = 'settled'")

    async def list_reserves(self, players: int) -> None:
        """List squads that never play, until the game has at least so many players."""
        for number in range(len(TEAMS), math.ceil(players / len(ROLES))):
            await self._list_squad(f"Village {number}")

    async def _prepare(self) -> None:
        self.admin = await self.league.admin()
        await asyncio.gather(*map(self._list_squad, TEAMS), self._make_group())

    async def _play_round(self, count: int) -> None:
        matches = await self._open_round(count)
        await asyncio.gather(*(self._play_out(*match) for match in matches.items()))
        await self.league.until("NOT EXISTS (SELECT FROM matches WHERE state <> 'settled')")

    async def _open_round(self, count: int) -> dict[str, list[str]]:
        """Kick off, and let everyone trade. Returns each match's players."""
        league, teams = self.league, self._dice.sample(TEAMS, 2 * count)
        pairs = zip(teams[::2], teams[1::2], strict=True)
        matches = dict(await asyncio.gather(*(self._kick_off(*pair) for pair in pairs)))
        prices = await crowd.read_prices(league, [p for team in teams for p in self.squads[team]])
        players = list(prices)
        batches = [(fan, self._orders(self._dice.choice(players), prices)) for fan in league.fans]
        await asyncio.gather(
            crowd.send(league, batches[1:], in_flight=100),
            *(self._trade_keenly(each[0], prices) for each in matches.values()),
        )
        self.match_ids += matches
        self.latest_star = matches[self.match_ids[-1]][0]
        return matches

    def _orders(self, player: str, prices: dict[str, float], *, keen: bool = False) -> list[Json]:
        dice, price = self._dice, prices[player]
        direction = dice.choice(("long", "short"))
        orders = [crowd.opening(player, price, dice, direction)]
        if keen or dice.random() < 0.1:
            orders.append({"action": "trade", "instrumentId": player, "side": "BUY", "shares": 1})
        if keen or dice.random() < 0.1:
            entry = {"instrumentId": player, "type": "limit", "direction": "long", "lotSize": 0.1}
            orders.append({"action": "place", **entry, "triggerPrice": round(0.9 * price, 2)})
        return orders

    async def _trade_keenly(self, player: str, prices: dict[str, float]) -> None:
        fan = self.league.fans[0]
        orders = [order for _ in range(3) for order in self._orders(player, prices, keen=True)]
        small = [{**order, "lotSize": 0.1} if "lotSize" in order else order for order in orders]
        await crowd.send(self.league, [(fan, small)], in_flight=1)

    async def _kick_off(self, home: str, away: str) -> tuple[str, list[str]]:
        players = self.squads[home] + self.squads[away]
        match = await self._ask("POST", "matches", home=home, away=away, instrumentIds=players)
        await self._ask("POST", f"matches/{match['id']}/start")
        return match["id"], players

    async def _play_out(self, match_id: str, players: list[str]) -> None:
        await self._feed(match_id, players)
        await self._ask("POST", f"matches/{match_id}/finish")

    async def _feed(self, match_id: str, players: list[str]) -> None:
        dice = self._dice
        stats = {
            player: {action: dice.randint(1, 2) for action in dice.sample(ACTIONS, 2)}
            for player in players
        }
        for scorer in dice.sample(players, 3):
            stats[scorer]["goal"] = 1
        counts = [{"instrumentId": player, "stats": each} for player, each in stats.items()]
        await self._ask("PUT", f"matches/{match_id}/counts", players=counts)

    async def _list_squad(self, team: str) -> None:
        self.squads[team] = []
        for number, role in enumerate(ROLES, start=1):
            player = {"name": f"{team} {number}", "team": team, "role": role}
            listed = await self._ask("POST", "instruments", **player, basePrice=FIRST_PRICE)
            self.squads[team].append(listed["id"])

    async def _make_group(self) -> None:
        call, (owner, *friends) = self.league.call, self.league.fans[:GROUP_MEMBERS]
        group = await call("POST", "/api/groups", owner.token, name="The office")
        for fan in friends:
            await call("POST", "/api/groups/join", fan.token, code=group["code"])
        self.group_id = group["id"]

    async def _sign_in_again(self) -> None:
        league, self._signed_in_at = self.league, time.monotonic()
        self.admin = await league.admin()
        league.fans[:] = [Fan(fan.name, await league.sign_in(fan.name)) for fan in league.fans]

    async def _ask(self, method: str, path: str, **body: object) -> Json:
        """A busy server may give up on its reply. What is done to one match is safe to repeat."""
        url = f"/api/admin/{path}"
        for _ in range(10 if path.startswith("matches/") else 0):
            response = await self.league.request(method, url, self.admin, **body)
            if response.status_code == 200:
                return dict(response.json())
            await asyncio.sleep(crowd.RETRY_SECONDS)
        return await self.league.call(method, url, self.admin, **body)
