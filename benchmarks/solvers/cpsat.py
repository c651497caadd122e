"""CP-SAT on the linear model, scaled to integers."""

from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from deap_alloc import Allocation

from . import Answer, Budget, Timed
from .linear import Model
from .lots import MARGIN, whole

LARGEST = 1e14  # A scaled term stays below this, so that sums of many fit 64 bits.


def make_solver(budget: Budget) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = budget.seconds
    solver.parameters.num_workers = budget.cores
    solver.parameters.random_seed = budget.seed
    solver.parameters.absolute_gap_limit = 0
    return solver


def prepare(problem: Allocation, budget: Budget) -> Timed:
    model, sat, solver = Model(problem), cp_model.CpModel(), make_solver(budget)
    starts, columns, values = model.matrix()
    largest = max(np.abs(values * model.upper[columns]).max(initial=1), model.row_upper.max())
    scale = _scale(np.concatenate([values, model.row_upper, model.upper]), largest)
    unit = np.ones(len(model.cost))
    unit[model.continuous] = 1 / scale

    # Only loads hold fractions. What scaling leaves of one is rounded up, so every plan is legal.
    weights = -_floor(-values * unit[columns] * scale)
    variables = [sat.new_int_var(0, upper, "") for upper in _floor(model.upper / unit).tolist()]
    lowers = np.maximum(model.row_lower * scale, -(2**62)).astype(np.int64)
    uppers = _floor((model.row_upper + MARGIN * np.isinf(model.row_lower)) * scale)
    for (start, end), lower, upper in zip(pairwise(starts), lowers.tolist(), uppers.tolist()):
        terms = [variables[column] for column in columns[start:end]]
        sat.add_linear_constraint(cp_model.LinearExpr.weighted_sum(terms, weights[start:end].tolist()), lower, upper)
    cost = model.cost * unit
    sat.minimize(cp_model.LinearExpr.weighted_sum(variables, (cost if (cost % 1).any() else _floor(cost)).tolist()))

    def timed() -> Answer:
        status = solver.solve(sat)
        if status == cp_model.MODEL_INVALID:
            raise ValueError(sat.validate())
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Answer(proved=status == cp_model.INFEASIBLE)
        proved = status == cp_model.OPTIMAL
        bound = solver.objective_value if proved else solver.best_objective_bound
        return model.answer(list(solver.response_proto.solution), proved, bound + model.offset)

    return timed


def _scale(figures: np.ndarray, largest: float) -> int:
    """Return the least power of ten that makes the figures whole, or else the greatest that fits."""
    scale = 1
    while not whole(figures * scale) and 10 * scale * largest <= LARGEST:
        scale *= 10
    return scale


def _floor(values: np.ndarray) -> np.ndarray:
    """Round down, but not for a mere error of floats."""
    return np.floor(values + 1e-9 + 1e-15 * np.abs(values)).astype(np.int64)
