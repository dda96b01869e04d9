"""A phone's network, as a proxy on loopback.

Chromium's own throttling would leave out new connections and a service worker's requests.
"""

import asyncio
import time
from contextlib import suppress

PACKET_BYTES = 1_460


class _Way:
    """One direction of the link, which all its connections share."""

    def __init__(self, kilobits: float, delay_seconds: float) -> None:
        self._seconds_a_byte, self._delay_seconds = 8 / (kilobits * 1000), delay_seconds
        self._free_at = 0.0

    async def carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        in_flight = asyncio.Queue[tuple[float, bytes]]()

        async def deliver() -> None:
            while True:
                due, packet = await in_flight.get()
                await asyncio.sleep(due - time.monotonic())
                if not packet or writer.is_closing():
                    return writer.close()
                writer.write(packet)

        delivering = asyncio.create_task(deliver())
        with suppress(OSError):
            while packet := await reader.read(PACKET_BYTES):
                starts_at = max(self._free_at, time.monotonic())
                self._free_at = starts_at + len(packet) * self._seconds_a_byte
                in_flight.put_nowait((self._free_at + self._delay_seconds, packet))
                # A packet at a time, so that a large reply does not hold up the other connections.
                await asyncio.sleep(starts_at - time.monotonic())
        in_flight.put_nowait((0, b""))
        await delivering


class SlowLink:
    async def open(self, port: int, down_kbit: float, up_kbit: float, round_trip_ms: float) -> int:
        """Returns the port that leads to `port`."""
        round_trip = round_trip_ms / 1000
        down, up = _Way(down_kbit, round_trip / 2), _Way(up_kbit, round_trip / 2)
        self._phones: list[asyncio.StreamWriter] = []

        async def relay(from_phone: asyncio.StreamReader, to_phone: asyncio.StreamWriter) -> None:
            self._phones.append(to_phone)
            # For TCP's handshake.
            await asyncio.sleep(round_trip)
            from_server, to_server = await asyncio.open_connection("127.0.0.1", port)
            await asyncio.gather(up.carry(from_phone, to_server), down.carry(from_server, to_phone))

        self._server = await asyncio.start_server(relay, "127.0.0.1", 0)
        return int(self._server.sockets[0].getsockname()[1])

    async def hang_up(self) -> None:
        while self._phones:
            self._phones.pop().close()
