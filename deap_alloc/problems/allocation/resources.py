"""Further resources, such as labour or material: as the user states them, and as the limits that they set."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from deap_alloc.core.fields import Field, Values, reject_unknown
from deap_alloc.core.labels import Axis
from deap_alloc.errors import InputError

from .fields import RESOURCE

Entry = TypeVar("Entry")
Stated = dict[str, dict[str, Any]]  # for each resource, the parts that were given


class Frozen(Mapping[str, Entry]):
    """A read-only dictionary that can be pickled. A change in place would escape validation."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: str) -> Entry:
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return repr(self._entries)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (entry for entry in self.values() if isinstance(entry, np.ndarray)):
            array.flags.writeable = False


class Limit(NamedTuple):
    """What lots take of a resource, and its pools: one for each machine, or one that is `shared` by all."""

    resource: str  # empty for the machines' capacity itself
    shared: bool
    usage: np.ndarray
    setup_usage: np.ndarray
    amounts: np.ndarray  # by pool; infinite where there is no limit
    slack: np.ndarray  # by pool: the rounding error to allow

    @property
    def key(self) -> str:
        """The part of the resource that states the amounts."""
        return "total" if self.shared else "capacity"

    def names(self, machines: list[str]) -> list[str]:
        return [pool_name(self.resource, machine) for machine in ([None] if self.shared else machines)]

    def taken(self, quantities: np.ndarray) -> np.ndarray:
        """Return what a plan takes from each pool."""
        taken = np.where(quantities > 0, quantities * self.usage + self.setup_usage, 0).sum(0)
        return taken.sum(keepdims=True) if self.shared else taken


def pool_name(resource: str, machine: str | None) -> str:
    return " on ".join(filter(None, [resource, machine]))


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


def part_of(resource: str, key: str) -> Field:
    """Return a part of one resource as a field in its own right."""
    return replace(RESOURCE[key], name=f"resources.{resource}.{key}")


def parts_of(given: Stated) -> list[tuple[Field, Any]]:
    return [(part_of(name, key), value) for name, parts in given.items() for key, value in parts.items()]


def read_resources(given: Stated, axes: Mapping[str, Axis]) -> tuple[Frozen[Frozen[np.ndarray]], Stated]:
    """Return each resource's parts as arrays of their full shape, and as they were given."""
    values: dict[str, dict[str, Values]] = {
        name: {key: part_of(name, key).read(parts.get(key), axes) for key in RESOURCE} for name, parts in given.items()
    }
    arrays = {
        name: Frozen({key: part.array(RESOURCE[key].default) for key, part in parts.items()})
        for name, parts in values.items()
    }
    return Frozen(arrays), {name: {key: values[name][key].as_given for key in parts} for name, parts in given.items()}
