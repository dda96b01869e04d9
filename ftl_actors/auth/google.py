"""Checks Google ID tokens against the keys that Google publishes."""

import math
import re

import httpx
import jwt
import structlog
import trio
from msgspec import Struct

from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.rules.names import tidy_name

log = structlog.get_logger()

ISSUERS = ("https://accounts.google.com", "accounts.google.com")
CLOCK_SKEW_SECONDS = 10
FETCH_SECONDS = 5
DEFAULT_KEEP_SECONDS = 3_600
#: Tokens that name unknown keys cause at most one fetch in this time.
REFETCH_SECONDS = 5


class GoogleAccount(Struct, frozen=True):
    subject: str
    email: str
    name: str


class Google:
    def __init__(self, client_id: str, keys_url: str) -> None:
        self._client_id = client_id
        self._keys_url = keys_url
        self._keys: dict[str | None, jwt.PyJWK] = {}
        self._stale_at = self._fetched_at = -math.inf
        self._fetching = trio.Lock()

    async def verify(self, id_token: str) -> GoogleAccount:
        """Return the token's account. Raises `unauthorized`, or `unavailable` with no keys."""
        try:
            token = id_token.encode("ascii")
            key = await self._key(jwt.get_unverified_header(token).get("kid"))
            claims = jwt.decode(
                token,
                key.key,
                algorithms=["RS256"],
                audience=self._client_id,
                issuer=ISSUERS,
                leeway=CLOCK_SKEW_SECONDS,
                options={"require": ["sub", "exp", "email"]},
            )
        except (jwt.PyJWTError, UnicodeEncodeError) as error:
            raise Refusal("unauthorized", f"The Google token is not valid: {error}") from None
        if claims.get("email_verified") not in (True, "true"):
            raise Refusal("unauthorized", "Google has not verified this account's email address.")
        return GoogleAccount(
            claims["sub"], claims["email"].lower(), tidy_name(claims.get("name") or "")
        )

    async def _key(self, key_id: str | None) -> jwt.PyJWK:
        if key_id not in self._keys or trio.current_time() >= self._stale_at:
            async with self._fetching:
                if trio.current_time() >= self._fetched_at + REFETCH_SECONDS:
                    await self._fetch_keys()
                    self._fetched_at = trio.current_time()
        if not self._keys:
            raise Unavailable("cannot fetch Google's keys")
        if key_id not in self._keys:
            raise jwt.InvalidKeyError("it is signed with an unknown key")
        return self._keys[key_id]

    async def _fetch_keys(self) -> None:
        """Replace the keys. If Google cannot be reached, the old ones stay in use."""
        try:
            async with httpx.AsyncClient(timeout=FETCH_SECONDS) as client:
                reply = (await client.get(self._keys_url)).raise_for_status()
            published = jwt.PyJWKSet.from_dict(dict(reply.json()))
        except (httpx.HTTPError, jwt.PyJWTError, ValueError, TypeError) as error:
            log.warning("cannot fetch Google's keys", error=repr(error))
            return
        self._keys = {key.key_id: key for key in published.keys if key.key_type == "RSA"}
        max_age = re.search(r"max-age=(\d+)", reply.headers.get("cache-control", ""))
        keep_seconds = int(max_age[1]) if max_age else DEFAULT_KEEP_SECONDS
        self._stale_at = trio.current_time() + keep_seconds
