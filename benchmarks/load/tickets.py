"""Asks the API where to connect, as a fan's page does."""

import asyncio

import msgspec

from benchmarks.load.http import HttpConnection


class Tickets:
    """Shares a few connections among any number of fans."""

    def __init__(self, api_port: int, connections: int = 8) -> None:
        self._idle = asyncio.Queue[HttpConnection]()
        for _ in range(connections):
            self._idle.put_nowait(HttpConnection(api_port))

    async def socket_url(self, access_token: str) -> str:
        connection = await self._idle.get()
        try:
            status, body = await connection.post("/api/ws/token", access_token)
        finally:
            self._idle.put_nowait(connection)
        if status != 200:
            raise ConnectionError(f"no socket token: {status} {body.decode()}")
        return str(msgspec.json.decode(body)["url"])
