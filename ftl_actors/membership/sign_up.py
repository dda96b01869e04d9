"""Finding the user behind a sign-in, and making them, with a wallet, the first time."""

import secrets
import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

from msgspec import Meta, Struct, field

from ftl_actors.auth import invites, lookalikes, passwords, users
from ftl_actors.auth.guesses import Guesses
from ftl_actors.auth.id_tokens import ProviderAccount
from ftl_actors.auth.users import User, UserRole
from ftl_actors.community import groups, referrals
from ftl_actors.lua import accounts
from ftl_actors.membership import districts, rejoining
from ftl_actors.records import Wallet
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.codes import MAX_TYPED_LENGTH
from ftl_actors.rules.config import GameSettings
from ftl_actors.rules.names import STAND_IN_NAME, Name, check_name
from ftl_actors.store.postgres import NOW_MS, Queries, as_json
from ftl_actors.store.stores import Stores
from ftl_actors.trading.wallets import load_wallets, open_wallets
from ftl_actors.words import Listed, t

Code = Annotated[str, Meta(max_length=MAX_TYPED_LENGTH)]


class Arrival(Struct, kw_only=True, rename="camel"):
    """The district and the codes are used only at a user's first sign-in."""

    district_id: Code | None = None
    referral_code: Code | None = None
    invite_code: Code | None = None
    group_code: Code | None = None


class Registration(Arrival, kw_only=True):
    username: passwords.Username
    password: passwords.Password
    #: Left out, it is the username.
    name: Name | None = None
    #: Takes the username of an account that was deleted in this season, and with it any loss.
    rejoin: bool = False


class NewUser(Struct, kw_only=True):
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    subject: str
    name: str
    email: str | None = None
    username: str | None = None
    password_hash: str | None = None
    role: UserRole = "user"
    is_bot: bool = False
    #: Of an account that they deleted in this season.
    remains: rejoining.Remains | None = None
    arrival: Arrival = field(default_factory=Arrival)

    @property
    def rejoined(self) -> bool:
        """Whether they had played in the account that they deleted."""
        return bool(self.remains and (self.remains.loss or self.remains.wallet.invested))


async def register(
    stores: Stores,
    config: LiveConfig,
    hasher: passwords.Hasher,
    guesses: Guesses,
    form: Registration,
) -> User:
    """All that can be refused cheaply is refused before the password is hashed."""
    role = await _invited_role(stores.postgres, config.settings, guesses, form)
    if role is None and not config.settings.open_sign_up:
        raise _needs_invite()
    username = passwords.fold_username(form.username)
    passwords.check_username(username)
    passwords.check_new_password(form.password, username)
    subject = users.password_subject(username)
    taken = Refusal("conflict", "That username is taken.", field="username")
    if await users.user_by_subject(stores.postgres, subject):
        raise taken
    remains = await rejoining.find_remains(stores, subject, None)
    if remains and not form.rejoin:
        raise rejoining.username_is_kept()
    name = form.name or form.username.strip()
    check_name(name)
    if role != "admin":
        await lookalikes.refuse_admins_name(stores.postgres, name)
    if role is None:
        await accounts.admit_address(stores.redis, guesses.address, guesses.per_minute)
    hashed = await hasher.hash(form.password, username, guesses.address)
    new = NewUser(subject=subject, name=name, username=username, password_hash=hashed, arrival=form)
    new.remains = remains
    if not await _make(stores, config, [new]):
        raise taken
    return await users.read_user(stores.postgres, new.id)


async def provider_user(
    stores: Stores, config: LiveConfig, guesses: Guesses, account: ProviderAccount, arrival: Arrival
) -> User:
    """The limits on who may join do not touch someone who has joined."""
    db = stores.postgres
    if user := await users.user_by_subject(db, account.subject):
        if user.email != account.email:
            await users.set_email(db, user.id, account.email)
            user.email = account.email
        return user
    role = await _invited_role(db, config.settings, guesses, arrival)
    if role is None:
        _check_uninvited(config.settings, account.domain)
    name = account.name
    if role != "admin" and await lookalikes.passes_for_admin(db, name):
        name = STAND_IN_NAME
    new = NewUser(subject=account.subject, name=name, email=account.email, arrival=arrival)
    new.remains = await rejoining.find_remains(stores, account.subject, account.email)
    [user] = await _find_or_make(stores, config, [new])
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
    no_admins = Refusal(
        "forbidden", "An admin can sign in by name only on a loopback server, with no proxy."
    )
    if role not in (None, "user") and not admins_allowed:
        raise no_admins
    subject = f"dev:{name}"
    if not (user := await users.user_by_subject(stores.postgres, subject)):
        if role != "admin":
            await lookalikes.refuse_admins_name(stores.postgres, name, titles=())
        arrival = Arrival(district_id=district_id, referral_code=referral_code)
        new = NewUser(subject=subject, name=name, role=role or "user", arrival=arrival)
        new.remains = await rejoining.find_remains(stores, subject, None)
        [user] = await _find_or_make(stores, config, [new])
    if user.role != "user" and not admins_allowed:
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
            arrival=Arrival(district_id=homes[place % len(homes)] if homes else None),
        )
        for place, name in enumerate(names)
    ]
    return await _find_or_make(stores, config, bots)


async def _invited_role(
    db: Queries, settings: GameSettings, guesses: Guesses, arrival: Arrival
) -> UserRole | None:
    """Refuses a code that is wrong. A group's code may be good, and yet be no invite."""
    role: UserRole | None = None
    if arrival.group_code:
        async with guesses.at_code(arrival.group_code):
            group = await groups.with_code(db, arrival.group_code)
        if await groups.that_invite(db, settings, [group.id]):
            role = "user"
    if arrival.invite_code:
        async with guesses.at_code(arrival.invite_code):
            role = invites.require(await invites.role_given_by(db, arrival.invite_code))
    return role


def _check_uninvited(settings: GameSettings, domain: str | None) -> None:
    domains = [
        each.lstrip("@") for each in settings.email_domains.lower().replace(",", " ").split()
    ]
    if domains and domain not in domains:
        message = t(
            "You need an invite, or a verified address at {domains}.", domains=Listed(domains, "or")
        )
        raise Refusal("forbidden", message, field="inviteCode")
    if not domains and settings.providers_need_invite and not settings.open_sign_up:
        raise _needs_invite()


def _needs_invite() -> Refusal:
    return Refusal("forbidden", "You need an invite to join this game.", field="inviteCode")


async def _find_or_make(
    stores: Stores, config: LiveConfig, new_users: Sequence[NewUser]
) -> list[User]:
    known = await users.users_by_subject(stores.postgres, [each.subject for each in new_users])
    if unknown := [each for each in new_users if each.subject not in known]:
        await _make(stores, config, unknown)
        known |= await users.users_by_subject(stores.postgres, [each.subject for each in unknown])
    return [known[each.subject] for each in new_users]


async def _make(stores: Stores, config: LiveConfig, new_users: Sequence[NewUser]) -> list[NewUser]:
    """Returns those that it made. Of two sign-ups at once with one subject, one does nothing."""
    async with stores.postgres.transaction() as tx:
        for district_id in {each.arrival.district_id for each in new_users} - {None}:
            await districts.check_district(tx, district_id)
        # Only these are sent, since an arrival can hold a password.
        columns = "id, subject, name, email, username, password_hash, role, is_bot, rejoined"
        rows = await tx.fetch(
            f"""INSERT INTO users ({columns}, created_at)
                SELECT {columns}, {NOW_MS} FROM json_populate_recordset(NULL::users, $1)
                ON CONFLICT (subject) DO NOTHING RETURNING id""",
            as_json(
                [{name: getattr(each, name) for name in columns.split(", ")} for each in new_users]
            ),
        )
        ids = {row["id"] for row in rows}
        made = {each.id: each for each in new_users if each.id in ids}
        for each in made.values():
            if code := each.arrival.invite_code:
                each.role = await invites.spend(tx, code, each.id)
            if (code := each.arrival.referral_code) and each.remains is None:
                await referrals.join(tx, each.id, code)
            if code := each.arrival.group_code:
                await groups.admit(tx, each.id, code)

        def prepare(wallet: Wallet) -> None:
            owner = made[wallet.user_id]
            is_fan = owner.role == "user" and not owner.is_bot
            wallet.unapproved = is_fan and config.settings.approve_joiners
            if owner.remains:
                owner.remains.pass_to(wallet)

        homes = {each.id: each.arrival.district_id for each in made.values()}
        await open_wallets(tx, homes, config.settings.starting_balance, prepare)
    # The user's first request also loads the wallet, so sign-up can succeed without Redis.
    with suppress(Unavailable):
        await load_wallets(stores, list(ids))
    return list(made.values())
