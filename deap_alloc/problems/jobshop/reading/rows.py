"""The rows of changeovers, shifts or downtime, as a mapping has them."""

from collections.abc import Iterable
from typing import NamedTuple

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import holds_dates, hours_of, time_of_day
from deap_alloc.io.cells import Cells, Sheet
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import ROW, Doubt, Entry, Mapping
from deap_alloc.io.mapping.doubt import Choice, Gravity, answer
from deap_alloc.io.mapping.numbering import Numbering
from deap_alloc.io.words import words

from ..clock import SECONDS
from ..fields import CHANGEOVER, DATE, DAYS, DOWNTIME, FROM, RULES, SHIFTS, TO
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


def has_times(cells: Cells) -> bool:
    """Tell whether some cells hold times of day."""
    texts = map(cells.sheet.shown, cells.distinct()[:20])
    return any(":" in text and (time_of_day(text) is not None or hours_of(text)) for text in texts)


def unit_of_time(name: str | None) -> str:
    """Return a reading's unit as the clock calls it, or nothing if that has no such unit."""
    unit = "d" if name == "days" else name or ""
    return unit if unit in SECONDS else ""
