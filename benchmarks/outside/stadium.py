"""A league's fans on their sockets, spread over as many load processes as they need."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from benchmarks.load.fans import Account, Fans, Plan, Standing, Waits
from benchmarks.load.remote import Remote, remote
from benchmarks.outside.league import Fan

SOCKETS_A_PROCESS = 17_000

Result = TypeVar("Result")


class Stadium:
    def __init__(self, kind: type[Fans], stands: list[Remote[Fans]]) -> None:
        self._kind = kind
        self._stands = stands

    async def fill(self, plan: Plan, fans: Sequence[Fan]) -> None:
        accounts = [Account(number, *fan) for number, fan in enumerate(fans)]
        shares = [accounts[number :: len(self._stands)] for number in range(len(self._stands))]
        await asyncio.gather(
            *(
                asyncio.to_thread(stand.call, self._kind.connect, plan, share)
                for stand, share in zip(self._stands, shares, strict=True)
            )
        )

    async def ask(
        self, method: Callable[..., Awaitable[Result]], *arguments: Any, **options: Any
    ) -> list[Result]:
        """Call a method of the crowd in every load process."""
        calls = (stand.call for stand in self._stands)
        return await asyncio.gather(
            *(asyncio.to_thread(call, method, *arguments, **options) for call in calls)
        )

    async def standing(self) -> Standing:
        each = await self.ask(Fans.standing)
        return Standing(
            following=sum(one.following for one in each),
            holding=sum(one.holding for one in each),
            unanswered=sum(one.unanswered for one in each),
            lost=sum((one.lost for one in each), Counter()),
            without_recap=sum(one.without_recap for one in each),
        )

    async def waits(self) -> Waits:
        each = await self.ask(Fans.waits)
        return Waits(
            *(
                [row for one in each for row in getattr(one, name)]
                for name in Waits.__struct_fields__
            )
        )


@contextmanager
def stadium_for(fans: int, kind: type[Fans] = Fans) -> Iterator[Stadium]:
    with ExitStack() as stack:
        count = -(-fans // SOCKETS_A_PROCESS)
        yield Stadium(kind, [stack.enter_context(remote(kind)) for _ in range(count)])
