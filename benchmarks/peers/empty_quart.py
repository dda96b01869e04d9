"""Quart-Trio on Hypercorn, with routes that do nothing: what our HTTP stack costs as it comes."""

import sys

import trio
from hypercorn.config import Config
from hypercorn.trio import serve
from quart_trio import QuartTrio

app = QuartTrio(__name__)


@app.post("/api/positions/open")
@app.post("/api/positions/<position_id>/close")
async def do_nothing(position_id: str = "none") -> dict[str, object]:
    return {"positionId": position_id, "durable": True}


if __name__ == "__main__":
    config = Config()
    config.bind = [f"127.0.0.1:{sys.argv[1]}"]
    config.backlog = 4096
    config.keep_alive_timeout = 3600
    config.keep_alive_max_requests = 10**9
    config.loglevel = "WARNING"
    trio.run(serve, app, config)
