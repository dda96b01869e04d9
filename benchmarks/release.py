"""The release, beside the checkout: its own source, run on the checkout's Python and libraries.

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

COMMIT = "669180c79d9253115a2673961f8973b66a543304"
REPOSITORY = Path(__file__).parent.parent
CACHE = REPOSITORY / ".release_cache"


def ftl() -> tuple[str, ...]:
    """The command that runs the release's `ftl`. The first call takes it out of git's history."""
    folder = CACHE / COMMIT
    if not folder.is_dir():
        _unpack(folder)
    # In the environment, so that the processes of `--workers` are the release's too.
    return "env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "ftl_actors"


def _unpack(folder: Path) -> None:
    command = ["git", "-C", str(REPOSITORY), "archive", "--format=zip", COMMIT, "ftl_actors", "sql"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except FileNotFoundError:
        raise Failed("git is needed to take the release out of this clone's history") from None
    except subprocess.CalledProcessError as error:
        raise Failed(
            f"the release, commit {COMMIT[:7]}, is not in this clone; if the clone is shallow,"
            f" run `git fetch --unshallow` ({error.stderr.decode().strip()})"
        ) from None
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        draft = Path(scratch, "draft")
        zipfile.ZipFile(io.BytesIO(archive)).extractall(draft)
        # Another run may have got there first.
        with suppress(OSError):
            draft.rename(folder)
