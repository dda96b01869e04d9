"""A hundred fans trade a match, and every board is checked against Postgres's own rows."""

import random
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from math import floor

import pytest
import trio
from msgspec.structs import replace

from ftl_actors.community import groups, leaderboards
from ftl_actors.community.rankings import Scope
from ftl_actors.feed.simulated import simulate
from ftl_actors.lua import matches
from ftl_actors.lua.leaderboards import Window
from ftl_actors.match import manual, recorded
from ftl_actors.match.progress import Clock, progress_of, with_progress
from ftl_actors.refusals import Refusal
from tests.support.game import WITH_NOISE
from tests.support.waiting import expecting, until

DISTRICTS = ("kollam", "kannur", "wayanad")
TURNED_DOWN = {
    "already_closed",
    "frozen",
    "insufficient_balance",
    "insufficient_free_margin",
    "insufficient_shares",
    "invalid_stops",
}


class Trader:
    def __init__(self, fan, seed):
        self.fan = fan
        self._random = random.Random(seed)
        self._positions, self._shares = [], []

    async def act(self, players):
        try:
            await self._act(self._random.choice(players), self._random.random())
        except Refusal as refusal:
            assert refusal.code in TURNED_DOWN

    async def _act(self, player, roll):
        if roll < 0.15 and self._positions:
            await self.fan.close(self._positions.pop(0))
        elif roll < 0.25 and self._positions:
            await self.fan.close(self._positions[-1], lotSize=0.01)
        elif roll < 0.35 and self._shares:
            await self.fan.trade(self._shares.pop(), "SELL", self._random.choice([2, 5]))
        elif roll < 0.5:
            await self.fan.trade(player, "BUY", 5)
            self._shares.append(player)
        else:
            stops = {"trailingStop": 1} if roll > 0.8 else {}
            direction = self._random.choice(["long", "short"])
            lots = self._random.choice([1, 2.5, 20, 170])
            self._positions.append(await self.fan.open(player, direction, lots, **stops))


@dataclass
class Record:
    realized: int = 0
    invested: int = 0
    exits: int = 0
    wins: int = 0

    def standing(self):
        return self.realized / 10_000, Fraction(self.wins, self.exits or 1), -self.invested


async def roi_records(postgres, match_id):
    """From the ledger alone, working out for itself which positions ended in profit."""
    overall, in_match, so_far = defaultdict(Record), defaultdict(Record), defaultdict(int)
    for entry in await postgres.fetch("SELECT * FROM ledger ORDER BY user_id, seq"):
        user, size = entry["user_id"], entry["lots"] or entry["shares"]
        held = (user, entry["ref"] if entry["lots"] else entry["instrument_id"])
        is_entry = entry["type"] in ("position_opened", "shares_bought")
        is_exit = entry["type"] in ("position_closed", "shares_sold")
        records = [overall[user]]
        if entry["match_id"] == match_id and (is_entry or is_exit):
            records.append(in_match[user])
        if is_entry:
            so_far[held, "size"] += size
            overall[user].invested += entry["stake"]
        if is_exit:
            so_far[held, "size"] -= size
            so_far[held, "profit"] += entry["profit"]
            has_ended = so_far[held, "size"] == 0
            has_won = has_ended and so_far.pop((held, "profit")) > 0
            for record in records:
                record.realized += entry["profit"]
                record.exits += has_ended
                record.wins += has_won
            if entry["match_id"] == match_id:
                in_match[user].invested += entry["stake"]
    return [{user: one.standing() for user, one in each.items()} for each in (overall, in_match)]


async def unrealised(postgres):
    """From the open rows, in exact fractions of a cent."""
    players = {row["id"]: row for row in await postgres.fetch("SELECT * FROM instruments")}
    positions = await postgres.fetch("SELECT * FROM every_position WHERE closed_at IS NULL")
    cents = {row["user_id"]: 0 for row in await postgres.fetch("SELECT user_id FROM wallets")}
    own_lots, signs = defaultdict(int), {"long": 1, "short": -1}
    for one in positions:
        own_lots[one["user_id"], one["instrument_id"]] += signs[one["direction"]] * one["lots"]
    for one in positions:
        player, sign = players[one["instrument_id"]], signs[one["direction"]]
        crowds = player["net_lots"], player["net_lots"] - own_lots[one["user_id"], player["id"]]
        prices = [player["live_base"] + Fraction(player["k_mod"] * lots, 10**10) for lots in crowds]
        gain = min(floor(sign * (price - one["open_price"])) for price in prices)
        cents[one["user_id"]] += floor(Fraction(gain * one["lots"] * 5, 10_000))
    for one in await postgres.fetch("SELECT * FROM positions WHERE shares > 0"):
        player = players[one["instrument_id"]]
        steps = range(player["net_shares"] - one["shares"], player["net_shares"])
        worth = sum(Fraction(player["live_base"] * 100 + player["k"] * n, 10_000) for n in steps)
        cents[one["user_id"]] += floor(worth) - one["cost"]
    return {user: (amount / 100,) for user, amount in cents.items()}


def ranked(standings, among):
    order = sorted(standings.keys() & among, key=lambda user: (standings[user], user), reverse=True)
    results = [standings[user] for user in order]
    return [(results.index(standings[user]) + 1, user, standings[user][0]) for user in order]


async def shown(read, user_id):
    entries, after = [], 0
    while after is not None:
        page = await read(Window(limit=70, after=after, user_id=user_id))
        entries += [(entry.rank, entry.user_id, entry.score) for entry in page.entries]
        assert page.next is None or page.next > after, "the pages do not advance"
        after = page.next
    return entries


async def wrong_leaderboards(game, match_id, group_id, members):
    roi, match_roi = await roi_records(game.postgres, match_id)
    expected = {
        "match": (
            partial(leaderboards.read, game.stores, Scope(match_id=match_id)),
            ranked(match_roi, roi.keys()),
        )
    }
    homes = await game.postgres.fetch("SELECT user_id, district_id FROM wallets")
    for board, standings in (("roi", roi), ("pnl", await unrealised(game.postgres))):
        assert len(standings) == 100
        assert len({standing[0] for standing in standings.values()}) > 20
        scopes = {
            Scope(board=board): standings.keys(),
            Scope(board=board, group_id=group_id): set(members),
        }
        for district in DISTRICTS:
            locals_ = {user for user, home in homes if home == district}
            scopes[Scope(board=board, district_id=district)] = locals_
        for scope, among in scopes.items():
            expected[scope] = (
                partial(leaderboards.read, game.stores, scope),
                ranked(standings, among),
            )
    return [
        name for name, (read, wanted) in expected.items() if await shown(read, members[0]) != wanted
    ]


async def wind_clock(game, match_id, minutes):
    """The test sets the pace, so that a slow machine cannot miss half time."""
    while (match := await matches.read(game.redis, match_id)).state == "live":
        progress = progress_of(match)
        if progress.priced.played >= minutes:
            return
        if progress.clock.played() < minutes:
            wound = replace(progress, clock=Clock(banked_minutes=minutes).started())
            with suppress(Refusal):
                await matches.save(game.redis, with_progress(match, wound))
        await trio.sleep(0.02)


@pytest.mark.game(with_matches=True, with_community=True, rules=WITH_NOISE)
async def test_every_leaderboard_equals_one_recomputed_from_postgres(game):
    await game.set(feed_stale_seconds=3_600)
    fans = [fan for home in (*DISTRICTS, None) for fan in await game.fans(25, home)]
    traders = [Trader(fan, seed) for seed, fan in enumerate(fans)]
    members = [fan.id for fan in fans[::10]]
    group = await groups.create(game.postgres, members[0], "Every tenth")
    for member in members:
        await groups.join(game.postgres, member, group.code)
    # Positions in these outlast the match, so there is still a PnL to rank after it.
    outsiders = [await game.player(price, k_mod=None, k=0.01) for price in (80, 120)]
    match = await recorded.schedule(game.stores, simulate(seed=7), "replay", speed=1)
    players = [*match.instrument_ids, *outsiders * 3]
    is_live = "SELECT state = 'live' FROM matches WHERE id = $1"
    await until(partial(game.postgres.fetchval, is_live, match.id))

    async def play(*minutes):
        for minute in minutes:
            with expecting(f"minute {minute} to be played"):
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(wind_clock, game, match.id, minute)
                    for trader in traders:
                        nursery.start_soon(trader.act, players)

    async def check_leaderboards():
        wrong = partial(wrong_leaderboards, game, match.id, group.id, members)
        with trio.move_on_after(60):
            while await wrong():
                await trio.sleep(0.2)
        assert await wrong() == []
        await game.lose_redis()
        assert await wrong() == []

    await play(5, 12, 20, 30, 40, 45)
    await manual.pause(game.stores, game.commits, match.id)
    await game.price(outsiders[0], 83)
    await check_leaderboards()

    await manual.start(game.stores, game.commits, game.config, match.id)
    await play(55, 62, 70, 80, 88, 200)
    await game.settled(match.id)
    await game.price(outsiders[1], 117)
    await check_leaderboards()

    closes = await game.postgres.fetch("SELECT DISTINCT reason FROM margin_events")
    assert {"stop_loss", "auto_exit_ft"} <= {row["reason"] for row in closes}
    traders = await game.postgres.fetch(
        "SELECT DISTINCT user_id FROM ledger WHERE match_id = $1 AND profit IS NOT NULL ORDER BY 1",
        match.id,
    )
    told = "SELECT user_id FROM notifications WHERE kind = 'full_time' ORDER BY 1"

    async def each_trader_is_told_once():
        return await game.postgres.fetch(told) == traders

    assert traders and await until(each_trader_is_told_once)
    assert await game.audit() == []
