"""What one signed-in socket's messages do."""

from ftl_actors.auth.keyring import Keyring
from ftl_actors.gateway import messages
from ftl_actors.gateway.admission import Admitted
from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.match_broadcaster import MatchBroadcaster
from ftl_actors.gateway.messages import Resume, Subscribe, Topic, Unsubscribe
from ftl_actors.gateway.orders import SocketOrders
from ftl_actors.gateway.price_broadcaster import PriceBroadcaster
from ftl_actors.gateway.subscriptions import Indexes
from ftl_actors.refusals import Refusal
from ftl_actors.user.account_stream import AccountStream


class Session:
    __slots__ = (
        "_keyring",
        "_match_ids",
        "_matches",
        "_max_subscriptions",
        "_orders",
        "_prices",
        "account",
        "admitted",
        "checks",
        "client",
    )

    def __init__(
        self,
        client: ClientSocket,
        admitted: Admitted,
        account: AccountStream,
        prices: PriceBroadcaster,
        matches: MatchBroadcaster,
        orders: SocketOrders,
        keyring: Keyring,
        max_subscriptions: int,
    ) -> None:
        self.client = client
        self.admitted = admitted
        self.account = account
        #: How many of the hub's regular checks it has had.
        self.checks = 0
        self._prices = prices
        self._matches = matches
        self._orders = orders
        self._keyring = keyring
        self._max_subscriptions = max_subscriptions
        self._match_ids: list[str] = []

    async def on_text(self, text: bytes) -> None:
        """Act on one message. An order is only started, so that many can be in flight."""
        try:
            match messages.parse(text):
                case Subscribe() as topic:
                    await self._subscribe(topic)
                case Unsubscribe() as topic:
                    await self._unsubscribe(topic)
                case Resume(after=after):
                    await self.account.resume(after)
                case order:
                    if self.admitted.identity.scope:
                        await self._keyring.admit_order(self.admitted.identity)
                    self._orders.start(self.client, self.account.user_id, order)
                    self.account.stop_holding()
        except Refusal as refusal:
            self.client.send(messages.refusal_of(text, refusal))

    def on_binary(self) -> None:
        refusal = Refusal("invalid_request", "Send JSON as text, not as a binary message.")
        self.client.send(messages.error(refusal))

    def unsubscribe_all(self) -> None:
        self._prices.unsubscribe_all(self.client)
        for match_id in self._match_ids:
            self._matches.unsubscribe(self.client, match_id)

    async def _subscribe(self, topic: Topic) -> None:
        if topic.match_id is None:
            players = await self._prices.find(topic.idx, topic.instrument_id)
            self._check_room(players, self._match_ids)
            self._prices.subscribe(self.client, players)
        else:
            match = await self._matches.find(topic.match_id)
            match_ids = list({*self._match_ids, topic.match_id})
            self._check_room(match.players, match_ids)
            self._match_ids = match_ids
            self._matches.subscribe(self.client, match)

    async def _unsubscribe(self, topic: Topic) -> None:
        if topic.match_id is None:
            players = await self._prices.find(topic.idx, topic.instrument_id)
            self._prices.unsubscribe(self.client, players)
        elif topic.match_id in self._match_ids:
            self._match_ids.remove(topic.match_id)
            self._matches.unsubscribe(self.client, topic.match_id)

    def _check_room(self, players: Indexes, match_ids: list[str]) -> None:
        limit = self._max_subscriptions
        if len(self._prices.subscribed(self.client) | players) + len(match_ids) > limit:
            message = f"A socket may follow {limit} instruments and matches at most."
            raise Refusal("limit_reached", message, limit=limit)
