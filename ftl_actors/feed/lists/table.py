"""Finding the rows and columns of a list, in CSV, JSON or a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from ftl_actors.feed.lists.workbook import Workbook, is_workbook
from ftl_actors.feed.text import MAX_NAME_LENGTH, MEGABYTE, as_text, parse_json, tidy
from ftl_actors.refusals import Ambiguous, UsageError

MAX_FILE_BYTES = 2 * MEGABYTE
SEPARATORS = ",;\t|"
#: How far down the headings may be, under titles and notes.
HEADING_ROWS = 30
#: Headings further to the right are not looked at.
HEADING_COLUMNS = 1_000
#: Rows that hold something but list nothing: titles, totals and repeated headings.
SPARE_ROWS = 500

_TOTAL = re.compile(r"(\w+ ?)?(totals?|totaal|totale|sum|summe|gesamt|average|count)\b", re.I)
_NOTE = re.compile(r"[#*]|(notes?|source|generated|exported|printed|(last )?updated)\b", re.I)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NULL!|NUM!|SPILL!|ERROR!)")

Record = tuple[int, list[Any]]


class Layout(NamedTuple):
    """What one kind of list holds."""

    #: Such as "players".
    things: str
    most: int
    #: Each column's other headings, in groups. A group counts only if no earlier one is there.
    columns: Mapping[str, Sequence[str]]
    #: One column of each group must be there.
    required: Sequence[Sequence[str]]
    #: The columns that hold words in every row but a row of totals.
    worded: Sequence[str]


class Row(NamedTuple):
    #: Such as "row 7", counted as a spreadsheet does.
    place: str
    cells: dict[str, Any]


class Table(NamedTuple):
    rows: list[Row]
    #: Each column's heading, as it is written.
    headings: dict[str, str]
    #: The headings of the columns that were not read.
    unused: list[str]


def read_table(
    raw: bytes, layout: Layout, encoding: str | None = None, sheet: str | None = None
) -> Table:
    if len(raw) > MAX_FILE_BYTES:
        raise UsageError(f"the file is over the limit of {MAX_FILE_BYTES // MEGABYTE} MB")
    if is_workbook(raw):
        table = _sheet_table(Workbook(raw), layout, sheet)
    elif re.match(r'\s*(\{|\[\s*[\[{\]"\d])', text := as_text(raw, encoding)):
        table = _json_table(text, layout)
    else:
        table = _csv_table(text, layout)
    if not table.rows:
        raise UsageError(f"it lists no {layout.things}")
    if len(table.rows) > layout.most:
        raise _too_long(layout)
    return table


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Put the place before the words of any `UsageError`."""
    try:
        yield
    except UsageError as error:
        error.args = (f"{place}: {error}",)
        raise


def plain(word: str) -> str:
    """A word without its case, spaces, punctuation or a note in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", tidy(word[:200]).casefold())


def is_empty(cell: Any) -> bool:
    return cell is None or cell == "" or not tidy(str(cell))


def read_name(column: str, cell: Any) -> str:
    if is_empty(cell):
        raise UsageError(f"{column} is empty")
    # A team may be called 1860.
    if not isinstance(cell, str) and type(cell) is not int:
        raise UsageError(f"{column} is not text")
    text = tidy(str(cell))
    if len(text) > MAX_NAME_LENGTH:
        raise UsageError(f"{column} is longer than {MAX_NAME_LENGTH} characters")
    if "\ufffd" in text:
        raise UsageError(f"{column} {text!r} has a letter that was lost when the file was saved")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise UsageError(f"{column} holds the spreadsheet's error {text}")
    return text


def _too_long(layout: Layout) -> UsageError:
    return UsageError(f"it is too long; import at most {layout.most} {layout.things} at a time")


def _find_columns(layout: Layout, headings: Sequence[Any]) -> dict[str, list[int]]:
    """The possible positions of each column. Its own name is preferred to its other headings."""
    places: dict[str, list[int]] = {}
    for index, heading in enumerate(headings[:HEADING_COLUMNS]):
        if heading:
            places.setdefault(plain(str(heading)), []).append(index)
    found = {}
    for column, groups in layout.columns.items():
        for group in (plain(column), *groups):
            if indexes := [index for word in group.split() for index in places.get(word, ())]:
                found[column] = indexes
                break
    return found


def _columns(layout: Layout, place: str, headings: Sequence[Any]) -> dict[str, int]:
    found = _find_columns(layout, headings)
    if missing := [group[0] for group in layout.required if not found.keys() & set(group)]:
        raise UsageError(f"{place} has no {' or '.join(missing)} column")
    if twice := [column for column, places in found.items() if len(places) > 1]:
        raise UsageError(f"{place} has more than one {twice[0]} column")
    return {column: places[0] for column, places in found.items()}


def _table(rows: list[Row], headings: Sequence[Any], columns: dict[str, int]) -> Table:
    words = [tidy(str(heading)[:MAX_NAME_LENGTH]) for heading in headings]
    unused = [word for index, word in enumerate(words) if word and index not in columns.values()]
    return Table(rows, {column: words[index] for column, index in columns.items()}, unused[:20])


def _json_table(text: str, layout: Layout) -> Table:
    document = parse_json(text)
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list)]
        document = lists[0] if len(lists) == 1 else None
    if not isinstance(document, list):
        raise UsageError(f"its JSON is not a list of {layout.things}")
    rows, keys, columns = [], list[str](), dict[str, int]()
    for number, entry in enumerate(document[: layout.most + 1], 1):
        place = f"row {number}"
        if not isinstance(entry, dict):
            raise UsageError(f"{place} is not a JSON object")
        keys, values = list(entry), list(entry.values())
        columns = _columns(layout, place, keys)
        rows.append(Row(place, {name: values[index] for name, index in columns.items()}))
    return _table(rows, keys, columns)


def _sheet_table(book: Workbook, layout: Layout, chosen: str | None) -> Table:
    def shown(sheets: Iterable[str]) -> str:
        return ", ".join(repr(tidy(sheet)[:40]) for sheet in sheets)

    sheets = [name for name in book.sheets if not chosen or name.casefold() == chosen.casefold()]
    if not sheets:
        raise UsageError(f"it has no such sheet, only {shown(book.sheets) or 'hidden ones'}")
    fits = {name: _best_heading(layout, book.top(name, HEADING_ROWS)) for name in sheets}
    whole = [name for name in sheets if fits[name].required == len(layout.required)]
    if len(whole) > 1:
        raise Ambiguous(f"the sheets {shown(whole)} all list {layout.things}", "sheet")
    sheet = max(sheets, key=fits.__getitem__)
    records = book.records(sheet, layout.most + SPARE_ROWS + 1)
    return _under_headings(layout, records, fits[sheet], None)


def _csv_table(text: str, layout: Layout) -> Table:
    fits = {
        separator: _best_heading(layout, islice(_records(text, separator), HEADING_ROWS))
        for separator in SEPARATORS
    }
    separator = max(SEPARATORS, key=lambda each: fits[each][:2])
    records = islice(_records(text, separator, strict=True), layout.most + SPARE_ROWS + 1)
    return _under_headings(layout, list(records), fits[separator], separator)


class _Fit(NamedTuple):
    """How well a row would do as the headings. The greater is the better."""

    required: int
    columns: int
    start: int


def _best_heading(layout: Layout, records: Iterable[Record]) -> _Fit:
    best = _Fit(0, 0, 0)
    for index, (_, cells) in enumerate(records):
        found = _find_columns(layout, cells).keys()
        fit = _Fit(sum(bool(found & set(group)) for group in layout.required), len(found), index)
        best = fit if fit[:2] > best[:2] else best
    return best


def _under_headings(
    layout: Layout, records: list[Record], fit: _Fit, separator: str | None
) -> Table:
    if fit.columns < 2:
        wanted = ", ".join(group[0] for group in layout.required)
        raise UsageError(f"no row has the headings {wanted}")
    if len(records) > layout.most + SPARE_ROWS:
        raise _too_long(layout)
    (first, headings), *body = records[fit.start :]
    columns = _columns(layout, f"row {first}", headings)
    width = max(i for i, heading in enumerate(headings) if not is_empty(heading)) + 1
    narrowest = min((len(cells) for _, cells in body), default=0)
    words = {column: plain(str(headings[index])) for column, index in columns.items()}
    rows = []
    for number, cells in body:
        found = {column: cells[i] if i < len(cells) else "" for column, i in columns.items()}
        is_heading = all(plain(str(found[column])) == word for column, word in words.items())
        if is_heading or _is_aside(layout, cells, found, is_last=number == body[-1][0]):
            continue
        # An unquoted decimal comma adds a cell, so even an empty extra cell is suspect.
        pushed = separator == "," and len(cells) > max(len(headings), narrowest)
        if separator and (pushed or not all(map(is_empty, cells[width:]))):
            raise UsageError(
                f"row {number} has more cells than there are headings;"
                f" put quotes around a value that holds {separator!r}"
            )
        rows.append(Row(f"row {number}", found))
    return _table(rows, headings, columns)


def _is_aside(layout: Layout, cells: list[Any], found: dict[str, Any], *, is_last: bool) -> bool:
    """Whether it is a row of totals or a note. A club called Total is neither."""
    worded = [str(found[column]).strip() for column in layout.worded if column in found]
    if all(text and not text[0].isdigit() for text in worded):
        return False
    filled = [tidy(str(cell)) for cell in cells if not is_empty(cell)]
    if label := next((text for text in filled if re.search(r"[^\W\d]|[#*]", text)), None):
        return bool(_TOTAL.match(label) or _NOTE.match(label)) and not _is_listed(worded, label)
    return is_last and not any(worded)


def _is_listed(worded: list[str], label: str) -> bool:
    """Whether a second cell holds a name, as when Total plays 1860 Munich."""
    others = [text for text in worded if tidy(text) != label and not _TOTAL.match(text)]
    return any(re.search(r"[A-Z]", text) for text in others)


def _records(text: str, separator: str, *, strict: bool = False) -> Iterator[Record]:
    """The rows that hold something, each with its number."""
    # Spaces after a closing quote are harmless; only a quote that never closes swallows rows.
    lines = io.StringIO(text, newline=None)
    number = 0
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            number += 1
            if strict and any("\n" in cell and cell.count(separator) >= 3 for cell in cells):
                raise UsageError(f"row {number} opens a quote that runs into the next row")
            if not is_empty("".join(cells)):
                yield number, cells
    except csv.Error as error:
        if strict:
            raise UsageError(f"row {number + 1} cannot be read: {error}") from None
