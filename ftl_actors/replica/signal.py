"""Tell listeners of something, without a task switch."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, ParamSpec

P = ParamSpec("P")


class Signal(Generic[P]):
    def __init__(self) -> None:
        self._listeners: tuple[Callable[P, object], ...] = ()

    @contextmanager
    def listen(self, listener: Callable[P, object]) -> Iterator[None]:
        """Call `listener` for as long as the block lasts. It must be quick, and must not raise."""
        self._listeners += (listener,)
        try:
            yield
        finally:
            self._listeners = tuple(other for other in self._listeners if other is not listener)

    def emit(self, *args: P.args, **kwargs: P.kwargs) -> None:
        for listener in self._listeners:
            listener(*args, **kwargs)
