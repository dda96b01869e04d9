"""Divides a process's Postgres connections, so that no kind of work can hold them all."""

from typing import NamedTuple

from ftl_actors.store.stores import Stores


class Shares(NamedTuple):
    #: For orders, sockets' admission, admins and probes. It leaves some to the worker.
    clients: Stores
    #: Each of these two leaves a connection to the other, and together they leave one of `clients`.
    sign_ins: Stores
    readers: Stores


def divide(stores: Stores, pool_size: int, *, with_worker: bool) -> Shares:
    """Where the pool is too small for each to keep one, they take turns at what there is.

    Of a pool of 8 with the worker, clients may hold 6. Of those, sign-ins and reads may hold 5
    together, and 4 each.
    """
    for_worker = max(pool_size // 4, 1) if with_worker else 0
    for_clients = max(pool_size - for_worker, 2)
    clients = stores.share(for_clients)
    ordinary = clients.share(for_clients - 1)
    for_each = max(for_clients - 2, 1)
    return Shares(clients, ordinary.share(for_each), ordinary.share(for_each))
