"""Who subscribes to which instruments, arranged so that a broadcast costs one write a socket."""

from collections.abc import Mapping

from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.frames import Prices

#: Instruments, by their `idx`.
Indexes = frozenset[int]


class Subscriptions:
    """Sockets that subscribe to exactly the same instruments form a group.

    Fans of one match are one group. When a goal moves 22 prices, their frames are built once,
    and each fan gets all 22 in one write.
    """

    def __init__(self) -> None:
        self._groups: dict[Indexes, _Group] = {}
        self._of_instrument: dict[int, set[_Group]] = {}
        self._of_client: dict[ClientSocket, _Group] = {}

    def of(self, client: ClientSocket) -> Indexes:
        group = self._of_client.get(client)
        return group.indexes if group else frozenset()

    def replace(self, client: ClientSocket, indexes: Indexes) -> None:
        """From now on send `client` the prices of these instruments, and no others."""
        self._remove(client)
        if not indexes:
            return
        group = self._groups.get(indexes)
        if group is None:
            group = self._groups[indexes] = _Group(indexes)
            for idx in indexes:
                self._of_instrument.setdefault(idx, set()).add(group)
        group.clients[client] = None
        self._of_client[client] = group

    def broadcast(self, payloads: Mapping[int, bytes]) -> None:
        """Send each price to all its subscribers, without yielding to another task."""
        due: dict[_Group, dict[int, bytes]] = {}
        for idx, payload in payloads.items():
            for group in self._of_instrument.get(idx, ()):
                due.setdefault(group, {})[idx] = payload
        for group, theirs in due.items():
            prices = Prices.of(theirs)
            for client in group.clients:
                client.send_prices(prices)

    def _remove(self, client: ClientSocket) -> None:
        group = self._of_client.pop(client, None)
        if group is None:
            return
        del group.clients[client]
        if not group.clients:
            del self._groups[group.indexes]
            for idx in group.indexes:
                self._of_instrument[idx].remove(group)


class _Group:
    __slots__ = ("clients", "indexes")

    def __init__(self, indexes: Indexes) -> None:
        self.indexes = indexes
        # A dict keeps the order of arrival, which suits the CPU's caches better than a set's.
        self.clients: dict[ClientSocket, None] = {}
