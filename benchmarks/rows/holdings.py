"""Redis CPU of an open into accounts that hold 100 positions, and into accounts that hold none.

The positions are spread over the 22 players of a live match. Each round opens one position an
account, and closes it again off the meter.
"""

import random
from functools import partial
from statistics import median

from msgspec import Struct

from benchmarks.harness import Figures, compare
from benchmarks.outside import crowd
from benchmarks.outside.league import League, in_league
from benchmarks.outside.match import Match
from benchmarks.outside.meter import metered

REPEATS = 1
COST = "yardsticks an open"


class Sizes(Struct):
    accounts: int = 400
    positions: int = 100
    rounds: int = 7


SMALL = Sizes(accounts=50, rounds=3)


async def measure(held: int, rounds: int, league: League) -> Figures:
    match, dice, costs = await Match.kick_off(league), random.Random(1), []
    prices = await crowd.read_prices(league, match.players)

    def opening(number: int) -> crowd.Json:
        player = match.players[number % len(match.players)]
        return crowd.opening(player, prices[player], dice)

    for first in range(0, held, 20):
        numbers = range(first, min(first + 20, held))
        await crowd.send(league, ((fan, list(map(opening, numbers))) for fan in league.fans), 20)
    for _ in range(rounds):
        batches = [(fan, [opening(number)]) for number, fan in enumerate(league.fans)]
        async with metered(league) as cost:
            await crowd.send(league, batches)
        costs.append(cost.yardsticks / len(batches))
        await _close_the_newest(league)
    await league.expect_rows(len(league.fans) * held, "cfd_positions WHERE closed_at IS NULL")
    await league.expect_rows(len(league.fans) * rounds, "cfd_positions WHERE closed_by = 'user'")
    return {COST: median(costs)}


async def _close_the_newest(league: League) -> None:
    rows = await league.postgres.fetch(
        """SELECT DISTINCT ON (name) name, cfd_positions.id
           FROM cfd_positions JOIN users ON users.id = user_id ORDER BY name, serial DESC"""
    )
    closes = {name: {"action": "close", "positionId": position} for name, position in rows}
    await crowd.send(league, ((fan, [closes[fan.name]]) for fan in league.fans))


def run(sizes: Sizes, repeats: int) -> None:
    play = partial(in_league, sizes.accounts, max_open_positions=sizes.positions + 1)
    none, full = "holding none", f"holding {sizes.positions}"
    contenders = {
        none: partial(play, partial(measure, 0, sizes.rounds)),
        full: partial(play, partial(measure, sizes.positions, sizes.rounds)),
    }
    compare(contenders, repeats).ratio(COST, full, none, at_most=3)
