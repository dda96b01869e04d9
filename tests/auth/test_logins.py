import pytest
import trio

from ftl_actors.auth import logins
from ftl_actors.membership.sign_up import development_user, sign_up_bots
from ftl_actors.refusals import Refusal


async def sign_up(game, name="Fan", role=None, admins_allowed=True):
    return await development_user(
        game.stores, game.config, name, None, None, role=role, admins_allowed=admins_allowed
    )


async def works(game, token):
    rotated = await logins.rotate(game.postgres, token)
    return rotated and rotated[1]


async def in_parallel(count, call):
    results = []

    async def one():
        results.append(await call())

    async with trio.open_nursery() as nursery:
        for _ in range(count):
            nursery.start_soon(one)
    return results


async def test_a_refresh_token_is_stored_hashed_and_lasts_seven_days(game):
    user = await sign_up(game)
    [token] = await logins.start_logins(game.postgres, [user.id])
    stored = await game.postgres.fetchrow("SELECT * FROM logins")
    secret = token.partition(".")[2]
    assert secret and secret not in str(dict(stored))

    age = "UPDATE logins SET expires_at = expires_at - $1::bigint * 3600000"
    await game.postgres.execute(age, 7 * 24 - 1)
    token = await works(game, token)
    assert token
    await game.postgres.execute(age, 7 * 24)
    assert not await works(game, token)


async def test_a_refresh_gets_the_same_successor_again_only_within_the_grace(game):
    [token] = await logins.start_logins(game.postgres, [(await sign_up(game)).id])
    [successor] = set(await in_parallel(6, lambda: works(game, token)))
    assert successor not in (None, token)
    age = "UPDATE logins SET refreshed_at = refreshed_at - $1::bigint * 1000"
    await game.postgres.execute(age, logins.GRACE_SECONDS)
    assert not await works(game, token)
    assert await works(game, successor)
    assert not await works(game, token), "the grace is for the last token alone"


async def test_a_login_past_the_cap_ends_the_stalest(game):
    user = await sign_up(game)
    tokens = []
    for _ in range(logins.MAX_LOGINS_PER_USER + 1):
        await game.postgres.execute("UPDATE logins SET expires_at = expires_at - 1000")
        tokens.append(await logins.start_login(game.postgres, user.id))
    assert [token for token in tokens if not await works(game, token)] == tokens[:1]


async def test_racing_sign_ups_make_one_user_and_one_wallet(game):
    assert len({user.id for user in await in_parallel(8, lambda: sign_up(game))}) == 1
    assert await game.postgres.fetchval("SELECT sum(balance) FROM wallets") == 1_000_000
    assert await game.postgres.fetchval("SELECT sum(balance) FROM house_accounts") == -1_000_000


async def test_off_loopback_nobody_signs_in_by_name_as_an_admin(game):
    await sign_up(game, "Boss", "admin")
    for name, role in (("Fan", "admin"), ("Boss", None), ("Boss", "user")):
        with pytest.raises(Refusal, match="loopback"):
            await sign_up(game, name, role, admins_allowed=False)


async def test_a_bot_is_marked_made_once_and_cannot_be_signed_in_as(game):
    [bot] = await sign_up_bots(game.stores, game.config, ["Chaser"])
    assert bot.bot
    assert await sign_up_bots(game.stores, game.config, ["Chaser"]) == [bot]
    assert (await sign_up(game, "Chaser")).id != bot.id


async def test_a_suspended_fans_refresh_is_refused_and_does_not_spend_the_token(game):
    token = await logins.start_login(game.postgres, (await sign_up(game)).id)
    await game.postgres.execute("UPDATE wallets SET suspended = true")
    with pytest.raises(Refusal, match="suspended"):
        await works(game, token)
    assert await game.postgres.fetchval("SELECT refreshed_at FROM logins") is None
    await game.postgres.execute("UPDATE wallets SET suspended = false")
    assert await works(game, token)


async def test_signing_in_ends_the_fans_logins_that_expired_over_a_day_ago(game):
    user = await sign_up(game)
    stale = await logins.start_login(game.postgres, user.id)
    await game.postgres.execute("UPDATE logins SET expires_at = 0")
    await logins.start_login(game.postgres, user.id)
    assert await game.postgres.fetchval("SELECT count(*) FROM logins") == 1
    assert await game.postgres.fetchval("SELECT tag FROM ended_logins") == logins.tag_of(stale)
