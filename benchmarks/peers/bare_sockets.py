"""`websockets` on uvloop, which only accepts sockets and waits for them to close."""

import gc
import sys

import uvloop
from websockets.asyncio.server import ServerConnection, serve


async def main(port: int) -> None:
    async with serve(
        ServerConnection.wait_closed, "127.0.0.1", port, compression=None, backlog=4096
    ) as server:
        # The same collector settings as `ftl serve`.
        gc.freeze()
        gc.set_threshold(50_000, 20, 100)
        await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(main(int(sys.argv[1])))
