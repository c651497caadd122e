"""DEAP, pymoo and Nevergrad on any function of keys, which are numbers from 0 to 1 that an encoding turns into a plan.

Each runs until the function raises `Spent`, or it has tried `TRIES` times as many keys as it has calls.
"""

import random
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from deap import algorithms, base, tools

from ..trials import Score, Spent, violation

TRIES = 3  # A plan that is known, or that the model rules out, costs no call.
PENALTY = 1e9  # For each unit of violation, where a peer takes one number.
USERS_SHARE = 0.25  # of the mutations, if the user has an operator. No peer adapts it.


class Space(NamedTuple):
    score: Callable[[np.ndarray], Score]
    start: np.ndarray
    rules: int = 1  # how many entries the score's second part has
    choices: bool = False  # Keys pick machines or places in an order, so a step redraws few of them.
    mutate: Callable[[np.ndarray], None] | None = None  # the user's operator, which changes keys in place


class _Ranked(base.Fitness):
    weights = (-1.0, -1.0)  # the violation first, then the value


class _Keys(np.ndarray):
    fitness: _Ranked


def _individual(keys: np.ndarray, values: tuple[float, ...] = ()) -> _Keys:
    individual = np.array(keys).view(_Keys)
    individual.fitness = _Ranked(values)
    return individual


def deap_peer(space: Space, calls: int, seed: int) -> None:
    """(5 + 10), with uniform crossover and about two keys moved, swapped or redrawn. Legal plans rank first."""
    random.seed(seed)
    rng, toolbox, size = np.random.default_rng(seed), base.Toolbox(), len(space.start)

    def evaluate(keys: _Keys) -> tuple[float, float]:
        value, rules = space.score(np.asarray(keys))
        return violation(rules), value

    def mutate(keys: _Keys) -> tuple[_Keys]:
        loci = rng.integers(size, size=rng.geometric(0.5))
        if space.mutate and rng.random() < USERS_SHARE:
            space.mutate(np.asarray(keys))
        elif not space.choices:
            keys[loci] = np.clip(keys[loci] + rng.normal(0, rng.choice([0.03, 0.1, 0.3]), len(loci)), 0, 1)
        elif len(loci) > 1 and rng.random() < 0.7:
            keys[loci] = np.roll(keys[loci], 1)
        else:
            keys[loci] = rng.random(len(loci))
        return (keys,)

    toolbox.register("clone", lambda keys: _individual(keys, keys.fitness.values))
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    toolbox.register("mutate", mutate)
    toolbox.register("select", lambda pool, k: tools.selBest(pool[::-1], k))  # A child wins a tie.
    with suppress(Spent):
        population = [_individual(space.start) for _ in range(5)]
        algorithms.eaMuPlusLambda(population, toolbox, 5, 10, 0.3, 0.7, TRIES * calls // 10, verbose=False)


def pymoo_peer(space: Space, calls: int, seed: int) -> None:
    """pymoo's GA of 20 with its own handling of constraints, from the start and mutants of it."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.crossover.ux import UX
    from pymoo.operators.mutation.pm import PM
    from pymoo.optimize import minimize

    class Keys(ElementwiseProblem):
        def _evaluate(self, keys: np.ndarray, out: dict, *_: object, **__: object) -> None:
            cost, rules = space.score(keys)
            out["F"], out["G"] = cost, np.atleast_1d(rules)

    class Mutation(PM):
        def _do(self, problem: object, population: np.ndarray, *args: object, **options: object) -> np.ndarray:
            children = super()._do(problem, population, *args, **options)
            for child, keys in zip(children, population):
                if space.mutate and rng.random() < USERS_SHARE:
                    child[:] = keys
                    space.mutate(child)
            return children

    rng, shape = np.random.default_rng(seed), (20, len(space.start))
    first = np.where(rng.random(shape) < 2 / shape[1], rng.random(shape), space.start)
    first[0] = space.start
    crossover, mutation = (UX(), Mutation(prob=1.0, eta=1)) if space.choices else (SBX(), Mutation(prob=1.0))
    ga = GA(len(first), first, crossover=crossover, mutation=mutation)
    with suppress(Spent):
        problem = Keys(n_var=shape[1], n_ieq_constr=space.rules, xl=0.0, xu=1.0)
        minimize(problem, ga, ("n_eval", TRIES * calls), seed=seed)


def nevergrad_peer(space: Space, calls: int, seed: int, name: str = "") -> np.ndarray:
    """Return the keys that the named optimiser recommends: by default a discrete (1 + 1) for choices, or else CMA-ES.

    Nevergrad 1.0.12 advises NGOpt, but the metamodel that it picks raises a `TypeError` under NumPy 2.4.
    """
    import nevergrad as ng

    np.random.seed(seed)
    keys: Any = ng.p.Array(init=space.start).set_mutation(sigma=0.3 if space.choices else 0.1).set_bounds(0, 1)
    keys.random_state = np.random.RandomState(seed)
    name = name or ("DiscreteOnePlusOne" if space.choices else "DiagonalCMA")
    optimiser = ng.optimizers.registry[name](keys, calls)
    optimiser.suggest(space.start)
    with suppress(Spent), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(TRIES * calls):
            if space.mutate and optimiser.num_tell and keys.random_state.random() < USERS_SHARE:
                suggestion = optimiser.recommend().value.copy()
                space.mutate(suggestion)
                optimiser.suggest(suggestion)
            candidate = optimiser.ask()
            value, rules = space.score(candidate.value)
            optimiser.tell(candidate, value + PENALTY * violation(rules))
    return optimiser.recommend().value


PEERS: dict[str, Callable[[Space, int, int], object]] = {
    "DEAP": deap_peer,
    "pymoo": pymoo_peer,
    "Nevergrad": nevergrad_peer,
}
