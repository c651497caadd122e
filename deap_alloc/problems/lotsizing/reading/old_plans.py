"""An old plan often stands beside the demand: what it made, its stock, and the charges that it paid."""

from dataclasses import replace

import numpy as np

from deap_alloc.io.cells import name_key
from deap_alloc.io.mapping.doubt import Doubt, Gravity, answer, ignore, use
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Refine
from deap_alloc.io.reading.formula import Note, Number, Term
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.tables.figures import Figures

from ..fields import PERIOD
from .meanings import OWN_WORDS, common_field


def rival_inputs(reading: Reading) -> Findings:
    """A single figure with a label beats a line over time that is only what an old plan paid. Else it is asked."""
    singles = (each for each in unused(reading) if not each.owners and len(each.cells.rows) == 1 and each.has_numbers)
    for name, single in {common_field(each): each for each in singles if not reading.ignores(each)}.items():
        term = reading.guessed.get(name)
        if name == "demand" or not isinstance(term, Term) or PERIOD not in term.axes:
            continue
        line, price, own = term.figures[0], single.cells.numbers[0], reading.term([single])
        if name_key(single.label) == name_key(line.label):
            own = replace(own, name=single.source)
        if (_numbers(line) == price).all():
            continue
        if _is_paid(reading, line, price):
            yield Refine(name, own.but(Note(f"{line.place}: {line.what} is an old plan's, so {own} counts")))
            yield Harmless(line)
        else:
            question = f"{line.what} and {single.what} may each be the {name.replace('_', ' ')}; which is?"
            answers = (answer(f"{a} is", use(name, a), ignore(b.name)) for a, b in ((term, own), (own, term)))
            gravity = Gravity.OPEN if _numbers(line).all() else Gravity.STOPS
            yield Doubt(line.place, question, tuple(answers), line.label, gravity)


def _is_paid(reading: Reading, line: Figures, price: float) -> bool:
    """Say whether money is a price paid in some periods and not in others, or the price times another line."""
    if "cost" not in line.heading.field:
        return False
    paid = _numbers(line)
    return any(np.allclose(paid, price * amounts) for amounts in (paid != 0, *_lines_beside(reading, line).values()))


def old_quantities(reading: Reading) -> Findings:
    """Amounts made that add up to the demand do no harm, and neither do the setups and the stock that follow."""
    demand = reading.figures_of("demand")[0]
    lines, needed = _lines_beside(reading, demand), _numbers(demand)
    at_first = sum(_numbers(each).max(initial=0) for each in reading.figures_of("initial_stock"))
    for figures, made in lines.items():
        stock = at_first + np.cumsum(made - needed)
        if figures.heading.words & OWN_WORDS.made and np.isclose(stock[-1], 0):
            yield from _paid_setups(reading, lines, made)
            results = (made, made > 0, stock, stock - made + needed)
            yield from (Harmless(each) for each in lines if any(np.allclose(lines[each], one) for one in results))


def _paid_setups(reading: Reading, lines: dict[Figures, np.ndarray], made: np.ndarray) -> Findings:
    """A setup cost that is 0 just where an old plan made nothing is hardly the price of a setup then."""
    for line in (each for each in reading.figures_of("setup_cost") if each in lines and not made.all()):
        if "setup_cost" in reading.guessed and np.array_equal(lines[line] > 0, made > 0):
            answers = (
                answer("a setup costs the same in each period", use("setup_cost", Number(lines[line].max()))),
                answer("a setup is free in those periods", use("setup_cost", reading.term([line]))),
            )
            question = f"{line.what} is 0 where an old plan made nothing; is it only what that plan paid?"
            yield Doubt(line.place, question, answers, line.label)


def _lines_beside(reading: Reading, line: Figures) -> dict[Figures, np.ndarray]:
    """Return the other figures of a table that are in step with these."""
    others = (each for each in reading.beside(line) if each != line and each.has_numbers)
    return {each: _numbers(each) for each in others if len(each.cells.rows) == len(line.cells.rows)}


def _numbers(figures: Figures) -> np.ndarray:
    return np.nan_to_num(figures.cells.numbers)
