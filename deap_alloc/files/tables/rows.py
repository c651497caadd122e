"""The rows of a list, whether of pairs or of operations: which are data, and whose."""

import re

import numpy as np

from ..intake import Cells
from ..intake.names import quoted
from ..intake.spelling import NUMBER
from .figures import Table
from .headings import heading

_TOTAL = re.compile(r"\b(totals?|subtotal|sum|итого?|всего)\b", re.IGNORECASE)


def data_rows(table: Table, keys: list[int], figures: list[int]) -> np.ndarray:
    """Return the rows that are neither totals nor a line of units under the headings."""
    block, sheet = table.block, table.block.sheet
    rows = block.rows
    codes = sheet.codes[rows[:, None], keys]
    named = (codes > 0).sum(axis=1)
    lacking = named < len(keys)
    totals = np.zeros(len(rows), bool)
    for column in {*keys, block.columns[0]}:
        texts = {code: sheet.shown(code) for code in np.unique(sheet.codes[rows, column]).tolist()}
        vague = [code for code, text in texts.items() if _TOTAL.search(text)]
        sure = [
            code
            for code in vague
            if heading(texts[code]).sure == "total" or heading(texts[code]).sure in ("demand", "capacity")
        ]
        totals |= np.isin(sheet.codes[rows, column], vague) & lacking
        totals |= np.isin(sheet.codes[rows, column], sure) & (named < 2)
    table.ignored += [f"the total in {sheet.within(row)}" for row in rows[totals][:20]]
    if len(rows) and not named[0] and not (block.kinds[0, figures] == NUMBER).any():
        totals[0] = True
        for column in figures:
            block.labels[column] += f" ({unit.strip('()[]')})" if (unit := sheet.text(rows[0], column)) else ""
    _check_widths(table, rows[~totals & ~lacking], max(keys + figures))
    return rows[~totals]


def owners(table: Table, rows: np.ndarray, column: int, needed: np.ndarray) -> Cells:
    """Return each row's cell with a name. Names that are written once, over a group of rows, hold for the group."""
    sheet = table.block.sheet
    codes = sheet.codes[rows, column]
    blank = needed & (codes == 0)
    repeated = ((codes[1:] == codes[:-1]) & (codes[1:] > 0)).any()
    if blank.any() and not repeated:
        above = np.maximum.accumulate(np.where(codes > 0, np.arange(len(rows)), 0))
        at = blank.argmax()
        name = quoted(sheet.text(rows[above[at]], column))
        table.remarks.append(f"{sheet.place(rows[at], column)}: blank, so read as {name} above it; and others likewise")
        rows = np.where(blank, rows[above], rows)
    return Cells.of(sheet, rows, column)


def _check_widths(table: Table, rows: np.ndarray, last_used: int) -> None:
    """In text, a stray separator, as in a bare 1,500, shifts all the cells after it."""
    block, sheet = table.block, table.block.sheet
    if sheet.widths is None or not len(rows):
        return
    width, widths = sheet.widths[block.top], sheet.widths[rows]
    beyond = (sheet.kinds[rows][:, sheet.column_numbers > width] == NUMBER).any(axis=1)
    advice = f"if a number or a name holds {sheet.separator!r}, put it in quotes"
    for at in np.flatnonzero(beyond)[:1]:
        table.faults.append(f"{sheet.place(rows[at])}: has {widths[at]} cells under {width} headings; {advice}")
    uneven = np.flatnonzero((widths > width) | (widths < sheet.column_numbers[last_used]))
    if 0 < len(uneven) <= max(1, len(rows) // 5):
        at = uneven[0]
        cause = advice if widths[at] > width else "is a cell missing, or the file cut short?"
        table.remarks.append(f"{sheet.place(rows[at])}: has {widths[at]} cells under {width} headings; {cause}")
