"""Run the benchmarks that are named, or all the usual ones."""

import argparse
import importlib
import os
import pkgutil
import platform
import resource
import signal
import sys
from collections.abc import Sequence
from functools import partial
from types import ModuleType
from typing import Any

import msgspec

from benchmarks import git_revision, rows, servers
from benchmarks.harness import Failed, Figures, console, figures_of, take_turns, watching_the_host
from tests.support.processes import FTL

REPEATS = 5
CHECKOUT = "the checkout"


def main() -> None:
    found = {
        module.name: importlib.import_module(f"{rows.__name__}.{module.name}")
        for module in pkgutil.iter_modules(rows.__path__)
    }
    parser = _parser(found)
    options = parser.parse_args()
    usual = [name for name, row in found.items() if getattr(row, "BY_DEFAULT", True)]
    names = options.names or usual
    for name in set(names) - set(found):
        parser.error(f"there is no benchmark called {name}; there are {', '.join(found)}")
    changes = dict(change.partition("=")[::2] for change in options.set)
    for size in set(changes).difference(*(found[name].Sizes.__struct_fields__ for name in names)):
        parser.error(f"none of these benchmarks has a size called {size}")
    try:
        sizes = {name: _sizes(found[name], options.small, changes) for name in names}
    except msgspec.ValidationError as error:
        parser.error(str(error))
    if options.repeats is not None and options.repeats < 1:
        parser.error("--repeats must be at least 1")

    _allow_many_sockets()
    # As an exception, so that the servers and clients that were started are stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    console.print(
        f"Python {platform.python_version()}, {platform.system()}, {os.cpu_count()} cores"
    )
    for name in names:
        console.print(f"\n{name}: {_summary(found[name])}\n{sizes[name]}")
        repeats = options.repeats or getattr(found[name], "REPEATS", REPEATS)
        try:
            with watching_the_host():
                if options.against is None:
                    found[name].run(sizes[name], repeats)
                else:
                    _run_against(options.against, found[name], sizes[name], repeats)
        except Failed as failure:
            sys.exit(f"{name} failed: {failure}")


def _run_against(revision: str, row: ModuleType, sizes: Any, repeats: int) -> None:
    """Each turn is one run of the whole row. Its load and its peers are always the checkout's."""

    def turn(name: str, ftl: Sequence[str]) -> Figures:
        console.print(f"\nOn {name}:")
        servers.ftl.set(ftl)
        return figures_of(partial(row.run, sizes, 1))

    def revisions_turn(ftl: Sequence[str]) -> Figures:
        try:
            return turn(revision, ftl)
        except Exception as failure:
            while isinstance(failure, ExceptionGroup):
                failure = failure.exceptions[0]
            raise Failed(
                f"revision {revision} may lack a route, a setting or a table that this benchmark"
                f" needs. It gave {type(failure).__name__}: {failure}"
            ) from None

    # The revision goes first, so that one that will not do is found out early.
    turns = {
        revision: partial(revisions_turn, git_revision.ftl(revision)),
        CHECKOUT: partial(turn, CHECKOUT, FTL),
    }
    take_turns(turns, repeats).show_ratios(CHECKOUT, revision)


def _parser(found: dict[str, ModuleType]) -> argparse.ArgumentParser:
    listing = [f"  {name}: {_summary(row)}\n      {row.Sizes()}" for name, row in found.items()]
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(["benchmarks:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="name")
    parser.add_argument(
        "--repeats", type=int, help=f"runs of each contender ({REPEATS}; 1 for the long ones)"
    )
    parser.add_argument(
        "--against", metavar="REV", help="take turns with this git revision, and give the ratios"
    )
    parser.add_argument("--small", action="store_true", help="use sizes that finish quickly")
    parser.add_argument(
        "--set", action="append", default=[], metavar="SIZE=N", help="change one size"
    )
    return parser


def _summary(row: ModuleType) -> str:
    return (row.__doc__ or "").partition("\n")[0]


def _sizes(row: ModuleType, small: bool, changes: dict[str, str]) -> Any:
    sizes = msgspec.structs.asdict(row.SMALL if small else row.Sizes())
    return msgspec.convert(sizes | changes, row.Sizes, strict=False)


def _allow_many_sockets() -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 65_536 if hard == resource.RLIM_INFINITY else hard
    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


if __name__ == "__main__":
    main()
