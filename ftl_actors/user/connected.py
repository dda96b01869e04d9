"""The users connected to this process: starts their actors, and brings each its news."""

from contextlib import suppress

import trio

from ftl_actors.process.in_flight import InFlight
from ftl_actors.records import Instrument
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.news import AccountNews, Notice
from ftl_actors.replica.replica import Replica
from ftl_actors.store.stores import Stores
from ftl_actors.supervisor import GaveUp, supervise
from ftl_actors.user.account_reader import AccountReader
from ftl_actors.user.account_stream import AccountStream
from ftl_actors.user.actor import UserActor
from ftl_actors.user.presence import Presence
from ftl_actors.words import restored_in

REVALUE_SECONDS = 1.0
# When every user has work at once, orders must still get their turn.
_REST_PER_WORK = 4
_WAKES_PER_TURN = 50


class ConnectedUsers:
    def __init__(self, stores: Stores, replica: Replica, nursery: trio.Nursery) -> None:
        self.actors: dict[str, UserActor] = {}
        self._running = InFlight()
        self._replica = replica
        self._nursery = nursery
        self._reader = AccountReader(stores, replica.commits, replica.market)
        self._presence = Presence(stores.redis)
        self._moved: set[str] = set()
        #: The sockets that are sent a new portfolio when a price moves. A client that watches its
        #: stakes, as every page does, has the prices too and values them itself.
        self._valued: set[AccountStream] = set()

    def start_actors(self) -> None:
        self._nursery.start_soon(supervise, "connected users", self._route_news)
        self._nursery.start_soon(supervise, "account reads", self._reader.run)
        self._nursery.start_soon(supervise, "presence", self._presence.run)

    def add(self, stream: AccountStream, max_sockets: int) -> None:
        """Past the limit the oldest socket is closed, so dead connections never lock a user out."""
        user = self.actors.get(stream.user_id)
        if user is None:
            user = self.actors[stream.user_id] = UserActor(
                stream.user_id, self._reader, self._presence, self._replica
            )
            self._running.add()
            self._nursery.start_soon(self._run_actor, user, name="user")
        user.add(stream)
        self._valued.add(stream)
        still_open = [each.client for each in user.streams if not each.client.closed]
        for oldest in still_open[:-max_sockets]:
            oldest.dismiss("replaced")

    def remove(self, stream: AccountStream) -> None:
        self._valued.discard(stream)
        user = self.actors.get(stream.user_id)
        # An actor that was given up on has gone before its sockets, and may have a successor.
        if user and stream in user.streams:
            user.remove(stream)

    def watch_stakes(self, stream: AccountStream, is_wanted: bool) -> None:
        if not is_wanted:
            stream.stakes = None
            self._valued.add(stream)
        elif not stream.stakes:
            stream.stakes = "owed"
            self._valued.discard(stream)
            if user := self.actors.get(stream.user_id):
                user.reread()

    async def wait_until_gone(self) -> None:
        """Wait until every actor has ended, and `last_seen` is written."""
        await self._running.wait_for_none()
        # Nothing depends on `last_seen`, so it is not worth waiting out a Redis that is away.
        with suppress(Unavailable):
            await self._presence.write()

    async def _route_news(self) -> None:
        """Route the news, and at most once a second wake the users whose players have moved."""
        news = self._replica.news
        with (
            news.account.listen(self._route_account, self.actors),
            news.notice.listen(self._route_notice, self.actors),
            news.gap.listen(self._reread_all),
            self._replica.market.changed.listen(self._note_move),
        ):
            self._reread_all()
            while True:
                started = trio.current_time()
                if self._moved:
                    await self._revalue()
                took = trio.current_time() - started
                await trio.sleep(max(REVALUE_SECONDS, _REST_PER_WORK * took))

    async def _run_actor(self, user: UserActor) -> None:
        try:
            await supervise("user", user.run, user.id)
        except GaveUp:
            user.dismiss("server_error")
        del self.actors[user.id]
        self._presence.note_departure(user.id)
        self._running.remove()

    async def _revalue(self) -> None:
        moved, self._moved = self._moved, set()
        users = (self.actors.get(stream.user_id) for stream in self._valued)
        holders = [user for user in users if user and user.positions.holds_any(moved)]
        for count, user in enumerate(holders, 1):
            user.wake()
            if count % _WAKES_PER_TURN == 0:
                await trio.lowlevel.checkpoint()

    def _route_account(self, news: AccountNews) -> None:
        if user := self.actors.get(news.wallet.user_id):
            user.tell(news)

    def _route_notice(self, notice: Notice) -> None:
        if user := self.actors.get(notice.user_id):
            for stream in user.streams:
                stream.client.send(restored_in(notice.message, stream.client.language).encode())

    def _reread_all(self) -> None:
        for user in self.actors.values():
            user.reread()

    def _note_move(self, instrument: Instrument) -> None:
        self._moved.add(instrument.id)
