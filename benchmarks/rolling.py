"""Planning again each week: how many lots change, and what it costs that few do."""

import argparse
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from deap_alloc import LotSizing, Result, solve

from .generators.periods import season
from .tables import gap, markdown

PRODUCTS, MACHINES, HORIZON = 60, 6, 12
REVISED, REVISION = 0.1, 0.3  # the share of the forecast's figures that change each week, and by how much at most
LOT_CHANGE_COSTS = 0, 100, 200, 300, 600  # A setup costs from 100 to 1000.
SHORTAGE_COST = 100  # about ten times a unit's cost: a week that cannot be met still has a plan


def plant_weeks(change_cost: float, weeks: int, seconds: float, seed: int) -> Iterator[tuple[float, float]]:
    """Roll a plant. Yield each week's changes in percent of the old lots, and its cost above planning afresh."""
    rng, fields = np.random.default_rng(seed), season(PRODUCTS, MACHINES, HORIZON, seed)
    forecast, stock = np.tile(fields.pop("demand"), 2 + weeks // HORIZON), np.zeros(PRODUCTS)  # The season repeats.

    def planned(week: int, start: Result | None = None) -> Result:
        periods = [f"Week {number + 1}" for number in range(week, week + HORIZON)]
        demand = forecast[:, week : week + HORIZON]
        problem = LotSizing(demand, periods=periods, initial_stock=stock, shortage_cost=SHORTAGE_COST, **fields)
        if start is None:
            return solve(problem, time_limit=seconds, seed=seed, workers=1)
        return solve(problem, start=start, change_cost=change_cost, time_limit=seconds, seed=seed, workers=1)

    result = planned(0)
    for week in range(1, weeks + 1):
        stock, lots = np.array(result.stock)[:, 0], np.count_nonzero(np.array(result.quantities)[:, :, 1:])
        factors = 1 + rng.uniform(-REVISION, REVISION, forecast.shape) * (rng.random(forecast.shape) < REVISED)
        forecast = np.rint(forecast * factors)
        result, afresh = planned(week, result), planned(week)
        cost = result.objective - change_cost * result.changes
        yield 100 * result.changes / lots, gap(cost, afresh.objective)


def plant_table(change_costs: list[float], weeks: int, seconds: float, seed: int) -> str:
    rows = []
    for change_cost in change_costs:
        changed, dearer = zip(*plant_weeks(change_cost, weeks, seconds, seed))
        figures = fmean(changed), max(changed), fmean(dearer), max(dearer)
        rows.append([f"{change_cost:g}", *(f"{figure:.1f}" for figure in figures)])
    return markdown(["Change cost", "Lots changed, %", "Worst week", "Cost above afresh, %", "Worst week"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lot-change-costs", type=float, nargs="+", default=LOT_CHANGE_COSTS)
    parser.add_argument("--weeks", type=int, default=8)
    parser.add_argument("--time-limit", type=float, default=1.5)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(plant_table(options.lot_change_costs, options.weeks, options.time_limit, options.seed))


if __name__ == "__main__":
    main()
