"""The plant as a mixed-integer model, within bounds on each lot, solved by HiGHS under a count of work."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...task import Task
from ..plant import Plant

# HiGHS is not reliable with integers of a wider range. Such a lot is taken as continuous, which still gives a bound.
WIDEST_INTEGER = 10**7


class Outcome(NamedTuple):
    batches: np.ndarray | None  # the best plan found, rounded: it is yet to be checked
    bound: float  # for the plans within the lots' bounds; infinite if there is none
    finished: bool


class _Model:
    """Columns and rows, added a block at a time."""

    def __init__(self) -> None:
        self.columns: list[np.ndarray] = []
        self.rows: list[np.ndarray] = []
        self.entries: list[np.ndarray] = []

    def add_columns(self, cost: Any, upper: Any, whole: Any, start: Any) -> np.ndarray:
        return self._extend(self.columns, cost, upper, whole, start)

    def add_rows(self, lower: Any, upper: Any) -> np.ndarray:
        return self._extend(self.rows, lower, upper)

    def put(self, rows: Any, columns: Any, values: Any) -> None:
        self._extend(self.entries, rows, columns, values)

    @staticmethod
    def _extend(blocks: list[np.ndarray], *fields: Any) -> np.ndarray:
        first = sum(block.shape[1] for block in blocks)
        blocks.append(np.array(np.broadcast_arrays(*fields), float))
        return first + np.arange(blocks[-1].shape[1])


def solve_mip(
    plant: Plant, lower: np.ndarray, upper: np.ndarray, start: np.ndarray | None, unit: float, work: int, task: Task
) -> Outcome:
    """Find the cheapest plan with lots from `lower` to `upper`; with no `start` to improve, find any plan.

    Costs are handed over in multiples of `unit`. `work` counts the times that HiGHS asks whether to go on.
    """
    free = np.nonzero(upper > lower)
    model, constant = _formulate(plant, lower, upper, lower if start is None else start)
    values, bound, finished = _run(model, None if start is None else unit, work, task)
    batches = None
    if values is not None:
        batches = lower.copy()
        batches[free] += np.rint(values[: len(free[0])]).astype(np.int64)
    return Outcome(batches, bound + constant if start is not None or bound == math.inf else -math.inf, finished)


def _formulate(plant: Plant, lower: np.ndarray, upper: np.ndarray, start: np.ndarray) -> tuple[_Model, float]:
    """Return the model of what is made above `lower`, and the cost that it leaves out."""
    machines, products, model = plant.machines, plant.products, _Model()
    sure = np.nonzero(lower)
    sure_pairs = plant.pairs[sure]
    loads = np.bincount(sure[1], sure_pairs["usage"] * lower[sure] + sure_pairs["setup_usage"], len(machines))
    left = products["demand"] - lower.sum(1)
    spare = products["max_lots"] - ((lower > 0) * machines["counts"]).sum(1)

    product, machine = free = np.nonzero(upper > lower)
    pairs, span, begun = plant.pairs[free], (upper - lower)[free], (start - lower)[free]
    cheapest = np.full(len(products), np.inf)
    np.minimum.at(cheapest, product, pairs["cost"])
    cheapest[np.isinf(cheapest)] = 0
    lots = model.add_columns(pairs["cost"] - cheapest[product], span, span <= WIDEST_INTEGER, begun)
    open_products, row = np.unique(product, return_inverse=True)
    model.put(model.add_rows(left[open_products], left[open_products])[row], lots, 1)

    largest = np.zeros(len(machines))
    np.maximum.at(largest, machine, pairs["usage"])
    weight = 1 / 2.0 ** np.floor(np.log2(np.where((largest > 0) & ((largest < 1) | (largest > 1e6)), largest, 1)))
    paid = machines["overtime_cost"] > 0
    capacity = model.add_rows(-np.inf, (np.where(paid, machines["capacity"], machines["limit"]) - loads) * weight)
    model.put(capacity[machine], lots, pairs["usage"] * weight[machine])
    start_loads = np.where(start > 0, start * plant.pairs["usage"] + plant.pairs["setup_usage"], 0).sum(0)
    bought = np.maximum(0, start_loads - machines["capacity"])
    hours = machines["limit"] - machines["capacity"]
    overtime = model.add_columns(machines["overtime_cost"][paid], hours[paid], False, bought[paid])
    model.put(capacity[paid], overtime, -weight[paid])

    unsure = lower[free] == 0
    counted = unsure * machines["counts"][machine]
    crowded = np.bincount(product, counted, len(products)) > spare
    limited = crowded[product] & (counted > 0)
    asks = limited | (unsure & ((pairs["setup_cost"] != 0) | (pairs["setup_usage"] > 0) | (pairs["least"] > 1)))
    used = model.add_columns(pairs["setup_cost"][asks], 1, True, begun[asks] > 0)
    model.put(capacity[machine[asks]], used, (pairs["setup_usage"] * weight[machine])[asks])
    for size, (low, high) in ((span, (-np.inf, 0)), (pairs["least"], (0, np.inf))):
        rows = model.add_rows(np.full(len(used), low), high)
        model.put(rows, lots[asks], 1)
        model.put(rows, used, -size[asks])
    rows = model.add_rows(-np.inf, spare[crowded])
    model.put(rows[(np.cumsum(crowded) - 1)[product[limited]]], used[limited[asks]], 1)

    terms = [sure_pairs["cost"] * lower[sure], sure_pairs["setup_cost"], cheapest * left, products["fixed_cost"]]
    return model, math.fsum(np.concatenate(terms))


def _run(model: _Model, unit: float | None, work: int, task: Task) -> tuple[np.ndarray | None, float, bool]:
    """Return the best values, a bound, and whether the search was complete."""
    import highspy  # Not before it is needed: OR-Tools cannot share a process with it.

    (cost, upper, whole, start), (low, high), entries = map(np.hstack, (model.columns, model.rows, model.entries))
    row, column, value = entries[:, entries[2] != 0]
    order = np.argsort(column, kind="stable")
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(cost), len(low)
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = cost / (unit or math.inf), np.zeros(len(cost)), upper
    lp.row_lower_, lp.row_upper_ = low, high
    lp.a_matrix_.start_ = np.searchsorted(column[order], np.arange(len(cost) + 1))
    lp.a_matrix_.index_, lp.a_matrix_.value_ = row[order].astype(int), value[order]
    lp.integrality_ = [highspy.HighsVarType(int(kind)) for kind in whole]

    highs = highspy.Highs()
    for name, setting in (OPTIONS | {"time_limit": task.seconds_left()}).items():
        highs.setOptionValue(name, setting)
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        return None, -math.inf, False
    if unit:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    asked = iter(range(work))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(next(asked, None) is None or task.expired()))
    highs.run()

    status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status == statuses.kInfeasible:
        return None, -math.inf if unit else math.inf, not unit  # With a legal start, that can only be a fault.
    if status not in (statuses.kOptimal, statuses.kInterrupt, statuses.kTimeLimit):
        return None, -math.inf, False
    values = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
    finished = status == statuses.kOptimal
    bound = info.mip_dual_bound if whole.any() else info.objective_function_value if finished else -math.inf
    return values, bound * (unit or 1) if bound < math.inf else -math.inf, finished


OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
}
