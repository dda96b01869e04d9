"""The actor of one connected user, however many sockets they have open."""

from collections.abc import Sequence

from ftl_actors.process.mailbox import Mailbox
from ftl_actors.records import Account
from ftl_actors.replica.news import AccountNews
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.valuation import OpenPositions
from ftl_actors.trading.views import ledger_entry_view
from ftl_actors.user.account_reader import AccountReader
from ftl_actors.user.account_stream import AccountStream, Dismissal
from ftl_actors.user.messages import account_message, portfolio_message
from ftl_actors.user.presence import Presence
from ftl_actors.user.stakes import stakes_message

MAILBOX_SIZE = 64


class UserActor:
    """Keeps the committed account from the flusher's news, and values it at the process's prices.

    It reads the account only when it starts, when a socket asks for its stakes, and when it may
    have missed some news. A crash costs one more read. If it keeps crashing, only this user's
    sockets are closed.

    It hears each commit that changes the account, and a wake-up when its players move. Past
    `MAILBOX_SIZE` commits it reads the account again, and its sockets catch up from the ledger.
    """

    __slots__ = (
        "_balance",
        "_dismissal",
        "_has_arrived",
        "_is_stale",
        "_mailbox",
        "_portfolio",
        "_presence",
        "_reader",
        "_replica",
        "_seq",
        "id",
        "positions",
        "streams",
    )

    def __init__(
        self, user_id: str, reader: AccountReader, presence: Presence, replica: Replica
    ) -> None:
        self.id = user_id
        #: One for each socket, oldest first.
        self.streams: list[AccountStream] = []
        self.positions = OpenPositions()
        self._reader = reader
        self._presence = presence
        self._replica = replica
        self._mailbox = Mailbox[AccountNews]("user", MAILBOX_SIZE)
        self._is_stale = True
        self._has_arrived = False
        self._dismissal: Dismissal | None = None
        self._balance = self._seq = 0
        self._portfolio = b""

    async def run(self) -> None:
        """Returns when the last socket has closed."""
        self._is_stale = True
        while self.streams:
            # Until the game is loaded there is nothing to read, and `reread` is called once it is.
            if self._is_stale and self._replica.is_in_step:
                await self._read()
                continue
            news = await self._mailbox.receive()
            # The read that is due will find all that this news tells.
            if self._is_stale or not self.streams:
                continue
            if news:
                self._apply(news)
            else:
                self._show()

    def add(self, stream: AccountStream) -> None:
        self.streams.append(stream)
        if self._dismissal:
            stream.client.dismiss(self._dismissal)
        elif self._portfolio:
            stream.show(self._seq, self._portfolio)

    def remove(self, stream: AccountStream) -> None:
        self.streams.remove(stream)
        self.wake()

    def tell(self, news: AccountNews) -> None:
        if not self._mailbox.post(news):
            self.reread()

    def wake(self) -> None:
        """Have the actor look at its sockets and its players' prices."""
        self._mailbox.wake()

    def reread(self) -> None:
        self._is_stale = True
        self.wake()

    def dismiss(self, why: Dismissal) -> None:
        self._dismissal = why
        for stream in self.streams:
            stream.client.dismiss(why)

    async def _read(self) -> None:
        # Cleared first, so that news that goes missing during the read causes another read.
        self._is_stale = False
        account = await self._reader.read(self.id)
        if account is None:
            self.dismiss("no_account")
        elif account.wallet.suspended:
            self.dismiss("suspended")
        else:
            self._balance, self._seq = account.wallet.balance, account.wallet.seq
            self.positions = OpenPositions(account.positions)
            self._show()
            self._show_stakes(account)
            if not self._has_arrived:
                self._presence.note_arrival(self.id, has_positions=bool(self.positions))
            self._has_arrived = True

    def _apply(self, news: AccountNews) -> None:
        wallet = news.wallet
        if wallet.suspended:
            self.dismiss("suspended")
        elif wallet.seq - len(news.entries) > self._seq:
            self._is_stale = True
        elif wallet.seq > self._seq:
            self._balance, self._seq = wallet.balance, wallet.seq
            for position in news.positions:
                self.positions.update(position)
            self._show([account_message(ledger_entry_view(entry)) for entry in news.entries])
            self._show_stakes(news)

    def _show_stakes(self, rows: Account | AccountNews) -> None:
        """Changes go only to the sockets that have had the whole account."""
        wanted = ("owed", "shown") if isinstance(rows, Account) else ("shown",)
        if streams := [stream for stream in self.streams if stream.stakes in wanted]:
            message = stakes_message(rows, self.positions.used_margin, self._replica)
            for stream in streams:
                stream.stakes = "shown"
                stream.client.send(message)

    def _show(self, entries: Sequence[bytes] = ()) -> None:
        if self._dismissal:
            return
        mark_of, terms = self._replica.market.mark_of, self._replica.config.terms
        value = self.positions.value(self._balance, mark_of, terms)
        portfolio = portfolio_message(self._balance, value, self._seq)
        if portfolio != self._portfolio:
            self._portfolio = portfolio
            for stream in self.streams:
                stream.show(self._seq, portfolio, entries)
