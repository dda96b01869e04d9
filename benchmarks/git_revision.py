"""The `ftl` of any git revision, beside the checkout: its source, on the checkout's libraries.

Sharing the libraries costs no second install, and leaves our own code as the only difference.
It is always given both store URLs, so it never looks for embedded servers of its own.
"""

import io
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

from benchmarks.harness import Failed

REPOSITORY = Path(__file__).parent.parent
CACHE = REPOSITORY / ".revision_cache"


def ftl(revision: str) -> tuple[str, ...]:
    """The command that runs a revision's `ftl`. The first call takes it out of git's history."""
    # By its commit, since a branch's name can come to mean another.
    commit = _git(revision, "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    folder = CACHE / commit.decode().strip()
    if not folder.is_dir():
        _unpack(folder)
    # In the environment, so that the processes of `--workers` are that revision's too.
    return "env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "ftl_actors"


def _git(revision: str, *arguments: str) -> bytes:
    command = ["git", "-C", str(REPOSITORY), *arguments]
    try:
        return subprocess.run(command, capture_output=True, check=True).stdout
    except FileNotFoundError:
        raise Failed("git is needed to take a revision out of this clone's history") from None
    except subprocess.CalledProcessError as error:
        raise Failed(
            f"revision {revision} is not in this clone; if the clone is shallow,"
            f" run `git fetch --unshallow` ({error.stderr.decode().strip()})"
        ) from None


def _unpack(folder: Path) -> None:
    archive = _git(folder.name, "archive", "--format=zip", folder.name, "ftl_actors", "sql")
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        draft = Path(scratch, "draft")
        zipfile.ZipFile(io.BytesIO(archive)).extractall(draft)
        # Another run may have got there first.
        with suppress(OSError):
            draft.rename(folder)
