"""Validates a shop's operations, each with the ways in which it can be done."""

import reprlib
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple, cast

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.entries import listed
from deap_alloc.core.fields import Frozen, Values
from deap_alloc.core.labels import Axis
from deap_alloc.errors import InputError
from deap_alloc.support.seeds import Value
from deap_alloc.support.wording import listed as in_words

Needs = tuple[tuple[int, float], ...]  # resources by their places, each with an amount


class Mode(NamedTuple):
    """One way to do an operation."""

    machine: int | None
    duration: float
    needs: Needs = ()


Modes = tuple[Mode, ...]  # an operation's alternatives

MOST_MACHINES = 100_000  # A larger number is a code or a duration, and each machine up to it would get a name.
_PAIR = "a [machine, duration] pair"


def modes_of(routes: list[Any], jobs: list[str], machines: list[str] | None, resources: list[str]) -> list[list[Modes]]:
    """Return each operation's alternatives. The machines may have no names."""
    routes = [listed(route, f"job {job}", "a list of [machine, duration] pairs") for job, route in zip(jobs, routes)]
    lengths = list(map(len, routes))
    if not (names := places(jobs, lengths)):
        raise InputError("operations is empty: no job has an operation")
    given = (step for route in routes for step in route)
    steps = [_alternatives(step, f"job {name}") for name, step in zip(names, given)]
    entries, counts = [entry for step in steps for entry in step], list(map(len, steps))
    axis = Axis("job", [name for name, count in zip(names, counts) for _ in range(count)])

    needs = _needs([entry[2] if len(entry) == 3 else None for entry in entries], axis, resources)
    numbers = _machines([entry[0] for entry in entries], axis, machines, counts, needs)
    durations = Values("duration", [entry[1] for entry in entries], axis).present().not_negative().array()
    distinct, which = np.unique(durations, return_inverse=True)
    modes = map(Mode._make, zip(numbers, np.array(list(map(plain, distinct.tolist())), object)[which], needs))
    return split(map(tuple, split(modes, counts)), lengths)


def as_stated(modes: list[list[Modes]], resources: list[str]) -> list[list[Any]]:
    """Return the operations as a user writes them."""
    distinct = {mode.needs for route in modes for step in route for mode in step}
    named = {needs: (Frozen({resources[at]: amount for at, amount in needs}),) if needs else () for needs in distinct}
    routes = ([tuple([mode[:2] + named[mode.needs] for mode in step]) for step in route] for route in modes)
    return [[step if step[1:] else step[0] for step in route] for route in routes]


def _alternatives(step: Any, place: str) -> list[Any]:
    step = listed(step, place, _PAIR)
    if step and all(map(fields.is_list, step)):
        return [_alternative(entry, place, f"{_PAIR}, or a list of such") for entry in step]
    return [_alternative(step, place, _PAIR)]


def _alternative(entry: Any, place: str, shape: str) -> Any:
    if type(entry) in (list, tuple) and len(entry) == 3:
        if type(entry[2]) is dict or entry[2] is None or isinstance(entry[2], Mapping):
            return entry
        shape += ", which may end with {resource: amount}"
    return listed(entry, place, shape, 2)


def _machines(given: list[Any], axis: Axis, names: list[str] | None, counts: list[int], needs: list[Needs]) -> list:
    known = {name: place for place, name in enumerate(names or ())}
    given = [known.get(entry, entry) if isinstance(entry, str) else entry for entry in given]
    numbers = Values("machine", [0 if entry is None else entry for entry in given], axis).present().not_negative()
    cause = f"there can be at most {MOST_MACHINES}" if names is None else f"{len(names)} are named"
    is_none = np.array([entry is None for entry in given])
    in_range = numbers.values < (MOST_MACHINES if names is None else len(names))
    numbers.require(in_range | is_none, f"machines are numbered from 0, and {cause}")
    machines = numbers.require(numbers.values % 1 == 0, "it must be a whole number").array().astype(int)

    is_distinct = is_none | np.array(list(map(bool, needs)))
    keys = np.repeat(np.arange(len(counts)), counts) * MOST_MACHINES + machines
    is_distinct[np.unique(np.where(is_distinct, -1, keys), return_index=True)[1]] = True
    numbers.require(is_distinct, "it stands twice among the alternatives")
    return [None if entry is None else machine for entry, machine in zip(given, machines.tolist())]


def _needs(given: list[Any], axis: Axis, resources: list[str]) -> list[Needs]:
    """Many alternatives need the same, which is then validated and kept only once."""
    known, seen, found = {name: place for place, name in enumerate(resources)}, dict[str, Needs](), []
    for entry, place in zip(given, axis.names):
        key = repr(entry) if entry else ""
        if key not in seen:
            seen[key] = tuple(sorted(_need(*item, f"job {place}", known) for item in dict(entry or {}).items()))
        found.append(seen[key])
    return found


def _need(name: object, amount: object, place: str, known: dict[str, int]) -> tuple[int, float]:
    if str(name) not in known:
        cause = f"the resources are {in_words(list(known))}" if known else "declare it in `resources`"
        raise InputError(f"{place}: there is no resource {reprlib.repr(name)}; {cause}")
    if type(amount) in (int, float) and 0 <= cast(float, amount) < 2**53:  # There may be very many.
        return known[str(name)], plain(cast(float, amount))
    figure = Values(f"{place}: the amount of {name}", amount).present().not_negative()
    return known[str(name)], plain(figure.array().item())


def plain(time: float) -> float:
    """Return a whole time as an integer."""
    return int(time) if abs(time) < 2**53 and time % 1 == 0 else time


def places(jobs: list[str], lengths: list[int]) -> list[str]:
    return [f"{job}, operation {step}" for job, length in zip(jobs, lengths) for step in range(1, length + 1)]


def split(values: Iterable[Value], lengths: Iterable[int]) -> list[list[Value]]:
    remaining = iter(values)
    return [list(islice(remaining, length)) for length in lengths]
