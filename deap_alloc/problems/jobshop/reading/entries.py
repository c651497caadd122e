"""The entries of a mapping that the assembly cannot work out as numbers: the rows of rules, names and dates."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import holds_dates
from deap_alloc.io.cells import Cells, Sheet
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import MARK, NUMBER, WORD
from deap_alloc.io.mapping import ROW, Assembly, Doubt, Entry, Mapping
from deap_alloc.io.mapping.doubt import Choice, Gravity, answer
from deap_alloc.io.mapping.formula import Operand
from deap_alloc.io.mapping.numbering import Numbering
from deap_alloc.io.words import words

from ..fields import CHANGEOVER, DATE, DAYS, DOWNTIME, FROM, RULES, SHIFTS, TIMES, TO
from .contents import meant_by

RULE_CELLS = words("shop rule cells")


class Rows(NamedTuple):
    """Those rows of a rule that have the same parts."""

    rule: str
    parts: dict[str, Entry]

    @property
    def first(self) -> Entry:
        return next(iter(self.parts.values()))

    @property
    def each(self) -> range:
        return range(len(self.first.cells.rows))

    @property
    def has_dates(self) -> bool:
        return any(holds_dates(self.parts[part].cells) for part in (FROM, TO, DATE) if part in self.parts)

    @property
    def is_weekly(self) -> bool:
        """Whether they come again every week, as shifts and breaks do."""
        if self.rule != DOWNTIME:
            return self.rule == SHIFTS
        return DATE not in self.parts and (DAYS in self.parts or ":" in self.text(FROM, 0)) and not self.has_dates

    def text(self, part: str, row: int) -> str:
        return self.parts[part].cells.text(row) if part in self.parts else ""

    def error(self, part: str, row: int, cause: str) -> InputError:
        cells = self.parts.get(part, self.first).cells
        return InputError(f"{cells.place(row)}: {quoted(cells.text(row)) if cells.text(row) else 'a blank'} {cause}")

    def stranger(self, part: str, row: int, name: str, known: Iterable[str], cause: str) -> Doubt:
        """Return the doubt about a name that matches nothing. It stops the run if the name seems a slip."""
        entry, meant = self.parts[part], meant_by(name, known)
        question = f"{quoted(name)} {cause}; " + (f"is it {quoted(meant)}?" if meant else "is it misspelt?")
        is_alone = entry.label and name == self.text(part, row)
        answers = (answer("it is spelt rightly", Choice("skip", f"{entry.label}={name}")),) if is_alone else ()
        return Doubt(entry.cells.place(row), question, answers, name, Gravity.STOPS if meant else Gravity.OPEN)


def rows_of(mapping: Mapping, *rules: str) -> list[Rows]:
    found: dict[Sheet, Rows] = {}
    for rule, part in ((each, part) for each in rules for part in RULES[each]):
        for entry in mapping.entries(f"{rule}.{part}"):
            if ROW not in entry.owners:
                raise InputError(f"{entry.place}: {entry.what} stands in no table of {rule}")
            found.setdefault(entry.owners[ROW].sheet, Rows(rule, {})).parts.setdefault(part, entry)
    return [rows for rows in found.values() if rows.each]


def families_of(mapping: Mapping) -> Numbering:
    """Number the families that the changeovers name."""
    families = Numbering()
    for rows in rows_of(mapping, CHANGEOVER):
        for cells in (rows.parts[part].cells for part in (FROM, TO) if part in rows.parts):
            families.numbers(cells.only(cells.codes > 0))
    return families


def cells_of(assembly: Assembly, name: str, axis: str) -> Iterator[tuple[Cells, int, int]]:
    """Yield each filled cell of a field, if it is mapped: as its place among some cells, and its owner."""
    formula = assembly.mapping.formulas.get(name)
    if formula and not isinstance(formula, Operand):
        raise InputError(f"`use` {name}: words and dates come from one heading, and not from a formula")
    for figures, whose, _ in assembly.parts_of(name):
        if axis not in whose:
            raise InputError(f"{figures.place}: {figures.what} does not give the {name} of each {axis}")
        cells = figures.cells
        marks = [] if name in TIMES else np.unique(cells.codes[cells.kinds == MARK]).tolist()
        letters = [code for code in marks if re.fullmatch(r"[^\W\d]", cells.sheet.shown(code))]  # A job may be `X`.
        for at in np.flatnonzero(np.isin(cells.kinds, (NUMBER, WORD)) | np.isin(cells.codes, letters)).tolist():
            yield cells, at, int(whose[axis][at])


def agreed(assembly: Assembly, name: str, axis: str, read: Callable[[Cells, int], Any]) -> dict[int, Any]:
    """Return each owner's value. It may stand in several rows, if it is the same."""
    found: dict[int, Any] = {}
    for cells, at, owner in cells_of(assembly, name, axis):
        if found.setdefault(owner, value := read(cells, at)) != value:
            cause = f"differs from an earlier {name.replace('_', ' ')} of this {axis}; make them the same"
            raise InputError(f"{cells.place(at)}: {quoted(cells.text(at))} {cause}")
    return found
