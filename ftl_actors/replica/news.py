"""What every process is told after each commit.

Fans land on gateways at random, so any bucket of users has some in every process. Each user's news
is therefore packed by itself, and a process unpacks only that of the users who are connected to it.
"""

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from typing import Generic, TypeVar

from msgspec import Raw, Struct, msgpack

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
from ftl_actors.store.redis import Redis

T = TypeVar("T")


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


class UserNews(Struct, gc=False, array_like=True):
    """An `AccountNews` or a notice's message, still packed."""

    user_id: str
    packed: Raw


class Announcement(Struct, kw_only=True):
    """One committed batch of the journal."""

    epoch: int
    #: The numbers of its first and last changes, and each entry's token by its number.
    first: int
    last: int
    tokens: dict[int, str] = {}
    accounts: list[UserNews] = []
    instruments: Sequence[PackedInstrument] = []
    matches: Sequence[Match] = []
    events: Sequence[MatchEvent] = []


_encode = msgpack.Encoder().encode
_decode_account = msgpack.Decoder(AccountNews).decode
_decode_text = msgpack.Decoder(str).decode


def pack_account(news: AccountNews) -> UserNews:
    return UserNews(news.wallet.user_id, Raw(_encode(news)))


async def publish_notices(redis: Redis, notices: Sequence[Notice]) -> None:
    """Send each to its user's sockets, in whichever process. Call it once they are committed."""
    if notices:
        # A `Notice` is encoded just as a `UserNews` is.
        await redis.command("SPUBLISH", redis.key("notices"), _encode(notices))


class UserSignal(Signal[[T]], Generic[T]):
    """News for single users, which is unpacked only if a listener wants that user's."""

    def __init__(self, unpack: Callable[[UserNews], T]) -> None:
        super().__init__()
        self._unpack = unpack
        self._audiences: list[Container[str] | None] = []

    @contextmanager
    def listen(
        self, listener: Callable[[T], object], user_ids: Container[str] | None = None
    ) -> Iterator[None]:
        """Hear at least of those who are in `user_ids` at the time, or without it of everyone."""
        self._audiences.append(user_ids)
        try:
            with super().listen(listener):
                yield
        finally:
            # Not `remove`, which would take any audience that is equal to this one.
            del self._audiences[[each is user_ids for each in self._audiences].index(True)]

    def spread(self, news: list[UserNews]) -> bool:
        """Returns whether any of it was wanted."""
        wanted = {
            place
            for user_ids in self._audiences
            for place, each in enumerate(news)
            if user_ids is None or each.user_id in user_ids
        }
        for place in sorted(wanted):
            self.emit(self._unpack(news[place]))
        return bool(wanted)


class News:
    """Only what is committed is told, so nothing is ever taken back."""

    def __init__(self) -> None:
        self.account = UserSignal[AccountNews](lambda news: _decode_account(news.packed))
        self.notice = UserSignal(lambda news: Notice(news.user_id, _decode_text(news.packed)))
        #: A match, and its new events. Its `progress` is not for clients' eyes.
        self.match = Signal[[Match, list[MatchEvent]]]()
        #: News may have been missed: read afresh whatever was being kept up by it.
        self.gap = Signal[[]]()

    def spread(self, announcement: Announcement) -> bool:
        """Returns whether any of it was for this process."""
        is_wanted = self.account.spread(announcement.accounts)
        for match in announcement.matches:
            self.match.emit(match, [one for one in announcement.events if one.match_id == match.id])
        return is_wanted or bool(announcement.matches)
