"""What ties one product's lots to another's in the local search: the bill, and each machine's running order.

A plant with neither has None for its ties, and for that Numba compiles the search with none of this in it.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Index, Record, inline, records

from ..evaluation import overdrawn
from ..plant import LINK, SETUP, Bill, Lines, Plant
from ..turns import tour_of

# A product's links are those from `first` to `end`. Its demand or its lots have changed in the periods from `since` to
# `until`, and some component of it has a lot in an overloaded cell in the period `strained`, or -1. The move that is
# being weighed has so much `trust`, from 0 to 1, that the components will be made just when they are drawn.
PART = records(f8="trust", i4="first end level since until strained")
# What one more costs in some period: out of the lots that there are, and if it is made just in time.
RENT = records(f8="present prompt")
# Each slot has a node in its machine's list, and then each machine has one for its initial state. `cost` and `usage`
# are of a setup in that slot, and `earlier` is the pair's slot a period before. `host` is the slot where the lot's own
# setup is made, or -1. The `quoted` figures are what it would add to open the lot, or save to close it. A lot that
# follows the node with no setup earns its `reward`.
NODE = records(
    f8="cost usage quoted_cost quoted_usage reward", i4="before after host earlier product family cell table usable"
)
ENDS = records(i4="head tail")  # of a cell: its first lot and its last, or -1
OWED = 1e4  # typical lots: the reward for the lot that a frozen setup was made for


class Ties(NamedTuple):
    parts: np.ndarray
    links: np.ndarray
    order: np.ndarray  # the products, each before its components
    sold: np.ndarray  # by product and period
    rents: np.ndarray  # likewise, of the components of a batch
    worths: np.ndarray  # and of a unit of the product
    waiting: np.ndarray  # the products whose stock is out of date; the first entry counts them
    nodes: np.ndarray  # empty unless setups carry over
    ends: np.ndarray
    changeovers: np.ndarray  # with a last row for a machine that is set up for nothing


def make_ties(plant: Plant, plan: np.ndarray, lot_cost: float) -> Ties:
    """Return the ties of a plan whose lots are in their lists, but not yet set up."""
    count, periods = plant.demand.shape
    bill = plant.bill or Bill(np.zeros(0, LINK), np.zeros(count + 1, int), np.arange(count), plant.demand)
    parts, ends = np.zeros(count, PART), np.full(plant.machine_cells, -1, ENDS)
    parts["first"], parts["end"], parts["since"], parts["strained"] = bill.starts[:-1], bill.starts[1:], periods, -1
    parts["level"][bill.order] = np.arange(count)
    nodes, changeovers = np.zeros(0, NODE), np.zeros((1, 1, 1), SETUP)
    if (lines := plant.lines) is not None:
        nodes = _nodes(plant, lines, plan, ends)
        nodes["reward"][len(plant.slots) :] = OWED * lot_cost * lines.machines["owes"]
        changeovers = np.concatenate([lines.changeovers, np.zeros_like(lines.changeovers[:, :1])], axis=1)
    (rents, worths), waiting = np.zeros((2, count, periods), RENT), np.zeros(count + 1, np.int64)
    return Ties(parts, bill.links, bill.order, bill.sold, rents, worths, waiting, nodes, ends, changeovers)


def _nodes(plant: Plant, lines: Lines, plan: np.ndarray, ends: np.ndarray) -> np.ndarray:
    slots, machines, tour = plant.slots, len(lines.machines), tour_of(plant, lines, plan)
    nodes = np.zeros(len(slots) + machines, NODE)
    own = nodes[: len(slots)]
    own["cost"], own["usage"], own["usable"] = lines.setups["cost"], lines.setups["usage"], slots["least"] > 0
    own["earlier"] = np.arange(len(slots)) - plant.products["width"][slots["product"]]
    own["earlier"][(slots["cell"] < machines) | (slots["period"] == 0)] = -1
    nodes["product"] = np.append(slots["product"], lines.machines["initial"])
    nodes["cell"] = np.append(slots["cell"], np.arange(-machines, 0))
    nodes["family"] = np.append(lines.family, lines.changeovers.shape[1])[nodes["product"]]
    nodes["table"] = lines.machines["table"][nodes["cell"] % machines]
    nodes["before"] = nodes["after"] = nodes["host"] = -1
    cells = slots["cell"][tour.lots]
    before = np.where(np.diff(cells % machines, prepend=-1) > 0, len(slots) + cells % machines, np.roll(tour.lots, 1))
    nodes["before"][tour.lots], nodes["after"][before], nodes["host"][tour.lots] = before, tour.lots, tour.hosts
    is_head, is_tail = np.diff(cells, prepend=-1) != 0, np.diff(cells, append=-1) != 0
    ends["head"][cells[is_head]], ends["tail"][cells[is_tail]] = tour.lots[is_head], tour.lots[is_tail]
    return nodes


@inline
def has_lines(ties: Ties | None) -> bool:
    if ties is None:
        return False
    return len(ties.nodes) > 0


@inline
def has_components(ties: Ties | None, index: Index) -> bool:
    if ties is None:
        return False
    return bool(ties.parts[index].end > ties.parts[index].first)


@inline
def unsettle(ties: Ties, index: Index, first: Index, end: Index) -> None:
    """Note that a product's stock is out of date from these periods on."""
    part = ties.parts[index]
    if not part.until:
        ties.waiting[0] += 1
        ties.waiting[ties.waiting[0]] = index
    part.since, part.until = min(part.since, first), max(part.until, end)


@inline
def next_unsettled(ties: Ties) -> tuple[int, int, int]:
    """Take from those that wait a product none of whose parents does, and return it with its periods."""
    waiting, highest = ties.waiting, ties.waiting[0]
    for place in range(1, waiting[0]):
        if ties.parts[waiting[place]].level < ties.parts[waiting[highest]].level:
            highest = place
    index, waiting[highest] = waiting[highest], waiting[waiting[0]]
    waiting[0] -= 1
    part = ties.parts[index]
    first, end, part.since, part.until = int(part.since), int(part.until), ties.sold.shape[1], 0
    return index, first, end


@inline
def draw_components(ties: Ties | None, demand: np.ndarray, product: Record, slot: Record, batches: Index) -> None:
    """Add to the components' demand what so many more batches take."""
    if ties is None:
        return
    part, period = ties.parts[slot.product], slot.period - product.lead
    period += demand.shape[1] * (period < 0)
    for place in range(part.first, part.end):
        link = ties.links[place]
        demand[link.component, period] += link.amount * batches
        unsettle(ties, link.component, period, period + 1)


@inline
def rent(ties: Ties | None, slot: Record) -> float:
    """Return about what the components of one more batch in this slot would cost."""
    if ties is None:
        return 0.0
    both = ties.rents[slot.product, slot.period]
    return both.present + ties.parts[slot.product].trust * (both.prompt - both.present)


@inline
def starves(ties: Ties | None, product: Record, index: Index, period: int, before: float, stock: float) -> bool:
    """Tell whether a period that goes from the stock `before` to this one leaves some parent without."""
    if ties is None:
        return False
    return stock < 0 and overdrawn(product, before, stock, ties.sold[index, period]) > 0


@inline
def quoted(ties: Ties | None, place: Index, lots: int) -> tuple[float, float]:
    """Return the cost and the load of the setups that come with one lot more in this slot, or one fewer."""
    if ties is None:
        return 0.0, 0.0
    if not lots or not len(ties.nodes):
        return 0.0, 0.0
    return lots * ties.nodes[place].quoted_cost, lots * ties.nodes[place].quoted_usage
