"""The limits that resources set."""

from typing import NamedTuple

import numpy as np

from deap_alloc.core.fields import Frozen  # noqa: F401  Pickles of the last release name it here.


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
