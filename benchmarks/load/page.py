"""A fan who runs the page: the same requests and socket messages, with nothing drawn.

`tests/web/test_traffic.py` holds it to what the page does in Chromium.
"""

import asyncio
import random
import re
import time
import uuid
from collections.abc import Awaitable, Callable
from functools import cache
from typing import Any
from urllib.parse import urlencode

import msgspec

from benchmarks.load.browser import Browser
from benchmarks.load.fans import PRICE_MOVED, Account, Answer, Fan, Fans, said_by
from benchmarks.load.messages import (
    Event,
    read_news,
    read_posted,
    read_session,
    read_stakes,
    read_view,
)
from benchmarks.load.screens import MATCH, PLAYER, RANKINGS, VIEW, Screens, Topic

# These are the page's own.
QUEUE_SECONDS, SILENCE_SECONDS = 30, 12
LONGEST_WAIT_SECONDS = 15
ORDER_RETRY_SECONDS = (0.5, 1.5)
RENEW_EARLY_SECONDS = 30
#: The views without which a screen is not drawn in full.
_AWAITED = ("matches", "squads/", "events/")

_SCRIPT = re.compile(rb'<script type="module"[^>]* src="([^"]+)"')
_WORKER = re.compile(rb'<meta name="worker-script" content="([^"]+)"')


@cache
def _scripts_of(html: bytes) -> list[str]:
    return [pattern.search(html)[1].decode() for pattern in (_SCRIPT, _WORKER)]


def _is_routine(text: bytes) -> bool:
    return text.startswith(b'{"type":"match"') and b'"goal"' not in text and b'"live"' in text


def _random_wait(failures: int) -> float:
    return min(2**failures, LONGEST_WAIT_SECONDS) * random.uniform(0.25, 1)


class Page(Fan):
    """Each public step returns once the page would show what came of it."""

    wants_recap = True

    def __init__(self, fans: Fans, account: Account) -> None:
        super().__init__(fans, account)
        self.browser = Browser(fans.plan.api_port, account.address)
        self.handshakes = self.messages = 0
        self._access_token, self._renew_at = "", 0.0
        self._is_leaving = self._has_prices = self._saw_goal = self._saw_stop = False
        self._is_dialling = False
        self._subscribed: list[Topic] = []
        self._watched: list[str] = []
        #: The watched views that this socket has brought.
        self._arrived: set[str] = set()
        self._results: dict[str, dict[str, Any]] = {}
        self._waiting: list[tuple[Callable[[], object], asyncio.Future[None]]] = []
        self._last_read = self._silent_seconds = 0

    async def arrive(self) -> None:
        plan = self._fans.plan
        if plan.arrival_seconds:
            await self.load()
        else:
            async with self._fans.connecting:
                await self.load()
        if random.Random(self._account.number).random() < plan.on_rankings:
            await self.show_rankings()

    async def load(self) -> None:
        """The first time with an empty cache and by the sign-in screen, and later as a return."""
        self._screens = Screens(self._fans.plan.match_id, MATCH)
        self._seq, self._is_leaving = None, False
        await self._keep_trying("a load", self._fetch_and_sign_in)
        await self._keep_trying("a handshake", self.join)
        await self._until(lambda: self._has_prices and self._is_complete())

    async def leave(self) -> None:
        self._is_leaving = True
        self.send_close()
        await self._until(lambda: not self.is_following)

    async def show_match(self) -> None:
        await self._show(MATCH)

    async def show_rankings(self) -> None:
        await self._show(RANKINGS)

    async def open_player(self, player: str) -> None:
        self._screens.player = player
        await self._show(PLAYER)

    async def order(self, stop_loss: float | None = None) -> None:
        """Back the player who is open. If his price has moved, take the new one."""
        player, due_at = self._screens.player, time.time()
        latest = self._fans.prices.latest(self._fans.plan.idx_of[player])
        price = latest or self._screens.listed_price(player)
        taps = 0
        while price:
            order = {"action": "open", "instrumentId": player, "direction": "long", "lotSize": 1}
            order |= {"stopLoss": stop_loss, "takeProfit": None, "trailingStop": None}
            order |= {"clientPrice": price, "clientRequestId": str(uuid.uuid4())}
            price, taps = await self._deliver(order, time.time()), taps + 1
        if taps > 1:
            self._fans.second_tap_waits.append(time.time() - due_at)

    async def reconnect(self) -> None:
        self.hang_up()
        await self._until(lambda: not self.is_following)
        await self._until(lambda: self._has_prices and self._is_complete())

    async def see_goal(self) -> None:
        await self._until(lambda: self._saw_goal)

    async def see_stop(self) -> None:
        await self._until(lambda: self._saw_stop)

    async def see_payout(self) -> None:
        await self._until(lambda: self.paid_at)

    async def see_recap(self) -> None:
        await self._until(lambda: self.recap_at)

    def buy_the_scorer(self, goal: Event, due_at: float) -> None:
        async def look_and_buy() -> None:
            came_from = self._screens.showing
            await self.open_player(goal.instrument_id)
            self._fans.player_waits.append(time.time() - due_at)
            await self.order()
            await (self.show_rankings() if came_from == RANKINGS else self.show_match())

        # One who is still busy with the last goal lets this one go.
        if self.is_following and self._screens.showing in (MATCH, RANKINGS):
            self._fans.start(look_and_buy())

    def check_pulse(self) -> None:
        """Call this every second. The page gives up a socket that has gone silent."""
        is_silent = self.is_following and self.bytes_read == self._last_read
        self._silent_seconds = self._silent_seconds + 1 if is_silent else 0
        self._last_read = self.bytes_read
        if self._silent_seconds > SILENCE_SECONDS:
            self.hang_up()

    async def join(self) -> None:
        try:
            await self._dial(self._rejoin_url)
        except TimeoutError:
            # The page asks for a token only when the server has refused its address.
            raise
        except OSError as error:
            self._fans.note_failure("a handshake", error)
            ticket = await self.browser.post("/api/ws/token", token=await self._token())
            await self._dial(msgspec.json.decode(ticket)["url"])

    def on_prices(self, frames: bytes) -> None:
        self._fans.prices.note(self._account.number, frames)
        if not self._has_prices:
            self._has_prices = True
            self._wake()

    def on_binary(self, payload: bytes) -> None:
        self._hear("view", payload)

    def on_text(self, text: bytes) -> None:
        # Nearly all that a page hears is a match's routine news, which asks nothing of it.
        if self.is_following and _is_routine(text):
            return
        start = len(b'{"type":"')
        self._hear(text[start : text.index(b'"', start)].decode(), text)

    def on_close(self, code: int) -> None:
        self.is_following = self._has_prices = False
        self._arrived.clear()
        self._wake()
        # While it dials, the task that dials tries again.
        if not self._is_leaving and not self._is_dialling:
            self._fans.lost[code] += 1
            self._fans.start(self._come_back())

    async def _come_back(self) -> None:
        await asyncio.sleep(_random_wait(0))
        await self._keep_trying("a handshake", self.join, failures=1)

    async def _keep_trying(
        self, what: str, task: Callable[[], Awaitable[None]], failures: int = 0
    ) -> None:
        while True:
            try:
                return await task()
            except OSError as error:
                self._fans.note_failure(what, error)
            finally:
                self.browser.hang_up()
            await asyncio.sleep(_random_wait(failures))
            failures += 1

    async def _fetch_and_sign_in(self) -> None:
        page, worker = _scripts_of(await self.browser.get("/"))
        await self.browser.get(page)
        if self._rejoin_url:
            self._begin(await self.browser.post("/api/auth/refresh", b'{"accessToken":false}'))
        else:
            await asyncio.gather(self.browser.get(worker), self.browser.get("/api/watch"))
            name = msgspec.json.encode({"name": self._account.name})
            self._begin(await self.browser.post("/api/auth/dev", name))

    def _begin(self, reply: bytes) -> None:
        session = read_session(reply)
        self._access_token = session.access_token
        self._renew_at = time.time() + session.expires_in - RENEW_EARLY_SECONDS
        if not self.is_following:
            self._rejoin_url = session.socket_url

    async def _token(self) -> str:
        if not self._access_token or time.time() > self._renew_at:
            self._begin(await self.browser.post("/api/auth/refresh"))
        return self._access_token

    async def _dial(self, url: str) -> None:
        self.handshakes += 1
        topics = dict.fromkeys(self._screens.topics())
        self._subscribed = [topic for topic in topics if topic[0] == "matchId"]
        self._watched = sorted(name for kind, name in topics if kind == VIEW)
        views = (self._screens.inbox if name == "inbox" else name for name in self._watched)
        query = {"subscribe": [match for _, match in self._subscribed], "watch": list(views)}
        address = f"{url}&{urlencode(query, doseq=True)}"
        self._is_dialling = True
        try:
            async with asyncio.timeout(QUEUE_SECONDS):
                await self.connect(address, self._account.address, self.browser.handshake_headers)
        except TimeoutError:
            # So that the end of this connection is not taken for that of the next.
            await asyncio.sleep(0.01)
            raise
        finally:
            self._is_dialling = False
        if not self._is_open:
            raise ConnectionError("closed as soon as it was open")

    def _hear(self, kind: str, message: bytes) -> None:
        screens, has_changed = self._screens, not self.is_following
        if not self.is_following:
            self.is_following = True
        if kind == "match":
            news = read_news(message)
            self._saw_goal |= self._fans.hear_of_goals(news)
            if news.match.state == "settled" and news.match.id == self._fans.plan.match_id:
                screens.is_settled = has_changed = True
        elif kind == "view":
            has_changed |= self._take_view(message)
        elif kind == "stakes":
            stakes = read_stakes(message)
            has_changed |= screens.take_stakes(stakes)
            self._seq = self._seq or stakes.seq
            if kind not in self._arrived and stakes.seq > self._seq:
                self._say(action="resume", after=self._seq)
            self._arrived.add(kind)
            self.paid_at = None if screens.positions else self.paid_at or time.time()
        elif kind == "account":
            entry = read_posted(message).entry
            self._seq = max(self._seq or 0, entry.seq)
            self._saw_stop |= entry.closed_by == "stop_loss"
        elif kind == "notification" and b'"kind":"full_time"' in message:
            screens.is_recap_open = has_changed = True
        elif kind == "result":
            result = msgspec.json.decode(message)
            self._results[result["clientRequestId"]] = result
        elif kind == "error":
            self._fans.note_failure(f"a message: {msgspec.json.decode(message)['error']}")
            self._fans.start(self._ask_again())
        elif b'"rejoinUrl":"' in message:
            self._rejoin_url = msgspec.json.decode(message)["rejoinUrl"]
        if has_changed:
            self._follow()
            self._redraw()
        self._wake()

    def _take_view(self, message: bytes) -> bool:
        """Returns whether it may change what the page follows."""
        view = read_view(message)
        if view.status != 200:
            self._fans.note_failure(f"the view {re.split('[/?]', view.name)[0]}", view)
            return False
        is_new = view.name not in self._arrived
        self._arrived.add(view.name)
        self._screens.take_view(view)
        if not self.recap_at and self._screens.has_recap:
            self.recap_at = time.time()
        return view.name == "inbox" or (is_new and view.name.startswith(_AWAITED))

    async def _ask_again(self) -> None:
        await asyncio.sleep(_random_wait(2))
        self._subscribed, self._watched = [], []
        self._follow()

    async def _show(self, screen: str) -> None:
        self._screens.showing, self._screens.is_recap_open = screen, False
        self._redraw()
        await self._until(self._is_complete)

    def _is_complete(self) -> bool:
        return self.is_following and self._arrived.issuperset(self._watched)

    def _redraw(self) -> None:
        self._screens.draw()
        self._follow()

    def _follow(self) -> None:
        """As `refollow` in the page's `net/topics.js`."""
        if not self.is_following:
            return
        topics = dict.fromkeys(self._screens.topics())
        wanted = [topic for topic in topics if topic[0] != VIEW]
        if wanted != self._subscribed:
            unwanted = [topic for topic in self._subscribed if topic not in topics]
            new = [topic for topic in wanted if unwanted or topic not in self._subscribed]
            for action, some in (("unsubscribe", unwanted), ("subscribe", new)):
                for field, value in some:
                    self._say(action=action, **{field: value})
            self._subscribed = wanted
        views = sorted(name for kind, name in topics if kind == VIEW)
        if views != self._watched:
            self._say(action="watch", views=views)
            self._watched = views
            self._arrived.intersection_update(views)
            self._screens.keep_only(views)

    async def _deliver(self, order: dict[str, Any], due_at: float) -> float | None:
        """Repeat it while its fate is unknown. Returns the price, if a new one is offered."""
        request_id = order["clientRequestId"]
        self.unanswered[request_id] = due_at
        try:
            for seconds in (0, *ORDER_RETRY_SECONDS):
                await asyncio.sleep(seconds)
                await self._until(lambda: self.is_following)
                self._say(**order)
                await self._until(lambda: request_id in self._results or not self.is_following)
                if result := self._results.pop(request_id, None):
                    body = result["body"]
                    self._fans.answers.append(Answer(due_at, time.time(), said_by(body)))
                    if said_by(body) == PRICE_MOVED:
                        return body["price"]
                    if body.get("durable") or 400 <= result["status"] < 500:
                        break
            return None
        finally:
            del self.unanswered[request_id]

    def _say(self, **message: object) -> None:
        self.messages += 1
        self.send(msgspec.json.encode(message))

    async def _until(self, holds: Callable[[], object]) -> None:
        if not holds():
            self._waiting.append((holds, done := asyncio.get_running_loop().create_future()))
            await done

    def _wake(self) -> None:
        if self._waiting:
            for holds, done in self._waiting:
                if not done.done() and holds():
                    done.set_result(None)
            self._waiting = [each for each in self._waiting if not each[1].done()]
