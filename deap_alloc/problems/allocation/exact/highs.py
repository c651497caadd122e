"""A mixed-integer model in arrays, and HiGHS run on it under a count of work."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.task import Task

OPTIONS: dict[str, float] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    # The population finds the plans. HiGHS's own heuristics can be neither counted nor interrupted.
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}


class Effort(NamedTuple):
    """How often HiGHS may ask whether to go on: `least` times, and up to `most` as it closes `gap`."""

    least: float
    most: float = 0.0
    gap: float = math.inf

    def allows(self, asked: int, gap_left: float) -> bool:
        closed = 1 - gap_left / self.gap if gap_left < self.gap < math.inf else 0.0
        return asked < self.least + self.most * min(1, 2 * closed) ** 3


class Answer(NamedTuple):
    values: np.ndarray | None = None
    bound: float = -math.inf  # infinite if there is no solution
    finished: bool = False


class Program:
    """Columns and rows, added a block at a time."""

    def __init__(self) -> None:
        self.columns: list[np.ndarray] = []
        self.rows: list[np.ndarray] = []
        self.entries: list[np.ndarray] = []

    def add_columns(self, cost: ArrayLike, upper: ArrayLike, whole: ArrayLike, start: ArrayLike) -> np.ndarray:
        return self._extend(self.columns, cost, upper, whole, start)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        return self._extend(self.rows, lower, upper)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._extend(self.entries, rows, columns, values)

    @staticmethod
    def _extend(blocks: list[np.ndarray], *fields: ArrayLike) -> np.ndarray:
        first = sum(block.shape[1] for block in blocks)
        blocks.append(np.array(np.broadcast_arrays(*fields), float))
        return first + np.arange(blocks[-1].shape[1])


def run_highs(model: Program, unit: float | None, effort: Effort, task: Task) -> Answer:
    """Improve on the model's start, with costs in multiples of `unit`. With no unit, find any solution."""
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

    highs, asked = highspy.Highs(), count()

    def ask(event: highspy.HighsCallbackEvent) -> None:
        gap_left = (event.data_out.mip_primal_bound - event.data_out.mip_dual_bound) * (unit or 1)
        event.interrupt(task.expired() or not effort.allows(next(asked), gap_left))

    for name, setting in (OPTIONS | {"time_limit": task.seconds_left()}).items():
        highs.setOptionValue(name, setting)
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        return Answer()
    if unit:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.cbMipInterrupt.subscribe(ask)
    highs.run()

    status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status == statuses.kInfeasible and not unit:  # With a legal start, it could only be a numerical fault.
        return Answer(None, math.inf, True)
    if status not in (statuses.kOptimal, statuses.kInterrupt, statuses.kTimeLimit):
        return Answer()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    finished = status == statuses.kOptimal
    bound = info.mip_dual_bound if whole.any() else info.objective_function_value if finished else -math.inf
    values = np.array(highs.getSolution().col_value) if found else None
    return Answer(values, bound * unit if unit and math.isfinite(bound) else -math.inf, finished)
