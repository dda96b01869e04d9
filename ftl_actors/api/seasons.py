"""Fresh starts: a new season for everyone, and a restart for an account that is bust."""

from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.community import seasons
from ftl_actors.community.leaderboards import Serial
from ftl_actors.match import simulated
from ftl_actors.rules.names import Name
from ftl_actors.trading import restart
from ftl_actors.trading.messages import Id

routes = Routes("Seasons")


class NewSeason(Struct, rename="camel", forbid_unknown_fields=True):
    name: Name
    ending_id: Annotated[Serial, Meta(description="The season that is to end")] | None = None


class RestartRequest(Struct, rename="camel", forbid_unknown_fields=True):
    client_request_id: Id


@routes.get("/api/seasons", Access.USER)
async def list_seasons(call: Call) -> seasons.Seasons:
    """Every season, oldest first."""
    return await seasons.read(call.postgres, simulating=call.config.settings.simulated_matches)


@routes.post("/api/admin/seasons", Access.ADMIN)
async def begin_season(call: Call, body: NewSeason) -> seasons.SeasonView:
    """End this season and begin the next. A simulated match is abandoned. Safe to repeat."""
    if not await seasons.is_repeat(call.postgres, body.name, body.ending_id):
        await simulated.make_way(call.stores, call.commits)
    return await seasons.begin_next(call.stores, call.replica, body.name)


@routes.get("/api/me/restart", Access.USER)
async def read_restart_offer(call: Call) -> restart.RestartOffer:
    """Whether your account is bust, and what a restart would give it."""
    return await restart.offer(call.stores, call.config.settings, call.user_id)


@routes.post("/api/me/restart", Access.USER)
async def restart_account(call: Call, body: RestartRequest) -> restart.Restarted:
    """Give your account money to play on, if it is bust. At most once a day."""
    return await restart.restart(call.stores, call.replica, call.user_id, body.client_request_id)
