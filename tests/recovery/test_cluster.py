from contextlib import asynccontextmanager

import pytest
import trio

from ftl_actors.audit import audit
from ftl_actors.lua.league import head
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import Unavailable
from ftl_actors.rules.config import GameSettings
from ftl_actors.store.migrations import migrate
from ftl_actors.store.stores import open_stores
from tests.game_fixtures import NO_WAITING, Pitch, open_game, until
from tests.recovery.cluster import league_on, slot_of, start_cluster
from tests.recovery.ground import attempt, durably, patiently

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
        name, rules = league_on(shard, league), GameSettings(**NO_WAITING)
        settings = Settings(league=name, redis_cluster=True, game=rules)
        async with open_stores(settings, entry.url, own_stores.postgres.url) as stores:
            await migrate(stores.postgres)
            async with open_game(settings, stores) as game, trio.open_nursery() as nursery:
                await game.start_worker(nursery)
                await game.replica.wait_in_step()
                yield Pitch(game)
                assert await patiently(audit, stores) == []
                nursery.cancel_scope.cancel()

    return play_on


async def test_leagues_on_different_shards_never_hear_each_other(shards, play_on):
    heard, own, finished = {}, {}, []

    async def are_all_finished():
        return len(finished) == 2

    async def are_all_listening():
        return len(heard) == 2

    async def play(shard):
        async with play_on(shard, entry=shards[1].replica) as pitch:
            game = pitch.game
            name = game.settings.league
            heard[name] = ids = set()
            with (
                game.market.changed.listen(lambda instrument: ids.add(instrument.id)),
                game.news.account.listen(lambda news: ids.add(news.wallet.user_id)),
            ):
                await until(are_all_listening, 60)
                fan, player = await patiently(pitch.fan), await patiently(pitch.player)
                own[name] = {fan.id, player}
                await durably(fan.open, player)
                await patiently(pitch.price, player, 110)
                await pitch.full_time(player)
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
    async with play_on(shards[1], entry=source) as pitch:
        fan, player = await patiently(pitch.fan), await patiently(pitch.player)
        before = await durably(fan.open, player)
        slot = slot_of(pitch.game.settings.league)

        target.ask("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id)
        source.ask("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id)
        assert (await attempt(fan.open(player, clientRequestId="during")))["error"] == "unavailable"
        # Even a script whose first keys are all still here may come to one that is not.
        with pytest.raises(Unavailable):
            await head(pitch.game.redis)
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
        assert await pitch.game.postgres.fetchval("SELECT epoch FROM league_state") == 1


async def test_killing_a_primary_whose_replica_lags_loses_no_durable_order(shards, play_on):
    shard = shards[0]
    async with play_on(shard, entry=shard.primary) as pitch:
        game, player = pitch.game, await patiently(pitch.player)
        fans = await patiently(pitch.fans, 6)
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
