"""A TCP proxy on loopback that notes what each client really sends to the server.

Playwright cannot tell that: it reports requests that the cache answered, and its routes turn the
cache off.
"""

import socket
import threading
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import h11
from wsproto.connection import SERVER, Connection
from wsproto.events import TextMessage


class Sent(NamedTuple):
    #: An HTTP method, SOCKET for a handshake, or MESSAGE for a socket's text.
    kind: str
    target: str = ""
    body: str = ""
    headers: frozenset[str] = frozenset()


SOCKET, MESSAGE = "socket", "message"


class Wiretap:
    """Clients are told apart by their source addresses. Set `server_port` before any connects."""

    def __init__(self):
        self.server_port = None
        self.sent = defaultdict(list)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._clients, self._websockets = [], defaultdict(list)

    def __enter__(self):
        _in_background(self._accept)
        return self

    def __exit__(self, *_):
        for each in (self._listener, *self._clients):
            _hang_up(each)
        self._listener.close()

    def cut_sockets(self, source):
        for each in self._websockets.pop(source):
            _hang_up(each)

    def _accept(self):
        while True:
            client, (source, _) = self._listener.accept()
            self._clients.append(client)
            _in_background(self._relay, client, source)

    def _relay(self, client, source):
        with client, socket.create_connection(("127.0.0.1", self.server_port)) as server:
            replies = _in_background(_copy, server, client)
            reader = self._read(client, source)
            next(reader)
            _copy(client, server, reader.send)
            replies.join()

    def _read(self, client, source):
        """A generator that is sent the client's bytes."""
        sent, http, body = self.sent[source], h11.Connection(h11.SERVER), b""
        while True:
            event = http.next_event()
            if event is h11.NEED_DATA:
                http.receive_data((yield))
            elif isinstance(event, h11.Request):
                request, body = event, b""
            elif isinstance(event, h11.Data):
                body += event.data
            else:
                names = frozenset(name.decode() for name, _ in request.headers)
                kind = SOCKET if "upgrade" in names else request.method.decode()
                sent.append(Sent(kind, request.target.decode(), body.decode(), names))
                if kind == SOCKET:
                    break
                http = h11.Connection(h11.SERVER)
        self._websockets[source].append(client)
        frames, text = Connection(SERVER), ""
        while True:
            frames.receive_data((yield))
            for event in frames.events():
                if isinstance(event, TextMessage):
                    text += event.data
                    if event.message_finished:
                        sent.append(Sent(MESSAGE, body=text))
                        text = ""


def _copy(source, sink, note=lambda data: None):
    with suppress(OSError):
        while data := source.recv(65_536):
            note(data)
            sink.sendall(data)
    _hang_up(source)
    _hang_up(sink)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _in_background(task, *arguments):
    def run():
        with suppress(OSError):
            task(*arguments)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return thread
