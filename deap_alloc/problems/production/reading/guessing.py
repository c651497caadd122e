"""Guesses the fields that the user has not stated."""

from dataclasses import replace
from functools import partial

import numpy as np

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.doubt import Choice, Doubt, Gravity, answer, ignore, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.choice import Step
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Recut, Spent, Use, Withdraw
from deap_alloc.io.reading.formula import Note, Term
from deap_alloc.io.reading.guessing import best, candidates, vague_headings
from deap_alloc.io.reading.skipping import kinds_of_rows
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, heading, words_of
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT

from ..fields import RIVALS
from . import costs, measures
from .meanings import HEADINGS, by_rules

_LINES = HEADINGS.order_book | HEADINGS.order_number  # words over a column that numbers order lines


def is_open(reading: Reading, name: str) -> bool:
    """Say whether neither a field nor its rival has a formula."""
    return not {name, RIVALS.get(name)} & reading.uses.keys()


def counts_goods(reading: Reading) -> bool:
    """Say whether the capacity is plainly a number of pieces or of tasks, and so no time."""
    if (capacity := reading.uses.get("capacity")) is None or not capacity.terms:
        return capacity is None or str(capacity) == "1"
    labels = [each.label for each in reading.figures_of("capacity")]
    labels += [text for term in capacity.terms if term.area for text in term.area.titles()[:1]]
    if any(units.in_text(text, units.TIMES) for text in labels):
        return False
    return any(words_of(text) & HEADINGS.goods or units.in_text(text, units.WEIGHTS | units.COUNTS) for text in labels)


def _by_headings(reading: Reading) -> Findings:
    """Propose the best figures for each field but the cost, which may need the others."""
    for name in reading.fields:
        if name != "cost" and is_open(reading, name) and (term := best(reading, name, candidates(reading, name))):
            yield Use(name, term)


def _time_as_cost(reading: Reading) -> Findings:
    """A time that the user names as the cost still fills the machines, unless their capacity is of something else."""
    cost = reading.uses.get("cost")
    if not isinstance(cost, Term) or not is_open(reading, "usage") or counts_goods(reading):
        return
    is_timed = any(units.unit_of(each, units.TIMES) for each in reading.figures_of("capacity"))
    is_time = {heading(each.label).sure for each in cost.figures} == {"usage"}
    if is_time and (is_timed or "capacity" not in reading.request.use):
        yield Use("usage", cost, shares=True)


def _keep_one(one: str, other: str, reading: Reading) -> Findings:
    """Of two rival fields, the one with the surer heading and the finer figures counts. A tie is a doubt."""
    if not {one, other} <= reading.uses.keys() or {one, other} <= reading.request.use.keys():
        return
    first, second = (reading.figures_of(name)[0] for name in (one, other))
    grades = [(max(each.heading.rank, FIRM), -len(each.owners)) for each in (first, second)]
    if grades[1] < grades[0] or (other == "profit" and reading.request.maximize):
        yield Withdraw(one)
        return
    yield Withdraw(other)
    if grades[0] == grades[1]:
        question = f"{quoted(first.label)} gives a {one} and {quoted(second.label)} a {other}, but only one can count"
        for_other = Choice("maximize") if other == "profit" else ignore(first.label)
        answers = answer(f"the {one} does", ignore(second.label)), answer(f"the {other} does", for_other)
        yield Doubt(second.place, question, answers, second.label)
        yield Harmless(second)


def _order_lines(reading: Reading) -> Findings:
    """In a table of orders, a product's lines add up. In any other, a second demand is a fault."""
    terms = reading.uses["demand"].terms if "demand" in reading.uses else []
    for figures in terms[0].figures if terms else ():
        is_by_product = PRODUCT in figures.owners and MACHINE not in figures.owners
        if not (is_by_product and _is_order_book(figures)):
            continue
        yield from _merged_once(reading, replace(figures, summed=True))
        yield from (Harmless(each) for each in reading.beside(figures) if (own := each.heading.words) and own <= _LINES)
        if (blank := np.isnan(figures.cells.numbers) & (figures.owners[PRODUCT].codes > 0)).any():
            yield Note(f"{figures.cells.place(blank.argmax())}: an order line with no quantity counts as 0")
        if _repeats(figures):
            yield Note(f"{figures.place}: the order lines of each product are added up")


def _merged_once(reading: Reading, lines: Figures) -> Findings:
    """A quantity in merged cells counts once for each product and period that it spans."""
    cells, copies = lines.cells, lines.cells.are_copies & (lines.cells.codes > 0)
    kept = ~copies
    if copies.any():
        order = np.lexsort((cells.rows, cells.columns))
        ranges = np.cumsum(kept[order])[np.argsort(order)]
        keys = [ranges, cells.codes, *(each.codes for each in lines.owners.values())]
        kept[np.unique(keys, axis=1, return_index=True)[1]] = True
    yield Recut(lines, [lines.only(kept)])
    if not kept.all():
        yield Spent(cells.only(~kept))
        yield Note(f"{cells.place(kept.argmin())}: a quantity in merged cells counts once")
    if (shared := kept & copies).any() and "demand" in reading.guessed:
        each = answer("it is", use("demand", reading.uses["demand"]))
        question = "a quantity is merged over several products or periods; is it for each of them?"
        yield Doubt(cells.place(shared.argmax()), question, (each,), lines.label, Gravity.OPEN)


def _repeats(figures: Figures) -> bool:
    return bool(
        np.unique([cells.codes for cells in figures.owners.values()], axis=1).shape[1] < len(figures.cells.rows)
    )


def _is_order_book(figures: Figures) -> bool:
    """Say whether a table is called after orders, or lists a plain `Quantity` more than once for a product."""
    if not figures.table:
        return False
    is_alone = sum(each.has_numbers for each in figures.table.figures if each.owners) == 1
    if heading(figures.label).ideas == {"quantity"} and is_alone and _repeats(figures):
        return True
    block = figures.table.block
    words = {word for text in (*block.labels, *block.titles, block.sheet.title) for word in heading(text).words}
    return bool(words & HEADINGS.order_book and len(block.columns) > 2) or "orders" in heading(block.sheet.title).words


def _kinds_of_rows(reading: Reading) -> Findings:
    """Not every line of an order book or of a stock list need count."""
    for figures in (*reading.figures_of("demand"), *reading.figures_of("initial_stock")):
        for column in figures.table.figures if figures.table else ():
            if column.owners and not measures.kind_of_units(column):
                yield from kinds_of_rows(reading, figures, column)


GUESSES: tuple[Step, ...] = (
    by_rules(measures.no_field),
    _by_headings,
    (_time_as_cost, partial(_keep_one, "usage", "rate")),
    partial(measures.parted, measures.TIME),  # before a cost prices them
    costs.cost,
    partial(_keep_one, "cost", "profit"),
    (costs.parts_of_totals, _order_lines, vague_headings),
    (partial(measures.parted, measures.MONEY), _kinds_of_rows, measures.packs),
    measures.amounts,
)
