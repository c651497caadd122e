"""The cost of a unit: one figure, or a sum of parts, a price times a time, and a price times a distance."""

import re
from functools import reduce
from operator import add

import numpy as np

from deap_alloc.io.mapping.doubt import Doubt, answer, ignore, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Use
from deap_alloc.io.reading.formula import Formula, Term
from deap_alloc.io.reading.guessing import best, candidates
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import LOOSE, WEAK, is_money, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import BY_THE_HOUR, FREIGHT, MACHINE, PARTS, PRODUCT

from .conversion import for_one
from .meanings import COSTS, in_one_length, is_distance, is_hourly, is_per_distance

_NAMED_COST = re.compile(r"[^\W\d]{3,}( [^\W\d]+)? costs?\b.*|costs? of \D+")  # not `Cost 2027`


def cost(reading: Reading) -> Findings:
    """Propose a total of the costs if there is one, and else their sum."""
    is_ranged = "profit" in reading.uses and any(term.area for term in reading.uses["profit"].terms)
    if "cost" in reading.uses or "profit" in reading.request.use or is_ranged:
        return
    offered = candidates(reading, "cost")
    haul = _haul(offered)
    whole, parts = _whole_and_parts(reading, [each for each in offered if each not in haul])
    totals = [reading.term([each]) for each in reading.open if "total" in each.heading.words and len(each.owners) > 1]
    for total in [whole, *totals] if whole else totals:
        figures, summed = total.figures[0], _summed_by(reading, total)
        is_cost = not whole and _is_total_cost(reading, figures)
        if summed or (is_cost and not parts):
            terms = [total, *(part for part in parts if part.figures[0] not in summed)]
            yield Use("cost", reduce(add, _for_one(reading, terms)), shares=True)
            return
        if is_cost:
            question = f"{figures.what} is not the sum of the costs beside it; say which counts"
            alone = answer("the total does", use("cost", total), *(ignore(part.name) for part in parts))
            yield Doubt(figures.place, question, (alone, answer("the parts do", ignore(total.name))), figures.label)
    yield from _sum(reading, whole, parts, haul)


def parts_of_totals(reading: Reading) -> Findings:
    """Costs that add up to a figure in use need no use of their own."""
    for name in reading.uses.keys() & {"cost", "profit"}:
        for term in reading.uses[name].terms:
            yield from map(Harmless, _summed_by(reading, term))


def by_the_hour(reading: Reading) -> Formula | None:
    """Return the machines' price of time, times the time that a piece takes, if both are plain."""
    name = "usage" if "usage" in reading.uses else "rate"
    prices = [each for each in reading.open if is_hourly(each) and each.has_numbers]
    kinds = {(each.table, frozenset(each.owners), units.unit_of(each, units.TIMES, -1) or "h") for each in prices}
    if len(kinds) != 1 or not reading.figures_of(name):
        return None
    (first, *others), power = reading.uses[name].terms, reading.fields[name].time
    if (others and name in reading.request.use) or not units.unit_of(reading.figures_of(name)[0], units.TIMES, power):
        return None
    price = reduce(add, (reading.term([each]) for each in prices))
    time = for_one(reading, name, units.converted(first, kinds.pop()[-1], power, quietly=True))
    return price * time if name == "usage" else price / time


def _sum(reading: Reading, whole: Term | None, parts: list[Term], haul: list[Figures]) -> Findings:
    subjects = {word for part in parts for word in _subject(reading, part.figures[0])}
    if whole:  # It may be the freight, or all but the freight.
        is_part = not whole.figures[0].heading.ideas or subjects <= FREIGHT
        parts = [whole, *parts] if is_part and not any(map(_is_vague, parts)) else [whole]
    terms = _for_one(reading, parts)
    if not whole and not subjects & BY_THE_HOUR and (timed := by_the_hour(reading)):
        terms.append(timed)
    if haul:
        terms.append(reading.term(haul[:1]) * reading.term(haul[1:]))
    if not terms:
        return
    formula = reduce(add, terms)
    yield Use("cost", formula, shares=True)
    if len(formula.terms) > 1:  # A distance alone may stand for the cost. Here its price may be a load's, or missing.
        for figures in filter(is_distance, (term.figures[0] for term in formula.terms)):
            question = f"{figures.what} counts in the cost only at a price for one piece; state the cost with `use`"
            answers = (
                (answer("the formula is right", use("cost", formula)),)
                if figures in haul and in_one_length(haul)
                else ()
            )
            yield Doubt(figures.place, question, answers, figures.label)


def _for_one(reading: Reading, terms: list[Term]) -> list[Formula]:
    return [for_one(reading, "cost", units.converted(term, None, 0)) for term in terms]


def _haul(offered: list[Figures]) -> list[Figures]:
    """Return a distance and its price, if there is just one of each."""
    distances = list(filter(is_distance, offered))
    prices = list(filter(is_per_distance, offered)) or [each for each in offered if each.heading.words == {"rate"}]
    return [*distances, *prices] if len(distances) == len(prices) == 1 else []


def _whole_and_parts(reading: Reading, offered: list[Figures]) -> tuple[Term | None, list[Term]]:
    """Return the cost that does not say what it is for, if it counts, and those that do."""
    groups: dict[frozenset[str], list[Figures]] = {}
    for figures in offered:
        groups.setdefault(_subject(reading, figures), []).append(figures)
    whole = best(reading, "cost", groups.pop(frozenset(), []))
    parts = [term for group in groups.values() if (term := best(reading, "cost", group))]
    parts.sort(key=lambda term: offered.index(term.figures[0]))
    if whole and parts and not _counts_beside(reading, whole, parts):
        return None, parts
    return whole, parts


def _counts_beside(reading: Reading, whole: Term, parts: list[Term]) -> bool:
    """A vague heading counts beside parts as their sum, as a supplier's price before freight, or if they are vaguer."""
    figures = whole.figures[0]
    if figures.heading.rank < WEAK or _summed_by(reading, whole):
        return True
    is_bought = "price" in figures.heading.words and not figures.is_by(PRODUCT)
    is_freight = all(_subject(reading, part.figures[0]) <= FREIGHT for part in parts)
    return (is_bought and is_freight) or (all(map(_is_vague, parts)) and len(whole.axes) > 1)


def _subject(reading: Reading, figures: Figures) -> frozenset[str]:
    """Return the words that say which part of the cost some figures are, if they are one."""
    if known := figures.heading.words & PARTS:
        return known
    if figures.is_matrix:
        return frozenset()
    costs = [each for each in reading.beside(figures) if each.heading.field == "cost"]
    is_named = len(costs) > 1 and figures in costs and _NAMED_COST.fullmatch(plain(figures.label))
    if is_named and all(map(_is_part, costs)):
        return figures.heading.words - {"cost", "costs"}
    title = words_of(figures.sheet.title)  # A plain `cost` of pairs is the freight if its sheet is called so.
    is_titled = len(figures.owners) > 1 and title & COSTS.freight_sheet and not is_distance(figures)
    return title & FREIGHT if is_titled and not any(each.heading.words & FREIGHT for each in costs) else frozenset()


def _is_part(figures: Figures) -> bool:
    """`Steel cost` says what it is for, and `Budget cost` is another version of the whole."""
    found = figures.heading
    return bool(found.words & PARTS or (found.rank == LOOSE and not found.words & COSTS.version))


def _is_vague(part: Term) -> bool:
    """A matrix called `Shipping` may be a plan."""
    figures = part.figures[0]
    is_priced = figures.heading.words & COSTS.priced_matrix or is_money(figures.label)
    is_full = figures.cells.numbers.all() and np.nanmax(figures.cells.numbers, initial=0) > 1  # as no plan is
    return figures.is_matrix and not (is_priced or is_full)


def _is_total_cost(reading: Reading, total: Figures) -> bool:
    """Beside quantities, a total cost may be that of an old plan's lot, and not of a unit."""
    has_lots = any(each.heading.words & COSTS.lot_quantity for each in reading.beside(total) if each != total)
    return "cost" in total.heading.words and not has_lots


def _summed_by(reading: Reading, total: Term) -> list[Figures]:
    """Return the other costs of the same owners, if a term is their sum."""
    if not total.figures:
        return []
    costs = [each for each in reading.open if _may_add_to(reading, each, total.figures[0])]
    if len(costs) < 2:
        return []
    added, given = np.nansum([each.cells.numbers for each in costs], axis=0), total.figures[0].cells.numbers
    return costs if np.allclose(added[np.isfinite(given)], given[np.isfinite(given)], 1e-3, 0.011 * len(costs)) else []


def _may_add_to(reading: Reading, figures: Figures, total: Figures) -> bool:
    found = figures.heading
    is_alike = figures.owners.keys() == total.owners.keys() and len(figures.cells.rows) == len(total.cells.rows)
    if figures == total or not is_alike or "total" in found.words or not figures.has_numbers:
        return False
    return found.field == "cost" or bool(found.ideas <= {PRODUCT, MACHINE} and _subject(reading, figures))
