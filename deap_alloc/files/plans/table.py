"""Finds a plan's columns among a file's sheets."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ... import fields
from ...errors import InputError
from ..intake import Cells, Numbers, Sheet, Source, name_key
from ..intake.spelling import NUMBER
from .roster import Roster

SHEET = "Plan"
HEADING_ROWS = 30  # A title and notes may stand above the headings.


class Table:
    """The rows under a line of headings. A row of notes or units, or a total, is left out."""

    def __init__(self, sheet: Sheet, top: int, columns: dict[str, int], owner: str, names: list[str]) -> None:
        self.sheet, self.columns = sheet, columns
        rows, roster = np.arange(top + 1, len(sheet)), Roster(owner, names, bool(sheet.separator))
        filled = (sheet.codes[top + 1 :, list(columns.values())] > 0).sum(1)
        self.rows = [
            row
            for row, count in zip(rows.tolist(), filled.tolist())
            if count == len(columns) or (count and not self._is_remark(row, count, roster, columns[owner]))
        ]

    def places(self, heading: str, names: list[str]) -> list[int]:
        """Return the problem's index of the name in each row."""
        roster, cells = Roster(heading, names, bool(self.sheet.separator)), self._cells(heading)
        return [roster.read(cells, at) for at in range(len(self.rows))]

    def figures(self, heading: str) -> np.ndarray:
        """Return a column's figures, with NaN for a blank."""
        return figures(self._cells(heading), heading, self._numbers)

    def error(self, at: int, heading: str, message: str) -> InputError:
        return self.sheet.error(self.rows[at], self.columns[heading], message)

    def _cells(self, heading: str) -> Cells:
        return Cells.of(self.sheet, self.rows, self.columns[heading])

    @cached_property
    def _numbers(self) -> Numbers:
        columns = [column for heading, column in self.columns.items() if heading in ("quantity", "start", "end")]
        return Numbers([Cells.of(self.sheet, self.rows, columns)])

    def _is_remark(self, row: int, filled: int, roster: Roster, column: int) -> bool:
        text = self.sheet.text(row, column)
        if text and roster.find(text):
            return False
        return filled == 1 or NUMBER not in self.sheet.kinds[row] or any(map(is_total, self.sheet.row(row)))


def is_total(text: str) -> bool:
    return bool(re.match(r"((grand |sub)?totals?|sum|итого)\b", name_key(text)))


def figures(cells: Cells, heading: str, numbers: Numbers) -> np.ndarray:
    values = numbers.read(cells, lambda _: f"the {heading}")
    for at in np.flatnonzero(np.abs(values) > fields.LARGEST)[:1]:
        raise InputError(f"{cells.place(at)}: the {heading} is too large")
    return values


def plan_sheets(source: Source) -> list[Sheet]:
    """Return the sheets that may hold the plan: in a workbook that we wrote, only one."""
    return [sheet for sheet in source.sheets if name_key(sheet.title) == name_key(SHEET)] or source.sheets


def headed(
    source: Source, words: Mapping[str, Sequence[str]], optional: Sequence[str] = ()
) -> Iterator[tuple[Sheet, int, dict[str, int]]]:
    """Yield each sheet that has these headings, with their row and their columns."""
    for sheet in plan_sheets(source):
        for top in range(min(len(sheet), HEADING_ROWS)):
            cells = [re.sub(r"\s*[(\[].*", "", name_key(cell)) for cell in sheet.row(top)]
            known = {
                heading: [word for word in (heading, *others) if word in cells] for heading, others in words.items()
            }
            if all(found or heading in optional for heading, found in known.items()):
                for word in (found[0] for found in known.values() if found and cells.count(found[0]) > 1):
                    raise sheet.error(top, None, f"two columns are headed {word!r}; rename one")
                yield sheet, top, {heading: cells.index(found[0]) for heading, found in known.items() if found}
                break


def only(tables: list[Any], source: Source, shape: str) -> Any:
    if not tables:
        raise InputError(f"{source.name}: holds no plan; it needs {shape}")
    if len(tables) > 1:
        raise InputError(f"{source.name}: several sheets hold a plan; name the one to read {SHEET!r}")
    return tables[0]
