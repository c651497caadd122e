"""Which figures may give a field, by their headings."""

from itertools import pairwise

from ..cells.names import quoted
from ..mapping import Doubt
from ..mapping.doubt import answer, use
from ..tables.figures import Figures
from ..tables.headings import EXACT, FIRM, GIVEN, LOOSE, WEAK
from .draft import Reading
from .findings import Findings, Use
from .formula import Note, Term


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
    """Return a term for the surest headings. Tables may share a field between them, but one table gives it once."""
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
        if _are_rivals(one, other):
            return reading.term([one]).but(_which(reading, name, one, other))
    return reading.term(kept)


def _are_rivals(one: Figures, other: Figures) -> bool:
    return (
        one.table is other.table
        or (one.heading.rank >= WEAK and one.heading.ideas != other.heading.ideas)
        or (one.heading.rank == LOOSE and one.label != other.label)
    )


def _which(reading: Reading, name: str, one: Figures, other: Figures) -> Doubt:
    noun, terms = name.replace("_", " "), [reading.term([each]) for each in (one, other)]
    answers = (answer(f"it is {term}", use(name, term)) for term in terms)
    return Doubt(
        other.place, f"{one.what} and {other.what} may each be the {noun}; which is?", (*answers,), other.label
    )


def headed(reading: Reading, name: str) -> Findings:
    """Propose the best figures for a field, unless it has a formula."""
    if name not in reading.uses and (term := best(reading, name, candidates(reading, name))):
        yield Use(name, term, score=-term.figures[0].heading.rank)


def vague_headings(reading: Reading) -> Findings:
    for name, formula in reading.guessed.items():
        for figures in (each for term in formula.terms for each in term.figures):
            if figures.heading.field == name and figures.heading.rank >= WEAK and figures.label:
                yield Note(f"{figures.place}: {quoted(figures.label)} is read as {name}")
