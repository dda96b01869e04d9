"""FastAPI on uvicorn and uvloop: our token check, our script, and then one INSERT an order.

It runs on a league that `ftl serve` has loaded and left, named by the same environment.
"""

import asyncio
import gc
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Annotated, Any, Literal

import asyncpg
import msgspec
import uvicorn
from fastapi import FastAPI, Header, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict
from pydantic.alias_generators import to_camel
from redis.asyncio import BlockingConnectionPool, Redis
from redis.exceptions import NoScriptError

from ftl_actors.auth.tokens import Tokens
from ftl_actors.lua import league, orders
from ftl_actors.process.settings import load_settings
from ftl_actors.refusals import Refusal
from ftl_actors.rules.units import to_hundredths
from ftl_actors.store.pipeline import Source
from ftl_actors.trading import views

POOL_SIZE = 20

settings = load_settings()
tokens = Tokens.load(settings)
redis = Redis.from_pool(
    BlockingConnectionPool.from_url(
        settings.redis_url or "", max_connections=256, socket_timeout=None
    )
)
state_key = f"{{{settings.league}}}:state"


class ScriptCall:
    """As redis-py's own `Script` makes it: one EVALSHA on a pooled connection."""

    def __init__(self, source: Source, args: Mapping[str, object]) -> None:
        self._source = source
        self._argument = msgspec.msgpack.encode(args)

    async def result(self) -> Any:
        try:
            return await redis.evalsha(self._source.sha, 1, state_key, self._argument)
        except NoScriptError:
            return await redis.eval(self._source.text, 1, state_key, self._argument)


class Scripts:
    send = ScriptCall


class Order(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel)

    client_request_id: str


class Opening(Order):
    instrument_id: str
    direction: Literal["long", "short"]
    lot_size: float


async def trim_journal() -> None:
    """The scripts refuse orders if nobody takes their journal, which this peer has no use for."""
    while True:
        await asyncio.sleep(1)
        if receipt := (await league.head(Scripts())).receipt:
            await league.was_announced(league.announce(Scripts(), receipt, b""))


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    async def keep_as_it_is(connection: asyncpg.Connection) -> None:
        """In place of the reset query that would follow every INSERT."""

    async with asyncpg.create_pool(
        settings.database_url, min_size=POOL_SIZE, max_size=POOL_SIZE, reset=keep_as_it_is
    ) as app.state.postgres:
        await app.state.postgres.execute(
            "CREATE TABLE peer_orders"
            " (user_id text, request_id text, reply jsonb, PRIMARY KEY (user_id, request_id))"
        )
        trimming = asyncio.create_task(trim_journal())
        gc.freeze()
        yield
        trimming.cancel()


app = FastAPI(lifespan=lifespan)


@app.exception_handler(Refusal)
async def refuse(request: Request, refusal: Refusal) -> Response:
    return JSONResponse(refusal.body(), refusal.status)


@app.post("/api/positions/open")
async def open_position(order: Opening, authorization: Annotated[str, Header()]) -> Response:
    lots = to_hundredths(order.lot_size)
    command = orders.Open(instrument_id=order.instrument_id, direction=order.direction, lots=lots)
    return await carry_out(authorization, order, command)


@app.post("/api/positions/{position_id}/close")
async def close_position(
    position_id: str, order: Order, authorization: Annotated[str, Header()]
) -> Response:
    return await carry_out(authorization, order, orders.Close(position_id=position_id))


async def carry_out(authorization: str, order: Order, command: orders.Command) -> Response:
    user_id = tokens.verify_access(authorization.removeprefix("Bearer ")).user_id
    result = await orders.execute(Scripts(), user_id, order.client_request_id, command)
    reply = msgspec.json.encode(views.reply(result.value, replayed=result.replayed, durable=True))
    await app.state.postgres.execute(
        "INSERT INTO peer_orders VALUES ($1, $2, $3)",
        *(user_id, order.client_request_id, reply.decode()),
    )
    return Response(reply, media_type="application/json")


if __name__ == "__main__":
    uvicorn.run(
        app,
        port=int(sys.argv[1]),
        loop="uvloop",
        http="httptools",
        access_log=False,
        log_level="warning",
        timeout_keep_alive=3600,
    )
