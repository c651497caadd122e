"""Which unused figures bear on a plan over periods, how they would count, and which are only an old plan's."""

from dataclasses import replace

import numpy as np

from deap_alloc.io.cells import name_key
from deap_alloc.io.mapping.doubt import Doubt, Gravity, answer, ignore, use
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Refine
from deap_alloc.io.reading.formula import Note, Number, Term
from deap_alloc.io.reading.leftovers import HARMLESS, Bearing, Weight, bears, unused
from deap_alloc.io.reading.units import COUNTS, TIMES, WEIGHTS, in_text
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import is_money, is_worded
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.problems.production.fields import PAIRS, RIVALS
from deap_alloc.problems.production.reading import bearing as common
from deap_alloc.problems.production.reading.meanings import HEADINGS, period_of

from ..fields import DECLARED, PERIOD
from .meanings import OVER_TIME, OWN_WORDS, WORDS, common_field, is_of_receipts, is_overdue, own_field
from .periods import for_one_period
from .timing import title_of


def bearing(reading: Reading, figures: Figures) -> Bearing:
    """Judge by this kind's rules, and else as for any plant. What may be a missing capacity or cost stops the run."""
    if own := _of_this_kind(reading, figures):
        return own
    weight, answers = common.bearing(reading, figures)
    is_old = figures.heading.words & (HEADINGS.plan | WORDS.history)
    if PERIOD in figures.owners and figures.what.startswith("table") and not is_old:
        weight = Weight.PLAIN  # A whole table over time is there for a reason.
    if weight == Weight.NONE:
        return HARMLESS
    fields = DECLARED.keys() if PERIOD in figures.owners else DECLARED.keys() - {"demand"}  # not to count each period
    possible = [each for each in answers if all(value.partition("=")[0] in fields for _, value in each.choices)]
    missing = [name for name in _may_be(figures) if figures.has_numbers and _lacks(reading, name)]
    if {"capacity", "cost"}.intersection(missing):
        weight = Weight.PLAIN
    if _is_among_amounts(reading, figures):
        missing = [name for name in missing if name != "cost"]
    return Bearing(weight, tuple(dict.fromkeys([*possible, *common.as_field(reading, figures, *missing).answers])))


def _lacks(reading: Reading, name: str) -> bool:
    return name not in reading.request.use and not reading.figures_of(name) and RIVALS.get(name) not in reading.uses


def _is_among_amounts(reading: Reading, figures: Figures) -> bool:
    """Whole numbers beside a product's demands or its stock are hardly a price, unless their heading says so."""
    amounts = (*reading.figures_of("demand"), *reading.figures_of("initial_stock"))
    is_whole = PERIOD not in figures.owners and not (_numbers(figures) % 1).any()
    return is_whole and any(each.table is figures.table for each in amounts)


def _may_be(figures: Figures) -> list[str]:
    """Return the fields that figures might give, by their heading and their owners."""
    found, is_products = figures.heading, list(figures.owners) == [PRODUCT]
    is_strange = figures.owners and not found.ideas and not found.field and len(found.words) < 3
    is_stock = found.ideas == {"capacity"} or found.words & common.WORDS.already_there
    fits = {
        "usage": PRODUCT in figures.owners and ("time" in found.ideas or in_text(figures.label, TIMES)),
        "capacity": not is_products and "cost" not in found.ideas,
        "cost": is_strange and not in_text(figures.label, COUNTS | WEIGHTS),
        "receipts": figures.owners.keys() == {PRODUCT, PERIOD} and found.field == "demand",
        "initial_stock": is_products and (is_stock or is_strange),
    }
    return [name for name in fits if fits[name]]


def _of_this_kind(reading: Reading, figures: Figures) -> Bearing | None:
    """Return what only a plan over periods makes of figures, if anything."""
    found, name = figures.heading, own_field(figures.label)
    if _is_nothing(figures):
        return HARMLESS
    if goods := _as_goods(reading, figures):
        return goods
    if name not in ("", "price", "receipts", *reading.uses) and PERIOD not in figures.owners:
        return common.as_field(reading, figures, name)
    if found.words & WORDS.holding and found.words & {*common.WORDS.percent, "rate"}:
        return _carrying_rate(reading, figures)
    if reading.by_ranges and len(figures.cells.rows) > 1:  # Whoever names the ranges has seen the old plan's stock.
        return Bearing(common.bearing(reading, figures).weight)
    if "price" in found.words and PERIOD in figures.owners and _lacks(reading, "cost"):
        return common.as_field(reading, figures, "cost")
    return bears() if found.words & {*OVER_TIME, "fixed"} or found.field == "open_cost" else None


def _as_goods(reading: Reading, figures: Figures) -> Bearing | None:
    """Return how figures would count if they are an amount of goods: overdue, undated, or a part of the stock."""
    found, term = figures.heading, reading.term([figures])
    if is_overdue(figures.label) or (found.words and found.words <= OWN_WORDS.undated):
        return bears()
    if list(figures.owners) != [PRODUCT] or not _is_count(figures):
        return None
    if found.words & OWN_WORDS.incoming or is_of_receipts(figures.label):
        return bears(*reading.amended("it is there at the start", "initial_stock", "{} + {}", term))
    if found.words & OWN_WORDS.promised:
        return bears(*reading.amended("it is taken from the stock", "initial_stock", "max({} - {}, 0)", term))
    is_stock = figures.table and title_of(figures.table.block, reading.tables)[0].field == "initial_stock"
    if is_stock and _lacks(reading, "initial_stock") and "initial_stock" in _may_be(figures):
        parts = (each for each in reading.beside(figures) if _is_count(each) and "initial_stock" in _may_be(each))
        whole = " + ".join(str(reading.term([each])) for each in parts)
        return bears(answer(f"the stock is {whole}", use("initial_stock", whole)))
    return None


def _is_count(figures: Figures) -> bool:
    is_other = figures.heading.words & (WORDS.money | common.WORDS.percent) or figures.heading.ideas & {"time"}
    return figures.has_numbers and not (is_other or is_money(figures.label) or in_text(figures.label, TIMES))


def _is_nothing(figures: Figures) -> bool:
    """Totals, zeros and the numbers of pages or routes change no plan, and neither does the only year or plant."""
    found = figures.heading
    is_year = found.words - OWN_WORDS.beside_year == {"year"} and len(figures.cells.names()) == 1
    is_one_plant = is_worded(figures.label, OWN_WORDS.plant) and len(figures.cells.names()) == 1
    is_route = is_worded(figures.label, OWN_WORDS.route, OWN_WORDS.beside_route) and figures.owners.keys() == {*PAIRS}
    is_aside = (
        found.field == "total"
        or is_one_plant
        or is_route
        or is_year
        or (found.words and found.words <= OWN_WORDS.counters)
    )
    return bool(is_aside) or not _numbers(figures).any()


def _carrying_rate(reading: Reading, figures: Figures) -> Bearing:
    """Stock may cost a share of its worth."""
    rate = reading.term([figures])
    share = rate / Number(100) if np.nanmax(figures.cells.numbers) >= 1 else rate
    shares = {"a share": for_one_period(reading, figures, share)}
    if not period_of(figures):
        yearly = for_one_period(reading, replace(figures, label="per year"), share)
        shares = {"a year's share": yearly, "a period's share": share}
    priced = (each for each in reading.open if list(each.owners) == [PRODUCT] and each.has_numbers)
    worths = [reading.term([each]) for each in priced if each.heading.field == "cost" or "price" in each.heading.words]
    ways = [(f"it is {told} of {each}", each * part) for each in worths for told, part in shares.items() if part]
    return bears(*(answer(meaning, use("holding_cost", formula)) for meaning, formula in ways))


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
            steady = answer("a setup costs the same in each period", use("setup_cost", Number(lines[line].max())))
            free = answer("a setup is free in those periods", use("setup_cost", reading.term([line])))
            question = f"{line.what} is 0 where an old plan made nothing; is it only what that plan paid?"
            yield Doubt(line.place, question, (steady, free), line.label)


def _lines_beside(reading: Reading, line: Figures) -> dict[Figures, np.ndarray]:
    """Return the other figures of a table that are in step with these."""
    others = (each for each in reading.beside(line) if each != line and each.has_numbers)
    return {each: _numbers(each) for each in others if len(each.cells.rows) == len(line.cells.rows)}


def _numbers(figures: Figures) -> np.ndarray:
    return np.nan_to_num(figures.cells.numbers)
