"""How a plan stands at its limits, and which of them hold it back.

A problem's gauges come as a list, with the machines' capacity first. An array of worth has an entry for each row of
each of them in turn.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from deap_alloc.core.fields import SMALLEST
from deap_alloc.core.problem import Details

from ..data import ProductionData

NEARLY_FULL = 0.995  # of the limit
LINKS = {"product": "of", "machine": "on", "period": "in"}  # the word before a name from each axis


class Gauge(NamedTuple):
    """One limit, with a row for each place along some axes. The arrays are by row."""

    name: str  # empty for the machines' capacity
    along: Mapping[str, Sequence[str]]  # the names on each of those axes
    used: np.ndarray
    limit: np.ndarray  # infinite where there is none
    step: np.ndarray  # the least that one more batch takes
    slack: np.ndarray  # the rounding error to allow

    @property
    def full(self) -> np.ndarray:
        """Whether each row is used up, or has no room for any batch."""
        no_room = self.used + np.nan_to_num(self.step, posinf=0) > self.limit + self.slack
        return (self.used > 0) & ((self.used >= NEARLY_FULL * self.limit) | no_room)

    @property
    def labels(self) -> list[dict[str, str]]:
        return [dict(zip(self.along, names)) for names in product(*self.along.values())]

    @property
    def names(self) -> list[str]:
        return [row_name(self.name, labels) for labels in self.labels]


def row_name(name: str, labels: Mapping[str, str | None]) -> str:
    """Return a name such as `Crew on Press in Week 2`, or `Press in Week 2` for a limit that has none itself."""
    words = [word for kind, link in LINKS.items() if (label := labels.get(kind)) for word in (link, label)]
    return " ".join([name, *words] if name else words[1:])


def smallest_step(problem: ProductionData, usage: np.ndarray, setup_usage: np.ndarray) -> np.ndarray:
    """Return by machine the least that one more batch takes, or else its setup. It is infinite if none takes any."""
    steps = np.where(usage > 0, usage * problem.batch[:, None], setup_usage)
    return np.where(steps > 0, steps, np.inf).min(0)


def joined(gauges: Sequence[Gauge], figure: str) -> np.ndarray:
    """Return one figure, such as `used`, of all the rows."""
    return np.concatenate([np.ravel(getattr(gauge, figure)) for gauge in gauges])


def pressures(problem: ProductionData, gauges: Sequence[Gauge], worth: np.ndarray | None) -> Details:
    """Return the use of each limit but capacity, and the bottlenecks: the most valuable first, then the fullest."""
    used, limit, full = (joined(gauges, figure) for figure in ("used", "limit", "full"))
    names = [name for gauge in gauges for name in gauge.names]
    known = np.zeros(len(names)) if worth is None else worth
    order = np.lexsort((-used / np.where(limit > 0, limit, SMALLEST), -known))
    blank = dict.fromkeys(list(problem.axes)[1:])
    rows = [{"resource": gauge.name, **blank, **labels} for gauge in gauges[1:] for labels in gauge.labels]
    resources = [
        {
            **row,
            "used": float(used[at]),
            "limit": float(limit[at]),
            "worth": None if worth is None else float(worth[at]),
        }
        for at, row in enumerate(rows, problem.capacity.size)
        if limit[at] < np.inf
    ]
    return {"resources": resources, "bottlenecks": [names[at] for at in order if full[at] or known[at] > 0]}
