"""A feed that goes quiet before it has shown the kick-off."""

import time

from msgspec.structs import replace

from ftl_actors.lua import matches
from tests.support.fan import outcomes
from tests.support.waiting import until


async def halted(game, player):
    async def is_halted():
        return (await game.view(player)).state == "halted"

    await until(is_halted)


async def test_players_halt_only_once_their_kick_off_is_due(game):
    await game.set(feed_stale_seconds=0.5)
    fan, early, due = await game.fan(), await game.player(), await game.player()
    redis, in_an_hour = game.redis, int(time.time() + 3_600) * 1000
    await matches.await_kick_off(redis, await game.match(early), in_an_hour)
    match = await matches.await_kick_off(redis, await game.match(due), 0)
    await halted(game, due)
    assert (await fan.open(early))["status"] == "opened"
    assert await outcomes([lambda: fan.open(due)]) == ["halted"]

    await matches.start(redis, match.id)
    assert await outcomes([lambda: fan.open(due)]) == ["halted"]


async def test_a_player_who_is_dropped_or_whose_match_is_called_off_is_free_again(game):
    dropped, named = await game.player(), await game.player()
    redis = game.redis
    match = await matches.await_kick_off(redis, await game.match(dropped), 0)
    await matches.save(redis, replace(match, instrument_ids=[named]))
    assert [(await game.view(each)).match_id for each in (dropped, named)] == [None, match.id]
    await matches.cancel(redis, match.id)
    assert (await game.view(named)).match_id is None


async def test_a_match_keeps_the_last_kick_off_time_that_its_feed_gave(game):
    match_id, due = await game.match(await game.player()), int(time.time() + 3_600) * 1000
    for given, kept in ((0, None), (due, due), (due + 900_000, due + 900_000), (0, due + 900_000)):
        match = await matches.await_kick_off(game.redis, match_id, given)
        assert (match.due_at, match.kick_off_at) == (kept, None)
