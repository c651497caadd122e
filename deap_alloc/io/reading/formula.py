"""Formulas as a reading has them: their terms know their headings, and what is doubtful about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..mapping import Doubt, formula
from ..mapping.formula import Number, Operand
from ..tables.areas import Area
from ..tables.figures import Figures

__all__ = ["Formula", "Note", "Number", "Term", "parse"]


@dataclass(frozen=True)
class Note:
    """Something that is assumed, and that the user is told."""

    text: str


@dataclass(frozen=True, eq=False)
class Term(Operand):
    figures: Sequence[Figures] = ()
    area: Area | None = None  # if it is a range
    caveats: tuple[Note | Doubt, ...] = ()  # They count only if the term is used in the end.

    def but(self, *caveats: Note | Doubt) -> "Term":
        return replace(self, caveats=(*self.caveats, *caveats))


Formula = formula.Formula[Term]


def parse(text: str) -> Formula:
    """Return a formula whose terms have no figures yet."""
    return formula.parse(text, Term)
