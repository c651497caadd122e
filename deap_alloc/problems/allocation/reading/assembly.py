"""Makes an allocation of an assembly."""

import numpy as np

from deap_alloc.io.mapping import Assembly
from deap_alloc.io.mapping.doubt import Doubt, answer, use
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.reading import building
from deap_alloc.problems.production.reading.building import Arrays
from deap_alloc.problems.production.reading.placeholders import doubt_placeholders

from ..model import Allocation
from .resources import by_resource


def allocation(assembly: Assembly) -> Allocation:
    fields = building.arrays_of(assembly)
    doubt_placeholders(assembly, fields)
    _doubt_fractions(assembly, fields)
    assembly.settle()
    if any(each.summed for each in assembly.mapping.entries("demand")) and np.isnan(fields["demand"]).any():
        assembly.notes.append("a product with no order has a demand of 0")
        fields["demand"] = np.nan_to_num(fields["demand"], posinf=np.inf)
    building.require(assembly, fields["demand"], "demand", PRODUCT)
    building.require(assembly, fields["capacity"], "capacity", MACHINE)
    building.forbid(assembly, fields)
    building.cap_the_unlimited(fields, fields["demand"][:, None])
    own = {name: values for name, values in fields.items() if "." not in name}
    with building.placing_errors(assembly):
        return Allocation(**building.names_of(assembly), **own, resources=by_resource(fields))  # type: ignore[arg-type]


def _doubt_fractions(assembly: Assembly, fields: Arrays) -> None:
    """Quantities are whole, unless a batch says otherwise."""
    demand = np.nan_to_num(fields["demand"], posinf=0, neginf=0)
    decimals = building.decimals_of(demand)
    if decimals and not fields.keys() & {"batch", "shortage_cost"} and demand.min() >= 0:
        at, batch = int(np.abs(demand - demand.round()).argmax()), f"{10.0**-decimals:.{decimals}f}"
        name = (assembly.names[PRODUCT].names or ["the product"])[at]
        question = f"the demand of {name} is {demand[at]:.15g}, but quantities are whole unless a batch says otherwise"
        finer = answer(f"they may be multiples of {batch}", use("batch", batch))
        assembly.doubts.append(Doubt(assembly.place("demand", {PRODUCT: at}), question, (finer,)))
