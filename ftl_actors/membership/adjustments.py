"""An admin adds to a fan's wallet or takes from it, to settle a dispute."""

from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.auth import users
from ftl_actors.community.scores import SEASON_START
from ftl_actors.lua import accounts
from ftl_actors.lua.orders import fingerprint
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.replica.commits import Commits
from ftl_actors.rules.names import check_name
from ftl_actors.rules.units import as_money, to_cents
from ftl_actors.store.postgres import Queries
from ftl_actors.store.stores import Stores
from ftl_actors.trading.messages import Id
from ftl_actors.trading.views import View
from ftl_actors.trading.wallets import with_wallet
from ftl_actors.words import t

MAX_AMOUNT = 10**9

# Or an admin could have an ally demote them, pay them and promote them again.
_WAS_ADMIN = f"""
    SELECT true FROM admin_log
    WHERE target = $1 AND action = 'set_role' AND done AND detail->>'oldRole' = 'admin'
      AND at >= {SEASON_START} LIMIT 1"""
_MATCH = f"""
    SELECT outcome, settled_at < {SEASON_START} AS is_past,
           EXISTS (SELECT FROM ledger WHERE (user_id, match_id) = ($2, $1) AND stake IS NOT NULL)
    FROM matches WHERE id = $1"""


class Adjustment(Struct, rename="camel", forbid_unknown_fields=True):
    client_request_id: Id
    amount: Annotated[float, Meta(ge=-MAX_AMOUNT, le=MAX_AMOUNT, description="Below 0 to take")]
    reason: Annotated[str, Meta(min_length=1, max_length=200, description="The fan reads it")]
    match_id: Annotated[Id, Meta(description="It then counts in that match too")] | None = None


class Adjusted(View, kw_only=True):
    amount: float
    balance: float
    replayed: bool
    durable: bool


async def adjust(
    stores: Stores, commits: Commits, admin_id: str, user_id: str, asked: Adjustment
) -> Adjusted:
    check_name(asked.reason, "reason")
    cents = to_cents(asked.amount)
    if not cents or abs(asked.amount * 100 - cents) > 0.001:
        raise invalid("amount", "must be a multiple of 0.01, and not 0")
    user = await users.read_user(stores.postgres, user_id)
    if cents > 0 and (user.role == "admin" or await stores.postgres.fetchval(_WAS_ADMIN, user_id)):
        message = t("Nobody can add to the wallet of someone who has been an admin in this season.")
        raise Refusal("forbidden", message)
    if asked.match_id:
        await _check_match(stores.postgres, asked.match_id, user_id)
    result = await with_wallet(
        stores,
        user_id,
        lambda: accounts.adjust(
            stores.redis,
            user_id,
            amount=cents,
            reason=asked.reason.strip(),
            match_id=asked.match_id,
            admin_id=admin_id,
            request_id=asked.client_request_id,
            fingerprint=fingerprint("adjust", (user_id, cents, asked.reason, asked.match_id)),
        ),
    )
    return Adjusted(
        amount=as_money(result.value["amount"]),
        balance=as_money(result.value["balance"]),
        replayed=result.replayed,
        durable=await commits.wait(result.receipt),
    )


async def forget_reasons(db: Queries, user_id: str) -> None:
    """An admin's words can tell who a deleted fan was."""
    sql = "UPDATE ledger SET reason = NULL WHERE user_id = $1 AND type = 'adjustment'"
    await db.execute(sql, user_id)


async def _check_match(db: Queries, match_id: str, user_id: str) -> None:
    if not (match := await db.fetchrow(_MATCH, match_id, user_id)):
        raise Refusal("not_found", "There is no such match.")
    outcome, is_past, has_traded = match
    if outcome == "void" or is_past:
        raise Refusal("conflict", "That match is void or of an earlier season.", field="matchId")
    if not has_traded:
        raise Refusal("conflict", "This fan did not trade in that match.", field="matchId")
