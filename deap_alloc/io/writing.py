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
    book = new_workbook()
    for title, rows in sheets.items():
        add_table(book, title, rows)
    return saved(book)


def new_workbook() -> Any:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    return book


def saved(book: Any) -> bytes:
    book.save(file := io.BytesIO())
    return file.getvalue()


def add_table(book: Any, title: str, rows: Rows) -> Any:
    """Add a sheet that prints on the width of a page, with its headings on each."""
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    sheet, follows_figures = book.create_sheet(title), False
    indented = Alignment(horizontal="left", indent=1)
    for column, values in enumerate(zip(*rows), 1):
        figures = [value for value in values if isinstance(value, int | float)]
        form = _number_format(figures)
        for row, value in enumerate(values, 1):
            if value is not None:
                fill(sheet.cell(row, column), value, form)
        cell = sheet.cell(1, column)
        cell.font, cell.fill = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="DDE8F3")
        cell.alignment = Alignment(horizontal="right" if figures else "left")
        for row in range(1, len(rows) + 1) if follows_figures and not figures else ():  # Else the two would touch.
            sheet.cell(row, column).alignment = indented
        follows_figures = bool(figures)
        longest = max(width(value) if isinstance(value, str) else len(f"{value or 0:,.2f}") for value in values)
        sheet.column_dimensions[get_column_letter(column)].width = min(longest + 4, 120)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    sheet.oddFooter.center.text = "&A, page &P of &N"
    return sheet


def fill(cell: Any, value: object, form: str = "General") -> None:
    """A figure's own `number_format`, if it has one, is its cell's."""
    if isinstance(value, str):
        cell.value, cell.data_type = storable(value), "s"
        if not value[:1].isalpha():
            cell.quotePrefix = True  # So it stays text when the planner edits the cell.
    elif value is not None:
        cell.value, cell.number_format = value, getattr(value, "number_format", form)


def _number_format(figures: Sequence[float]) -> str:
    """A column has no decimals or two, unless that would hide a digit."""
    if all(round(figure, 2) == round(figure, 9) for figure in figures):
        return "#,##0.00" if any(round(figure, 9) % 1 for figure in figures) else "#,##0"
    return "General"
