"""What admins are told of the live feeds."""

from msgspec import Struct

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.match import feed_problems
from ftl_actors.match.feed_problems import FeedProblem

routes = Routes("Admin: feeds")


class Feeds(Struct):
    problems: list[FeedProblem]


@routes.get("/api/admin/feeds", Access.ADMIN)
async def list_feed_problems(call: Call) -> Feeds:
    """What is wrong with a vendor's key, quota, plan or service. Empty when all is well."""
    return Feeds(await feed_problems.read(call.redis))
