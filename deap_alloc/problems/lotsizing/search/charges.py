"""What a cell charges for its load: an augmented Lagrangian (Hestenes, 1969).

That is a price on the load while the cell is soft, and becomes the true limit and overtime cost as its stiffness grows.
"""

import numpy as np

from deap_alloc.support.compiled import Record, inline, records

# `charge` is for the present load. `size` is the load of a typical lot, and `lots` counts those that are here.
# `noted` is a change of load that is being weighed.
LOAD = records(f8="capacity limit overtime_cost size load price stiffness softness charge noted", i4="lots is_noted")


def stiffen(cells: np.ndarray, stiffness: float) -> None:
    """Set the cells' stiffness: one typical lot too many is charged half of this, beyond its price."""
    cells["stiffness"] = stiffness / cells["size"] ** 2
    cells["softness"] = 0.5 / cells["stiffness"]


@inline
def charge(cell: Record, load: float) -> float:
    pull = cell.price + cell.stiffness * (load - cell.capacity)
    paid = min(max(pull, 0.0), cell.overtime_cost)
    beyond = max(0.0, cell.price - cell.overtime_cost + cell.stiffness * (load - cell.limit))
    return (paid * (2 * pull - paid) + beyond * beyond) * cell.softness


@inline
def marginal_charge(cell: Record) -> float:
    paid = min(max(cell.price + cell.stiffness * (cell.load - cell.capacity), 0.0), cell.overtime_cost)
    return paid + max(0.0, cell.price - cell.overtime_cost + cell.stiffness * (cell.load - cell.limit))
