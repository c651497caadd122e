"""Further resources, such as labour or material: as the user states them, and as the rules that they set."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from deap_alloc.core.fields import Field, Frozen, Values, reject_unknown
from deap_alloc.core.labels import Axis
from deap_alloc.errors import InputError

from .fields import MACHINES, PAIRS
from .rules import Origin, Rule

_PARTS = (
    Field("usage", PAIRS, "What one unit takes of the resource.", default=0, headings=""),
    Field("setup_usage", PAIRS, "What is taken once if the pair is used.", default=0, headings=""),
    Field("capacity", MACHINES, "What the machine has of it.", null=math.inf, headings=""),
    Field("total", (), "What all machines share.", null=math.inf, headings=""),
)
RESOURCE = {part.name: part for part in _PARTS}  # the parts of each of the `resources`
LIMITS = ("capacity", "total")  # These run by period too, where there are periods.
BREACH = "too much {row} is used: {total}, its {side} is {limit}"

Stated = dict[str, dict[str, Any]]  # for each resource, the parts that were given
Resources = Frozen[Frozen[np.ndarray]]


def stated(given: object) -> Stated:
    """Return the field `resources` with its names and keys checked."""
    keys = "usage or setup_usage, and capacity or total"
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"resources must map each resource's name to its {keys}")
    for name, parts in given.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"resources: {name!r} is not a name")
        if not isinstance(parts, Mapping):
            raise InputError(f"resources.{name} must be a mapping with the keys {keys}")
        try:
            reject_unknown([str(key) for key in parts if key not in RESOURCE], list(RESOURCE))
        except InputError as error:
            raise InputError(f"resources.{name}: {error}") from None
        if parts.get("capacity") is None and parts.get("total") is None:
            raise InputError(f"resources.{name} has no limit; give a capacity for each machine, or a total for all")
    return {name: {key: part for key, part in parts.items() if part is not None} for name, parts in given.items()}


def part_of(resource: str, key: str, timed: bool = False) -> Field:
    """Return a part of one resource as a field in its own right."""
    axes = (*RESOURCE[key].axes, "period") if timed and key in LIMITS else RESOURCE[key].axes
    return replace(RESOURCE[key], name=f"resources.{resource}.{key}", axes=axes)


def parts_of(given: Stated, timed: bool = False) -> list[tuple[Field, Any]]:
    return [(part_of(name, key, timed), value) for name, parts in given.items() for key, value in parts.items()]


def read_resources(given: Stated, axes: Mapping[str, Axis]) -> tuple[Resources, Stated]:
    """Return each resource's parts as arrays of their full shape, and as they were given."""
    values: dict[str, dict[str, Values]] = {
        name: {key: part_of(name, key, "period" in axes).read(parts.get(key), axes) for key in RESOURCE}
        for name, parts in given.items()
    }
    arrays = {
        name: Frozen({key: part.array(RESOURCE[key].default) for key, part in parts.items()})
        for name, parts in values.items()
    }
    return Frozen(arrays), {name: {key: values[name][key].as_given for key in parts} for name, parts in given.items()}


def resource_rules(resources: Resources, axes: Mapping[str, Axis], setups: str) -> Iterator[Rule]:
    """Yield the limits for each machine, and then the shared ones. `setups` is the measure that counts those."""
    for key in LIMITS:
        for name, parts in resources.items():
            if not np.isnan(parts[key]).all():
                weights, each = {"quantity": parts["usage"], setups: parts["setup_usage"]}, RESOURCE[key].axes
                origin = Origin("resources", high=key, breach=BREACH)
                yield Rule.over(axes, name, weights, (*each, "period"), high=parts[key], origin=origin)
