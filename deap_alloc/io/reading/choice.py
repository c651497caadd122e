"""Which figures give a field, where a file offers more than one candidate."""

from itertools import pairwise

from ..cells.names import quoted
from ..tables.figures import Figures
from ..tables.headings import EXACT, FIRM, GIVEN, LOOSE, WEAK
from .formula import Term
from .proposal import Reading


def candidates(reading: Reading, name: str) -> list[Figures]:
    """Return the figures that are headed as a field, and whose owners it may have."""
    axes = set(reading.fields[name].axes)
    found = (each for each in reading.open if each.heading.field == name and each.heading.rank != GIVEN)
    has_one = reading.fields[name].required and not any(map(reading.has, axes))  # A table may name no product.
    return [
        each
        for each in found
        if (axes & set(each.owners) or has_one) and not (each.is_matrix and set(each.owners) - axes)
    ]


def best(reading: Reading, name: str, group: list[Figures]) -> Term | None:
    """Keep the surest headings. Tables may share a field between them, but one table gives it once."""
    if not group:
        return None
    is_wide = len(reading.fields[name].axes) > 1

    def grade(figures: Figures) -> tuple[bool, int]:
        rank = figures.heading.rank
        return figures.sheet.hidden, max(rank, FIRM) if is_wide else rank

    least = min(map(grade, group))
    kept = [figures for figures in group if grade(figures) == least]
    exact = {figures.table for figures in kept if figures.heading.rank == EXACT}
    kept = [figures for figures in kept if figures.heading.rank == EXACT or figures.table not in exact]
    for one, other in pairwise(kept):
        if (
            one.table is other.table
            or (one.heading.rank >= WEAK and one.heading.ideas != other.heading.ideas)
            or (one.heading.rank == LOOSE and one.label != other.label)
        ):
            term = reading.term([one])
            cause = f"{one.what} and {other.what} may each be the {name.replace('_', ' ')}"
            reading.doubt(f"{other.place}: {cause}", ("use", f"{name}={term}"), ("ignore", reading.term([other]).name))
            return term
    return reading.term(kept)


def guess(reading: Reading, name: str) -> None:
    """Propose the best figures for a field, unless it has a formula."""
    if name not in reading.uses and (term := best(reading, name, candidates(reading, name))):
        reading.uses[name] = term


def note_vague(reading: Reading) -> None:
    for name, formula in reading.uses.items():
        for figures in (each for term in formula.terms for each in term.figures if name not in reading.request.use):
            if figures.heading.field == name and figures.heading.rank >= WEAK and figures.label:
                reading.assumed.append(f"{figures.place}: {quoted(figures.label)} is read as {name}")
