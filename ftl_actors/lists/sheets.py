"""CSV and JSON as sheets of cells, which is how a workbook comes."""

import csv
import io
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from ftl_actors.refusals import UsageError
from ftl_actors.text.files import parse_json
from ftl_actors.words import t

MAX_SHEETS = 100
#: Of a workbook or JSON. Cells further to the right are not read.
MAX_COLUMNS = 100
_MAX_DEPTH = 4

#: A row's number, counted as a spreadsheet does, and its cells.
Record = tuple[int, list[Any]]
#: Gives the rows that hold something: all of them, or only as many as can be had quickly.
Sheet = Callable[[bool], Iterator[Record]]


def csv_sheets(text: str) -> dict[str, Sheet]:
    """The text as each separator would divide it."""
    return {separator: partial(_csv_records, text, separator) for separator in ",;\t|"}


def _csv_records(text: str, separator: str, is_whole: bool) -> Iterator[Record]:
    lines, number = io.StringIO(text, newline=None), 0
    try:
        for number, cells in enumerate(
            csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
        ):
            if is_whole and any("\n" in cell and cell.count(separator) >= 2 for cell in cells):
                raise UsageError(
                    t("row {number} opens a quote that runs into the next row", number=str(number))
                )
            if "".join(cells).strip():
                yield number, cells
    except csv.Error as error:
        if is_whole:
            raise UsageError(
                t("row {number} cannot be read: {cause}", number=str(number + 1), cause=str(error))
            ) from None


def json_sheets(text: str, most: int) -> dict[str, Sheet]:
    """Each list of objects, by its path. A row also has the fields of the objects around it."""
    lists: dict[str, list[tuple[Any, dict[str, Any]]]] = {}

    def gather(value: Any, path: tuple[str, ...], around: dict[str, Any], owner: str) -> None:
        if isinstance(value, dict) and len(path) < _MAX_DEPTH:
            inner = {key: each for key, each in value.items() if isinstance(each, list | dict)}
            if inner:
                around = around | _fields(value)
                # A team's name would be hidden by its players' own.
                if "name" in around:
                    around[f"{owner}.name"] = around.pop("name")
            for key, each in islice(inner.items(), MAX_SHEETS):
                gather(each, (*path, key), around, key)
        elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
            rows = lists.setdefault("/".join(path), [])
            if len(lists) > MAX_SHEETS:
                raise UsageError(t("it has over {most} lists", most=MAX_SHEETS))
            for entry in value[: most - len(rows)]:
                rows.append((entry, around))
                if isinstance(entry, dict):
                    gather(entry, path, around, owner if path else "parent")

    gather(parse_json(text), (), {}, "file")
    return {path: partial(_json_records, rows) for path, rows in lists.items()}


def _fields(entry: dict[str, Any]) -> dict[str, Any]:
    """Those of an inner object are named as `club.name` is."""
    fields = {}
    for key, value in islice(entry.items(), MAX_COLUMNS):
        inner = value.items() if isinstance(value, dict) else [("", value)]
        for part, each in islice(inner, MAX_COLUMNS):
            if not isinstance(each, list | dict):
                fields[f"{key}.{part}" if part else key] = each
            elif each and isinstance(each, list) and all(isinstance(it, str) for it in each):
                fields[key] = ", ".join(each)
    return dict(islice(fields.items(), MAX_COLUMNS))


def _json_records(entries: list[tuple[Any, dict[str, Any]]], is_whole: bool) -> Iterator[Record]:
    headings, rows = dict[str, str](), []
    for number, (entry, around) in enumerate(entries if is_whole else entries[:30], 1):
        if is_whole and not isinstance(entry, dict):
            raise UsageError(t("row {number} is not a JSON object", number=str(number)))
        own = _fields(entry) if isinstance(entry, dict) else {}
        cells = {
            key.casefold().replace("_", ""): (key, each) for key, each in (around | own).items()
        }
        for word, (key, _) in cells.items():
            if len(headings) < MAX_COLUMNS:
                headings.setdefault(word, key)
        rows.append((number, [cells[word][1] if word in cells else "" for word in headings]))
    return iter([(0, list(headings.values())), *rows])
