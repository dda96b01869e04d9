"""A pitch on which the tournament runs, and fans who can see their part of it."""

import uuid
from contextlib import asynccontextmanager

import msgspec

from ftl_actors.community import (
    achievements,
    activity,
    levels,
    notifications,
    projection,
    referrals,
)
from ftl_actors.lua import league as league_calls
from ftl_actors.lua import matches
from ftl_actors.membership import sign_up
from tests.game_fixtures import Fan, Pitch, open_pitch, until


class Member(Fan):
    async def notifications(self, kind=None):
        """Oldest first."""
        page = await notifications.read(self.game.postgres, self.id, limit=1000)
        found = msgspec.to_builtins(page.notifications, enc_hook=str)[::-1]
        return [one for one in found if kind in (None, one["kind"])]

    async def earned(self):
        listed = await achievements.read(self.game.postgres, self.id)
        return {one.id for one in listed.achievements if one.earned_at is not None}

    async def xp(self):
        return (await levels.read_level(self.game.postgres, self.id)).xp

    async def invite(self):
        return await referrals.invite(
            self.game.postgres, self.game.config, self.id, "http://pitch.test"
        )

    async def bonuses(self):
        return [one["amount"] for one in await self.ledger() if one["type"] == "referral_bonus"]


class Tournament(Pitch):
    async def fan(self, name=None, district=None, code=None):
        if district:
            listing = "INSERT INTO districts VALUES ($1, $1) ON CONFLICT DO NOTHING"
            await self.game.postgres.execute(listing, district)
        user = await sign_up.development_user(
            self.game.stores,
            self.game.config,
            name or uuid.uuid4().hex,
            district,
            code,
            role=None,
            admins_allowed=False,
        )
        return Member(self.game, user.id)

    async def fans(self, count, district=None):
        return [await self.fan(district=district) for _ in range(count)]

    async def price(self, player, price):
        await super().price(player, price)
        await self.committed()

    async def live_match(self, *players):
        await self.set(feed_stale_seconds=3_600)
        match_id = await self.match(*players)
        await matches.start(self.game.redis, match_id)
        return match_id

    async def derived(self):
        """Derive all that has happened, beside any deriver that is running."""
        await self.committed()
        while await projection.lag_seconds(self.game.postgres) is not None:
            await projection.advance(self.game.postgres)

    async def activity(self):
        """Oldest first."""
        await self.derived()
        page = await activity.read(self.game.postgres, limit=1000)
        return msgspec.to_builtins(page.activity, enc_hook=str)[::-1]

    async def lose_redis(self, then=lambda: None):
        """Delete all of the league's keys at once, and wait until the game is loaded again."""
        redis, postgres = self.game.redis, self.game.postgres
        epoch = await postgres.fetchval("SELECT epoch FROM league_state")
        wipe = "for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end"
        await redis.command("EVAL", wipe, 0, redis.key("*"))
        then()

        async def is_back():
            is_new = await postgres.fetchval("SELECT epoch > $1 FROM league_state", epoch)
            return is_new and (await league_calls.ping(redis)).ready

        await until(is_back)
        await self.game.replica.wait_in_step()


@asynccontextmanager
async def open_tournament(*stores, with_community=True, **options):
    async with open_pitch(*stores, with_community=with_community, **options) as pitch:
        yield Tournament(pitch.game)
