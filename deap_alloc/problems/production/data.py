"""What the problems of making products on machines have in common: fields and plans that run along named axes."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.fields import LARGEST, Field, Values
from deap_alloc.core.labels import Axis
from deap_alloc.core.model import Given, Model
from deap_alloc.core.problem import Details, Search
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError

from .fields import RIVALS


class ProductionData(Model[np.ndarray]):
    """The fields, as read-only arrays of their full shape. A plan has a quantity for each place along the `axes`."""

    _DECLARED: ClassVar[Mapping[str, Field]]
    _PLAN_SHAPE: ClassVar[str]  # what a plan needs, in the words of an error
    products: list[str]
    machines: list[str]
    demand: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray
    allowed: np.ndarray
    usage: np.ndarray
    setup_cost: np.ndarray
    setup_usage: np.ndarray
    min_lot: np.ndarray
    batch: np.ndarray
    shortage_cost: np.ndarray
    overtime_limit: np.ndarray
    overtime_cost: np.ndarray
    _axes: dict[str, Axis]

    @property
    def axes(self) -> Mapping[str, Axis]:
        """The products, the machines and any periods, in that order."""
        return self._axes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.names) for axis in self._axes.values())

    def quantities(self, plan: ArrayLike) -> np.ndarray:
        """Return a plan as an array of floats, or say why it is none."""
        field = Values("quantity", plan, *self._axes.values())
        if not self._is_whole_plan(field):
            raise InputError(f"a plan needs {self._PLAN_SHAPE}")
        return field.present().array()

    def columns(self, details: Details) -> dict[str, list]:
        """Return the lots, period by period if there are periods."""
        kinds = sorted(self._axes, key=lambda kind: kind != "period")
        made = np.array(details["quantities"]).transpose([list(self._axes).index(kind) for kind in kinds])
        lots = np.nonzero(made)
        names = {kind: [self._axes[kind].names[at] for at in places] for kind, places in zip(kinds, lots)}
        return names | {"quantity": made[lots].tolist()}

    @abstractmethod
    def _brief_search(self, task: Task) -> Search[np.ndarray]:
        """Return a search that will take only a few steps, and so is quick to set up."""

    def _is_whole_plan(self, field: Values) -> bool:
        return field.as_given.shape == self.shape

    def _refuse_rivals(self, given: Given) -> None:
        for one, other in RIVALS.items():
            if given.get(one) is not None and given.get(other) is not None:
                raise InputError(f"give {one} or {other}, not both")

    def _read_fields(self, given: Given, axes: dict[str, Axis]) -> dict[str, Values]:
        """Name the axes, and return each declared field, validated."""
        self._axes = axes
        vars(self).update({f"{kind}s": list(axis.names) for kind, axis in axes.items()})
        values = {name: field.read(given[name], axes) for name, field in self._DECLARED.items()}
        values["rate"].require(~(values["rate"].values < 1 / LARGEST), "it is too small")
        values["batch"].require(~(values["batch"].values <= 0), "it must be above 0")
        return values

    def _merged(self, changes: Given) -> Given:
        rivals = [RIVALS[name] for name in changes.keys() & RIVALS.keys() if changes[name] is not None]
        return self.revision | dict.fromkeys(rival for rival in rivals if rival in self.KEYS) | changes
