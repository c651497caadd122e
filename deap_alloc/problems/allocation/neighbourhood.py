"""What an allocation knows that helps the search on a user's function: its rules, and how to solve linear costs."""

import math
from functools import cached_property

import numpy as np

from deap_alloc.blackbox.walker import Walker
from deap_alloc.chromosome import Chromosome, Genes
from deap_alloc.core.grid import Grid, Pools, Slopes, blank_grid
from deap_alloc.core.neighbourhood import Neighbourhood
from deap_alloc.core.problem import Search
from deap_alloc.core.task import Task
from deap_alloc.tools import mutDirected

from .bounds.lagrangian import lagrangian_duals
from .data import AllocationData
from .plant import Plant, batches_of, cost_of, genes_of
from .search.construction import construct
from .search.cooling import Cooling
from .search.opening import first_duals, search_of

PULL = 0.55  # directed mutation's `alpha`: strong, since calls of a function allow few generations
BISECTIONS = 7
COOLING = Cooling(temperature=0.3, effort=0.5)


class PlantNeighbourhood(Neighbourhood):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        assert isinstance(search.problem, AllocationData)
        self.problem, self.plant = search.problem, search.problem.plant

    @cached_property
    def grid(self) -> Grid:
        pairs, products, machines, money, (takes, pool_of, pools, own) = self.plant
        last = np.full(len(products), len(machines) - 1)
        grid = blank_grid(products["demand"], np.arange(len(machines)) < last[:, None], last)
        grid.rows["batch"], grid.rows["max_lots"] = self.problem.batch, products["max_lots"]
        for name in machines.dtype.names or ():
            grid.columns[name] = machines[name]
        grid.columns["full"] = machines["limit"]
        limits = np.array(pools["limit"])
        return grid._replace(parts=pairs, pools=Pools(takes, pool_of, limits, own), money=money)

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self.grid)

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        return mutDirected(individual, target, PULL, move="segment")

    def legal(self, genes: Genes, task: Task) -> Genes:
        if not self.problem.evaluate_fields(genes)[1]:
            return genes
        batches = batches_of(genes, self.problem.batches)
        whole = len(self.plant.machines) > 1 and construct(self.plant, batches, np.zeros(batches.shape), 1, task.seed)
        genes = self._walker.relieved(genes_of(batches), task.seed) if whole else genes_of(batches)
        return self.search.repair(genes, task) if self.problem.evaluate_fields(genes)[1] else genes

    def relax(self, parts: np.ndarray, slopes: Slopes, task: Task) -> np.ndarray:  # type: ignore[override]
        """Slope scaling (Kim and Pardalos, 1999): the slopes are a plant for the default search.

        That search finds the long chains that tight machines call for. The rules enter by Lagrangian relaxation.
        """
        plant = self._priced(slopes, self._weight(parts, slopes) * slopes.prices)
        found = search_of(plant, first_duals(plant)).improve(parts.copy(), task, COOLING)
        return parts if cost_of(self.plant, found)[1] else found

    def _weight(self, parts: np.ndarray, slopes: Slopes) -> float:
        """Return the multiple of the rules' prices at which they seem to be just kept."""
        costs, setups = (np.tensordot(slopes.prices, figures[1:], 1) for figures in slopes[:2])
        if not (size := np.abs(costs).mean() + np.abs(setups).mean()):
            return 0.0
        closed = (self.plant.machines["open_cost"] > 0) & ~parts.any(0)
        low, high = np.abs(slopes.costs[0]).mean() / size * np.array([1e-3, 30])
        for _ in range(BISECTIONS):
            plant = self._priced(slopes, (weight := math.sqrt(low * high)) * slopes.prices)
            plant.pairs["most"][:, closed] = 0
            lots = np.zeros_like(parts)
            lots[np.arange(len(lots)), lagrangian_duals(plant).reduced_cost.argmin(1)] = plant.products["demand"]
            change = costs * (lots - parts) + setups * (1.0 * (lots > 0) - (parts > 0))
            low, high = (weight, high) if slopes.prices @ slopes.excess + change.sum() > 0 else (low, weight)
        return math.sqrt(low * high)

    def _priced(self, slopes: Slopes, prices: np.ndarray) -> Plant:
        pairs, machines, shares = self.plant.pairs.copy(), self.plant.machines.copy(), np.array([1, *prices])
        costs, setups, openings = (np.tensordot(shares, figures, 1) / self.plant.money for figures in slopes[:3])
        machines["open_cost"] = np.maximum(0, openings) * (machines["open_cost"] > 0)
        pairs["cost"] = costs
        pairs["setup_cost"] = setups * (np.abs(setups) > 1e-4 * np.abs(costs).mean())  # The rest is noise.
        return self.plant._replace(pairs=pairs, machines=machines)
