"""Which cells give which field, and by what arithmetic."""

from collections import abc
from dataclasses import dataclass
from fnmatch import fnmatchcase

from deap_alloc.core.fields import Field
from deap_alloc.core.problem import Details

from ..cells import Cells
from .entry import PLACED, Entry
from .formula import Formula, Operand


@dataclass(frozen=True)
class Mapping:
    source: str  # the files, as a message names them
    axes: tuple[str, ...]  # those whose members have names
    fields: tuple[Field, ...]
    formulas: abc.Mapping[str, Formula[Operand]]  # by field
    names: abc.Mapping[str, Operand]  # by axis, where the user says what names it
    stated: frozenset[str]  # the fields that were not guessed
    never: tuple[float, ...]  # the numbers that mean "cannot"
    settings: abc.Mapping[str, str]  # the fields that are given beside the cells, such as the date of time 0
    units: abc.Mapping[str, str]  # of "money", "time" and "quantity", where the file says
    members: abc.Mapping[str, Cells]  # by axis, names that come first and in this order, with figures or without
    skipped: frozenset[tuple[str, str]] = frozenset()  # the axis and the key of each name whose rows do not count

    def field(self, name: str) -> Field:
        """A field's name may have parts, and be declared with a star for one of them: `resources.*.usage`."""
        return next(field for field in self.fields if fnmatchcase(name, field.name))

    def entries(self, name: str) -> list[Entry]:
        """Return those of a field's formula, or none if the field is not mapped."""
        terms = self.formulas[name].terms if name in self.formulas else []
        return [entry for term in terms for entry in term.figures]

    def to_dict(self) -> Details:
        """Return each field's formula and entries, as JSON holds them."""
        return {
            name: {
                "formula": str(formula),
                "entries": [_described(term, entry) for term in formula.terms for entry in term.figures],
            }
            for name, formula in self.formulas.items()
        }


def _described(term: Operand, entry: Entry) -> Details:
    return {
        "name": term.name,
        "range": entry.source,
        "labels": {axis: cells.source for axis, cells in entry.owners.items() if axis not in PLACED},
        "factor": term.factors.get(entry, 1),
        "summed": entry.summed,
    }
