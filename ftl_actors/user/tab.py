"""One socket's place in its user's ledger."""

from collections.abc import Sequence
from typing import Literal, Protocol

import trio

from ftl_actors.refusals import invalid
from ftl_actors.store.postgres import Queries
from ftl_actors.supervisor import supervise
from ftl_actors.trading import history
from ftl_actors.user.messages import account_message

Dismissal = Literal["suspended", "no_account", "replaced", "server_error"]

_PAGE = 200


class Client(Protocol):
    """What the user's side needs of a socket."""

    def send(self, *messages: bytes) -> None: ...

    async def wait_caught_up(self) -> None: ...

    def dismiss(self, why: Dismissal) -> None: ...


class Tab:
    """Sends each ledger entry once and in order, and a portfolio only after its entries.

    Entries go straight out while they follow on from the last one sent. Any that do not are read
    from Postgres, by a task in `nursery`, as fast as the client takes them.
    """

    __slots__ = (
        "_catching_up",
        "_head",
        "_hold",
        "_hold_until",
        "_nursery",
        "_portfolio",
        "_postgres",
        "_sent",
        "client",
        "user_id",
    )

    def __init__(
        self,
        user_id: str,
        client: Client,
        postgres: Queries,
        nursery: trio.Nursery,
        hold_seconds: float,
    ) -> None:
        self.user_id = user_id
        self.client = client
        self._postgres = postgres
        self._nursery = nursery
        #: The last entry sent, and the last one known to be committed.
        self._sent: int | None = None
        self._head = 0
        self._portfolio = b""
        self._catching_up = False
        # A new socket's entries wait a moment, lest they overtake those of its `resume`.
        self._hold_until = trio.current_time() + hold_seconds
        self._hold: trio.CancelScope | None = None

    def show(self, seq: int, portfolio: bytes, entries: Sequence[bytes] = ()) -> None:
        """The account stands at entry `seq`, and `entries` are its last few."""
        if self._sent is None:
            self._sent = seq
        self._head, self._portfolio = seq, portfolio
        owed = seq - self._sent
        # A client that resumed may have heard more from another process than has reached this.
        if self._catching_up or owed < 0:
            return
        if owed == 0:
            self.client.send(portfolio)
        elif owed <= len(entries) and trio.current_time() >= self._hold_until:
            self._sent = seq
            self.client.send(*entries[-owed:], portfolio)
        else:
            self._start_catching_up()

    async def resume(self, after: int) -> None:
        """Send the entries after this one, and carry on from there."""
        if after > self._head:
            page = await history.ledger(self._postgres, self.user_id, after - 1, limit=1)
            if not page.entries:
                raise invalid("after", "is past the end of the account's ledger")
        self._sent = after
        self.stop_holding()
        if self._portfolio:
            self.show(self._head, self._portfolio)

    def stop_holding(self) -> None:
        self._hold_until = 0
        if self._hold is not None:
            self._hold.cancel()

    def _start_catching_up(self) -> None:
        self._catching_up = True
        self._nursery.start_soon(supervise, "resume", self._catch_up, self.user_id)

    async def _catch_up(self) -> None:
        with trio.CancelScope() as self._hold:
            await trio.sleep_until(self._hold_until)
        self._hold = None
        while (after := self._sent or 0) < self._head:
            await self.client.wait_caught_up()
            limit = min(self._head - after, _PAGE)
            page = await history.ledger(self._postgres, self.user_id, after, limit)
            # Another `resume` may have moved the place meanwhile.
            if after == self._sent:
                self._sent = page.entries[-1].seq
                self.client.send(*map(account_message, page.entries))
        self._catching_up = False
        self.client.send(self._portfolio)
