"""What holds of accounts when a process dies part of the way, or a message is lost."""

from types import SimpleNamespace

import pytest

from ftl_actors.api.call import Call
from ftl_actors.auth import admin_log, ended_logins, logins, users
from ftl_actors.lua.script import admin_action
from ftl_actors.membership import deletion, profiles
from ftl_actors.membership.sign_up import development_crowd
from tests.support.waiting import until


@pytest.fixture
async def fan(game):
    [fan] = await development_crowd(game.stores, game.config, 1)
    return fan


async def logged(game):
    lines = await game.postgres.fetch("SELECT action FROM admin_log WHERE done ORDER BY id DESC")
    return [line["action"] for line in lines]


async def begin(game, action):
    """As an admin's route starts. The tests leave out how it ends, as a crash would."""
    admin_action.set(await admin_log.begin(game.postgres, None, action, None, {}))


async def test_a_change_in_redis_brings_its_log_line_with_it(game, fan):
    await begin(game, "never made")
    await begin(game, "suspend")
    await profiles.set_suspended(game.stores, game.commits, fan.id, True)
    await begin(game, "settings")
    await game.config.change(settings={"min_hold_seconds": 7})
    assert await logged(game) == ["settings", "suspend"]


async def test_a_change_in_postgres_is_committed_with_its_log_line_or_not_at_all(game, fan):
    async def rename(name):
        await begin(game, name)
        async with Call.transaction(SimpleNamespace(postgres=game.postgres)) as tx:
            await users.set_name(tx, fan.id, name)

    await game.postgres.execute("ALTER TABLE admin_log ADD CHECK (NOT done OR action <> 'Lost')")
    await rename("Kept")
    with pytest.raises(Exception, match="check constraint"):
        await rename("Lost")
    assert await logged(game) == ["Kept"]
    assert (await users.read_user(game.postgres, fan.id)).name == "Kept"


async def test_a_deletion_that_was_cut_short_is_finished(game, fan):
    async with game.postgres.transaction() as tx:
        await deletion.erase(tx, fan.id)
    assert await users.deleted_but_not_suspended(game.postgres) == [fan.id]
    await deletion.finish_interrupted(game.stores, game.commits)
    assert await users.deleted_but_not_suspended(game.postgres) == []


async def test_a_process_learns_of_an_ended_login_that_nobody_announced(game, fan, monkeypatch):
    monkeypatch.setattr(ended_logins, "READ_SECONDS", 0.05)
    tokens = await logins.start_logins(game.postgres, [fan.id] * 3)
    known = ended_logins.EndedLogins()

    async def both_are_known():
        return [logins.tag_of(token) in known for token in tokens] == [True, True, False]

    await logins.end_login(game.postgres, tokens[0])
    async with known.following(game.stores):
        assert logins.tag_of(tokens[0]) in known
        await logins.end_login(game.postgres, tokens[1])
        await until(both_are_known)
