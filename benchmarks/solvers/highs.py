"""HiGHS on the linear model."""

import highspy
import numpy as np

from deap_alloc import Allocation, LotSizing

from . import Answer, Budget, Timed
from .linear import Model
from .lots import whole
from .periods import PeriodsModel

Status = highspy.HighsModelStatus


def prepare_strong(problem: Allocation | LotSizing, budget: Budget) -> Timed:
    return prepare(problem, budget, strong=True)


def prepare(problem: Allocation | LotSizing, budget: Budget, strong: bool = False) -> Timed:
    model = Model(problem, strong) if isinstance(problem, Allocation) else PeriodsModel(problem, strong)
    highs = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": float(budget.seconds)}
    for name, value in (options | {"threads": budget.cores, "random_seed": budget.seed}).items():
        highs.setOptionValue(name, value)
    columns = np.arange(len(model.cost))
    integers = np.setdiff1d(columns, np.append(model.flows, model.continuous))
    starts, indices, values = model.matrix()
    highs.addVars(len(columns), np.zeros(len(columns)), model.upper)
    highs.changeColsCost(len(columns), columns, model.cost)
    highs.changeObjectiveOffset(model.offset)
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    highs.addRows(len(model.row_upper), model.row_lower, model.row_upper, len(values), starts[:-1], indices, values)
    if len(integers):
        highs.setOptionValue("parallel", "on")

    def timed() -> Answer:
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == Status.kModelEmpty:  # No lot can be made.
            return Answer(proved=True) if (model.row_lower > 0).any() else model.answer([], True, model.offset)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Answer(proved=status == Status.kInfeasible)
        proved = status == Status.kOptimal
        bound = info.objective_function_value if proved else info.mip_dual_bound if len(integers) else -np.inf
        solution = np.array(highs.getSolution().col_value)
        if not whole(solution[model.flows]):
            solution = _corner(highs, integers, np.rint(solution[integers]))
        return model.answer(solution, proved, bound)

    return timed


def _corner(highs: highspy.Highs, integers: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the best solution with the integers fixed, by simplex, so that its flows are whole."""
    highs.changeColsBounds(len(integers), integers, values, values)
    highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), np.uint8))
    highs.setOptionValue("time_limit", np.inf)
    highs.run()
    return np.array(highs.getSolution().col_value)
