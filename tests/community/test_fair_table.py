"""No gift, second account or inside knowledge lifts anyone on a table."""

import pytest
import trio

from ftl_actors.auth import admin_log
from ftl_actors.community import group_members, groups, leaderboards, recap
from ftl_actors.community.linked.search import find_linked
from ftl_actors.community.rankings import Scope
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.instrument.prices import wait_swept
from ftl_actors.lua import league
from ftl_actors.lua.leaderboards import Window
from ftl_actors.membership import deletion, profiles, rejoining
from ftl_actors.records import LateNews
from ftl_actors.refusals import Refusal
from ftl_actors.trading import restart
from tests.community.test_leaderboards import boards_of
from tests.community.test_seasons import make, next_season
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_community=True)


async def scores(game, **scope):
    board = await leaderboards.read(game.stores, Scope(**scope), Window())
    return {row.name: round(row.score, 2) for row in board.entries}


async def season_score(game, name):
    """It must be the same in Redis and in Postgres."""
    await game.committed()
    [score] = {(await scores(game, bots=bots))[name] for bots in (True, False)}
    return score


async def stake_half(game, fans, price):
    """Each fan puts half of their balance on one player, who then moves from 100 to `price`."""
    player = await game.player(100)
    lots = [round((await fan.portfolio())["balance"] / 100, 2) for fan in fans]
    opened = [await fan.open(player, lots=each) for fan, each in zip(fans, lots, strict=True)]
    await game.price(player, price)
    for fan, position in zip(fans, opened, strict=True):
        await fan.close(position)


async def earn_bonus(game, host):
    await game.set(referral_bonus=5_000)
    newcomer = await game.fan(code=(await host.invite()).code)
    await newcomer.open(await game.player())
    await until(host.bonuses)


async def delete(game, fan):
    async with game.postgres.transaction() as tx:
        await deletion.erase(tx, fan.id)
    await deletion.retire_wallet(game.stores, game.commits, fan.id)


@pytest.mark.parametrize(("first", "score"), [(100, 50), (90, -25), (110, 125)])
async def test_a_bonus_neither_helps_nor_hurts_the_same_bets(game, first, score):
    fans = host, _ = await game.fan("Host"), await game.fan("Twin")
    await stake_half(game, fans, first)
    await earn_bonus(game, host)
    assert await season_score(game, "Host") == await season_score(game, "Twin")
    await game.lose_redis()
    await stake_half(game, fans, 110)
    assert [await season_score(game, name) for name in ("Host", "Twin")] == [score, score]
    await next_season(game)
    assert (await scores(game, season_id=1))["Host"] == score
    await stake_half(game, fans, 110)
    assert await season_score(game, "Host") == 50


async def test_a_bonus_does_not_water_down_a_loss_that_is_still_open(game):
    host, player = await game.fan("Host"), await game.player(100)
    opened = await host.open(player, lots=100)
    await game.price(player, 90)
    await earn_bonus(game, host)
    await host.close(opened)
    assert await season_score(game, "Host") == -50
    await stake_half(game, [host], 110)
    assert await season_score(game, "Host") == -25


async def test_a_bonus_gives_no_more_in_a_week_or_a_match(game):
    host, twin, player = await game.fan("Host"), await game.fan("Twin"), await game.player(100)
    await earn_bonus(game, host)
    match_id = await game.match(player, live=True)
    opened = await host.open(player, lots=150), await twin.open(player, lots=100)
    await game.price(player, 110)
    for fan, position in zip((host, twin), opened, strict=True):
        await fan.close(position)
    await earn_bonus(game, twin)
    for scope in ({"period": "week"}, {"match_id": match_id}):
        found = await scores(game, **scope)
        assert (found["Host"], found["Twin"]) == (50, 50)


@pytest.mark.parametrize(("price", "score"), [(80, -100), (70, -150)])
async def test_going_bust_is_no_second_chance_at_the_season(game, price, score):
    fan, player = await game.fan("Ada"), await game.player(100)
    await fan.open(player, lots=100)
    await game.price(player, price)
    await restart.restart(game.stores, game.replica, fan.id, "again")
    await stake_half(game, [fan], 300)
    assert (await fan.portfolio())["balance"] == 27_500
    assert await season_score(game, "Ada") == score


async def test_a_fan_who_was_bust_by_a_goal_that_is_struck_off_counts_again(game):
    fan, player = await game.fan("Ada"), await game.player(100)
    match_id = await game.match(player, live=True)
    await fan.open(player, "short", lots=100)
    await trio.sleep(0.002)
    scored_at = (await league.ping(game.redis)).now

    async def tell(form, count):
        news = LateNews(scored_at, "goal", count, minute=7)
        told = await game.form(player, match_id, form, "event", news)
        await wait_swept(game.redis, told.value)
        await game.committed()

    await tell(1.2, 1)
    await restart.restart(game.stores, game.replica, fan.id, "again")
    await tell(1, -1)
    assert await season_score(game, "Ada") == 0
    await stake_half(game, [fan], 110)
    assert await season_score(game, "Ada") == 50


@pytest.mark.parametrize(("profit", "balance", "score"), [(-7_600, 2_400, -76), (900, 10_000, 0)])
async def test_joining_again_keeps_a_loss_and_no_gain(game, profit, balance, score):
    host = await game.fan("Host")
    code = (await host.invite()).code
    fan = await game.fan("Ada", code=code)
    await make(game, fan, profit)
    await until(host.bonuses)
    for _ in range(2):
        await delete(game, fan)
        fan = await game.fan("Ada", code=code)
        assert (await fan.portfolio())["balance"] == balance
        assert await season_score(game, "Ada") == score
    assert await game.postgres.fetchval("SELECT count(*) FROM referrals") == 1
    await make(game, fan, 100)
    assert await season_score(game, "Ada") == score + 1


async def test_a_deleted_accounts_open_trades_count_as_lost_until_the_season_ends(game):
    await until(lambda: game.postgres.fetchval("SELECT true FROM baselines WHERE name = 'week'"))
    fan, player = await game.fan("Ada"), await game.player(100, k=0)
    await fan.open(player, lots=20)
    await fan.trade(player, "BUY", 5)
    await game.price(player, 70)
    await delete(game, fan)
    fan = await game.fan("Ada")
    assert await season_score(game, "Ada") == -35
    assert await scores(game, period="week") == {}

    await delete(game, fan)
    await next_season(game)
    assert (await (await game.fan("Ada")).portfolio())["balance"] == 10_000
    await rejoining.forget_past_seasons(game.postgres)
    assert await game.postgres.fetchval("SELECT count(*) FROM departures") == 0


async def test_equal_results_share_a_place_on_every_board_and_page(game):
    fans, player = await game.fans(7, "kollam"), await game.player(100)
    match_id = await game.match(player, live=True)
    sizes = (3, 2, 2, 2, 2, 2, 1)
    opened = [await fan.open(player, lots=lots) for fan, lots in zip(fans, sizes, strict=True)]
    await game.price(player, 101)

    async def check(scope, ranks):
        for after in range(7):
            page = await leaderboards.read(
                game.stores, scope, Window(limit=2, after=after, user_id=fans[0].id)
            )
            assert [row.rank for row in page.entries] == ranks[after : after + 2]
            assert (page.after, page.next) == (after, after + 2 if after < 5 else None)
        for fan, rank in zip(fans, ranks, strict=True):
            window = Window(limit=1, user_id=fan.id, around=True)
            page = await leaderboards.read(game.stores, scope, window)
            assert (page.me.rank, page.entries) == (rank, [page.me])

    for bots in (True, False):
        await check(Scope(board="pnl", bots=bots), [1, 2, 2, 2, 2, 2, 7])
    for fan, position in zip(fans, opened, strict=True):
        await fan.close(position)
    for fan in fans[4:6]:
        await fan.close(await fan.open(player))
    ranks = [1, 2, 2, 2, 5, 5, 7]
    for read in await boards_of(game, fans, match_id):
        await check(read.args[1], ranks)
    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    await next_season(game)
    await check(Scope(season_id=1), ranks)


async def test_an_admin_is_not_ranked_in_a_match_that_they_ran(game):
    fans = [await game.fan(name) for name in ("Scorer", "Planner", "Fan")]
    player = await game.player(100)
    match_id = await game.match(player, live=True)
    group = await groups.create(game.postgres, fans[0].id, "All of us")
    for fan in fans:
        await groups.join(game.postgres, fan.id, group.code)
        await fan.open(player)
    for fan, action in zip(fans, ("add_match_event", "create_match", "change_match"), strict=True):
        line = await admin_log.begin(game.postgres, fan.id, action, match_id, {"round": "Final"})
        await admin_log.mark_done(game.postgres, line)
    assert set(await scores(game, match_id=match_id)) == {"Planner", "Fan"}
    [friends] = (await recap.read_many(game.stores, match_id, [fans[2].id]))[fans[2].id].groups
    assert {place.name for place in friends.places} == {"Planner", "Fan"}


@pytest.mark.parametrize(("price", "scorer", "fan"), [(110, 1, 50), (90, -49, -50)])
async def test_only_a_loss_in_a_match_that_they_ran_counts_for_an_admin(game, price, scorer, fan):
    await until(lambda: game.postgres.fetchval("SELECT true FROM baselines WHERE name = 'week'"))
    fans, player = [await game.fan(name) for name in ("Scorer", "Fan")], await game.player(100)
    await make(game, fans[0], 100)
    match_id = await game.match(player, live=True)
    line = await admin_log.begin(game.postgres, fans[0].id, "start_match", match_id, {})
    await admin_log.mark_done(game.postgres, line)
    for each in fans:
        await each.open(player, lots=100)
    await game.price(player, price)
    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    await game.lose_redis()
    expected = {"Scorer": scorer, "Fan": fan}

    async def redis_agrees():
        return await scores(game) == expected

    await until(redis_agrees)
    assert await scores(game, bots=False) == await scores(game, period="week") == expected
    await next_season(game)
    assert await scores(game, season_id=1) == expected
    expected = {"Scorer": 0, "Fan": 0}
    await until(redis_agrees)


async def test_whoever_sets_a_price_gains_no_place_by_it(game):
    fans, player = [await game.fan(name) for name in ("Admin", "Fan")], await game.player(100)
    await make(game, fans[0], 100)
    held = [await each.open(player, lots=10) for each in fans]
    line = await admin_log.begin(game.postgres, fans[0].id, "set_price", player, {})
    await admin_log.mark_done(game.postgres, line)
    await game.price(player, 110)
    for each, position in zip(fans, held, strict=True):
        await each.close(position)
    assert await scores(game, bots=False) == {"Admin": 1, "Fan": 5}

    for ranked in ({"Fan"}, {"Admin", "Fan"}):
        await game.price(player, 100)
        match_id = await game.match(player, live=True)
        for each in fans:
            await each.open(player, lots=10)
        await game.price(player, 110)
        await blow_whistle(game.redis, match_id)
        await game.settled(match_id)
        assert set(await scores(game, match_id=match_id)) == ranked
    assert await scores(game, bots=False) == {"Admin": 6, "Fan": 15}


async def test_what_a_bonus_made_is_on_no_table_of_a_group(game):
    host, twin, player = await game.fan("Host"), await game.fan("Twin"), await game.player(100)
    await earn_bonus(game, host)
    group = await groups.create(game.postgres, host.id, "Both")
    await groups.join(game.postgres, twin.id, group.code)
    match_id = await game.match(player, live=True)
    opened = await host.open(player, lots=15), await twin.open(player, lots=10)
    await game.price(player, 110)
    unrealized = await scores(game, board="pnl")
    assert (unrealized["Host"], unrealized["Twin"]) == (500, 500)
    for fan, position in zip((host, twin), opened, strict=True):
        await fan.close(position)
    told = (await recap.read_many(game.stores, match_id, [host.id]))[host.id]
    assert told.result == 750
    assert [(place.rank, place.result) for place in told.groups[0].places] == [(1, 500)] * 2
    assert (await group_members.profile(game.postgres, twin.id, group.id, host.id)).roi == 5


async def test_a_referral_brings_no_level_until_a_bet_is_held_through_play(game):
    host, player = await game.fan("Host"), await game.player(100)
    await earn_bonus(game, host)
    assert await host.xp() == 0
    await game.match(player, live=True)
    opened = await host.open(player)
    await game.price(player, 95)
    await host.close(opened)
    assert await host.xp() == 25 + 10 + 100 + 100


async def test_a_newcomer_is_ranked_and_trades_only_once_let_in(game):
    await game.set(approve_joiners=True)
    fan, player = await game.fan("Ada"), await game.player()
    await game.lose_redis()
    with pytest.raises(Refusal, match="let you in"):
        await fan.open(player)
    assert [await scores(game, bots=bots) for bots in (True, False)] == [{}, {}]
    await profiles.approve(game.stores, game.commits, fan.id)
    await fan.open(player)
    assert await season_score(game, "Ada") == 0


async def test_large_opposite_bets_are_linked_the_first_time(game):
    player = await game.player(100)
    heads, tails, small, early = [await game.fan(name) for name in "HTSE"]
    await early.close(await early.open(player, "short", lots=150))
    await heads.open(player, lots=150)
    await small.open(player, "short", lots=10)

    async def linked():
        await game.committed()
        pairs = (await find_linked(game.postgres, 0, 2**50)).pairs
        return [(it.pattern, it.times, *(one.name for one in it.accounts)) for it in pairs]

    assert await linked() == []
    for _ in range(5):
        await tails.open(player, "short", lots=30)
    assert await linked() == [("opposite_bets", 1, "H", "T")]
