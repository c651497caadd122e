"""Lays out a shop's resources for the kernels. One that can never run short is left out, but for its calendar."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..resources import Resource
from ..routes import Needs
from .pools import NEED, POOL, SEGMENT, USE, Pools
from .remainder import Taken

SLACK = 1e-12  # of a capacity, so that three thirds fit in one


class Teams(NamedTuple):
    """The distinct needs of a shop's modes."""

    needs: list[Needs]
    of_mode: np.ndarray

    @classmethod
    def of(cls, needs: list[Needs]) -> "Teams":
        numbers = {team: number for number, team in enumerate(dict.fromkeys([(), *needs]))}
        return cls(list(numbers), np.fromiter(map(numbers.__getitem__, needs), np.int64, len(needs)))

    def largest(self, count: int) -> np.ndarray:
        """Return the most that one operation takes of each resource, or -1 if none needs it."""
        largest = np.full(count, -1.0)
        for resource, amount in (need for team in self.needs for need in team):
            largest[resource] = max(largest[resource], amount)
        return largest

    def peaks(self, holders: np.ndarray, count: int) -> np.ndarray:
        """Return the most that could be asked of each resource at once. Modes of one holder never run together."""
        most: dict[tuple[int, int], float] = {}
        for pair in np.unique(holders * len(self.needs) + self.of_mode).tolist():
            holder, team = divmod(pair, len(self.needs))
            for resource, amount in self.needs[team]:
                most[resource, holder] = max(amount, most.get((resource, holder), 0))
        return np.bincount(np.array([resource for resource, _ in most], int), list(most.values()), count)


def capacity(resource: Resource, taken: Taken, ticks: Callable[[object], np.ndarray]) -> np.ndarray:
    """Return the steps of what the frozen operations leave of a resource."""
    times, counts = np.array(resource.steps, float).T
    frozen = np.array(taken, float).reshape(-1, 3)
    times, starts, ends = ticks(times), ticks(frozen[:, 0]), ticks(frozen[:, 1])
    steps = np.zeros(len(moments := np.unique(np.concatenate([times, starts, ends]))), SEGMENT)
    counts = counts[np.searchsorted(times, moments, "right") - 1]
    in_use = ((starts <= moments[:, None]) & (moments[:, None] < ends)) @ frozen[:, 2]
    steps["time"], steps["free"] = moments, np.where(counts > 0, counts * (1 + SLACK) - in_use, np.inf)
    return steps


def pools_of(
    capacities: dict[int, np.ndarray],
    teams: Teams,
    owners: np.ndarray,
    calendars: np.ndarray,
    shifts: np.ndarray,
    windows: np.ndarray,
    first_window: np.ndarray,
    grace: float,
) -> Pools:
    """`capacities` are by resource. `owners`, `calendars` and `shifts` are each mode's operation and calendars."""
    numbers = {resource: pool for pool, resource in enumerate(capacities)}
    short = [[(amount, numbers[at]) for at, amount in team if amount and at in numbers] for team in teams.needs]
    bounds, uses = np.cumsum([0, *map(len, short)]), np.zeros(len(owners), USE)
    uses["calendar"], uses["shifts"] = calendars, shifts
    uses["first"], uses["last"] = bounds[teams.of_mode], bounds[teams.of_mode + 1]
    needs = np.array([need for team in short for need in team], NEED)

    # A profile has its steps, two cuts for each operation, and those at which any pauses.
    counts = np.bincount(teams.of_mode, minlength=len(short))
    users = np.bincount(needs["pool"], np.repeat(counts, np.diff(bounds)), len(numbers)).astype(int)
    lengths = np.array([len(steps) + 1 for steps in capacities.values()], int)
    pauses = len(np.unique(windows["stops"])) + len(np.unique(windows["opens"]))
    room = lengths + 2 * np.minimum(users, owners[-1] + 1) + pauses
    profiles = np.zeros(len(numbers), POOL)
    profiles["bottom"] = profiles["top"] = profiles["cursor"] = room.cumsum() - room
    profiles["step"] = lengths.cumsum() - lengths + 1
    steps = np.array([step for own in capacities.values() for step in (*own.tolist(), (np.inf, 0))], SEGMENT)
    cursors = first_window[:-1].copy()
    return Pools(uses, needs, steps, windows, grace, cursors, profiles, np.empty(room.sum(), SEGMENT))
