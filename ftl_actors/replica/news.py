"""What the flusher tells every process after each commit."""

from collections.abc import Sequence

from msgspec import Struct

from ftl_actors.records import (
    EntryOrder,
    Holding,
    Match,
    MatchEvent,
    PackedInstrument,
    PackedLedgerEntry,
    PackedPosition,
    PackedWallet,
)
from ftl_actors.replica.signal import Signal


class AccountNews(Struct, gc=False, array_like=True):
    """An account's new ledger entries, in order, and its changed rows as they stand after them.

    There may be no entries: a suspension changes only the wallet.
    """

    wallet: PackedWallet
    entries: list[PackedLedgerEntry]
    positions: list[PackedPosition]
    holdings: list[Holding] = []
    orders: list[EntryOrder] = []


class Notice(Struct, gc=False, array_like=True):
    """A socket message for one user, as JSON."""

    user_id: str
    message: str


class Announcement(Struct, kw_only=True):
    """One committed batch of the journal."""

    epoch: int
    #: The numbers of its first and last changes, and each entry's token by its number.
    first: int
    last: int
    tokens: dict[int, str] = {}
    accounts: list[AccountNews] = []
    instruments: Sequence[PackedInstrument] = []
    matches: Sequence[Match] = []
    events: Sequence[MatchEvent] = []
    notices: list[Notice] = []


class News:
    """Only what is committed is told, so nothing is ever taken back."""

    def __init__(self) -> None:
        self.account = Signal[[AccountNews]]()
        self.notice = Signal[[Notice]]()
        #: A match, and its new events. Its `progress` is not for clients' eyes.
        self.match = Signal[[Match, list[MatchEvent]]]()
        #: News may have been missed: read afresh whatever was being kept up by it.
        self.gap = Signal[[]]()

    def spread(self, announcement: Announcement) -> None:
        for account in announcement.accounts:
            self.account.emit(account)
        for notice in announcement.notices:
            self.notice.emit(notice)
        for match in announcement.matches:
            self.match.emit(match, [one for one in announcement.events if one.match_id == match.id])
