"""Makes a lot-sizing problem of an assembly: settles what a gap means."""

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import limits
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import Assembly
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.fields import PAIRS
from deap_alloc.problems.production.reading import building
from deap_alloc.problems.production.reading.building import Arrays, doubt_placeholders
from deap_alloc.problems.production.reading.rule_rows import steady

from ..fields import PERIOD
from ..model import LotSizing
from .meanings import is_overdue


def lot_sizing(assembly: Assembly) -> LotSizing:
    mapping, sizes = assembly.mapping, [assembly.size(axis) for axis in (*PAIRS, PERIOD)]
    limits.VALUES.check(np.prod(sizes, dtype=float), f"{mapping.source}: its plan would have")
    fields = building.arrays_of(assembly)
    paired = fields.keys() & {"cost", "usage", "rate"}
    doubt_placeholders(assembly, {name: np.fmin.reduce(np.atleast_3d(fields[name]), axis=2) for name in paired})
    assembly.settle()
    fields["demand"] = _demand(assembly, fields)
    _require_capacity(assembly, fields["capacity"])
    spare = np.nan_to_num(fields.get("min_lot", 0)) + np.nan_to_num(fields.get("batch", np.ones(1)), nan=1)[:, None]
    building.cap_overtime(assembly, fields, fields["demand"].sum(axis=1)[:, None] + spare)
    building.forbid(assembly, fields)
    building.built(assembly, LotSizing, (), **fields)  # to place any fault while each figure has its period
    timed = {name for name in fields if name != "demand" and PERIOD in mapping.field(name).axes}
    return building.built(assembly, LotSizing, (), **fields | {name: steady(fields[name]) for name in timed})


def _demand(assembly: Assembly, fields: Arrays) -> np.ndarray:
    """A blank is no demand. But a product with no figure at all is a slip."""
    listed = np.zeros(len(fields["demand"]), bool)
    for part in assembly.parts_of("demand"):
        listed[part.owners.get(PRODUCT, slice(None))] = True
        listed |= part.figures.summed and not is_overdue(part.figures.label)
    building.require(assembly, np.where(listed, 0, np.nan), "demand", PRODUCT)
    demand = np.nan_to_num(fields["demand"], posinf=np.inf, neginf=-np.inf)
    if np.isfinite(demand).all() and building.decimals_of(demand) and "batch" not in fields:
        assembly.notes.append("some demands are fractions, but quantities are whole unless a batch says otherwise")
    return demand


def _require_capacity(assembly: Assembly, capacity: np.ndarray) -> None:
    building.require(assembly, np.fmin.reduce(capacity, axis=1), "capacity", MACHINE)
    if len(gaps := np.argwhere(np.isnan(capacity))):
        (machine, period), machines = gaps[0], assembly.names[MACHINE].names
        table = assembly.mapping.entries("capacity")[0].place
        place = assembly.place("capacity", {MACHINE: machine, PERIOD: period}, table)
        name, when = quoted(machines[machine]) if machines else "the machine", assembly.names[PERIOD].names[period]
        raise InputError(f"{place}: no capacity is given for {name} in {quoted(when)}; give it one, 0 if need be")
