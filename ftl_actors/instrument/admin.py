"""What an admin can do to an instrument. Each call returns once its change is committed."""

import uuid
from itertools import count

from msgspec import Struct

from ftl_actors.instrument import prices, spellings
from ftl_actors.instrument.views import InstrumentView, get_instrument, instrument_view
from ftl_actors.lua import instruments
from ftl_actors.lua.instruments import Listing, Move, PriceStep
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.config import Role
from ftl_actors.rules.units import K_MOD_SCALE, K_SCALE, scaled, to_pips
from ftl_actors.store.lists import Found, SortedList, Wanted, plain
from ftl_actors.store.postgres import Queries
from ftl_actors.store.redis import Redis
from ftl_actors.text.names import known_as

#: The steepest `k` or `kMod` that can be asked for.
MAX_SLOPE = 1_000


class _Listed(Struct):
    id: str


_PLAYERS = SortedList(
    _Listed,
    """SELECT id, idx, name, team, external_id, live_base FROM instruments
       WHERE merged_into IS NULL AND active = coalesce($1, active)""",
    searched="concat_ws(' ', name, team, external_id)",
    orders={
        "name": plain("name"),
        "team": plain("(team || chr(9) || name)"),
        "price": "live_base",
        "added": "idx",
    },
)


async def read_players(
    postgres: Queries, replica: Replica, wanted: Wanted, active: bool | None
) -> Found[InstrumentView]:
    found = await _PLAYERS.read(postgres, wanted, active)
    await replica.commits.catch_up()
    market = replica.market
    players = [market.by_id[each.id] for each in found.rows if each.id in market.by_id]
    views = [instrument_view(market, replica.config, each) for each in players]
    return Found(views, found.next, found.total)


async def create(
    redis: Redis,
    replica: Replica,
    name: str,
    team: str,
    role: Role,
    base_price: float,
    k: float | None = None,
    k_mod: float | None = None,
    *,
    namesake: bool = False,
) -> InstrumentView:
    """Refuses a name that his team has already, unless he is a `namesake`."""
    await replica.commits.catch_up()
    listed = replica.market.by_id
    name, team = spellings.typed(name, "name"), spellings.team(team, listed.values())
    if not namesake:
        spellings.refuse_namesake(name, team, listed.values())
    # Two requests that come at once arrive at one id, and so make one player.
    ids = (str(uuid.uuid5(uuid.NAMESPACE_OID, repr((known_as(name, team), n)))) for n in count())
    listing = Listing(
        id=str(uuid.uuid4()) if namesake else next(each for each in ids if each not in listed),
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
