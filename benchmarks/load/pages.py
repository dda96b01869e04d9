"""A crowd of fans who each run the page."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from benchmarks.harness import Failed
from benchmarks.load.fans import Account, Fans, Plan
from benchmarks.load.page import Page

PATIENCE_SECONDS = 120
#: Pages a second, below which an arrival is given up.
SLOWEST_RATE = 50


class Traffic(NamedTuple):
    #: Handshakes among them.
    requests: int
    messages: int
    bytes_read: int


class Pages(Fans):
    everyone: list[Page]

    async def connect(self, plan: Plan, accounts: list[Account]) -> None:
        self.start(self._check_pulses())
        try:
            async with asyncio.timeout(
                plan.arrival_seconds + PATIENCE_SECONDS + len(accounts) / SLOWEST_RATE
            ):
                await super().connect(plan, accounts)
        except TimeoutError:
            raise Failed(f"not every page opened: {self.failures[-3:]}") from None

    def new_fan(self, account: Account) -> Page:
        return Page(self, account)

    async def each(
        self, step: Callable[..., Awaitable[None]], *arguments: Any, at_once: int = 0
    ) -> None:
        """Have every page take a step, such as `Page.reconnect`. By default they all go at once."""
        waiting = iter(self.everyone)

        async def take_turns() -> None:
            for page in waiting:
                try:
                    async with asyncio.timeout(PATIENCE_SECONDS):
                        await step(page, *arguments)
                except TimeoutError:
                    raise Failed(f"{step.__name__} never ended: {self.failures[-3:]}") from None

        await asyncio.gather(*(take_turns() for _ in range(at_once or len(self.everyone))))

    async def traffic(self) -> Traffic:
        """Of all the pages, so far."""
        return Traffic(
            sum(page.browser.requests + page.handshakes for page in self.everyone),
            sum(page.messages for page in self.everyone),
            sum(page.browser.bytes_read + page.bytes_read for page in self.everyone),
        )

    async def _check_pulses(self) -> None:
        while True:
            await asyncio.sleep(1)
            for page in self.everyone:
                page.check_pulse()
