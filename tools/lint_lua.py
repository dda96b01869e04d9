"""Runs luacheck on each Lua file that `unchecked-files.txt` does not list.

A script is sent to Redis joined to the shared files that it includes, so it may use their
top-level names, and no others.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from ftl_actors.lua.script import included

ROOT = Path(__file__).parents[1]
SHARED = ROOT / "ftl_actors" / "lua" / "shared"
REDIS_GLOBALS = ("redis", "KEYS", "ARGV", "bit", "cjson", "cmsgpack", "struct")


def checked_files() -> list[Path]:
    unchecked = (ROOT / "tools" / "unchecked-files.txt").read_text().splitlines()
    paths = (path.relative_to(ROOT) for path in ROOT.rglob("*.lua"))
    return sorted(
        path
        for path in paths
        if path.as_posix() not in unchecked
        and not re.match(r"(\.venv|\.\w+_cache|tools/node_modules)/", path.as_posix())
    )


def top_level_names(text: str) -> list[str]:
    declared = re.findall(r"^local (?:function )?(\w+(?:, *\w+)*)", text, re.MULTILINE)
    return re.findall(r"\w+", " ".join(declared))


def passes(path: Path) -> bool:
    text = (ROOT / path).read_text(encoding="utf-8")
    command = ["luacheck", str(path), "--no-config", "--formatter=plain", "--codes", "--std=lua51"]
    command += ["--read-globals", *REDIS_GLOBALS]
    if (ROOT / path).is_relative_to(SHARED.parent):
        command += ["--globals", *top_level_names("\n".join(included(text)))]
    if (ROOT / path).parent == SHARED:
        # These look unused, as they are for the files that include this one.
        command += [f"--ignore=2[134]1/{name}" for name in top_level_names(text)]
    return subprocess.run(command, cwd=ROOT).returncode == 0


if __name__ == "__main__":
    if not shutil.which("luacheck"):
        sys.exit("luacheck is needed. Debian's package is lua-check.")
    if failed := [path for path in checked_files() if not passes(path)]:
        sys.exit(f"luacheck found faults in {', '.join(map(str, failed))}")
