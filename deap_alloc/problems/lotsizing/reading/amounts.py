"""Amounts that are not those of one period: totals, longer spans, what is overdue, and what runs over several."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from deap_alloc.io.calendar.names import ANY, is_span, readings
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.doubt import Choice, Doubt, Gravity, answer, ignore, use
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Recut, Refine, Spent
from deap_alloc.io.reading.formula import Note, Number, Term
from deap_alloc.io.tables.headings import TOTAL, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT

from ..fields import PERIOD
from .listing import Listing, asked, listings
from .meanings import OWN_WORDS, is_overdue

_WORD = "word"  # the kind of a name that tells no time
_ALL_PERIODS = re.compile(r"\b(all|whole|entire|\d+) (the )?(weeks|months|periods)\b|\bhorizon\b")


def odd_periods(reading: Reading) -> Findings:
    """Among the demand's periods, a total is left out. One of another kind needs a capacity of its own."""
    for listing in listings(reading, "demand"):
        odd = _odd(listing)
        sums = _sums(listing, odd)
        totals = [name for name in odd if TOTAL.search(name) or (name in sums and _holds_others(name, listing))]
        if totals:
            figures, is_total = listing.figures, np.isin(listing.texts, totals)[listing.picks]
            yield Note(f"{figures.place}: {quoted(totals[0])} is a total, and no period")
            yield from (Spent(cells.only(is_total)) for cells in (figures.cells, *figures.owners.values()))
            yield Recut(figures, [figures.only(~is_total)])
        for name in (name for name in odd if name not in totals):
            yield from _odd_one(reading, listing, name, name in sums and not is_span(name))


def _kind(name: str) -> str:
    name = re.sub(r" \(\d+\)$", "", name)
    if is_span(name):
        return "span"
    if period := next(filter(None, readings(name)), None):
        return "year" if period.unit == ANY and 2000 <= period.number < 2100 else period.unit
    return _WORD


def _odd(listing: Listing) -> list[str]:
    """Return the names that are not of the kind that most are, unless those tell no time."""
    kinds = {name: _kind(name) for name in listing.names}
    counts = Counter(kinds.values())
    if len(counts) < 2 or 2 * counts[_WORD] > len(kinds) or (listing.line and "year" not in counts):
        return []
    usual = max((kind for kind in counts if kind != _WORD), key=counts.__getitem__)
    return [name for name, kind in kinds.items() if kind not in (usual, ANY)]


def _sums(listing: Listing, odd: list[str]) -> set[str]:
    """Return the odd names whose amount is that of several other periods, just before them or just after."""
    amounts = np.bincount(listing.picks, np.nan_to_num(listing.figures.cells.numbers, posinf=0, neginf=0))
    is_odd = np.isin(listing.texts, odd)

    def is_sum(at: int) -> bool:
        sides = amounts[:at][~is_odd[:at]][::-1], amounts[at:][~is_odd[at:]]
        return any(np.isclose(np.cumsum(side)[1:], amounts[at]).any() for side in sides)

    return {listing.texts[at] for at in np.flatnonzero(is_odd).tolist() if is_sum(at)}


def _holds_others(name: str, listing: Listing) -> bool:
    """Say whether a year or a quarter holds some of the other periods. Nothing tells which weeks a month holds."""
    whole, parts = readings(name)[0], [part for each in listing.names if (part := readings(each)[0])]
    if whole is None:
        return False
    if _kind(name) == "year":
        return any(part.year in (0, whole.number) and part.number < 2000 for part in parts)
    months = (
        part for part in parts if part.unit == "month" and (part.year == whole.year or not part.year * whole.year)
    )
    return whole.unit == "quarter" and any((month.number + 2) // 3 == whole.number for month in months)


def _odd_one(reading: Reading, listing: Listing, name: str, is_sum: bool) -> list[Doubt]:
    """A word may be a period that is misspelt, so it stops the run only if it is known to be none."""
    figures, cause = listing.figures, f"{quoted(name)} is another kind of period than the others"
    if listings(reading, "capacity"):
        return asked(reading, listing, f"{cause}, and adds up some of them; is it a period?", name) if is_sum else []
    if _kind(name) == _WORD and not (is_overdue(name) or words_of(name) & OWN_WORDS.undated):
        return asked(reading, listing, f"{quoted(name)} is not named as the other periods are; is it one?", name)
    if is_sum and figures.table:
        choice = ignore(name) if listing.is_across else Choice("skip", f"{figures.table.keys.get(PERIOD)}={name}")
        question = f"{cause}, and adds up some of them; is it a total?"
        return [Doubt(figures.place, question, (answer("it is", choice),), name)]
    return [Doubt(figures.place, f"{cause}; use one kind, or give the capacity of each period", (), name)]


def overdue_first(reading: Reading) -> Findings:
    """What is overdue adds to the demand of the first period."""
    demand = reading.guessed.get("demand")
    overdue = [each for each in reading.open if is_overdue(each.label) and each not in reading.used]
    overdue = [each for each in overdue if all(each.table is not own.table for own in reading.figures_of("receipts"))]
    if len(overdue) != 1 or not isinstance(demand, Term) or demand.factors:
        return
    figures = overdue[0]
    if list(figures.owners) == [PRODUCT] and figures.has_numbers and not figures.may_repeat:
        first = reading.members[PERIOD].only([0] * len(figures.cells.rows))
        added = replace(figures, owners={**figures.owners, PERIOD: first}, summed=True)
        yield Note(f"{figures.place}: {figures.what} is added to the demand in {quoted(first.text(0))}")
        yield Refine("demand", replace(demand, figures=[*demand.figures, added]))


def demand_of_several(reading: Reading) -> Findings:
    """A demand may be a running total, or stand in cells that are merged."""
    for figures in reading.figures_of("demand") if "demand" in reading.guessed else ():
        if words_of(figures.label) & OWN_WORDS.cumulative:
            cause = f"{figures.what} seems to be a running total; give the demand of each period alone"
            yield Doubt(figures.place, cause, (), figures.label)
        copies = figures.cells.are_copies & (figures.cells.numbers > 0)
        if copies.any() and not figures.summed and MACHINE not in figures.owners:
            each = answer("it is", use("demand", reading.uses["demand"]))
            question = "a quantity is merged over several products or periods; is it for each of them?"
            yield Doubt(figures.cells.place(copies.argmax()), question, (each,), figures.label, Gravity.OPEN)


def capacity_of_all(reading: Reading) -> Findings:
    """A capacity `for all weeks` may be each week's, or theirs together."""
    for figures in reading.figures_of("capacity") if "capacity" in reading.guessed else ():
        if PERIOD not in figures.owners and _ALL_PERIODS.search(plain(figures.label)):
            count = Number(len(reading.members[PERIOD].rows))
            shared = reading.amended("the periods share it evenly", "capacity", "{} / {}", count)
            each = answer("each period has as much", use("capacity", reading.uses["capacity"]))
            gravity = Gravity.STOPS if "total" in figures.heading.words else Gravity.OPEN
            question = f"{quoted(figures.label)} may be for all the periods together; is it?"
            yield Doubt(figures.place, question, (*shared, each), figures.label, gravity)
