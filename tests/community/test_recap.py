"""What each fan is told of a finished match."""

import math

import msgspec
import pytest

from ftl_actors.community import groups, late_summaries, recap
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.refusals import Refusal
from tests.game_fixtures import until


async def test_everyone_who_traded_gets_one_summary_and_a_place_among_friends(
    pitch, game, monkeypatch
):
    monkeypatch.setattr(late_summaries, "BATCH", 2)
    player = await pitch.player(100)
    lots = {"Ana": 5, "Bo": 4, "Cy": 4, "Di": 2, "Eve": 1, "Stranger": 9, "Idle": 0}
    fans = {name: await pitch.fan(name) for name in lots}
    sofa = await groups.create(game.postgres, fans["Idle"].id, "Sofa")
    for name in ("Ana", "Bo", "Cy", "Di", "Eve"):
        await groups.join(game.postgres, fans[name].id, sofa.code)
    match_id = await pitch.live_match(player)
    opened = {name: await fans[name].open(player, lots=n) for name, n in lots.items() if n}
    await pitch.price(player, 102)
    for name, position in opened.items():
        await fans[name].close(position)
    await blow_whistle(game.redis, match_id)
    await until(lambda: game.postgres.fetchval("SELECT summarised FROM processed_fixtures"))
    # As after a crash before the last step.
    await game.postgres.execute("UPDATE processed_fixtures SET summarised = false")
    await late_summaries.send(game.redis, game.postgres)

    for name, fan in fans.items():
        told = [one["amount"] for one in await fan.notifications("full_time")]
        assert told == ([10 * lots[name]] if lots[name] else [])

    async def recap_of(name):
        return msgspec.to_builtins(await recap.read(game.postgres, match_id, fans[name].id))

    eves = await recap_of("Eve")
    [group] = eves.pop("groups")
    assert eves == {"result": 10, "trades": 1, "wins": 1}
    assert (group["name"], group["total"]) == ("Sofa", 5)
    places = [(place["rank"], place["result"]) for place in group["places"]]
    assert places == [(1, 50), (2, 40), (2, 40), (5, 10)]
    for tied in ("Bo", "Cy"):
        [_, own, _] = (await recap_of(tied))["groups"][0]["places"]
        assert (own["rank"], own["userId"]) == (2, fans[tied].id)

    # A large group's table is read once for all who ask.
    monkeypatch.setattr(recap, "ALWAYS_FRESH_USERS", 5)
    monkeypatch.setattr(recap, "REUSE_SECONDS", math.inf)
    assert (await recap_of("Eve"))["groups"] == [group]
    await groups.join(game.postgres, fans["Stranger"].id, sofa.code)
    assert (await recap_of("Di"))["groups"][0]["total"] == 5
    await groups.leave(game.postgres, fans["Stranger"].id, sofa.id)

    assert (await recap_of("Stranger"))["groups"] == []
    assert (await recap_of("Idle"))["result"] is None
    with pytest.raises(Refusal, match="no such match"):
        await recap.read(game.postgres, "none", fans["Eve"].id)
