"""Whatever fails, nothing is given twice and nothing that was earned is lost."""

from contextlib import suppress

import pytest
import trio

from ftl_actors.community import referrals
from ftl_actors.flusher import writer
from ftl_actors.refusals import Unavailable
from tests.support.stores import psql
from tests.support.waiting import eventually, expecting, until


@pytest.fixture
def sql(database_url, deployment):
    return lambda statement: psql(database_url, statement, deployment.env["FTL_LEAGUE"])


def test_a_worker_killed_in_mid_pass_gives_nothing_twice(deployment, sql):
    worker = deployment.serve("--role", "worker")
    api = deployment.serve("--role", "api").wait_until_trading()
    admin, host = api.admin(), api.sign_in()
    player = admin.add_instrument(100)["id"]
    fan = api.sign_in(referralCode=host.post("/api/referrals/invites")["code"])
    # The first pass to write each kind hangs at its COMMIT, until `fates` says if it commits.
    sql("""
        CREATE SEQUENCE met_achievement; CREATE SEQUENCE met_referral;
        CREATE TABLE fates (kind text, commits boolean);
        CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF nextval('met_' || NEW.kind) > 1 THEN RETURN NULL; END IF;
            FOR turn IN 1..2000 LOOP
                EXIT WHEN EXISTS (SELECT FROM fates WHERE kind = NEW.kind);
                PERFORM pg_sleep(0.05);
            END LOOP;
            ASSERT (SELECT commits FROM fates WHERE kind = NEW.kind);
            RETURN NULL;
        END $$;
        CREATE CONSTRAINT TRIGGER hang AFTER INSERT ON notifications INITIALLY DEFERRED
        FOR EACH ROW WHEN (NEW.kind IN ('achievement', 'referral')) EXECUTE FUNCTION hang()""")

    assert fan.open_position(player, clientRequestId="first")["durable"]
    for kind, commits in (("achievement", False), ("referral", True)):
        eventually(lambda kind=kind: sql(f"SELECT is_called FROM met_{kind}") == "t")
        worker.kill()
        sql(f"INSERT INTO fates VALUES ('{kind}', {commits})")
        worker = deployment.serve("--role", "worker")
    eventually(lambda: host.get("/api/referrals/invites")["joined"][0]["state"] == "paid")
    assert fan.open_position(player, clientRequestId="first")["replayed"]

    assert [client.get("/api/me")["xp"] for client in (fan, host)] == [35, 0]
    assert [one["amount"] for one in host.ledger()] == [10_000, 500]
    for client, kinds in ((fan, ["achievement"]), (host, ["achievement", "referral"])):
        listed = client.get("/api/notifications")["notifications"]
        assert sorted(one["kind"] for one in listed) == kinds
    assert len(fan.get("/api/activity")["activity"]) == 3
    deployment.assert_audit_is_clean()


async def referral_that_has_traded(game):
    host, player = await game.fan(), await game.player()
    await (await game.fan(code=(await host.invite()).code)).open(player)
    await game.derived()
    return host


async def pay(game):
    await referrals.pay_bonuses(await game.fenced(), game.postgres, game.commits, game.config)


async def test_a_bonus_that_redis_loses_before_its_commit_is_paid_again(game, monkeypatch):
    flushing, lost = trio.Event(), trio.Event()

    async def fail_the_first_bonus(postgres, lease, batch, write=writer.write):
        if any(one.type == "referral_bonus" for one in batch.rows.ledger) and not flushing.is_set():
            flushing.set()
            await lost.wait()
            raise Unavailable("the flush was cut off")
        await write(postgres, lease, batch)

    async def pay_in_vain():
        with suppress(Unavailable):
            await pay(game)

    monkeypatch.setattr(writer, "write", fail_the_first_bonus)
    host = await referral_that_has_traded(game)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(pay_in_vain)
        with expecting("the flush of the bonus"):
            await flushing.wait()
        await game.lose_redis(then=lost.set)
    assert await host.bonuses() == []
    for _ in range(2):
        await pay(game)
        await game.committed()
        await game.lose_redis()
    assert await host.bonuses() == [500]
    await game.derived()
    assert len(await host.notifications("referral")) == 1
    assert await game.audit() == []


async def test_a_bonus_that_the_cursor_has_not_reached_is_not_paid_again_a_day_later(game):
    postgres = game.postgres
    host = await referral_that_has_traded(game)
    await pay(game)
    await until(host.bonuses)
    assert (await host.invite()).joined[0].state == "due"
    await postgres.execute("DELETE FROM requests")
    await game.lose_redis()
    await pay(game)
    await game.committed()
    assert await host.bonuses() == [500]
    assert (await host.invite()).joined[0].state == "paid"


async def test_the_worker_loads_a_referrers_wallet_that_redis_lacks(game):
    host, redis = await referral_that_has_traded(game), game.redis
    await game.committed()
    assert await redis.command("DEL", redis.key(f"account:{host.id}")) == 1
    await pay(game)
    await game.committed()
    assert await host.bonuses() == [500]
    assert await game.audit() == []
