"""What an admin can do to an instrument. Each call returns once its change is committed."""

from functools import partial

from ftl_actors.game import Game
from ftl_actors.instrument import prices
from ftl_actors.instrument.views import InstrumentView, get_instrument
from ftl_actors.lua import instruments
from ftl_actors.lua.instruments import Listing
from ftl_actors.records import Role
from ftl_actors.rules.shares import DEFAULT_K
from ftl_actors.rules.units import K_MOD_SCALE, K_SCALE, scaled, to_pips

#: The steepest `k` or `kMod` that can be asked for.
MAX_SLOPE = 1_000


async def create(
    game: Game,
    name: str,
    team: str,
    role: Role,
    base_price: float,
    k: float | None = None,
    k_mod: float | None = None,
) -> InstrumentView:
    listing = Listing(
        name=name,
        team=team,
        role=role,
        base_price=game.config.terms.clamp(to_pips(base_price)),
        k=DEFAULT_K if k is None else scaled(k, K_SCALE),
        k_mod=None if k_mod is None else scaled(k_mod, K_MOD_SCALE),
    )
    await game.commits.require((await instruments.list_players(game.redis, [listing])).receipt)
    return await get_instrument(game, listing.id)


async def set_price(game: Game, instrument_id: str, price: float) -> InstrumentView:
    """Set the live base, and wait for the stops and washouts that it causes."""
    offer = partial(instruments.set_price, game.redis, instrument_id, to_pips(price))
    await game.commits.require(await prices.move(game.redis, offer))
    return await get_instrument(game, instrument_id)


async def switch(
    game: Game, instrument_id: str, *, frozen: bool | None = None, active: bool | None = None
) -> InstrumentView:
    result = await instruments.switch(game.redis, instrument_id, frozen=frozen, active=active)
    await game.commits.require(result.receipt)
    return await get_instrument(game, instrument_id)
