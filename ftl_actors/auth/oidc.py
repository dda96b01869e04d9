"""Signing in through any OpenID Connect provider: the authorization code flow, with PKCE.

The server keeps nothing between the two steps. The browser holds one secret in a cookie, and the
state, the nonce and the PKCE verifier are all derived from it.
"""

import hashlib
import hmac
from base64 import urlsafe_b64encode
from typing import Any, NamedTuple, Self
from urllib.parse import quote

import httpx
import msgspec
import structlog
from msgspec import Struct

from ftl_actors.auth.id_tokens import IdTokens, ProviderAccount, new_client
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import Refusal

log = structlog.get_logger()


class _Metadata(Struct):
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str | None = None
    token_endpoint_auth_methods_supported: tuple[str, ...] = ("client_secret_basic",)


class _Grant(Struct):
    id_token: str
    access_token: str


class _Discovered(NamedTuple):
    metadata: _Metadata
    id_tokens: IdTokens


class OpenIdProvider:
    def __init__(self, issuer: str, client_id: str, client_secret: str | None) -> None:
        self._issuer = issuer.rstrip("/")
        self._client_id = client_id
        self._client_secret = client_secret
        self._discovered: _Discovered | None = None

    @classmethod
    def configured_by(cls, settings: Settings) -> Self | None:
        if not (settings.oidc_issuer and settings.oidc_client_id):
            return None
        secret = settings.oidc_client_secret
        text = secret.get_secret_value() if secret else None
        return cls(settings.oidc_issuer, settings.oidc_client_id, text)

    async def authorization_url(self, secret: str, redirect_uri: str) -> str:
        metadata, _ = await self._discover()
        challenge = hashlib.sha256(_derive(secret, "verifier").encode()).digest()
        query = {
            "response_type": "code",
            "scope": "openid email profile",
            "client_id": self._client_id,
            "redirect_uri": redirect_uri,
            "state": _derive(secret, "state"),
            "nonce": _derive(secret, "nonce"),
            "code_challenge": urlsafe_b64encode(challenge).rstrip(b"=").decode(),
            "code_challenge_method": "S256",
        }
        return str(httpx.URL(metadata.authorization_endpoint).copy_merge_params(query))

    async def account(
        self, secret: str, redirect_uri: str, code: str, state: str
    ) -> ProviderAccount:
        """Who has come back from the provider with `code` and `state`."""
        if not secret or not hmac.compare_digest(state.encode(), _derive(secret, "state").encode()):
            raise Refusal("unauthorized", "This sign-in began elsewhere, or too long ago.")
        metadata, id_tokens = await self._discover()
        try:
            async with await new_client() as client:
                grant = await self._exchange(client, metadata, secret, redirect_uri, code)
                claims = await id_tokens.verify(grant.id_token)
                is_ours = claims.get("azp", self._client_id) == self._client_id
                if claims.get("nonce") != _derive(secret, "nonce") or not is_ours:
                    raise Refusal("unauthorized", "The provider's token is for another sign-in.")
                subject = claims["sub"]
                if "email" not in claims and metadata.userinfo_endpoint:
                    claims |= await _read_profile(
                        client, metadata.userinfo_endpoint, grant, subject
                    )
        except (httpx.HTTPError, msgspec.DecodeError) as error:
            raise _unusable(repr(error)) from None
        return ProviderAccount.from_claims(f"oidc:{self._issuer} {subject}", claims)

    async def _exchange(
        self,
        client: httpx.AsyncClient,
        metadata: _Metadata,
        secret: str,
        redirect_uri: str,
        code: str,
    ) -> _Grant:
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": redirect_uri,
            "code_verifier": _derive(secret, "verifier"),
        }
        if self._client_secret is None:
            form["client_id"] = self._client_id
        elif "client_secret_basic" in metadata.token_endpoint_auth_methods_supported:
            client.auth = (quote(self._client_id, safe=""), quote(self._client_secret, safe=""))
        else:
            form |= {"client_id": self._client_id, "client_secret": self._client_secret}
        reply = await client.post(metadata.token_endpoint, data=form)
        client.auth = httpx.Auth()
        if reply.is_client_error:
            log.warning("the sign-in provider refused a code", reply=reply.text[:200])
            raise Refusal("unauthorized", "The provider refused this sign-in. Try again.")
        return msgspec.json.decode(reply.raise_for_status().content, type=_Grant)

    async def _discover(self) -> _Discovered:
        """Asked at the first sign-in, so that the game starts even while the provider is away."""
        if self._discovered is None:
            try:
                async with await new_client() as client:
                    reply = await client.get(f"{self._issuer}/.well-known/openid-configuration")
                metadata = msgspec.json.decode(reply.raise_for_status().content, type=_Metadata)
            except (httpx.HTTPError, msgspec.DecodeError) as error:
                raise _unusable(repr(error)) from None
            if metadata.issuer.rstrip("/") != self._issuer:
                raise _unusable(f"it calls itself {metadata.issuer}, which is not FTL_OIDC_ISSUER")
            tokens = IdTokens("provider", [metadata.issuer], self._client_id, metadata.jwks_uri)
            self._discovered = _Discovered(metadata, tokens)
        return self._discovered


async def _read_profile(
    client: httpx.AsyncClient, url: str, grant: _Grant, subject: str
) -> dict[str, Any]:
    """Some providers keep the name and the address out of the ID token."""
    reply = await client.get(url, headers={"authorization": f"Bearer {grant.access_token}"})
    profile = msgspec.json.decode(reply.raise_for_status().content, type=dict[str, Any])
    return profile if profile.get("sub") == subject else {}


def _derive(secret: str, purpose: str) -> str:
    return hmac.new(secret.encode(), purpose.encode(), "sha256").hexdigest()


def _unusable(cause: str) -> Refusal:
    log.warning("cannot use the sign-in provider", cause=cause)
    return Refusal("unavailable", "The sign-in provider cannot be reached. Try again in a moment.")
