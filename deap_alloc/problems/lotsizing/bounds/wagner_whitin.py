"""Each product's best plan when capacity has a price and no limit (Wagner and Whitin, 1958; Zangwill, 1969).

Lots may have any size here, so the cost is a lower bound. A lot then serves a run of periods: some late, and the rest
from stock.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Record, kernel, records, routine

from ..plant import Plant

# `cost` is the least for all demand before this period. The last lot of that plan is in `slot`, or -1 if the period
# before is not served, and it serves the periods from `since`. `fresh` is the cost of a lot for this period alone.
NODE = records(f8="cost fresh", i8="slot since")
USUAL_RUN = 16  # periods


class Relaxation(NamedTuple):
    plant: Plant
    needs: np.ndarray  # products by periods, in batches
    prices: np.ndarray  # by cell
    loads: np.ndarray  # by cell, of the best plans
    setups: np.ndarray  # by slot, 1 where they have a lot
    made: np.ndarray  # by slot, their batches
    nodes: np.ndarray

    @property
    def work(self) -> float:
        """About the steps of the last pass. Where lots serve long runs of periods, each slot takes more."""
        run = self.needs.size / max(1.0, float(self.setups.sum()))
        return max(1, len(self.setups)) * max(1.0, run / USUAL_RUN)

    def plan(self) -> float:
        """Return the least priced cost. It ignores the rows, so each counts as exactly full."""
        plant = self.plant
        total = plan_products(self._replace(plant=plant._replace(rows=None)))
        self.loads[plant.machine_cells :] = plant.cells["capacity"][plant.machine_cells :]
        return total


def make_relaxation(plant: Plant, needs: np.ndarray) -> Relaxation:
    (prices, loads), (setups, made) = np.zeros((2, len(plant.cells))), np.zeros((2, len(plant.slots)))
    return Relaxation(plant, needs, prices, loads, setups, made, np.zeros(needs.shape[1] + 1, NODE))


@kernel
def plan_products(relaxation: Relaxation) -> float:
    """Return the least priced cost of all the products, and fill in the loads of their plans."""
    plant, nodes, total = relaxation.plant, relaxation.nodes, 0.0
    relaxation.loads[:], relaxation.setups[:], relaxation.made[:] = 0.0, 0.0, 0.0
    for index, product in enumerate(plant.products):
        needs = relaxation.needs[index]
        _shortest_path(product, plant.slots, needs, relaxation.prices, nodes)
        end = len(needs)
        total += nodes[end].cost
        while end and total < np.inf:
            node = nodes[end]
            if node.slot >= 0:
                slot = plant.slots[node.slot]
                relaxation.loads[slot.cell] += slot.setup_usage
                relaxation.setups[node.slot] = 1
                for period in range(node.since, end):
                    relaxation.loads[slot.cell] += slot.usage * needs[period]
                    relaxation.made[node.slot] += needs[period]
            end = node.since
    return total


@routine
def _shortest_path(
    product: Record, slots: np.ndarray, needs: np.ndarray, prices: np.ndarray, nodes: np.ndarray
) -> None:
    periods = len(needs)
    for period in range(periods):
        nodes[period + 1].cost = nodes[period].fresh = np.inf
        for place in range(product.first + period * product.width, product.first + (period + 1) * product.width):
            slot, price = slots[place], prices[slots[place].cell]
            alone = slot.setup_cost + price * slot.setup_usage + (slot.cost + price * slot.usage) * needs[period]
            nodes[period].fresh = min(nodes[period].fresh, alone if slot.most else np.inf)
    nodes[0].cost = 0.0
    for period in range(periods):
        never = product.last + (product.late * (periods - 1 - period) if product.backlogs else 0.0)
        unserved = nodes[period].cost + (never * product.batch * needs[period] if needs[period] else 0.0)
        if unserved <= nodes[period + 1].cost:
            nodes[period + 1].cost, nodes[period + 1].slot, nodes[period + 1].since = unserved, -1, period
        for place in range(product.first + period * product.width, product.first + (period + 1) * product.width):
            if slots[place].most:
                _extend(product, slots[place], place, prices[slots[place].cell], needs, nodes)


@routine
def _extend(product: Record, slot: Record, place: int, price: float, needs: np.ndarray, nodes: np.ndarray) -> None:
    """Try every run of periods for one lot. A run ends where a period is better served by a lot of its own."""
    unit = slot.cost + price * slot.usage
    cost, since, late = nodes[slot.period].cost, slot.period, 0.0
    for period in range(slot.period - 1, -1 if product.backlogs else slot.period - 1, -1):
        serving = (unit + product.late * product.batch * (slot.period - period)) * needs[period]
        if serving > nodes[period].fresh:
            break
        late += serving
        if nodes[period].cost + late < cost:
            cost, since = nodes[period].cost + late, period
    cost += slot.setup_cost + price * slot.setup_usage
    for period in range(slot.period, len(needs)):
        serving = (unit + product.holding * product.batch * (period - slot.period)) * needs[period]
        if serving > nodes[period].fresh or (serving == nodes[period].fresh and needs[period] and period > slot.period):
            break
        cost, node = cost + serving, nodes[period + 1]
        if cost < node.cost:
            node.cost, node.slot, node.since = cost, place, since
