"""Logins, each kept alive by a refresh token that works once.

A token is `<login id>.<secret>`, and only its hash is stored. A token that names a login
but is not its latest has been copied, so the login ends, for the thief and the owner alike.
"""

import hashlib
import re
import secrets
from collections.abc import Sequence

from ftl_actors.auth.tokens import Identity
from ftl_actors.auth.users import User, read_user
from ftl_actors.refusals import Refusal
from ftl_actors.store.postgres import NOW_MS, Postgres, Queries

LOGIN_SECONDS = 7 * 86_400
MAX_LOGINS_PER_USER = 20

_TOKEN = re.compile(r"([0-9a-f]{32})\.[\w-]{43}", re.ASCII)
_TAG_LENGTH = 24
_EXPIRY = f"{NOW_MS} + {LOGIN_SECONDS * 1000}"


async def start_logins(db: Queries, user_ids: Sequence[str]) -> list[str]:
    """A refresh token for each user. Past the cap, a user's least recently used logins end."""
    login_ids = [secrets.token_hex(16) for _ in user_ids]
    tokens = [_new_token(login_id) for login_id in login_ids]
    await db.execute(
        f"""WITH surplus AS (
                DELETE FROM logins WHERE id IN (
                    SELECT id FROM (
                        SELECT id, rank() OVER (PARTITION BY user_id ORDER BY expires_at DESC)
                        FROM logins WHERE user_id = ANY($2)
                    ) ranked WHERE rank >= {MAX_LOGINS_PER_USER}))
            INSERT INTO logins (id, user_id, token_hash, expires_at)
            SELECT *, {_EXPIRY} FROM unnest($1::text[], $2::text[], $3::bytea[])""",
        login_ids,
        user_ids,
        [_hash(token) for token in tokens],
    )
    return tokens


async def rotate(postgres: Postgres, token: str) -> tuple[User, str]:
    """Spend a refresh token, and return its user and its successor."""
    if parts := _TOKEN.fullmatch(token):
        successor = _new_token(parts[1])
        async with postgres.transaction() as tx:
            user_id = await tx.fetchval(
                f"""UPDATE logins SET token_hash = $3, expires_at = {_EXPIRY}
                    WHERE id = $1 AND token_hash = $2 AND expires_at > {NOW_MS}
                    RETURNING user_id""",
                parts[1],
                _hash(token),
                _hash(successor),
            )
            if user_id is not None:
                user = await read_user(tx, user_id)
                user.refuse_if_suspended()
                return user, successor
        await end_login(postgres, token)
    raise Refusal("unauthorized", "This login has ended. Sign in again.")


async def end_login(db: Queries, token: str) -> None:
    if parts := _TOKEN.fullmatch(token):
        await db.execute("DELETE FROM logins WHERE id = $1", parts[1])


def tag_of(token: str) -> str:
    """Names a refresh token's login in other tokens.

    It is a hash because those tokens appear in URLs, and whoever knows a login's id can end it.
    """
    return hashlib.sha256(token.partition(".")[0].encode()).hexdigest()[:_TAG_LENGTH]


async def current_identities(db: Queries, claimed: Sequence[Identity]) -> dict[Identity, Identity]:
    """Those of `claimed` whose logins have not ended, each with the user's role as it is now."""
    rows = await db.fetch(
        f"""SELECT place, role = 'admin'
            FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS claimed (user_id, tag, place)
            JOIN logins ON logins.user_id = claimed.user_id
            JOIN users ON users.id = logins.user_id
            WHERE left(encode(sha256(logins.id::bytea), 'hex'), {_TAG_LENGTH}) = tag
              AND expires_at > {NOW_MS}""",
        [identity.user_id for identity in claimed],
        [identity.login for identity in claimed],
    )
    roles = {claimed[place - 1]: is_admin for place, is_admin in rows}
    return {each: Identity(each.user_id, is_admin, each.login) for each, is_admin in roles.items()}


def _new_token(login_id: str) -> str:
    return f"{login_id}.{secrets.token_urlsafe(32)}"


def _hash(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
