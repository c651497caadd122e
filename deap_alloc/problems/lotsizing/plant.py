"""A lot-sizing problem as kernels read it: in batches, and without its frozen periods.

A slot is a place for a lot: a product, a period and a machine that can make it. A product's slots stand together,
period by period, and each has one gene: the batches made up to and in that slot. A cell is a machine in one period.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.support.compiled import records

# `least` and `most` bound a lot that is made. `most` is 0 where none fits, and `least` too if it is forbidden.
# They stand first, since Numba warns if `lot_cost` meets a record that begins as an allocation's pair does.
SLOT = records(i8="least most", f8="cost usage setup_cost setup_usage", i4="product period cell")
# A unit that is missing at the end of a period costs `late`, or `last` in the last period: infinity if it must not be.
# It is still owed if the product `backlogs`. The slots begin at `first`, `width` a period, and hold `limit` batches.
PRODUCT = records(f8="batch stock holding late last slack", i8="backlogs first width limit")
# `limit` is the greatest legal load.
CELL = records(f8="capacity limit overtime_cost")
# A variable adds `usage` times its value to a row's cell, and `setup_usage` if it is above 0.
TERM = records(f8="usage setup_usage", i4="cell variable")
# A stock must reach `floor`, but for its product's slack, and each unit below `safety` costs `safety_cost`.
# `minimum` is that floor as it was stated. `ceiling` repeats what rows say, for the bounds.
LEVEL = records(f8="floor minimum safety safety_cost ceiling")


class Rows(NamedTuple):
    """The linear rules. Each row is one more cell, whose overtime is what it is broken by at a penalty.

    Its variables are each slot's batches; then each stock, and each unmet demand, by product and period; and then each
    machine's count of lots, by cell.
    """

    terms: np.ndarray
    starts: np.ndarray  # by variable, its first term
    by_row: np.ndarray  # the places of the terms, row by row
    row_starts: np.ndarray
    levels: np.ndarray  # by product and period: what the rows on that stock alone ask
    pinned: np.ndarray  # by slot, whether a row on it alone demands a lot
    limits: np.ndarray  # by row, as it was stated: with no slack
    sources: np.ndarray  # by row, its place among the problem's
    stock: int  # the first variable of each sort
    unmet: int
    open: int
    first_cell: int


class Plant(NamedTuple):
    slots: np.ndarray
    products: np.ndarray
    cells: np.ndarray  # the machines', period by period, and then the rows'
    demand: np.ndarray  # products by periods
    sunk_cost: float  # of the frozen periods
    sunk_violation: float  # the rules that they break
    rows: Rows | None = None
    complete: bool = True  # whether some best plan is known to keep within each product's `limit`

    @property
    def machine_cells(self) -> int:
        return len(self.cells) if self.rows is None else self.rows.first_cell


def net_demand(plant: Plant) -> tuple[np.ndarray, float]:
    """Return the batches that each period needs beyond the initial stock, and the holding cost that no plan avoids."""
    needs, held = needs_and_stocks(plant)
    return needs, float((held * plant.products["holding"][:, None]).sum())


def needs_and_stocks(plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """Return those batches, and the stock that is left if each is made just in time. Both are by product and period."""
    products = plant.products[:, None]
    lacking = wanted = plant.demand.cumsum(1) - products["stock"]
    if plant.rows is not None:
        wanted = np.maximum.accumulate(lacking + np.maximum(0, plant.rows.levels["floor"]), axis=1)
    batches = np.where(lacking > products["slack"], lacking, 0) / products["batch"]
    whole = np.ceil(np.maximum(0, wanted - products["slack"]) / products["batch"])
    batches = np.where(products["late"] == np.inf, whole, batches)
    held = np.maximum(0, batches * products["batch"] - lacking) * ((products["late"] == np.inf) | (lacking < 0))
    return np.diff(batches, axis=1, prepend=0), held


def lots_of(plant: Plant, genes: Genes) -> np.ndarray:
    """Return the batches in each slot: the steps of each product's cumulative production."""
    if len(genes) != len(plant.slots):
        raise ValueError(f"{len(genes)} genes do not fit this problem, which has {len(plant.slots)}")
    lots = np.array(genes, np.int64)
    firsts = plant.products["first"][plant.products["width"] > 0]
    lots[1:] -= genes[:-1]
    lots[firsts] = genes[firsts]
    return lots


def genes_of(plant: Plant, lots: np.ndarray) -> Genes:
    """Return each product's cumulative production."""
    running = np.concatenate([np.zeros(1, np.int64), lots.cumsum()])  # An overflow cancels in the difference.
    return running[1:] - np.repeat(running[plant.products["first"]], plant.products["width"] * plant.demand.shape[1])
