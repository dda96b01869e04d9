"""Refusals that Postgres may know better than Redis. In doubt, these raise `Unavailable`."""

from functools import partial

from ftl_actors.lua import orders
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.commits import Commits
from ftl_actors.store.postgres import Queries


async def check_not_forgotten(postgres: Queries, user_id: str, request_id: str) -> None:
    """A Redis that has come back older can refuse the repeat of an order that stands."""
    if await postgres.fetchval(
        "SELECT true FROM requests WHERE user_id = $1 AND request_id = $2", user_id, request_id
    ):
        raise Unavailable("Redis may have forgotten this order")


async def explain_not_found(
    postgres: Queries,
    commits: Commits,
    user_id: str,
    command: orders.Command,
    not_found: Refusal,
    *,
    is_redis_proven: bool,
) -> Refusal:
    """Redis forgets what has ended, but Postgres can tell that it was there.

    With `is_redis_proven`, Redis is known not to be behind Postgres.
    """
    match command:
        case orders.Close(position_id=row_id) | orders.Amend(position_id=row_id):
            select = "SELECT closed_at IS NOT NULL FROM every_position"
        case orders.Cancel(order_id=row_id):
            select = "SELECT ended_at IS NOT NULL FROM entry_orders"
        case _:
            return not_found
    ask = partial(postgres.fetchval, f"{select} WHERE id = $1 AND user_id = $2", row_id, user_id)
    has_ended = await ask()
    if has_ended is None or not (has_ended or is_redis_proven):
        await commits.catch_up()
        has_ended = await ask()
    if has_ended is None:
        return not_found
    if not (has_ended or is_redis_proven):
        raise Unavailable("it is open in Postgres, and Redis does not know it")
    return Refusal("already_closed")
