"""The headings that mean something else where there are periods, and which unused figures bear on such a plan."""

from dataclasses import replace

import numpy as np

from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Recut
from deap_alloc.io.reading.leftovers import HARMLESS, Bearing, Weight, bears
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, GIVEN, WEAK, Heading, heading, is_money
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.io.words import words
from deap_alloc.problems.production.reading import bearing as common
from deap_alloc.problems.production.reading.meanings import scored
from deap_alloc.problems.production.reading.signs import HEADINGS

from ..fields import DECLARED, PERIOD

WORDS = words("headings over periods")
_OVER_TIME = WORDS.stock | WORDS.holding | WORDS.late | WORDS.other_rule


def own_field(label: str) -> str:
    """Return the field of this kind alone that a heading names, if it does."""
    found = heading(label)
    own, is_priced = found.words, found.words & WORDS.money or is_money(label)
    if is_priced and own & WORDS.late:
        return "backlog_cost"
    if own & WORDS.other_stock or (not is_priced and own & {*WORDS.ending, "rate"}):
        return ""
    if (own & WORDS.holding and "time" not in found.ideas) or (is_priced and own & (WORDS.stock | WORDS.to_hold)):
        return "holding_cost"
    return "initial_stock" if _is_starting_stock(own) else ""


def _is_starting_stock(own: frozenset[str]) -> bool:
    is_stock = own & WORDS.stock and (own & WORDS.starting or own <= WORDS.stock | WORDS.beside_stock)
    return bool(is_stock or own & WORDS.starting_stock or ("opening" in own and own <= WORDS.balance))


def _one_machine(reading: Reading) -> Findings:
    """Where no machine is named, a capacity beside the products is the one machine's, repeated."""
    if reading.has(MACHINE):
        return
    for figures in reading.open:
        if figures.heading.field == "capacity" and figures.heading.rank < WEAK:
            owners = {axis: cells for axis, cells in figures.owners.items() if axis != PRODUCT}
            yield Recut(figures, [replace(figures, owners=owners, may_repeat=True)])


def _explained(_: Reading, figures: Figures) -> Heading | None:
    return figures.heading if figures.heading.rank == GIVEN else None


def _own(_: Reading, figures: Figures) -> Heading | None:
    """A plain `Stock` that changes from period to period is an old plan's."""
    name, own = own_field(figures.label), figures.heading.words
    is_timed = PERIOD in figures.owners and not figures.is_by(PRODUCT)
    if not name or (name == "initial_stock" and is_timed and not own & WORDS.starting):
        return None
    return Heading(name, FIRM, words=own)


def _hours(reading: Reading, figures: Figures) -> Heading | None:
    """Plain hours by period, and of no product, are a capacity."""
    found = figures.heading
    if found.field == "usage" and figures.owners.keys() - {MACHINE} == {PERIOD} and reading.has(PRODUCT):
        is_load = found.ideas != {"time"} or found.words & {"per", *WORDS.piece}
        return found._replace(field="" if is_load else "capacity", rank=WEAK)
    return None


def _other_rule(_: Reading, figures: Figures) -> Heading | None:
    found = figures.heading
    return found._replace(field="") if found.words & _OVER_TIME and found.field != "total" else None


def _ordering_cost(_: Reading, figures: Figures) -> Heading | None:
    found = figures.heading
    if "cost" in found.ideas and found.words & WORDS.ordering and not found.words & WORDS.piece:
        return found._replace(field="setup_cost", rank=WEAK)
    return None


def _other_price(_: Reading, figures: Figures) -> Heading | None:
    """It may be that of another source, or what the customer pays."""
    found = figures.heading
    is_other = found.words & WORDS.bought_in or found.words <= WORDS.plain_price
    return found._replace(field="") if found.field == "cost" and is_other else None


def _fixed_cost(reading: Reading, figures: Figures) -> Heading | None:
    """A machine's is paid once, and not for each lot."""
    found = figures.heading
    if (
        found.field == "setup_cost"
        and "fixed" in found.words
        and PRODUCT not in figures.owners
        and reading.has(PRODUCT)
    ):
        return found._replace(field="")
    return None


OVER_PERIODS = (_one_machine, scored(_explained, _own, _hours, _other_rule, _ordering_cost, _other_price, _fixed_cost))


def bearing(reading: Reading, figures: Figures) -> Bearing:
    """Judge by this kind's rules, and else as for any plant."""
    if own := common.by_rules(_BEARINGS, reading, figures):
        return own
    weight, answers = common.bearing(reading, figures)
    is_old = figures.heading.words & (HEADINGS.plan | WORDS.history)
    if PERIOD in figures.owners and figures.what.startswith("table") and not is_old:
        weight = Weight.PLAIN  # A whole table over time is there for a reason.
    possible = (each for each in answers if all(value.partition("=")[0] in DECLARED for _, value in each.choices))
    return Bearing(weight, tuple(possible))


def _nothing(_: Reading, figures: Figures) -> Bearing | None:
    return HARMLESS if figures.heading.field == "total" or not np.nan_to_num(figures.cells.numbers).any() else None


def _unused_own(reading: Reading, figures: Figures) -> Bearing | None:
    if (name := own_field(figures.label)) and name not in reading.uses and PERIOD not in figures.owners:
        return common.as_field(reading, figures, name)
    return None


def _beside_ranges(reading: Reading, figures: Figures) -> Bearing | None:
    """Whoever names the ranges has seen the old plan's stock."""
    if reading.by_ranges and len(figures.cells.rows) > 1:
        return Bearing(common.bearing(reading, figures).weight)
    return None


def _price(reading: Reading, figures: Figures) -> Bearing | None:
    if "price" in figures.heading.words and PERIOD in figures.owners and "cost" not in reading.uses:
        return common.as_field(reading, figures, "cost")
    return None


def _rule_over_time(_: Reading, figures: Figures) -> Bearing | None:
    found = figures.heading
    return bears() if found.words & {*_OVER_TIME, "fixed"} or found.field == "open_cost" else None


_BEARINGS = (_nothing, _unused_own, _beside_ranges, _price, _rule_over_time)
