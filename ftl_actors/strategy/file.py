"""A user's strategy file: loading it, and calling its functions in the same way on any game."""

import difflib
import inspect
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from traceback import TracebackException
from types import ModuleType

from ftl_actors.client import errors
from ftl_actors.refusals import UsageError
from ftl_actors.strategy.game import Event, Game
from ftl_actors.text.files import MEGABYTE, read_bytes

MAX_FILE_BYTES = MEGABYTE
HOOKS = {
    "on_start": ("game",),
    "on_event": ("game", "event"),
    "on_minute": ("game",),
    "on_full_time": ("game",),
}

_PACKAGE = str(Path(__file__).parents[1])


class StrategyFailed(UsageError):
    """It says where in the match that was, and has the strategy's own traceback as a note."""

    def __init__(self, error: Exception, where: str) -> None:
        told = TracebackException.from_exception(error)
        told.stack[:] = [frame for frame in told.stack if not frame.filename.startswith(_PACKAGE)]
        super().__init__(where)
        self.add_note("".join(told.format()))


class Strategy:
    """A refusal that the strategy does not catch ends that one call, and goes to `on_refused`."""

    def __init__(self, path: Path, on_refused: Callable[[Game, errors.GameError], None]) -> None:
        self._path, self._on_refused = path, on_refused
        self._hooks = _find_hooks(path, _load(path))

    def start(self, game: Game) -> None:
        self._call("on_start", game)

    def advance(self, game: Game, events: Iterable[Event], minute_before: int) -> None:
        """Tell it what has happened since it was last called."""
        if "on_event" in self._hooks:
            for event in events:
                self._call("on_event", game, event)
        if game.minute > minute_before:
            self._call("on_minute", game)

    def finish(self, game: Game) -> None:
        self._call("on_full_time", game)

    def _call(self, hook: str, game: Game, *arguments: object) -> None:
        try:
            if hook in self._hooks:
                self._hooks[hook](game, *arguments)
        except (errors.Unauthorized, errors.Forbidden):
            raise
        except Exception as error:
            # An order that is not valid is a bug, and would be no better the next time.
            if not isinstance(error, errors.GameError) or isinstance(error, errors.InvalidRequest):
                raise StrategyFailed(error, f"{self._path} failed in {when(game)}") from None
            self._on_refused(game, error)


def when(game: Game) -> str:
    return f"{game.home.name} v {game.away.name}, minute {game.minute}"


def _load(path: Path) -> ModuleType:
    try:
        source = read_bytes(path, MAX_FILE_BYTES)
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    module = sys.modules["__strategy__"] = ModuleType("__strategy__")
    module.__file__ = str(path)
    # So that it can import the files beside it.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise StrategyFailed(error, f"{path} could not be loaded") from None
    return module


def _find_hooks(path: Path, module: ModuleType) -> dict[str, Callable[..., object]]:
    hooks = {name: value for name, value in vars(module).items() if name in HOOKS}
    others = [name for name, value in vars(module).items() if callable(value) and name not in HOOKS]
    for name, parameters in HOOKS.items():
        wanted = f"def {name}({', '.join(parameters)})"
        if name in hooks and not _takes(hooks[name], parameters):
            raise UsageError(f"{path}: {name} must be a plain function: {wanted}")
        if name not in hooks and (close := difflib.get_close_matches(name, others, cutoff=0.85)):
            raise UsageError(f"{path}: {close[0]} would never be called. Is it meant as {name}?")
    if not hooks:
        raise UsageError(f"{path}: a strategy needs at least one of {', '.join(HOOKS)}")
    return hooks


def _takes(hook: Callable[..., object], parameters: tuple[str, ...]) -> bool:
    try:
        inspect.signature(hook).bind(*parameters)
    except TypeError:
        return False
    return not (inspect.iscoroutinefunction(hook) or inspect.isgeneratorfunction(hook))
