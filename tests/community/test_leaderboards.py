import time
from functools import partial

import pytest

from ftl_actors.community import (
    groups,
    leaderboard_history,
    leaderboards,
    rankings,
)
from ftl_actors.community.rankings import Scope
from ftl_actors.lua import accounts
from ftl_actors.lua.leaderboards import Window
from ftl_actors.membership import sign_up
from ftl_actors.refusals import Refusal
from tests.support.fan import outcomes
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_community=True)


async def boards_of(game, fans, match_id):
    """Every kind of ROI board, each with exactly these fans on it."""
    group = await groups.create(game.postgres, fans[0].id, "All of us")
    for fan in fans:
        await groups.join(game.postgres, fan.id, group.code)
    return [
        partial(leaderboards.read, game.stores, Scope()),
        partial(leaderboards.read, game.stores, Scope(district_id="kollam")),
        partial(leaderboards.read, game.stores, Scope(group_id=group.id)),
        partial(leaderboards.read, game.stores, Scope(match_id=match_id)),
    ]


async def winners(game, count):
    """Fans who have won in one match, the best first, and that match."""
    fans, player = await game.fans(count, "kollam"), await game.player(100)
    match_id = await game.match(player, live=True)
    opened = [await fan.open(player, lots=count - place) for place, fan in enumerate(fans)]
    await game.price(player, 101)
    for fan, position in zip(fans, opened, strict=True):
        await fan.close(position)
    return fans, match_id


async def test_ties_go_to_the_higher_share_of_wins_and_then_to_less_invested(game):
    fans = best, sure, thrifty, lavish = await game.fans(4, "kollam")
    riser, idler = await game.player(100), await game.player(100)
    match_id = await game.match(riser, idler, live=True)
    opened = [await fan.open(riser, lots=2) for fan in fans]
    await game.price(riser, 110)
    await sure.close(opened[1], lotSize=1)
    for fan, position in zip(fans[1:], opened[1:], strict=True):
        await fan.close(position)
    for fan, lots in ((best, 9), (best, 9), (thrifty, 1), (lavish, 2)):
        await fan.close(await fan.open(idler, lots=lots))
    await game.price(riser, 111)
    await best.close(opened[0])

    for read in await boards_of(game, fans, match_id):
        board = await read(Window(user_id=best.id))
        assert [entry.user_id for entry in board.entries] == [fan.id for fan in fans]
        assert [entry.score for entry in board.entries] == [1.1, 1, 1, 1]


async def test_every_board_pages_centres_on_me_and_leaves_out_the_suspended(game):
    fans, match_id = await winners(game, 10)
    readers = await boards_of(game, fans, match_id)
    suspended = fans.pop(1)
    await accounts.update(game.redis, suspended.id, suspended=True)
    await game.committed()

    for read in readers:
        for me, options, ranks, cursor in [
            (9, {}, [1, 2, 3], 3),
            (9, {"after": 3}, [4, 5, 6], 6),
            (1, {"after": 7}, [8, 9], None),
            (1, {"after": 9}, [], None),
            (1, {"around": True}, [1, 2, 3], 3),
            (5, {"around": True}, [4, 5, 6], 6),
            (9, {"around": True}, [7, 8, 9], None),
        ]:
            board = await read(Window(limit=3, user_id=fans[me - 1].id, **options))
            shown = [(entry.rank, entry.user_id) for entry in board.entries]
            assert shown == [(rank, fans[rank - 1].id) for rank in ranks]
            assert (board.me.rank, board.total, board.next) == (me, 9, cursor)
        board = await read(Window(limit=3, user_id=suspended.id, around=True))
        assert (board.me, board.entries[0].rank) == (None, 1)


async def test_a_crowd_is_read_at_once_and_shares_its_pages(game):
    fans, match_id = await winners(game, 5)
    ids = [fan.id for fan in fans]

    for read in await boards_of(game, fans, match_id):
        scope = read.args[1]
        for around, firsts in ((False, [2] * 5), (True, [1, 1, 2, 3, 3])):
            window = Window(limit=3, after=1, around=around)
            found = await leaderboards.read_many(game.stores, scope, window, [*ids, "stranger"])
            pages = [found[each] for each in ids]
            assert [(page.me.rank, page.me.user_id) for page in pages] == list(enumerate(ids, 1))
            shown = [[entry.user_id for entry in page.entries] for page in pages]
            assert shown == [ids[first - 1 : first + 2] for first in firsts]
            assert len({id(page.entries) for page in pages}) == len(set(firsts))
            if scope.group_id:
                assert found["stranger"].code == "not_found"
            else:
                assert (found["stranger"].me, found["stranger"].entries[0].rank) == (None, 2)
    with pytest.raises(Refusal, match="no such match"):
        await leaderboards.read_many(game.stores, Scope(match_id="none"), Window(), ids)


async def test_only_a_large_match_board_is_reused_and_not_for_long(game, monkeypatch):
    monkeypatch.setattr(rankings, "ALWAYS_FRESH_USERS", 1)
    monkeypatch.setattr(rankings, "REUSE_SECONDS", 3_600)
    player = await game.player()
    match_id = await game.match(player, live=True)
    totals = []
    for fan in await game.fans(3):
        await fan.open(player)
        totals.append(
            (await leaderboards.read(game.stores, Scope(match_id=match_id), Window())).total
        )
    assert totals == [1, 2, 2]
    monkeypatch.setattr(rankings, "REUSE_SECONDS", 0)
    monkeypatch.setattr(rankings, "MOST_REUSE_SECONDS", 0)
    assert (await leaderboards.read(game.stores, Scope(match_id=match_id), Window())).total == 3


async def test_bots_are_marked(game):
    await game.fan("Meera")
    await sign_up.sign_up_bots(game.stores, game.config, ["Tin Striker"])
    board = await leaderboards.read(game.stores, Scope(board="pnl"), Window())
    assert {one.name: one.bot for one in board.entries} == {"Meera": False, "Tin Striker": True}


async def test_pnl_follows_prices_in_both_markets_with_no_order_made(game):
    fans = long, short, owner = await game.fans(3, "kollam")
    player = await game.player(100, k=0)
    await long.open(player)
    await short.open(player, "short", lots=2)
    await owner.trade(player, "BUY", 3)

    async def shows(*scores):
        wanted = sorted(zip(scores, [fan.id for fan in fans], strict=True), reverse=True)
        overall = await leaderboards.read(game.stores, Scope(board="pnl"), Window())
        district = await leaderboards.read(
            game.stores, Scope(board="pnl", district_id="kollam"), Window()
        )
        return overall == district and [(e.score, e.user_id) for e in overall.entries] == wanted

    await game.price(player, 110)
    await until(partial(shows, 50, -100, 30))
    await game.price(player, 99.5)
    await until(partial(shows, -2.5, 5, -1.5))


async def test_a_crowd_too_large_for_one_script_is_ranked_before_it_is_read(game):
    fans, player = await game.fans(200), await game.player(100)
    await outcomes([partial(fan.open, player, lots=1 + n / 100) for n, fan in enumerate(fans)])
    await game.price(player, 110)

    async def scores(kind):
        # As if the last round had been long ago.
        await game.redis.command("DEL", game.redis.key("leaderboard:round"))
        board = await leaderboards.read(game.stores, Scope(board=kind), Window(limit=200))
        return [row.score for row in board.entries]

    profits = [50 + n / 2 for n in reversed(range(200))]
    assert await scores("pnl") == profits
    await game.price(player, 90)
    assert await scores("pnl") == [-profit for profit in reversed(profits)]
    await game.price(player, 110)
    await game.full_time(player)
    assert await scores("roi") == pytest.approx([profit / 100 for profit in profits])


async def test_the_top_hundred_are_recorded_once_in_each_five_minutes(game):
    await sign_up.development_crowd(game.stores, game.config, 101)
    leader, player = await game.fan(), await game.player(100)
    opened = await leader.open(player)
    start = (int(time.time() * 1000) // 300_000 + 10) * 300_000
    await leaderboard_history.take(game.stores, start)
    await game.price(player, 120)
    await leader.close(opened)
    await leaderboard_history.take(game.stores, start + 299_999)
    await leaderboard_history.take(game.stores, start + 300_000)

    before = await leaderboard_history.read(game.postgres, "roi", start + 299_999)
    after = await leaderboard_history.read(game.postgres, "roi")
    assert (before.at, before.entries[0].score, len(before.entries)) == (start, 0, 100)
    assert (after.entries[0].user_id, after.entries[0].score) == (leader.id, 1)
    await leaderboard_history.take(game.stores, start + 91 * 86_400_000)
    with pytest.raises(Refusal, match="No snapshot"):
        await leaderboard_history.read(game.postgres, "pnl", start)


async def test_the_worker_takes_snapshots_by_itself(game):
    await game.fan()
    await game.lose_redis()
    await until(partial(game.postgres.fetchval, "SELECT count(*) > 1 FROM leaderboard_snapshots"))
