"""Which unused figures bear on a plan over periods, and how they would count."""

import numpy as np

from deap_alloc.io.mapping.doubt import answer, use
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Number
from deap_alloc.io.reading.leftovers import HARMLESS, Bearing, Weight, bears
from deap_alloc.io.reading.units import COUNTS, TIMES, WEIGHTS, in_text
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.problems.production.fields import RIVALS
from deap_alloc.problems.production.reading import bearing as common
from deap_alloc.problems.production.reading.signs import HEADINGS

from ..fields import DECLARED, PERIOD
from .lengths import for_one_period
from .meanings import OVER_TIME, OWN_WORDS, PERCENT, WORDS, own_field


def bearing(reading: Reading, figures: Figures) -> Bearing:
    """Judge by this kind's rules, and else as for any plant. What may be a missing capacity or cost stops the run."""
    if own := common.by_rules(_RULES, reading, figures):
        return own
    weight, answers = common.bearing(reading, figures)
    is_old = figures.heading.words & (HEADINGS.plan | WORDS.history)
    if PERIOD in figures.owners and figures.what.startswith("table") and not is_old:
        weight = Weight.PLAIN  # A whole table over time is there for a reason.
    if weight == Weight.NONE:
        return HARMLESS
    fields = DECLARED.keys() if PERIOD in figures.owners else DECLARED.keys() - {"demand"}  # not to count each period
    possible = [each for each in answers if all(value.partition("=")[0] in fields for _, value in each.choices)]
    missing = [
        name for name, fits in _MAY_BE.items() if figures.has_numbers and _lacks(reading, name) and fits(figures)
    ]
    if {"capacity", "cost"}.intersection(missing):
        weight = Weight.PLAIN
    return Bearing(weight, tuple(dict.fromkeys([*possible, *common.as_field(reading, figures, *missing).answers])))


def _lacks(reading: Reading, name: str) -> bool:
    return name not in reading.request.use and not reading.figures_of(name) and RIVALS.get(name) not in reading.uses


def _is_strange(figures: Figures) -> bool:
    found = figures.heading
    return bool(figures.owners) and not found.ideas and not found.field and len(found.words) < 3


def _may_be_usage(figures: Figures) -> bool:
    return PRODUCT in figures.owners and bool("time" in figures.heading.ideas or in_text(figures.label, TIMES))


def _may_be_capacity(figures: Figures) -> bool:
    return list(figures.owners) != [PRODUCT] and "cost" not in figures.heading.ideas


def _may_be_cost(figures: Figures) -> bool:
    return _is_strange(figures) and not in_text(figures.label, COUNTS | WEIGHTS)


def _may_be_stock(figures: Figures) -> bool:
    is_called = figures.heading.ideas == {"capacity"} or figures.heading.words & common.WORDS.already_there
    return list(figures.owners) == [PRODUCT] and bool(is_called or _is_strange(figures))


_MAY_BE = {"usage": _may_be_usage, "capacity": _may_be_capacity, "cost": _may_be_cost, "initial_stock": _may_be_stock}


def _nothing(_: Reading, figures: Figures) -> Bearing | None:
    """Totals, zeros and page numbers change no plan, and neither does the one year that all the periods are in."""
    found = figures.heading
    is_year = found.words - {"fiscal", "calendar"} == {"year"} and len(figures.cells.names()) == 1
    is_aside = found.field == "total" or is_year or (found.words and found.words <= OWN_WORDS.counters)
    return HARMLESS if is_aside or not np.nan_to_num(figures.cells.numbers).any() else None


def _unused_own(reading: Reading, figures: Figures) -> Bearing | None:
    if (name := own_field(figures.label)) and name not in reading.uses and PERIOD not in figures.owners:
        return common.as_field(reading, figures, name)
    return None


def _carrying_rate(reading: Reading, figures: Figures) -> Bearing | None:
    """Stock may cost a share of its worth."""
    if not (figures.heading.words & WORDS.holding and figures.heading.words & PERCENT):
        return None
    rate = reading.term([figures])
    share = for_one_period(reading, figures, rate / Number(100) if np.nanmax(figures.cells.numbers) >= 1 else rate)
    priced = (each for each in reading.open if list(each.owners) == [PRODUCT] and each.has_numbers)
    worths = [reading.term([each]) for each in priced if each.heading.field == "cost" or "price" in each.heading.words]
    if share is None:
        return bears()
    return bears(*(answer(f"it is a share of {each}", use("holding_cost", each * share)) for each in worths))


def _beside_ranges(reading: Reading, figures: Figures) -> Bearing | None:
    """Whoever names the ranges has seen the old plan's stock."""
    if reading.by_ranges and len(figures.cells.rows) > 1:
        return Bearing(common.bearing(reading, figures).weight)
    return None


def _price(reading: Reading, figures: Figures) -> Bearing | None:
    if "price" in figures.heading.words and PERIOD in figures.owners and _lacks(reading, "cost"):
        return common.as_field(reading, figures, "cost")
    return None


def _rule_over_time(_: Reading, figures: Figures) -> Bearing | None:
    found = figures.heading
    return bears() if found.words & {*OVER_TIME, "fixed"} or found.field == "open_cost" else None


_RULES = (_nothing, _unused_own, _carrying_rate, _beside_ranges, _price, _rule_over_time)
