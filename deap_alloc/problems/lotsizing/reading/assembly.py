"""Makes a lot-sizing problem of a reading's fields: settles what a gap means."""

import numpy as np

from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.cells import limits
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.fields import PAIRS
from deap_alloc.problems.production.reading.doubts import decimals_of, doubt_placeholders
from deap_alloc.problems.production.reading.pairs import Arrays, arrays_of, forbid, require

from ..fields import PERIOD
from ..model import LotSizing


def lot_sizing(assembly: Assembly) -> LotSizing:
    reading, sizes = assembly.reading, [assembly.size(axis) for axis in (*PAIRS, PERIOD)]
    limits.VALUES.check(np.prod(sizes, dtype=float), f"{reading.tables.source.name}: its plan would have")
    fields = arrays_of(assembly)
    flat = {
        name: np.fmin.reduce(np.atleast_3d(fields[name]), axis=2) for name in fields.keys() & {"cost", "usage", "rate"}
    }
    doubt_placeholders(reading, assembly, flat)
    reading.settle()
    _fill_gaps(assembly, fields)
    forbid(assembly, fields)
    try:
        names = {f"{axis}s": numbering.names or None for axis, numbering in assembly.names.items()}
        LotSizing(**names, **fields)  # type: ignore[arg-type]
    except FieldError as error:
        entry = dict(zip(reading.field(error.field).axes, error.index))
        raise InputError(f"{assembly.place(error.field, entry)}: {error}") from None
    except InputError as error:
        raise InputError(f"{reading.tables.source.name}: {error}") from None
    timed = {name for name in fields if name != "demand" and PERIOD in reading.field(name).axes}
    return LotSizing(**names, **fields | {name: _steady(fields[name]) for name in timed})  # type: ignore[arg-type]


def _steady(values: np.ndarray) -> np.ndarray:
    """Leave out the periods if the figures are the same in all."""
    is_steady = np.array_equal(values, np.broadcast_to(values[..., :1], values.shape), equal_nan=True)
    return values[..., 0] if is_steady else values


def _fill_gaps(assembly: Assembly, fields: Arrays) -> None:
    """A blank is no demand. But a product with no figure at all, or a period without a capacity, is a slip."""
    reading, demand, capacity = assembly.reading, fields["demand"], fields["capacity"]
    listed = np.zeros(len(demand), bool)
    for part in assembly.parts_of("demand"):
        listed[part.owners.get(PRODUCT, slice(None))] = True
        listed |= part.figures.summed
    require(assembly, np.where(listed, 0, np.nan), "demand", PRODUCT)
    require(assembly, np.fmin.reduce(capacity, axis=1), "capacity", MACHINE)
    for machine, period in np.argwhere(np.isnan(capacity))[:1]:
        place = assembly.place(
            "capacity", {MACHINE: machine, PERIOD: period}, assembly.parts_of("capacity")[0].figures.place
        )
        name = quoted(assembly.names[MACHINE].names[machine]) if assembly.names[MACHINE].names else "the machine"
        whose = f"{name} in {quoted(assembly.names[PERIOD].names[period])}"
        raise InputError(f"{place}: no capacity is given for {whose}; give it one, 0 if need be")
    fields["demand"] = demand = np.nan_to_num(demand, posinf=np.inf, neginf=-np.inf)
    if np.isfinite(demand).all() and decimals_of(demand) and "batch" not in fields:
        reading.assumed.append("some demands are fractions, but quantities are whole unless a batch says otherwise")
    for name in fields.keys() & {"capacity", "overtime_limit"}:
        fields[name] = np.where(fields[name] == np.inf, _room_for_all(fields)[:, None], fields[name])


def _room_for_all(fields: Arrays) -> np.ndarray:
    """Return by machine a capacity that is as good as unlimited."""
    with np.errstate(all="ignore"):
        usage = fields["usage"] if "usage" in fields else 1 / fields.get("rate", np.ones((1, 1)))
        spare = np.nan_to_num(fields.get("min_lot", 0)) + np.nan_to_num(fields.get("batch", np.ones(1)), nan=1)[:, None]
        loads = (fields["demand"].sum(axis=1)[:, None] + spare) * usage + np.nan_to_num(fields.get("setup_usage", 0))
        return np.ceil(np.where(np.isfinite(loads), np.abs(loads), 0).sum(axis=0))
