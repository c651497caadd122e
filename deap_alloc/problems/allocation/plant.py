"""An allocation as kernels read it: in batches, scaled, always minimised, with unmet demand as one more machine."""

from typing import NamedTuple

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.problems.production.lots import lot_cost, lot_usage
from deap_alloc.problems.production.rounding import NOISE
from deap_alloc.support.compiled import kernel, records

# `least` and `most` bound a lot that is made. `most` is 0 where none fits, and `least` too if it is forbidden.
PAIR = records(f8="cost usage setup_cost setup_usage", i8="least most")
# `fixed_cost` is the shortage cost of the part of a demand that is less than a batch.
PRODUCT = records(i8="demand max_lots", f8="fixed_cost")
# `limit` is the greatest legal load. `counts` is 0 for the machine of unmet demand: `max_lots` leaves it out.
# A load of 1 is `unit` of the user's.
MACHINE = records(f8="capacity limit overtime_cost open_cost unit", i8="counts")
# A pool is a row: what is taken from it is at most `limit`. If it is soft, each 1 above `capacity` costs
# `overtime_cost`, and no plan reaches `limit`. It is the own of the `machine` that all its takes are on, or `SHARED`.
POOL = records(f8="capacity limit overtime_cost unit", i8="machine")
SHARED = -1


class Resources(NamedTuple):
    """The problem's rows, as pools that lots take from. A take below 0 gives."""

    takes: np.ndarray  # terms whose place is a flat pair: by pair, with those of own pools first
    starts: np.ndarray  # where each pair's takes begin, and then their number
    pools: np.ndarray
    openings: np.ndarray  # terms whose place is a machine, which count if it makes anything; their pools have no takes


class Plant(NamedTuple):
    pairs: np.ndarray  # products by machines
    products: np.ndarray
    machines: np.ndarray
    money: float  # what a cost of 1 is, in the user's money
    resources: Resources
    # A released pickle has no more than the above.
    old: np.ndarray = np.zeros((0, 0), np.int64)  # by pair: a lot of an old plan's that can be kept, or 0
    change_cost: float = 0.0  # of each such lot that is not. It is 0 if there is none.


def make_resources(shape: tuple[int, ...], takes: np.ndarray, pools: np.ndarray, openings: np.ndarray) -> Resources:
    """Find each pool's machine, and put the takes in order."""
    pools, machine = pools.copy(), takes["place"] % shape[1]
    pools["machine"] = SHARED
    pools["machine"][takes["row"]] = machine
    pools["machine"][takes["row"][pools["machine"][takes["row"]] != machine]] = SHARED
    takes = takes[np.argsort(2 * takes["place"] + (pools["machine"][takes["row"]] == SHARED), kind="stable")]
    return Resources(takes, starts_of(takes["place"], shape[0] * shape[1]), pools, openings)


def starts_of(places: np.ndarray, count: int) -> np.ndarray:
    """Return where the run of each of so many places begins once they are sorted, and then where the last ends."""
    return np.append(0, np.bincount(places, minlength=count).cumsum())


def sums(places: np.ndarray, figures: np.ndarray, count: int) -> np.ndarray:
    """Add figures up by their places."""
    return np.bincount(places, figures, count).astype(float, copy=False)


def ranks(groups: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Return each entry's place in its group, by ascending keys."""
    order, found = np.lexsort((keys, groups)), np.empty(len(keys), np.int64)
    found[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return found


def restricted(plant: Plant, opened: np.ndarray) -> Plant:
    """Return the plant of only these machines, which cost nothing more to open. It has all the pools."""
    takes, _, pools, openings = plant.resources
    pairs, machines, number = plant.pairs.take(opened, 1), plant.machines[opened], np.full(len(plant.machines), -1)
    machines["open_cost"], number[opened] = 0, np.arange(len(opened))
    takes, openings = (terms[number[terms["place"] % len(number)] >= 0] for terms in (takes, openings))
    for terms in (takes, openings):
        product, machine = np.divmod(terms["place"], len(number))
        terms["place"] = product * len(opened) + number[machine]
    resources = make_resources(pairs.shape, takes, pools, openings)
    return plant._replace(pairs=pairs, machines=machines, resources=resources, old=plant.old.take(opened, 1))


def batches_of(genes: Genes, demand: np.ndarray) -> np.ndarray:
    """Return the gaps between ascending cut points: a row of batches for each product."""
    cuts = np.reshape(genes, (len(demand), len(genes) // len(demand)))
    batches = np.empty((len(demand), cuts.shape[1] + 1), np.int64)
    batches[:, :-1], batches[:, -1] = cuts, demand
    batches[:, 1:] -= cuts
    return batches


def genes_of(batches: np.ndarray) -> Genes:
    return batches[:, :-1].cumsum(1).ravel()


@kernel
def recount(
    genes: Genes, pairs: np.ndarray, products: np.ndarray, machines: np.ndarray, loads: np.ndarray
) -> tuple[float, float]:
    """Return the cost of ascending genes and how much they break, and fill in `loads`."""
    width = len(machines) - 1
    cost = violation = 0.0
    loads[:] = 0.0
    for product in range(len(products)):
        previous = lots = 0
        for machine in range(width + 1):
            cut = genes[product * width + machine] if machine < width else products[product].demand
            batches, previous = cut - previous, cut
            if batches:
                pair = pairs[product, machine]
                cost += lot_cost(pair, batches)
                loads[machine] += lot_usage(pair, batches)
                lots += machines[machine].counts
                if batches < pair.least or not pair.least:
                    violation += min(batches, pair.least - batches) if pair.least else batches
        cost += products[product].fixed_cost
        violation += max(0, lots - products[product].max_lots)
    for machine in range(width + 1):
        overtime = loads[machine] - machines[machine].capacity
        cost += overtime * machines[machine].overtime_cost if overtime > NOISE * machines[machine].capacity else 0.0
        violation += max(0.0, loads[machine] - machines[machine].limit)
    return cost, violation


@kernel
def recount_linear(
    genes: Genes, rates: np.ndarray, demand: np.ndarray, limits: np.ndarray, loads: np.ndarray
) -> tuple[float, float]:
    """Do as `recount` for the paper's own problem, where no rule asks whether a lot is empty: three times as fast."""
    width = np.uint64(len(limits) - 1)
    cost = violation = 0.0
    loads[:] = 0.0
    for product in range(len(demand)):
        previous, subtotal = 0, 0.0
        for machine in range(np.uint64(len(limits))):
            cut = genes[np.uint64(product) * width + machine] if machine < width else demand[product]
            batches, previous = cut - previous, cut
            subtotal += rates[product, 0, machine] * batches
            loads[machine] += rates[product, 1, machine] * batches
        cost += subtotal
    for place in range(len(limits)):
        violation += max(0.0, loads[place] - limits[place])
    return cost, violation


@kernel
def _recount_extras(genes: Genes, plant: Plant, used: np.ndarray, taken: np.ndarray) -> tuple[float, float]:
    takes, starts, pools, openings = plant.resources
    width = len(plant.machines) - 1
    cost = violation = 0.0
    for product in range(len(plant.products)):
        previous = 0
        for machine in range(width + 1):
            cut = genes[product * width + machine] if machine < width else plant.products[product].demand
            batches, previous = cut - previous, cut
            if plant.change_cost and 0 < plant.old[product, machine] != batches:
                cost += plant.change_cost
            if batches:
                cost += 0.0 if used[machine] else plant.machines[machine].open_cost
                used[machine] = True
                pair = product * (width + 1) + machine
                for take in takes[starts[pair] : starts[pair + 1]]:
                    taken[take.row] += lot_usage(take, batches)
    for opening in openings:
        taken[opening.row] += opening.setup_usage if used[opening.place] else 0.0
    for place, pool in enumerate(pools):
        if not pool.overtime_cost:
            violation += max(0.0, taken[place] - pool.limit)
        elif taken[place] - pool.capacity > NOISE * abs(taken[place]):
            cost += (taken[place] - pool.capacity) * pool.overtime_cost
    return cost, violation


def has_extras(plant: Plant) -> bool:
    return bool(len(plant.resources.pools) or plant.machines["open_cost"].any() or plant.change_cost)


def kept_whole(plant: Plant) -> np.ndarray:
    """Tell, by pair, whether it has an old lot that is also its largest."""
    return np.asarray((plant.old > 0) & (plant.old == plant.pairs["most"]))


def closable(plant: Plant) -> np.ndarray:
    """Tell, by machine, whether opening it costs or takes anything."""
    found, openings = plant.machines["open_cost"] > 0, plant.resources.openings
    found[openings["place"][openings["setup_usage"] > 0]] = True
    return found


def needed(plant: Plant) -> np.ndarray:
    """Tell, by machine, whether one of its own pools is overdrawn unless it makes something."""
    pools = plant.resources.pools
    return np.isin(np.arange(len(plant.machines)), pools["machine"][pools["limit"] < 0])


def extras_of(plant: Plant, genes: Genes) -> tuple[float, float]:
    """Return what openings, pools and changes cost and break, which `recount` leaves out to be fast on other plants."""
    return _recount_extras(genes, plant, np.zeros(len(plant.machines), bool), np.zeros(len(plant.resources.pools)))


def taken_by(plant: Plant, batches: np.ndarray) -> np.ndarray:
    """Return what a plan takes from each pool."""
    taken = np.zeros(len(plant.resources.pools))
    if len(taken):
        opened = np.asarray(batches.any(0))
        for terms, amounts in ((plant.resources.takes, batches.ravel()), (plant.resources.openings, opened)):
            taken += sums(terms["row"], drawn(terms, amounts[terms["place"]]), len(taken))
    return taken


def drawn(takes: np.ndarray, batches: np.ndarray) -> np.ndarray:
    """Return what each take comes to with a lot of so many batches."""
    return takes["usage"] * batches + takes["setup_usage"] * (batches > 0)


def most_drawn(takes: np.ndarray, batches: np.ndarray) -> np.ndarray:
    """Return an amount that each take does not pass with a lot of up to so many batches."""
    return np.maximum(0, takes["usage"]) * batches + np.maximum(0, takes["setup_usage"]) * (batches > 0)


def linear_form(plant: Plant) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Return the arrays of `recount_linear`, or None if the plant has a rule beyond the paper's."""
    pairs, products, machines = plant[:3]
    extras = pairs["setup_cost"], pairs["setup_usage"], machines["overtime_cost"], products["fixed_cost"]
    if any(map(np.any, extras)) or (pairs["least"] != 1).any() or (products["max_lots"] < len(machines)).any():
        return None
    return np.stack([pairs["cost"], pairs["usage"]], axis=1), products["demand"].copy(), machines["limit"].copy()


def cost_of(plant: Plant, batches: np.ndarray) -> tuple[float, float]:
    """Return the cost of a plan in batches, and how much it breaks."""
    missed = float(np.abs(batches.sum(1) - plant.products["demand"]).sum())
    cost, violation = recount(genes := genes_of(batches), *plant[:3], np.empty(len(plant.machines)))
    opening, excess = extras_of(plant, genes) if has_extras(plant) else (0.0, 0.0)
    return cost + opening, violation + excess + missed


def whole_lots(plant: Plant) -> np.ndarray:
    """Tell, by product, whether one machine must take all of it."""
    demand, may_lack = plant.products["demand"], plant.pairs["most"][:, plant.machines["counts"] == 0].any(1)
    return np.asarray((demand <= 1) | ((plant.products["max_lots"] == 1) & ~may_lack))


def network_capacities(plant: Plant) -> np.ndarray | None:
    """Return the batches that each machine holds if the plant is a network, where only their number matters."""
    pairs, products, machines = plant[:3]
    if has_extras(plant):
        return None
    fits = pairs["most"] > 0
    usage = np.where(fits, pairs["usage"], 0).max(0)
    plain = (pairs["usage"] == usage) & (pairs["setup_usage"] == 0) & (pairs["least"] == 1) & (pairs["setup_cost"] >= 0)
    splits = products["max_lots"] >= np.minimum(products["demand"], (fits * machines["counts"]).sum(1))
    total = products["demand"].sum(dtype=float)
    if not (plain[fits].all() and splits.all() and total * len(machines) < 2**62) or machines["overtime_cost"].any():
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.fmin(machines["limit"] / usage, total).astype(np.int64)
