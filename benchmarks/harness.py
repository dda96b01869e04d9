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

#: Every figure of the row that is running, and the heading that it is under, for `--against`.
_noted: dict[str, float] = {}
_heading = ""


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
        table = table_of("", "", "median", "least", "most", labels=2)
        for contender, runs in self._runs.items():
            for line, figure in enumerate(runs[0]):
                values = self.values(contender, figure)
                numbers = map(_number, (median(values), min(values), max(values)))
                table.add_row("" if line else contender, figure, *numbers)
                note(f"{contender}: {figure.strip()}", median(values))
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
        ratios = self._ratios(figure, ours, theirs)
        verdict = _verdict(median(ratios), at_least, at_most)
        console.print(f"{figure}, {ours} / {theirs}: {_spread(ratios)}{verdict}")

    def show_ratios(self, ours: str, theirs: str) -> None:
        """Print the two side by side, for each figure that every run has."""
        table = table_of("", ours, theirs, f"{ours} / {theirs}")
        for figure in self._runs[ours][0]:
            if all(figure in run for runs in self._runs.values() for run in runs):
                medians = (_number(self.median(each, figure)) for each in (ours, theirs))
                table.add_row(figure, *medians, _spread(self._ratios(figure, ours, theirs)))
        console.print(table)

    def _ratios(self, figure: str, ours: str, theirs: str) -> list[float]:
        pairs = zip(self.values(ours, figure), self.values(theirs, figure), strict=True)
        return [mine / other if other else math.inf if mine else 1 for mine, other in pairs]


def take_turns(contenders: Mapping[str, Callable[[], Figures]], repeats: int) -> Results:
    runs: dict[str, list[Figures]] = {name: [] for name in contenders}
    for repeat in range(repeats):
        for name in reversed(runs) if repeat % 2 else runs:
            runs[name].append(contenders[name]())
    return Results(runs)


def compare(contenders: Mapping[str, Callable[[], Figures]], repeats: int) -> Results:
    """Run each contender `repeats` times, taking turns, and print the table."""
    results = take_turns(contenders, repeats)
    results.show()
    return results


def figures_of(work: Callable[[], None]) -> Figures:
    """Every figure that `work` shows, reports or notes."""
    global _heading
    _heading = ""
    _noted.clear()
    work()
    return dict(_noted)


def heading(text: str) -> None:
    """Begin a part of a row whose figures have the same names as another part's."""
    global _heading
    _heading = f"{text}: "
    console.print(f"\n{text}:")


def note(label: str, value: float) -> None:
    """Let `--against` compare a figure that a row prints in a way of its own."""
    _noted[_heading + label] = value


def table_of(*headings: str, labels: int = 1) -> Table:
    """After the columns of labels come those of numbers."""
    table = Table(*headings, box=box.SIMPLE_HEAD)
    for column in table.columns[labels:]:
        column.justify = "right"
    return table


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
    note(label, value)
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


def _spread(ratios: Sequence[float]) -> str:
    return f"{median(ratios):.2f}x ({min(ratios):.2f} to {max(ratios):.2f})"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 or value == int(value) else f"{value:.2f}"
