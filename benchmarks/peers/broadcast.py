"""`websockets.broadcast` on uvloop. `GET /price` sends one price to every socket."""

import gc
import sys
import time
from http import HTTPStatus

import msgpack
import uvloop
from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

subscribers: set[ServerConnection] = set()


def price(idx: int = 1) -> bytes:
    return msgpack.packb((idx, 100.25, int(time.time() * 1000), 0))


def answer_http(connection: ServerConnection, request: Request) -> Response | None:
    if request.path.startswith("/ws/"):
        return None
    if request.path == "/price":
        broadcast(subscribers, price())
    return connection.respond(HTTPStatus.OK, "")


async def follow(connection: ServerConnection) -> None:
    try:
        async for _subscription in connection:
            subscribers.add(connection)
            await connection.send(price())
    except ConnectionClosed:
        pass
    finally:
        subscribers.discard(connection)


async def main(port: int) -> None:
    async with serve(
        follow,
        "127.0.0.1",
        port,
        process_request=answer_http,
        # Compression would be paid for on every socket, and pings as seldom as ours is only fair.
        compression=None,
        ping_interval=30,
        backlog=4096,
    ) as server:
        gc.freeze()
        await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(main(int(sys.argv[1])))
