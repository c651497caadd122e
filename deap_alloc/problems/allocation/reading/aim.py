"""Whether the figures of the pairs are costs or profits, and for how many pieces each is."""

import numpy as np

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import Assembly
from deap_alloc.io.mapping.doubt import Choice, Doubt, answer, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Use, Withdraw
from deap_alloc.io.reading.formula import Note, Number, Term
from deap_alloc.io.tables.headings import words_of
from deap_alloc.problems.production.reading.signs import HEADINGS


def maximised(reading: Reading) -> Findings:
    if reading.request.maximize and "cost" in reading.uses:
        yield from map(Withdraw, reading.uses.keys() & {"cost", "profit"})
        yield Use("profit", reading.uses["cost"], shares=True)
        yield Note(f"`maximize` takes {reading.uses['cost']} for a profit")


def gains(reading: Reading) -> Findings:
    """A matrix that is taken for the costs, for want of another, may hold something to be had the most of."""
    if reading.is_exact or "cost" not in reading.guessed:
        return
    term = reading.uses["cost"].terms[0]
    figures = term.figures[0]
    titles = [figures.label, *figures.titles, *(term.area.titles() if term.area else ()), figures.sheet.title]
    telling = [title for title in titles if words_of(title) & HEADINGS.gain]
    if telling and figures.is_matrix and not any("cost" in words_of(title) for title in titles):
        answers = answer("it is", Choice("maximize")), answer("it is a cost", use("cost", term.name))
        yield Doubt(figures.place, f"{quoted(telling[0])} may be something to maximise", answers, figures.label)


def large_lots(reading: Reading) -> Findings:
    """A cost per million, beside demands that come to less, shows that those may count millions."""
    if "cost" not in reading.guessed:
        return
    for term in reading.uses["cost"].terms:
        for figures in (each for each in term.figures if units.per_many(each) > 100):
            if units.per_many(figures) > np.nansum(Assembly(reading.mapping()).values("demand")):
                as_it_stands = reading.uses["cost"].mapped(lambda each: Term(each.name))
                answers = (
                    answer("the demand counts such lots too", use("cost", as_it_stands * Number(1))),
                    answer("it counts pieces", use("cost", reading.uses["cost"])),
                )
                yield Doubt(figures.place, f"{figures.what} is for more than the whole demand", answers, figures.label)
