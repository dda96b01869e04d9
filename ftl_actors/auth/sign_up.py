"""Finding the user behind a sign-in, and making them, with a wallet, the first time."""

import secrets
import uuid
from collections.abc import Sequence
from contextlib import suppress

from msgspec import Struct, field

from ftl_actors.auth import districts, users
from ftl_actors.auth.google import GoogleAccount
from ftl_actors.auth.users import User, UserRole
from ftl_actors.community import referrals
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.names import check_name
from ftl_actors.store.postgres import NOW_MS, as_json
from ftl_actors.store.stores import Stores
from ftl_actors.trading.wallets import load_wallets, open_wallets


class NewUser(Struct, kw_only=True):
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    subject: str
    name: str
    email: str | None = None
    is_bot: bool = False
    district_id: str | None = None
    referral_code: str | None = None


async def google_user(
    stores: Stores,
    config: LiveConfig,
    account: GoogleAccount,
    district_id: str | None,
    referral_code: str | None,
) -> User:
    new_user = NewUser(
        subject=f"google:{account.subject}",
        name=account.name,
        email=account.email,
        district_id=district_id,
        referral_code=referral_code,
    )
    [user] = await _find_or_make(stores, config, [new_user])
    if user.email != account.email:
        await users.set_email(stores.postgres, user.id, account.email)
        user.email = account.email
    return user


async def development_user(
    stores: Stores,
    config: LiveConfig,
    name: str,
    district_id: str | None,
    referral_code: str | None,
    *,
    role: UserRole | None,
    admins_allowed: bool,
) -> User:
    """Without `role`, an existing user's role is not changed."""
    check_name(name)
    no_admins = Refusal("forbidden", "An admin can sign in by name only on a loopback server.")
    if role == "admin" and not admins_allowed:
        raise no_admins
    new_user = NewUser(
        subject=f"dev:{name}", name=name, district_id=district_id, referral_code=referral_code
    )
    [user] = await _find_or_make(stores, config, [new_user])
    if user.role == "admin" and not admins_allowed:
        raise no_admins
    if role not in (None, user.role):
        await users.set_role(stores.postgres, user.id, role)
        user.role = role
    return user


async def development_crowd(stores: Stores, config: LiveConfig, count: int) -> list[User]:
    names = [f"Fan {secrets.token_hex(6)}" for _ in range(count)]
    return await _find_or_make(
        stores, config, [NewUser(subject=f"dev:{name}", name=name) for name in names]
    )


async def sign_up_bots(stores: Stores, config: LiveConfig, names: Sequence[str]) -> list[User]:
    """The bots of these names, spread over the districts. Nobody can sign in as one."""
    homes = [each.id for each in await districts.read_districts(stores.postgres)]
    bots = [
        NewUser(
            subject=f"bot:{name}",
            name=name,
            is_bot=True,
            district_id=homes[place % len(homes)] if homes else None,
        )
        for place, name in enumerate(names)
    ]
    return await _find_or_make(stores, config, bots)


async def _find_or_make(
    stores: Stores, config: LiveConfig, new_users: Sequence[NewUser]
) -> list[User]:
    known = await users.users_by_subject(stores.postgres, [each.subject for each in new_users])
    if unknown := [each for each in new_users if each.subject not in known]:
        await _make(stores, config, unknown)
        known |= await users.users_by_subject(stores.postgres, [each.subject for each in unknown])
    return [known[each.subject] for each in new_users]


async def _make(stores: Stores, config: LiveConfig, new_users: Sequence[NewUser]) -> None:
    """If one person signs up twice at once, the second sign-up does nothing."""
    async with stores.postgres.transaction() as tx:
        for district_id in {each.district_id for each in new_users} - {None}:
            await districts.check_district(tx, district_id)
        rows = await tx.fetch(
            f"""INSERT INTO users (id, subject, name, email, is_bot, created_at)
                SELECT id, subject, name, email, is_bot, {NOW_MS}
                FROM json_populate_recordset(NULL::users, $1)
                ON CONFLICT (subject) DO NOTHING RETURNING id""",
            as_json(new_users),
        )
        ids = {row["id"] for row in rows}
        made = [each for each in new_users if each.id in ids]
        for each in made:
            if each.referral_code:
                await referrals.join(tx, each.id, each.referral_code)
        homes = {each.id: each.district_id for each in made}
        await open_wallets(tx, homes, config.settings.starting_balance)
    # The user's first request also loads the wallet, so sign-up can succeed without Redis.
    with suppress(Unavailable):
        await load_wallets(stores, list(ids))
