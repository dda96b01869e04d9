"""The users connected to this process: starts their actors, and brings each its news."""

from contextlib import suppress

import trio

from ftl_actors.lua import accounts
from ftl_actors.records import Instrument
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.news import AccountNews, Notice
from ftl_actors.replica.replica import Replica
from ftl_actors.store.stores import Stores
from ftl_actors.supervisor import GaveUp, supervise
from ftl_actors.user.actor import User
from ftl_actors.user.tab import Tab
from ftl_actors.user.tally import Tally

REVALUE_SECONDS = 1.0
# When every user has work at once, orders must still get their turn, here and in Redis.
_REST_PER_WORK = 4
_WAKES_PER_TURN = 50
_READS_AT_ONCE = 64


class Roster:
    def __init__(
        self, stores: Stores, replica: Replica, nursery: trio.Nursery, tabs_per_user: int
    ) -> None:
        self.users: dict[str, User] = {}
        #: Counts an actor until it has written `last_seen`.
        self.actors = Tally()
        self._stores = stores
        self._replica = replica
        self._nursery = nursery
        self._tabs_per_user = tabs_per_user
        self._reads = trio.CapacityLimiter(_READS_AT_ONCE)
        self._moved: set[str] = set()

    def join(self, tab: Tab) -> User:
        """The newest tab wins, so that dead connections can never lock a user out."""
        user = self.users.get(tab.user_id)
        if user is None:
            user = self.users[tab.user_id] = User(
                self._stores, self._replica, tab.user_id, self._reads
            )
            self.actors.add()
            self._nursery.start_soon(self._run_actor, user, name="user")
        user.add(tab)
        for oldest in user.tabs[: -self._tabs_per_user]:
            oldest.client.dismiss("replaced")
        return user

    async def run(self) -> None:
        """Route the news, and at most once a second wake the users whose players have moved."""
        news = self._replica.news
        with (
            news.account.listen(self._route_account),
            news.notice.listen(self._route_notice),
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

    async def _run_actor(self, user: User) -> None:
        try:
            await supervise("user", user.run, user.id)
        except GaveUp:
            user.dismiss("server_error")
        del self.users[user.id]
        # Without it, margin replay merely starts from further back.
        with suppress(Unavailable):
            await accounts.leave(self._stores.redis, user.id)
        self.actors.remove()

    async def _revalue(self) -> None:
        moved, self._moved = self._moved, set()
        holders = [user for user in self.users.values() if user.holds_any(moved)]
        for count, user in enumerate(holders, 1):
            user.wake()
            if count % _WAKES_PER_TURN == 0:
                await trio.lowlevel.checkpoint()

    def _route_account(self, news: AccountNews) -> None:
        if user := self.users.get(news.wallet.user_id):
            user.tell(news)

    def _route_notice(self, notice: Notice) -> None:
        if user := self.users.get(notice.user_id):
            for tab in user.tabs:
                tab.client.send(notice.message.encode())

    def _reread_all(self) -> None:
        for user in self.users.values():
            user.reread()

    def _note_move(self, instrument: Instrument) -> None:
        self._moved.add(instrument.id)
