"""One `ftl serve` on fresh stores, with fans who have signed up and live in districts."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import asyncpg
import httpx
import uvloop
from redis import Redis as BlockingRedis
from redis.asyncio import Redis

from benchmarks import servers
from benchmarks.harness import Failed, Figures
from tests.support.processes import Deployment, Server
from tests.support.stores import psql

Json = dict[str, Any]
T = TypeVar("T")

LOOK_SECONDS = 0.02
#: The longest that any one piece of work may take.
PATIENCE_SECONDS = 1_800


class Fan(NamedTuple):
    name: str
    token: str


@dataclass
class League:
    deployment: Deployment
    server: Server
    fans: list[Fan]
    http: httpx.AsyncClient
    postgres: asyncpg.Connection
    redis: Redis
    #: What Redis used before the game was loaded.
    empty_redis_bytes: int

    async def request(
        self, method: str, path: str, token: str = "", /, **body: Any
    ) -> httpx.Response:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return await self.http.request(method, path, headers=headers, json=body or None)

    async def call(self, method: str, path: str, token: str = "", /, **body: Any) -> Json:
        response = await self.request(method, path, token, **body)
        if response.status_code != 200:
            raise Failed(f"{method} {path}: {response.status_code} {response.text}")
        return dict(response.json())

    async def sign_in(self, name: str, **fields: str) -> str:
        """A new access token. A run can outlast the one that came with signing up."""
        return str((await self.call("POST", "/api/auth/dev", name=name, **fields))["accessToken"])

    async def admin(self) -> str:
        return await self.sign_in("Referee", role="admin")

    async def expect_rows(self, count: int, source: str, *values: object) -> None:
        found = await self.postgres.fetchval(f"SELECT count(*) FROM {source}", *values)
        if found != count:
            raise Failed(f"{source}: {found:,} rows, and not {count:,}")

    async def time_when_gone(self, table: str, condition: str, *values: object) -> float:
        """Wait until no row of `table` meets `condition`, and return when that was first so.

        A scan at every look would slow the work down, so only the newest such row is watched.
        """
        newest = f"SELECT id FROM {table} WHERE {condition} ORDER BY serial DESC LIMIT 1"
        watched = f"SELECT true FROM {table} WHERE {condition} AND id = ${len(values) + 1}"
        while True:
            now = time.monotonic()
            if (row := await self.postgres.fetchval(newest, *values)) is None:
                return now
            await self.until(f"NOT EXISTS ({watched})", *values, row)

    async def until(self, condition: str, *values: object) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not await self.postgres.fetchval(f"SELECT {condition}", *values):
            if self.server.process.poll() is not None or time.monotonic() > deadline:
                raise Failed(f"gave up waiting for {condition}\n{self.server.log[-2_000:]}")
            await asyncio.sleep(LOOK_SECONDS)


def in_league(
    fans: int,
    measure: Callable[[League], Awaitable[Figures]],
    serve: Callable[[Deployment], Server] = Deployment.serve,
    **settings: object,
) -> Figures:
    """Run `measure` in a new league, and then insist on a clean audit."""

    async def run(connected: AbstractAsyncContextManager[League]) -> Figures:
        async with connected as league:
            return await measure(league)

    with started(fans, serve, **settings) as connected:
        return run_loop(run(connected))


def run_loop(work: Coroutine[None, None, T]) -> T:
    try:
        return uvloop.run(work)
    except* Failed as failures:
        while isinstance(failures, ExceptionGroup):
            failures = failures.exceptions[0]
        raise failures from None


@contextmanager
def started(
    fans: int,
    serve: Callable[[Deployment], Server] = Deployment.serve,
    *,
    is_audited: bool = True,
    **settings: object,
) -> Iterator[AbstractAsyncContextManager[League]]:
    """Gives the way to connect to a new league. Leaving the block insists on a clean audit."""
    with servers.fresh_stores() as stores, servers.fresh_league(stores) as deployment:
        # The backstop's timer would fall into one contender's phase and not into another's.
        # Orders that move prices are the harder case.
        usual = {"margin_backstop_seconds": 86_400, "crowd_impact": "true"}
        for name, value in {**usual, **settings}.items():
            deployment.env[f"FTL_{name.upper()}"] = value
        crowd = _sign_up(deployment, fans)
        with BlockingRedis.from_url(stores.redis) as redis:
            redis.flushall()
            empty_bytes = redis.info("memory")["used_memory"]
        yield _connected(deployment, serve(deployment), crowd, empty_bytes)
        if is_audited:
            servers.check_audit(deployment)


def _sign_up(deployment: Deployment, count: int) -> list[Fan]:
    """Their districts are set in Postgres, with the server stopped: a request each is slow."""
    server, fans = deployment.serve(), list[Fan]()
    visitor = server.visitor()
    while missing := min(count - len(fans), servers.SIGN_UP_BATCH):
        sessions = visitor.post("/api/auth/dev/batch", count=missing)["users"]
        fans += [Fan(each["user"]["name"], each["accessToken"]) for each in sessions]
    server.stop()
    psql(
        deployment.env["DATABASE_URL"],
        """INSERT INTO districts SELECT n, 'District ' || n FROM generate_series(1, 14) n;
           UPDATE wallets SET district_id = ids[1 + abs(hashtext(user_id) % cardinality(ids))]
           FROM (SELECT array_agg(id) AS ids FROM districts) AS every_district""",
        deployment.env["FTL_LEAGUE"],
    )
    return fans


@asynccontextmanager
async def _connected(
    deployment: Deployment, server: Server, fans: list[Fan], empty_redis_bytes: int
) -> AsyncIterator[League]:
    async with (
        own_postgres(deployment) as postgres,
        httpx.AsyncClient(base_url=server.url, timeout=120, trust_env=False) as http,
        Redis.from_url(deployment.env["REDIS_URL"], socket_timeout=None) as redis,
    ):
        yield League(deployment, server, fans, http, postgres, redis, empty_redis_bytes)


@asynccontextmanager
async def own_postgres(deployment: Deployment) -> AsyncIterator[asyncpg.Connection]:
    """A connection serves one task at a time."""
    env = deployment.env
    postgres = await asyncpg.connect(
        env["DATABASE_URL"], server_settings={"search_path": env["FTL_LEAGUE"]}
    )
    try:
        yield postgres
    finally:
        postgres.terminate()
