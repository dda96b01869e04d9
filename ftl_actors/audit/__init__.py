"""Check that no cent has been lost or invented. Safe to run under load."""

from ftl_actors.audit.books import check_books
from ftl_actors.audit.derived import check_derived
from ftl_actors.audit.mirror import check_redis
from ftl_actors.store.stores import Stores


async def audit(stores: Stores) -> list[str]:
    """Every mismatch, a line each. A Redis that holds no game is not one: it will be loaded."""
    in_postgres = await check_books(stores.postgres) + await check_derived(stores.postgres)
    return in_postgres + await check_redis(stores)
