"""A lot-sizing problem in tables. Those with periods have their own layouts; the rest are read as any plant's."""

import re
from functools import partial

from deap_alloc.core.fields import Field
from deap_alloc.io.calendar.periods import unit_of
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import Read, Request
from deap_alloc.io.reading.applying import applied, old_bearing
from deap_alloc.io.reading.choice import choose
from deap_alloc.io.reading.draft import Reading, old_doubt
from deap_alloc.io.reading.formula import Number, Term, parse
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.reading.ranges import are_ranges, place_ranges, withdraw_overlaps
from deap_alloc.io.reading.skipping import skip_rows
from deap_alloc.io.reading.stated import stated
from deap_alloc.io.tables import layout
from deap_alloc.io.tables.areas import Area, area_named
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Table
from deap_alloc.io.tables.headings import LOOSE, WEAK, heading
from deap_alloc.io.tables.keys import Known
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import MACHINE, OTHER, PRODUCT
from deap_alloc.problems.production.fields import COMMON, PAIRS, RIVALS, UNLIMITED
from deap_alloc.problems.production.reading import arithmetic, doubts, guessing
from deap_alloc.support.wording import counted, listed

from ..fields import DECLARED, PERIOD
from . import meanings
from .assembly import lot_sizing
from .layouts import laid_out
from .periods import share_periods
from .timing import timing_of

FIELDS = (
    *DECLARED.values(),
    COMMON["profit"],
    Field("allowed", PAIRS, "Whether the pair may be used.", "", yes_or_no=True),
)
SURE = 10  # signs: more than another kind finds in any table
_NEEDS = {"demand": "a figure for each product in each period", "capacity": "a figure for each machine"}
_ADVERBS = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter", "annual": "year"}
_PER_PERIOD = re.compile(rf"(?:\bper |/ ?|\ba )(shift|day|week|month|quarter|year)\b|\b({'|'.join(_ADVERBS)})\b")


def evidence(tables: Tables, request: Request) -> int:
    """It takes a demand in more than one period, or a field that only this kind has."""
    if request.use.keys() & {PERIOD, f"{PERIOD}s", *DECLARED.keys() - COMMON.keys()}:
        return SURE
    if request.use.keys() - {*DECLARED, *OTHER, *(f"{axis}s" for axis in OTHER), "allowed"}:
        return -SURE
    terms = parse(request.use["demand"]).terms if "demand" in request.use else None
    if areas := [area for term in terms or () if ":" in term.name and (area := area_named(term.name, tables.sheets))]:
        return SURE if any(map(_has_periods, areas)) else -SURE
    reading = Reading.of(tables, request, FIELDS, PAIRS)
    reading.offer(_timed(tables))
    named = [each for term in terms or () for each in reading.called(term.name)]
    demands = named if terms is not None else [each for each in reading.open if each.heading.field == "demand"]
    skipped = {name_key(value) for _, value in request.skip}
    periods = [each.owners[PERIOD].names() - skipped for each in demands if PERIOD in each.owners]
    has_other = terms is None and all(each.heading.rank == LOOSE for each in demands) and tables.mentions("demand")
    return SURE if len(set().union(*periods)) > 1 and not has_other else -SURE


def _has_periods(area: Area) -> bool:
    """A range of demands has a side for periods, unless it has strayed over the columns of several fields."""
    above = area._replace(top=area.top - 1, bottom=area.top - 1).cells
    return min(area.shape) > 1 and len({heading(text).sure for text in above.names()} & DECLARED.keys()) < 2


def read(tables: Tables, request: Request) -> Read:
    request.pick(1, tables.source.name)
    reading = _proposed(tables, request)
    doubts.doubt_other_problems(reading)
    if "profit" in reading.uses:
        place = next((each.place for term in reading.uses["profit"].terms for each in term.figures), tables.source.name)
        cause = "a plan over periods has costs and no profit; to price a lost sale, name it as the shortage_cost"
        reading.doubt(f"{place}: {cause}", *(("ignore", term.name) for term in reading.uses.pop("profit").terms))
    missing = [name for name in _NEEDS if name not in reading.uses]
    if "demand" in reading.uses and not any(PERIOD in term.axes for term in reading.uses["demand"].terms):
        missing.insert(0, "demand")
    if missing:
        flags = [("use", f"capacity={UNLIMITED}")] * (missing == ["capacity"])
        needs = listed([f"no {name} ({_NEEDS[name]})" for name in missing])
        reading.doubt(f"{tables.source.name}: found {needs}; say where it is with --use, or head it so", *flags)
        reading.settle()
    if "cost" not in reading.uses:
        _doubt_unknown(reading)
        reading.uses["cost"] = Number(0)
        reading.assumed.append("no cost is given for a unit, so only setups, stock and the like are counted")
    if "holding_cost" not in reading.uses:
        reading.assumed.append("no holding cost is given, so stock costs nothing")
    arithmetic.convert(reading)
    reading = choose(reading, share_periods)
    _doubt_lengths(reading)
    form = counted(len({figures.table or figures for figures in reading.used}), "table")
    return applied(reading, f"{form}, with periods", old_bearing(meanings.bearing), lot_sizing)


def _timed(tables: Tables) -> list[Table]:
    timings = ((block, timing_of(block, tables)) for block in tables.current)
    return [laid_out(block, timing, tables) for block, timing in timings if timing]


def _proposed(tables: Tables, request: Request) -> Reading:
    reading, timed, known = Reading.of(tables, request, FIELDS, (*PAIRS, PERIOD)), _timed(tables), Known()
    for figures in (each for table in timed for each in table.figures if each.heading.field in _NEEDS):
        if (axis := DECLARED[figures.heading.field].axes[0]) in figures.owners:
            known.learn(axis, figures.owners[axis].names())
    others = [block for block in tables.current if all(block is not table.block for table in timed)]
    reading.by_ranges = not request.skip and are_ranges(request.use) and request.use.keys() >= _NEEDS.keys()
    reading.offer([] if reading.by_ranges else [*timed, *layout.laid_out(others, tables, known)])
    reading = skip_rows(reading)
    reading = choose(reading, stated)
    reading = choose(reading, withdraw_overlaps)
    meanings.relabel(reading)
    guessing.relabel(reading)
    reading = choose(reading, withdraw_overlaps, partial(place_ranges, axes=_axes_of_ranges(reading)))
    guessing.guess_fields(reading)
    _guess_common(reading)
    return reading


def _guess_common(reading: Reading) -> None:
    """A single figure with a label holds for all, and so does a line over time where there is just one product."""
    for figures in (each for each in unused(reading) if each.has_numbers and not reading.ignores(each)):
        name = meanings.own_field(figures.label) if not figures.owners else ""
        name = name or (figures.heading.field if figures.heading.rank < WEAK else "")
        is_one = figures.may_repeat or len(figures.cells.rows) == 1
        is_common = list(figures.owners) == [PERIOD] or (not figures.owners and is_one)
        if is_common and name in DECLARED.keys() - {"demand"} and not {name, RIVALS.get(name)} & reading.uses.keys():
            reading.uses[name] = reading.term([figures])


def _axes_of_ranges(reading: Reading) -> tuple[str, ...]:
    """One row or column of demands is that of the only product."""
    areas = [term.area for term in reading.uses.get("demand", Number(0)).terms if term.area]
    is_single = areas and all(min(area.shape) == 1 for area in areas) and PRODUCT not in reading.names
    return (MACHINE, PERIOD) if is_single else (*PAIRS, PERIOD)


def _doubt_unknown(reading: Reading) -> None:
    """Where no cost is found, a column with a strange heading may hold it."""
    for figures in (each for each in reading.open if each.has_numbers and each not in reading.used):
        if not figures.heading.ideas and not figures.heading.field and len(figures.heading.words) < 3:
            name, cause = reading.term([figures]), "may be the cost of a unit; if it is not, --ignore it"
            reading.suspect[figures] = old_doubt(f"{figures.place}: {figures.what} {cause}", [("use", f"cost={name}")])


def _doubt_lengths(reading: Reading) -> None:
    """Hours a week are not the capacity of a month."""
    own = unit_of(reading.members[PERIOD].names())
    for name in reading.uses.keys() & {"capacity", "overtime_limit", "holding_cost", "backlog_cost"}:
        term = reading.uses[name]
        for figures in term.figures if own and isinstance(term, Term) else ():
            for noun, adverb in _PER_PERIOD.findall(plain(figures.label))[:1]:
                if (other := noun or _ADVERBS[adverb]) != own:
                    cause = f"{quoted(figures.label)} is for a {other}, but the periods are {own}s"
                    reading.doubt(f"{figures.place}: {cause}; say how to convert it, as in --use '{name}={term} * 4'")
