import pytest

from ftl_actors.auth import admin_log, users
from ftl_actors.community import leaderboards, seasons
from ftl_actors.community.rankings import Scope
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua.leaderboards import Window
from ftl_actors.membership import adjustments, deletion
from ftl_actors.membership.adjustments import Adjustment
from ftl_actors.refusals import Refusal
from tests.support.clients import request_id
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_community=True)


async def adjust(fan, amount, reason="A goal was entered late", request=None, match_id=None):
    asked = Adjustment(request or request_id(), amount, reason, match_id)
    return await adjustments.adjust(fan.game.stores, fan.game.commits, "boss", fan.id, asked)


async def refusal_of(attempt):
    with pytest.raises(Refusal) as refused:
        await attempt
    return refused.value.code


async def score(fan, **scope):
    board = await leaderboards.read(fan.game.stores, Scope(**scope), Window(user_id=fan.id))
    return board.me.score


async def test_an_adjustment_is_paid_once_and_counts_until_the_season_ends(game):
    fan, idle, player = await game.fan(), await game.fan(), await game.player(100)
    match_id = await game.match(player, live=True)
    await fan.open(player, lots=10)
    await game.price(player, 84)
    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    # The words of an exit's reason, which must not make it pass for one.
    asked = {"reason": "auto_exit_ft", "request": "once", "match_id": match_id}
    first = await adjust(fan, 800, **asked)
    await game.lose_redis()
    again = await adjust(fan, 800, **asked)
    assert (first.balance, first.durable, again.balance, again.replayed) == (10_000, True) * 2
    assert await refusal_of(adjust(idle, 800, request="once")) == "idempotency_conflict"
    assert await refusal_of(adjust(idle, 800, match_id=match_id)) == "conflict"
    await adjust(idle, -250.5)
    await game.derived()
    assert [await score(fan), await score(fan, match_id=match_id)] == [0, 0]
    assert await score(idle) == pytest.approx(-2.505, abs=0.006)
    [told] = await idle.notifications("adjustment")
    assert told["message"].endswith("250.50 from your wallet. The reason: A goal was entered late")
    assert await game.audit() == []

    await seasons.begin_next(game.stores, game.replica, "Next")
    await game.derived()
    assert ((await idle.portfolio())["balance"], await score(idle)) == (10_000, 0)
    assert await score(idle, season_id=1) == pytest.approx(-2.505, abs=0.006)
    async with game.postgres.transaction() as tx:
        await deletion.erase(tx, idle.id)
    assert "late" not in str(await idle.ledger())
    assert await game.audit() == []


async def test_taking_money_checks_the_margin_and_never_makes_a_debt(game):
    fan, player = await game.fan(), await game.player(100)
    await fan.open(player, lots=100)
    assert await refusal_of(adjust(fan, -10_000.01)) == "insufficient_balance"
    for amount in (0, 0.004, 1.234):
        assert await refusal_of(adjust(fan, amount)) == "invalid_request"
    await adjust(fan, -9_900)
    await until(fan.closed)
    assert [each["closedBy"] for each in await fan.closed()] == ["washout"]
    assert await game.audit() == []


async def test_nobody_adds_to_the_wallet_of_one_who_has_been_an_admin_this_season(game):
    boss, postgres = await game.fan(), game.postgres
    await users.set_role(postgres, boss.id, "admin")
    assert await refusal_of(adjust(boss, 1)) == "forbidden"
    assert (await adjust(boss, -1)).balance == 9_999
    await users.set_role(postgres, boss.id, "user")
    await admin_log.record_command(postgres, "set_role", boss.id, {"oldRole": "admin"})
    assert await refusal_of(adjust(boss, 1)) == "forbidden"
