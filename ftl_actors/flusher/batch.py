"""A batch of the journal: what one flush writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ftl_actors.records import JournalEntry, Receipt, Rows
from ftl_actors.replica.news import AccountNews, Announcement, pack_account
from ftl_actors.store.tables import TABLES


class Diverged(Exception):
    """Redis's journal does not follow on from what Postgres has."""


@dataclass(frozen=True)
class JournalBatch:
    #: The entry that it follows, and its own last.
    start: Receipt
    end: Receipt
    #: By the number of each entry.
    tokens: dict[int, str]
    house: int | None
    rows: Rows

    @classmethod
    def chain(cls, start: Receipt, entries: Sequence[JournalEntry]) -> Self:
        number, token = start.entry, start.token
        for entry in entries:
            if entry.first != number + 1 or entry.previous != token:
                raise Diverged(f"journal entry {entry.number} does not follow {number}")
            number, token = entry.number, entry.token
        return cls(
            start,
            Receipt(start.epoch, number, token),
            {entry.number: entry.token for entry in entries},
            entries[-1].house if entries else None,
            _latest([entry.rows for entry in entries]),
        )

    def announcement(self) -> Announcement:
        accounts = {wallet.user_id: AccountNews(wallet, [], []) for wallet in self.rows.wallets}
        for entry in self.rows.ledger:
            accounts[entry.user_id].entries.append(entry)
        for position in self.rows.positions:
            # A trailing stop that is lifted changes no wallet, and nobody need hear of it.
            if news := accounts.get(position.user_id):
                news.positions.append(position)
        for holding in self.rows.holdings:
            if news := accounts.get(holding.user_id):
                news.holdings.append(holding)
        for order in self.rows.orders:
            if news := accounts.get(order.user_id):
                news.orders.append(order)
        return Announcement(
            epoch=self.start.epoch,
            first=self.start.entry + 1,
            last=self.end.entry,
            tokens=self.tokens,
            accounts=list(map(pack_account, accounts.values())),
            instruments=self.rows.instruments,
            matches=self.rows.matches,
            events=self.rows.events,
        )


def _latest(parts: Sequence[Rows]) -> Rows:
    merged = Rows(admin_actions=[line for part in parts for line in part.admin_actions])
    for kind, table in TABLES.items():
        if rows := [row for part in parts for row in getattr(part, kind)]:
            setattr(merged, kind, table.latest(rows))
    return merged
