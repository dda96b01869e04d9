from contextlib import asynccontextmanager

import pytest
import trio

from ftl_actors.lua.league import head
from ftl_actors.refusals import Unavailable
from tests.recovery.cluster import league_on, slot_of, start_cluster
from tests.recovery.orders import attempt, durably, patiently
from tests.support.game import open_game
from tests.support.waiting import until

pytestmark = pytest.mark.real_timeouts

#: Keeps the load bounded even if the failover never comes.
MAX_ORDERS = 90


@pytest.fixture(scope="module")
def shards(own_stores):
    shards = start_cluster(own_stores)
    yield shards
    for shard in shards:
        shard.primary.server.kill()
        shard.replica.server.kill()


@pytest.fixture
def play_on(own_stores, league):
    @asynccontextmanager
    async def play_on(shard, *, entry):
        """A league whose slot is on `shard`, with a REDIS_URL that names the node `entry`."""
        urls = entry.url, own_stores.postgres.url
        async with open_game(*urls, league_on(shard, league), redis_cluster=True) as game:
            yield game
            assert await patiently(game.audit) == []

    return play_on


async def test_leagues_on_different_shards_never_hear_each_other(shards, play_on):
    heard, own, finished = {}, {}, []

    async def are_all_finished():
        return len(finished) == 2

    async def are_all_listening():
        return len(heard) == 2

    async def play(shard):
        async with play_on(shard, entry=shards[1].replica) as game:
            name = game.settings.league
            heard[name] = ids = set()
            with (
                game.market.changed.listen(lambda instrument: ids.add(instrument.id)),
                game.news.account.listen(lambda news: ids.add(news.wallet.user_id)),
            ):
                await until(are_all_listening, 60)
                fan, player = await patiently(game.fan), await patiently(game.player)
                own[name] = {fan.id, player}
                await durably(fan.open, player)
                await patiently(game.price, player, 110)
                await game.full_time(player)
                assert (await patiently(fan.portfolio))["balance"] == 10_050
                finished.append(name)
                await until(are_all_finished, 60)

            for other in shards:
                keys = other.primary.server.client.keys(f"{{{name}}}:*")
                channels = other.primary.ask("PUBSUB", "SHARDCHANNELS", f"{{{name}}}:*")
                assert bool(keys) == bool(channels) == (other is shard)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(play, shards[0])
        nursery.start_soon(play, shards[2])
    assert heard == own


async def test_a_league_that_is_moved_to_another_shard_is_never_half_written(shards, play_on):
    source, target = shards[1].primary, shards[2].primary
    async with play_on(shards[1], entry=source) as game:
        fan, player = await patiently(game.fan), await patiently(game.player)
        before = await durably(fan.open, player)
        slot = slot_of(game.settings.league)

        target.ask("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id)
        source.ask("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id)
        assert (await attempt(fan.open(player, clientRequestId="during")))["error"] == "unavailable"
        # Even a script whose first keys are all still here may come to one that is not.
        with pytest.raises(Unavailable):
            await head(game.redis)
        while keys := source.ask("CLUSTER", "GETKEYSINSLOT", slot, 100):
            source.ask("MIGRATE", "127.0.0.1", target.port, "", 0, 30_000, "KEYS", *keys)
        for node in (target, source, shards[0].primary):
            node.ask("CLUSTER", "SETSLOT", slot, "NODE", target.id)

        during = await durably(fan.open, player, clientRequestId="during")
        positions = (await patiently(fan.portfolio))["positions"]
        assert {each["positionId"] for each in positions} == {
            before["positionId"],
            during["positionId"],
        }
        assert await game.postgres.fetchval("SELECT epoch FROM league_state") == 1


async def test_killing_a_primary_whose_replica_lags_loses_no_durable_order(shards, play_on):
    shard = shards[0]
    async with play_on(shard, entry=shard.primary) as game:
        player = await patiently(game.player)
        fans = await patiently(game.fans, 6)
        promised, stop = [], trio.Event()

        async def trade(fan):
            for _ in range(MAX_ORDERS):
                promised.append((await durably(fan.open, player))["positionId"])
                await trio.sleep(0.05)
                if stop.is_set():
                    break

        async def more_are_durable():
            wanted = len(promised) + 2 * len(fans)

            async def has_enough():
                return len(promised) >= wanted

            await until(has_enough, 90)

        async with trio.open_nursery() as nursery:
            for fan in fans:
                nursery.start_soon(trade, fan)
            await more_are_durable()
            shard.let_replica_fall_behind()
            replicated = int(shard.primary.ask("HGET", game.redis.key("state"), "head"))
            await more_are_durable()
            assert await game.postgres.fetchval("SELECT entry FROM league_state") > replicated
            shard.kill_primary()
            await more_are_durable()
            stop.set()

        assert shard.replica.replication()["role"] == "master"
        assert await game.postgres.fetchval("SELECT epoch FROM league_state") > 1
        kept = await game.postgres.fetch("SELECT ref FROM ledger WHERE type = 'position_opened'")
        assert sorted(row["ref"] for row in kept) == sorted(promised)
        held = [each for fan in fans for each in (await patiently(fan.portfolio))["positions"]]
        assert sorted(each["positionId"] for each in held) == sorted(promised)
