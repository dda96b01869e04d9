"""Which Lua statements the tests reach, for `make coverage`.

coverage.py loads this as a plugin in every process that it measures. There, each Lua file is read
with a call in front of every statement, which writes the statement's place to the log of Redis.
Run as a program, it reads those logs from the tests' temporary folder and prints a report.
"""

import re
import sys
from pathlib import Path

import tree_sitter_lua
from tree_sitter import Language, Parser

PACKAGE = Path(__file__).resolve().parents[2] / "ftl_actors"

# The set keeps a place from being logged twice. Its name has the league's hash tag, for a cluster.
REACH = """local reached_in_this_call = {}
local function note_for_coverage(offset)
  if reached_in_this_call[offset] then return end
  reached_in_this_call[offset] = true
  local place = '%s@' .. offset
  if redis.pcall('SADD', 'reached:' .. KEYS[1], place) ~= 0 then
    redis.log(redis.LOG_WARNING, 'reached ' .. place)
  end
end
"""
LOGGED = re.compile(rb"reached (\S+\.lua)@(\d+)")


def statement_offsets(source):
    nodes, offsets = [Parser(Language(tree_sitter_lua.language())).parse(source).root_node], []
    while nodes:
        node = nodes.pop()
        nodes += node.named_children
        if node.type in ("chunk", "block"):
            offsets += [
                child.start_byte
                for child in node.named_children
                if child.type not in ("comment", "empty_statement")
            ]
    return sorted(offsets)


def instrumented(name, source):
    for offset in reversed(statement_offsets(source)):
        source = source[:offset] + b"note_for_coverage(%d); " % offset + source[offset:]
    return REACH % name + source.decode()


def coverage_init(_registry, _options):
    # Patching the package itself would import it before coverage.py has started to measure.
    read_text = Path.read_text

    def read_instrumented(path, *arguments, **options):
        if path.suffix == ".lua" and (full := path.resolve()).is_relative_to(PACKAGE):
            return instrumented(full.relative_to(PACKAGE), path.read_bytes())
        return read_text(path, *arguments, **options)

    Path.read_text = read_instrumented


def report(folder):
    reached = {
        (name.decode(), int(offset))
        for log in folder.rglob("*log")
        if log.is_file()
        for name, offset in LOGGED.findall(log.read_bytes())
    }
    total = total_missed = 0
    print(f"\n{'Lua':<42}Stmts   Miss   Lines with a statement that no test reached")
    for path in sorted(PACKAGE.rglob("*.lua")):
        name, source = str(path.relative_to(PACKAGE)), path.read_bytes()
        offsets = statement_offsets(source)
        missed = [offset for offset in offsets if (name, offset) not in reached]
        total, total_missed = total + len(offsets), total_missed + len(missed)
        if lines := sorted({source.count(b"\n", 0, offset) + 1 for offset in missed}):
            listed = "all" if missed == offsets else ", ".join(map(str, lines))
            print(f"{name:<42}{len(offsets):>5}{len(missed):>7}   {listed}")
    print(f"{'TOTAL':<42}{total:>5}{total_missed:>7}   {1 - total_missed / total:.0%} reached")


if __name__ == "__main__":
    report(Path(sys.argv[1]))
