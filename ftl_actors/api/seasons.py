"""Fresh starts: a new season for everyone, and a restart for an account that is bust."""

from msgspec import Struct

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.community import seasons
from ftl_actors.rules.names import Name
from ftl_actors.trading import restart
from ftl_actors.trading.messages import Id

routes = Routes("Seasons")


class NewSeason(Struct, forbid_unknown_fields=True):
    name: Name


class RestartRequest(Struct, rename="camel", forbid_unknown_fields=True):
    client_request_id: Id


@routes.get("/api/seasons", Access.USER)
async def list_seasons(call: Call) -> seasons.Seasons:
    """Every season, oldest first."""
    return await seasons.read(call.postgres)


@routes.post("/api/admin/seasons", Access.ADMIN)
async def begin_season(call: Call, body: NewSeason) -> seasons.SeasonView:
    """End this season and begin the next. Sending the same name again changes nothing."""
    return await seasons.begin_next(call.stores, call.replica, body.name)


@routes.get("/api/me/restart", Access.USER)
async def read_restart_offer(call: Call) -> restart.RestartOffer:
    """Whether your account is bust, and what a restart would give it."""
    return await restart.offer(call.stores, call.config.settings, call.user_id)


@routes.post("/api/me/restart", Access.USER)
async def restart_account(call: Call, body: RestartRequest) -> restart.Restarted:
    """Give your account money to play on, if it is bust. At most once a day."""
    return await restart.restart(call.stores, call.replica, call.user_id, body.client_request_id)
