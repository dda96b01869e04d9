import pytest
import trio

from ftl_actors.community import leaderboards, referrals
from ftl_actors.community.rankings import Scope
from ftl_actors.lua.leaderboards import Window
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_community=True)


async def states(host):
    return sorted(newcomer.state for newcomer in (await host.invite()).joined)


async def until_states(host, *wanted):
    async def reached():
        return await states(host) == sorted(wanted)

    await until(reached)


async def test_the_first_trade_pays_the_referrer_once_and_not_towards_roi(game):
    host, player = await game.fan(), await game.player()
    code = (await host.invite()).code
    newcomer = await game.fan("Anil", code=f" {code[:5]}-{code[5:].lower()} ")
    await newcomer.send(
        "place", instrumentId=player, direction="long", lotSize=1, type="limit", triggerPrice=50
    )
    assert await states(host) == ["joined"]
    await newcomer.trade(player, "BUY", 1)
    await until_states(host, "paid")
    await newcomer.open(player)

    assert await host.bonuses() == [500]
    assert (await host.portfolio())["balance"] == 10_500
    assert (await leaderboards.read(game.stores, Scope(), Window(user_id=host.id))).me.score == 0
    [told] = await host.notifications("referral")
    assert told["message"] == "Anil made a first trade, which earns you 500.00."
    invite = await host.invite()
    assert (invite.code, invite.bonuses_left, invite.joined[0].bonus) == (code, 9, 500)


async def test_a_code_counts_only_at_sign_up_and_never_for_its_owner(game):
    host, veteran = await game.fan("Host"), await game.fan("Veteran")
    code = (await host.invite()).code
    assert (await game.fan("Host", code=code)).id == host.id
    assert (await game.fan("Veteran", code=code)).id == veteran.id
    await referrals.join(game.postgres, host.id, code)
    await game.fan(code="no such code")
    assert await game.postgres.fetchval("SELECT count(*) FROM referrals") == 0


@pytest.mark.parametrize(
    ("settings", "bonuses"),
    [({"max_referrals": 2, "referral_bonus": 12.34}, [12.34] * 2), ({"referral_bonus": 0}, [])],
)
async def test_newcomers_who_trade_at_once_cannot_pass_the_cap(game, settings, bonuses):
    await game.set(**settings)
    host, player = await game.fan(), await game.player()
    newcomers = [await game.fan(code=(await host.invite()).code) for _ in range(5)]
    async with trio.open_nursery() as nursery:
        for newcomer in newcomers:
            nursery.start_soon(newcomer.open, player)
    await until_states(host, *["paid"] * len(bonuses), *["unrewarded"] * (5 - len(bonuses)))
    assert await host.bonuses() == bonuses
