"""The lists that a whole plant needs: its running order, its purchases, its stocks, and what each lot is for."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from deap_alloc.output.view import Table
from deap_alloc.problems.production.view import rounded
from deap_alloc.support.wording import counted

from . import check
from .data import LotSizingData
from .pegging import Pegs, pegs
from .sequences import Step

MOST_PEGS = 20_000  # rows. Past about so many, each lot's later demands are summed up, or a workbook takes too long.


class Run(NamedTuple):
    """A step of the sequence, with its figures."""

    step: Step
    quantity: float
    setup_time: float  # with the changeover's
    setup_cost: float

    @property
    def sets_up(self) -> bool:
        return self.step.before != self.step.product


def runs_of(problem: LotSizingData, quantities: np.ndarray) -> list[Run]:
    """Return the steps, machine by machine. There are none unless setups carry over."""
    runs = []
    for step in check.steps_of(problem, quantities):
        time, cost = check.changeover(problem, step)
        if step.before != step.product:
            time, cost = time + problem.setup_usage[step.place[:2]], cost + problem.setup_cost[step.place]
        runs.append(Run(step, quantities.item(step.place) * step.is_lot, float(time), float(cost)))
    return runs


def by_cell(runs: list[Run]) -> dict[tuple[int, int], list[Run]]:
    """Group the steps by machine and period."""
    return {cell: list(own) for cell, own in groupby(runs, lambda run: (run.step.machine, run.step.period))}


def purchases(problem: LotSizingData, quantities: np.ndarray, heading: str) -> Table:
    """List the lots that are bought, in the order in which they must be ordered. `heading` is that of a quantity.

    They are those of a machine with no limit, and those that have a lead time and no components. Where no machine has
    a limit, that tells nothing of a product that has components.
    """
    is_raw = ~np.isin(np.arange(len(problem.products)), problem.bill.parent)[:, None]
    unlimited = np.isinf(problem.capacity).all(1)
    is_bought = (unlimited & (is_raw | ~unlimited.all())) | (is_raw & (problem.lead_time > 0)[:, None])
    rows = [
        [
            problem.periods[period],
            problem.products[product],
            problem.machines[machine],
            quantities.item(product, machine, period),
            problem.periods[period + problem.lead_time[product]],
        ]
        for period, product, machine in np.argwhere(np.moveaxis((quantities > 0) & is_bought[:, :, None], 2, 0))
    ]
    return Table("What to buy when", ["Order in", "Product", "From", heading, "Arrives in"], rows, printed=True)


def movements(problem: LotSizingData, quantities: np.ndarray, heading: str) -> Table:
    """Account for each stock. Down a product's rows, each period's figures add up to the last."""
    kept, unmet = check.stock(problem, quantities)
    figures = {
        "At the start": np.column_stack([problem.initial_stock, kept[:, :-1]]),
        "Receipts": problem.receipts,
        "Lots that arrive": check.arrivals(problem, quantities) - problem.receipts,
        "Drawn by parents": -problem.bill.drawn(quantities.sum(1)),
        "Demand": -problem.demand,
        "Demand that is lost": unmet * np.isnan(problem.backlog_cost)[:, None],
    }
    rows = [
        [name, what, *(figure or None for figure in own[product].round(9).tolist())]
        for product, name in enumerate(problem.products)
        for what, own in (figures | {"At the end": kept}).items()
        if own is kept or own[product].any()
    ]
    return Table("Stock movements", ["Product", heading, *problem.periods], rows, folded=True)


def served(problem: LotSizingData, quantities: np.ndarray, heading: str) -> Table:
    """List for each lot the demands that it serves."""
    found = pegs(problem, quantities, range(len(problem.products)))
    is_short = sum(len(own.demand) for own in found.values()) <= MOST_PEGS
    most = MOST_PEGS if is_short else max(2, MOST_PEGS // int((quantities > 0).sum()))
    rows = [row for product, own in found.items() for row in _served(problem, product, own, most)]
    headings = ["Product", "Machine", "Period", "Serves", "Due in", heading]
    return Table("What each lot serves", headings, rows, printed=True, folded=True)


def _served(problem: LotSizingData, product: int, own: Pegs, most: int) -> list[list[object]]:
    """Return one product's rows, at `most` so many for each lot."""
    _, firsts, lot = np.unique(own.period * len(problem.machines) + own.machine, return_index=True, return_inverse=True)
    starts = np.flatnonzero(np.arange(len(lot)) - firsts[lot] < most)
    counts, rows = np.diff(starts, append=len(lot)), []
    for at, count, quantity in zip(starts.tolist(), counts.tolist(), rounded(np.add.reduceat(own.quantity, starts))):
        period, end = divmod(int(own.demand[at]), len(problem.products))
        due = problem.periods[period] if period < len(problem.periods) else "closing stock"
        demand = [problem.products[end], due] if count == 1 else [counted(count, "further demand"), f"{due} or later"]
        where = problem.machines[own.machine[at]], problem.periods[own.period[at]]
        rows.append([problem.products[product], *where, *demand, quantity])
    return rows
