"""Randomised greedy construction (Feo and Resende, 1995), which keeps each product's own rules but not capacity."""

import numpy as np

from deap_alloc.support.compiled import below, inline, kernel, routine, stream, uniform

from ..plant import Plant

ATTEMPTS = 50  # orders of machines to try on one product


def construct(plant: Plant, batches: np.ndarray, reduced_cost: np.ndarray, noise: float, seed: int) -> bool:
    """Redo, in place, each product that breaks a rule of its own or misses its demand. Tell whether all now hold.

    A product keeps to its present machines where it can, then takes those of least `reduced_cost`, with `noise`.
    """
    return _construct(plant, batches, reduced_cost, float(noise), np.empty((2, batches.shape[1])), stream(seed))


@kernel
def _construct(
    plant: Plant, batches: np.ndarray, reduced_cost: np.ndarray, noise: float, scratch: np.ndarray, rng: np.ndarray
) -> bool:
    constructed = True
    for product in range(len(batches)):
        if _holds(plant, product, batches):
            continue
        for attempt in range(ATTEMPTS):
            for machine in range(len(plant.machines)):
                if attempt == 0:
                    rank = reduced_cost[product, machine] + noise * uniform(rng)
                    scratch[0, machine] = -batches[product, machine] if batches[product, machine] > 0 else rank
                else:  # The roomiest first, then any.
                    scratch[0, machine] = -plant.pairs[product, machine].most if attempt == 1 else below(rng, 1000)
            if _fill(plant, product, batches, scratch):
                break
        else:
            constructed = False
    return constructed


@inline
def _holds(plant: Plant, product: int, batches: np.ndarray) -> bool:
    lots = made = 0
    for machine in range(len(plant.machines)):
        lot = batches[product, machine]
        if lot:
            if not plant.pairs[product, machine].least <= lot <= plant.pairs[product, machine].most:
                return False
            lots, made = lots + plant.machines[machine].counts, made + lot
    return lots <= plant.products[product].max_lots and made == plant.products[product].demand


@routine
def _fill(plant: Plant, product: int, batches: np.ndarray, scratch: np.ndarray) -> bool:
    """Take machines by rank, the first row of `scratch`, until they can hold the demand; then share it out."""
    demand, spare = plant.products[product].demand, plant.products[product].max_lots
    least = most = taken = 0
    while most < demand:
        best = 0
        for machine in range(len(plant.machines)):
            best = machine if scratch[0, machine] < scratch[0, best] else best
        if scratch[0, best] == np.inf:
            return False
        scratch[0, best], pair = np.inf, plant.pairs[product, best]
        if pair.most and least + pair.least <= demand and spare >= plant.machines[best].counts:
            least, most, spare = least + pair.least, most + pair.most, spare - plant.machines[best].counts
            scratch[1, taken], taken = best, taken + 1
    for machine in range(len(plant.machines)):
        batches[product, machine] = 0
    left = demand - least
    for place in range(taken):
        pair = plant.pairs[product, int(scratch[1, place])]
        more = min(left, pair.most - pair.least)
        batches[product, int(scratch[1, place])], left = pair.least + more, left - more
    return True
