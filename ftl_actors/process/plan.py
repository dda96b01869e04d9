"""What one process of `ftl serve` is to run."""

import socket
from dataclasses import dataclass
from enum import StrEnum

from ftl_actors.process.settings import Settings


class Role(StrEnum):
    API = "api"
    WS = "ws"
    WORKER = "worker"


@dataclass(frozen=True)
class Listeners:
    """One process's listening sockets. Those of a role that it lacks are empty."""

    api: tuple[socket.socket, ...] = ()
    ws: tuple[socket.socket, ...] = ()
    metrics: tuple[socket.socket, ...] = ()

    @property
    def serves_clients(self) -> bool:
        return bool(self.api or self.ws)

    def stop_accepting(self) -> None:
        for listener in (*self.api, *self.ws):
            listener.close()


def port_of(listeners: tuple[socket.socket, ...]) -> int | None:
    return listeners[0].getsockname()[1] if listeners else None


@dataclass(frozen=True)
class Plan:
    settings: Settings
    redis_url: str
    database_url: str
    listeners: Listeners
    worker: bool = False
    demo: bool = False
    #: The listeners of each further process that this one starts.
    forks: tuple[Listeners, ...] = ()
