"""What admins are told of the live feeds, and what they do with a vendor's changed results."""

from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.api.admin_matches import asker
from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.match import edits, feed_problems, lags, offers
from ftl_actors.match.feed_problems import FeedProblem
from ftl_actors.match.offers import Offers
from ftl_actors.match.previews import Preview
from ftl_actors.match.views import MatchView

routes = Routes("Admin: feeds")


class Feeds(Struct):
    sources: Annotated[list[str], Meta(description="The vendors that a worker is polling")]
    problems: list[FeedProblem]


@routes.get("/api/admin/feeds", Access.ADMIN)
async def show_feeds(call: Call) -> Feeds:
    """Which vendors are polled, and what is wrong with their keys, quotas, plans or services.

    It also tells wherever news may be later than the lag that corrects it.
    """
    polled = await feed_problems.polled(call.redis)
    # In development every lag is 0 on purpose.
    in_use = [] if call.settings.env == "development" else [*polled, "hand"]
    late = await lags.warnings(call.stores, call.config.settings, in_use)
    return Feeds(polled, await feed_problems.read(call.redis) + late)


@routes.get("/api/admin/offers", Access.ADMIN)
async def list_offers(call: Call) -> Offers:
    """The goals and cards that vendors have changed since full time, and that await an answer."""
    return await offers.read(call.stores, call.commits)


@routes.post("/api/admin/matches/{match_id}/offers/{offer_id}/apply", Access.ADMIN)
async def apply_offer(
    call: Call, match_id: str, offer_id: str, body: edits.Request
) -> MatchView | Preview:
    """Make the vendor's change, as an edit after full time, or preview it."""
    return await offers.apply(call.stores, call.commits, match_id, offer_id, asker(call), body)


@routes.post("/api/admin/matches/{match_id}/offers/{offer_id}/dismiss", Access.ADMIN)
async def dismiss_offer(call: Call, match_id: str, offer_id: str) -> Offers:
    """Keep the match as it is. Safe to repeat. Returns the offers that are left."""
    return await offers.dismiss(call.stores, call.commits, match_id, offer_id)
