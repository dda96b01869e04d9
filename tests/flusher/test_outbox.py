import pytest
from prometheus_client import REGISTRY

from ftl_actors.flusher import outbox
from ftl_actors.replica import commits
from ftl_actors.trading import executor
from tests.support.fan import outcomes
from tests.support.waiting import until

OUTBOXES = ("position_outbox", "trade_outbox")


@pytest.fixture(autouse=True)
def drain_often(monkeypatch):
    monkeypatch.setattr(outbox, "DRAIN_SECONDS", 0.05)


async def reject(game, fan, *tables):
    for table in tables:
        await game.postgres.execute(
            f"ALTER TABLE {table} ADD CONSTRAINT fussy CHECK (user_id <> '{fan.id}') NOT VALID"
        )


async def relent(game, *tables):
    for table in tables:
        await game.postgres.execute(f"ALTER TABLE {table} DROP CONSTRAINT fussy")


async def counts(game, *tables):
    return [await game.postgres.fetchval(f"SELECT count(*) FROM {t}") for t in tables]


async def test_a_rejected_row_blocks_no_other_and_is_retried_and_reported(game):
    fans, player = await game.fans(9), await game.player()
    await reject(game, fans[4], "cfd_positions", "trades")
    replies = await outcomes(
        [lambda fan=fan: fan.open(player) for fan in fans]
        + [lambda fan=fan: fan.trade(player, "BUY", 1) for fan in fans]
    )
    assert all(reply["durable"] for reply in replies)
    await fans[4].close(replies[4])
    assert await counts(game, "cfd_positions", "trades", *OUTBOXES) == [8, 8, 1, 1]
    assert len(await fans[4].closed()) == 1
    assert await game.audit() == []

    sql = "SELECT error FROM trade_outbox WHERE attempts > 2"
    assert "fussy" in await until(lambda: game.postgres.fetchval(sql))
    assert REGISTRY.get_sample_value("ftl_outbox_depth", {"outbox": "trade_outbox"}) == 1

    await relent(game, "cfd_positions", "trades")

    async def is_drained():
        return await counts(game, *OUTBOXES) == [0, 0]

    await until(is_drained)
    assert await counts(game, "cfd_positions WHERE closed_at > 0", "trades") == [1, 9]


async def test_a_reload_reads_the_outbox(game):
    fan, player = await game.fan(), await game.player()
    await reject(game, fan, "cfd_positions")
    opened = await fan.open(player, stopLoss=90)
    await game.lose_redis()
    await game.price(player, 90)
    assert [held["positionId"] for held in await fan.closed()] == [opened["positionId"]]


async def test_an_old_version_in_the_outbox_never_replaces_a_newer_row(game):
    fan, player = await game.fan(), await game.player()
    postgres = game.postgres
    await postgres.execute("ALTER TABLE cfd_positions ADD CHECK (version > 1)")
    await fan.close(await fan.open(player))
    await until(lambda: postgres.fetchval("SELECT count(*) = 0 FROM position_outbox"))
    assert await postgres.fetchval("SELECT closed_by FROM cfd_positions") == "user"


async def test_a_rejected_ledger_row_fails_the_whole_flush_until_it_is_taken(game, monkeypatch):
    fan, player = await game.fan(), await game.player()
    await reject(game, fan, "ledger")
    with monkeypatch.context() as patch:
        patch.setattr(executor, "DURABLE_SECONDS", 0.3)
        patch.setattr(commits, "DURABLE_SECONDS", 0.3)
        first = await fan.open(player, clientRequestId="a")
        again = await fan.open(player, clientRequestId="a")
        assert (first["durable"], again["durable"], again["replayed"]) == (False, False, True)
        assert (await fan.portfolio())["seq"] == 1
    assert await counts(game, "cfd_positions", "requests") == [0, 0]
    await relent(game, "ledger")
    await game.committed()
    assert (await fan.open(player, clientRequestId="a"))["durable"]
    assert (await fan.portfolio())["seq"] == 2
