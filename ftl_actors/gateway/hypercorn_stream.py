"""What Hypercorn has no setting for. This alone reaches past ASGI, into its own objects."""

from collections.abc import Callable
from typing import Any

from hypercorn.protocol.ws_stream import FrameTooLargeError, WebsocketBuffer
from wsproto.events import Message


def decline_compression(send: Any) -> None:
    """It inflates a message in full before it checks the size, and keeps a window per socket."""
    send.__self__.handshake.extensions = None


def limit_messages(send: Any, max_length: int, on_too_large: Callable[[], object]) -> None:
    """Past its own limit it sends a close, but tells nobody, and goes on buffering."""
    send.__self__.buffer = _Buffer(max_length, on_too_large)


def stop_receiving(receive: Any) -> None:
    """It would wait for ever to queue a message for an application that has returned."""
    receive.__self__.close()


class _Buffer(WebsocketBuffer):
    def __init__(self, max_length: int, on_too_large: Callable[[], object]) -> None:
        super().__init__(max_length)
        self._on_too_large = on_too_large

    def extend(self, event: Message[Any]) -> None:
        try:
            super().extend(event)
        except FrameTooLargeError:
            self.clear()
            self._on_too_large()
