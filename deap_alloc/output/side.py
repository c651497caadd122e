"""One of several plans that are compared, known by its result's keys alone. Each kind of problem adds its own part."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.errors import InputError
from deap_alloc.io.plans.names import NameIndex

from .view import Share, with_unit

Figures = dict[str, float | None]  # by name
SAME = 1e-9  # Two figures that differ by less than this share are one figure, rounded differently.


class Side:
    """As it stands it knows only the objective. A figure that an older result lacks is None."""

    KEYS: ClassVar[tuple[str, ...]] = ()  # by which a result of this kind is known
    GROUPS: ClassVar[dict[str, tuple[str, str, str]]] = {}  # for each of `groups`: its title, first heading and unit
    UNITS: ClassVar[dict[str, str]] = {}  # of the figures of the group "service", and of the `columns`
    item = ""  # what a row of `differences` stands for
    unit = ""  # of the objective, among the file's: "money" or "time"

    def __init__(self, name: str, keys: Details) -> None:
        self.name, self.keys, self.status = name, keys, keys["status"]
        self.objective, self.bound, self.gap = map(self.figure, ("objective", "bound", "gap"))
        self.units: dict[str, str] = dict((keys.get("reading") or {}).get("units") or {})
        self.doubts = len((keys.get("reading") or {}).get("doubts") or [])
        self.measure: str | None = None  # the objective's name
        self.groups: dict[str, Figures] = {}
        self.bottlenecks: list[str] | None = None
        if self.objective is not None:
            self.load()

    def load(self) -> None:
        """Read the plan, and set the measure, the groups of figures and the bottlenecks."""

    def differences(self, first: Any) -> list[Details] | None:
        """Return a row for each thing that the first plan has otherwise, or None if this kind cannot tell.

        A row's `change` is "new" or "gone" if only one plan has the thing, "time" if it has merely shifted, and any
        other word if it counts as a change.
        """
        return None

    def columns(self, rows: list[Details], brief: bool) -> dict[str, list[Any]]:
        """Return the cells of such rows, by heading. A `brief` list is to fit a terminal."""
        return {}

    def contrasts(self, first: Any) -> list[str]:
        """Name what it has that keeps its objective from being compared with the first plan's."""
        found = []
        if self.measure and first.measure and self.measure != first.measure:
            found.append(f"another objective ({self.measure}, not {first.measure})")
        if not self.has_units_of(first):
            found.append("other units")
        return found

    def remarks(self) -> list[str]:
        """Return sentences on what its result does not tell."""
        return []

    def worded(self, value: float) -> str:
        """Return a value of the objective as a person would give it."""
        return with_unit(value, self.unit, self.units, ",")

    def has_units_of(self, other: "Side") -> bool:
        return all(other.units.get(kind, unit) == unit for kind, unit in self.units.items())

    def figure(self, key: str) -> float | None:
        value = self.keys.get(key)
        if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{key}: must be a number or null")
        return None if value is None else float(value)

    def names(self, key: str) -> list[str]:
        names = self.keys[key]
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f"{key}: must be a list of names")
        return names

    def array(self, key: str, *axes: Sequence[str]) -> np.ndarray:
        """Return the figures along these lists of names, with NaN for each that the result lacks."""
        shape = tuple(map(len, axes))
        if self.keys.get(key) is None:
            return np.full(shape, np.nan)
        try:
            if (values := np.array(self.keys[key], float)).shape == shape:
                return values
        except (TypeError, ValueError):
            pass
        raise InputError(f"{key}: must be {' x '.join(map(str, shape))} numbers")


def known(value: Any) -> float | None:
    """Return a figure without the noise of sums, or None if it is not finite."""
    return float(f"{value:.14g}") if math.isfinite(value) else None


def share(part: Any, whole: Any) -> Share | None:
    return Share(part / whole) if whole > 0 and math.isfinite(part + whole) else None


def places_among(names: list[str], others: list[str]) -> list[int]:
    """Return each name's place among the others, or -1. Spellings may differ as they may in a starting plan."""
    exact = {name: at for at, name in enumerate(others)}
    places = [exact.get(name, -1) for name in names]
    if -1 in places:
        index, taken = NameIndex("name", others), set(places)
        for at, name in enumerate(names):
            if places[at] < 0 and len(found := index.find(name)) == 1 and found[0] not in taken:
                places[at] = found[0]
                taken.add(found[0])
    return places
