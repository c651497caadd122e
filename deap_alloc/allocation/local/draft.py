"""A plan under change: the pairs worth trying, the lots on them, and each machine's load and penalty.

Costs here are priced: a lot pays for the capacity that it takes, and a machine for what it leaves idle. The sum
differs from the true cost by a constant, and each term is near zero in a good plan. That is what lets a chain
of moves be judged, and cut off, before it is complete.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiled import inline, kernel, routine, stream
from ..plant import PAIR, Plant, lot_cost, lot_usage
from ..prices import Pricing


def _record(**names_by_type: str) -> list[tuple[str, str]]:
    return [(name, kind) for kind, names in names_by_type.items() for name in names.split()]


# A route is a pair that the search may use. `kept` is its lot in the best legal plan, and `changed` tells
# whether that may differ from `batches`. `slot` is its place among its machine's lots. `setup_cost` is lowered by
# `favour`, which steers the search and is no part of a plan's cost.
ROUTE = np.dtype(_record(i8="batches kept", f8="favour", u4="product machine slot changed") + PAIR.descr)
# A product's routes run from `first` up to `end`. `lots` counts those in use, `spare` those that it may still open.
PRODUCT = np.dtype(_record(u4="first end", i4="lots spare"))
# A machine's lots stand in `Draft.lots` from `first` on. `strain` is what its load costs the search now: its
# `waste` at the weight `care`, and `penalty` a unit of overload. It settles from the share `turn` of an anneal on.
MACHINE = np.dtype(
    _record(f8="load strain capacity limit overtime_cost price worth care penalty turn", u4="first lots", i8="counts")
)
# One transfer of a chain. `cost` is the chain's so far, and `added` the load that the target's machine gains.
LINK = np.dtype(_record(f8="cost added", i8="batches before", u4="source target"))
TOTALS = np.dtype(_record(f8="cost kept_cost", i8="overloaded changes work"))

BREADTH = 32  # the most unfinished chains that one move weighs


class Draft(NamedTuple):
    routes: np.ndarray
    products: np.ndarray
    machines: np.ndarray
    lots: np.ndarray  # the routes in use, machine by machine
    changes: np.ndarray  # the routes changed since the best legal plan
    links: np.ndarray
    totals: np.ndarray  # one record
    rng: np.ndarray


def make_draft(plant: Plant, pricing: Pricing, batches: np.ndarray, chosen: np.ndarray, seed: int) -> Draft:
    """Return a draft of `batches`, which break no rule but capacity. Its routes are the `chosen` flat pairs.

    A product with only one route cannot move: it is left out, but for its load.
    """
    product, machine = np.divmod(chosen, batches.shape[1])
    pairs, made = plant.pairs[product, machine], batches[product, machine]
    moves = np.bincount(product)[product] > 1
    settled = np.where(moves | (made == 0), 0, made * pairs["usage"] + pairs["setup_usage"])
    machines = _machines(plant, pricing, np.bincount(machine, settled, batches.shape[1]))
    product, machine, pairs = product[moves], machine[moves], pairs[moves]
    machines["first"][1:] = np.bincount(machine, minlength=len(machines)).cumsum()[:-1]

    routes = np.zeros(len(pairs), ROUTE)
    for name in ("usage", "setup_usage", "least", "most"):
        routes[name] = pairs[name]
    routes["cost"] = pairs["cost"] + pricing.prices[machine] * pairs["usage"] - pricing.values[product]
    routes["setup_cost"] = pairs["setup_cost"] + pricing.prices[machine] * pairs["setup_usage"]
    routes["product"], routes["machine"], routes["kept"] = product, machine, made[moves]

    products = np.zeros(len(plant.products), PRODUCT)
    edges = np.searchsorted(product, np.arange(len(products) + 1))
    products["first"], products["end"], products["spare"] = edges[:-1], edges[1:], plant.products["max_lots"]

    lots, changes = np.zeros((2, len(routes)), np.uint32)
    links, totals = np.zeros(BREADTH + 1, LINK), np.zeros(1, TOTALS)
    draft = Draft(routes, products, machines, lots, changes, links, totals, stream(seed))
    _place_lots(draft)
    return draft


def _machines(plant: Plant, pricing: Pricing, loads: np.ndarray) -> np.ndarray:
    machines = np.zeros(len(loads), MACHINE)
    for name in ("capacity", "limit", "overtime_cost", "counts"):
        machines[name] = plant.machines[name]
    machines["load"], machines["price"] = loads, pricing.prices
    machines["worth"], machines["care"] = pricing.worths, 1
    return machines


def best_batches(draft: Draft, start: np.ndarray) -> np.ndarray:
    """Return the best legal plan that the draft of `start` has been, or else what it is now."""
    routes, batches = draft.routes, start.copy()
    batches[routes["product"], routes["machine"]] = routes["kept" if was_legal(draft) else "batches"]
    return batches


def set_favour(draft: Draft, favour: np.ndarray) -> None:
    draft.routes["setup_cost"] += draft.routes["favour"] - favour
    draft.routes["favour"] = favour


def was_legal(draft: Draft) -> bool:
    return bool(draft.totals["kept_cost"][0] < np.inf)


@inline
def waste(machine: Any, load: float) -> float:
    """Return the priced cost of a legal load: idle capacity, or overtime that is dearer than its price."""
    overtime = machine.overtime_cost * max(0.0, load - machine.capacity)
    return machine.worth - machine.price * load + overtime


@inline
def strain(machine: Any, load: float) -> float:
    """Return what any load costs the search, with the machine's penalty on overload."""
    return machine.care * waste(machine, min(load, machine.limit)) + machine.penalty * max(0.0, load - machine.limit)


@inline
def cost_change(route: Any, change: int) -> float:
    return lot_cost(route, route.batches + change) - lot_cost(route, route.batches)


@inline
def load_change(route: Any, change: int) -> float:
    return lot_usage(route, route.batches + change) - lot_usage(route, route.batches)


@routine
def change_lot(draft: Draft, index: Any, change: int) -> None:
    """Add batches to a route, or take them away, and keep all else in step."""
    route, totals = draft.routes[index], draft.totals[0]
    machine, product = draft.machines[route.machine], draft.products[route.product]
    load = machine.load + load_change(route, change)
    totals.cost += cost_change(route, change) + waste(machine, load) - waste(machine, machine.load)
    totals.overloaded += int(load > machine.limit) - int(machine.load > machine.limit)
    machine.load, machine.strain = load, strain(machine, load)

    opened = int(route.batches == 0) - int(route.batches + change == 0)
    totals.cost += route.favour * opened
    route.batches += change
    product.lots += opened
    product.spare -= opened * machine.counts
    machine.lots += opened
    if opened > 0:
        route.slot = machine.first + machine.lots - 1
        draft.lots[route.slot] = index
    elif opened < 0:
        last = draft.lots[machine.first + machine.lots]
        draft.lots[route.slot], draft.routes[last].slot = last, route.slot
    if not route.changed:
        route.changed, draft.changes[totals.changes] = 1, index
        totals.changes += 1


@routine
def keep_if_best(draft: Draft) -> None:
    totals = draft.totals[0]
    if not totals.overloaded and totals.cost < totals.kept_cost:
        for place in range(totals.changes):
            route = draft.routes[draft.changes[place]]
            route.kept, route.changed = route.batches, 0
        totals.kept_cost, totals.changes = totals.cost, 0


@kernel
def _place_lots(draft: Draft) -> None:
    totals = draft.totals[0]
    totals.kept_cost = np.inf
    for machine in draft.machines:
        totals.cost += waste(machine, machine.load)
        totals.overloaded += machine.load > machine.limit
    for index in range(len(draft.routes)):
        if draft.routes[index].kept:
            change_lot(draft, index, draft.routes[index].kept)
    keep_if_best(draft)
