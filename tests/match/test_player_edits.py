import pytest

from ftl_actors.instrument import views
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import Listing
from ftl_actors.match import manual, moves, player_edits
from ftl_actors.match.progress import progress_of
from ftl_actors.refusals import Refusal

pytestmark = pytest.mark.game(with_matches=True)


def listing(name, team="Harbour", vendor_id=None):
    return Listing(name=name, team=team, role="FWD", base_price=1_000_000, external_id=vendor_id)


async def listed(game, *listings):
    return [each.id for each in (await instruments.list_players(game.redis, listings)).value]


async def fixture(game, starters, bench=()):
    new = manual.NewMatch(home="Harbour", away="Hill", instrument_ids=starters, bench_ids=[*bench])
    return (await manual.create(game.stores, game.commits, game.config, new)).id


async def line_ups(game, match_id):
    entrants = progress_of(await matches.read(game.redis, match_id)).entrants
    return {each.instrument_id: (each.team, each.starter) for each in entrants}


async def merge(game, twin, kept):
    await player_edits.merge(game.stores, game.replica, await views.find(game.redis, twin), kept)


async def test_a_merge_keeps_every_cent_match_and_vendors_id(game):
    fan = await game.fan()
    both = listing("A. Vale", vendor_id="api_football:7"), listing("Ada", vendor_id="sportmonks:9")
    twin, kept, other = await listed(game, *both, listing("Bo", vendor_id="api_football:8"))
    alone, together = await fixture(game, [twin]), await fixture(game, [twin], [kept])
    await fan.open(twin)
    with pytest.raises(Refusal, match="has open bets"):
        await merge(game, twin, kept)
    assert await line_ups(game, alone) == {twin: ("home", True)}
    await game.price(twin, 110)
    await game.full_time(twin)
    before = await fan.ledger()

    for _ in range(2):
        await merge(game, twin, kept)
    assert await line_ups(game, alone) == await line_ups(game, together) == {kept: ("home", True)}
    [his] = (await moves.of_match(game.stores, game.commits, alone)).players
    assert len(his.recent_moves) == 1
    assert [each.id for each in await views.list_committed(game.redis, game.replica)] == [
        kept,
        other,
    ]
    with pytest.raises(Refusal, match="knows them as two people"):
        await merge(game, other, kept)
    with pytest.raises(Refusal, match="merged"):
        await instruments.switch(game.redis, twin, active=True)

    await game.lose_redis()
    await game.replica.wait_in_step()
    assert await listed(game, *both) == [kept, kept]
    assert await fan.ledger() == before
    assert await game.audit() == []


async def test_line_ups_follow_a_player_who_moves(game):
    ada, bo = await listed(game, listing("Ada"), listing("Bo", "Hill"))
    match_id = await fixture(game, [ada, bo])

    async def change(name=None, team=None):
        player = await views.find(game.redis, ada)
        await player_edits.change(game.stores, game.replica, player, name, team, None)
        return await line_ups(game, match_id)

    assert (await change(team="hill"))[ada] == ("away", False)
    with pytest.raises(Refusal, match="Hill has a player called Bo already"):
        await change(name="BO")
    assert await change(team="Vale") == {bo: ("away", True)}
    assert await change(team="Harbour") == {bo: ("away", True), ada: ("home", False)}
    assert await change(team="Vale") == {bo: ("away", True)}
    await matches.start(game.redis, await game.match(ada))
    with pytest.raises(Refusal, match="only his name can change"):
        await change(team="Harbour")
    await change(name="Ada Vale")
    assert (await game.view(ada)).name == "Ada Vale"
