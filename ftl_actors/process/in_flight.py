"""A count of things that are under way, so that shutdown can wait for them."""

import trio


class InFlight:
    def __init__(self) -> None:
        self.count = 0
        self._waiters = trio.lowlevel.ParkingLot()

    def add(self) -> None:
        self.count += 1

    def remove(self) -> None:
        self.count -= 1
        if not self.count:
            self._waiters.unpark_all()

    async def wait_for_none(self) -> None:
        while self.count:
            await self._waiters.park()
