"""Records hold ids, so they follow whoever is renamed, suspended or deleted."""

import pytest

from ftl_actors.auth import users
from ftl_actors.community import leaderboard_history, leaderboards
from ftl_actors.community.rankings import Scope
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua.leaderboards import Window
from ftl_actors.membership import deletion, profiles
from tests.community.test_seasons import next_season
from tests.support.stores import postgres_tool

pytestmark = pytest.mark.game(with_community=True)


async def test_every_table_past_and_present_names_people_as_they_are_today(
    game, database_url, league
):
    people = ["Renamed Rhea", "Suspended Sam", "Deleted Dev"]
    renamed, suspended, deleted = fans = [await game.fan(name) for name in people]
    player = await game.player(100)
    match_id = await game.match(player, live=True)
    for fan in fans:
        await fan.open(player)
    await leaderboard_history.take(game.stores)
    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    await next_season(game)
    for fan in fans:
        await fan.open(await game.player(100))
    scopes = [Scope(), Scope(board="pnl"), Scope(period="week"), Scope(traded=True)]
    scopes += [Scope(match_id=match_id), Scope(season_id=1)]

    async def assert_all_name(*names):
        await game.committed()
        tables = [await leaderboards.read(game.stores, scope, Window()) for scope in scopes]
        for table in (*tables, await leaderboard_history.read(game.postgres, "roi")):
            assert {row.name for row in table.entries} == set(names)

    await assert_all_name(*people)
    await users.set_name(game.postgres, renamed.id, "Rhea")
    await profiles.set_suspended(game.stores, game.commits, suspended.id, True)
    async with game.postgres.transaction() as tx:
        await deletion.erase(tx, deleted.id)
    await assert_all_name("Rhea")

    await deletion.retire_wallet(game.stores, game.commits, deleted.id)
    await profiles.set_suspended(game.stores, game.commits, suspended.id, False)
    await assert_all_name("Rhea", "Suspended Sam")
    await next_season(game, "Summer")
    stored = postgres_tool("pg_dump", f"--schema={league}", "--data-only", database_url)
    assert "Suspended Sam" in stored and "Deleted Dev" not in stored
