"""`ftl import players` and `ftl import fixtures`."""

from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from ftl_actors.cli.connect import run_with_worker
from ftl_actors.lists.reader import Choices, Order, Reader, Reading, Repeats
from ftl_actors.lists.table import MAX_FILE_BYTES
from ftl_actors.lists.zones import find_zone
from ftl_actors.match.fixtures import moment
from ftl_actors.match.imports import import_fixtures, import_players
from ftl_actors.refusals import Ambiguous, UsageError
from ftl_actors.replica.replica import Replica
from ftl_actors.store.stores import Stores
from ftl_actors.text.files import read_bytes

T = TypeVar("T")
File = Annotated[Path, typer.Argument(help="CSV, .xlsx or JSON.")]
Preview = Annotated[
    bool, typer.Option("--preview", "--dry-run", help="Show what it would do, and change nothing.")
]
Columns = Annotated[
    list[str] | None, typer.Option(metavar="FIELD=HEADING", help="Which column is which.")
]
Values = Annotated[
    list[str] | None, typer.Option(metavar="TEXT=MEANING", help="A word's role or team, or skip.")
]
Skip = Annotated[
    bool, typer.Option("--skip-unready", help="Leave out rows that are not yet known.")
]
Repeated = Annotated[
    Repeats | None, typer.Option(help="For a player in another team, or a fixture at another time.")
]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet, or the list in a JSON file.")]

FLAGS = {
    "encoding": "--encoding",
    "sheet": "--sheet",
    "columns": "--column FIELD=HEADING",
    "values": "--value TEXT=MEANING or --skip-unready",
    "zone": "--zone, such as --zone Europe/London",
    "dates": "--dates day-first or --dates month-first",
    "repeats": "--repeats move or --repeats add",
    "skipUnready": "--skip-unready",
}


def players(
    file: File,
    preview: Preview = False,
    column: Columns = None,
    value: Values = None,
    skip_unready: Skip = False,
    repeats: Repeated = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Add, update or move players from a list of name, team and role. All or nothing."""
    choices = Choices(
        columns=_pairs(column),
        values=_pairs(value),
        skip_unready=skip_unready,
        repeats=repeats,
        encoding=encoding,
        sheet=sheet,
    )
    done = _run(import_players, file, choices, preview)
    rows = [
        (it.place, it.change, it.name, it.team, it.role, f"{it.base_price:.10g}", it.note)
        for it in done.rows
    ]
    _report(done, rows, "Players added: {added}. Updated: {updated}.", preview)


def fixtures(
    file: File,
    preview: Preview = False,
    column: Columns = None,
    value: Values = None,
    skip_unready: Skip = False,
    zone: Annotated[
        str | None,
        typer.Option("--zone", "--timezone", help="For times that have none: Europe/London, say."),
    ] = None,
    dates: Annotated[Order | None, typer.Option(help="How to read 03/04/2027.")] = None,
    repeats: Repeated = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Schedule hand-run matches from a list of home, away and kick_off. All or nothing."""
    choices = Choices(
        columns=_pairs(column),
        values=_pairs(value),
        skip_unready=skip_unready,
        repeats=repeats,
        encoding=encoding,
        sheet=sheet,
        zone=zone,
        dates=dates,
    )
    done = _run(import_fixtures, file, choices, preview)
    shown_in, rows = find_zone(done.zone or zone or "UTC"), []
    for it in done.rows:
        at = it.due_at and f"{moment(it.due_at).astimezone(shown_in):%a %d %b %Y %H:%M %z}"
        when = f"{it.due_on:%a %d %b %Y}" if it.due_on else at or "no date yet"
        rows.append((it.place, it.change, f"{it.home} v {it.away}", when, it.round or "", it.note))
    _report(done, rows, "Fixtures added: {added}. Moved: {moved}. Unchanged: {unchanged}.", preview)


def _pairs(given: list[str] | None) -> dict[str, str]:
    if odd := [each for each in given or () if "=" not in each]:
        raise UsageError(
            f"{odd[0]!r} has no =; write it as --column team=Club or --value Portero=GK"
        )
    return dict(each.split("=", 1) for each in given or ())


def _run(job: Callable[..., Awaitable[T]], file: Path, choices: Choices, preview: bool) -> T:
    async def run(stores: Stores, replica: Replica) -> T:
        try:
            raw = read_bytes(file, MAX_FILE_BYTES)
            return await job(stores, replica.commits, replica.config, Reader(choices), raw, preview)
        except UsageError as error:
            advice = f", or give {FLAGS[error.setting]}" if isinstance(error, Ambiguous) else ""
            raise UsageError(f"{file}: {error}{advice}") from None

    return run_with_worker(run)


def _report(reading: Reading, rows: Sequence[Sequence[str]], summary: str, preview: bool) -> None:
    """A preview shows every row, and an import those that have a note."""
    counts = Counter(row[1] for row in rows)
    rows = [row for row in rows if preview or row[-1]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines += [f"Left out {it.place}: {it.reason}." for it in reading.left_out]
    guesses = {
        "Encoding": reading.names and f"{reading.encoding}, giving {', '.join(reading.names)}",
        "Sheet": len(reading.sheets) > 1 and reading.sheet,
        "Columns": ", ".join(f"{field}={it}" for field, it in reading.columns.items() if it),
        "Words": ", ".join(f"{it.text}={it.meaning}" for it in reading.words if it.meaning),
        "Dates": reading.dates,
        "Zone": reading.zone,
    }
    for line in [*lines, *(f"{name}: {guess}." for name, guess in guesses.items() if guess)]:
        typer.echo(line, err=not preview)
    if reading.unused_columns:
        typer.echo(f"Columns not used: {', '.join(reading.unused_columns)}.", err=True)
    others = "".join(
        f" {it.title()}: {n}." for it, n in counts.items() if f"{{{it}}}" not in summary
    )
    typer.echo(
        summary.format_map(counts) + others + " This was a preview: nothing has changed." * preview
    )
