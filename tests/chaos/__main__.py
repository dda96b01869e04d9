import shutil
import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from tests.chaos.faults import deal
from tests.chaos.run import run
from tests.support.processes import FTL

HASTY_FTL = (sys.executable, "-P", Path(__file__).with_name("hasty_ftl.py"))
SHOWN_PROBLEMS = 30


def chaos(
    faults: Annotated[int, typer.Option(min=1, max=5000, help="How many to deal.")] = 225,
    seed: int = 1,
    only: Annotated[str, typer.Option(help="Leave out faults whose names lack this.")] = "",
    break_durable_wait: Annotated[bool, typer.Option(help="The run should then fail.")] = False,
):
    """Run seeded faults against real processes under trading load, and check the books."""
    names = [name for name in deal(faults, seed) if only in name]
    if not names:
        raise typer.BadParameter(f"none of these faults has {only!r} in its name")
    # So that the processes that it started are ended too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder, started = Path(tempfile.mkdtemp(prefix="ftl-chaos-")), time.monotonic()

    def tell(line):
        print(f"{time.monotonic() - started:6.0f} s {line}", flush=True)

    report = run(names, seed, folder, ftl=HASTY_FTL if break_durable_wait else FTL, tell=tell)

    print(f"\n{'Seconds to a new durable order after':<40}{'times':>6}{'median':>8}{'worst':>8}")
    for name, seconds in sorted(report.recoveries.items()):
        print(f"{name:<40}{len(seconds):>6}{statistics.median(seconds):>8.1f}{max(seconds):>8.1f}")
    print()
    for name, count in sorted(report.figures.items()):
        print(f"{name:<40}{count:>8,}")
    print()
    if report.problems:
        print("\n".join(report.problems[:SHOWN_PROBLEMS]))
        tell(f"FAILED with {len(report.problems)} problems; the logs are in {folder}")
        raise typer.Exit(1)
    shutil.rmtree(folder)
    tell(f"{len(names)} faults: nothing lost, applied twice or left frozen; the audit is clean")


typer.run(chaos)
