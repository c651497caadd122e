"""An allocation in tables: the user's choices come first, and the rest is guessed."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from deap_alloc.core.fields import Field
from deap_alloc.core.problem import Problem
from deap_alloc.errors import InputError
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading import Read, Request
from deap_alloc.io.reading.applying import applied, old_bearing
from deap_alloc.io.reading.choice import choose
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Formula, Number
from deap_alloc.io.reading.ranges import are_ranges, place_ranges, withdraw_overlaps
from deap_alloc.io.reading.skipping import skip_rows
from deap_alloc.io.reading.stated import stated
from deap_alloc.io.tables.areas import ACROSS, DOWN
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.headings import heading
from deap_alloc.io.tables.layout import laid_out
from deap_alloc.io.tables.linear import NotLinear
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.fields import PAIRS, RIVALS
from deap_alloc.problems.production.reading import arithmetic, doubts
from deap_alloc.problems.production.reading.bearing import bearing
from deap_alloc.problems.production.reading.guessing import guess_fields, relabel
from deap_alloc.problems.production.reading.pairs import arrays_of
from deap_alloc.support.wording import listed

from ..fields import DECLARED
from . import bare, fixed_costs, resources, solver
from .assembly import allocation
from .suggestions import likeliest

FIELDS = (
    *DECLARED.values(),
    *resources.FIELDS,
    Field("allowed", PAIRS, "Whether the pair may be used.", "", yes_or_no=True),
)
_NEEDS = {
    "demand": "a figure for each product",
    "capacity": "a figure for each machine",
    "cost": "a figure for each product on each machine",
}


def read(tables: Tables, request: Request) -> Read:
    reading = _from_solver(tables, request)
    form = "a model for Solver" if reading else ""
    reading = reading or _from_ranges(tables, request) or _from_tables(tables, request)
    _set_aim(reading)
    doubts.doubt_other_problems(reading)
    doubts.doubt_aim(reading)
    if _missing(reading.uses) or _unnamed(reading):
        reading.settle()
    arithmetic.convert(reading)
    resources.convert(reading)
    fixed_costs.say_whose(reading)
    return applied(reading, form or _form(reading), old_bearing(bearing), _built)


def _built(assembly: Assembly) -> Problem:
    reading = assembly.reading
    fields = arrays_of(assembly)
    doubts.doubt_placeholders(reading, assembly, fields)
    doubts.doubt_fractions(reading, assembly, fields)
    doubts.doubt_scale(reading, fields)
    reading.settle()
    assembly.settle()
    return allocation(assembly, fields)


def _from_solver(tables: Tables, request: Request) -> Reading | None:
    """Return the reading of a sheet that is made for Solver, unless the user says where the costs are."""
    model = None if request.use.keys() & {"cost", "profit"} else solver.chosen_model(tables, request)
    if model is None:
        request.pick(1, tables.source.name)
        return None
    reading = Reading.of(tables, request, FIELDS, PAIRS)
    try:
        solver.propose(reading, model)
    except NotLinear as error:
        cause = f"a model for Solver there is no allocation that can be read: {error}"
        advice = "To read a plain allocation from it all the same, name the cost, demand and capacity with --use"
        reading.refuse(f"{model.sheet.place()}: {cause}. {advice}")
        reading.settle()
    reading = choose(reading, stated)
    reading = choose(reading, withdraw_overlaps, partial(place_ranges, axes=_usual_sides(reading)))
    return reading


def _from_ranges(tables: Tables, request: Request) -> Reading | None:
    """Ranges for all that is needed take no layout, so a sheet that misleads the guessing cannot spoil them."""
    if request.skip or not are_ranges(request.use) or _missing(request.use):
        return None
    reading = Reading.of(tables, request, FIELDS, PAIRS)
    reading.by_ranges = True
    reading = choose(reading, stated)
    reading = choose(reading, withdraw_overlaps, partial(place_ranges, axes=_usual_sides(reading)))
    return reading


def _from_tables(tables: Tables, request: Request) -> Reading:
    """Try the current sheets, then all of them, then tables that are scattered, and then figures with no headings."""
    reading = _proposed(tables, request, tables.current, {})
    if _missing(reading.uses) and len(tables.current) < len(tables.blocks):
        reading = _proposed(tables, request, tables.blocks, {})
    if not (missing := _missing(reading.uses)) and not _unnamed(reading):
        return reading
    if len((scattered := tables.scattered()).blocks) > len(tables.blocks):
        again = _proposed(scattered, request, scattered.current, {})
        if not _unnamed(again) and (len(_missing(again.uses)) < len(missing) or _unnamed(reading)):
            tables, reading, missing = scattered, again, _missing(again.uses)
            if not missing:
                return reading
    wanted, blocks = (list(_NEEDS), []) if _unnamed(reading) else (missing, tables.current)
    guesses = [each for each in bare.guesses(reading, wanted) if each.uses]
    for uses, reason in (each for each in guesses if each.reason):
        with suppress(InputError):  # The ranges may not fit the tables.
            if not _missing((ranged := _proposed(tables, request, blocks, uses)).uses):
                ranged.assumed.append(reason)
                return ranged
    flags = likeliest(reading, wanted, guesses[0].uses if guesses else {})
    needs = listed([f"no {name} ({_NEEDS[name]})" for name in missing] or [""])
    cause = f"{tables.source.name}: found {needs}; say where it is with --use, or head it so"
    reading.doubt(cause if missing else _unnamed(reading), *flags)
    return reading


def _usual_sides(reading: Reading) -> tuple[str, str]:
    """A matrix has a row for each machine, unless its corner says otherwise, or there would then be too few."""
    demand, capacity = (reading.uses.get(name) for name in ("demand", "capacity"))
    for area in (term.area for term in reading.terms if term.area and min(term.area.shape) > 1):
        corner = heading(area.line(DOWN, -1).line(ACROSS, -1).texts[0]).sure
        if isinstance(demand, Number) and isinstance(capacity, Number):
            supply, need = (np.multiply(area.shape, each.number) for each in (capacity, demand))
            corner = corner if corner in PAIRS else PRODUCT * bool(supply[DOWN] < need[ACROSS])
        return PAIRS if corner == PRODUCT else (MACHINE, PRODUCT)
    return MACHINE, PRODUCT


def _unnamed(reading: Reading) -> str:
    """Return the fault of a matrix that has a row or a column with no name: two tables may have run together."""
    try:
        for name, formula in reading.uses.items():
            for figures in (each for term in formula.terms for each in term.figures):
                if figures.table and not figures.table.keys:
                    figures.along(reading.field(name).axes)
    except InputError as error:
        return str(error)
    return ""


def _proposed(tables: Tables, request: Request, blocks: list[Block], ranges: Mapping[str, Formula]) -> Reading:
    reading = Reading.of(tables, request, FIELDS, PAIRS)
    reading.offer(laid_out(blocks, tables))
    reading = skip_rows(reading)
    reading = choose(reading, stated)
    reading.uses |= {name: use for name, use in ranges.items() if not {name, RIVALS.get(name)} & reading.uses.keys()}
    reading = choose(reading, withdraw_overlaps)
    fixed_costs.relabel(reading)
    relabel(reading)
    resources.propose(reading)
    reading = choose(reading, withdraw_overlaps, partial(place_ranges, axes=_usual_sides(reading)))
    guess_fields(reading)
    return reading


def _set_aim(reading: Reading) -> None:
    if reading.request.maximize and "cost" in reading.uses:
        reading.uses["profit"] = reading.uses.pop("cost")
        reading.assumed.append(f"--maximize takes {reading.uses['profit']} for a profit")


def _missing(uses: Mapping[str, object]) -> list[str]:
    return [name for name in _NEEDS if not {name, RIVALS.get(name)} & uses.keys()]


def _form(reading: Reading) -> str:
    tables = {figures.table for figures in reading.used if figures.owners}
    if None in tables or not tables:
        return "ranges"
    if len(tables) > 1:
        return f"{len(tables)} tables"
    return "a grid" if any(each.is_matrix for each in reading.used) else "a long table"
