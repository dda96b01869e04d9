"""What an admin can do to an instrument. Each call returns once its change is committed."""

from ftl_actors.instrument import prices
from ftl_actors.instrument.views import InstrumentView, get_instrument
from ftl_actors.lua import instruments
from ftl_actors.lua.instruments import Listing, Move, PriceStep
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.config import Role
from ftl_actors.rules.units import K_MOD_SCALE, K_SCALE, scaled, to_pips
from ftl_actors.store.redis import Redis

#: The steepest `k` or `kMod` that can be asked for.
MAX_SLOPE = 1_000


async def create(
    redis: Redis,
    replica: Replica,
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
        base_price=replica.config.terms.clamp(to_pips(base_price)),
        k=None if k is None else scaled(k, K_SCALE),
        k_mod=None if k_mod is None else scaled(k_mod, K_MOD_SCALE),
    )
    await replica.commits.require((await instruments.list_players(redis, [listing])).receipt)
    return await get_instrument(redis, replica.market, replica.config, listing.id)


async def set_price(
    redis: Redis, replica: Replica, instrument_id: str, price: float
) -> InstrumentView:
    """Set the live base, and wait for the stops and washouts that it causes."""
    move = Move(instrument_id=instrument_id, price=to_pips(price))
    moved = await instruments.set_prices(redis, [PriceStep("admin", [move])])
    await replica.commits.require(moved.receipt)
    await prices.wait_swept(redis, moved.value)
    await replica.commits.catch_up()
    return await get_instrument(redis, replica.market, replica.config, instrument_id)


async def switch(
    redis: Redis,
    replica: Replica,
    instrument_id: str,
    *,
    frozen: bool | None = None,
    active: bool | None = None,
) -> InstrumentView:
    result = await instruments.switch(redis, instrument_id, frozen=frozen, active=active)
    await replica.commits.require(result.receipt)
    return await get_instrument(redis, replica.market, replica.config, instrument_id)
