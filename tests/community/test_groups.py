import pytest
import trio

from ftl_actors.community import group_members, groups
from ftl_actors.membership import profiles
from ftl_actors.refusals import Refusal

pytestmark = pytest.mark.game(with_community=True)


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


async def test_a_rush_to_join_cannot_overfill_a_group(game, monkeypatch):
    monkeypatch.setattr(groups, "MAX_MEMBERS", 4)
    founder, *fans = await game.fans(9)
    group = await groups.create(game.postgres, founder.id, "Ultras")
    joins = [(groups.join, game.postgres, fan.id, group.code.lower()) for fan in fans]
    assert await refusals_of(*joins) == ["limit_reached"] * 5
    assert (await groups.join(game.postgres, founder.id, group.code)).members == 4


async def test_a_user_is_in_at_most_twenty_groups(game):
    fan, other = await game.fans(2)
    creations = [(groups.create, game.postgres, fan.id, "Ultras")] * 24
    assert await refusals_of(*creations) == ["limit_reached"] * 4
    assert await game.postgres.fetchval("SELECT count(*) FROM groups") == 20
    code = (await groups.create(game.postgres, other.id, "Others")).code
    assert await refusals_of((groups.join, game.postgres, fan.id, code)) == ["limit_reached"]


async def test_a_group_ends_with_its_last_member(game):
    founder, friend = await game.fans(2)
    group = await groups.create(game.postgres, founder.id, "Ultras")
    await groups.join(game.postgres, friend.id, group.code)
    leavings = [(groups.leave, game.postgres, fan.id, group.id) for fan in (founder, friend)]
    assert await refusals_of(*leavings) == []
    with pytest.raises(Refusal, match="No group has that code"):
        await groups.join(game.postgres, founder.id, group.code)


async def test_a_group_passes_to_its_earliest_member_who_is_not_suspended(game):
    founder, suspended, heir, last = await game.fans(4)
    group = await groups.create(game.postgres, founder.id, "Ultras")
    for fan in (suspended, heir, last):
        await groups.join(game.postgres, fan.id, group.code)
    await profiles.set_suspended(game.stores, game.commits, suspended.id, True)
    owners = []
    for fan in (founder, last, heir):
        await groups.leave(game.postgres, fan.id, group.id)
        owners.append((await groups.with_code(game.postgres, group.code)).owner_id)
    assert owners == [heir.id, heir.id, suspended.id]


async def test_a_group_of_5000_is_read_a_page_at_a_time(game):
    [owner, late] = await game.fans(2)
    group = await groups.create(game.postgres, owner.id, "The whole school")
    await game.postgres.execute(
        """WITH crowd AS (
               INSERT INTO users (id, subject, name, created_at)
               SELECT n, n, n, 0 FROM generate_series(1, 4998) n RETURNING id),
           counted AS (UPDATE groups SET members = 4999)
           INSERT INTO group_members SELECT $1, id FROM crowd""",
        group.id,
    )
    assert (await groups.join(game.postgres, late.id, group.code)).members == 5000
    [another] = await game.fans(1)
    assert await refusals_of((groups.join, game.postgres, another.id, group.code)) == [
        "limit_reached"
    ]
    seen, after = [], 0
    while after is not None:
        page = await group_members.read(game.postgres, late.id, group.id, after, 1000)
        seen, after = seen + [member.user_id for member in page.members], page.next
    assert (seen[0], seen[-1], len(seen), len(set(seen))) == (owner.id, late.id, 5000, 5000)
