"""A plant, a season and a shop under chance. Each finds its best plan on fixed scenarios, without our search."""

import itertools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numba import njit

from deap_alloc import Allocation, JobShop, LotSizing

from .constraint import linear_model
from .instances import generate
from .solvers.encodings import Lots


class Simulation(ABC):
    """A plan is an array here. Scenarios run along the last axis, so that one call prices many."""

    problem: Any
    data: object  # all that the best plan depends on

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return scenarios."""

    @abstractmethod
    def planned(self, plan: np.ndarray) -> float:
        """Return the model's own cost."""

    @abstractmethod
    def realised(self, plan: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
        """Return the whole cost in each scenario."""

    @abstractmethod
    def best(self, rng: np.random.Generator) -> np.ndarray:
        """Return the plan with the least mean cost that a long search finds."""

    @abstractmethod
    def keys(self, start: np.ndarray) -> np.ndarray:
        """Return the peers' keys for their first plan."""

    @abstractmethod
    def decode(self, keys: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the plan that keys stand for, and its overload."""


class Speeds(Simulation):
    """Machines run at random speeds, some less steadily than others. Work past 80% of capacity is late."""

    PRICE = 4.0

    def __init__(self) -> None:
        plant = generate("paper-50x10-s1")
        self.problem, self.on_time = Allocation(**plant), 0.8 * plant["capacity"]
        self.spread = np.random.default_rng(1).uniform(0.05, 0.4, (len(self.on_time), 1))
        self.data = plant, self.on_time, self.spread, self.PRICE

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.lognormal(-(self.spread**2) / 2, self.spread, (len(self.spread), count))

    def planned(self, plan: np.ndarray) -> float:
        return float((plan * self.problem.cost).sum())

    def realised(self, plan: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
        late = (plan * self.problem.usage).sum(0)[:, None] * scenarios - self.on_time[:, None]
        return self.planned(plan) + self.PRICE * np.maximum(0, late).sum(0)

    def best(self, rng: np.random.Generator) -> np.ndarray:
        """The sample-average MIP. A machine's mean late work is convex in its load, so tangents state it."""
        model, lots = linear_model(self.problem, 30.0)
        for machine, paces in enumerate(self.draw(rng, 20_000)):
            load, late, on_time = model.addVariable(), model.addVariable(obj=self.PRICE), self.on_time[machine]
            model.addConstr((lots[:, machine] * self.problem.usage[:, machine]).sum() == load)
            for point in np.linspace(0, self.problem.capacity[machine], 200):
                if (over := point * paces > on_time).any():
                    model.addConstr(late >= float((over * paces).mean()) * load - float(over.mean() * on_time))
        model.run()
        return np.rint(model.vals(lots)).astype(int)

    def keys(self, start: np.ndarray) -> np.ndarray:
        self.lots = Lots(self.problem, start)
        return self.lots.start

    def decode(self, keys: np.ndarray) -> tuple[np.ndarray, float]:
        plan = self.lots.decode(keys)
        return plan, max(0, self.lots.overload(plan).max())


@njit(fastmath=True)
def _product_cost(lots: np.ndarray, prices: np.ndarray, demands: np.ndarray) -> float:
    unit, setup, holding, lost = prices
    stock, total = np.zeros(demands.shape[1]), 0.0
    for period in range(len(lots)):
        lot, demand = lots[period], demands[period]
        for scenario in range(len(stock)):
            level = stock[scenario] + lot - demand[scenario]
            stock[scenario] = max(level, 0.0)
            total += holding * max(level, 0.0) + lost * max(-level, 0.0)
    return unit * lots.sum() + setup * np.count_nonzero(lots) + total / len(stock)


@njit
def _anneal_lots(
    made: np.ndarray,
    forecast: np.ndarray,
    capacity: int,
    prices: np.ndarray,
    scenarios: np.ndarray,
    heats: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Move, add or drop units of one product. An overload has a price, which rises as the search cools."""
    costs = [_product_cost(made[row], prices[row], scenarios[row]) for row in range(len(made))]
    over = made.sum(0) - capacity
    for heat in heats:
        row, source, target = rng.integers(0, len(made)), rng.integers(0, len(over)), rng.integers(0, len(over))
        lots = made[row].copy()
        units = min(lots[source], int(np.exp(6 * rng.random())))
        lots[source] -= units
        lots[target] += units * (1 if source != target else 2 * rng.integers(0, 2))
        if units and (lots - forecast[row]).cumsum().min() >= 0:
            cost, after = _product_cost(lots, prices[row], scenarios[row]), over + lots - made[row]
            overload = (np.maximum(0, after) - np.maximum(0, over)).sum()
            if cost - costs[row] + 30 / heat * overload < heat * rng.exponential():
                made[row], costs[row], over = lots, cost, after


class Demand(Simulation):
    """6 products on a machine in 8 periods. The forecast must be met; real demand strays, and what is short is lost."""

    SPREAD, UNIT_COST = 0.35, 1.0

    def __init__(self) -> None:
        rng = np.random.default_rng(1)
        self.forecast = rng.integers(20, 100, (6, 8))
        self.setup, self.holding, self.lost = rng.integers(80, 250, 6), rng.uniform(0.5, 1.5, 6), rng.uniform(25, 60, 6)
        self.capacity = int(2 * self.forecast.sum(0).mean())
        self.problem = LotSizing(
            self.forecast, self.capacity, self.UNIT_COST, setup_cost=self.setup, holding_cost=self.holding
        )
        self.most_spare = 3 * self.forecast.mean(1, keepdims=True)
        self.data = self.forecast, self.setup, self.holding, self.lost, self.capacity, self.SPREAD, self.UNIT_COST

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.forecast[..., None] * rng.gamma(self.SPREAD**-2, self.SPREAD**2, (*self.forecast.shape, count))

    def planned(self, plan: np.ndarray) -> float:
        return float(self.realised(plan, self.forecast[..., None])[0])

    def realised(self, plan: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
        made, stock = plan[:, 0], np.zeros(scenarios[:, 0].shape)
        cost = self.UNIT_COST * made.sum() + self.setup @ np.count_nonzero(made, axis=1)
        for period in range(made.shape[1]):
            level = stock + made[:, period, None] - scenarios[:, period]
            stock = np.maximum(0, level)
            cost = cost + self.holding @ stock + self.lost @ (stock - level)
        return cost

    def best(self, rng: np.random.Generator) -> np.ndarray:
        """Anneal the lots 8 times, each on 500 scenarios of its own. Settle each on 10,000, and judge on 50,000."""
        prices = np.column_stack([np.full(len(self.setup), self.UNIT_COST), self.setup, self.holding, self.lost])
        plans, many, judge = [], self.draw(rng, 10_000), self.draw(rng, 50_000)
        for _ in range(8):
            made, few = self.forecast.copy(), self.draw(rng, 500)
            for scenarios, heats in (few, np.geomspace(50, 2, 2_000_000)), (many, np.geomspace(2, 0.02, 50_000)):
                _anneal_lots(made, self.forecast, self.capacity, prices, scenarios, heats, rng)
            if made.sum(0).max() <= self.capacity:
                plans.append(made[:, None])
        return min(plans, key=lambda plan: self.realised(plan, judge).mean())

    def keys(self, start: np.ndarray) -> np.ndarray:
        """For each product and period: whether there is a lot, and the stock that it should leave at the next."""
        made = start[:, 0]
        spare = (made - self.forecast).cumsum(1)
        for period in reversed(range(made.shape[1] - 1)):
            spare[:, period] = np.where(made[:, period + 1], spare[:, period], spare[:, period + 1])
        return np.append(np.where(made, 0.75, 0.25), np.minimum(1, spare / self.most_spare))

    def decode(self, keys: np.ndarray) -> tuple[np.ndarray, float]:
        setups, spare = keys.reshape(2, *self.forecast.shape)
        needed, targets = self.forecast.cumsum(1), np.rint(spare * self.most_spare).astype(int)
        for product, row in enumerate(setups):
            for first, end in itertools.pairwise([0, *np.flatnonzero(row[1:] > 0.5) + 1, len(row)]):
                targets[product, first:end] = targets[product, first] + needed[product, end - 1]
        made = np.diff(np.maximum.accumulate(targets, axis=1), prepend=0)
        return made[:, None], np.maximum(0, made.sum(0) - self.capacity).sum()


@njit
def _ends(order: np.ndarray, machines: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """Return each operation's end in each scenario. `order` names each job once for each of its operations."""
    ends, steps = np.empty_like(durations), np.zeros(len(machines), np.int64)
    ready, free = np.zeros((len(machines), durations.shape[2])), np.zeros((machines.max() + 1, durations.shape[2]))
    for job in order:
        step = steps[job]
        by_job, by_machine, end, takes = ready[job], free[machines[job, step]], ends[job, step], durations[job, step]
        for scenario in range(len(end)):
            moment = max(by_job[scenario], by_machine[scenario]) + takes[scenario]
            by_job[scenario] = by_machine[scenario] = end[scenario] = moment
        steps[job] += 1
    return ends


class Durations(Simulation):
    """8 jobs on 5 machines, each of which keeps the order of the plan.

    Three jobs are erratic under tardiness, and two machines under the makespan, so that it pays to know which.
    """

    def __init__(self, tardiness: bool) -> None:
        rng = np.random.default_rng(1)
        self.machines = np.array([rng.permutation(5) for _ in range(8)])
        self.means = rng.integers(5, 100, (8, 5, 1)).astype(float)
        erratic = np.arange(8)[:, None] < 3 if tardiness else self.machines < 2
        self.spread = np.where(erratic, 0.8, 0.05)[..., None]
        self.due = np.rint(self.means.sum((1, 2)) * rng.uniform(1.3, 2.2, 8)) if tardiness else None
        routes = [list(zip(*job)) for job in zip(self.machines.tolist(), self.means[..., 0].tolist())]
        self.problem, self.data = JobShop(routes, due=self.due), (self.machines, self.means, self.spread, self.due)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.means * rng.lognormal(-(self.spread**2) / 2, self.spread, (*self.machines.shape, count))

    def planned(self, plan: np.ndarray) -> float:
        return float(self._cost(plan[:, -1:] + self.means[:, -1])[0])

    def realised(self, plan: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
        return self._cost(_ends(self._order(plan), self.machines, scenarios)[:, -1])

    def best(self, rng: np.random.Generator) -> np.ndarray:
        """Anneal the order 12 times, each on 500 scenarios of its own. Settle each on 4,000, and judge on 50,000."""
        plans, many, judge = [], self.draw(rng, 4000), self.draw(rng, 50_000)
        for _ in range(12):
            order = self._order(rng.random(self.machines.size))
            order = self._anneal(order, self.draw(rng, 500), np.geomspace(15, 0.3, 50_000), rng)
            plans.append(self._starts(self._anneal(order, many, np.zeros(2000), rng)))
        return min(plans, key=lambda plan: self.realised(plan, judge).mean())

    def keys(self, start: np.ndarray) -> np.ndarray:
        """Random keys: their ranks give the order."""
        return (start.argsort(None, kind="stable").argsort() + 0.5) / start.size

    def decode(self, keys: np.ndarray) -> tuple[np.ndarray, float]:
        return self._starts(self._order(keys)), 0

    def _anneal(
        self, order: np.ndarray, scenarios: np.ndarray, heats: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        cost = np.inf
        for slack, (source, target) in zip(rng.exponential(heats), rng.integers(len(order), size=(len(heats), 2))):
            jobs = order.tolist()
            jobs.insert(target, jobs.pop(source))
            trial = np.array(jobs)
            if (found := self._cost(_ends(trial, self.machines, scenarios)[:, -1]).mean()) <= cost + slack:
                order, cost = trial, found
        return order

    def _order(self, times: np.ndarray) -> np.ndarray:
        return times.argsort(None, kind="stable") // self.machines.shape[1]

    def _starts(self, order: np.ndarray) -> np.ndarray:
        return (_ends(order, self.machines, self.means) - self.means)[..., 0]

    def _cost(self, ends: np.ndarray) -> np.ndarray:
        return ends.max(0) if self.due is None else np.maximum(0, ends - self.due[:, None]).sum(0)
