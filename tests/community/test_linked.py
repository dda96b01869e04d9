"""Ledgers of invented match days, with and without pairs planted in them."""

import random

import pytest

from ftl_actors.community.linked import search
from ftl_actors.community.linked.search import find_linked, match_window
from ftl_actors.store.postgres import as_json

pytestmark = pytest.mark.game(with_community=True, audited=False)

KICK_OFF, SECONDS = 1_800_000_000_000, 6_000
GOALS = (700, 1_500, 2_300, 3_900, 4_600, 5_400)


class Day:
    """Times are in seconds from kick-off."""

    def __init__(self, postgres, players, match_id):
        self.postgres, self.players, self.match_id, self.rows = postgres, players, match_id, []
        self.chance = random.Random(1)

    def trade(self, user, player, way, enter, leave=None, reason="user"):
        """`way` is long, short or shares."""
        types = ("position_opened", "position_closed")
        detail = {"direction": way}
        if way == "shares":
            types, detail = ("shares_bought", "shares_sold"), {"shares": 10}
        for kind, second, why in zip(types, (enter, leave), (None, reason), strict=True):
            if second is not None:
                row = {"user_id": user, "seq": len(self.rows), "type": kind, "reason": why}
                where = {"instrument_id": player, "at": KICK_OFF + int(1000 * second)}
                self.rows.append({**row, **where, **detail, "amount": 0, "balance": 0})

    def crowd(self, fans):
        """Each has a favourite player, a way to trade and a television with its own delay."""
        chance = self.chance
        for number in range(fans):
            fan, way = f"fan {number}", chance.choice(["long", "short", "shares"])
            delay, hold = chance.uniform(0, 60), chance.choice([61, chance.uniform(60, 400)])
            for goal in GOALS:
                at = goal + delay + chance.random()
                self.trade(fan, self.players[0], way, at, at + hold)
            favourite = chance.choice(self.players)
            for _ in range(int(chance.expovariate(1 / 3))):
                at = chance.uniform(0, SECONDS)
                self.trade(fan, favourite, way, at, at + hold)

    def pair(self, names, ways, players, rounds=10, reason="user"):
        """The second does everything a few seconds after the first."""
        for number in range(rounds):
            enter = 100 + 5_500 / rounds * number + self.chance.uniform(0, 200)
            leave, player = enter + self.chance.uniform(90, 300), self.chance.choice(players)
            self.trade(names[0], player, ways[0], enter, leave, reason)
            late = [at + self.chance.uniform(1, 4) for at in (enter, leave)]
            self.trade(names[1], player, ways[1], *late, reason)

    async def record_goals(self):
        await self.postgres.execute(
            """INSERT INTO match_events SELECT $1, seq, 0, $2, 'goal', 1, 3, 3, 0, at
            FROM unnest($3::bigint[]) WITH ORDINALITY AS goals (at, seq)""",
            self.match_id,
            self.players[0],
            [KICK_OFF + 1000 * goal for goal in GOALS],
        )

    async def write(self):
        rows, self.rows = as_json(self.rows), []
        await self.postgres.execute(
            """WITH written AS (
                INSERT INTO ledger
                SELECT * FROM json_populate_recordset(
                    json_populate_record(NULL::ledger, '{"batch": 0}'), $1)
                RETURNING user_id)
            INSERT INTO users (id, subject, name, created_at)
            SELECT DISTINCT user_id, user_id, user_id, 0 FROM written""",
            rows,
        )

    async def report(self, since=0, until=2 * SECONDS, match_id=None):
        if self.rows:
            await self.write()
        window = (KICK_OFF + 1000 * since, KICK_OFF + 1000 * until)
        return await find_linked(self.postgres, *window, match_id)

    async def found(self, **window):
        pairs = (await self.report(**window)).pairs
        return sorted(
            (pair.pattern, *(names if pair.pattern == "share_curve" else sorted(names)))
            for pair in pairs
            for names in [[account.name for account in pair.accounts]]
        )


@pytest.fixture
async def day(game):
    players = [await game.player() for _ in range(10)]
    match_id = await game.match(*players)
    await game.committed()
    return Day(game.postgres, players, match_id)


@pytest.mark.parametrize("fans", [0, 12, 150, 1_000])
async def test_planted_pairs_are_found_and_nobody_of_the_crowd(day, fans):
    await day.record_goals()
    day.crowd(fans)
    day.pair(("heads", "tails"), ("long", "short"), day.players[1:])
    day.pair(("winner", "feeder"), ("shares", "shares"), day.players[3:4], rounds=15)
    day.pair(("tipster", "follower"), ("long", "long"), day.players[1:])
    assert await day.found() == [
        ("opposite_trades", "heads", "tails"),
        ("share_curve", "winner", "feeder"),
    ]


@pytest.mark.parametrize("excuse", ["goals", "crowd"])
async def test_two_who_keep_disagreeing_are_excused_by_goals_or_by_a_rush_then(day, excuse):
    for goal in GOALS:
        day.trade("hope", day.players[0], "long", goal + 30, goal + 91)
        day.trade("doubt", day.players[0], "short", goal + 31, goal + 92)
    assert await day.found() == [("opposite_trades", "doubt", "hope")]
    if excuse == "goals":
        await day.record_goals()
    else:
        day.crowd(100)
    assert await day.found() == []


async def test_selling_shares_the_moment_that_the_other_has_bought_is_found(day):
    for start in range(0, SECONDS, 600):
        day.trade("winner", day.players[0], "shares", start, start + 202)
        day.trade("feeder", day.players[0], "shares", start + 200, start + 400)
    assert await day.found() == [("opposite_trades", "feeder", "winner")]


async def test_two_busy_strangers_meet_often_and_are_not_reported(day):
    for user, way in (("bull", "long"), ("bear", "short"), ("one", "shares"), ("two", "shares")):
        for _ in range(30):
            at = day.chance.uniform(0, 1_200)
            day.trade(user, day.players[0], way, at, at + 61)
    assert await day.found() == []


async def test_only_chosen_trades_within_the_window_count(day):
    day.pair(("heads", "tails"), ("long", "short"), day.players)
    day.pair(("stopped", "out"), ("long", "short"), day.players, rounds=4, reason="stop_loss")
    (pair,) = (await day.report()).pairs
    assert ({account.name for account in pair.accounts}, pair.times) == ({"heads", "tails"}, 20)
    assert await day.found(since=5_000) == await day.found(until=1_000) == []
    assert await day.found(match_id="another") == []


async def test_of_too_many_trades_the_latest_are_searched_and_the_rest_can_be(day, monkeypatch):
    monkeypatch.setattr(search, "MAX_TRADES", 100)
    day.pair(("heads", "tails"), ("long", "short"), day.players)
    for number in range(100):
        day.trade(f"fan {number}", day.players[0], "long", SECONDS + number)
    latest = await day.report()
    assert (latest.shortened, latest.traders, latest.pairs) == (True, 100, [])
    rest = await find_linked(day.postgres, 0, latest.since)
    assert (rest.shortened, len(rest.pairs)) == (False, 1)


async def test_a_pair_is_found_beside_50_000_fans_who_trade_at_one_goal(day):
    await day.postgres.execute(
        """INSERT INTO ledger (user_id, seq, type, amount, balance, at, instrument_id, direction)
        SELECT 'fan ' || n, 1, 'position_opened', 0, 0, $1::bigint + n / 10, $2,
               (ARRAY['long', 'short'])[n % 2 + 1]
        FROM generate_series(1, 50000) n""",
        KICK_OFF + 1000 * GOALS[0],
        day.players[0],
    )
    day.pair(("heads", "tails"), ("long", "short"), day.players)
    assert await day.found() == [("opposite_trades", "heads", "tails")]


@pytest.mark.parametrize(
    ("awaited", "kick_off_at", "settled_at", "window"),
    [
        (False, None, None, (9_000_000, 9_000_000)),
        (False, 5_000_000, None, (5_000_000, 9_000_000)),
        (False, 5_000_000, 7_000_000, (5_000_000, 7_000_000)),
        (True, 5_000_000, 7_000_000, (1_000_000, 7_000_000)),
    ],
)
async def test_only_a_match_s_own_stretch_of_the_ledger_is_searched(
    day, awaited, kick_off_at, settled_at, window
):
    await day.postgres.execute(
        "UPDATE matches SET created_at = 1000000, awaited = $1, kick_off_at = $2, settled_at = $3",
        *(awaited, kick_off_at, settled_at),
    )
    assert await match_window(day.postgres, day.match_id, 9_000_000) == window
