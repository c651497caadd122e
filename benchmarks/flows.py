"""A lot-sizing problem's bill and setups, for the exact models and the peers. It shares no code with the package."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from deap_alloc import LotSizing

NONE = -1  # what a machine is set up for if it has no initial product


class Setup(NamedTuple):
    machine: int
    period: int
    before: int
    product: int
    is_early: bool  # Its lot is made in a later period.
    time: float  # of the changeover alone, as is the cost
    cost: float


def bill_of(problem: LotSizing) -> tuple[np.ndarray, list[int]]:
    """Return the amounts by parent and component, and the products with each parent before its components."""
    amounts = np.zeros((len(problem.products),) * 2)
    for parent, component, amount in problem.components:
        amounts[parent, component] += amount
    parents = {product: np.flatnonzero(column).tolist() for product, column in enumerate(amounts.T)}
    return amounts, list(TopologicalSorter(parents).static_order())


def when_made(figures: np.ndarray, lead_time: np.ndarray) -> np.ndarray:
    """Move figures by product and period from the period in which a lot arrives to that in which it is made."""
    periods = figures.shape[1]
    arrival = np.minimum(np.arange(periods) + lead_time[:, None], periods)
    return np.take_along_axis(np.pad(figures, ((0, 0), (0, 1))), arrival, 1)


def run_setups(
    problem: LotSizing, cell: tuple[int, int], state: int, run: tuple[int, ...], lots: set[int]
) -> Iterator[Setup]:
    """Yield the setups of a machine and period, which starts in `state`. A lot is its product's first entry."""
    campaigns = problem.campaigns
    assert campaigns is not None
    for position, product in enumerate(run):
        if product != state:
            change = cell[0], campaigns.family[state], campaigns.family[product]
            figures = (0, 0) if state == NONE else (campaigns.time[change], campaigns.cost[change])
            yield Setup(*cell, state, product, product not in lots or product in run[:position], *figures)
        state = product


def setups_of(problem: LotSizing, plan: np.ndarray) -> Iterator[Setup]:
    """Yield the setups of a plan's sequence, if setups carry over."""
    if problem.campaigns is None:
        return
    for machine, state in enumerate(problem.campaigns.initial.tolist()):
        for period, run in enumerate(vars(plan)["sequence"][machine]):
            lots = set(np.flatnonzero(plan[:, machine, period]).tolist())
            yield from run_setups(problem, (machine, period), state, run, lots)
            state = run[-1] if run else state
