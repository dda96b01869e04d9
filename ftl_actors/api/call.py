"""What a handler is given: the process's services, and the request that it is answering."""

from dataclasses import dataclass, field

from quart import Request

from ftl_actors.auth.google import Google
from ftl_actors.auth.tokens import Identity, Tokens
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import Refusal
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.market import Market
from ftl_actors.replica.replica import Replica
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores
from ftl_actors.trading.executor import OrderExecutor


@dataclass(frozen=True)
class Backend:
    settings: Settings
    stores: Stores
    replica: Replica
    executor: OrderExecutor
    tokens: Tokens
    #: None unless Google sign-in is configured.
    google: Google | None
    listens_on_loopback: bool


@dataclass(slots=True)
class Call:
    backend: Backend
    request: Request
    cookies_to_set: list[str] = field(default_factory=list)

    @property
    def settings(self) -> Settings:
        return self.backend.settings

    @property
    def stores(self) -> Stores:
        return self.backend.stores

    @property
    def redis(self) -> Redis:
        return self.backend.stores.redis

    @property
    def postgres(self) -> Postgres:
        return self.backend.stores.postgres

    @property
    def replica(self) -> Replica:
        return self.backend.replica

    @property
    def market(self) -> Market:
        return self.backend.replica.market

    @property
    def config(self) -> LiveConfig:
        return self.backend.replica.config

    @property
    def commits(self) -> Commits:
        return self.backend.replica.commits

    @property
    def executor(self) -> OrderExecutor:
        return self.backend.executor

    @property
    def identity(self) -> Identity:
        """The caller. Raises `unauthorized` without a valid token, even on an open route."""
        scheme, _, token = self.request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise Refusal("unauthorized")
        return self.backend.tokens.verify_access(token.strip())

    @property
    def user_id(self) -> str:
        return self.identity.user_id

    @property
    def address(self) -> str:
        """The client's address, seen through trusted proxies."""
        return self.request.headers["remote-addr"]

    @property
    def is_https(self) -> bool:
        # The Origin header shows HTTPS even when the proxy that ended TLS is not trusted.
        origin = self.request.headers.get("origin", "")
        return self.request.scheme == "https" or origin == f"https://{self.host}"

    @property
    def host(self) -> str:
        """The host, and any port, that the client asked for."""
        return self.request.headers["host"]

    @property
    def base_url(self) -> str:
        return f"{'https' if self.is_https else 'http'}://{self.host}"

    @property
    def socket_url(self) -> str:
        """Where this client should open its socket, without the token."""
        if configured := self.settings.ws_url:
            base = configured.rstrip("/").removesuffix("/ws/prices")
        else:
            base = "ws" + self.base_url.removeprefix("http")
        return f"{base}/ws/prices"
