"""Tables and results as the bytes of a file. A name is never taken for a formula or a number."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from deap_alloc.support.wording import printable, width

Rows = Sequence[Sequence[object]]  # the headings first

LOOKS_LIKE_FORMULA = re.compile(r"['\t\r]|\s*[=+\-@]")
NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def guarded(name: str) -> str:
    """Return a name as a CSV file holds it: behind an apostrophe, if a spreadsheet would run it."""
    name = storable(name)
    return f"'{name}" if LOOKS_LIKE_FORMULA.match(name) else name


def storable(name: str) -> str:
    return NOT_IN_XML.sub(lambda letter: printable(letter[0]), name)


def as_json(keys: Mapping[str, object]) -> str:
    """Return what `--json` prints. A user's own kind of plan may hold arrays, or anything."""
    return json.dumps(keys, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))


def as_csv(rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_field(cell) for cell in row] for row in rows)
    return text.getvalue()


def _field(cell: object) -> object:
    if isinstance(cell, str):
        return guarded(cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def csv_bytes(rows: Rows) -> bytes:
    text = as_csv(rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read UTF-8.


def xlsx_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """Return a workbook. A figure's `number_format`, if it has one, is its cell's."""
    from openpyxl import Workbook
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    book, file = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                _fill(sheet.cell(row, column), value)
        for cell, below in zip(sheet[1], zip(*rows)):
            cell.font, cell.fill = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="DDE8F3")
            longest = max(width(value) if isinstance(value, str) else 9 for value in below)
            sheet.column_dimensions[get_column_letter(cell.column)].width = min(longest + 3, 120)
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    book.save(file)
    return file.getvalue()


def _fill(cell: Any, value: object) -> None:
    if not isinstance(value, str):
        cell.value = value
        if hasattr(value, "number_format"):
            cell.number_format = value.number_format
        return
    cell.value, cell.data_type = storable(value), "s"
    if not value[:1].isalpha():
        cell.quotePrefix = True  # So it stays text when the planner edits the cell.
