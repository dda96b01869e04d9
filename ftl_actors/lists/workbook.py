"""The cells of an .xlsx workbook, within limits that are checked before it is parsed."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

from ftl_actors.lists.sheets import MAX_COLUMNS, MAX_SHEETS, Record, Sheet
from ftl_actors.refusals import UsageError
from ftl_actors.text.files import MEGABYTE
from ftl_actors.words import t

MAX_UNPACKED_BYTES = 10 * MEGABYTE
MAX_PARTS = 1_000
#: Tags of XML, which cost more to read than their bytes suggest: in all, and among the styles.
MAX_TAGS, MAX_STYLE_TAGS = 600_000, 100_000
_EXCEL_ROWS = 2**20
_TOP_ROWS = 10_000


class DateCell(str):
    """A cell that the spreadsheet holds as a date, in ISO form."""


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_sheets(raw: bytes) -> dict[str, Sheet]:
    """Those that are not hidden."""
    # It is slow to load, and every process of the server imports this module.
    import openpyxl

    if not raw.startswith(b"PK"):
        raise UsageError(t("it is an old .xls workbook, or has a password; save it as .xlsx"))
    with _parsing():
        book = openpyxl.load_workbook(
            _unpacked(raw), read_only=True, data_only=True, keep_links=False
        )
    if len(book.worksheets) > MAX_SHEETS:
        raise UsageError(t("it has over {most} sheets", most=MAX_SHEETS))
    return {s.title: partial(_records, s) for s in book.worksheets if s.sheet_state == "visible"}


def _records(sheet: Any, is_whole: bool) -> Iterator[Record]:
    # The size that a sheet states for itself is often wrong, so it is not used.
    rows = sheet.iter_rows(max_row=_EXCEL_ROWS if is_whole else _TOP_ROWS, max_col=MAX_COLUMNS)
    empty = None
    with _parsing():
        for number, row in enumerate(rows, 1):
            # One object stands for all the rows that the file leaves out.
            if row is empty or all(cell.value is None for cell in row):
                empty = row
            else:
                yield number, [_value(cell) for cell in row]


def _value(cell: Any) -> Any:
    match cell.value:
        case None:
            return ""
        case datetime() as moment:
            # A spreadsheet holds a time as a fraction of a day, so 15:00 may be 14:59:59.999.
            moment = (moment + timedelta(seconds=0.5)).replace(microsecond=0)
            has_time = moment.time() != time() or "h" in cell.number_format.lower()
            return DateCell(moment if has_time else moment.date())
        case date() as day:
            return DateCell(day)
        case time() as hour:
            moment = datetime.combine(date.min, hour) + timedelta(seconds=0.5)
            return f"{moment:%H:%M:%S}"
        case timedelta() as span:
            return str(timedelta(seconds=round(span.total_seconds())))
        case value:
            return value


def _unpacked(raw: bytes) -> io.BytesIO:
    """The archive with its parts unpacked, none beyond the size that it states."""
    unpacked, all_tags = io.BytesIO(), 0
    with zipfile.ZipFile(io.BytesIO(raw)) as packed, zipfile.ZipFile(unpacked, "w") as copy:
        parts = packed.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise UsageError(
                t(
                    "unpacked, it is over the limit of {size} MB",
                    size=MAX_UNPACKED_BYTES // MEGABYTE,
                )
            )
        if len(parts) > MAX_PARTS:
            raise UsageError(t("it has over {most} parts", most=MAX_PARTS))
        for part in parts:
            # Python unpacks the other methods, which no workbook uses, with no limit.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with packed.open(part) as content:
                xml = content.read(part.file_size)
            tags = xml.count(b"<") - xml.count(b"</")
            all_tags += tags
            if all_tags > MAX_TAGS or (part.filename == "xl/styles.xml" and tags > MAX_STYLE_TAGS):
                raise UsageError(t("it has too many cells or styles; save the list alone, as CSV"))
            copy.writestr(part.filename, xml)
    return unpacked


@contextmanager
def _parsing() -> Iterator[None]:
    """openpyxl warns of styles that it skips, and a damaged file makes it raise anything."""
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        yield
    except UsageError:
        raise
    except Exception:
        raise UsageError(
            t("it is cut short, damaged or not an .xlsx workbook; save it as .xlsx or CSV")
        ) from None
