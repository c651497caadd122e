"""How much of a product can pay, where its demand is null."""

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.problems.production.data import ProductionData

ROUNDS = 8  # A rule may limit one product by another, which a further rule limits.


def ceilings(problem: ProductionData) -> np.ndarray:
    """Return each demand or, for a null one, a whole number of batches that some best plan does not pass."""
    room = problem.capacity + problem.overtime_limit + problem.load_slack - problem.setup_usage
    with np.errstate(all="ignore"):
        fits = np.fmin(np.where(room < 0, 0, room / problem.usage), problem.demand[:, None])
    most = {"quantity": fits * 1.0, "unmet": problem.demand, "open": np.ones(len(problem.machines))}
    most["quantity"][~problem.allowed] = 0
    for _ in range(ROUNDS):
        most["quantity"] = problem.rows.largest_lots(most)
        useful = _useful(problem, most)
        if problem.baseline is not None and problem.change_cost:  # A lot may pay by staying as it was.
            useful = np.maximum(useful, problem.quantities(problem.baseline.plan) + problem.batch[:, None])
        if problem.has_functions:  # One may reward what does not pay by itself, or demand it.
            useful[np.isfinite(most["quantity"])] = np.inf
        most["quantity"] = np.minimum(most["quantity"], useful)
    if len(endless := np.argwhere(most["quantity"] == np.inf)):
        product, machine = endless[0]
        raise InputError(
            f"demand of product {problem.products[product]} is null, which means as many as pay, but nothing limits "
            f"them on {problem.machines[machine]}; give a demand, or a capacity, resource or rule that it counts in"
        )
    batches = np.floor(most["quantity"] / problem.batch[:, None] * (1 + 1e-12)).sum(1)
    return np.where(np.isinf(problem.demand), batches * problem.batch, problem.demand)


def _useful(problem: ProductionData, most: dict[str, np.ndarray]) -> np.ndarray:
    """Return by pair a lot beyond which more gains nothing: its minimums are met, and its penalties eat its profit."""
    rows, terms = problem.rows, problem.rows.terms["quantity"]
    limit, penalty = (rows.limits[name][terms["row"]] for name in ("limit", "penalty"))
    charged, relieves = (terms["usage"] > 0) & (penalty < np.inf), terms["usage"] < 0
    furthest = np.where(relieves, rows.highest(most)[terms["row"]], rows.lowest(most)[terms["row"]])
    useful, slope = np.array(problem.min_lot).ravel(), np.nan_to_num(problem.cost).ravel()
    counts = charged | relieves
    np.maximum.at(useful, terms["place"][counts], (limit - furthest)[counts] / terms["usage"][counts])
    np.add.at(slope, terms["place"][charged], penalty[charged] * terms["usage"][charged])
    useful = np.where(slope >= 0, useful, np.inf).reshape(problem.shape) + problem.batch[:, None]
    return np.where(np.isinf(problem.demand)[:, None], useful, np.inf)
