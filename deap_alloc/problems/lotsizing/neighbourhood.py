"""What lot sizing knows that helps the search on a user's function: its rules, its stocks, and how to replan."""

import math
from functools import cached_property

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.core.grid import LEVEL, Grid, blank_grid
from deap_alloc.core.neighbourhood import Move, Neighbourhood
from deap_alloc.core.task import Task

from .memetic import LotSizingSearch
from .plant import genes_of, lots_of
from .search.local_search import STIFF
from .search.moves import replan_at_random
from .search.solution import plan_of


class LotNeighbourhood(Neighbourhood):
    search: LotSizingSearch

    @cached_property
    def grid(self) -> Grid:
        """A column is a cell, and the last holds what is not made. The level after each period is the stock."""
        slots, products, cells, demand = self.search.plant[:4]
        cells = cells[: self.search.plant.machine_cells]  # A plan that breaks a row is mended by `legal`.
        place, shape = (slots["product"], slots["cell"]), (len(products), len(cells) + 1)
        has_gene = np.zeros(shape, bool)
        has_gene[place] = True
        grid = blank_grid(products["limit"], has_gene, np.full(len(products), len(cells)))
        for name in grid.parts.dtype.names or ():
            grid.parts[name][place] = slots[name]
        for name in cells.dtype.names or ():
            grid.columns[name][:-1] = cells[name]
        grid.rows["batch"], grid.columns["counts"][-1] = products["batch"], not len(cells)
        most = np.bincount(slots["cell"], slots["usage"] * slots["most"] + slots["setup_usage"], len(cells))
        grid.columns["full"][:-1] = np.minimum(cells["limit"], most)

        levels, each = np.zeros(shape, LEVEL), products[:, None]
        if len(cells):
            machines = len(cells) // demand.shape[1]
            stocks = levels[:, machines - 1 : -1 : machines]
            rows, due = self.search.plant.rows, demand.cumsum(1)
            if rows is not None:
                due += np.where(each["late"] == np.inf, np.maximum(0, rows.levels["floor"]), 0)
            stocks["origin"] = (due - each["stock"] - each["slack"]) / each["batch"]
            # Errors of a forecast add up, so a buffer that is worth having grows as the root of their squares.
            squares = (demand**2 + demand.mean(1, keepdims=True) ** 2 / 4).cumsum(1)
            stocks["step"] = np.maximum(1, np.sqrt(squares) / 2 / each["batch"])
            stocks["holding"], stocks["late"] = each["holding"] * each["batch"], each["late"] * each["batch"]
            stocks["late"][:, -1] = products["last"] * products["batch"]
        return grid._replace(levels=levels)

    @property
    def moves(self) -> dict[str, Move]:
        return {"replan": self._replan} if len(self.search.plant.slots) else {}

    def legal(self, genes: Genes, task: Task) -> Genes:
        if not self.search.rank(genes)[0]:
            return genes
        plant = self.search.plant
        return self.search.genes(self.search.local_search.mended(lots_of(plant, genes), task, descend=False))

    def warm_up(self) -> None:
        for move in self.moves.values():
            move(self.search.build(Task(0)), np.random.default_rng(0))

    def _replan(self, genes: Genes, rng: np.random.Generator) -> Genes | None:
        """Give one product its best lots around some period, by the model's costs with noise."""
        plant, local_search, seed = self.search.plant, self.search.local_search, int(rng.integers(2**62))
        solution = local_search.solution(lots_of(plant, genes), STIFF, seed)
        noise = local_search.duals.lot_cost * 10 ** rng.uniform(-1, 0.5)
        moved = replan_at_random(solution, math.ceil(1.5 * local_search.duals.cycle), noise)
        return self.legal(genes_of(plant, plan_of(plant, solution)), Task(seed)) if moved else None
