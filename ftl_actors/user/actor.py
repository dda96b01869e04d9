"""The actor of one connected user, however many tabs they have open."""

from collections.abc import Sequence, Set

import trio

from ftl_actors.lua import accounts
from ftl_actors.records import Position
from ftl_actors.refusals import Refusal
from ftl_actors.replica.news import AccountNews
from ftl_actors.replica.replica import Replica
from ftl_actors.rules import margin
from ftl_actors.store.stores import Stores
from ftl_actors.trading.portfolio import read_account
from ftl_actors.trading.views import ledger_entry_view
from ftl_actors.user.messages import account_message, portfolio_message
from ftl_actors.user.tab import Dismissal, Tab

MAILBOX_SIZE = 64


class User:
    """Keeps the committed account from the flusher's news, and values it at the process's prices.

    So it calls Redis only when it starts, and when it may have missed some news.
    """

    __slots__ = (
        "_balance",
        "_bell",
        "_dismissal",
        "_has_arrived",
        "_is_stale",
        "_mailbox",
        "_portfolio",
        "_positions",
        "_reads",
        "_replica",
        "_seq",
        "_stores",
        "id",
        "tabs",
    )

    def __init__(
        self, stores: Stores, replica: Replica, user_id: str, reads: trio.CapacityLimiter
    ) -> None:
        self.id = user_id
        #: Oldest first.
        self.tabs: list[Tab] = []
        self._stores = stores
        self._replica = replica
        self._reads = reads
        # A memory channel in place of these two would add a tenth to what a socket costs.
        self._mailbox: list[AccountNews] = []
        self._bell = trio.Event()
        self._is_stale = True
        self._has_arrived = False
        self._dismissal: Dismissal | None = None
        self._balance = self._seq = 0
        self._positions: dict[str, Position] = {}
        self._portfolio = b""

    async def run(self) -> None:
        """Returns when the last tab has closed."""
        self._is_stale = True
        while self.tabs:
            if self._is_stale and not self._replica.is_in_step:
                # `reread` rings once the game is back.
                await self._sleep()
            elif self._is_stale:
                await self._read()
            elif self._mailbox:
                self._take(self._mailbox.pop(0))
            else:
                await self._sleep()
                if not self._mailbox and not self._is_stale:
                    self._show()

    def add(self, tab: Tab) -> None:
        self.tabs.append(tab)
        if self._dismissal:
            tab.client.dismiss(self._dismissal)
        elif self._portfolio:
            tab.show(self._seq, self._portfolio)

    def remove(self, tab: Tab) -> None:
        self.tabs.remove(tab)
        self.wake()

    def tell(self, news: AccountNews) -> None:
        if len(self._mailbox) < MAILBOX_SIZE:
            self._mailbox.append(news)
        else:
            self._is_stale = True
        self.wake()

    def wake(self) -> None:
        """Have the actor look at its mailbox, its tabs and its players' prices."""
        self._bell.set()

    def reread(self) -> None:
        self._is_stale = True
        self.wake()

    def holds_any(self, instrument_ids: Set[str]) -> bool:
        positions = self._positions.values()
        return bool(positions) and any(held.instrument_id in instrument_ids for held in positions)

    def dismiss(self, why: Dismissal) -> None:
        self._dismissal = why
        for tab in self.tabs:
            tab.client.dismiss(why)

    async def _sleep(self) -> None:
        await self._bell.wait()
        self._bell = trio.Event()

    async def _read(self) -> None:
        replica = self._replica
        try:
            async with self._reads:
                # Cleared first: news that goes missing from here on calls for another read.
                self._is_stale = False
                result = await read_account(self._stores, self.id)
        except Refusal as refusal:
            if refusal.code != "unauthorized":
                raise
            return self.dismiss("no_account")
        (account,) = result.value.accounts
        if account.wallet.suspended:
            return self.dismiss("suspended")
        await replica.commits.require(result.receipt)
        for instrument in result.value.instruments:
            if instrument.id not in replica.market.by_id:
                replica.market.update(instrument)
        self._balance, self._seq = account.wallet.balance, account.wallet.seq
        self._positions = {held.id: held for held in account.positions}
        self._show()
        if self._positions and not self._has_arrived:
            await accounts.arrive(self._stores.redis, self.id)
        self._has_arrived = True
        return None

    def _take(self, news: AccountNews) -> None:
        wallet = news.wallet
        if wallet.suspended:
            self.dismiss("suspended")
        elif wallet.seq - len(news.entries) > self._seq:
            self._is_stale = True
        elif wallet.seq > self._seq:
            self._balance, self._seq = wallet.balance, wallet.seq
            for position in news.positions:
                if position.lots:
                    self._positions[position.id] = position
                else:
                    self._positions.pop(position.id, None)
            self._show([account_message(ledger_entry_view(entry)) for entry in news.entries])

    def _show(self, entries: Sequence[bytes] = ()) -> None:
        market, terms = self._replica.market, self._replica.config.terms
        value = margin.value(self._balance, list(self._positions.values()), market.marks, terms)
        portfolio = portfolio_message(self._balance, value, self._seq)
        if portfolio != self._portfolio:
            self._portfolio = portfolio
            for tab in self.tabs:
                tab.show(self._seq, portfolio, entries)
