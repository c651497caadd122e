"""The rows of a list whose columns are the parts of one field, such as a changeover's `from` and `to`."""

from collections import abc
from collections.abc import Iterable
from typing import NamedTuple

from deap_alloc.errors import InputError

from ..cells import Sheet
from ..cells.names import meant_by, quoted
from .doubt import Choice, Doubt, Gravity, answer
from .entry import ROW, Entry

FROM, TO, TIME = "from", "to", "time"  # parts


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


def grouped(rule: str, parts: abc.Mapping[str, Iterable[Entry]]) -> list[Rows]:
    """Gather the entries of each part by the list in which they stand."""
    found: dict[Sheet, Rows] = {}
    for part, entries in parts.items():
        for entry in entries:
            if ROW not in entry.owners:
                raise InputError(f"{entry.place}: {entry.what} stands in no table of {rule}")
            found.setdefault(entry.owners[ROW].sheet, Rows(rule, {})).parts.setdefault(part, entry)
    return [rows for rows in found.values() if rows.each]
