"""A league's fans on their sockets, spread over as many load processes as they need."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from benchmarks.load.fans import Fans, Plan, Standing, Waits
from benchmarks.load.remote import Remote, remote

SOCKETS_A_PROCESS = 17_000


class Stadium:
    def __init__(self, stands: list[Remote[Fans]]) -> None:
        self._stands = stands

    async def fill(self, plan: Plan, tokens: list[str]) -> None:
        shares = [tokens[number :: len(self._stands)] for number in range(len(self._stands))]
        await asyncio.gather(
            *(
                asyncio.to_thread(stand.call, Fans.connect, plan, share)
                for stand, share in zip(self._stands, shares, strict=True)
            )
        )

    async def standing(self) -> Standing:
        asked = (asyncio.to_thread(stand.call, Fans.standing) for stand in self._stands)
        each = await asyncio.gather(*asked)
        return Standing(
            following=sum(one.following for one in each),
            holding=sum(one.holding for one in each),
            unanswered=sum(one.unanswered for one in each),
            lost=sum((one.lost for one in each), Counter()),
        )

    def waits(self) -> Waits:
        each = [stand.call(Fans.waits) for stand in self._stands]
        return Waits(
            for_goals=[wait for one in each for wait in one.for_goals],
            answers=[answer for one in each for answer in one.answers],
            paid_at=[at for one in each for at in one.paid_at],
        )


@contextmanager
def stadium_for(fans: int) -> Iterator[Stadium]:
    with ExitStack() as stack:
        count = -(-fans // SOCKETS_A_PROCESS)
        yield Stadium([stack.enter_context(remote(Fans)) for _ in range(count)])
