"""The headings that mean something else where there are periods."""

import re
from dataclasses import replace

import numpy as np

from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Recut, Spent, Use
from deap_alloc.io.reading.formula import Note
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import (
    FIRM,
    GIVEN,
    WEAK,
    Heading,
    heading,
    is_money,
    is_worded,
    without_unit,
    words_of,
)
from deap_alloc.io.tables.vocabulary import MACHINE, PAIR_FIELDS, PRODUCT
from deap_alloc.io.words import words
from deap_alloc.problems.production.reading.guessing import counts_goods, is_open
from deap_alloc.problems.production.reading.meanings import by_rules, is_hourly, is_least_load

from ..fields import PERIOD

WORDS, OWN_WORDS = words("headings over periods"), words("headings beside periods")
RECEIPTS, _PURCHASES = words("receipts"), words("purchases")
_PERCENT = words("unused figures of a plant").percent
_IN_TIME = re.compile(r"(?i)\b(days|weeks|months)\b")  # A stock may be given as the time that it lasts.
OVER_TIME = WORDS.stock | WORDS.holding | WORDS.late | WORDS.other_rule


def own_field(label: str) -> str:
    """Return the field of this kind alone that a heading names, if it does."""
    found = heading(label)
    own, is_priced = found.words, found.words & WORDS.money or is_money(label)
    if is_priced and own & WORDS.late:
        return "backlog_cost"
    if is_least_load(label):
        return "min_capacity"
    if is_lead_time(label):
        return "lead_time"
    if is_worded(label, OWN_WORDS.rounding, OWN_WORDS.beside_rounding):
        return "batch"
    if is_of_receipts(label) and found.field != "demand":  # `Purchase orders` may be the customers'.
        return "receipts"
    if name := _limit_or_price(label, bool(is_priced)):
        return name
    if own & {*WORDS.other_stock, *_PERCENT} or (not is_priced and own & {*WORDS.ending, "rate"}):
        return ""
    if (own & WORDS.holding and "time" not in found.ideas) or (is_priced and own & (WORDS.stock | WORDS.to_hold)):
        return "holding_cost"
    is_stock = own & WORDS.stock and (own & WORDS.starting or own <= WORDS.stock | WORDS.beside_stock)
    is_balance = "opening" in own and own <= WORDS.balance
    return "initial_stock" if is_stock or is_balance or own & WORDS.starting_stock else ""


def is_lead_time(label: str) -> bool:
    """A plain `Delivery time` may be that to the customer."""
    own = words_of(without_unit(label))
    is_supplied = "time" in own and not own <= {"delivery", "time", "in", "day", "days", "week", "weeks"}
    telling = _PURCHASES.lead | _PURCHASES.delivery if is_supplied else _PURCHASES.lead
    return is_worded(label, telling, _PURCHASES.beside_lead | _PURCHASES.delivery)


def is_of_receipts(label: str) -> bool:
    """Tell `Scheduled receipts`, `On order` and `Open work orders`. Plain `Open orders` may be the customers'."""
    own = words_of(label)
    is_ours = own & RECEIPTS.on or (own & RECEIPTS.own and own & RECEIPTS.open)
    if own & RECEIPTS.not_alone and "order" not in own:
        return False
    return is_worded(
        label, RECEIPTS.receipts | ({"order", "workorder"} if is_ours else set()), RECEIPTS.beside | RECEIPTS.own
    )


def _limit_or_price(label: str, is_priced: bool) -> str:
    """Return the field that a heading names if it is a limit on the stock or a selling price."""
    own = words_of(without_unit(label))
    is_earned = ("price" in own and own & WORDS.selling) or own >= {"revenue", "unit"}
    if is_earned and own <= {"revenue", *WORDS.selling, *WORDS.plain_price, *WORDS.beside_stock}:
        return "price"
    others = own - WORDS.stock - WORDS.beside_stock - WORDS.beside_limit
    if not own & {*WORDS.stock, "storage", "safety"} or heading(label).words & _PERCENT or _IN_TIME.search(label):
        return ""
    if others & WORDS.least and others <= WORDS.least | WORDS.money | WORDS.below:
        if own & WORDS.money:
            return "min_stock_cost"
        return "" if is_priced else "min_stock"
    return "max_stock" if others and others <= WORDS.most and not is_priced else ""


def may_give(reading: Reading, name: str, figures: Figures) -> bool:
    """Zeros are no limit and no price. A limit that is no product's may be for the whole warehouse."""
    if name == "receipts":
        return PERIOD in figures.owners
    if name not in ("min_stock", "max_stock", "min_capacity", "price"):
        return True
    if name == "price" and not (figures.is_by(PRODUCT) or len(figures.cells.names()) == 1):
        return False
    is_shared = name.endswith("stock") and PRODUCT not in figures.owners and reading.has(PRODUCT)
    return not is_shared and figures not in reading.used and bool((figures.cells.numbers > 0).any())


def is_overdue(label: str) -> bool:
    """Say whether a heading is that of a demand from before the first period, such as `Past due`."""
    own = heading(label).words - OWN_WORDS.beside_overdue
    return any(own == set(phrase.split("-")) for phrase in OWN_WORDS.overdue)


def common_field(figures: Figures) -> str:
    """Return the field that a single figure gives to all, or a line over time to the only product."""
    headed = figures.heading.field if figures.heading.rank < WEAK and not figures.heading.words & _PERCENT else ""
    if not figures.owners and (figures.may_repeat or len(figures.cells.rows) == 1):
        return own_field(figures.label) or ("setup_cost" if _is_ordering_cost(figures.heading) else headed)
    return headed if list(figures.owners) == [PERIOD] else ""


def _one_machine(reading: Reading) -> Findings:
    """Where no machine is named, a capacity beside the products is the one machine's, if it is the same for all."""
    if reading.has(MACHINE):
        return
    for figures in reading.open:
        if figures.heading.field == "capacity" and figures.heading.rank < WEAK:
            owners = {axis: cells for axis, cells in figures.owners.items() if axis != PRODUCT}
            if owners or len(figures.cells.names()) < 2:
                yield Recut(figures, [replace(figures, owners=owners, may_repeat=True)])


def _own(reading: Reading, figures: Figures) -> Heading | None:
    """Stock and lateness have their own fields, and plain hours by period, and of no product, are a capacity."""
    found, name = figures.heading, own_field(figures.label)
    if found.rank == GIVEN:
        return found
    if is_overdue(figures.label) and PERIOD not in figures.owners:
        return found._replace(field="")
    is_old_stock = PERIOD in figures.owners and not figures.is_by(PRODUCT) and not found.words & WORDS.starting
    if not may_give(reading, name, figures):
        return found._replace(field="")
    if name and not (name == "initial_stock" and is_old_stock):
        return Heading(name, FIRM, words=found.words)
    if found.field == "usage" and figures.owners.keys() - {MACHINE} == {PERIOD} and reading.has(PRODUCT):
        is_load = found.ideas - {MACHINE} != {"time"} or found.words & {"per", *WORDS.piece}
        return found._replace(field="" if is_load else "capacity", rank=WEAK)
    return found._replace(field="") if found.words & OVER_TIME and found.field != "total" else None


def _other_money(reading: Reading, figures: Figures) -> Heading | None:
    """An order's cost is a setup's, but a machine's fixed cost is none. A price may be a supplier's or a customer's."""
    found = figures.heading
    if _is_ordering_cost(found):
        return found._replace(field="setup_cost", rank=WEAK)
    if found.field == "setup_cost" and "fixed" in found.words and PRODUCT not in figures.owners:
        return found._replace(field="") if reading.has(PRODUCT) else None
    if "price" in found.words and found.words <= WORDS.plain_price and may_give(reading, "price", figures):
        costs = (each for each in reading.beside(figures) if each.heading.sure == "cost" and each.has_numbers)
        if any("cost" in each.heading.words and not _is_ordering_cost(each.heading) for each in costs):
            return found._replace(field="price", rank=WEAK)
    values_stock = found.words >= {"standard", "price"} and any(map(is_hourly, reading.open))
    is_other = found.words & WORDS.bought_in or found.words <= WORDS.plain_price or values_stock
    return found._replace(field="") if found.field == "cost" and is_other else None


def _is_ordering_cost(found: Heading) -> bool:
    return bool("cost" in found.ideas and found.words & WORDS.ordering and not found.words & WORDS.piece)


OVER_PERIODS = (_one_machine, by_rules(_own, _other_money))


def stock_in_stores(reading: Reading) -> Findings:
    """A product's rows of stock add up if they differ in their warehouse, their lot or the like."""
    headed = [each for each in reading.open if each.heading.field == "initial_stock"]
    for stock in {each.table: each for each in (*headed, *reading.figures_of("initial_stock"))}.values():
        beside = [each for each in reading.beside(stock) if each != stock]
        if PRODUCT not in stock.owners or PERIOD in stock.owners or _is_of_pairs(reading, stock):
            continue
        size = len(stock.cells.rows)
        stores = [each for each in beside if _names_stores(each.label) and len(each.cells.rows) == size]
        keys = [*stock.owners.values(), *(each.cells for each in stores)]
        codes = np.array([cells.codes for cells in keys])[:, stock.cells.codes > 0]
        yield from map(Harmless, stores)
        if len(stock.owners[PRODUCT].names()) < np.unique(codes, axis=1).shape[1] == codes.shape[1]:
            yield Note(f"{stock.place}: each product's rows of {stock.what} are added up")
            yield Recut(stock, [replace(stock, summed=True)])
            yield from (Recut(each, [] if each in stores else [replace(each, may_repeat=True)]) for each in beside)
            yield from (Spent(each.cells) for each in stores)


def _is_of_pairs(reading: Reading, stock: Figures) -> bool:
    """Say whether a stock stands in a list of products on machines, which repeats it. A warehouse is no machine."""
    if MACHINE not in stock.owners or stock.table is None:
        return False
    has_pairs = any(each.heading.field in PAIR_FIELDS for each in reading.beside(stock))
    are_known = reading.tables.share(stock.table.block, stock.owners[MACHINE].names()) > 0
    return has_pairs or (are_known and not _names_stores(stock.table.keys.get(MACHINE, "")))


def _names_stores(label: str) -> bool:
    own = heading(label).words
    return bool(own & OWN_WORDS.store) and own <= OWN_WORDS.store | OWN_WORDS.beside_store


def process_time(reading: Reading) -> Findings:
    """Where nothing else takes the capacity, a product's only time does, such as its `Filling time`."""
    if not is_open(reading, "usage") or counts_goods(reading):
        return
    times = [each for each in reading.open if each not in reading.used and _is_process_time(each)]
    if len(times) == 1:
        note = Note(f"{times[0].place}: {times[0].what} is read as usage, since nothing else takes the capacity")
        yield Use("usage", reading.term(times).but(note))


def _is_process_time(figures: Figures) -> bool:
    found = figures.heading
    is_time = found.ideas - {PRODUCT, MACHINE} in ({"time"}, {"duration"}) and figures.has_numbers
    is_own = figures.is_by(PRODUCT) or figures.owners.keys() == {PRODUCT, MACHINE}
    return is_time and is_own and not found.words & OWN_WORDS.other_time
