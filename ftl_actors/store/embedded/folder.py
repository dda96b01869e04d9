"""The stores of a data folder, and the URLs that reach them."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ftl_actors.refusals import UsageError
from ftl_actors.store.embedded.daemon import Daemon
from ftl_actors.store.embedded.postgres import EmbeddedPostgres
from ftl_actors.store.embedded.valkey import EmbeddedValkey

#: A path that needs no quoting in a URL, and leaves room for a socket's name in 104 bytes.
PLAIN_PATH = re.compile(r"[A-Za-z0-9_./-]{1,85}")


@dataclass(frozen=True)
class StoreUrls:
    redis: str
    database: str
    #: The servers behind those URLs that are not the operator's own.
    embedded: tuple[Daemon, ...] = ()


@contextmanager
def provide_stores(
    data_dir: Path,
    redis_url: str | None = None,
    database_url: str | None = None,
    *,
    fsync: bool = True,
) -> Iterator[StoreUrls]:
    """Replace each missing URL with that of the data folder's own server.

    The servers run for as long as any process is inside this block. It blocks while they start.
    """
    if redis_url and database_url:
        yield StoreUrls(redis_url, database_url)
        return
    with ExitStack() as stack:
        embedded: list[Daemon] = []
        try:
            folder = _private_folder(data_dir)
            address = stack.enter_context(_plain_path_to(folder))
            if not database_url:
                embedded.append(EmbeddedPostgres(folder, address, fsync=fsync))
                database_url = embedded[-1].url
            if not redis_url:
                embedded.append(EmbeddedValkey(folder, address))
                redis_url = embedded[-1].url
            for daemon in embedded:
                stack.enter_context(daemon.joined())
        except OSError as error:
            raise UsageError(
                f"cannot run the embedded stores in FTL_DATA_DIR: {error.strerror}:"
                f" {error.filename or data_dir}"
            ) from None
        yield StoreUrls(redis_url, database_url, tuple(embedded))


def _private_folder(data_dir: Path) -> Path:
    data_dir = data_dir.expanduser().resolve()
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = data_dir / "stores"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.stat().st_uid != os.geteuid():
        raise UsageError(
            f"{folder} belongs to another user; run ftl as that user or set FTL_DATA_DIR"
        )
    folder.chmod(0o700)
    return folder


@contextmanager
def _plain_path_to(folder: Path) -> Iterator[Path]:
    if PLAIN_PATH.fullmatch(str(folder)):
        yield folder
        return
    # Not under TMPDIR, which may be just as long.
    with tempfile.TemporaryDirectory(prefix="ftl-", dir="/tmp") as private:
        link = Path(private, "stores")
        link.symlink_to(folder)
        yield link
