"""The sheets of an xlsx workbook."""

import datetime
import io
import math
import re
import warnings
import zipfile
from array import array
from typing import Any

import numpy as np
from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from deap_alloc.errors import InputError
from deap_alloc.support.wording import counted

from . import limits
from .names import tidy
from .sheet import Sheet, Unusable, Value

_LAST_ROW = 1_048_576
_NO_VALUE = Unusable(
    "a formula", "a formula with no stored value; open the workbook in a spreadsheet program and save it again"
)


class _Parser(WorkSheetParser):
    """openpyxl's streaming parser. Its public modes hide either formulas or their values, and merged cells.

    It is private, so setup.cfg holds openpyxl to the series that is tested.
    """

    def parse_cell(self, element: Any) -> tuple[dict[str, Any], bool]:
        return super().parse_cell(element), element.find(FORMULA_TAG) is not None


def workbook_sheets(data: bytes, file: str) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_parts(archive, file)
            uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which play no part
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            limits.TABLES.check(len(book.worksheets), f"{file}: the workbook has")
            return [_sheet(page, file, uncalculated) for page in book.worksheets]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive can fail in any way, in any of three libraries.
        raise InputError(f"{file}: the workbook is damaged or cut short ({error!s:.100}); save it again") from None


def _check_parts(archive: zipfile.ZipFile, file: str) -> None:
    """The stated sizes can be trusted: zipfile unpacks no more than they say."""
    parts = archive.infolist()
    limits.UNPACKED_BYTES.check(sum(part.file_size for part in parts), f"{file}: the workbook unpacks to")
    for part in parts:
        if re.search(r"(styles|workbook|types\]|theme\d*|core|custom)\.xml$|\.rels$", part.filename, re.IGNORECASE):
            limits.PART_BYTES.check(part.file_size, f"{file}: the workbook's {part.filename} unpacks to")
    names = set(archive.namelist())
    if "xl/workbook.xml" not in names:
        kinds = {"content.xml": "an OpenDocument file (.ods)", "xl/workbook.bin": "a binary workbook (.xlsb)"}
        kind = next((kind for name, kind in kinds.items() if name in names), "an archive with no xlsx workbook")
        raise InputError(f"{file}: is {kind}, which cannot be read; save the tables as xlsx or CSV")


def _sheet(page: Any, file: str, uncalculated: bool) -> Sheet:
    book, pool = page.parent, dict[Value, int]({"": 0})
    rows, columns, codes, formulas = array("i"), array("i"), array("i"), array("i")
    with page._get_source() as source:
        parser = _Parser(source, page._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)
        for _, cells in parser.parse():
            for cell, formula in cells:
                value = _NO_VALUE if formula and cell["value"] is None and cell["data_type"] != "str" else None
                if code := pool.setdefault(value or _value(page, cell), len(pool)):
                    if formula:
                        formulas.append(len(codes))
                    rows.append(cell["row"])
                    columns.append(cell["column"])
                    codes.append(code)
    if min(rows, default=1) < 1 or max(rows, default=1) > _LAST_ROW:
        raise ValueError("a row's number is out of range")
    if uncalculated and all(codes[at] == pool.get(0) for at in formulas):
        for at in formulas:  # Some libraries store 0 for every formula, and ask for a calculation on loading.
            codes[at] = pool.setdefault(_NO_VALUE, len(pool))

    sheet = Sheet.of(file, page.title, list(pool), rows, columns, codes)
    sheet.hidden = page.sheet_state != "visible"
    _fill_merged(sheet, parser.merged_cells.mergeCell if parser.merged_cells else [])
    unseen = [int(row) for row, style in parser.row_dimensions.items() if style.get("hidden") in ("1", "true")]
    if count := int(np.isin(sheet.row_numbers, unseen).sum()):
        sheet.remarks.append(f"{sheet.place()}: {counted(count, 'hidden row')} read like any other")
    return sheet


def _value(page: Any, cell: dict[str, Any]) -> Value:
    value = cell["value"]
    if value is None:
        return ""
    if cell["data_type"] == "e":
        return Unusable(value, f"the spreadsheet error {value}; mend the formula, or type the number")
    if isinstance(value, str | bool):
        return tidy(str(value).replace("_x000D_", " "))
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        text = str(value).removesuffix(" 00:00:00")
        return Unusable(text, f"the date or time {text}, not a number; format the cell as a number and type it again")
    if not math.isfinite(value) or value % 1 or abs(value) > 1e18:
        return float(value)
    if cell["style_id"] and re.fullmatch("00+", digits := ReadOnlyCell(page, **cell).number_format):
        return f"{int(value):0{len(digits)}}"  # shown as 007
    return int(value)


def _fill_merged(sheet: Sheet, ranges: list[Any]) -> None:
    """A merged cell holds for each of its rows. A number holds for each column too; a title stays one cell."""
    area = 0
    for merged in ranges:
        top, bottom = np.searchsorted(sheet.row_numbers, [merged.min_row, merged.max_row + 1])
        left, right = np.searchsorted(sheet.column_numbers, [merged.min_col, merged.max_col + 1])
        block = sheet.codes[top:bottom, left:right]
        area += block.size
        if area > sheet.codes.size:
            raise ValueError("merged cells overlap")
        if block.size:
            is_number = isinstance(sheet.values[block[0, 0]], int | float)
            block[:, : None if is_number else 1] = block[0, 0]
