"""The one place that chooses among what the recognisers propose."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from ..mapping import Doubt
from ..mapping.doubt import answer, use
from ..tables.figures import Figures, Table
from .draft import Reading
from .findings import (
    STATED,
    Finding,
    Harmless,
    Meaning,
    Members,
    Offer,
    Recut,
    Refine,
    Setting,
    Skipped,
    Spent,
    Suspect,
    Unit,
    Use,
    Withdraw,
)
from .formula import Formula, Note, Term
from .request import Request

Recogniser = Callable[[Reading], Iterable[Finding]]
Step = Recogniser | Sequence[Recogniser]
Found = TypeVar("Found")


def choose(reading: Reading, *steps: Step) -> Reading:
    """Return the reading after each step in turn. The recognisers of one step all see the same reading, and compete."""
    for step in steps:
        recognisers = [step] if callable(step) else step
        if findings := [finding for recogniser in recognisers for finding in recogniser(reading)]:
            reading = _with_figures(_with_formulas(_with_remarks(reading, findings), findings), findings)
    return reading


def _of(sort: type[Found], findings: list[Finding]) -> list[Found]:
    return [finding for finding in findings if isinstance(finding, sort)]


def _with_remarks(reading: Reading, findings: list[Finding]) -> Reading:
    return replace(
        reading,
        assumed=[*reading.assumed, *(note.text for note in _of(Note, findings))],
        doubts=[*reading.doubts, *_of(Doubt, findings)],
        spent=[*reading.spent, *(spent.cells for spent in _of(Spent, findings))],
        harmless=reading.harmless.union(harmless.figures for harmless in _of(Harmless, findings)),
        suspect={**reading.suspect, **dict(_of(Suspect, findings))},
        settings={**dict(_of(Setting, findings)), **reading.settings},
        members={**reading.members, **dict(_of(Members, findings))},
        skipped=reading.skipped | {(axis, name) for axis, names in _of(Skipped, findings) for name in names},
        units={**reading.units, **dict(_of(Unit, findings))},
    )


def _with_figures(reading: Reading, findings: list[Finding]) -> Reading:
    """Figures that are recut, or get another meaning, do so in the formulas too."""
    offers = [offer.found for offer in _of(Offer, findings)]
    new = [figures for found in offers for figures in (found.figures if isinstance(found, Table) else [found])]
    recut = dict(_of(Recut, findings))
    assert len(recut) == len(_of(Recut, findings)), "the same figures are recut twice in one step"
    meanings = sorted(_of(Meaning, findings), key=lambda meaning: -meaning.score)
    headings = {meaning.figures: meaning.heading for meaning in reversed(meanings)}

    if not (offers or recut or headings):
        return reading

    def renewed(group: Iterable[Figures]) -> list[Figures]:
        group = (each for figures in group for each in recut.get(figures, [figures]))
        return [replace(each, heading=headings[each]) if each in headings else each for each in group]

    def in_term(term: Term) -> Term:
        return replace(term, figures=renewed(term.figures))

    return replace(
        reading,
        laid_out=[*reading.laid_out, *(found for found in offers if isinstance(found, Table))],
        offered=renewed([*reading.offered, *new]),
        uses={name: formula.mapped(in_term) for name, formula in reading.uses.items()},
        names={axis: in_term(term) for axis, term in reading.names.items()},
    )


def _with_formulas(reading: Reading, findings: list[Finding]) -> Reading:
    formulas: dict[str, Formula] = {**reading.names, **reading.uses, **dict(_of(Refine, findings))}
    for withdrawn in _of(Withdraw, findings):
        formulas.pop(withdrawn.field, None)
    winners: dict[str, Use] = {}
    doubts = list(reading.doubts)
    proposals = [proposal for proposal in _of(Use, findings) if not _was_passed(proposal, reading.request)]
    for proposal in sorted(proposals, key=lambda each: -each.score):
        rival = proposal.field if proposal.field in formulas else _holder(proposal, formulas)
        if not rival or (proposal.score >= STATED and rival not in winners):
            formulas[proposal.field], winners[proposal.field] = proposal.formula, proposal
        elif rival in winners and winners[rival].score == proposal.score:
            doubts += _close_call(reading, winners[rival], proposal)
    names = {axis: term for axis, term in formulas.items() if axis in reading.axes and isinstance(term, Term)}
    uses = {name: formula for name, formula in formulas.items() if name not in names}
    return replace(reading, uses=uses, names=names, doubts=doubts)


def _was_passed(proposal: Use, request: Request) -> bool:
    """Say whether a guess takes figures that the recipe has seen and left unused, for a field that it lacks."""
    saved, figures = request.saved, [each for term in proposal.formula.terms for each in term.figures]
    if not saved or not figures or proposal.score >= STATED or proposal.field in {*saved.read, *saved.found}:
        return False
    return all(saved.passes(each.label) for each in figures)


def _holder(proposal: Use, formulas: dict[str, Formula]) -> str:
    """Return the field that has a proposal's cells already. Only the user or arithmetic gives a cell two meanings."""
    if proposal.shares or proposal.score >= STATED or not isinstance(proposal.formula, Term):
        return ""
    for name, held in formulas.items():
        if isinstance(held, Term) and _clash(held.figures, proposal.formula.figures):
            return name
    return ""


def _clash(some: Sequence[Figures], others: Sequence[Figures]) -> bool:
    """Say whether the cells of some figures are those of others, or their labels in another reading of the table."""
    by_sheet: dict[str, list[Figures]] = {}
    for figures in some:
        by_sheet.setdefault(figures.sheet.title, []).append(figures)
    for one, other in ((one, each) for each in others for one in by_sheet.get(each.sheet.title, ())):
        if one.overlaps(other.cells):
            return True
        if one.table and other.table and one.table is not other.table:
            labelled = ((one, other.owners), (other, one.owners))
            if any(figures.overlaps(labels) for figures, owners in labelled for labels in owners.values()):
                return True
    return False


def _close_call(reading: Reading, one: Use, other: Use) -> list[Doubt]:
    ways = {(each.field.replace("_", " "), str(each.formula)): each.field for each in (one, other)}
    answers = tuple(answer(f"the {noun} is {text}", use(field, text)) for (noun, text), field in ways.items())
    if len(answers) == 1:
        return []
    figures = [each for term in other.formula.terms for each in term.figures]
    place, label = (figures[0].place, figures[0].label) if figures else (reading.source, "")
    return [Doubt(place, f"either {answers[0].meaning}, or {answers[1].meaning}; which is it?", answers, label)]
