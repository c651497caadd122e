"""Planning again each week: how much of the plan changes, and what it costs that little does."""

import argparse
import logging
from statistics import fmean

import numpy as np

from deap_alloc import LotSizing, solve

from .generators.periods import season
from .tables import gap, markdown

PRODUCTS, MACHINES, HORIZON = 60, 6, 12
REVISED = 0.1  # the share of the forecast's figures that change each week
LOT_CHANGE_COSTS = 100, 200, 300, 600  # A setup costs from 100 to 1000.
SHORTAGE_COST = 100  # over ten times a unit's cost: a week that cannot be met still has a plan


def rolled_plant(change_cost: float | None, options: argparse.Namespace) -> tuple[list[float], float, float]:
    """Roll a plant, or with no change cost plan it afresh each week.

    Return each week's changes in percent of the old plan's lots, the cost of the weeks that were carried out, and that
    of the last plan. Neither includes the price of changes.
    """
    rng, fields = np.random.default_rng(options.seed), season(PRODUCTS, MACHINES, HORIZON, options.seed)
    forecast = np.tile(fields.pop("demand"), 2 + options.weeks // HORIZON)  # The season repeats.
    stock, result, spent = np.zeros(PRODUCTS), None, 0.0
    changed: list[float] = []
    for week in range(options.weeks + 1):
        periods = [f"Week {number + 1}" for number in range(week, week + HORIZON)]
        demand = forecast[:, week : week + HORIZON]
        problem = LotSizing(demand, periods=periods, initial_stock=stock, shortage_cost=SHORTAGE_COST, **fields)
        old = None if change_cost is None else result
        run = {"generations": options.generations, "seed": options.seed, "workers": 1}
        result = solve(problem, start=old, change_cost=None if old is None else change_cost, **run)
        if old is not None:
            changed.append(100 * result.changes / np.count_nonzero(np.array(old.quantities)[:, :, 1:]))
        plan, stock = np.array(result.quantities), np.array(result.stock)[:, 0]
        if week < options.weeks:
            spent += problem.replace(demand=demand[:, :1], periods=periods[:1]).check(plan[:, :, :1]).objective
        revisions = rng.uniform(-options.revision, options.revision, forecast.shape)
        forecast = np.rint(forecast * (1 + revisions * (rng.random(forecast.shape) < REVISED)))
    return changed, spent, problem.check(plan).objective


def plant_table(options: argparse.Namespace) -> str:
    rows, (_, fresh_spent, fresh_ahead) = [], rolled_plant(None, options)
    for change_cost in options.lot_change_costs:
        changed, spent, ahead = rolled_plant(change_cost, options)
        figures = fmean(changed), max(changed), gap(spent, fresh_spent), gap(spent + ahead, fresh_spent + fresh_ahead)
        rows.append([f"{change_cost:g}", *(f"{figure:.1f}" for figure in figures)])
    costs = "Weeks carried out, % above afresh", "With the last plan"
    return markdown(["Change cost", "Lots changed in a week, %", "In the worst week", *costs], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lot-change-costs", type=float, nargs="+", default=LOT_CHANGE_COSTS)
    parser.add_argument("--weeks", type=int, default=8)
    parser.add_argument("--revision", type=float, default=0.3, help="the most by which a figure changes, as a share")
    parser.add_argument("--generations", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    logging.getLogger("deap_alloc").setLevel(logging.ERROR)  # Each start tells which week has dropped out.
    print(plant_table(parser.parse_args()))


if __name__ == "__main__":
    main()
