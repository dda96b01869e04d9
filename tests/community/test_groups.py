import pytest
import trio

from ftl_actors.community import groups
from ftl_actors.refusals import Refusal


async def refusals_of(*calls):
    """Make the calls at once."""
    codes = []

    async def attempt(call, *arguments):
        try:
            await call(*arguments)
        except Refusal as refusal:
            codes.append(refusal.code)

    async with trio.open_nursery() as nursery:
        for call in calls:
            nursery.start_soon(attempt, *call)
    return codes


async def test_a_rush_to_join_cannot_overfill_a_group(pitch, game, monkeypatch):
    monkeypatch.setattr(groups, "MAX_MEMBERS", 4)
    founder, *fans = await pitch.fans(9)
    group = await groups.create(game.postgres, founder.id, "Ultras")
    joins = [(groups.join, game.postgres, fan.id, group.code.lower()) for fan in fans]
    assert await refusals_of(*joins) == ["limit_reached"] * 5
    assert (await groups.join(game.postgres, founder.id, group.code)).members == 4


async def test_a_user_is_in_at_most_twenty_groups(pitch, game):
    fan, other = await pitch.fans(2)
    creations = [(groups.create, game.postgres, fan.id, "Ultras")] * 24
    assert await refusals_of(*creations) == ["limit_reached"] * 4
    assert await game.postgres.fetchval("SELECT count(*) FROM groups") == 20
    code = (await groups.create(game.postgres, other.id, "Others")).code
    assert await refusals_of((groups.join, game.postgres, fan.id, code)) == ["limit_reached"]


async def test_a_group_ends_with_its_last_member(pitch, game):
    founder, friend = await pitch.fans(2)
    group = await groups.create(game.postgres, founder.id, "Ultras")
    await groups.join(game.postgres, friend.id, group.code)
    leavings = [(groups.leave, game.postgres, fan.id, group.id) for fan in (founder, friend)]
    assert await refusals_of(*leavings) == []
    with pytest.raises(Refusal, match="No group has that code"):
        await groups.join(game.postgres, founder.id, group.code)
