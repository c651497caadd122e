"""A lot-sizing problem in tables. Those with periods have their own layouts; the rest are read as any plant's."""

from dataclasses import replace

from deap_alloc.io.calendar.periods import unit_of
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.doubt import Answer, Doubt, answer, ignore, use
from deap_alloc.io.reading import Read, Request
from deap_alloc.io.reading.applying import applied
from deap_alloc.io.reading.choice import choose
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Offer, Suspect, Use, Withdraw
from deap_alloc.io.reading.formula import Note, Number, Term, parse
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.reading.ranges import are_ranges, place_ranges, withdraw_overlaps
from deap_alloc.io.reading.skipping import skip_rows
from deap_alloc.io.reading.stated import stated
from deap_alloc.io.tables import layout
from deap_alloc.io.tables.areas import Area, area_named
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import LOOSE, WEAK, heading
from deap_alloc.io.tables.keys import Known
from deap_alloc.io.tables.vocabulary import MACHINE, OTHER, PRODUCT
from deap_alloc.problems.production.fields import ALLOWED, COMMON, PAIRS, RIVALS, UNLIMITED
from deap_alloc.problems.production.reading.conversion import CONVERSION
from deap_alloc.problems.production.reading.doubts import OTHER_PROBLEMS, not_found
from deap_alloc.problems.production.reading.guessing import GUESSES, is_open
from deap_alloc.problems.production.reading.meanings import MEANINGS, untitled_costs
from deap_alloc.problems.production.reading.signs import period_of
from deap_alloc.support.wording import counted

from ..fields import DECLARED, PERIOD
from .assembly import lot_sizing
from .layouts import laid_out
from .meanings import OVER_PERIODS, bearing, own_field
from .periods import share_periods
from .timing import timing_of

FIELDS = (*DECLARED.values(), COMMON["profit"], ALLOWED)
SURE = 10  # signs: more than another kind finds in any table
_NEEDS = {"demand": "a figure for each product in each period", "capacity": "a figure for each machine"}
_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4, "year": 1}  # The days that are worked are anyone's guess.


def evidence(tables: Tables, request: Request) -> int:
    """It takes a demand in more than one period, or a field that only this kind has."""
    if request.use.keys() & {PERIOD, f"{PERIOD}s", *DECLARED.keys() - COMMON.keys()}:
        return SURE
    if request.use.keys() - {*DECLARED, *OTHER, *(f"{axis}s" for axis in OTHER), "allowed"}:
        return -SURE
    terms = parse(request.use.get("demand", "0")).terms
    if areas := [area for term in terms if ":" in term.name and (area := area_named(term.name, tables.sheets))]:
        return SURE if any(map(_has_periods, areas)) else -SURE
    return SURE if _has_timed_demand(tables, request) else -SURE


def _has_timed_demand(tables: Tables, request: Request) -> bool:
    reading = choose(Reading.of(tables, request, FIELDS, PAIRS), lambda _: map(Offer, _timed(tables)))
    if "demand" in request.use:
        demands = [each for term in parse(request.use["demand"]).terms for each in reading.called(term.name)]
    else:
        demands = [each for each in reading.open if each.heading.field == "demand"]
        if all(each.heading.rank == LOOSE for each in demands) and tables.mentions("demand"):
            return False
    periods = {name for each in demands if PERIOD in each.owners for name in each.owners[PERIOD].names()}
    return len(periods - {name_key(value) for _, value in request.skip}) > 1


def _has_periods(area: Area) -> bool:
    """A range of demands has a side for periods, unless it has strayed over the columns of several fields."""
    above = area._replace(top=area.top - 1, bottom=area.top - 1).cells
    return min(area.shape) > 1 and len({heading(text).sure for text in above.names()} & DECLARED.keys()) < 2


def read(tables: Tables, request: Request) -> Read:
    request.pick(1, tables.source.name)
    by_ranges = not request.skip and are_ranges(request.use) and request.use.keys() >= _NEEDS.keys()
    reading = choose(replace(Reading.of(tables, request, FIELDS, (*PAIRS, PERIOD)), by_ranges=by_ranges), _layouts)
    reading = choose(
        skip_rows(reading),
        stated,
        withdraw_overlaps,
        OVER_PERIODS,
        MEANINGS,
        untitled_costs,
        _placed_ranges,
        *GUESSES,
        _common_figures,
        (*OTHER_PROBLEMS, _no_profit, _not_found),
    )
    if _missing(reading):
        reading.settle()
    reading = choose(reading, _defaults, CONVERSION, share_periods, _other_lengths)
    form = counted(len({figures.table or figures for figures in reading.used}), "table")
    return applied(reading, f"{form}, with periods", bearing, lot_sizing)


def _timed(tables: Tables) -> list[Table]:
    timings = ((block, timing_of(block, tables)) for block in tables.current)
    return [laid_out(block, timing, tables) for block, timing in timings if timing]


def _layouts(reading: Reading) -> Findings:
    """The tables with periods lend their names to the others."""
    if reading.by_ranges:
        return
    timed, known = _timed(reading.tables), Known()
    for figures in (each for table in timed for each in table.figures if each.heading.field in _NEEDS):
        if (axis := DECLARED[figures.heading.field].axes[0]) in figures.owners:
            known.learn(axis, figures.owners[axis].names())
    others = [block for block in reading.tables.current if all(block is not table.block for table in timed)]
    yield from map(Offer, [*timed, *layout.laid_out(others, reading.tables, known)])


def _placed_ranges(reading: Reading) -> Findings:
    """One row or column of demands is that of the only product."""
    areas = [term.area for term in reading.uses.get("demand", Number(0)).terms if term.area]
    is_single = areas and all(min(area.shape) == 1 for area in areas) and PRODUCT not in reading.names
    return place_ranges(reading, (MACHINE, PERIOD) if is_single else (*PAIRS, PERIOD))


def _common_figures(reading: Reading) -> Findings:
    """A single figure with a label holds for all, and so does a line over time where there is just one product."""
    found: dict[str, Figures] = {}
    for figures in (each for each in unused(reading) if each.has_numbers and not reading.ignores(each)):
        name = _common_field(figures)
        if name in DECLARED.keys() - {"demand"} and is_open(reading, name) and RIVALS.get(name) not in found:
            found.setdefault(name, figures)
    yield from (Use(name, reading.term([figures])) for name, figures in found.items())


def _common_field(figures: Figures) -> str:
    headed = figures.heading.field if figures.heading.rank < WEAK else ""
    if not figures.owners and (figures.may_repeat or len(figures.cells.rows) == 1):
        return own_field(figures.label) or headed
    return headed if list(figures.owners) == [PERIOD] else ""


def _no_profit(reading: Reading) -> Findings:
    if "profit" in reading.uses:
        place, label = next(((each.place, each.label) for each in reading.figures_of("profit")), (reading.source, ""))
        profit = reading.uses["profit"]
        answers = (
            answer("all the demand must be met", *(ignore(term.name) for term in profit.terms)),
            answer("it is what a lost sale costs", use("shortage_cost", profit)),
        )
        yield Withdraw("profit")
        yield Doubt(place, "a plan over periods has costs and no profit", answers, label)


def _missing(reading: Reading) -> list[str]:
    missing = [] if any(PERIOD in each.owners for each in reading.figures_of("demand")) else ["demand"]
    return missing if "capacity" in reading.uses else [*missing, "capacity"]


def _not_found(reading: Reading) -> Findings:
    if missing := _missing(reading):
        answers = [answer("there is no limit", use("capacity", UNLIMITED))] if missing == ["capacity"] else []
        yield not_found(reading, {name: _NEEDS[name] for name in missing}, *answers)


def _defaults(reading: Reading) -> Findings:
    if "cost" not in reading.uses:
        yield Use("cost", Number(0))
        yield Note("no cost is given for a unit, so only setups, stock and the like are counted")
        yield from _unknown_costs(reading)
    if "holding_cost" not in reading.uses:
        yield Note("no holding cost is given, so stock costs nothing")


def _unknown_costs(reading: Reading) -> Findings:
    """Where no cost is found, a column with a strange heading may hold it."""
    for figures in (each for each in reading.open if each.has_numbers and each not in reading.used):
        if not figures.heading.ideas and not figures.heading.field and len(figures.heading.words) < 3:
            term, question = reading.term([figures]), f"{figures.what} may be the cost of a unit"
            answers = answer("it is", use("cost", term)), answer("it is not", ignore(term.name))
            yield Suspect(figures, Doubt(figures.place, question, answers, figures.label))


def _other_lengths(reading: Reading) -> Findings:
    """Hours a week are not the capacity of a month."""
    own = unit_of(reading.members[PERIOD].names())
    for name in ("capacity", "overtime_limit", "holding_cost", "backlog_cost"):
        for figures in reading.figures_of(name):
            if own and isinstance(reading.uses[name], Term) and (other := period_of(figures)) not in ("", own):
                question = (
                    f"{quoted(figures.label)} is for a {other}, but the periods are {own}s; say how to convert it"
                )
                yield Doubt(figures.place, question, tuple(_rescaled(reading, name, other, own)), figures.label)


def _rescaled(reading: Reading, name: str, given: str, wanted: str) -> list[Answer]:
    """Return the answer that turns a figure for one length of time into that for another, if their ratio is known."""
    if not {given, wanted} <= _IN_A_YEAR.keys():
        return []
    times, parts = _IN_A_YEAR[given], _IN_A_YEAR[wanted]
    pattern = "{} / {}" if times == 1 else f"{{}} * {times} / {{}}"
    meaning = f"a {wanted} is {times}/{parts} of a {given}"
    return reading.amended(meaning, name, pattern, Number(parts))
