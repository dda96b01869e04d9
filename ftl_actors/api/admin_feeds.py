"""What admins are told of the live feeds."""

from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.match import feed_problems
from ftl_actors.match.feed_problems import FeedProblem

routes = Routes("Admin: feeds")


class Feeds(Struct):
    sources: Annotated[list[str], Meta(description="The vendors that a worker is polling")]
    problems: list[FeedProblem]


@routes.get("/api/admin/feeds", Access.ADMIN)
async def show_feeds(call: Call) -> Feeds:
    """Which vendors are polled, and what is wrong with their keys, quotas, plans or services."""
    return Feeds(await feed_problems.polled(call.redis), await feed_problems.read(call.redis))
