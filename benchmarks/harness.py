"""Runs contenders in turn, several times over, and prints medians, spread and ratios."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from statistics import median

import psutil
from rich import box
from rich.console import Console
from rich.table import Table

console = Console(markup=False, highlight=False, width=110)

#: What one run measured, by name with its unit, such as "p99 ms".
Figures = Mapping[str, float]


class Failed(Exception):
    """The work was not done as it should be, so its figures would mean nothing."""


class Results:
    """Every run of every contender, in the order they were made."""

    def __init__(self, runs: Mapping[str, Sequence[Figures]]) -> None:
        self._runs = runs

    def values(self, contender: str, figure: str) -> list[float]:
        return [run[figure] for run in self._runs[contender]]

    def median(self, contender: str, figure: str) -> float:
        return median(self.values(contender, figure))

    def show(self) -> None:
        table = Table("", "", "median", "least", "most", box=box.SIMPLE_HEAD)
        for column in table.columns[2:]:
            column.justify = "right"
        for contender, runs in self._runs.items():
            for line, figure in enumerate(runs[0]):
                values = self.values(contender, figure)
                numbers = map(_number, (median(values), min(values), max(values)))
                table.add_row("" if line else contender, figure, *numbers)
        console.print(table)

    def ratio(
        self,
        figure: str,
        ours: str,
        theirs: str,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """Print the median ratio of neighbouring runs, which share the machine's mood."""
        pairs = zip(self.values(ours, figure), self.values(theirs, figure), strict=True)
        ratios = [mine / other if other else math.inf for mine, other in pairs]
        console.print(
            f"{figure}, {ours} / {theirs}: {median(ratios):.2f}x"
            f" ({min(ratios):.2f} to {max(ratios):.2f})"
            + _verdict(median(ratios), at_least, at_most)
        )


def compare(contenders: Mapping[str, Callable[[], Figures]], repeats: int) -> Results:
    """Run each contender `repeats` times, taking turns, and print the table."""
    runs: dict[str, list[Figures]] = {name: [] for name in contenders}
    for repeat in range(repeats):
        for name in reversed(runs) if repeat % 2 else runs:
            runs[name].append(contenders[name]())
    results = Results(runs)
    results.show()
    return results


def chosen(names: str, known: Collection[str]) -> list[str]:
    """The names in a size such as "socket,batch"."""
    wanted = list(dict.fromkeys(name.strip() for name in names.split(",")))
    if unknown := [name for name in wanted if name not in known]:
        raise Failed(f"{unknown[0]!r} is not one of {', '.join(known)}")
    return wanted


def report(
    label: str, value: float, *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print one figure, beside its target if it has one."""
    console.print(f"{label}: {_number(value)}{_verdict(value, at_least, at_most)}")


@contextmanager
def watching_the_host() -> Iterator[None]:
    """A virtual machine's host can take its cores away. Past a few percent, run it again."""
    psutil.cpu_times_percent()
    try:
        yield
    finally:
        report("% of CPU time taken by the host", getattr(psutil.cpu_times_percent(), "steal", 0))


def percentile(values: Sequence[float], percent: float) -> float:
    """The least of `values` that `percent` of them do not exceed."""
    if not values:
        raise Failed("nothing was measured")
    return sorted(values)[max(math.ceil(len(values) * percent / 100) - 1, 0)]


def _verdict(value: float, at_least: float | None, at_most: float | None) -> str:
    if at_least is not None:
        return f"; target {at_least:g} or more: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        return f"; target {at_most:g} or less: {'met' if value <= at_most else 'MISSED'}"
    return ""


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 or value == int(value) else f"{value:.2f}"
