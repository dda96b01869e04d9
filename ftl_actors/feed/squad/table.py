"""Finding the rows and columns of a squad list, in CSV or JSON."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ftl_actors.feed.text import parse_json, tidy
from ftl_actors.refusals import UsageError

#: Each column, and the other headings that it goes by.
COLUMNS = {
    "name": ("player", "playername", "fullname"),
    "team": ("club", "teamname", "squad"),
    "role": ("position", "pos"),
    "base_price": ("price", "startingprice"),
    "sportmonks_id": ("sportmonks", "sportmonksplayerid"),
}
REQUIRED = ("name", "team", "role", "base_price")
SEPARATORS = ",;\t|"
#: How far down the headings may be, under titles and notes.
HEADING_ROWS = 30


class Row(NamedTuple):
    #: Such as "row 7", counted as a spreadsheet does.
    place: str
    cells: dict[str, Any]


def read_rows(text: str) -> list[Row]:
    is_json = re.match(r'\s*(\{|\[\s*[\[{\]"\d])', text)
    rows = list(_json_rows(text) if is_json else _csv_rows(text))
    if not rows:
        raise UsageError("it lists no players")
    return rows


def plain(word: str) -> str:
    """A word without its case, spaces, punctuation or a note in brackets."""
    return re.sub(r"\(.*\)|[\W_]", "", tidy(word).casefold())


def _find_columns(headings: Sequence[str]) -> dict[str, list[int]]:
    """The possible positions of each column. Its own name is preferred to its other headings."""
    words = [plain(heading) for heading in headings]
    found = {
        column: [i for i, word in enumerate(words) if word == plain(column)]
        or [i for i, word in enumerate(words) if word in aliases]
        for column, aliases in COLUMNS.items()
    }
    return {column: places for column, places in found.items() if places}


def _columns(place: str, headings: Sequence[str]) -> dict[str, int]:
    found = _find_columns(headings)
    if missing := [column for column in REQUIRED if column not in found]:
        raise UsageError(f"{place} has no {' or '.join(missing)} column")
    if twice := [column for column, places in found.items() if len(places) > 1]:
        raise UsageError(f"{place} has more than one {twice[0]} column")
    return {column: places[0] for column, places in found.items()}


def _json_rows(text: str) -> Iterator[Row]:
    document = parse_json(text)
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list)]
        document = lists[0] if len(lists) == 1 else None
    if not isinstance(document, list):
        raise UsageError("its JSON is not a list of players")
    for number, entry in enumerate(document, 1):
        place = f"row {number}"
        if not isinstance(entry, dict):
            raise UsageError(f"{place} is not a JSON object")
        values = list(entry.values())
        yield Row(place, {name: values[i] for name, i in _columns(place, list(entry)).items()})


def _csv_rows(text: str) -> Iterator[Row]:
    separator, heading_row = _find_headings(text)
    records = list(_records(text, separator, strict=True))
    headings = records[heading_row]
    columns = _columns(f"row {heading_row + 1}", headings)
    body = [
        (number, cells)
        for number, cells in enumerate(records[heading_row + 1 :], heading_row + 2)
        if any(map(tidy, cells)) and list(map(plain, cells)) != list(map(plain, headings))
    ]
    width = max(i for i, heading in enumerate(headings) if tidy(heading)) + 1
    narrowest = min((len(cells) for _, cells in body), default=0)
    for number, cells in body:
        # An unquoted decimal comma adds a cell, so even an empty extra cell is suspect.
        pushed = separator == "," and len(cells) > max(len(headings), narrowest)
        if pushed or any(map(tidy, cells[width:])):
            raise UsageError(
                f"row {number} has more cells than there are headings;"
                f" put quotes around a value that holds {separator!r}"
            )
        cells += [""] * (width - len(cells))
        yield Row(f"row {number}", {column: cells[i] for column, i in columns.items()})


def _find_headings(text: str) -> tuple[str, int]:
    """The separator and the row that give the most of the columns."""
    best, most = (",", 0), 0
    for separator in SEPARATORS:
        records = _records(text, separator, strict=False)
        for index, cells in zip(range(HEADING_ROWS), records, strict=False):
            if (count := len(_find_columns(cells))) > most:
                best, most = (separator, index), count
    if most < 2:
        raise UsageError(f"no row has the headings {', '.join(REQUIRED)}")
    return best


def _records(text: str, separator: str, *, strict: bool) -> Iterable[list[str]]:
    # Spaces after a closing quote are harmless; only a quote that never closes swallows rows.
    lines = io.StringIO(text, newline=None)
    number = 0
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            number += 1
            if strict and any("\n" in c and c.count(separator) >= len(REQUIRED) for c in cells):
                raise UsageError(f"row {number} opens a quote that runs into the next row")
            yield cells
    except csv.Error as error:
        if strict:
            raise UsageError(f"row {number + 1} cannot be read: {error}") from None
