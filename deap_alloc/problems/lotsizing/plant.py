"""A lot-sizing problem as kernels read it: in batches, and without its frozen periods.

A slot is a place for a lot: a product, a period and a machine that can make it. A product's slots stand together,
period by period, and each has one gene: the batches made up to and in that slot. A cell is a machine in one period.

A slot's period is that in which its lot enters stock, and its cell that in which the lot is made. So a lead time is
hidden from all that concerns one product alone. Lots that would arrive too late wrap round, and are forbidden.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.support.compiled import records

# `least` and `most` bound a lot that is made. `most` is 0 where none fits, and `least` too if it is forbidden.
# They stand first, since Numba warns if `lot_cost` meets a record that begins as an allocation's pair does.
# Any other number of batches than the `old` one costs `change_cost`.
SLOT = records(i8="least most old", f8="cost usage setup_cost setup_usage change_cost", i4="product period cell")
# A unit that is missing at the end of a period costs `late`, or `last` in the last period: infinity if it must not be.
# It is still owed if the product `backlogs`. The slots begin at `first`, `width` a period, and hold `limit` batches.
# A lot is made `lead` periods before its slot's.
PRODUCT = records(f8="batch stock holding late last slack", i8="backlogs first width limit lead")
# `limit` is the greatest legal load.
CELL = records(f8="capacity limit overtime_cost")
# A variable adds `usage` times its value to a row's cell, and `setup_usage` if it is above 0.
TERM = records(f8="usage setup_usage", i4="cell variable")
# A stock must reach `floor`, but for its product's slack, and each unit below `safety` costs `safety_cost`.
# `minimum` is that floor as it was stated. `ceiling` repeats what rows say, for the bounds.
LEVEL = records(f8="floor minimum safety safety_cost ceiling")
# A batch of the parent draws `amount` units of the component.
LINK = records(f8="amount", i8="component")
SETUP = records(f8="cost usage")
# A machine has its `table` of changeovers, and is set up for the product `initial`, or -1. If that setup was made in
# a frozen period and has had no lot, the machine `owes` one.
LINE = records(i8="table initial owes")


class Bill(NamedTuple):
    links: np.ndarray  # parent by parent
    starts: np.ndarray  # by product, its first link
    order: np.ndarray  # the products, each before its components
    sold: np.ndarray  # by product and period, the demand alone. Parents draw ahead of it.


class Lines(NamedTuple):
    """Setups that carry over. The slots then have none of their own, and a plan has `turns` too."""

    setups: np.ndarray  # by slot
    machines: np.ndarray
    family: np.ndarray  # by product
    changeovers: np.ndarray  # by table, and from family to family; each is a `SETUP`


class Rows(NamedTuple):
    """The linear rules. Each row is one more cell, whose overtime is what it is broken by at a penalty.

    Its variables are each slot's batches; then each stock, and each unmet demand, by product and period; then each
    machine's count of lots, by cell; and with `Lines`, each slot's count of setups, and its time of changeovers.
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
    setups: int
    changing: int
    first_cell: int


class Plant(NamedTuple):
    slots: np.ndarray
    products: np.ndarray
    cells: np.ndarray  # the machines', period by period, and then the rows'
    demand: np.ndarray  # products by periods, less the receipts, and without what parents draw
    sunk_cost: float  # of the frozen periods
    sunk_violation: float  # the rules that they break
    rows: Rows | None = None
    complete: bool = True  # whether some best plan is known to keep within each product's `limit`
    bill: Bill | None = None
    lines: Lines | None = None

    @property
    def bare(self) -> "Plant":
        """The plant without what ties its products together, so that a kernel is compiled once for all."""
        return self._replace(rows=None, bill=None, lines=None)

    @property
    def is_tied(self) -> bool:
        """Whether one product's lots bear on another's by more than their loads."""
        return self.bill is not None or self.lines is not None

    @property
    def size(self) -> int:
        """The length of a plan, and of a chromosome."""
        return len(self.slots) * (1 if self.lines is None else 2)

    @property
    def machine_cells(self) -> int:
        return len(self.cells) if self.rows is None else self.rows.first_cell


def net_demand(plant: Plant) -> tuple[np.ndarray, float]:
    """Return needs that are never negative, and what to add to the cost of meeting them for a bound.

    That is the holding cost that no plan avoids. It is exact unless a receipt clears a backlog: the need is then left
    out, and so is the holding cost of meeting it. See `needs_and_stocks` for components.
    """
    needs, held = needs_and_stocks(plant)
    if (needs < 0).any():
        due = needs.cumsum(1)
        lasting = np.maximum(0, np.minimum.accumulate(due[:, ::-1], axis=1)[:, ::-1])
        needs, held = np.diff(lasting, axis=1, prepend=0), held - (due - lasting) * plant.products["batch"][:, None]
    return needs, float((held * plant.products["holding"][:, None]).sum())


def needs_and_stocks(plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """Return by product and period the batches needed beyond stock and receipts, and the stock that no plan avoids.

    A need is negative where a receipt clears a backlog. Both are exact for a product that is no component. Parents
    are left out, so a component needs at least as much, and its stock may be lower.
    """
    products = plant.products[:, None]
    lacking, is_hard = plant.demand.cumsum(1) - products["stock"], products["late"] == np.inf
    floor = 0 if plant.rows is None else np.maximum(0, plant.rows.levels["floor"]) * is_hard
    wanted = np.where(products["backlogs"], lacking, np.maximum.accumulate(lacking + floor, axis=1))
    batches = np.where(wanted > products["slack"], wanted, 0) / products["batch"]
    batches = np.where(is_hard, np.ceil(np.maximum(0, wanted - products["slack"]) / products["batch"]), batches)
    held = np.maximum(0, batches * products["batch"] - lacking) * (is_hard | (lacking < np.maximum(0, wanted)))
    return np.diff(batches, axis=1, prepend=0), held


def is_component(plant: Plant) -> np.ndarray:
    return np.isin(np.arange(len(plant.products)), [] if plant.bill is None else plant.bill.links["component"])


def units_drawn(bill: Bill, batches: np.ndarray) -> np.ndarray:
    """Return the units that these batches draw. Both are by product and period."""
    places = bill.links["component"][:, None] * batches.shape[1] + np.arange(batches.shape[1])
    units = bill.links["amount"][:, None] * batches.repeat(np.diff(bill.starts), axis=0)
    return np.bincount(places.ravel(), units.ravel(), batches.size).reshape(batches.shape)


def drawn_by(plant: Plant, bill: Bill, lots: np.ndarray) -> np.ndarray:
    """Return by product and period the units that these lots draw of it."""
    (count, periods), used = plant.demand.shape, np.flatnonzero(lots[: len(plant.slots)])
    slots = plant.slots[used]
    places = slots["product"] * periods + slots["cell"] * np.int64(periods) // max(1, plant.machine_cells)
    return units_drawn(bill, np.bincount(places, lots[used], count * periods).reshape(count, periods))


def segments_of(plant: Plant) -> list[tuple[int, int]]:
    """Each product has a segment of cumulative production. With `Lines` it has a second, after all those, of turns."""
    lengths = plant.products["width"] * plant.demand.shape[1]
    segments = list(zip(lengths.tolist(), plant.products["limit"].tolist()))
    if plant.lines is not None:
        segments += zip(lengths.tolist(), (lengths * plant.demand.size).tolist())
    return segments


def lots_of(plant: Plant, genes: Genes) -> np.ndarray:
    """Return the batches in each slot, which are the steps of each product's cumulative production, and any turns."""
    if len(genes) != plant.size:
        raise ValueError(f"{len(genes)} genes do not fit this problem, which has {plant.size}")
    lots, count = np.array(genes, np.int64), len(plant.slots)
    if count:
        firsts = plant.products["first"][plant.products["width"] > 0]
        lots[1:count] -= genes[: count - 1]
        lots[firsts] = genes[firsts]
        lots[count:] %= plant.demand.size
    return lots


def genes_of(plant: Plant, lots: np.ndarray) -> Genes:
    """Return each product's cumulative production. Each turn gets a range of its own, so that they ascend too."""
    count, lengths = len(plant.slots), plant.products["width"] * plant.demand.shape[1]
    running = np.concatenate([np.zeros(1, np.int64), lots[:count].cumsum()])  # An overflow cancels in the difference.
    genes = running[1:] - np.repeat(running[plant.products["first"]], lengths)
    if plant.lines is None:
        return genes
    places = np.arange(count) - np.repeat(plant.products["first"], lengths)
    return np.append(genes, places * plant.demand.size + lots[count:] * (lots[:count] > 0))
