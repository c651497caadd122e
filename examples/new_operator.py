"""Write a mutation that knows something about the cost, and find out whether it helps."""

import random

import numpy as np

from deap_alloc import Allocation, experiment, make_toolbox
from deap_alloc.report import plot_experiment

PRODUCTS, MACHINES = 24, 6
rng = np.random.default_rng(1)
families = rng.permutation(PRODUCTS).reshape(-1, 4)  # The products of a family share a mould.
strangers = rng.permutation(PRODUCTS).reshape(-1, 4)  # Groups of the same size, which mean nothing.


def moulds(quantities):
    """A machine needs a family's mould to make any of it, so moving just one of its lots away saves nothing."""
    return 500 * quantities[families].any(axis=1).sum()


def mutGather(individual, groups):
    """Put all of one group of products on one machine."""
    machine = random.randrange(MACHINES)
    for product in random.choice(groups):
        cuts = individual.segment(product)  # a view of the genes
        cuts[:machine], cuts[machine:] = 0, individual.layout.limits[product]
    return (individual,)


problem = Allocation(
    demand=rng.integers(10, 40, PRODUCTS),
    capacity=[250] * MACHINES,
    cost=rng.integers(10, 20, (PRODUCTS, MACHINES)),
    extra_cost=moulds,
)

# The control makes the same move without the knowledge. If it gains as much, the families are not the reason.
variants = {"default": {"max_evaluations": 200}}
for name, groups in {"families": families, "control": strangers}.items():
    toolbox = make_toolbox(problem)
    toolbox.register("mutate", mutGather, groups=groups)
    variants[name] = {"max_evaluations": 200, "toolbox": toolbox}

found = experiment(problem, variants, seeds=8)
print(found)
plot_experiment(found).figure.savefig("experiment.png")

for name in ("families", "control"):
    if found[name].p_value >= 0.05:
        print(f"{name}: no clear difference from the default")
    else:
        print(f"{name}: {'better' if found[name].difference < 0 else 'worse'} than the default")
