"""Validates a shop's resources: operators, tools and crews, each with its capacity over time."""

import math
import reprlib
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.entries import listed
from deap_alloc.core.fields import Frozen, Values
from deap_alloc.core.labels import Axis
from deap_alloc.errors import InputError

from .routes import plain
from .rules import Spans

_CAPACITY = "a count, or a list of [from, count] steps"


class Resource(NamedTuple):
    name: str
    steps: tuple[tuple[float, float], ...]  # From time 0 on: when the capacity changes, and to what.
    pauses: Spans  # in which it is 0; the last may be endless


def resources_of(given: Any) -> tuple[list[Resource], Frozen]:
    """Return the resources, and the field in a form that cannot be changed in place."""
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(f'resources: must be like {{"Operators": {{"capacity": 3}}}}, not {reprlib.repr(given)}')
    names = fields.names("resources", list(given), len(given), "R")
    capacities = [_capacity(entry, f"resource {name}") for name, entry in zip(names, given.values())]
    stated = Frozen({name: Frozen({"capacity": capacity}) for name, capacity in zip(names, capacities)})
    return list(map(_resource, names, capacities)), stated


def _capacity(entry: Any, place: str) -> Any:
    if not isinstance(entry := {} if entry is None else entry, Mapping):
        raise InputError(f'{place}: must be like {{"capacity": 3}}, not {reprlib.repr(entry)}')
    for key in entry.keys() - {"capacity"}:
        raise InputError(f"{place}: unknown key {key!r}; its one key is capacity")
    capacity, place = entry.get("capacity"), f"capacity of {place}"
    if not fields.is_list(capacity):
        count = Values(place, 1 if capacity is None else capacity).present().not_negative()
        return plain(count.array().item())
    steps = [listed(step, place, _CAPACITY, 2) for step in listed(capacity, place, _CAPACITY)]
    axis = Axis("step", [str(number) for number in range(1, len(steps) + 1)])
    times = Values(f"{place}: the start", [step[0] for step in steps], axis).present()
    times.require(np.diff(times.values, prepend=-np.inf) >= 0, "it cannot be before that of the step before")
    counts = Values(f"{place}: the count", [step[1] for step in steps], axis).present().not_negative()
    return tuple(zip(map(plain, times.array().tolist()), map(plain, counts.array().tolist())))


def _resource(name: str, capacity: Any) -> Resource:
    given = capacity if isinstance(capacity, tuple) else ((0, capacity),)
    counts = {0: 0} | {max(0, time): count for time, count in given}
    steps = tuple(step for before, step in pairwise([(0, -1), *counts.items()]) if step[1] != before[1])
    spans = pairwise([*steps, (math.inf, 0)])
    return Resource(name, steps, tuple((start, end) for (start, count), (end, _) in spans if not count))
