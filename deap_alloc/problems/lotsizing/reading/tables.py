"""A lot-sizing problem in tables. Those with periods have their own layouts; the rest are read as any plant's."""

import re
from copy import copy
from dataclasses import replace

from deap_alloc.core.fields import Field
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import Read, Request
from deap_alloc.io.reading.assembly import Assembly
from deap_alloc.io.reading.formula import Number, Term, parse
from deap_alloc.io.reading.leftovers import account_for, unused
from deap_alloc.io.reading.proposal import Reading
from deap_alloc.io.reading.ranges import place_ranges, withdraw_overlaps
from deap_alloc.io.reading.refusal import settle
from deap_alloc.io.reading.skipping import skip_rows
from deap_alloc.io.tables import layout
from deap_alloc.io.tables.areas import Area, area_named
from deap_alloc.io.tables.blocks import Block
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
from . import calendar, meanings
from .assembly import lot_sizing, share_periods
from .layouts import laid_out
from .timing import timing_of

FIELDS = (*DECLARED.values(), COMMON["profit"], Field("allowed", PAIRS, "Whether the pair may be used.", ""))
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
    reading = Reading(tables, request, FIELDS, PAIRS)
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
        settle(reading)
    if "cost" not in reading.uses:
        reading.uses["cost"] = Number(0)
        reading.assumed.append("no cost is given for a unit, so only setups, stock and the like are counted")
    if "holding_cost" not in reading.uses:
        reading.assumed.append("no holding cost is given, so stock costs nothing")
    arithmetic.convert(reading)
    periods = share_periods(reading)
    _doubt_lengths(reading, periods)
    assembly = Assembly(reading)
    form = counted(len({figures.table or figures for figures in reading.used}), "table")
    account = account_for(reading, assembly, f"{form}, with periods", meanings.bearing)
    settle(reading)
    return Read(lot_sizing(assembly, periods), account)


def _timed(tables: Tables) -> list[Table]:
    timings = ((block, timing_of(block, tables)) for block in tables.current)
    return [laid_out(block, timing, tables) for block, timing in timings if timing]


def _proposed(tables: Tables, request: Request) -> Reading:
    reading, timed, known = Reading(tables, request, FIELDS, (*PAIRS, PERIOD)), _timed(tables), Known()
    for figures in (each for table in timed for each in table.figures if each.heading.field in _NEEDS):
        if (axis := DECLARED[figures.heading.field].axes[0]) in figures.owners:
            known.learn(axis, figures.owners[axis].names())
    others = [block for block in tables.current if all(block is not table.block for table in timed)]
    others = [block for block in others if not _is_list_of_settings(block)]
    reading.offer([*timed, *layout.laid_out(others, tables, known)])
    skip_rows(reading)
    reading.take_choices(request.use)
    withdraw_overlaps(reading)
    meanings.relabel(reading)
    guessing.relabel(reading)
    _place_ranges(reading)
    guessing.guess_fields(reading)
    _guess_common(reading)
    return reading


def _is_list_of_settings(block: Block) -> bool:
    """Then its figures are single ones, each with its label."""
    is_headed = block.headings[block.columns[0]].words & {"parameter", "setting", "assumption", "input"}
    return len(block.columns) <= 3 and bool(is_headed) and sum(map(block.has_numbers, block.columns)) == 1


def _guess_common(reading: Reading) -> None:
    """A single figure with a label holds for all, and so does a line over time where there is just one product."""
    for figures in (each for each in unused(reading) if each.has_numbers and not reading.ignores(each)):
        name = meanings.own_field(figures.label) if not figures.owners else ""
        name = name or (figures.heading.field if figures.heading.rank < WEAK else "")
        is_common = list(figures.owners) == [PERIOD] or (not figures.owners and len(figures.cells.rows) == 1)
        if is_common and name in DECLARED.keys() - {"demand"} and not {name, RIVALS.get(name)} & reading.uses.keys():
            reading.uses[name] = reading.term([figures])


def _place_ranges(reading: Reading) -> None:
    """A range has two sides at most, so each two axes are placed in turn. Later ones take up the earlier names."""
    placed: dict[str, Term] = {}
    for sides in ((PRODUCT, PERIOD), (MACHINE, PERIOD), PAIRS):
        flat = copy(reading)
        flat.fields = {name: replace(field, axes=field.axes[:2]) for name, field in reading.fields.items()}
        own = {name: use for name, use in reading.uses.items() if _sides(reading, name) == sides}
        flat.uses = {**placed, **own}
        flat.fields |= {
            name: replace(reading.field(name), axes=(MACHINE,)) for name in own if _is_by_machine(reading, name)
        }
        flat.names = {axis: term for axis, term in reading.names.items() if axis in sides}
        place_ranges(flat, *sides)
        placed |= {
            f"{name} {at}": Term(term.name, term.figures) for name in own for at, term in enumerate(own[name].terms)
        }


def _sides(reading: Reading, name: str) -> tuple[str, ...]:
    axes = reading.field(name).axes
    return axes if axes[1:] == (PERIOD,) and not _is_by_machine(reading, name) else PAIRS


def _is_by_machine(reading: Reading, name: str) -> bool:
    """One row or column of capacities is by machine, unless it is as long as the demand has periods and lies alike."""
    areas = [term.area for term in reading.uses[name].terms if term.area]
    demand = [term.area.shape for term in reading.uses.get("demand", Number(0)).terms if term.area]
    is_line = all(min(area.shape) == 1 and not any(area.shape == (1, shape[1]) for shape in demand) for area in areas)
    return reading.field(name).axes == (MACHINE, PERIOD) and bool(areas) and is_line


def _doubt_lengths(reading: Reading, periods: list[str]) -> None:
    """Hours a week are not the capacity of a month."""
    own = calendar.unit_of(periods)
    for name in reading.uses.keys() & {"capacity", "overtime_limit", "holding_cost", "backlog_cost"}:
        term = reading.uses[name]
        for figures in term.figures if own and isinstance(term, Term) else ():
            for noun, adverb in _PER_PERIOD.findall(plain(figures.label))[:1]:
                if (other := noun or _ADVERBS[adverb]) != own:
                    cause = f"{quoted(figures.label)} is for a {other}, but the periods are {own}s"
                    reading.doubt(f"{figures.place}: {cause}; say how to convert it, as in --use '{name}={term} * 4'")
