"""Validates a shop's operations, each with the machines that can do it."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.entries import listed
from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis
from deap_alloc.errors import InputError
from deap_alloc.support.seeds import Value

Mode = tuple[int, float]  # a machine, and how long an operation takes on it
Modes = tuple[Mode, ...]  # an operation's alternatives

MOST_MACHINES = 100_000  # A larger number is a code or a duration, and each machine up to it would get a name.
_PAIR = "a [machine, duration] pair"


def modes_of(routes: list[Any], jobs: list[str], named: int | None) -> list[list[Modes]]:
    """Return each operation's alternatives. `named` is the number of machines, if they have names."""
    routes = [listed(route, f"job {job}", "a list of [machine, duration] pairs") for job, route in zip(jobs, routes)]
    lengths = list(map(len, routes))
    if not (names := places(jobs, lengths)):
        raise InputError("operations is empty: no job has an operation")
    steps = [_pairs(step, f"job {name}") for name, step in zip(names, (step for route in routes for step in route))]
    pairs, counts = [pair for step in steps for pair in step], list(map(len, steps))
    axis = Axis("job", [name for name, count in zip(names, counts) for _ in range(count)])

    numbers = Values("machine", [pair[0] for pair in pairs], axis).present().not_negative()
    cause = f"there can be at most {MOST_MACHINES}" if named is None else f"{named} are named"
    numbers.require(
        numbers.values < (MOST_MACHINES if named is None else named), f"machines are numbered from 0, and {cause}"
    )
    machines = numbers.require(numbers.values % 1 == 0, "it must be a whole number").array().astype(int)
    keys = np.repeat(np.arange(len(steps)), counts) * MOST_MACHINES + machines
    is_first = np.zeros(len(pairs), bool)
    is_first[np.unique(keys, return_index=True)[1]] = True
    numbers.require(is_first, "it stands twice among the alternatives")
    durations = Values("duration", [pair[1] for pair in pairs], axis).present().not_negative().array()
    modes = split(zip(machines.tolist(), map(plain, durations.tolist())), counts)
    return split(map(tuple, modes), lengths)


def _pairs(step: Any, place: str) -> list[Any]:
    step = listed(step, place, _PAIR)
    if step and all(map(fields.is_list, step)):
        return [listed(pair, place, f"{_PAIR}, or a list of such", 2) for pair in step]
    return [listed(step, place, _PAIR, 2)]


def plain(time: float) -> float:
    """Return a whole time as an integer."""
    return int(time) if abs(time) < 2**53 and time % 1 == 0 else time


def places(jobs: list[str], lengths: list[int]) -> list[str]:
    return [f"{job}, operation {step}" for job, length in zip(jobs, lengths) for step in range(1, length + 1)]


def split(values: Iterable[Value], lengths: Iterable[int]) -> list[list[Value]]:
    remaining = iter(values)
    return [list(islice(remaining, length)) for length in lengths]
