"""A simulation as the cost, and a rule that the model lacks, within a budget of calls."""

import numpy as np

from deap_alloc import Allocation, solve

rng = np.random.default_rng(1)
plant = Allocation(demand=rng.integers(10, 100, 12), capacity=[250] * 4, cost=rng.integers(10, 30, (12, 4)))
uptimes = rng.uniform(0.5, 1, (200, 4))  # Every plan meets the same 200 weeks, so plans compare fairly.


def late_work(quantities):
    """Return the mean penalty for the work that breakdowns leave undone."""
    loads = quantities.sum(axis=0)
    return 40 * np.maximum(0, loads - uptimes * plant.capacity).sum(axis=1).mean()


def shared_crew(quantities):
    """The first two machines share a crew, which can handle 280 units."""
    return quantities[:, :2].sum() - 280


problem = plant.replace(extra_cost=late_work, constraint=shared_crew)
blind = problem.check(solve(plant, generations=10, seed=1).quantities)
print(f"The best plan by the model alone costs {blind.objective:.0f}, and {blind.broken[0]}.")

result = solve(problem, max_evaluations=1000, seed=1)
print(f"After {result.evaluations} calls, the plan costs {result.objective:.0f}.")
print("loads", np.sum(result.quantities, axis=0))
