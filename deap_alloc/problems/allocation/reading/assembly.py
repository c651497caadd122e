"""Makes an allocation of a reading's fields."""

import numpy as np

from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.reading.pairs import Arrays, forbid, require

from ..model import Allocation
from .resources import nested


def allocation(assembly: Assembly, fields: Arrays) -> Allocation:
    if any(part.figures.summed for part in assembly.parts_of("demand")) and np.isnan(fields["demand"]).any():
        assembly.reading.assumed.append("a product with no order has a demand of 0")
        fields["demand"] = np.nan_to_num(fields["demand"], posinf=np.inf)
    require(assembly, fields["demand"], "demand", PRODUCT)
    require(assembly, fields["capacity"], "capacity", MACHINE)
    forbid(assembly, fields)
    _cap_the_unlimited(fields)
    try:
        names = {f"{axis}s": numbering.names or None for axis, numbering in assembly.names.items()}
        return Allocation(**names, **nested(fields))  # type: ignore[arg-type]
    except FieldError as error:
        entry = dict(zip(assembly.reading.field(error.field).axes, error.index))
        raise InputError(f"{assembly.place(error.field, entry)}: {error}") from None
    except InputError as error:
        raise InputError(f"{assembly.reading.tables.source.name}: {error}") from None


def _cap_the_unlimited(fields: dict[str, np.ndarray]) -> None:
    """An unlimited machine gets room for all the demand."""
    for field in fields.keys() & {"capacity", "overtime_limit"}:
        if (endless := fields[field] == np.inf).any():
            with np.errstate(all="ignore"):
                usage = fields["usage"] if "usage" in fields else 1 / fields.get("rate", np.ones((1, 1)))
                loads = fields["demand"][:, None] * usage + np.nan_to_num(fields.get("setup_usage", 0))
                room = np.ceil(np.where(np.isfinite(loads), np.abs(loads), 0).sum(axis=0))
            fields[field] = np.where(endless, room, fields[field])
