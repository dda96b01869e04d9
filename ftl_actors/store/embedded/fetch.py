"""Install a package of conda-forge in a folder: `fetch.py PACKAGE FOLDER`.

It is a process of its own, so that a server never holds the installer's memory, threads or event
loop. Progress goes to standard error, and the cause of a failure to standard output.
"""

import asyncio
import shutil
import signal
import sys
from pathlib import Path

import rattler
from rattler.install import InstallerReporter
from rattler.networking import RetryMiddleware

INDEX_SECONDS = 90
PACKAGE_SECONDS = 600


class ProgressLines(InstallerReporter):
    """For a log, where bars cannot be drawn."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0

    def on_link_start(self, operation: int, package_name: str) -> int:
        self._done += 1
        sys.stderr.write(f"  {self._done} of {self._total}: {package_name}\n")
        return operation


async def fetch(package: str, home: Path) -> None:
    """`home` appears whole or not at all. What a run downloaded before it died is used again."""
    downloads, draft = home.with_suffix(".downloads"), home.with_suffix(".new")
    client = rattler.Client([RetryMiddleware(2)], timeout=PACKAGE_SECONDS)
    async with asyncio.timeout(INDEX_SECONDS):
        records = await rattler.solve(
            ["conda-forge"],
            [package],
            gateway=rattler.Gateway(home.with_name("index"), client=client, show_progress=True),
            virtual_packages=rattler.VirtualPackage.detect(),
            # A channel may name others to search as well.
            channel_relations="disabled",
        )
    shutil.rmtree(draft, ignore_errors=True)
    # The reporter's other methods do nothing, which mypy takes for abstract.
    lines = ProgressLines(len(records))  # type: ignore[abstract]
    await rattler.install(
        records,
        draft,
        cache_dir=downloads,
        client=client,
        execute_link_scripts=False,
        alternative_target_prefix=home,
        reporter=None if sys.stderr.isatty() else lines,
    )
    shutil.rmtree(home, ignore_errors=True)
    draft.rename(home)
    shutil.rmtree(downloads, ignore_errors=True)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        asyncio.run(fetch(sys.argv[1], Path(sys.argv[2])))
    except TimeoutError:
        print(f"no answer within {INDEX_SECONDS} seconds")
        sys.exit(1)
    except Exception as error:  # The installer's errors have no base class of their own.
        print(" ".join(str(error).split()))
        sys.exit(1)
