"""Prometheus metrics on a port of their own, since a worker or a gateway serves no HTTP."""

import hmac
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from http import HTTPStatus
from http.server import ThreadingHTTPServer

from prometheus_client import MetricsHandler

from ftl_actors.process.settings import Secret


@contextmanager
def serve_metrics(listeners: Sequence[socket.socket], token: Secret | None) -> Iterator[None]:
    """Serve from a thread, so that metrics can be read while the event loop is overloaded."""

    class Scrape(MetricsHandler):
        timeout = 5

        def do_GET(self) -> None:
            given = self.headers.get("Authorization", "").encode()
            if token and not hmac.compare_digest(
                given, f"Bearer {token.get_secret_value()}".encode()
            ):
                self.send_error(HTTPStatus.UNAUTHORIZED)
            else:
                super().do_GET()

    with ExitStack() as stack:
        for listener in listeners:
            server = ThreadingHTTPServer(listener.getsockname(), Scrape, bind_and_activate=False)
            server.socket.close()
            server.socket = listener
            threading.Thread(target=server.serve_forever, name="metrics", daemon=True).start()
            stack.callback(server.shutdown)
        yield
