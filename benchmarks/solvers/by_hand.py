"""What a user would write for a black-box cost: a hill climber, or a GA of DEAP's or pymoo's, from the linear optimum.

Each runs until the cost function raises. A plan that overloads a machine costs none of its calls.
"""

import random

import numpy as np
from deap import algorithms, base, tools

from deap_alloc import Allocation

from ..functions import Cost

OVERLOADED = 1e15
MOST_TRIES = 200_000  # plans, legal or not


def climber(problem: Allocation, cost: Cost, start: np.ndarray, seed: int) -> None:
    """Move a random part or all of a random lot to another machine if it fits, and keep what is no worse."""
    rng, plan, value = random.Random(seed), start.copy(), cost(start)
    lots, room = np.argwhere(plan), problem.capacity - (plan * problem.usage).sum(0)
    for _ in range(20 * MOST_TRIES):
        (product, source), target = rng.choice(lots), rng.randrange(plan.shape[1])
        size = plan[product, source] if rng.random() < 0.5 else rng.randint(1, plan[product, source])
        if source != target and size * problem.usage[product, target] <= room[target]:
            trial = plan.copy()
            trial[product, source], trial[product, target] = (
                trial[product, source] - size,
                trial[product, target] + size,
            )
            if (found := cost(trial)) <= value:
                plan, value = trial, found
                lots, room = np.argwhere(plan), problem.capacity - (plan * problem.usage).sum(0)


def _penalised(problem: Allocation, cost: Cost, cuts: np.ndarray) -> float:
    plan = problem.decode(np.sort(np.reshape(cuts, (len(problem.products), -1)).astype(np.int64)).ravel())
    overload = np.maximum(0, (plan * problem.usage).sum(0) - problem.capacity).sum()
    return OVERLOADED + overload if overload else cost(plan)


class _Least(base.Fitness):
    weights = (-1.0,)


class _Cuts(list):
    def __init__(self, genes: list[int]) -> None:
        super().__init__(genes)
        self.fitness = _Least()


def stock_deap(problem: Allocation, cost: Cost, start: np.ndarray, seed: int) -> None:
    """(20 + 40) on lists of cuts, with two-point crossover and about one gene redrawn."""
    random.seed(seed)
    genes, toolbox = problem.encode(start).tolist(), base.Toolbox()
    highest = np.repeat(problem.batches, len(problem.machines) - 1).tolist()

    def mutate(cuts: _Cuts) -> tuple[_Cuts]:
        locus = random.randrange(len(cuts))
        cuts[locus] = random.randint(0, highest[locus])
        return (cuts,)

    toolbox.register("clone", lambda cuts: _with_fitness(_Cuts(cuts), cuts))
    toolbox.register("evaluate", lambda cuts: (_penalised(problem, cost, np.array(cuts)),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", mutate)
    toolbox.register("select", tools.selBest)
    population = [_Cuts(genes) for _ in range(20)]
    algorithms.eaMuPlusLambda(population, toolbox, 20, 40, 0.3, 0.7, MOST_TRIES // 40, verbose=False)


def _with_fitness(twin: _Cuts, cuts: _Cuts) -> _Cuts:
    twin.fitness.wvalues = cuts.fitness.wvalues
    return twin


def pymoo_ga(problem: Allocation, cost: Cost, start: np.ndarray, seed: int) -> None:
    """pymoo's GA for integers, as its manual sets it up: SBX and polynomial mutation, rounded."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.optimize import minimize

    class Cuts(Problem):
        def _evaluate(self, population: np.ndarray, out: dict, *_: object, **__: object) -> None:
            out["F"] = np.array([_penalised(problem, cost, cuts) for cuts in population])

    genes, highest = problem.encode(start), np.repeat(problem.batches, len(problem.machines) - 1)
    whole = {"eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    ga = GA(
        40, np.tile(genes, (40, 1)), crossover=SBX(**whole), mutation=PM(prob=1.0, **whole), eliminate_duplicates=False
    )
    minimize(Cuts(n_var=len(genes), xl=0, xu=highest, vtype=int), ga, ("n_eval", MOST_TRIES // 4), seed=seed)
