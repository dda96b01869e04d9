"""A count of things under way, which shutdown can wait on."""

import trio


class Tally:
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

    def __enter__(self) -> None:
        self.add()

    def __exit__(self, *_: object) -> None:
        self.remove()
