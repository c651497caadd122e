"""Whether figures that no formula uses bear on the plan, and how they would likeliest count."""

import re
from typing import NamedTuple

import numpy as np

from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Flag, Reading
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import LOOSE, WEAK, is_money, title_field
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import FREIGHT, MACHINE, PAIR_FIELDS, PARTS, PRODUCT

from ..fields import RIVALS
from .arithmetic import by_the_hour, is_base, is_hourly

PLANS = {"shipment", "shipped", "plan", "solution", "decision", "variables", "assignment", "allocation", "flow"}

_BEARING = {"cost", "time", "duration", "use", "rate", "hourly", "setup", "overtime", "shortage", "penalty", "stock"}
_LOSSES = {"scrap", "waste", "reject", "defect", "downtime", "maintenance", "loss", "wip", "teardown"}
_LOSSES |= {"discount", "rebate", "rent", "lease"}
_SHARES = {"efficiency", "eff", "oee", "uptime", "availability", "performance", "yield", "utilisation", "utilization"}
_SHARES |= {"effectiveness", "derating", "factor"}
_PROPORTIONS = {"share", "growth", "margin", "change", "of"}  # percentages that only describe
_CALENDAR = {"shift", "days", "weeks", "working", "workdays"}
_DATES = {"due", "deadline", "date", "week", "month", "period", "valid", "expiry", "effective"}
_HARMLESS = {"lead", "holding", "carrying", "actual", "created", "updated", "changed", "entered", "historic", "ytd"}
_RESULTS = {"objective", "optimal", "optimum", "minimum", "minimize", "minimise", "result", "used", "consumed"}
_RESULTS |= {"workload", "total"}
_THERE = {"stock", "inventory", "onhand", "wip", "produced", "delivered", "shipped", "made", "completed", "finished"}
_THERE |= {"inv", "soh", "qoh", "receipt", "allocated", "reserved", "balance"}
_ALSO_OTHERS = {"operator", "direct", "indirect", "lab", "mat", "production"}  # parts of a cost only beside that word
_BOUNDED = {"bound", "flow", "production", "output", "shipment", "quantity", "qty", "units", "throughput", "share"}
_BOUNDED |= {"demand", "products"}
_SITES = {"facility", "facilities", "site", "warehouse", "plant", "depot", "machine", "dc", "supplier", "location"}
_PLAINLY = PARTS - FREIGHT - _ALSO_OTHERS | _SHARES  # even to one who has named the ranges
_DWARFS = 20  # times the dearest unit
_SALES = {"list", "sale", "selling", "retail"}
_CODE = re.compile(
    r"\w (code|cent(er|re)|group|grade|zone|class|type|category|id|no|number)\W*$|\((k ?w|mm|rpm)\)$|\w year$"
)
_PER_CYCLE = re.compile(r"\b(pieces?|parts|pcs|qty|quantity) ?(per|/) ?(cycle|run)")


class _Hint(NamedTuple):
    words: set[str]  # any of which the heading has
    axis: str  # whose the figures are
    field: str
    pattern: str  # for the field's formula and the figures


_HINTS = (
    _Hint({"safety", "backorder"}, PRODUCT, "demand", "{} + {}"),
    _Hint(_THERE, PRODUCT, "demand", "max({} - {}, 0)"),
    _Hint({"downtime", "maintenance", "booked", "committed", "reserved", "load"}, MACHINE, "capacity", "({} - {})"),
    _Hint(_CALENDAR | {"count", "machines", "lines", "qty", "quantity", "units"}, MACHINE, "capacity", "{} * {}"),
    _Hint({"cavities", "cavity", "base"}, "", "usage", "{} / {}"),
)  # fmt: skip


def bearing(reading: Reading, figures: Figures) -> list[Flag] | None:
    """Return None if unused figures do no harm; else the likeliest flags that would count them, if there are any."""
    found, numbers = figures.heading, figures.cells.numbers
    is_date = found.words & _DATES and (not found.ideas - {"name"} or found.words & {"valid", "effective"})
    if is_date and not found.words & (_HARMLESS | _CALENDAR):
        return [] if figures.owners and len(figures.cells.distinct()) > 1 else None
    if found.words & _HARMLESS or _CODE.search(plain(figures.label)) or not np.nan_to_num(numbers).any():
        return None
    if _is_setting(figures):
        return []
    if found.words & _SHARES and figures.is_by(MACHINE) and np.nanmax(numbers) <= 200:
        return _as_share(reading, figures)
    if found.field == "total" or (found.words & _RESULTS and not _is_limit(figures)):
        return None
    if _is_superseded(reading, figures) or _is_plan(reading, figures) or _is_stray(reading, figures):
        return None
    if figures.is_matrix and not found.field and not found.ideas:
        return [] if not figures.label or any(each.table is figures.table for each in reading.used) else None
    return _counting_in(reading, figures)


def _counting_in(reading: Reading, figures: Figures) -> list[Flag] | None:
    found, words, term = figures.heading, figures.heading.words, reading.term([figures])
    is_one = bool((figures.cells.numbers == 1).all())
    if found.field == "setup":  # It may be money or time.
        return [("use", f"{'setup_usage' if 'setup_cost' in reading.uses else 'setup_cost'}={term}")]
    if is_hourly(figures):
        return reading.amend("cost", "{} + {}", timed) if (timed := by_the_hour(reading)) else []
    is_sold = "price" in words and (words & _SALES or (words <= {"price", "unit"} and figures.is_by(PRODUCT)))
    if "cost" in reading.uses and (found.field == "profit" or is_sold):
        return None if figures.is_by(PRODUCT) else [("use", f"profit={term} - ({reading.uses['cost']})")]
    if words & _SHARES - {"factor"}:
        return _as_share(reading, figures)
    if not figures.owners and (name := _field_of(figures)) in reading.fields.keys() - reading.uses.keys():
        return [("use", f"{name}={term}")]
    if words & {"mile", "km"} and found.ideas & {"cost", "price", "rate"}:
        return reading.amend("cost", "({}) * {}", term)
    is_part = words & (PARTS - _ALSO_OTHERS) and not found.ideas - {PRODUCT, "price"}
    if found.field == "cost" or is_money(figures.label) or is_part:
        if figures.is_by(MACHINE) and _dwarfs_the_cost(reading, figures):
            return reading.amend("open_cost", "{} + {}", term)
        is_whole = not figures.owners and not words & (PARTS - FREIGHT | {"per", "unit", "freight"})
        name, pattern = ("cost", "{} + {}") if "cost" in reading.uses else ("profit", "{} - {}")
        return None if is_whole else reading.amend(name, pattern, term)
    if is_base(figures) or _PER_CYCLE.search(plain(figures.label)):
        return None if is_one else reading.amend("usage", "{} / {}", term)
    for hint in _HINTS:
        if words & hint.words and (not hint.axis or figures.is_by(hint.axis)):
            return None if is_one and "-" not in hint.pattern else reading.amend(hint.field, hint.pattern, term)
    if _is_limit(figures) and list(figures.owners) == [PRODUCT]:
        return reading.amend("demand", "max({} - {}, 0)", term)
    unit = units.in_text(figures.label.partition("(")[2], units.TIMES)
    is_time = unit and (figures.is_by(MACHINE) or unit in ("s", "min", "h"))
    if not reading.uses.keys() & {"usage", "rate"} and (
        is_time or (len(figures.owners) > 1 and "time" in reading.units)
    ):
        return [("use", f"usage={term}")]  # Something must take the capacity's time.
    is_share = words & {"%", "pct", "percent"} and not words & _PROPORTIONS
    return [] if found.ideas & _BEARING or words & _LOSSES or _is_limit(figures) or is_time or is_share else None


def _is_setting(figures: Figures) -> bool:
    """One figure may limit how many machines open, or say how much a truck holds."""
    words = figures.heading.words
    is_count = words & {"open", "max", "maximum", "build", "select"} and words & _SITES
    is_load = words & {"truck", "vehicle", "container", "truckload"} and words & {"per", "size", "load", "capacity"}
    return bool(is_count or is_load) and np.isfinite(figures.cells.numbers).sum() == 1


def _dwarfs_the_cost(reading: Reading, figures: Figures) -> bool:
    """Then it is hardly for one unit."""
    terms = reading.uses["cost"].terms if "cost" in reading.uses else []
    costs = [np.nan_to_num(each.cells.numbers, posinf=0).max(initial=0) for term in terms for each in term.figures]
    return bool(costs) and np.nanmedian(figures.cells.numbers) > _DWARFS * max(costs)


def _as_share(reading: Reading, figures: Figures) -> list[Flag] | None:
    numbers = figures.cells.numbers
    pattern = "{} * {}" + " / 100" * int(np.nanmax(numbers) > 2)
    return None if np.isin(numbers, (1, 100)).all() else reading.amend("capacity", pattern, reading.term([figures]))


def _is_limit(figures: Figures) -> bool:
    words = figures.heading.words
    is_bound = words & {"min", "minimum", "max", "maximum", "upper", "lower"} and words & _BOUNDED
    return bool("capacity" in figures.heading.ideas or words & {"limit", "budget"} or is_bound)


def _field_of(figures: Figures) -> str:
    found = (figures.heading, title_field(figures.label), title_field(figures.sheet.title))
    return next((each.field for each in found if each.rank < WEAK), "")


def _is_stray(reading: Reading, figures: Figures) -> bool:
    """Outside the tables, a single figure may count, and a line on a sheet that is read, and a matrix of a field.

    Whoever names all the ranges has seen the sheet, so only what is plainly another field or a part of the cost does.
    """
    if figures.owners or (len(figures.cells.rows) == 1 and not reading.by_ranges):
        return False
    field, is_near = _field_of(figures), any(each.sheet.title == figures.sheet.title for each in reading.used)
    is_new = field in reading.fields and not {field, RIVALS.get(field)} & reading.uses.keys()
    if min(len(np.unique(at)) for at in figures.cells[1:]) > 1 or not is_near:
        is_own = is_near or not reading.by_ranges or field == title_field(figures.sheet.title).sure
        return not (is_new and field in PAIR_FIELDS and is_own)
    plainly = is_new or field == "setup" or is_hourly(figures) or figures.heading.words & _PLAINLY
    return reading.by_ranges and not (
        plainly and len(figures.cells.rows) in {len(each.cells.rows) for each in reading.used} - {1}
    )


def _is_superseded(reading: Reading, figures: Figures) -> bool:
    """Another figure gives the same field, and this one is no further part of it."""
    found = figures.heading
    name = found.field if found.field in reading.uses else {"cost": "profit"}.get(found.field, "")
    is_stock = found.field == "capacity" and ("stock" in found.ideas or not figures.is_by(MACHINE))
    is_count = found.field == "demand" and (PRODUCT not in figures.owners or _PER_CYCLE.search(plain(figures.label)))
    if name not in reading.uses or ((is_stock or is_count) and figures.owners):
        return False
    terms = reading.uses[name].terms
    if not figures.owners and found.field == "cost":
        return len(figures.cells.rows) > 1 and not found.words & (PARTS - {"transportation", "shipping"})
    if "distance" in found.ideas:
        return any(len(term.axes) > 1 for term in terms)
    is_net = name == "profit" and all(each.heading.rank < WEAK for term in terms for each in term.figures)
    is_finer = bool(terms) and all(len(term.axes) < len(figures.owners) for term in terms if term.figures)
    is_part = found.field == "cost" and (found.words & PARTS or len(figures.owners) < 2 or is_finer)
    return is_net or (name == found.field and found.rank < LOOSE and not is_part and not found.words & _CALENDAR)


def _is_plan(reading: Reading, figures: Figures) -> bool:
    """An old plan is called one, or holds Solver's start of all ones, or adds up to the demand, sums and all."""
    found, numbers = figures.heading, np.nan_to_num(figures.cells.numbers)
    if len(figures.owners) < 2 or found.ideas - {"price", "quantity", PRODUCT, MACHINE} or is_money(figures.label):
        return False
    demands = [each.cells.numbers for term in reading.uses["demand"].terms for each in term.figures]
    times = numbers.sum() / (sum(map(np.nansum, demands)) or np.inf)
    adds_up = np.isclose(times, (1, 2, 3, 4)).any() and not numbers.all()
    is_start = bool(figures.label) and (numbers == 1).all()
    return bool(adds_up or (figures.is_matrix and ((found.words & PLANS and not found.field) or is_start)))
