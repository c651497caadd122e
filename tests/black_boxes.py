"""Small problems under a function of the user's, posed in each way that there is. Workers import this module too."""

import itertools
from functools import partial

import numpy as np
import pytest
from trials import plant_fields

from deap_alloc import Allocation, JobShop, LotSizing, Problem, make_toolbox, solve

PLANT = Allocation(**plant_fields(8, 4))
LOTS = LotSizing([[10, 20, 0, 15], [5, 5, 25, 10]], [40, 30], [[1, 2], [3, 2]], setup_cost=40, holding_cost=[1, 2])
SHOP = JobShop([[[(job + step) % 4, 1 + (3 * job + 5 * step) % 7] for step in range(4)] for job in range(6)])
MODELS = {"plant": PLANT, "lots": LOTS, "shop": SHOP}
WAYS = [*MODELS, "bare", "evaluate"]
EACH_WAY = pytest.mark.parametrize("way", WAYS)


class Split(Problem):
    """Splits each total among so many uses, for the least of a function of the parts."""

    def __init__(self, totals, uses, function):
        self.totals, self.function = np.array(totals), function
        self.segments = [(uses - 1, total) for total in totals]

    def encode(self, plan):
        return np.cumsum(plan, axis=1)[:, :-1].ravel()

    def decode(self, genes):
        return np.diff(genes.reshape(len(self.totals), -1), prepend=0, append=self.totals[:, None]).tolist()

    def evaluate(self, genes):
        return self.function(np.array(self.decode(genes))), 0.0


class SeededSplit(Split):
    def evaluate(self, genes, seed):
        return self.function(np.array(self.decode(genes)), seed=seed), 0.0


class Recorded:
    """A function that notes each plan."""

    def __init__(self, function):
        self.function, self.plans = function, []

    def __call__(self, plan):
        self.plans.append(np.ravel(plan).tobytes())
        return self.function(np.asarray(plan))


class Simulation:
    """A function with noise that its seed fixes. Plans that are alike have much of their luck in common."""

    def __init__(self, function=None, spread=5.0):
        self.function, self.spread, self.calls = function or squares, spread, []

    def __call__(self, plan, seed):
        self.calls.append((np.ravel(plan).tobytes(), seed))
        luck, weights = np.random.default_rng(seed).normal(size=np.size(plan)), 1 + np.ravel(plan)
        return self.function(np.asarray(plan)) + self.spread * float(luck @ weights / np.linalg.norm(weights))


def squares(plan):
    return float((np.square(plan) ** 1.1).sum() / 10)


def _evaluate(decode, function, individual):
    return (function(decode(individual)),)


def _sample(decode, function, individual, seed):
    return (function(decode(individual), seed=seed),)


def posed(way, function):
    """Return the keywords of `solve` that make the function a cost."""
    seeded = isinstance(function, Simulation)
    if way == "bare":
        return {"problem": (SeededSplit if seeded else Split)([30, 40, 50], 4, function)}
    if way != "evaluate":
        return {"problem": MODELS[way].replace(extra_cost=function)}
    toolbox = make_toolbox(PLANT)
    toolbox.register("evaluate", partial(_sample if seeded else _evaluate, toolbox.decode, function))
    return {"problem": PLANT, "toolbox": toolbox}


def solved(way, function, **options):
    return solve(**posed(way, function) | {"seed": 1, "workers": 1, "exact": False} | options)


def plan_of(result):
    return np.array(next(result.details[key] for key in ("quantities", "starts", "plan") if key in result.details))


def true_cost(way, result, function=squares):
    plan = plan_of(result)
    return function(plan) + (MODELS[way].check(plan.tolist()).objective if way in MODELS else 0)


def ending(function, call, end):
    """Return the function, changed so that it calls `end` in place of its call of this number."""
    numbers = itertools.count(1)

    def ended(*arguments, **keywords):
        if next(numbers) == call:
            end()
        return function(*arguments, **keywords)

    return ended
