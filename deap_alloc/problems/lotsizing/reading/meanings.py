"""The headings that mean something else where there are periods, and which unused figures bear on such a plan."""

import numpy as np

from deap_alloc.io.reading.draft import Flag, Reading
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, GIVEN, WEAK, Heading, heading, is_money
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.reading import bearing as common

from ..fields import DECLARED, PERIOD

_STOCK = {"stock", "inventory", "onhand", "inv", "soh"}
_HOLDING = {"holding", "carrying", "storage", "storing", "warehousing", "lagerkosten", "хранения", "хранение"}
_TO_HOLD = {"hold", "carry", "warehouse"}  # beside a word for money
_LATE = {"backlog", "backlogging", "backorder", "late", "lateness", "delay", "tardiness"}
_MONEY = {"cost", "costs", "penalty", "charge", "price", "fee"}
_STARTING = {"initial", "opening", "starting", "start", "beginning", "begin", "current", "present", "now", "today"}
_OTHER_STOCK = {"safety", "buffer", "min", "minimum", "max", "maximum", "limit", "capacity", "target", "value", "days"}
_OTHER_STOCK |= {"closing", "ending", "end", "final", "desired", "required", "reserved", "blocked", "space", "%"}
_BOUGHT_IN = {"subcontract", "subcontracting", "subcontractor", "outsource", "outsourcing"}
_RULES = _STOCK | _HOLDING | _LATE | {"shelf", "receipt", "warehouse", "lead"}


def own_field(label: str) -> str:
    """Return the field of this kind alone that a heading names, if it does."""
    words = heading(label).words
    is_priced = bool(words & _MONEY or is_money(label))
    if words & _LATE and is_priced:
        return "backlog_cost"
    if words & (_OTHER_STOCK - {"end", "ending"} if is_priced else _OTHER_STOCK) or (
        words & {"rate"} and not is_priced
    ):
        return ""
    if (words & _HOLDING and "time" not in heading(label).ideas) or (words & (_STOCK | _TO_HOLD) and is_priced):
        return "holding_cost"
    is_bare = not words - _STOCK - {"qty", "quantity", "in", "pc", "pcs", "unit", "units", "level", "available", "kg"}
    is_balance = "opening" in words and words <= {"opening", "balance", "qty", "quantity"}
    is_stock = words & _STOCK and (words & _STARTING or is_bare)
    return "initial_stock" if is_stock or is_balance or "anfangsbestand" in words else ""


def relabel(reading: Reading) -> None:
    has_products, has_machines = reading.has(PRODUCT), reading.has(MACHINE)
    for figures in (each for each in reading.open if each.heading.sure == "capacity" and not has_machines):
        if figures.heading.rank < WEAK:  # Beside the products, the one machine's capacity is repeated.
            figures.owners = {axis: cells for axis, cells in figures.owners.items() if axis != PRODUCT}
            figures.may_repeat = True
    for figures in (each for each in reading.open if each.heading.rank != GIVEN):
        found, name = figures.heading, own_field(figures.label)
        is_timed = PERIOD in figures.owners and not figures.is_by(PRODUCT)
        if name and not (name == "initial_stock" and is_timed and not found.words & _STARTING):
            figures.heading = Heading(name, FIRM, frozenset(), found.words)
        elif found.field == "usage" and figures.owners.keys() in ({MACHINE, PERIOD}, {PERIOD}) and has_products:
            is_load = found.ideas != {"time"} or found.words & {"per", "piece", "unit"}
            figures.heading = found._replace(field="" if is_load else "capacity", rank=WEAK)  # a machine's hours
        elif found.words & _RULES and found.field != "total":
            figures.heading = found._replace(field="")
        elif "cost" in found.ideas and found.words & {"order", "ordering"} and not found.words & {"unit", "piece"}:
            figures.heading = found._replace(field="setup_cost", rank=WEAK)
        elif found.field == "cost" and (found.words & _BOUGHT_IN or found.words <= {"price", "unit", "per"}):
            figures.heading = found._replace(field="")  # It may be another source, or what the customer pays.
        elif found.field == "setup_cost" and "fixed" in found.words and has_products and PRODUCT not in figures.owners:
            figures.heading = found._replace(field="")  # It is paid once for the machine, and not for each lot.


def bearing(reading: Reading, figures: Figures) -> list[Flag] | None:
    """Return None if unused figures do no harm; else the likeliest flags that would count them, if there are any."""
    found, term = figures.heading, reading.term([figures])
    if not np.nan_to_num(figures.cells.numbers).any() or found.field == "total":
        return None
    if (name := own_field(figures.label)) and name not in reading.uses and PERIOD not in figures.owners:
        return [("use", f"{name}={term}")]
    if reading.by_ranges and len(figures.cells.rows) > 1:  # Whoever names the ranges has seen the old plan's stock.
        return None if common.bearing(reading, figures) is None else []
    if "price" in found.words and PERIOD in figures.owners and "cost" not in reading.uses:
        return [("use", f"cost={term}")]
    if found.words & _RULES or (found.field == "open_cost" or "fixed" in found.words):
        return []
    flags = common.bearing(reading, figures)
    if flags is None:  # A whole table over time is there for a reason.
        is_old = found.words & (common.PLANS | {"actual", "history", "last", "load", "produced"})
        return [] if PERIOD in figures.owners and figures.what.startswith("table") and not is_old else None
    return [flag for flag in flags if flag[1].partition("=")[0] in DECLARED]
