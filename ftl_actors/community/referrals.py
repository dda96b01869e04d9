"""Invites, and the bonus for bringing in a newcomer who trades.

A referral goes from `joined` (at sign-up) to `traded` (by the first trade's ledger entry), then to
`due` or `unrewarded` (by the worker, against the cap), and from `due` to `paid` (by the ledger
entry of the bonus itself). So a bonus that Redis loses is still due, and a committed one is not.
"""

from functools import partial
from typing import Literal

from msgspec import Struct

from ftl_actors.community import counters, cursor, names
from ftl_actors.lua import accounts
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.codes import new_code, tidy_code
from ftl_actors.rules.config import GameSettings
from ftl_actors.rules.units import CENTS, to_cents
from ftl_actors.store.postgres import NOW_MS, Postgres, Queries
from ftl_actors.store.redis import FencedRedis
from ftl_actors.store.stores import Stores
from ftl_actors.trading.views import View
from ftl_actors.trading.wallets import with_wallet

State = Literal["joined", "traded", "due", "paid", "unrewarded"]

MAX_LISTED = 1_000
PAY_BATCH = 200

# Arrays, so that each is a look-up by index however many referrals Postgres thinks there are.
_MARK_TRADED = f"""
    UPDATE referrals SET state = 'traded', traded_at = (
        SELECT min(at) FROM ledger WHERE user_id = newcomer_id AND {counters.IS_TRADE})
    WHERE state = 'joined' AND newcomer_id = ANY(ARRAY(
        SELECT DISTINCT user_id FROM {cursor.SPAN} entry WHERE {counters.IS_TRADE}))"""

_MARK_PAID = f"""
    UPDATE referrals SET state = 'paid' WHERE state <> 'paid' AND newcomer_id = ANY(ARRAY(
        SELECT ref FROM {cursor.SPAN} entry WHERE type = 'referral_bonus'))"""

_REWARDED = "SELECT count(*) FROM referrals WHERE referrer_id = $1 AND state IN ('due', 'paid')"


class Newcomer(View, kw_only=True):
    user_id: str
    name: str
    joined_at: int
    state: State
    bonus: float


class Invite(View, kw_only=True):
    code: str
    url: str
    #: What the next newcomer's first trade pays, and how many more will.
    bonus: float
    bonuses_left: int
    #: Newest first.
    joined: list[Newcomer]


class _Referral(Struct):
    newcomer_id: str
    referrer_id: str
    state: State
    bonus: int


async def code_of(postgres: Queries, user_id: str) -> str:
    """A user has one code, made when they first ask for it."""
    find = "SELECT code FROM referral_invites WHERE user_id = $1"
    while not (code := await postgres.fetchval(find, user_id)):
        await postgres.execute(
            "INSERT INTO referral_invites VALUES ($1, $2) ON CONFLICT DO NOTHING",
            *(user_id, new_code()),
        )
    return str(code)


async def invite(postgres: Queries, config: LiveConfig, user_id: str, base_url: str) -> Invite:
    settings, code = config.settings, await code_of(postgres, user_id)
    joined = await postgres.rows(
        Newcomer,
        f"""SELECT id AS "userId", name, joined_at AS "joinedAt", state,
                   bonus::float8 / {CENTS} AS bonus
            FROM referrals {names.look_up("newcomer_id")} newcomer
            WHERE referrer_id = $1 ORDER BY joined_at DESC LIMIT {MAX_LISTED}""",
        user_id,
    )
    return Invite(
        code=code,
        url=f"{base_url}/?invite={code}",
        bonus=settings.referral_bonus,
        bonuses_left=max(settings.max_referrals - await postgres.fetchval(_REWARDED, user_id), 0),
        joined=joined,
    )


async def join(transaction: Queries, newcomer_id: str, code: str) -> None:
    """Call in the sign-up's transaction. A wrong code is ignored, so the sign-up succeeds."""
    await transaction.execute(
        f"""INSERT INTO referrals (newcomer_id, referrer_id, joined_at)
            SELECT $1, user_id, {NOW_MS} FROM referral_invites WHERE code = $2 AND user_id <> $1
            ON CONFLICT DO NOTHING""",
        *(newcomer_id, tidy_code(code)),
    )


async def is_code(postgres: Queries, code: str) -> bool:
    query = "SELECT true FROM referral_invites WHERE code = $1"
    return bool(await postgres.fetchval(query, tidy_code(code)))


async def mark(transaction: Queries, after: int, up_to: int) -> None:
    """Note the first trades and the bonuses in a span of the ledger."""
    await transaction.execute(_MARK_TRADED, after, up_to)
    await transaction.execute(_MARK_PAID, after, up_to)


async def pay_bonuses(
    redis: FencedRedis, postgres: Postgres, commits: Commits, config: LiveConfig
) -> None:
    """Settle the referrals of newcomers who have traded, earliest first."""
    receipt = None
    for referral in await postgres.rows(
        _Referral,
        f"""SELECT * FROM referrals WHERE state IN ('traded', 'due')
            ORDER BY traded_at LIMIT {PAY_BATCH}""",
    ):
        if referral.state == "traded":
            owed = await _decide(postgres, referral, config.settings)
        else:
            owed = await _still_owed(postgres, referral)
        if owed:
            referrer_id, newcomer_id = referral.referrer_id, referral.newcomer_id
            pay = partial(accounts.pay_referral, redis, referrer_id, newcomer_id, owed)
            receipt = (
                await with_wallet(Stores(redis, postgres), referrer_id, pay)
            ).receipt or receipt
    await commits.wait(receipt)


async def _decide(postgres: Queries, referral: _Referral, settings: GameSettings) -> int:
    """Record the bonus before paying it, so that an unpaid one counts towards the cap."""
    bonus = await postgres.fetchval(
        f"""UPDATE referrals SET (state, bonus) = (
                SELECT CASE WHEN earned THEN 'due' ELSE 'unrewarded' END,
                       CASE WHEN earned THEN $3 ELSE 0 END
                FROM (SELECT $3::bigint > 0 AND ({_REWARDED}) < $4 AS earned) cap)
            WHERE newcomer_id = $2 AND state = 'traded' RETURNING bonus""",
        *(referral.referrer_id, referral.newcomer_id),
        *(to_cents(settings.referral_bonus), settings.max_referrals),
    )
    return int(bonus or 0)


async def _still_owed(postgres: Queries, referral: _Referral) -> int:
    """Ask the ledger, because a bonus is committed before its referral is marked as paid."""
    was_paid = await postgres.fetchval(
        """UPDATE referrals SET state = 'paid' WHERE newcomer_id = $2 AND EXISTS (
               SELECT FROM ledger WHERE user_id = $1 AND type = 'referral_bonus' AND ref = $2)
           RETURNING true""",
        *(referral.referrer_id, referral.newcomer_id),
    )
    return 0 if was_paid else referral.bonus
