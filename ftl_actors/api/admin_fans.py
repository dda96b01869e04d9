"""One fan's account, as an admin sees it and puts it right."""

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.api.trading import LedgerQuery
from ftl_actors.auth import users
from ftl_actors.membership import adjustments
from ftl_actors.trading import history, portfolio

routes = Routes("Admin: a fan's account")


@routes.get("/api/admin/users/{user_id}", Access.ADMIN)
async def read_user(call: Call, user_id: str) -> users.User:
    """One user."""
    return await users.read_user(call.postgres, user_id)


@routes.get("/api/admin/users/{user_id}/portfolio", Access.ADMIN)
async def read_users_portfolio(call: Call, user_id: str) -> portfolio.Portfolio:
    """A user's account at present prices, as they see it."""
    await users.read_user(call.postgres, user_id)
    return await portfolio.portfolio(call.stores, call.commits, user_id)


@routes.get("/api/admin/users/{user_id}/ledger", Access.ADMIN)
async def read_users_ledger(call: Call, user_id: str, query: LedgerQuery) -> history.Ledger:
    """A user's ledger, as they see it."""
    await users.read_user(call.postgres, user_id)
    return await history.ledger(
        call.postgres, user_id, query.after, query.limit, explain=query.explain
    )


@routes.post("/api/admin/users/{user_id}/adjustments", Access.ADMIN)
async def adjust_wallet(
    call: Call, user_id: str, body: adjustments.Adjustment
) -> adjustments.Adjusted:
    """Add to a wallet or take from it. It counts as a trade's result does. Safe to repeat."""
    return await adjustments.adjust(call.stores, call.commits, call.user_id, user_id, body)
