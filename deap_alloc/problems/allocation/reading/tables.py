"""An allocation in tables: the user's choices come first, and the rest is guessed."""

from collections.abc import Mapping

from deap_alloc.core.fields import Field
from deap_alloc.errors import InputError
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import Read, Request
from deap_alloc.io.reading.assembly import Assembly
from deap_alloc.io.reading.choice import candidates, guess, note_vague
from deap_alloc.io.reading.formula import Formula
from deap_alloc.io.reading.leftovers import account_for
from deap_alloc.io.reading.proposal import Reading
from deap_alloc.io.reading.ranges import place_ranges, withdraw_overlaps
from deap_alloc.io.reading.refusal import settle
from deap_alloc.io.reading.skipping import skip_rows
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, LOOSE, WEAK, Heading
from deap_alloc.io.tables.layout import laid_out
from deap_alloc.io.tables.solver import NotLinear, solver_models
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.fields import PAIRS
from deap_alloc.support.wording import listed

from ..fields import DECLARED
from . import arithmetic, bare, doubts, solver
from .assembly import allocation, arrays_of
from .suggestions import likeliest

FIELDS = (*DECLARED.values(), Field("allowed", PAIRS, "Whether the pair may be used.", ""))
_RIVALS = {"cost": "profit", "profit": "cost", "usage": "rate", "rate": "usage"}
_NEEDS = {
    "demand": "a figure for each product",
    "capacity": "a figure for each machine",
    "cost": "a figure for each product on each machine",
}


def read(tables: Tables, request: Request) -> Read:
    reading, fault = _from_solver(tables, request)
    form = "a model for Solver" if reading else ""
    reading = reading or _from_tables(tables, request)
    if fault:
        reading.refuse(f"{fault}. To read a plain allocation from it all the same, name the cost with --use")
    _set_aim(reading)
    doubts.doubt_other_problems(reading)
    if _missing(reading) or _unnamed(reading):
        settle(reading)
    arithmetic.convert(reading)
    assembly = Assembly(reading)
    account = account_for(reading, assembly, form or _form(reading), doubts.bearing)
    settle(reading)
    fields = arrays_of(assembly)
    doubts.doubt_placeholders(reading, assembly, fields)
    doubts.doubt_fractions(reading, assembly, fields)
    settle(reading)
    return Read(allocation(assembly, fields), account)


def _from_solver(tables: Tables, request: Request) -> tuple[Reading | None, str]:
    """Return the reading of a sheet that is made for Solver, or else why its model is no allocation."""
    sheets = [] if request.use.keys() & {"cost", "profit"} else [sheet for sheet in tables.sheets if not sheet.hidden]
    readings, faults = dict[str, Reading](), []
    for model in (model for sheet in sheets for model in solver_models(sheet, tables.sheets)):
        reading = Reading(tables, request, FIELDS, PAIRS)
        try:
            solver.propose(reading, model)
            readings[str(model.plan or model.sheet.title)] = reading
        except NotLinear as error:
            faults.append(f"{model.sheet.place()}: a model for Solver there is no allocation that can be read: {error}")
    several = f", with plans in {listed(list(readings), 12)}" if len(readings) > 1 else ""
    chosen = request.pick(len(readings) or 1, tables.source.name + several)
    if not readings:
        return None, next(iter(faults), "")
    reading = list(readings.values())[chosen]
    reading.assumed += [f"{fault}; it is passed over" for fault in faults]
    reading.take_choices(request.use)
    place_ranges(reading, MACHINE, PRODUCT)
    return reading, ""


def _from_tables(tables: Tables, request: Request) -> Reading:
    """Try the current sheets, then all of them, then tables that are scattered, and then figures with no headings."""
    reading = _proposed(tables, request, tables.current, {})
    if _missing(reading) and len(tables.current) < len(tables.blocks):
        reading = _proposed(tables, request, tables.blocks, {})
    if not (missing := _missing(reading)) and not _unnamed(reading):
        return reading
    if len((scattered := tables.scattered()).blocks) > len(tables.blocks):
        again = _proposed(scattered, request, scattered.current, {})
        if not _unnamed(again) and (len(_missing(again)) < len(missing) or _unnamed(reading)):
            tables, reading, missing = scattered, again, _missing(again)
            if not missing:
                return reading
    guesses = [each for each in bare.guesses(reading, missing or list(_NEEDS)) if each.uses]
    for uses, reason in (each for each in guesses if each.reason and missing):
        if not _missing(ranged := _proposed(tables, request, tables.current, uses)):
            ranged.assumed.append(reason)
            return ranged
    flags = likeliest(reading, missing or list(_NEEDS), guesses[0].uses if guesses else {})
    needs = listed([f"no {name} ({_NEEDS[name]})" for name in missing] or [""])
    cause = f"{tables.source.name}: found {needs}; say where it is with --use, or head it so"
    reading.doubt(cause if missing else _unnamed(reading), *flags)
    return reading


def _unnamed(reading: Reading) -> str:
    """Return the fault of a matrix that has a row or a column with no name: two tables may have run together."""
    try:
        for figures in (each for each in reading.used if each.is_matrix):
            figures.along(PAIRS)
    except InputError as error:
        return str(error)
    return ""


def _proposed(tables: Tables, request: Request, blocks: list[Block], ranges: Mapping[str, Formula]) -> Reading:
    reading = Reading(tables, request, FIELDS, PAIRS)
    reading.offer(laid_out(blocks, tables))
    skip_rows(reading)
    reading.take_choices(request.use)
    reading.uses |= {name: use for name, use in ranges.items() if not {name, _RIVALS.get(name)} & reading.uses.keys()}
    withdraw_overlaps(reading)
    _relabel(reading)
    place_ranges(reading, MACHINE, PRODUCT)
    stated = {*reading.uses, *(_RIVALS.get(name) for name in reading.uses)}
    for name in (field.name for field in FIELDS if field.name not in (*stated, "cost")):
        guess(reading, name)
    _keep_one(reading, "usage", "rate")
    if "cost" not in stated:
        arithmetic.guess_cost(reading)
    _keep_one(reading, "cost", "profit")
    arithmetic.explain_parts(reading)
    arithmetic.sum_orders(reading)
    note_vague(reading)
    return reading


def _relabel(reading: Reading) -> None:
    """Some headings mean what they do only by what else there is."""
    offered = reading.open
    for figures in offered:
        found, others = figures.heading, [each for each in offered if each.table is not figures.table]
        if arithmetic.is_hourly(figures) or arithmetic.is_base(figures):
            figures.heading = found._replace(field="")
        elif figures.is_matrix and found.words & doubts.PLANS and "cost" not in found.ideas and found.rank >= WEAK:
            for each in figures.table.figures if figures.table and any(each.is_matrix for each in others) else ():
                if each is figures or any(other.heading.field == each.heading.field for other in others):
                    each.heading = Heading("total")  # an old plan, and its sums
        elif _is_machines_time(figures):  # It is the capacity, unless something else is. `Hours used` are a load.
            is_load = found.words & {"used", "consumed", "workload"}
            has_capacity = "capacity" in reading.uses or any(each.heading.sure == "capacity" for each in offered)
            name = "" if is_load else "usage" if has_capacity or found.ideas - {MACHINE, "time"} else "capacity"
            figures.heading = found._replace(field=name, rank=WEAK)
    matrices = [each for each in offered if each.is_matrix and each.heading.field != "total"]
    money = [each for name in ("cost", "profit") for each in candidates(reading, name)]
    if not any(len(each.owners) > 1 for each in money) and not reading.uses.keys() & {"cost", "profit"}:
        # A matrix that no title names holds the costs.
        vague = [each for each in matrices if not each.heading.field]
        vague = vague or [each for each in matrices if each.heading.rank == LOOSE and not money]
        framed = {each.table for each in offered if each.heading.field in ("demand", "capacity")}
        for figures in sorted(vague, key=lambda each: each.table not in framed)[:1]:
            figures.heading = Heading("cost", FIRM)


def _is_machines_time(figures: Figures) -> bool:
    found = figures.heading
    per_piece = found.words & {"per", "each", "unit", "piece", "cycle"} or "/" in figures.label
    return found.field == "usage" and list(figures.owners) == [MACHINE] and found.rank == FIRM and not per_piece


def _keep_one(reading: Reading, one: str, other: str) -> None:
    if not {one, other} <= reading.uses.keys() or {one, other} <= reading.request.use.keys():
        return
    first, second = (reading.uses[name].terms[0].figures[0] for name in (one, other))
    grades = [(max(each.heading.rank, FIRM), -len(each.owners)) for each in (first, second)]
    is_asked = reading.request.maximize and other == "profit"
    if grades[0] == grades[1] and not is_asked:
        both = f"{quoted(first.label)} gives a {one} and {quoted(second.label)} a {other}"
        advice = ", or use --maximize for the profit" * (other == "profit")
        reading.doubt(f"{second.place}: {both}, but only one can count; ignore one{advice}", ("ignore", second.label))
        reading.explained.add(second)
    del reading.uses[one if is_asked or grades[1] < grades[0] else other]


def _set_aim(reading: Reading) -> None:
    if reading.request.maximize and "cost" in reading.uses:
        reading.uses["profit"] = reading.uses.pop("cost")
        reading.assumed.append(f"--maximize takes {reading.uses['profit']} for a profit")


def _missing(reading: Reading) -> list[str]:
    return [name for name in _NEEDS if not {name, _RIVALS.get(name)} & reading.uses.keys()]


def _form(reading: Reading) -> str:
    tables = {figures.table for figures in reading.used}
    if None in tables or not tables:
        return "ranges"
    return (
        f"{len(tables)} tables"
        if len(tables) > 1
        else "a grid"
        if any(each.is_matrix for each in reading.used)
        else "a long table"
    )
