"""What follows from the ledger is derived once, whatever fails, and a fan need not wait for it.

Without the community's actors, the cursor moves only when a test says.
"""

import math

import msgspec
import pytest
import trio
from prometheus_client import REGISTRY
from structlog.testing import capture_logs

from ftl_actors.audit.rebuild import rebuild
from ftl_actors.community import (
    achievements,
    cursor,
    deriver,
    groups,
    leaderboards,
    projection,
    recap,
)
from ftl_actors.community.rankings import Scope
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua.leaderboards import Window
from ftl_actors.membership import deletion
from ftl_actors.membership.export import export
from tests.community.test_once import pay
from tests.support.waiting import until

TABLES = ("deeds", "match_deeds", "achievements", "match_results", "referrals")
SAID = "SELECT user_id, kind, title, message, amount, position_id, match_id FROM notifications"


async def play_a_match(game):
    """Three friends: one is stopped out, one wins by hand, and one is paid at full time."""
    host = await game.fan()
    code = (await host.invite()).code
    stopped, quick, patient = fans = [host, await game.fan(code=code), await game.fan()]
    sofa = await groups.create(game.postgres, host.id, "Sofa")
    for fan in fans[1:]:
        await groups.join(game.postgres, fan.id, sofa.code)
    player = await game.player(100)
    match_id = await game.match(player, live=True)
    await stopped.open(player, "short", stopLoss=101)
    opened = await quick.open(player)
    await patient.open(player, lots=2)
    await game.price(player, 104)
    await quick.close(opened)
    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    return match_id, fans


async def rows_of(postgres, *selects):
    return [sorted(map(repr, await postgres.fetch(select))) for select in selects]


async def test_a_fan_reads_the_same_before_the_cursor_reaches_their_entries_as_after(
    game, monkeypatch
):
    match_id, fans = await play_a_match(game)

    async def seen():
        return msgspec.to_builtins(
            [
                await recap.read_many(game.stores, match_id, [fan.id for fan in fans]),
                await leaderboards.read(game.stores, Scope(match_id=match_id), Window()),
                [await fan.xp() for fan in fans],
                [await achievements.read(game.postgres, fan.id) for fan in fans],
            ],
            enc_hook=str,
        )

    at_once = await seen()
    recaps = [(one["result"], one["rank"]) for one in at_once[0].values()]
    assert (recaps, at_once[2]) == ([(-20, 3), (20, 2), (40, 1)], [60, 110, 160])
    assert await game.postgres.fetchval("SELECT count(*) FROM deeds") == 0
    monkeypatch.setattr(projection, "MOST_ENTRIES", 1)
    passes = 0
    while await projection.lag_seconds(game.postgres) is not None:
        await projection.advance(game.postgres)
        passes += 1
        assert (await seen(), await game.audit()) == (at_once, [])
    assert passes > 5
    assert [len(await fan.notifications("full_time")) for fan in fans] == [1, 1, 1]


async def test_a_read_of_notifications_waits_only_for_the_fans_own_entries(game, monkeypatch):
    (fan, other), player = await game.fans(2), await game.player()
    await fan.open(player)
    monkeypatch.setattr(cursor, "WAIT_SECONDS", 0)
    assert await fan.notifications() == []
    monkeypatch.setattr(cursor, "WAIT_SECONDS", math.inf)
    told = []

    async def read():
        told.extend(await fan.notifications())

    with trio.fail_after(60):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(read)
            assert await other.notifications() == []
            await game.derived()
    assert [one["achievementId"] for one in told] == ["first_trade"]


async def test_derivers_that_race_count_each_entry_once(game, monkeypatch):
    _, fans = await play_a_match(game)
    monkeypatch.setattr(projection, "MOST_ENTRIES", 1)
    async with trio.open_nursery() as nursery:
        for _ in range(4):
            nursery.start_soon(game.derived)
    assert [await fan.xp() for fan in fans] == [60, 110, 160]


@pytest.mark.game(with_community=True)
async def test_rejected_rows_hold_up_no_order_and_are_reported_and_come_later(game):
    fan, player = await game.fan(), await game.player()
    await game.postgres.execute("ALTER TABLE deeds ADD CONSTRAINT fussy CHECK (false) NOT VALID")
    pushed = []

    async def lag():
        return REGISTRY.get_sample_value("ftl_derived_lag_seconds")

    async def is_reported():
        return await lag() and any("fussy" in line.get("error", "") for line in logged)

    async def has_caught_up():
        return pushed and await lag() == 0

    with game.news.notice.listen(pushed.append), capture_logs() as logged:
        assert (await fan.open(player))["durable"]
        await until(is_reported)
        assert (await fan.open(player))["durable"]
        assert (await fan.xp(), pushed) == (35, [])
        await game.postgres.execute("ALTER TABLE deeds DROP CONSTRAINT fussy")
        await until(has_caught_up)
    assert (await fan.xp(), len(pushed), len(await fan.notifications())) == (35, 1, 1)


@pytest.mark.game(with_community=True)
async def test_the_deriver_gives_way_to_a_crowds_stops_but_not_for_ever(game, monkeypatch):
    fan, player = await game.fan(), await game.player(100)
    await game.match(player, live=True)
    await fan.open(player, stopLoss=99)
    assert await until(fan.notifications)
    asked, is_busy = [], deriver.Deriver._is_flusher_busy

    async def note(self):
        asked.append(await is_busy(self))
        return asked[-1]

    async def has_given_way():
        return asked.count(True) > 2

    monkeypatch.setattr(deriver, "CROWD_ENTRIES", 1)
    monkeypatch.setattr(deriver, "CROWD_SECONDS", math.inf)
    monkeypatch.setattr(deriver, "PATIENCE_SECONDS", math.inf)
    monkeypatch.setattr(deriver.Deriver, "_is_flusher_busy", note)
    await game.price(player, 98)
    await until(has_given_way)
    stops = "SELECT stop_losses FROM deeds"
    assert await game.postgres.fetchval(stops) == 0
    monkeypatch.setattr(deriver, "PATIENCE_SECONDS", 0)
    await until(lambda: game.postgres.fetchval(stops))


async def test_an_account_that_is_deleted_ahead_of_the_cursor_is_given_nothing(game):
    postgres, (_, fans) = game.postgres, await play_a_match(game)
    async with postgres.transaction() as transaction:
        await deletion.erase(transaction, fans[0].id)
    await game.derived()
    await rebuild(postgres)
    for table in ("notifications", "activity", "achievements"):
        found = {row[0] for row in await postgres.fetch(f"SELECT user_id FROM {table}")}
        assert found == {fan.id for fan in fans[1:]}
    records = msgspec.json.decode(msgspec.json.encode((await export(postgres, fans[1].id)).records))
    assert [one["closed_by"] for one in records["cfd_positions"]] == ["user"]


DAMAGE = {
    "UPDATE deeds SET wins = wins + 1": "the counters behind their XP",
    "UPDATE match_deeds SET voids = 1": "their XP in match",
    "DELETE FROM deeds": "the counters behind their XP",
    "DELETE FROM achievements WHERE achievement_id = 'first_win'": "first_win is missing",
    "INSERT INTO achievements SELECT user_id, 'golden_boot', 1 FROM deeds": "boot is not earned",
    "UPDATE match_results SET realized = 1": "their result in match",
    "DELETE FROM match_results": "their result in match",
    "DELETE FROM notifications WHERE kind = 'stop_loss'": "the stop_loss notification",
    "DELETE FROM notifications WHERE kind = 'full_time'": "the full_time notification",
    "DELETE FROM notifications": "the referral notification",
    """INSERT INTO notifications (user_id, kind, title, message, position_id, at)
       SELECT user_id, kind, title, message, position_id, at FROM notifications
       WHERE kind = 'stop_loss'""": "one too many",
    "INSERT INTO activity (user_id, seq, at) SELECT user_id, seq, at FROM activity": "a repeat",
    "DELETE FROM activity": "the latest trade is missing",
    "UPDATE referrals SET state = 'joined'": "their first trade is not noted",
    "UPDATE referrals SET state = 'due'": "its bonus is paid",
}


async def test_the_audit_names_each_damage_and_a_rebuild_mends_it_and_tells_nobody(game):
    postgres, pushed = game.postgres, []
    await play_a_match(game)
    await game.derived()
    await pay(game)
    await game.derived()
    await postgres.execute("UPDATE notifications SET read = kind = 'achievement'")
    everything = [*(f"SELECT * FROM {table}" for table in TABLES), SAID]
    right = await rows_of(postgres, *everything)
    marks = await rows_of(postgres, "SELECT * FROM notifications", "SELECT * FROM activity")
    await rebuild(postgres)
    assert await rows_of(postgres, "SELECT * FROM notifications", "SELECT * FROM activity") == marks

    with game.news.notice.listen(pushed.append):
        for damage, named in DAMAGE.items():
            await postgres.execute(damage)
            assert named in "\n".join(await game.audit()), damage
            await rebuild(postgres)
            assert await game.audit() == [], damage
            assert await rows_of(postgres, *everything) == right, damage
    assert pushed == []
    assert await postgres.fetchval("SELECT bool_and(read) FROM notifications")


@pytest.mark.game(with_community=True)
async def test_rebuilding_while_fans_trade_counts_nothing_twice(game):
    fans, player = await game.fans(5), await game.player(100)

    async def trade(fan):
        for _ in range(20):
            await fan.open(player, lots=0.2)

    async def keep_rebuilding():
        while True:
            await rebuild(game.postgres)

    async with trio.open_nursery() as rebuilding:
        rebuilding.start_soon(keep_rebuilding)
        async with trio.open_nursery() as trading:
            for fan in fans:
                trading.start_soon(trade, fan)
        await game.derived()
        rebuilding.cancel_scope.cancel()
    assert [row[0] for row in await game.postgres.fetch("SELECT trades FROM deeds")] == [20] * 5
