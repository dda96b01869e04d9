"""A batch of the journal: what one flush writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ftl_actors.records import JournalEntry, Receipt, Rows
from ftl_actors.replica.news import AccountNews, Announcement
from ftl_actors.store.tables import TABLES


class Diverged(Exception):
    """Redis's journal does not follow on from what Postgres has."""


@dataclass(frozen=True)
class JournalBatch:
    #: The entry that it follows.
    start: Receipt
    tokens: list[str]
    house: int | None
    rows: Rows

    @classmethod
    def chain(cls, start: Receipt, entries: Sequence[JournalEntry]) -> Self:
        tokens: list[str] = []
        for number, entry in enumerate(entries, start.entry + 1):
            if entry.number != number or entry.previous != (tokens[-1] if tokens else start.token):
                raise Diverged(f"journal entry {entry.number} does not follow {number - 1}")
            tokens.append(entry.token)
        batch = cls(start, tokens, entries[-1].house if entries else None, Rows())
        batch.add(*(entry.rows for entry in entries))
        return batch

    @property
    def end(self) -> Receipt:
        if not self.tokens:
            return self.start
        return Receipt(self.start.epoch, self.start.entry + len(self.tokens), self.tokens[-1])

    def reaches(self, receipt: Receipt) -> bool:
        """Whether that very entry is in this batch, or is the one that it follows."""
        place = receipt.entry - self.start.entry
        return receipt == self.start or (
            0 < place <= len(self.tokens) and self.tokens[place - 1] == receipt.token
        )

    def add(self, *more: Rows) -> None:
        for kind, table in TABLES.items():
            if added := [row for rows in more for row in getattr(rows, kind)]:
                setattr(self.rows, kind, table.latest(getattr(self.rows, kind) + added))

    def announcement(self) -> Announcement:
        """Make it before dirty rows are added, which nobody needs to hear of."""
        accounts = {wallet.user_id: AccountNews(wallet, [], []) for wallet in self.rows.wallets}
        for entry in self.rows.ledger:
            accounts[entry.user_id].entries.append(entry)
        for position in self.rows.positions:
            accounts[position.user_id].positions.append(position)
        return Announcement(
            epoch=self.start.epoch,
            first=self.start.entry + 1,
            tokens=self.tokens,
            accounts=list(accounts.values()),
            instruments=self.rows.instruments,
            matches=self.rows.matches,
            events=self.rows.events,
        )
