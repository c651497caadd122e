"""An allocation as the peers read it: in batches, minimised, with the tightest limits on each lot.

It is worked out apart from the product's own tables, so that the two sides share no mistake.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc import Allocation

MARGIN = 5e-7  # Half of what `check` allows for rounding.


class Lots(NamedTuple):
    # By pair. A lot that is made has from `least` to `most` batches; `most` is 0 if none can be.
    cost: np.ndarray  # of a batch, less the shortage cost that it saves
    usage: np.ndarray
    setup_cost: np.ndarray
    setup_usage: np.ndarray
    least: np.ndarray
    most: np.ndarray
    # By product.
    batches: np.ndarray
    max_lots: np.ndarray
    optional: np.ndarray
    # By machine. A null capacity is all that the lots can take.
    capacity: np.ndarray
    limit: np.ndarray
    overtime_cost: np.ndarray
    # The cost of making nothing.
    offset: float


def lots_of(problem: Allocation) -> Lots:
    batch, batches = problem.batch[:, None], problem.batches[:, None]
    optional, shortage_cost = ~np.isnan(problem.shortage_cost), np.nan_to_num(problem.shortage_cost)
    usage, limit = problem.usage * batch, problem.capacity + problem.overtime_limit

    least = np.maximum(1, np.ceil((problem.min_lot - MARGIN) / batch))
    unsplit = (problem.max_machines == 1) & ~optional
    least = np.where(unsplit[:, None], np.maximum(least, batches), least)
    with np.errstate(all="ignore"):
        most = np.fmin(batches, np.floor((limit + MARGIN - problem.setup_usage) / usage))
        for parts in problem.resources.values():
            room = np.fmin(parts["capacity"], parts["total"]) + MARGIN - parts["setup_usage"]
            most = np.fmin(most, np.floor(room / (parts["usage"] * batch)))
    usable = problem.allowed & (most >= least) & (problem.max_machines[:, None] > 0)
    most = np.where(usable, most, 0)
    capacity = np.where(np.isinf(limit), np.ceil((most * usage + problem.setup_usage).sum(0)), problem.capacity)
    return Lots(
        cost=(np.nan_to_num(problem.cost) - shortage_cost[:, None]) * batch,
        usage=usage,
        setup_cost=problem.setup_cost,
        setup_usage=problem.setup_usage,
        least=least.astype(np.int64),
        most=most.astype(np.int64),
        batches=problem.batches,
        max_lots=problem.max_machines,
        optional=optional,
        capacity=capacity,
        limit=np.where(np.isinf(limit), capacity, limit),
        overtime_cost=problem.overtime_cost,
        offset=float(shortage_cost @ np.nan_to_num(problem.demand, posinf=0)),
    )


def whole(values: np.ndarray) -> bool:
    return bool(np.allclose(values, np.rint(values), rtol=1e-14, atol=1e-9))
