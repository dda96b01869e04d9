"""Decides when to broadcast. A broadcast costs a system call a socket, whatever it carries."""

from collections.abc import Callable
from typing import Never

import trio

from ftl_actors.process.mailbox import Mailbox
from ftl_actors.replica.config import LiveConfig

#: After a broadcast, small news waits this many times as long as the broadcast took. So however
#: large the crowd, small news takes a fifth of the process's time at most.
REST_FOR_SMALL_NEWS = 4


class BroadcastTimer:
    """News is sent at once after a quiet spell. Otherwise it is gathered for the next broadcast."""

    def __init__(self, config: LiveConfig) -> None:
        self._config = config
        self._mailbox = Mailbox[Never]("broadcast")
        self._has_big_news = False

    def request(self, *, big_news: bool) -> None:
        """Ask for a broadcast. Requests made while one is waiting are merged."""
        self._has_big_news |= big_news
        self._mailbox.wake()

    async def run(self, broadcast: Callable[[], None]) -> None:
        while True:
            was_big, self._has_big_news = self._has_big_news, False
            started = trio.current_time()
            broadcast()
            ended = trio.current_time()
            took = ended - started
            least_rest = self._config.settings.price_push_ms / 1000
            # Even in a run of big news, orders keep half of the time.
            await trio.sleep(max(least_rest, took) if was_big else least_rest)
            await self._mailbox.receive()
            with trio.move_on_at(ended + REST_FOR_SMALL_NEWS * took):
                while not self._has_big_news:
                    await self._mailbox.receive()
