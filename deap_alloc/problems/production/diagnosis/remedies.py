"""The least change that makes a problem fit. Each remedy comes from a checked plan, so it is known to work."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from deap_alloc.core.fields import SMALLEST
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task

from ..data import ProductionData
from .variants import costless, part, solved

DECIMALS = 4  # An amount to add is rounded up to these, or to as many digits if it is below 1.

Measure = Callable[[np.ndarray], np.ndarray]  # of a plan's quantities


class Lack(NamedTuple):
    amounts: np.ndarray  # by row of a limit
    least: bool


def remedies(attempts: Sequence[Callable[[Task], Details | None]], task: Task) -> list[Details]:
    """Share the time among the attempts, and return what they find."""
    found = [attempt(part(task, len(attempts) - place)) for place, attempt in enumerate(attempts)]
    return list(filter(None, found))


def lack(lifted: ProductionData, excess: Measure, exact: bool, task: Task) -> Lack | None:
    """Return by how much to loosen one limit. In the `lifted` problem, the only cost is a plan's `excess` over it."""
    found = solved(lifted, exact, task)
    if found.quantities is None:
        return None
    amounts = np.maximum(0, excess(found.quantities))
    scale = 10 ** (DECIMALS - np.ceil(np.log10(np.clip(amounts, SMALLEST, 1))))
    return Lack(np.ceil(amounts * scale) / scale, found.proved)


def less_demand(problem: ProductionData, unmet: Measure, exact: bool, task: Task) -> Details | None:
    """Let each demand that must be met go short, at 1 a unit. What is `unmet` is shaped as the demand."""
    needed = np.isnan(problem.shortage_cost)
    found = solved(costless(problem, shortage_cost=1.0 * needed), exact, task)
    if found.quantities is None:
        return None
    names = [axis.names for kind, axis in problem.axes.items() if kind != "machine"]
    short = Lack((unmet(found.quantities).T * needed).T, found.proved)
    return remedy("demand", names, short, quantities=found.quantities.tolist())


def remedy(change: str, names: Sequence[Sequence[str]], found: Lack | None, **more: object) -> Details | None:
    """Return a remedy as a result holds it, with its amounts nested by the `names` along each of their axes."""
    if found is None or not found.amounts.any():
        return None
    return {"change": change, "amounts": _nested(names, found.amounts), "least": found.least, **more}


def _nested(names: Sequence[Sequence[str]], amounts: np.ndarray) -> Details | float:
    if not names:
        return float(amounts)
    return {name: _nested(names[1:], own) for name, own in zip(names[0], amounts) if own.any()}
