"""CSV, TSV and their kin, as a sheet."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from deap_alloc.errors import InputError

from . import limits
from .aligned import labelled, tabbed
from .names import tidy
from .sheet import Sheet, Value, Workings
from .spelling import WORD, spell

_SEPARATORS = "\t;,|"  # in order of trust: a comma may be a decimal mark
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(r"^[ |+:]*---[- |+:]*$", re.MULTILINE)  # under the headings of a Markdown table
_DECIMALS = re.compile(r"[-0-9.]+").fullmatch
_MANY = 50_000  # distinct texts
_END = "\ue000end"  # A last line of our own, which only an open quote can swallow.


class _Codes(dict[str, int]):
    """Gives each new text the next code. It forgets at times, since a column of distinct figures has no repeats."""

    def __init__(self) -> None:
        self.texts: list[Value] = [""]

    def __missing__(self, raw: str) -> int:
        if len(self) > 4 * _MANY:
            self.clear()
        text = raw if raw.isascii() and raw.replace(".", "").isalnum() else tidy(raw)
        code = self[raw] = len(self.texts) if text else 0
        if text:
            self.texts.append(text)
        return code

    def of_rows(self, rows: list[list[str]]) -> array:
        if len(self.texts) < _MANY or len(set(map(len, rows))) > 1:
            return array("i", list(map(self.__getitem__, chain.from_iterable(rows))))
        return array("i", np.array(list(map(self._of_column, zip(*rows))), np.intc).T.tobytes())

    def _of_column(self, cells: tuple[str, ...]) -> Sequence[int]:
        """Return the codes of a column. Decimals that all differ are not worth looking up."""
        if "." in cells[0] and len(set(cells)) == len(cells) and all(cells) and _DECIMALS("".join(cells)):
            self.texts += cells
            return range(len(self.texts) - len(cells), len(self.texts))
        return list(map(self.__getitem__, cells))


def delimited_sheet(text: str, file: str) -> Sheet:
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    separator = declared[1] if declared and declared[1] not in '" ' else _separator(text[:20_000])
    if not declared and (lined := labelled(text)):
        text, separator = lined, "\t"
    elif separator == "|":
        text = _RULE.sub("", text)
    elif not declared and text.count(separator, 0, 20_000) < max(1, text.count("\n", 0, 20_000)) / 4:
        text, separator = (aligned, "\t") if (aligned := tabbed(text)) else (text, separator)
    limits.CELLS.check(text.count(separator) + text.count("\n"), f"{file}: the table has")

    pool, flat, lengths = _Codes(), array("i"), array("i")
    reader = csv.reader(_lines(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    last = [""]
    try:
        while batch := list(islice(reader, 200)):
            last = batch[-1]
            flat += pool.of_rows(batch)
            lengths.extend(map(len, batch))
    except csv.Error:
        raise InputError(
            f'{file}, line {reader.line_num}: a cell is too long; is a quote (") left open above?'
        ) from None
    if last != [_END]:
        raise InputError(f'{file}, row {len(lengths)}: a quote (") is never closed; close or remove it')

    codes, widths = np.frombuffer(flat, np.int32)[:-1], np.frombuffer(lengths, np.int32)[:-1]
    rows = np.repeat(np.arange(1, len(widths) + 1, dtype=np.int32), widths)
    columns = np.arange(1, len(codes) + 1, dtype=np.int32) - np.repeat(widths.cumsum(dtype=np.int32) - widths, widths)
    filled = codes > 0
    sheet = Sheet.of(file, Path(file).stem, pool.texts, rows[filled], columns[filled], codes[filled])
    sheet.separator, sheet.widths = separator, widths[sheet.row_numbers - 1]
    sheet.workings = Workings(indents=partial(_indents, text, separator))
    if len(widths) <= text.count("\n"):
        _remark_on_swallowed_rows(sheet)
    return sheet


def _indents(text: str, separator: str, column: int) -> dict[int, int]:
    rows = enumerate(csv.reader(_lines(text), delimiter=separator), 1)
    return {number: len(row[column - 1]) - len(row[column - 1].lstrip()) for number, row in rows if len(row) >= column}


def _lines(text: str) -> Iterator[str]:
    """Yield the lines without a second copy of the text. NUL is dropped: csv refuses it before Python 3.11."""
    pieces = re.finditer(r"(?s:.{1,100000}).*\n?", text.replace("\0", ""))
    return chain.from_iterable(io.StringIO(piece[0]) for piece in pieces)


def _separator(sample: str) -> str:
    """Return the separator that splits most rows, and leaves most cells as clean figures."""

    def score(separator: str) -> int:
        rows = islice(csv.reader(_lines(sample), delimiter=separator, skipinitialspace=True), 100)
        return sum(1 + sum(spell(tidy(cell))[0] != WORD for cell in row) for row in rows if len(row) > 1)

    return max(_SEPARATORS, key=score)


def _remark_on_swallowed_rows(sheet: Sheet) -> None:
    """Remark on a cell that holds whole rows, as two stray quotes or ditto marks make one."""
    least = max(2, sheet.codes.shape[1] - 1)
    long = [code for code, text in enumerate(sheet.values) if str(text).count(sheet.separator) >= least]
    if len(found := np.argwhere(np.isin(sheet.codes, long))):
        row, column = found[0]
        sheet.remarks.append(f"{sheet.place(row, column)}: this quoted cell seems to hold whole rows; check its quotes")
