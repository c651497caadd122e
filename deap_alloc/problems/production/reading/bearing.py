"""Whether figures that no formula uses bear on the plan, and how they would count."""

import re
from typing import NamedTuple

import numpy as np

from deap_alloc.io.calendar.dates import holds_dates
from deap_alloc.io.mapping.doubt import answer, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Formula
from deap_alloc.io.reading.leftovers import HARMLESS, UNPLACED, Bearing, bears
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import LOOSE, WEAK, is_money, title_field, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import FREIGHT, MACHINE, PAIR_FIELDS, PARTS, PRODUCT
from deap_alloc.io.words import words

from .costs import by_the_hour
from .guessing import is_open
from .meanings import HEADINGS, in_one_length, is_base, is_hourly, is_least_load, period_of

WORDS = words("unused figures of a plant")
_IDEAS = {"cost", "time", "duration", "use", "rate", "hourly", "setup", "overtime", "shortage", "penalty", "stock"}
_PLAINLY = PARTS - FREIGHT - WORDS.vague_part | WORDS.share  # even to one who has named the ranges
_DWARFS = 20  # times the dearest unit: too much to be for one unit
_CODE = re.compile(
    r"\w (code|cent(er|re)|group|grade|zone|class|type|category|id|no|number)\W*$|\((k ?w|mm|rpm)\)$|\w year$"
)
_TIME_A_PIECE = re.compile(r"\b(min|minutes|h|hrs?|hours|s|secs?|seconds) ?(per |/ ?)(unit|piece|pc|item)")
_PER_CYCLE = re.compile(r"\b(pieces?|parts|pcs|qty|quantity) ?(per|/) ?(cycle|run)")


class _Way(NamedTuple):
    """A way to work figures into a field's formula."""

    meaning: str
    field: str
    pattern: str  # for the formula and the figures


_MORE_DEMAND = _Way("it adds to the demand", "demand", "{} + {}")
_LESS_DEMAND = _Way("it need not be made", "demand", "max({} - {}, 0)")
_LESS_CAPACITY = _Way("it is taken from the capacity", "capacity", "({} - {})")
_TIMES_CAPACITY = _Way("it multiplies the capacity", "capacity", "{} * {}")
_PERCENT_CAPACITY = _Way("it is a percentage of the capacity", "capacity", "{} * {} / 100")
_PIECES_AT_ONCE = _Way("the time is for so many pieces", "usage", "{} / {}")
_MORE_COST = _Way("it is a part of the cost of a unit", "cost", "{} + {}")
_LESS_PROFIT = _Way("it is taken from the profit on a unit", "profit", "{} - {}")
_TIMES_COST = _Way("it multiplies the cost", "cost", "({}) * {}")
_OPENING = _Way("it is paid once for a machine that is used", "open_cost", "{} + {}")

_HINTS = (  # words, any of which the heading has; whose the figures are; how they count
    (WORDS.more_demand, PRODUCT, _MORE_DEMAND),
    (WORDS.already_there, PRODUCT, _LESS_DEMAND),
    (WORDS.taken_time, MACHINE, _LESS_CAPACITY),
    (WORDS.calendar | WORDS.machine_count, MACHINE, _TIMES_CAPACITY),
    (WORDS.cavities, "", _PIECES_AT_ONCE),
)


def bearing(reading: Reading, figures: Figures) -> Bearing:
    """Return what the first rule that applies says. One that does not apply returns None."""
    return next(filter(None, (rule(reading, figures) for rule in _RULES)), None) or _limit_or_time(reading, figures)


def as_field(reading: Reading, figures: Figures, *names: str) -> Bearing:
    """Return that figures bear on the plan, perhaps as one of some fields."""
    if figures.heading.words & WORDS.between_lots:
        names = tuple("setup_usage" if name == "usage" else name for name in names)
    formulas = {name: formula for name in names if (formula := formula_for(reading, name, figures))}
    return bears(*(answer(f"it is the {name.replace('_', ' ')}", use(name, each)) for name, each in formulas.items()))


def formula_for(reading: Reading, name: str, figures: Figures) -> Formula | None:
    """Return how figures would give a field. A lead time is no usage, and a figure for a batch is not for a piece."""
    term = reading.term([figures])
    if name == "usage" and figures.heading.words & WORDS.waiting:
        return None
    if name not in ("usage", "cost") or "batch" not in figures.heading.ideas:
        return term
    if not reading.figures_of("batch"):
        return None
    term = units.converted(term, reading.units.get("time"), reading.fields[name].time, quietly=True)
    return term / reading.uses["batch"]


def _counted(reading: Reading, figures: Figures, *ways: _Way) -> Bearing:
    """Return that figures bear on the plan, in those of some ways whose arithmetic follows from the units."""
    answers = []
    for meaning, name, pattern in (way for way in ways if way.field in reading.fields):
        term = reading.term([figures])
        if "*" not in pattern and "/" not in pattern:
            if not _is_like(reading, name, figures):
                continue
            term = units.converted(term, reading.units.get("time"), reading.fields[name].time, quietly=True)
        answers += reading.amended(meaning, name, pattern, term)
    return bears(*answers)


def _description(_: Reading, figures: Figures) -> Bearing | None:
    """History, codes, words and zeros change no plan. Dates do if they differ from row to row."""
    found = figures.heading
    if found.words & (WORDS.history | WORDS.over_time):
        return HARMLESS
    is_date = found.words & WORDS.date and (found.ideas <= {"name"} or found.words & WORDS.validity)
    if is_date and not found.words & WORDS.calendar:
        return bears() if figures.owners and len(figures.cells.distinct()) > 1 else HARMLESS
    if _CODE.search(plain(figures.label)):
        return HARMLESS
    if np.nan_to_num(figures.cells.numbers).any():
        return None
    return UNPLACED if holds_dates(figures.cells) else HARMLESS


def _setting(reading: Reading, figures: Figures) -> Bearing | None:
    """One figure may limit how many machines open, or say how much a truck holds. A machine may have an efficiency."""
    own, numbers = figures.heading.words, figures.cells.numbers
    is_called = (own & WORDS.choosing and own & WORDS.site) or (own & WORDS.vehicle and own & WORDS.vehicle_size)
    if is_called and np.isfinite(numbers).sum() == 1:
        return bears()
    is_efficiency = own & WORDS.share and figures.is_by(MACHINE) and np.nanmax(numbers) <= 200
    return _as_share(reading, figures) if is_efficiency else None


def _by_its_table(reading: Reading, figures: Figures) -> Bearing | None:
    """`Open qty` may be the demand that stands beside it. A title makes `Hours` a stoppage."""
    found, others = figures.heading, [each for each in reading.beside(figures) if each != figures and each.has_numbers]
    demands = [each for each in others if each in reading.figures_of("demand") and "demand" in reading.guessed]
    if demands and found.words & WORDS.still_open and found.ideas <= {"quantity", "order", "demand"}:
        return (
            HARMLESS
            if np.array_equal(demands[0].cells.codes, figures.cells.codes)
            else as_field(reading, figures, "demand")
        )
    if others or not figures.table:
        return None
    title = words_of(" ".join([figures.sheet.title, *figures.table.block.titles]))
    if title & WORDS.stoppage and MACHINE in figures.owners and found.ideas in ({"time"}, {"duration"}):
        return _counted(reading, figures, _LESS_CAPACITY)
    return None


def _result(reading: Reading, figures: Figures) -> Bearing | None:
    """Totals and old plans do no harm. A plan is called one, or is Solver's start of ones, or adds up to the demand."""
    found, numbers = figures.heading, np.nan_to_num(figures.cells.numbers)
    if found.field == "total" or (found.words & WORDS.result and not _is_limit(figures)):
        return HARMLESS
    if len(figures.owners) < 2 or found.ideas - {"price", "quantity", PRODUCT, MACHINE} or is_money(figures.label):
        return None
    demand = sum(np.nansum(each.cells.numbers) for each in reading.figures_of("demand"))
    adds_up = demand and np.isclose(numbers.sum() / demand, (1, 2, 3, 4)).any() and not numbers.all()
    is_start = figures.label and (numbers == 1).all()
    is_called = found.words & HEADINGS.plan and not found.field
    return HARMLESS if adds_up or (figures.is_matrix and (is_called or is_start)) else None


def _superseded(reading: Reading, figures: Figures) -> Bearing | None:
    """Another figure gives the same field, and this one is no further part of it."""
    found = figures.heading
    name = "profit" if found.field == "cost" and "cost" not in reading.uses else found.field
    if name not in reading.uses or _is_another_amount(figures):
        return None
    if not figures.owners and found.field == "cost":
        is_rival = len(figures.cells.rows) > 1 and not found.words & (PARTS - WORDS.whole_freight)
    elif _is_covered(reading, name, figures):
        return HARMLESS
    else:
        is_other = found.rank >= LOOSE or found.words & WORDS.calendar or "distance" in found.ideas
        is_rival = name == found.field and not is_other and not _is_part_of_cost(reading, figures)
    chosen = HARMLESS if name in reading.request.use else UNPLACED  # A guess between the two may be wrong.
    return chosen if is_rival else None


def _stray(reading: Reading, figures: Figures) -> Bearing | None:
    """Figures of nobody, and matrices of nothing known. Whoever names all the ranges has seen those outside them."""
    if not figures.owners and not _may_count(reading, figures):
        return HARMLESS if reading.by_ranges else UNPLACED
    if not figures.is_matrix or figures.heading.field or figures.heading.ideas:
        return None
    return bears() if not figures.label or any(each.table is figures.table for each in reading.used) else UNPLACED


def _setup(reading: Reading, figures: Figures) -> Bearing | None:
    """A plain `Setup` may be money or time."""
    if figures.heading.field != "setup":
        return None
    names = ["setup_cost", "setup_usage"]
    if list(figures.owners) == [MACHINE] and "open_cost" in reading.fields:
        names.append("open_cost")
    return as_field(reading, figures, *(name for name in names if name not in reading.uses))


def _price(reading: Reading, figures: Figures) -> Bearing | None:
    """A price of time adds to the cost. A selling price that is the same on every machine leaves the plan as it is."""
    if is_hourly(figures):
        timed = by_the_hour(reading)
        return bears(*reading.amended("it prices the time of a unit", "cost", "{} + {}", timed)) if timed else bears()
    own = figures.heading.words
    is_sold = "price" in own and (own & WORDS.sale or (own <= {"price", "unit"} and figures.is_by(PRODUCT)))
    if "cost" not in reading.uses or not (is_sold or figures.heading.field == "profit"):
        return None
    profit = f"{reading.term([figures])} - ({reading.uses['cost']})"
    return HARMLESS if figures.is_by(PRODUCT) else bears(answer("it is what a unit earns", use("profit", profit)))


def _share_or_field(reading: Reading, figures: Figures) -> Bearing | None:
    """A share scales the capacity. Figures outside the tables may give a field that has none."""
    if figures.heading.words & WORDS.share - {"factor"}:
        return _as_share(reading, figures)
    if not figures.owners and (name := _field_of(figures)) in reading.fields.keys() - reading.uses.keys():
        return as_field(reading, figures, name)
    return None


def _money(reading: Reading, figures: Figures) -> Bearing | None:
    """Money may price a distance, or be paid for each unit, or once for a machine."""
    found = figures.heading
    if found.words & WORDS.distance and found.ideas & {"cost", "price", "rate"}:
        is_priced = any(each.heading.words & HEADINGS.money for each in reading.figures_of("cost"))
        fits = not is_priced and in_one_length([figures, *reading.figures_of("cost")])
        return _counted(reading, figures, _TIMES_COST) if fits else bears()
    is_part = found.words & (PARTS - WORDS.vague_part) and found.ideas <= {PRODUCT, "price"}
    if not (found.field == "cost" or is_money(figures.label) or is_part):
        return None
    if not figures.owners and not found.words & (PARTS - FREIGHT | WORDS.for_a_unit):
        return UNPLACED  # It may be what a whole plan costs.
    for_a_unit = _MORE_COST if "cost" in reading.uses else _LESS_PROFIT
    if "batch" in found.ideas or ("price" in found.words and figures.is_by(PRODUCT) and not found.words & PARTS):
        return bears()  # It is not for one unit, or may be what a unit sells for.
    if not figures.is_by(MACHINE):
        return _counted(reading, figures, for_a_unit)
    costs = [np.nan_to_num(each.cells.numbers, posinf=0).max(initial=0) for each in reading.figures_of("cost")]
    if costs and np.nanmedian(figures.cells.numbers) > _DWARFS * max(costs):
        return _counted(reading, figures, _OPENING)
    return _counted(reading, figures, for_a_unit, _OPENING)


def _hinted(reading: Reading, figures: Figures) -> Bearing | None:
    """Figures by which a field is divided, multiplied or lessened. Ones do no harm, unless they are taken away."""
    ways = [way for hints, axis, way in _HINTS if figures.heading.words & hints and (not axis or figures.is_by(axis))]
    if is_base(figures) or _PER_CYCLE.search(plain(figures.label)):
        ways = [_PIECES_AT_ONCE]
    if not ways:
        return None
    if ways[0] is _LESS_CAPACITY and figures.heading.words & WORDS.percent:
        lost = "{} / 100" if np.nanmax(figures.cells.numbers) >= 1 else "{}"
        return _counted(
            reading, figures, _Way("that share of the capacity is lost", "capacity", f"{{}} * (1 - {lost})")
        )
    if (figures.cells.numbers == 1).all() and "-" not in ways[0].pattern:
        return HARMLESS
    if ways[0] is _TIMES_CAPACITY and figures.heading.words & WORDS.calendar and not _counts_periods(reading, figures):
        return bears()
    return _counted(reading, figures, ways[0])


def _limit_or_time(reading: Reading, figures: Figures) -> Bearing:
    """Limits, times, losses and percentages bear on any plan. A time may be what takes the capacity."""
    found = figures.heading
    if is_least_load(figures.label) and not figures.is_by(PRODUCT):
        return as_field(reading, figures, "min_capacity")
    if _is_limit(figures) and list(figures.owners) == [PRODUCT]:
        return _counted(reading, figures, _LESS_DEMAND)
    unit = units.in_text(figures.label.partition("(")[2], units.TIMES)
    is_time = unit and (figures.is_by(MACHINE) or unit in ("s", "min", "h"))
    is_usage = _TIME_A_PIECE.search(plain(figures.label)) or (len(figures.owners) > 1 and "time" in reading.units)
    if is_open(reading, "usage") and (is_time or is_usage):
        return as_field(reading, figures, "usage")
    is_share = found.words & WORDS.percent and not found.words & WORDS.proportion
    is_telling = found.ideas & _IDEAS or found.words & WORDS.loss
    return bears() if is_time or is_share or is_telling or _is_limit(figures) else UNPLACED


def _as_share(reading: Reading, figures: Figures) -> Bearing:
    numbers = figures.cells.numbers
    if np.isin(numbers, (1, 100)).all():
        return HARMLESS
    if "yield" in figures.heading.words and not figures.is_by(MACHINE):
        meaning, pattern = "only that share is good", "{} / {} * 100" if np.nanmax(numbers) > 2 else "{} / {}"
        both = _counted(reading, figures, _Way(meaning, "usage", pattern), _Way(meaning, "cost", pattern)).answers
        return bears(answer(meaning, *both[0].choices, *both[1].choices)) if len(both) == 2 else bears()
    return _counted(reading, figures, _PERCENT_CAPACITY if np.nanmax(numbers) > 2 else _TIMES_CAPACITY)


def _is_like(reading: Reading, name: str, figures: Figures) -> bool:
    """Say whether figures may be added to a field: they measure the same, in units that are alike or convertible."""
    own, is_cost = figures.heading.words, name.endswith(("cost", "profit"))
    if own & WORDS.percent or (not is_cost and (own & (WORDS.worth | HEADINGS.money) or is_money(figures.label))):
        return False
    time = units.unit_of(figures, units.TIMES) if not is_cost else None
    if time and not units.are_convertible(time, reading.units.get("time", time if name == "capacity" else "")):
        return False
    if period_of(figures) and name in ("cost", "profit"):
        return False
    alike = [figures, *reading.figures_of(name), *(reading.figures_of("cost") if is_cost else ())]
    return all(len(set(filter(None, signs))) < 2 for signs in zip(*map(_units_of, alike)))


def _units_of(figures: Figures) -> tuple[str | None, ...]:
    weights = (units.unit_of(figures, units.WEIGHTS, power) for power in (1, -1))
    return period_of(figures), units.currency_of(figures), *weights


def _counts_periods(reading: Reading, figures: Figures) -> bool:
    """`Working days` multiply a capacity only if that is for a day, or is on the way to being so."""
    counted = re.split(r"\bper\b|/|\ba\b", plain(figures.label))[0]
    columns = [each for each in reading.open if MACHINE in each.owners]
    periods = set(filter(None, map(period_of, columns)))
    if periods == {"shift"} and any(each.heading.words & {"shifts"} for each in columns):
        periods.add("day")  # Beside days, plain `Shifts` are those of a day.
    return any(period in counted for period in periods)


def _is_limit(figures: Figures) -> bool:
    own = figures.heading.words
    return bool("capacity" in figures.heading.ideas or own & WORDS.limit or (own & WORDS.bound and own & WORDS.bounded))


def _is_another_amount(figures: Figures) -> bool:
    """A product's `Stock` is no capacity, and a machine's `Quantity` no demand."""
    found = figures.heading
    is_stock = found.field == "capacity" and ("stock" in found.ideas or not figures.is_by(MACHINE))
    is_count = found.field == "demand" and (PRODUCT not in figures.owners or _PER_CYCLE.search(plain(figures.label)))
    return bool(figures.owners and (is_stock or is_count))


def _is_covered(reading: Reading, name: str, figures: Figures) -> bool:
    """The costs of pairs cover their distances, and a profit is net of its costs."""
    if "distance" in figures.heading.ideas:
        return any(len(term.axes) > 1 for term in reading.uses[name].terms)
    return name == "profit" and all(each.heading.rank < WEAK for each in reading.figures_of(name))


def _is_part_of_cost(reading: Reading, figures: Figures) -> bool:
    if figures.heading.field != "cost":
        return False
    terms = reading.uses["cost"].terms
    is_finer = terms and all(len(term.axes) < len(figures.owners) for term in terms if term.figures)
    return bool(figures.heading.words & PARTS or len(figures.owners) < 2 or is_finer)


def _field_of(figures: Figures) -> str:
    found = (figures.heading, title_field(figures.label), title_field(figures.sheet.title))
    return next((each.field for each in found if each.rank < WEAK), "")


def _may_count(reading: Reading, figures: Figures) -> bool:
    """Outside the tables, a single figure may count, and a line on a sheet that is read, and a matrix of a field.

    Beside named ranges, only what is plainly another field or a part of the cost does.
    """
    size, field = len(figures.cells.rows), _field_of(figures)
    if size == 1 and not reading.by_ranges:
        return True
    is_new = field in reading.fields and is_open(reading, field)
    is_near = any(each.sheet.title == figures.sheet.title for each in reading.used)
    if not is_near or min(len(np.unique(at)) for at in figures.cells[1:]) > 1:
        is_own = is_near or not reading.by_ranges or field == title_field(figures.sheet.title).sure
        return is_new and field in PAIR_FIELDS and is_own
    is_plain = is_new or field == "setup" or is_hourly(figures) or figures.heading.words & _PLAINLY
    fits = size > 1 and any(len(each.cells.rows) == size for each in reading.used)
    return not reading.by_ranges or bool(is_plain and fits)


_RULES = (
    _description,
    _setting,
    _by_its_table,
    _result,
    _superseded,
    _stray,
    _setup,
    _price,
    _share_or_field,
    _money,
    _hinted,
)
