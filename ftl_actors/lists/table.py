"""Finding a list's sheet, headings and rows."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ftl_actors.lists.reader import LeftOut, Reader, Row, text_of
from ftl_actors.lists.sheets import Sheet, csv_sheets, json_sheets
from ftl_actors.lists.workbook import is_workbook, workbook_sheets
from ftl_actors.refusals import Ambiguous, UsageError
from ftl_actors.text.files import MEGABYTE, as_text
from ftl_actors.text.names import MAX_NAME_LENGTH, tidy
from ftl_actors.words import t

MAX_FILE_BYTES = 2 * MEGABYTE
#: How far down the headings may be, under titles and notes, and how far to the right.
HEADING_ROWS, HEADING_COLUMNS = 30, 1_000
#: Rows that hold something but list nothing: titles, totals and repeated headings.
SPARE_ROWS = 500

_ASIDE = re.compile(
    r"[#*]|((\w+ ?)?(totals?|totaal|totale|sum|summe|gesamt|average|count)"
    r"|notes?|source|generated|exported|printed|(last )?updated)\b",
    re.I,
)


class Layout(NamedTuple):
    """What one kind of list holds."""

    #: Such as "players", to stand in a sentence.
    things: str
    most: int
    #: Each field's other headings, in groups. A group counts only if no earlier one is there.
    fields: Mapping[str, Sequence[str]]
    #: One field of each group must have a column.
    required: Sequence[Sequence[str]]
    #: The fields that hold words in every row but a row of totals.
    worded: Sequence[str]


class _Heading(NamedTuple):
    """A row, and how well it would do as the headings."""

    fit: tuple[int, int, int]
    start: int
    headings: list[str]
    #: The positions that each field could have.
    found: dict[str, list[int]]


def read_table(reader: Reader, raw: bytes, layout: Layout) -> list[Row]:
    most, separator = layout.most + SPARE_ROWS, None
    if len(raw) > MAX_FILE_BYTES:
        raise UsageError(
            t("the file is over the limit of {size} MB", size=MAX_FILE_BYTES // MEGABYTE)
        )
    if is_workbook(raw):
        sheet, top = _best_sheet(reader, layout, workbook_sheets(raw))
    else:
        text, reader.reading.encoding = as_text(raw, reader.choices.encoding)
        if re.match(r'\s*(\{|\[\s*[\[{\]"\d])', text):
            sheet, top = _best_sheet(reader, layout, json_sheets(text, most))
        else:
            sheets = csv_sheets(text)
            tops = {each: _best_heading(reader, layout, sheets[each]) for each in sheets}
            separator = max(tops, key=lambda each: tops[each].fit)
            sheet, top = sheets[separator], tops[separator]
    records = list(islice(sheet(True), most + 1))[top.start :]
    # Further down, JSON may have fields that its first rows lack.
    top = _heading(reader, layout, 0, records[0][1] if records else [])
    columns, body = _columns(reader, layout, top), records[1:]

    width = max(index for index, heading in enumerate(top.headings) if heading) + 1
    usual = max(len(records[0][1]), min((len(cells) for _, cells in body), default=0))
    rows = []
    for number, cells in body:
        row = Row(
            t("row {number}", number=str(number)),
            {f: cells[i] if i < len(cells) else "" for f, i in columns.items()},
        )
        if all(plain(str(row.cells[f])) == plain(top.headings[i]) for f, i in columns.items()):
            reader.reading.left_out.append(LeftOut(row.place, t("it repeats the headings")))
        elif _is_aside(layout, cells, row):
            reader.reading.left_out.append(LeftOut(row.place, t("it is a total or a note")))
        # An unquoted decimal comma adds a cell, so even an empty extra cell is suspect.
        elif (separator == "," and len(cells) > usual) or (
            separator and "".join(cells[width:]).strip()
        ):
            raise UsageError(
                t(
                    "{place} has more cells than there are headings; put quotes around a value "
                    "that holds {separator}",
                    place=row.place,
                    separator=repr(separator),
                )
            )
        else:
            rows.append(row)
    if len(rows) > layout.most or top.start + len(records) > most - HEADING_ROWS:
        raise UsageError(
            t(
                "it is too long; import at most {most} {things} at a time",
                most=layout.most,
                things=layout.things,
            )
        )
    if not rows:
        raise UsageError(t("it lists no {things}", things=layout.things))
    reader.note_names(str(cell) for row in rows for cell in row.cells.values())
    return rows


def plain(word: str) -> str:
    """A word without its case, spaces, punctuation or a note in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|\.name$|[\W_]", "", tidy(word[:200]).casefold())


def _best_sheet(reader: Reader, layout: Layout, sheets: dict[str, Sheet]) -> tuple[Sheet, _Heading]:
    sheets = {tidy(name[:MAX_NAME_LENGTH]): sheet for name, sheet in sheets.items()}
    if not sheets:
        raise UsageError(t("it has no list of {things}", things=layout.things))
    reader.reading.sheets, chosen = list(sheets), reader.choices.sheet
    names = [name for name in sheets if not chosen or name.casefold() == chosen.casefold()]
    if not names:
        raise Ambiguous(
            t("it has no such sheet, only {sheets}", sheets=_quoted(list(sheets))), "sheet"
        )
    tops = {name: _best_heading(reader, layout, sheets[name]) for name in names}
    whole = [name for name in names if tops[name].fit[0] == len(layout.required)]
    # A match's goals have all of its fields too.
    whole = [
        it
        for it in whole
        if not any(it != outer and it.startswith(outer and f"{outer}/") for outer in whole)
    ]
    if len(whole) > 1:
        raise Ambiguous(
            t("the sheets {sheets} all list {things}", sheets=_quoted(whole), things=layout.things),
            "sheet",
        )
    name = reader.reading.sheet = max(whole or names, key=lambda each: tops[each].fit)
    return sheets[name], tops[name]


def _best_heading(reader: Reader, layout: Layout, sheet: Sheet) -> _Heading:
    top = [cells for _, cells in islice(sheet(False), HEADING_ROWS)] or [[]]
    return max((_heading(reader, layout, *each) for each in enumerate(top)), key=lambda it: it.fit)


def _heading(reader: Reader, layout: Layout, start: int, cells: list[Any]) -> _Heading:
    headings, places = list[str](), dict[str, list[int]]()
    for index, cell in enumerate(cells[:HEADING_COLUMNS]):
        heading = text_of(cell)[:MAX_NAME_LENGTH]
        headings.append(f"{heading} ({index + 1})" if heading and heading in headings else heading)
        if word := heading and plain(heading):
            places.setdefault(word, []).append(index)
    chosen = {plain(field): heading for field, heading in reader.choices.columns.items()}
    found = {
        field: [headings.index(said)] if said in headings else places.get(plain(said), [])
        for field in layout.fields
        if (said := chosen.get(plain(field)))
    }
    for field, groups in layout.fields.items():
        taken = {index for indexes in found.values() for index in indexes}
        for group in () if plain(field) in chosen else (plain(field), *groups):
            indexes = [i for word in group.split() for i in places.get(word, ()) if i not in taken]
            if indexes:
                found[field] = indexes
                break
    known = {field for field, indexes in found.items() if indexes}
    required = sum(bool(known & set(group)) for group in layout.required)
    # One known word may be a title. With none, the first of the fullest rows is the likeliest.
    fit = (required, len(known), 0) if len(known) > 1 else (0, 0, sum(map(bool, headings)))
    return _Heading(fit, start, headings, found)


def _columns(reader: Reader, layout: Layout, top: _Heading) -> dict[str, int]:
    reading, chosen = reader.reading, reader.choices.columns
    columns = {field: places[0] for field, places in top.found.items() if len(places) == 1}
    reading.headings = list(filter(None, top.headings))
    reading.columns = dict.fromkeys(layout.fields) | {
        f: top.headings[i] for f, i in columns.items()
    }
    reading.unused_columns = [it for it in reading.headings if it not in reading.columns.values()][
        :20
    ]
    if odd := [field for field in chosen if plain(field) not in map(plain, layout.fields)]:
        raise UsageError(
            t(
                "{text} is none of the fields {fields}",
                text=repr(odd[0]),
                fields=", ".join(layout.fields),
            )
        )
    missing = [group[0] for group in layout.required if not columns.keys() & set(group)]
    named = {"headings": _quoted(reading.headings)}
    if twice := [field for field, places in top.found.items() if len(places) > 1]:
        problem = t("it has more than one {field} column among {headings}", field=twice[0], **named)
    elif missing and len(columns) < 2:
        problem = t("no row has the headings {fields}", fields=", ".join(missing))
    elif missing := [*top.found.keys() - columns.keys(), *missing]:
        problem = t("it has no {field} column among {headings}", field=missing[0], **named)
    else:
        return columns
    raise Ambiguous(problem, "columns")


def _is_aside(layout: Layout, cells: list[Any], row: Row) -> bool:
    """Whether it is a row of totals or a note. A club called Total is neither."""
    worded = [text_of(row.cells[field]) for field in layout.worded if field in row.cells]
    if any(re.search(r"[^\W\d]", text) and not _ASIDE.match(text) for text in worded):
        return False
    label = next((text for text in map(text_of, cells) if re.search(r"[^\W\d]|[#*]", text)), None)
    return bool(_ASIDE.match(label)) if label else not any(worded)


def _quoted(names: list[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:20])
