"""What each fan is told of a finished match."""

import math
from types import SimpleNamespace

import msgspec
import pytest

from ftl_actors.community import groups, leaderboards, projection, rankings, recap
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua.leaderboards import Window
from ftl_actors.refusals import Refusal
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_community=True)


async def test_everyone_who_traded_gets_one_summary_and_a_place_among_friends(game, monkeypatch):
    monkeypatch.setattr(projection, "MOST_SUMMARIES", 2)
    player = await game.player(100)
    lots = {"Ana": 5, "Bo": 4, "Cy": 4, "Di": 2, "Eve": 1, "Stranger": 9, "Idle": 0}
    fans = {name: await game.fan(name) for name in lots}
    sofa = await groups.create(game.postgres, fans["Idle"].id, "Sofa")
    for name in ("Ana", "Bo", "Cy", "Di", "Eve"):
        await groups.join(game.postgres, fans[name].id, sofa.code)
    match_id = await game.match(player, live=True)
    opened = {name: await fans[name].open(player, lots=n) for name, n in lots.items() if n}
    await game.price(player, 102)
    for name, position in opened.items():
        await fans[name].close(position)
    await blow_whistle(game.redis, match_id)
    await until(lambda: game.postgres.fetchval("SELECT summarised FROM processed_fixtures"))

    for name, fan in fans.items():
        told = [one["amount"] for one in await fan.notifications("full_time")]
        assert told == ([10 * lots[name]] if lots[name] else [])

    ids = [fan.id for fan in fans.values()]

    async def recap_of(name):
        return msgspec.to_builtins(
            (await recap.read_many(game.stores, match_id, ids))[fans[name].id]
        )

    eves = await recap_of("Eve")
    [group] = eves.pop("groups")
    assert eves == {"result": 10, "trades": 1, "wins": 1, "rank": 6, "traders": 6}
    assert (group["name"], group["total"]) == ("Sofa", 5)
    places = [(place["rank"], place["result"]) for place in group["places"]]
    assert places == [(1, 50), (2, 40), (2, 40), (5, 10)]
    for tied in ("Bo", "Cy"):
        [_, own, _] = (await recap_of(tied))["groups"][0]["places"]
        assert (own["rank"], own["userId"]) == (2, fans[tied].id)

    # A large group's table is read once for all who ask.
    monkeypatch.setattr(recap, "ALWAYS_FRESH_MEMBERS", 5)
    monkeypatch.setattr(recap, "TABLE_SECONDS", math.inf)
    assert (await recap_of("Eve"))["groups"] == [group]
    await groups.join(game.postgres, fans["Stranger"].id, sofa.code)
    assert (await recap_of("Di"))["groups"][0]["total"] == 5
    await groups.leave(game.postgres, fans["Stranger"].id, sofa.id)

    assert (await recap_of("Stranger"))["groups"] == []
    idle = await recap_of("Idle")
    assert (idle["result"], idle["rank"], idle["traders"]) == (None, None, 6)
    with pytest.raises(Refusal, match="no such match"):
        await recap.read_many(game.stores, "none", ids)


async def test_places_come_only_from_one_ranking_made_after_the_settlement(game, monkeypatch):
    monkeypatch.setattr(rankings, "ALWAYS_FRESH_USERS", 0)
    monkeypatch.setattr(rankings, "REUSE_SECONDS", math.inf)
    monkeypatch.setattr(recap, "ALWAYS_FRESH_MEMBERS", 0)
    monkeypatch.setattr(recap, "TABLE_SECONDS", math.inf)
    early, patient = await game.fans(2)
    ids, player = [early.id, patient.id], await game.player(100)
    sofa = await groups.create(game.postgres, early.id, "Sofa")
    await groups.join(game.postgres, patient.id, sofa.code)
    match_id = await game.match(player, live=True)
    opened = await early.open(player)
    await patient.open(player, lots=2)
    await game.price(player, 102)
    await early.close(opened)

    async def standing():
        board = await leaderboards.read(game.stores, rankings.Scope(match_id=match_id), Window())
        recaps = await recap.read_many(game.stores, match_id, ids)
        leaders = {board.entries[0].user_id, recaps[early.id].groups[0].places[0].user_id}
        return leaders, [(recaps[each].rank, recaps[each].traders) for each in ids]

    assert await standing() == ({early.id}, [(None, None), (None, None)])
    await blow_whistle(game.redis, match_id)
    await until(lambda: game.postgres.fetchval("SELECT state = 'settled' FROM matches"))
    assert await standing() == ({patient.id}, [(2, 2), (1, 2)])
    never = SimpleNamespace(read=lambda *_: pytest.fail("ranked again"))
    monkeypatch.setattr(recap, "rankings", never)
    assert (await recap.read_many(game.stores, match_id, ids))[patient.id].rank == 1
