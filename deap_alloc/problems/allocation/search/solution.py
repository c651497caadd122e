"""The working solution of the ejection chains: the candidate pairs, their lots, and each machine's load and penalty.

Costs here are reduced costs: a lot pays the Lagrangian price of the capacity that it takes, and a machine that of what
it leaves idle. The sum differs from the true cost by a constant, and each term is near zero in a good plan. That is
what lets a chain be judged, and cut off, before it is complete.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.problems.production.lots import lot_cost, lot_usage
from deap_alloc.support.compiled import Index, Record, inline, kernel, records, routine, stream

from ..bounds.lagrangian import Duals, charged
from ..plant import SHARED, Plant
from .loads import MACHINE, load_cost, slack_cost
from .pools import Pools, change_of, draw, make_pools

# An arc is a pair that the search may use. `best` is its lot in the best legal plan, and `changed` tells
# whether that may differ from `batches`. `slot` is its place among its machine's lots. `setup_cost` is lowered by
# `bias`, which steers the search and is no part of a plan's cost. A lot of its `old` size earns the `reward`.
ARC = records(
    i8="batches best least most old",
    u4="product machine slot changed",
    f8="bias cost usage setup_cost setup_usage reward",
)
# A product's arcs run from `first` up to `end`. `lots` counts those in use, `spare` those that it may still open.
PRODUCT = records(u4="first end", i4="lots spare")
# One transfer of a chain. `cost` is the chain's so far, and `added` the load that the target's machine gains.
LINK = records(f8="cost added", i8="batches before", u4="source target")
TOTALS = records(f8="cost best_cost", i8="overloaded changes work")

BREADTH = 32  # the most unfinished chains that one move weighs


class Solution(NamedTuple):
    arcs: np.ndarray
    products: np.ndarray
    machines: np.ndarray
    lots: np.ndarray  # the arcs in use, machine by machine
    changes: np.ndarray  # the arcs changed since the best legal plan
    links: np.ndarray
    totals: np.ndarray  # one record
    rng: np.ndarray
    pools: Pools | None


def make_solution(plant: Plant, duals: Duals, batches: np.ndarray, chosen: np.ndarray, seed: int) -> Solution:
    """Return a solution of `batches`, which break no rule but capacity. Its arcs are the `chosen` flat pairs.

    A product with only one arc cannot move: it is left out, but for its load.
    """
    product, machine = np.divmod(chosen, batches.shape[1])
    pairs, made = plant.pairs[product, machine], batches[product, machine]
    moves = np.bincount(product)[product] > 1
    settled = np.where(moves | (made == 0), 0, made * pairs["usage"] + pairs["setup_usage"])
    machines = _priced(plant.machines, duals, np.bincount(machine, settled, batches.shape[1]))
    product, machine, pairs = product[moves], machine[moves], pairs[moves]
    machines["first"][1:] = np.bincount(machine, minlength=len(machines)).cumsum()[:-1]

    arcs = np.zeros(len(pairs), ARC)
    for name in ("usage", "setup_usage", "least", "most"):
        arcs[name] = pairs[name]
    arcs["cost"] = pairs["cost"] + charged(plant, duals.prices, "usage", (product, machine)) - duals.values[product]
    arcs["setup_cost"] = pairs["setup_cost"] + charged(plant, duals.prices, "setup_usage", (product, machine))
    arcs["product"], arcs["machine"], arcs["best"] = product, machine, made[moves]
    arcs["old"] = plant.old[product, machine]
    arcs["reward"] = plant.change_cost * (arcs["old"] > 0)

    products = np.zeros(len(plant.products), PRODUCT)
    edges = np.searchsorted(product, np.arange(len(products) + 1))
    products["first"], products["end"], products["spare"] = edges[:-1], edges[1:], plant.products["max_lots"]

    lots, changes = np.zeros((2, len(arcs)), np.uint32)
    links, totals = np.zeros(BREADTH + 1, LINK), np.zeros(1, TOTALS)
    pools = None
    if len(plant.resources.pools):
        others = batches.copy()
        others[product, machine] = 0
        pools = make_pools(plant, duals.prices, arcs, others)
        owners = pools.pools["machine"][(pools.pools["load"] > pools.pools["limit"]) & (pools.pools["hard"] > 0)]
        machines["overdrawn"] = np.bincount(owners[owners != SHARED], minlength=len(machines))
        totals["overloaded"] = len(owners)
    solution = Solution(arcs, products, machines, lots, changes, links, totals, stream(seed), pools)
    _place_lots(solution)
    return solution


def _priced(limits: np.ndarray, duals: Duals, loads: np.ndarray) -> np.ndarray:
    """Return the search's records of the machines."""
    priced = np.zeros(len(limits), MACHINE)
    for name in ("capacity", "limit", "overtime_cost", "counts"):
        priced[name] = limits[name]
    priced["load"], priced["price"] = loads, duals.prices[: len(limits)]
    priced["worth"], priced["idle_weight"] = duals.worths[: len(limits)], 1
    return priced


def best_batches(solution: Solution, start: np.ndarray) -> np.ndarray:
    """Return the best legal plan that the solution of `start` has been, or else what it is now."""
    arcs, batches = solution.arcs, start.copy()
    batches[arcs["product"], arcs["machine"]] = arcs["best" if was_legal(solution) else "batches"]
    return batches


def set_bias(solution: Solution, bias: np.ndarray) -> None:
    solution.arcs["setup_cost"] += solution.arcs["bias"] - bias
    solution.arcs["bias"] = bias


def was_legal(solution: Solution) -> bool:
    return bool(solution.totals["best_cost"][0] < np.inf)


@inline
def cost_change(arc: Record, change: int) -> float:
    added = lot_cost(arc, arc.batches + change) - lot_cost(arc, arc.batches)
    if arc.old:
        added += arc.reward * (int(arc.batches == arc.old) - int(arc.batches + change == arc.old))
    return added


@inline
def load_change(arc: Record, change: int) -> float:
    return lot_usage(arc, arc.batches + change) - lot_usage(arc, arc.batches)


@routine
def change_lot(solution: Solution, index: Index, change: int) -> None:
    """Add batches to an arc, or take them away, and keep all else in step."""
    arc, totals = solution.arcs[index], solution.totals[0]
    machine, product = solution.machines[arc.machine], solution.products[arc.product]
    load = machine.load + load_change(arc, change)
    totals.cost += cost_change(arc, change) + slack_cost(machine, load) - slack_cost(machine, machine.load)
    totals.overloaded += int(load > machine.limit) - int(machine.load > machine.limit)
    machine.load, machine.load_cost = load, load_cost(machine, load)
    draw(solution.pools, machine, arc.machine, change_of(solution.arcs, index, change), totals)

    opened = int(arc.batches == 0) - int(arc.batches + change == 0)
    totals.cost += arc.bias * opened
    arc.batches += change
    product.lots += opened
    product.spare -= opened * machine.counts
    machine.lots += opened
    if opened > 0:
        arc.slot = machine.first + machine.lots - 1
        solution.lots[arc.slot] = index
    elif opened < 0:
        last = solution.lots[machine.first + machine.lots]
        solution.lots[arc.slot], solution.arcs[last].slot = last, arc.slot
    if not arc.changed:
        arc.changed, solution.changes[totals.changes] = 1, index
        totals.changes += 1


@routine
def keep_if_best(solution: Solution) -> None:
    totals = solution.totals[0]
    if not totals.overloaded and totals.cost < totals.best_cost:
        for place in range(totals.changes):
            arc = solution.arcs[solution.changes[place]]
            arc.best, arc.changed = arc.batches, 0
        totals.best_cost, totals.changes = totals.cost, 0


@kernel
def _place_lots(solution: Solution) -> None:
    totals = solution.totals[0]
    totals.best_cost = np.inf
    for machine in solution.machines:
        totals.cost += slack_cost(machine, machine.load)
        totals.overloaded += machine.load > machine.limit
    for index in range(len(solution.arcs)):
        if solution.arcs[index].best:
            change_lot(solution, index, solution.arcs[index].best)
    keep_if_best(solution)
