"""Cells to numbers, with the decimal mark settled by the file as a whole."""

import logging
import re
from collections.abc import Callable, Container, Iterable

import numpy as np

from deap_alloc.errors import InputError

from .names import quoted
from .sheet import Cells, Measured, Unusable
from .spelling import CLOCK, PERCENT, WORD

log = logging.getLogger("deap_alloc")


class Numbers:
    """Reads the figures of one file. Give it every cell that should hold one, and no names: `1.2` may be a part."""

    def __init__(self, figures: Iterable[Cells], warn: Callable[[str], None] = log.warning) -> None:
        self.warn = warn
        self.marks: set[str] = set()  # the decimal marks that some cell proves
        self.warned = False
        self.unsure: list[tuple[Cells, int]] = []  # figures such as 1.500 that were taken for decimals on no evidence
        for cells in figures:
            codes, spellings = cells.codes, cells.sheet.spellings
            no_point, no_comma = np.isnan(spellings.with_point[codes]), np.isnan(spellings.with_comma[codes])
            if (no_comma & ~no_point).any():
                self.marks.add(".")
            if (no_point & ~no_comma).any():
                self.marks.add(",")

    def read(self, cells: Cells, subject: Callable[[int], str], forms: Container[str] = ()) -> np.ndarray:
        """Return the values: NaN for a blank or a mark such as `-`, and infinity for `inf`.

        `subject` says what the cell at a position holds, for an error: "the cost of 'Shaft' on 'Lathe'". A time such
        as 1:30 and a percentage are errors, unless CLOCK or PERCENT is among the `forms`.
        """
        codes, spellings = cells.codes, cells.sheet.spellings
        odd = [code for code, unit in spellings.units.items() if unit in (CLOCK, PERCENT) and unit not in forms]
        if (faulty := (spellings.kinds[codes] == WORD) | np.isin(codes, odd)).any():
            at = int(faulty.argmax())
            raise InputError(f"{cells.place(at)}: {subject(at)} is {_fault(cells, at)}")
        if spellings.units:
            _require_one_unit(cells, subject)
        point, comma = spellings.with_point[codes], spellings.with_comma[codes]
        values = np.where(np.isnan(point), comma, point)
        doubtful = np.flatnonzero((point < comma) | (point > comma))
        if len(doubtful) and self._mark(cells, doubtful[0], point[doubtful[0]], comma[doubtful[0]]) == ",":
            values[doubtful] = comma[doubtful]
        return values

    def _mark(self, cells: Cells, at: int, point: float, comma: float) -> str:
        """Return the decimal mark for a cell that reads both ways."""
        text, separator = cells.text(at), cells.sheet.separator
        if len(self.marks) == 1:
            return next(iter(self.marks))
        if self.marks:
            raise InputError(
                f"{cells.place(at)}: {quoted(text)} may be {point:g} or {comma:g}, since other figures have both "
                "decimal points and decimal commas; use one decimal mark throughout"
            )
        mark = "," if separator == ";" else "."
        usual = mark in text and separator in (",", ";")
        if not usual and mark in text:
            self.unsure.append((cells, at))
        if not usual and not self.warned:
            self.warned = True
            taken, other = (point, comma) if mark == "." else (comma, point)
            self.warn(
                f"{cells.place(at)}: {quoted(text)} is ambiguous; read as {taken:g}, not {other:g}, and others like "
                "it too. To be sure, write figures without thousands separators"
            )
        return mark


def _fault(cells: Cells, at: int) -> str:
    value, text = cells.sheet.values[cells.codes[at]], cells.text(at)
    if isinstance(value, Unusable):
        return value.cause
    if re.fullmatch(r"#[\w/ ]+[!?]|#N/A|#Н/Д|#NV", text):
        return f"the spreadsheet error {text}; mend the formula, or type the number"
    if text.startswith("="):
        return f"the formula {quoted(text)}, with no value; type the number"
    if re.fullmatch(r"\d{1,4}([-/.])\d\d?\1\d{1,4}.*|\d+:\d\d(:\d\d)?|\d\d?[-. ]+[^\W\d]{3}|[^\W\d]{3}[-.]\d\d", text):
        return f"{quoted(text)}, a date or a time, not a number; type it as a plain number"
    return f"{quoted(text)}, not a number; type a plain number, or clear the cell if there is none"


def _require_one_unit(cells: Cells, subject: Callable[[int], str]) -> None:
    """Refuse figures in several units, such as `30 min` beside `2 h`, or dollars beside euros."""
    units, seen = cells.units(), dict[str, int]()
    for code, at in zip(*(part.tolist() for part in np.unique(cells.codes, return_index=True))):
        if code in units:
            seen.setdefault(units[code].removesuffix("s") or "s", at)
    if len(seen) > 1:
        first, second = sorted(seen.values())[:2]
        raise InputError(
            f"{cells.place(second)}: {subject(second)} is {_with_unit(cells, second)}, but {subject(first)} is "
            f"{_with_unit(cells, first)}; give them in one unit"
        )


def _with_unit(cells: Cells, at: int) -> str:
    value = cells.sheet.values[cells.codes[at]]
    return f"'{value} {value.unit}' by its format" if isinstance(value, Measured) else quoted(cells.text(at))
