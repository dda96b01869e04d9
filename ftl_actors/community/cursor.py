"""The ledger's cursor: how far XP, results, activity and notifications have been derived.

A flush gives its entries one `batch` number, higher than any before. The derived rows hold exactly
the entries up to the cursor, which moves in the transaction that writes them. A read that must be
up to date adds the entries after it, the tail, in the same statement.
"""

from functools import lru_cache, partial

import trio

from ftl_actors.process.cached import Cached
from ftl_actors.store.postgres import Queries

WAIT_SECONDS = 2.0
POLL_SECONDS = 0.05

CURSOR = "(SELECT batch FROM ledger_cursor)"
_LATEST = "(SELECT max(batch) FROM ledger)"

# Each of these is SQL for some of the ledger's entries.
DERIVED = f"(SELECT * FROM ledger WHERE batch <= {CURSOR})"
#: Those after the batch $1, up to the batch $2.
SPAN = "(SELECT * FROM ledger WHERE batch > $1 AND batch <= $2)"
#: The upper bound tells Postgres that they are few, so that it uses the index.
TAIL = f"(SELECT * FROM ledger WHERE batch > {CURSOR} AND batch <= {_LATEST})"

#: A condition on `user_id`. A deleted account is given nothing that its deletion would remove.
NOT_DELETED = "user_id NOT IN (SELECT id FROM users WHERE deleted_at IS NOT NULL)"


def tail_of(user_id: str) -> str:
    """SQL for one user's part of the tail, given SQL for their id. It reads no other entry."""
    return f"""(SELECT * FROM ledger WHERE {_LATEST} > {CURSOR} AND user_id = {user_id} AND seq > (
        SELECT seq FROM ledger WHERE user_id = {user_id} AND batch <= {CURSOR}
        ORDER BY seq DESC LIMIT 1))"""


async def lock(transaction: Queries) -> int:
    """Where it stands. Nobody else derives anything until the transaction ends."""
    return int(await transaction.fetchval("SELECT batch FROM ledger_cursor FOR UPDATE"))


async def wait_for(postgres: Queries, user_id: str) -> None:
    """Give the cursor up to `WAIT_SECONDS` to pass all of this user's committed entries."""
    latest = f"SELECT batch FROM {tail_of('$1')} tail ORDER BY seq DESC LIMIT 1"
    wanted = await postgres.fetchval(latest, user_id)
    if wanted is None:
        return
    read = partial(postgres.fetchval, f"SELECT {CURSOR}")
    # Not a cancel scope, which would close the connection of a read that it cut short.
    deadline = trio.current_time() + WAIT_SECONDS
    while trio.current_time() < deadline and await _shared(postgres).get(read) < wanted:
        await trio.sleep(POLL_SECONDS)


@lru_cache(8)
def _shared(postgres: Queries) -> Cached[int]:
    return Cached(POLL_SECONDS)
