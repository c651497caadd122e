"""The rows of a list, whether of pairs or of operations: which are data, and whose."""

import re

import numpy as np

from ..intake import Cells
from ..intake.names import quoted
from ..intake.spelling import NUMBER, WORD
from .figures import Table
from .headings import heading

_TOTAL = re.compile(r"\b(totals?|subtotal|sum|итого?|всего)\b", re.IGNORECASE)


def data_rows(table: Table, keys: list[int], figures: list[int]) -> np.ndarray:
    """Return the rows that are no totals, no headings of a further page, and no line of units."""
    block, sheet = table.block, table.block.sheet
    rows = block.rows
    named = (sheet.codes[rows[:, None], keys] > 0).sum(axis=1)
    aside = np.zeros(len(rows), bool)
    for column in {*keys, block.columns[0]}:
        codes = sheet.codes[rows, column]
        texts = {code: sheet.shown(code) for code in np.unique(codes).tolist()}
        vague = [code for code, text in texts.items() if _TOTAL.search(text)]  # `Shaft total`, or `Total Care`
        sure = [code for code in vague if heading(texts[code]).sure]
        aside |= (np.isin(codes, vague) & (named < len(keys))) | (np.isin(codes, sure) & (named < 2))
    table.ignored += [f"the total in {sheet.within(row)}" for row in rows[aside][:20]]

    worded = np.flatnonzero((block.kinds[:, figures] == WORD).all(axis=1))
    aside[[at for at in worded.tolist() if sheet.row(rows[at]) == sheet.row(block.top)]] = True
    if not named[0] and not (block.kinds[0, figures] == NUMBER).any():
        aside[0] = True
        for column in figures:
            block.labels[column] += f" ({unit.strip('()[]')})" if (unit := sheet.text(rows[0], column)) else ""
    check_widths(table, rows[~aside & (named == len(keys))], keys + figures)
    return rows[~aside]


def owners(table: Table, rows: np.ndarray, column: int, needed: np.ndarray) -> Cells:
    """Return each row's cell with a name. If each name is written once, it holds for the rows under it."""
    sheet = table.block.sheet
    codes = sheet.codes[rows, column]
    blank = needed & (codes == 0)
    if blank.any() and len(np.unique(codes[codes > 0])) == (codes > 0).sum():
        above = np.maximum.accumulate(np.where(codes > 0, np.arange(len(rows)), 0))
        at = blank.argmax()
        name = quoted(sheet.text(rows[above[at]], column))
        table.remarks.append(f"{sheet.place(rows[at], column)}: blank, so read as {name} above it; and others likewise")
        rows = np.where(blank, rows[above], rows)
    return Cells.of(sheet, rows, column)


def check_widths(table: Table, rows: np.ndarray, used: list[int]) -> None:
    """In text, a stray separator, as in a bare 1,500, shifts the cells after it into a column that is not used."""
    block, sheet = table.block, table.block.sheet
    if sheet.widths is None or not len(rows):
        return
    width, widths = sheet.widths[block.top], sheet.widths[rows]
    unused = sheet.column_numbers >= width
    unused[used] = sheet.column_numbers[used] > width
    shifted = (widths > width) & (sheet.kinds[:, unused][rows] == NUMBER).any(axis=1)
    if (
        len(rows) > 1 and (widths == width + 1).all() and sheet.column_numbers[-1] <= width
    ):  # Each row ends in a separator.
        return
    uneven = (widths > width) | (widths < sheet.column_numbers[max(used)])
    if shifted.any() or 0 < uneven.sum() <= len(rows) / 3:
        at = (shifted if shifted.any() else uneven).argmax()
        quote = f"if a number or a name holds {sheet.separator!r}, put it in quotes"
        advice = quote if widths[at] > width else "is a cell missing, or the file cut short?"
        message = f"{sheet.place(rows[at])}: has {widths[at]} cells under {width} headings; {advice}"
        (table.faults if shifted.any() else table.remarks).append(message)
