"""A linear rule, as the recount and the reports read it. `rules`, resources and stock limits all become this."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.labels import Axis

LOT = ("product", "machine", "period")
# What a rule may add up, and the axes of each. A problem without periods leaves that axis out.
MEASURES = {
    "quantity": LOT,
    "lots": LOT,
    "load": LOT,
    "stock": ("product", "period"),
    "unmet": ("product", "period"),
    "open": ("machine", "period"),
}
# Where setups carry over, a lot may need none, and one may come before its lot's period. Resources then count these.
AXES = MEASURES | {"setups": LOT}
LINKS = {"product": "of", "machine": "on", "period": "in"}  # the word before each name, in the name of a row


class Origin(NamedTuple):
    """The field that states a rule, and the words for it."""

    field: str = "rules"
    part: str = "penalties"  # of the cost
    low: str = "minimum"
    high: str = "maximum"
    breach: str = "{row} is not kept: it comes to {total}, and its {side} is {limit}"


@dataclass(frozen=True, eq=False)
class Rule:
    """Limits on weighted sums of a plan's measures. It has a row for each place along the axes in `each`."""

    name: str
    weights: Mapping[str, np.ndarray]  # by measure, along its whole axes; all its measures have the same axes
    places: Mapping[str, np.ndarray]  # for each of those axes, the places that count
    each: tuple[str, ...]
    low: np.ndarray  # by row, as are the next two; infinite where there is no limit
    high: np.ndarray
    penalty: np.ndarray  # infinite where it must hold
    origin: Origin

    @classmethod
    def over(
        cls,
        axes: Mapping[str, Axis],
        name: str,
        weights: Mapping[str, ArrayLike],
        each: tuple[str, ...] = (),
        *,
        low: ArrayLike = math.nan,
        high: ArrayLike = math.nan,
        penalty: ArrayLike = math.nan,
        picked: Mapping[str, np.ndarray] | None = None,
        origin: Origin = Origin(),  # noqa: B008
    ) -> "Rule":
        """Make a rule for a problem with these axes. Any array may leave out its last axes, and NaN is no figure."""
        sizes = {kind: len(axes[kind].names) for kind in AXES[next(iter(weights))] if kind in axes}
        places = {kind: (picked or {}).get(kind, np.arange(size)) for kind, size in sizes.items()}
        each = tuple(kind for kind in places if kind in each)
        shape = tuple(len(places[kind]) for kind in each)
        low, high, penalty = (
            spread(np.where(np.isnan(figures), default, figures), shape)
            for figures, default in ((low, -np.inf), (high, np.inf), (penalty, np.inf))
        )
        whole = {measure: spread(weight, tuple(sizes.values())) for measure, weight in weights.items()}
        return cls(name, whole, places, each, low, high, penalty, origin)

    @property
    def is_supply(self) -> bool:
        """Whether it is the capacity or a resource: a maximum on what quantities and setups take."""
        return self.origin.field in ("capacity", "resources")

    @property
    def is_declared(self) -> bool:
        """Whether a numeric field states it, as a minimum stock. Any good plan meets many such rows exactly."""
        return not self.is_supply and self.origin.field != "rules"

    def charged(self, penalty: float) -> "Rule":
        """Return the rule with this penalty in each row that must hold, and no limit in the others."""
        hard = self.penalty == np.inf
        low, high = np.where(hard, self.low, -np.inf), np.where(hard, self.high, np.inf)
        return replace(self, low=low, high=high, penalty=np.full(hard.shape, penalty))

    @property
    def summed(self) -> tuple[int, ...]:
        """The axes that a row adds up over, by their place."""
        return tuple(depth for depth, kind in enumerate(self.places) if kind not in self.each)

    def pick(self, figures: np.ndarray) -> np.ndarray:
        """Return the part that counts of an array along the rule's whole axes."""
        for depth, places in enumerate(self.places.values()):
            if len(places) < figures.shape[depth] or (np.diff(places) < 0).any():
                figures = figures[(slice(None),) * depth + (places,)]
        return figures

    def totals(self, measures: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return what each row comes to."""
        terms = (self.pick(weight) * self.pick(measures[measure]) for measure, weight in self.weights.items())
        return np.asarray(np.sum(sum(terms), self.summed))

    def excess(self, totals: np.ndarray) -> np.ndarray:
        """Return by how much each row is broken."""
        return np.asarray(np.maximum(0, np.maximum(self.low - totals, totals - self.high)))

    def labels(self, axes: Mapping[str, Axis], row: int) -> dict[str, str]:
        """Return the product, machine or period that a row is for. Rows are counted flat."""
        index = np.unravel_index(row, self.low.shape)
        return {kind: axes[kind].names[self.places[kind][at]] for kind, at in zip(self.each, index)}

    def row_name(self, axes: Mapping[str, Axis], row: int) -> str:
        return row_name(self.name, self.labels(axes, row))


class Declaration(NamedTuple):
    """A rule that numeric fields state. Each text is the name of a field, and the rule holds along all their axes."""

    name: str
    of: str
    low: str | float = math.nan
    high: str | float = math.nan
    penalty: str | float = math.nan

    @property
    def fields(self) -> list[str]:
        return [part for part in self[2:] if isinstance(part, str)]

    def rule(self, problem: Any) -> Rule:
        low, high, penalty = (getattr(problem, part) if isinstance(part, str) else part for part in self[2:])
        each = tuple(kind for name in self.fields for kind in problem._DECLARED[name].axes)
        low = np.where(np.greater(low, 0), low, np.nan)  # No measure is negative.
        origin = Origin(self.fields[0], self.name.lower())
        return Rule.over(
            problem.axes, self.name, {self.of: 1}, each, low=low, high=high, penalty=penalty, origin=origin
        )


def row_name(name: str, labels: Mapping[str, str | None]) -> str:
    """Return a name such as `Crew on Press in Week 2`, or `Press in Week 2` for a rule that has none itself."""
    words = [word for kind, link in LINKS.items() if (label := labels.get(kind)) for word in (link, label)]
    return " ".join([name, *words] if name else words[1:])


def spread(figures: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """Return figures that may leave out their last axes as a read-only array of the whole shape."""
    figures = np.asarray(figures, float)
    return np.broadcast_to(figures.reshape(figures.shape + (1,) * (len(shape) - figures.ndim)), shape)
