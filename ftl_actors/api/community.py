"""Leaderboards, notifications, achievements, the activity feed and invites."""

from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.api.paging import Page, Whole
from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.community import (
    achievements,
    activity,
    cursor,
    leaderboard_history,
    leaderboards,
    notifications,
    recap,
    referrals,
)
from ftl_actors.lua.leaderboards import LeaderboardKind
from ftl_actors.trading.history import MAX_LIMIT

routes = Routes("Tournament")


class SnapshotQuery(Struct):
    board: LeaderboardKind = "roi"
    at: Whole | None = None


class Seen(Struct, rename="camel", forbid_unknown_fields=True):
    """With neither field, every notification is marked as read."""

    ids: Annotated[list[Whole], Meta(max_length=MAX_LIMIT)] | None = None
    up_to: Whole | None = None


@routes.get("/api/leaderboard", Access.USER)
async def read_leaderboard(
    call: Call, query: leaderboards.LeaderboardQuery
) -> leaderboards.Leaderboard:
    """A page of the leaderboard of a season, the week or a match."""
    return await leaderboards.read_page(call.stores, query.scope(), query.window(call.user_id))


@routes.get("/api/leaderboard/snapshot", Access.USER)
async def read_snapshot(
    call: Call, query: SnapshotQuery
) -> leaderboard_history.LeaderboardSnapshot:
    """The top 100 of an overall leaderboard as last recorded by the time `at`, or by now."""
    return await leaderboard_history.read(call.postgres, query.board, query.at)


@routes.get("/api/recaps/{match_id}", Access.USER)
async def read_recap(call: Call, match_id: str) -> recap.Recap:
    """Your result in a match, your place in it, and your place in each of your groups."""
    return (await recap.read_many(call.stores, match_id, [call.user_id]))[call.user_id]


@routes.get("/api/notifications", Access.USER)
async def list_notifications(call: Call, query: Page) -> notifications.Notifications:
    """Your notifications, newest first, and how many are unread."""
    return await notifications.read(call.postgres, call.user_id, query.after, query.limit)


@routes.post("/api/notifications/read", Access.USER)
async def mark_notifications_read(call: Call, body: Seen) -> notifications.Unread:
    """Mark as read those with these `ids`, those `upTo` an id, or all."""
    return await notifications.mark_read(call.postgres, call.user_id, body.ids, body.up_to)


@routes.get("/api/achievements", Access.USER)
async def list_achievements(call: Call) -> achievements.Achievements:
    """Every achievement, and how near you are to it."""
    return await achievements.read(call.postgres, call.user_id)


@routes.get("/api/activity", Access.USER)
async def list_activity(call: Call, query: Page) -> activity.Activity:
    """Everyone's latest trades and achievements, newest first."""
    await cursor.wait_for(call.postgres, call.user_id)
    return await activity.read(call.postgres, query.after, query.limit)


@routes.post("/api/referrals/invites", Access.USER)
async def make_invite(call: Call) -> referrals.Invite:
    """Your invite link. It is the same each time."""
    return await referrals.invite(call.postgres, call.config, call.user_id, call.base_url)


@routes.get("/api/referrals/invites", Access.USER)
async def read_invite(call: Call) -> referrals.Invite:
    """Your invite link, and who has joined by it."""
    return await referrals.invite(call.postgres, call.config, call.user_id, call.base_url)
