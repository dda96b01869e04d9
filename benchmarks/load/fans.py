"""Fans who follow a match, buy its scorers, and come back when their socket is lost.

Times are by the wall clock, which the server and every load process share.
"""

import asyncio
import random
import time
from collections import Counter
from collections.abc import Coroutine
from ipaddress import IPv4Address
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct

from benchmarks.harness import Failed
from benchmarks.load.messages import Event, News, read_news
from benchmarks.load.price_log import PriceLog
from benchmarks.load.tickets import Tickets
from benchmarks.load.websocket import WebSocket

CONNECTING_AT_ONCE = 128
CONNECT_SECONDS = 60
LONGEST_BACK_OFF_SECONDS = 16
#: How long after a goal its prices are set aside. They are gone through only after the match,
#: since that takes long enough to delay the next goal's.
GOAL_SECONDS = 40
FIRST_ADDRESS = IPv4Address("127.1.0.1")
DURABLE, NOT_DURABLE, PRICE_MOVED = "durable", "durable: false", "PRICE_MOVED"


class Plan(Struct):
    api_port: int
    match_id: str
    idx_of: dict[str, int]
    #: The share of fans who send an order at each goal, and the time that they spread it over.
    trading: float
    order_seconds: float
    #: The time over which they arrive. With 0, they come as fast as they are let in.
    arrival_seconds: float = 0
    #: The share of pages that stay on Rankings.
    on_rankings: float = 0


class Account(NamedTuple):
    number: int
    name: str
    token: str

    @property
    def address(self) -> str:
        """Each has its own, since the server limits requests by address."""
        return str(FIRST_ADDRESS + self.number)


class Answer(NamedTuple):
    due_at: float
    came_at: float
    #: DURABLE, NOT_DURABLE or a refusal's code.
    said: str


class Failure(NamedTuple):
    at: float
    #: A request, a handshake or a view.
    what: str
    #: 0 if no answer came.
    status: int


class Standing(Struct):
    following: int
    holding: int
    unanswered: int
    #: Sockets lost so far, by close code.
    lost: Counter[int]
    #: Pages that have yet to show their recap.
    without_recap: int = 0


class Waits(Struct):
    #: For each goal, its minute and each fan's wait.
    for_goals: list[tuple[int, list[float]]]
    answers: list[Answer]
    #: When each fan saw their last position go.
    paid_at: list[float]
    #: When each page showed its recap.
    recap_at: list[float]
    #: One for each page that opened a scorer.
    for_players: list[float]
    #: For each page's order that met a moved price, from its first tap until it was answered anew.
    for_second_taps: list[float]
    failures: list[Failure]


class _Portfolio(Struct, rename="camel"):
    seq: int
    used_margin: float
    rejoin_url: str | None = None


_read_portfolio = msgspec.json.Decoder(_Portfolio).decode


def said_by(reply: dict[str, Any]) -> str:
    return reply.get("error") or (DURABLE if reply["durable"] else NOT_DURABLE)


class Fans:
    def __init__(self) -> None:
        self.everyone: list[Fan] = []
        self.prices = PriceLog()
        self.lost = Counter[int]()
        self.answers: list[Answer] = []
        self.failures: list[Failure] = []
        self.player_waits: list[float] = []
        self.second_tap_waits: list[float] = []
        self._tasks: set[asyncio.Task[None]] = set()
        self._goals: set[int] = set()
        self._untimed_goals: list[Event] = []
        self._goal_prices: list[tuple[Event, PriceLog]] = []

    async def connect(self, plan: Plan, accounts: list[Account]) -> None:
        self.plan = plan
        self.tickets = Tickets(plan.api_port, CONNECTING_AT_ONCE // 2)
        self.connecting = asyncio.Semaphore(CONNECTING_AT_ONCE)
        self.everyone = [self.new_fan(account) for account in accounts]
        async with asyncio.TaskGroup() as arrivals:
            started, gap = time.monotonic(), plan.arrival_seconds / len(accounts)
            for place, fan in enumerate(self.everyone):
                await asyncio.sleep(started + place * gap - time.monotonic())
                arrivals.create_task(fan.arrive())

    def new_fan(self, account: Account) -> "Fan":
        return Fan(self, account)

    async def standing(self) -> Standing:
        if crashed := next(
            (task for task in self._tasks if task.done() and task.exception()), None
        ):
            raise Failed(f"a fan crashed: {crashed.exception()!r}")
        self._keep_prices(before=time.time() - GOAL_SECONDS)
        self.prices.forget_old()
        return Standing(
            following=sum(fan.is_following for fan in self.everyone),
            holding=sum(fan.paid_at is None for fan in self.everyone),
            unanswered=sum(len(fan.unanswered) for fan in self.everyone),
            lost=self.lost,
            without_recap=sum(fan.wants_recap and not fan.recap_at for fan in self.everyone),
        )

    async def waits(self) -> Waits:
        self._keep_prices(before=time.time())
        goals = [
            (goal.minute, log.waits_for_goal(self.plan.idx_of[goal.instrument_id], goal.at / 1000))
            for goal, log in self._goal_prices
        ]
        paid_at = [fan.paid_at for fan in self.everyone if fan.paid_at]
        recap_at = [fan.recap_at for fan in self.everyone if fan.recap_at]
        of_pages = recap_at, self.player_waits, self.second_tap_waits
        return Waits(goals, self.answers, paid_at, *of_pages, self.failures)

    def start(self, work: Coroutine[None, None, None]) -> None:
        """Should it crash, the next `standing` fails."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(lambda _: task.exception() or self._tasks.remove(task))

    def note_failure(self, what: str, cause: object = None) -> None:
        self.failures.append(Failure(time.time(), what, getattr(cause, "status", 0)))

    def hear_of_goals(self, news: News) -> bool:
        goals = [event for event in news.events if event.action == "goal"]
        for goal in goals:
            self._rush(goal)
        return bool(goals)

    def _rush(self, goal: Event) -> None:
        """The first fan to hear of a goal sets off the whole rush."""
        if goal.seq in self._goals:
            return
        self._goals.add(goal.seq)
        self._untimed_goals.append(goal)
        dice, loop = random.Random(goal.seq), asyncio.get_running_loop()
        for fan in dice.sample(self.everyone, round(len(self.everyone) * self.plan.trading)):
            delay = dice.uniform(0, self.plan.order_seconds)
            loop.call_later(delay, fan.buy_the_scorer, goal, time.time() + delay)

    def _keep_prices(self, before: float) -> None:
        while self._untimed_goals and self._untimed_goals[0].at / 1000 < before:
            self._goal_prices.append((self._untimed_goals.pop(0), self.prices.as_it_stands()))


class Fan(WebSocket):
    """One who holds a socket, and has no page."""

    wants_recap = False
    recap_at: float | None = None

    def __init__(self, fans: Fans, account: Account) -> None:
        self.is_following = False
        self.paid_at: float | None = None
        #: When each order was due, by its request id.
        self.unanswered: dict[str, float] = {}
        self._fans = fans
        self._account = account
        self._seq: int | None = None
        self._rejoin_url: str | None = None

    async def arrive(self) -> None:
        await self.join()

    async def join(self) -> None:
        """Like the page, it tries its `rejoinUrl` first, and asks the API only if that fails."""
        source, token = self._account.address, self._account.token
        async with self._fans.connecting, asyncio.timeout(CONNECT_SECONDS):
            if not await self._rejoin(source):
                await self.connect(await self._fans.tickets.socket_url(token), source)
        if self._seq is not None:
            self.send(b'{"action":"resume","after":%d}' % self._seq)
        self.send(msgspec.json.encode({"action": "subscribe", "matchId": self._fans.plan.match_id}))

    def buy_the_scorer(self, goal: Event, due_at: float) -> None:
        if self.is_following:
            request_id = f"goal-{goal.seq}"
            self.unanswered[request_id] = due_at
            order = {"action": "open", "direction": "long", "lotSize": 1}
            ids = {"clientRequestId": request_id, "instrumentId": goal.instrument_id}
            self.send(msgspec.json.encode(order | ids))

    def on_prices(self, frames: bytes) -> None:
        self.is_following = True
        self._fans.prices.note(self._account.number, frames)

    def on_text(self, text: bytes) -> None:
        if text.startswith(b'{"type":"portfolio"'):
            portfolio = _read_portfolio(text)
            self._seq = portfolio.seq
            self._rejoin_url = portfolio.rejoin_url or self._rejoin_url
            self.paid_at = None if portfolio.used_margin else self.paid_at or time.time()
        elif text.startswith(b'{"type":"result"'):
            result = msgspec.json.decode(text)
            body, due_at = result["body"], self.unanswered.pop(result["clientRequestId"])
            self._fans.answers.append(Answer(due_at, time.time(), said_by(body)))
        elif text.startswith(b'{"type":"match"') and b'"goal"' in text:
            self._fans.hear_of_goals(read_news(text))

    def on_close(self, code: int) -> None:
        self.is_following = False
        self.unanswered.clear()
        self._fans.lost[code] += 1
        self._fans.start(self._come_back())

    async def _rejoin(self, source: str) -> bool:
        if self._rejoin_url:
            try:
                await self.connect(self._rejoin_url, source)
                return True
            except OSError as error:
                self._fans.note_failure("a handshake", error)
        return False

    async def _come_back(self) -> None:
        back_off = 1
        while True:
            await asyncio.sleep(random.uniform(0, back_off))
            try:
                return await self.join()
            except OSError as error:
                self._fans.note_failure("a handshake", error)
            back_off = min(back_off * 2, LONGEST_BACK_OFF_SECONDS)
