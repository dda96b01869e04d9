"""What the flusher tells every process after each commit."""

from msgspec import Struct

from ftl_actors.records import Instrument, LedgerEntry, Match, MatchEvent, Position, Wallet
from ftl_actors.replica.signal import Signal


class AccountNews(Struct, gc=False):
    """An account's new ledger entries, in order, and its changed rows as they stand after them.

    There may be no entries: a suspension changes only the wallet.
    """

    wallet: Wallet
    entries: list[LedgerEntry]
    positions: list[Position]


class Notice(Struct, gc=False):
    """A socket message for one user, as JSON."""

    user_id: str
    message: str


class Announcement(Struct, kw_only=True):
    """One committed batch of the journal."""

    epoch: int
    #: The number of its first entry, and the token of each.
    first: int
    tokens: list[str] = []
    accounts: list[AccountNews] = []
    instruments: list[Instrument] = []
    matches: list[Match] = []
    events: list[MatchEvent] = []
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
