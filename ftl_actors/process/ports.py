"""Listening sockets, opened before anything else so that a busy port is reported at once."""

import errno
import resource
import socket
import sys
from collections.abc import Collection
from contextlib import suppress

from ftl_actors.process.plan import Listeners, Role, port_of
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import UsageError

BACKLOG = 4096
LAST_PORT = 65_535
#: Limits to try in turn, because a system whose hard limit is "unlimited" still has a maximum.
FILE_LIMITS = (1 << 20, 24_576, 10_240)

Sockets = tuple[socket.socket, ...]


def open_listeners(settings: Settings, roles: Collection[Role], workers: int) -> list[Listeners]:
    """The listeners of this process, then those of each of its forks."""
    host = settings.host
    api: list[Sockets] = [()] * workers
    ws: list[Sockets] = [()] * workers
    if Role.API in roles:
        api = _listen_together(host, settings.port, "PORT", workers)
    # The API's port serves sockets too, so beside it the gateway has its own only if asked.
    if Role.WS in roles and (Role.API not in roles or settings.ws_port is not None):
        ws = _listen_together(host, _gateway_port(settings), "FTL_WS_PORT", workers)
    clients = list(zip(api, ws, strict=True))
    if workers > 1:
        clients.insert(0, ((), ()))
    first = settings.metrics_port
    return [
        Listeners(*sockets, _listen(host, first + number, "FTL_METRICS_PORT") if first else ())
        for number, sockets in enumerate(clients)
    ]


def public_url(settings: Settings, port: int) -> str:
    """The page's address, for a link that is printed."""
    return (settings.public_url or f"http://{_reachable(settings.host)}:{port}").rstrip("/")


def _reachable(host: str) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]" if ":" in host else host


def describe(host: str, listeners: Listeners) -> str:
    """Where clients connect, for the line that says that the server is ready."""
    host = _reachable(host)
    page = f"http://{host}:{port_of(listeners.api)}"
    sockets = f"ws://{host}:{port_of(listeners.ws)}/ws/prices"
    if listeners.api and listeners.ws:
        return f"Ready at {page} with sockets at {sockets}"
    if listeners.serves_clients:
        return f"Ready at {page if listeners.api else sockets}"
    return "Ready as a worker"


def raise_open_file_limit() -> None:
    """Each socket is an open file, and a shell's usual limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in FILE_LIMITS if hard == resource.RLIM_INFINITY else (hard,):
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
            return


def _gateway_port(settings: Settings) -> int:
    if settings.ws_port is not None:
        return settings.ws_port
    return settings.port + 1 if settings.port else 0


def _listen_together(host: str, port: int, variable: str, processes: int) -> list[Sockets]:
    """Only Linux spreads connections over listeners on one port; elsewhere all share one."""
    alone = _listen(host, port, variable)
    if processes == 1 or sys.platform != "linux":
        return [alone] * processes
    # The first listener did not share its port, which proves that no other server is on it.
    port = port_of(alone) or port
    for listener in alone:
        listener.close()
    return [_listen(host, port, variable, shared=True) for _ in range(processes)]


def _listen(host: str, port: int, variable: str, *, shared: bool = False) -> Sockets:
    if port > LAST_PORT:
        raise UsageError(f"there is no port {port}; set {variable}")
    try:
        # A name such as localhost may have both kinds of address. IPv4 always works, so prefer it.
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
    except (OSError, UnicodeError):
        raise UsageError(f"FTL_HOST is not an address or a known name: {host}") from None
    try:
        listener = socket.create_server(
            address, family=family, backlog=BACKLOG, reuse_port=shared, dualstack_ipv6=host == "::"
        )
    except OSError as error:
        problems = {
            errno.EADDRINUSE: f"port {port} is in use; stop what has it, or set {variable}",
            errno.EACCES: f"this user may not listen on port {port}; set {variable}",
            errno.EADDRNOTAVAIL: f"FTL_HOST is not an address of this machine: {host}",
        }
        raise UsageError(problems.get(error.errno or 0, f"cannot listen: {error}")) from None
    return (listener,)
