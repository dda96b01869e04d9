"""The settings that production refuses to start on."""

import re
from collections.abc import Iterator
from dataclasses import fields
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit

import structlog

from ftl_actors.process.settings import Settings, variable
from ftl_actors.refusals import UsageError

log = structlog.get_logger()

_STAND_IN = re.compile(r"http://127\.0\.0\.1:[0-9]{1,5}/?")


def refuse_unsafe_settings(settings: Settings) -> None:
    """Raise one `UsageError` that names all of them."""
    if problems := refused_settings(settings):
        raise UsageError("; ".join(problems))
    if settings.development and not _is_loopback(settings.host):
        log.warning("anyone who reaches this server can sign in as any user", env=settings.env)


def refused_settings(settings: Settings) -> list[str]:
    problems = list(_unusable(settings))
    if not settings.development:
        problems += (f"{problem} in production" for problem in _unsafe(settings))
    return problems


def _unusable(settings: Settings) -> Iterator[str]:
    if settings.redis_cluster and not settings.redis_url:
        yield "FTL_REDIS_CLUSTER needs a REDIS_URL"
    if settings.ws_url and not settings.ws_url.startswith(("ws://", "wss://")):
        yield "FTL_WS_URL must start with ws:// or wss://"
    if bool(settings.oidc_issuer) != bool(settings.oidc_client_id):
        yield "FTL_OIDC_ISSUER and FTL_OIDC_CLIENT_ID must be set together"
    for name, url in (("OIDC_ISSUER", settings.oidc_issuer), ("PUBLIC_URL", settings.public_url)):
        if url and not url.startswith(("http://", "https://")):
            yield f"FTL_{name} must start with https:// or http://"
    if (url := settings.push_stand_in) and not (settings.development and _STAND_IN.fullmatch(url)):
        yield "FTL_PUSH_STAND_IN must be http://127.0.0.1:PORT, and needs FTL_ENV=development"
    for network in settings.trusted_proxies:
        try:
            ip_network(network, strict=False)
        except ValueError:
            yield f"FTL_TRUSTED_PROXIES has {network}, which is not an address or a network"


def _unsafe(settings: Settings) -> Iterator[str]:
    # With a key of its own, each machine would refuse the tokens of every other.
    if (settings.redis_url or settings.database_url) and settings.jwt_private_key is None:
        yield "FTL_JWT_PRIVATE_KEY is required with REDIS_URL or DATABASE_URL"
    if {"*", "null"} & set(settings.allowed_origins):
        yield "FTL_ALLOWED_ORIGINS must list sites, not * or null,"
    if any(network.endswith("/0") for network in settings.trusted_proxies):
        yield "FTL_TRUSTED_PROXIES must not trust every address"
    if settings.metrics_port and not settings.metrics_token and not _is_loopback(settings.host):
        yield "FTL_METRICS_TOKEN is required with FTL_METRICS_PORT on a public FTL_HOST"
    outside = [each.name for each in fields(Settings) if str(each.default).startswith("https://")]
    for name in (*outside, "oidc_issuer"):
        if (url := getattr(settings, name)) and _is_cleartext(url):
            yield f"{variable(name)} must start with https://"


def _is_cleartext(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return True
    return parts.scheme != "https" and not _is_loopback(parts.hostname or "")


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
