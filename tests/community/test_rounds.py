"""Rounds, their kept tables, and what fans are told of them."""

import time
import uuid
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from ftl_actors.audit.rebuild import rebuild
from ftl_actors.auth import admin_log
from ftl_actors.community import baselines, group_members, groups, recap, seasons, weeks
from ftl_actors.community.rounds import endings, keeping, listing, placing, telling
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import matches
from ftl_actors.membership import profiles
from ftl_actors.records import Match
from ftl_actors.trading import restart
from tests.community.test_fair_table import delete, scores
from tests.community.test_seasons import next_season, table
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_community=True)

SAO_PAULO = ZoneInfo("America/Sao_Paulo")


async def schedule(game, source="test", **fields):
    player = await game.player(100)
    teams = {"home": "A", "away": "B", "instrument_ids": [player]}
    match = Match(id=str(uuid.uuid4()), source=source, **teams, **fields)
    return (await matches.create(game.redis, match)).value


async def play(game, lots, price, match=None, **fields):
    """A whole match, in which each fan holds so many lots of a player who ends at `price`."""
    await game.set(feed_stale_seconds=3_600)
    match = match or await schedule(game, **fields)
    await matches.start(game.redis, match.id)
    [player] = match.instrument_ids
    for fan, size in lots.items():
        await fan.open(player, "long" if size > 0 else "short", lots=abs(size))
    await game.price(player, price)
    await blow_whistle(game.redis, match.id)
    await game.settled(match.id)
    await game.derived()
    return match.id


async def rounds_of(fan, **query):
    return (await listing.read(fan.game.stores, listing.RoundsQuery(**query), fan.id)).rounds


async def once(fan, *states):
    async def reached():
        found = await rounds_of(fan)
        return [each.state for each in found] == list(states) and found

    await until(reached)
    return await rounds_of(fan)


async def told(fan, kind="round_end"):
    await until(lambda: fan.game.postgres.fetchval("SELECT NOT EXISTS (SELECT FROM owed_places)"))
    return [(each["title"], each["message"]) for each in await fan.notifications(kind)]


def winners(round):
    return sorted(each.name for each in round.winners)


async def test_a_round_adds_up_its_matches_and_keeps_its_winners(game):
    ada, bo, cy = [await game.fan(name, "kollam") for name in ("Ada", "Bo", "Cy")]
    idle = await game.fan("Idle")
    group = await groups.create(game.postgres, cy.id, "Sofa")
    first, second = [await schedule(game, round="Round 1") for _ in range(2)]
    called_off = await schedule(game, round="Round 1")
    await once(ada, "scheduled")
    await play(game, {ada: 10, bo: 10, cy: 20}, 110, first)
    await play(game, {ada: 10, bo: 10, cy: -10}, 110, second)
    [live] = await once(cy, "live")
    assert (live.winners, live.me.rank, live.total, await told(ada)) == ([], 3, 3, [])
    assert await table(game, cy, round_id=live.id, group_id=group.id) == [("Cy", 5, None)]

    await matches.cancel(game.redis, called_off.id)
    [over] = await once(cy, "finished")
    assert (winners(over), over.me.rank, over.me.score) == (["Ada", "Bo"], 3, 5)
    assert await told(cy) == [
        ("Round 1 is over", "You finished in place 3 of 3, with a return of 5.00%.")
    ]
    assert ([title for title, _ in await told(bo)], await told(idle)) == (["You won Round 1"], [])

    # None of this changes it: a stronger member, another district, a new season or a lost Redis.
    await groups.join(game.postgres, ada.id, group.code)
    await profiles.update_wallet(game.stores, game.commits, cy.id, district_id="")
    await schedule(game, round="Round 1 replay")
    await next_season(game)
    await game.lose_redis()
    await play(game, {cy: 50}, 110, round="Round 1")
    old, *_ = await once(cy, "finished", "finished", "scheduled")
    assert old == over
    assert winners((await rounds_of(cy, group_id=group.id))[0]) == ["Cy"]
    expected = {"Ada": 10, "Bo": 10, "Cy": 5}
    assert await scores(game, round_id=old.id, district_id="kollam") == expected
    assert len(await told(ada)) == 1
    assert await told(ada, "season_end") == [
        ("You won Season 1", "You finished in place 1 of 3, with a return of 10.00%.")
    ]
    assert [(it.name, it.winners) for it in await endings.after(game.postgres, 0)] == [
        ("Round 1", ["Ada", "Bo"]),
        ("Season 1", ["Ada", "Bo"]),
        ("Round 1", ["Cy"]),
    ]

    await profiles.update_wallet(game.stores, game.commits, ada.id, suspended=True)
    old, *_ = await rounds_of(cy)
    assert (winners(old), old.me.rank, old.total) == (["Bo"], 2, 2)


async def test_the_audit_finds_a_damaged_table_and_a_rebuild_mends_it(game):
    ada, bo = await game.fan("Ada"), await game.fan("Bo")
    await play(game, {ada: 20, bo: 10}, 110, round="Final")
    kept = await once(bo, "finished")
    for damage in (
        "UPDATE round_standings SET rank = 3 - rank",
        "UPDATE round_standings SET opening_balance = 1",
        "DELETE FROM round_standings WHERE rank = 1",
        "UPDATE rounds SET total = 7",
    ):
        assert await game.audit() == []
        await game.postgres.execute(damage)
        [line] = await game.audit()
        assert "(Final): its table differs" in line
        await rebuild(game.postgres)
        assert await rounds_of(bo) == kept


async def test_a_level_start_is_offered_between_practice_and_the_first_real_match(game):
    async def is_offered():
        return (await seasons.read(game.postgres, simulating=True)).needs_level_start

    fan = await game.fan("Ada")
    await play(game, {fan: 10}, 90, source="simulated")
    assert not await is_offered()
    assert (await seasons.read(game.postgres, simulating=False)).needs_level_start
    await schedule(game)
    await until(is_offered)
    await next_season(game)
    assert not await is_offered()


async def test_an_admin_gains_nothing_in_a_round_from_a_match_that_they_ran(game):
    admin, fan = await game.fan("Admin"), await game.fan("Fan")
    ran = [await schedule(game, round="Final") for _ in range(2)]
    for match, price in zip(ran, (110, 98), strict=True):
        line = await admin_log.begin(game.postgres, admin.id, "start_match", match.id, {})
        await admin_log.mark_done(game.postgres, line)
        await play(game, {admin: 10, fan: 10}, price, match)
    [final] = await once(fan, "finished")
    assert await scores(game, round_id=final.id) == {"Fan": 4, "Admin": -1}


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.game(with_community=False)
async def test_a_match_with_no_round_stays_in_its_week(game, is_stored):
    postgres, fan = game.postgres, await game.fan("Ada")
    await play(game, {fan: 10}, 110)
    # Sunday evening in Brazil.
    at = int(datetime(2026, 6, 15, 1, tzinfo=UTC).timestamp() * 1000)
    await postgres.execute("UPDATE matches SET kick_off_at = $1, settled_at = $1", at)
    if is_stored:
        await postgres.execute("INSERT INTO baselines VALUES ('rounds', $1)", at + 10**9)

    async def after_a_pass(zone, now):
        await placing.place_matches(postgres, zone, now)
        await keeping.end_rounds(postgres, zone, now)
        await telling.tell_some(postgres)
        [week] = await rounds_of(fan)
        return week.name, week.state, winners(week)

    name, hours = "Week of 8 Jun 2026", 3_600_000
    assert await after_a_pass(SAO_PAULO, at + hours) == (name, "live", [])
    assert await after_a_pass(SAO_PAULO, at + 2 * hours) == (name, "finished", ["Ada"])
    assert await after_a_pass(ZoneInfo("Asia/Tokyo"), at) == (name, "finished", ["Ada"])
    assert len(await told(fan)) == len(await endings.after(postgres, 0)) == (not is_stored)


async def test_the_weeks_board_begins_on_monday_in_the_games_zone(game):
    await game.postgres.execute("UPDATE seasons SET started_at = 1")
    await game.set(time_zone="America/Sao_Paulo")
    await baselines.take_due(game.postgres, game.config)
    at = await game.postgres.fetchval("SELECT at FROM baselines WHERE name = 'week'")
    assert datetime.fromtimestamp(at / 1000, UTC).strftime("%a %H:%M") == "Mon 03:00"
    assert 0 <= time.time() - at / 1000 < 7 * 86_400 + 60
    # The clocks go forward in this week.
    london, monday = ZoneInfo("Europe/London"), date(2026, 3, 23)
    assert weeks.end_of(monday, london) - weeks.start_of(monday, london) == 167 * 3_600_000


async def test_simulated_matches_count_until_a_real_one_and_their_money_never_helps(game):
    lucky, plain, poor = [await game.fan(name) for name in ("Lucky", "Plain", "Poor")]
    group = await groups.create(game.postgres, lucky.id, "Sofa")
    await play(game, {lucky: 100, poor: -50}, 110, source="simulated")
    assert await scores(game, traded=True) == {"Lucky": 50, "Poor": -25}
    await once(lucky, "live")

    # Lucky and Plain each stake half of their wallet.
    real = await play(game, {lucky: 150, plain: 100}, 110, round="Final")
    [final] = await once(lucky, "finished")

    async def check(expected, *scopes):
        await baselines.take_due(game.postgres, game.config)
        for scope in ({"traded": True}, {"period": "week", "traded": True}, *scopes):
            assert await scores(game, **scope) == expected, scope
        assert await scores(game) == expected | {"Poor": 0}

    await check({"Lucky": 50, "Plain": 50}, {"round_id": final.id}, {"match_id": real})
    [friends] = (await recap.read_many(game.stores, real, [lucky.id]))[lucky.id].groups
    assert friends.places[0].result == 5_000

    # Later practice changes nothing that has been earned.
    await play(game, {lucky: 150, plain: -60}, 110, source="simulated")
    await check({"Lucky": 50, "Plain": 50})
    await play(game, {lucky: 300, plain: 120}, 110, round="Replay")
    await check({"Lucky": 125, "Plain": 110})
    assert (await group_members.profile(game.postgres, lucky.id, group.id, lucky.id)).roi == 125

    await game.postgres.execute("UPDATE practice_results SET boost = 1")
    assert len(await game.audit()) == 3
    await rebuild(game.postgres)
    await next_season(game)
    assert await scores(game, season_id=1) == {"Lucky": 125, "Plain": 110, "Poor": 0}


async def test_going_bust_in_practice_is_no_loss_on_a_real_table(game):
    fan = await game.fan("Ada")
    await play(game, {fan: 100}, 80, source="simulated")
    await restart.restart(game.stores, game.replica, fan.id, "again")
    await play(game, {fan: 10}, 98)
    assert await scores(game) == {"Ada": -1}


async def test_practice_winnings_hide_no_loss_from_someone_who_joins_again(game):
    fan = await game.fan("Ada")
    await play(game, {fan: 100}, 98)
    await play(game, {fan: 50}, 110, source="simulated")
    await delete(game, fan)
    await game.fan("Ada")
    assert await scores(game) == {"Ada": -10}
