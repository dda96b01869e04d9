"""What an admin can do to the game: its players, settings and flags."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.instrument import admin as instruments
from ftl_actors.instrument.views import InstrumentView
from ftl_actors.rules.config import Flags, GameSettings, Role
from ftl_actors.rules.names import Name, check_name
from ftl_actors.trading.messages import Price

routes = Routes("Admin: game")

Slope = Annotated[float, Meta(ge=0, le=instruments.MAX_SLOPE)]


class NewInstrument(Struct, rename="camel", forbid_unknown_fields=True):
    name: Name
    team: Name
    role: Role
    base_price: Price
    k: Slope | None = None
    k_mod: Slope | None = None


class NewPrice(Struct):
    price: Price


@routes.post("/api/admin/instruments", Access.FEED)
async def create_instrument(call: Call, body: NewInstrument) -> InstrumentView:
    """List a player, open for trading."""
    check_name(body.name)
    check_name(body.team, "team")
    return await instruments.create(
        call.redis,
        call.replica,
        body.name,
        body.team,
        body.role,
        body.base_price,
        body.k,
        body.k_mod,
    )


@routes.put("/api/admin/instruments/{instrument_id}/price", Access.FEED)
async def set_price(call: Call, instrument_id: str, body: NewPrice) -> InstrumentView:
    """Set the live base. Answers once the stops and washouts that it causes are done."""
    return await instruments.set_price(call.redis, call.replica, instrument_id, body.price)


@routes.post("/api/admin/instruments/{instrument_id}/freeze", Access.FEED)
async def freeze_instrument(call: Call, instrument_id: str) -> InstrumentView:
    """Stop trading in a player for a while."""
    return await instruments.switch(call.redis, call.replica, instrument_id, frozen=True)


@routes.post("/api/admin/instruments/{instrument_id}/unfreeze", Access.FEED)
async def unfreeze_instrument(call: Call, instrument_id: str) -> InstrumentView:
    """Lift an admin's freeze. Full time's freeze cannot be lifted."""
    return await instruments.switch(call.redis, call.replica, instrument_id, frozen=False)


@routes.post("/api/admin/instruments/{instrument_id}/deactivate", Access.FEED)
async def deactivate_instrument(call: Call, instrument_id: str) -> InstrumentView:
    """Take a player off the market."""
    return await instruments.switch(call.redis, call.replica, instrument_id, active=False)


@routes.post("/api/admin/instruments/{instrument_id}/activate", Access.FEED)
async def activate_instrument(call: Call, instrument_id: str) -> InstrumentView:
    """Put a player back on the market."""
    return await instruments.switch(call.redis, call.replica, instrument_id, active=True)


@routes.get("/api/admin/settings", Access.ADMIN)
async def read_settings(call: Call) -> GameSettings:
    """The game settings in force."""
    await call.config.refresh()
    return call.config.settings


@routes.patch("/api/admin/settings", Access.ADMIN)
async def change_settings(call: Call, body: dict[str, Any]) -> GameSettings:
    """Change the settings that are named, in every process, or refuse them all."""
    await call.config.change(settings=body)
    return call.config.settings


@routes.get("/api/admin/flags", Access.ADMIN)
async def read_admin_flags(call: Call) -> Flags:
    """The feature flags in force."""
    await call.config.refresh()
    return call.config.flags


@routes.patch("/api/admin/flags", Access.ADMIN)
async def change_flags(call: Call, body: dict[str, Any]) -> Flags:
    """Change the flags that are named, in every process, or refuse them all."""
    await call.config.change(flags=body)
    return call.config.flags
