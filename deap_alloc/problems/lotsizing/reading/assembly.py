"""Makes a lot-sizing problem of an assembly: settles what a gap means."""

from typing import Any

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
from .links import Links, components_of
from .meanings import is_overdue
from .parts import APART
from .setups import campaigns_of
from .suppliers import made_with_no_route, sources_of, with_suppliers


def lot_sizing(assembly: Assembly) -> LotSizing:
    components = components_of(assembly)  # These two may name further products and machines.
    sources = sources_of(assembly, components)
    mapping, sizes = assembly.mapping, [assembly.size(axis) for axis in (*PAIRS, PERIOD)]
    limits.VALUES.check(np.prod(sizes, dtype=float), f"{mapping.source}: its plan would have")
    fields = building.arrays_of(assembly, APART)
    paired = fields.keys() & {"cost", "usage", "rate"}
    doubt_placeholders(assembly, {name: np.fmin.reduce(np.atleast_3d(fields[name]), axis=2) for name in paired})
    assembly.settle()
    fields["demand"] = _demand(assembly, fields, components)
    bought = with_suppliers(assembly, fields, sources)
    _round_lead_times(assembly, fields)
    _require_capacity(assembly, fields["capacity"])
    spare = np.nan_to_num(fields.get("min_lot", 0)) + np.nan_to_num(fields.get("batch", np.ones(1)), nan=1)[:, None]
    building.cap_overtime(assembly, fields, fields["demand"].sum(axis=1)[:, None] + spare)
    building.forbid(assembly, fields, bought | made_with_no_route(bought.shape, sources, components))
    rules = _storage(assembly, fields)
    building.built(assembly, LotSizing, rules, **fields)  # to place any fault while each figure has its period
    others = {"components": components or None, **campaigns_of(assembly, fields, np.max(bought, axis=0))}
    timed = {name for name in fields if name != "demand" and PERIOD in mapping.field(name).axes}
    return building.built(
        assembly, LotSizing, rules, **fields | {name: steady(fields[name]) for name in timed}, **others
    )


def _round_lead_times(assembly: Assembly, fields: Arrays) -> None:
    if "lead_time" in fields:
        periods = fields["lead_time"].round(9)
        fields["lead_time"] = np.where(periods > 0, np.ceil(periods), periods)
        if (fields["lead_time"] > periods).any():
            assembly.notes.append("a lead time is rounded up to whole periods, so that nothing comes late")


def _storage(assembly: Assembly, fields: Arrays) -> list[dict[str, Any]]:
    """Take the warehouse out of the fields, and return its rule."""
    usage, total = fields.pop("storage.usage", None), fields.pop("storage.total", None)
    if total is None:
        if usage is not None:
            raise InputError(f"{assembly.mapping.source}: storage.usage has no limit; name it with `use` storage.total")
        return []
    if usage is not None and np.isnan(usage).any():
        assembly.notes.append(f"whatever has no {assembly.mapping.formulas['storage.usage']} takes no storage")
    weight = 1 if usage is None else np.where(np.isnan(usage), 0, usage)
    return [{"name": "Storage", "of": "stock", "weight": weight, "each": [PERIOD], "max": steady(total)}]


def _demand(assembly: Assembly, fields: Arrays, components: Links) -> np.ndarray:
    """A blank is no demand. But a product with no figure at all is a slip, unless it goes into another."""
    listed = np.isin(np.arange(len(fields["demand"])), [component for _, component, _ in components])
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
