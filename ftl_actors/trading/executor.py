"""Carry out an order: its script, any in-play delay, and the wait for its commit.

The script adds the order to the journal. `ftl_actors.flusher.actor.Flusher`, in the worker, writes
the journal to Postgres and announces it, which ends `Commits.wait` here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import trio

from ftl_actors.lua import orders
from ftl_actors.lua.script import MustWait, Result, WalletMissing
from ftl_actors.process import metrics
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.commits import DURABLE_SECONDS, Commits
from ftl_actors.store.pipeline import PendingCall
from ftl_actors.store.stores import Stores
from ftl_actors.trading import recheck, views
from ftl_actors.trading.messages import Order, request_id
from ftl_actors.trading.turns import Turns
from ftl_actors.trading.wallets import with_wallet

Decision = Result[orders.Outcome] | Refusal


@dataclass(slots=True)
class SentOrder:
    user_id: str
    request_id: str
    command: orders.Command
    call: PendingCall
    #: `Commits.proven_connection` as it was sent.
    proven_connection: int
    #: Counts up in the order of sending.
    number: int

    async def was_carried_out(self) -> bool:
        """Wait for the script, and say whether it took the order at the first try."""
        await self.call.wait()
        return isinstance(self.call.reply, bytes)


class OrderExecutor:
    def __init__(self, stores: Stores, commits: Commits) -> None:
        self._stores = stores
        self._commits = commits
        self._numbers = count()
        self._delayed = Turns()
        self._wallet_loads = Turns()

    async def submit(self, user_id: str, order: Order) -> views.Reply:
        """Carry out an order, or raise its `Refusal`. Cancelling this does not cancel the order."""
        (outcome,) = await self.submit_all(user_id, [order])
        if isinstance(outcome, Refusal):
            raise outcome
        return outcome

    async def submit_all(
        self, user_id: str, batch: Sequence[Order | Refusal]
    ) -> list[views.Reply | Refusal]:
        """Carry out orders in turn, with one round trip and one wait between them.

        A `Refusal` in `batch`, such as an order that did not parse, keeps its place.
        """
        sent, arrived = [self.send(user_id, order) for order in batch], trio.current_time()
        # Otherwise hanging up before the in-play delay would take an order back.
        with trio.CancelScope(shield=True):
            results = [await self.decide(each, arrived) for each in sent]
        deadline = trio.current_time() + DURABLE_SECONDS
        # Refusals first, since a slow commit would leave them no time to ask Postgres.
        turns = sorted(range(len(sent)), key=lambda at: isinstance(results[at], Result))
        answers = {at: await self.answer(sent[at], results[at], arrived, deadline) for at in turns}
        return [answers[at] for at in range(len(sent))]

    def send(self, user_id: str, order: Order | Refusal) -> SentOrder | Refusal:
        """Send an order's script. Orders are carried out in the order in which they are sent."""
        if isinstance(order, Refusal):
            return order
        try:
            command = order.command()
        except Refusal as refusal:
            return refusal
        name = request_id(order)
        call = orders.send(self._stores.redis, user_id, name, command)
        proven = self._commits.proven_connection
        return SentOrder(user_id, name, command, call, proven, next(self._numbers))

    async def decide(self, sent: SentOrder | Refusal, arrived: float) -> Decision:
        """What Redis makes of the order, after any second try or delay."""
        if isinstance(sent, Refusal):
            return sent
        try:
            try:
                return await self._first_try(sent)
            except MustWait as wait:
                due = arrived + wait.delay_ms / 1000
                with trio.CancelScope(shield=True):
                    async with self._delayed.take(sent.user_id, sent.number, due):
                        result = await self._execute(sent, waited=True)
                return result
        except Refusal as refusal:
            return refusal

    async def answer(
        self, sent: SentOrder | Refusal, result: Decision, arrived: float, deadline: float
    ) -> views.Reply | Refusal:
        """The reply, once Postgres has borne the decision out or the deadline has passed."""
        if not isinstance(result, Refusal):
            try:
                durable = await self._commits.wait(result.receipt, deadline)
            except Refusal as refusal:
                result = refusal
            else:
                now = trio.current_time()
                metrics.ORDER_SECONDS.observe(now - arrived)
                metrics.COMMIT_WAIT_SECONDS.observe(now - (deadline - DURABLE_SECONDS))
                if not durable:
                    metrics.ORDERS_NOT_DURABLE.inc()
                return views.reply(result.value, replayed=result.replayed, durable=durable)
        elif isinstance(sent, SentOrder):
            result = await self._confirm(sent, result, deadline)
        metrics.ORDERS_REFUSED.labels(result.code).inc()
        return result

    async def _first_try(self, sent: SentOrder) -> Result[orders.Outcome]:
        try:
            return await sent.command.script.receive(sent.call)
        except WalletMissing:
            async with self._wallet_loads.take(sent.user_id, sent.number, trio.current_time()):
                return await self._execute(sent, waited=False)

    async def _execute(self, sent: SentOrder, *, waited: bool) -> Result[orders.Outcome]:
        redis, user_id = self._stores.redis, sent.user_id
        return await with_wallet(
            self._stores,
            user_id,
            lambda: orders.execute(redis, user_id, sent.request_id, sent.command, waited=waited),
        )

    async def _confirm(self, sent: SentOrder, refusal: Refusal, deadline: float) -> Refusal:
        """The refusal to give, once Postgres has been asked where Redis's word is not enough."""
        postgres = self._stores.postgres
        is_proven = sent.proven_connection == self._stores.redis.connections
        with trio.move_on_at(deadline):
            try:
                if not is_proven and refusal.code not in ("unavailable", "idempotency_conflict"):
                    await recheck.check_not_forgotten(postgres, sent.user_id, sent.request_id)
                if refusal.code == "not_found":
                    return await recheck.explain_not_found(
                        postgres,
                        self._commits,
                        sent.user_id,
                        sent.command,
                        refusal,
                        is_redis_proven=is_proven,
                    )
                return refusal
            except Unavailable as doubt:
                return doubt
        return Unavailable("Postgres did not confirm a refusal in time")
