"""Workbooks for tests to import."""

import io

import openpyxl


def workbook(**sheets):
    """The bytes of an .xlsx file, from each sheet's rows."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()
