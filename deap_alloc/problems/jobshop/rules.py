"""Validates the rules that a shop may add to its routes: changeovers, downtime and assemblies."""

import reprlib
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis, aligned, names_in
from deap_alloc.errors import InputError

from .routes import listed, plain

Spans = tuple[tuple[float, float], ...]  # ascending, and apart


def is_by_machine(changeover: Any) -> bool:
    """Tell whether there is a table for each machine."""
    for _ in range(2):
        changeover = fields.unwrapped(changeover)
        changeover = changeover[0] if fields.is_list(changeover) and len(changeover) else None
    return fields.is_list(changeover)


def changeovers(given: Any, names: Any, machines: Axis) -> tuple[list[str], np.ndarray]:
    """Return the families' names, and the time from each to each: one table, or one for each machine."""
    axes = [machines] * is_by_machine(given)
    table = listed(given, "changeover", "a table")[0] if axes else given
    if not (count := len(listed(table, "changeover", "a table of families x families, or one for each machine"))):
        raise InputError("changeover is empty")
    names = fields.names("families", names_in(table, 0, count) if names is None else names, count, "F", first=0)
    axes += [Axis("family", names)] * 2
    if len(axes) == 3 and not isinstance(given, np.ndarray):
        given = [
            aligned("changeover", each, axes[1:]) for each in listed(aligned("changeover", given, axes[:1]), "", "")
        ]
    values = Values("changeover", given, *axes).not_negative()
    if values.as_given.ndim < len(axes):
        raise InputError("changeover: must be a table of families x families, or one for each machine")
    return names, values.array(0)


def families(given: Any, jobs: Axis, lengths: list[int], known: "Names") -> list[tuple[int, ...]]:
    """Return the family of each operation."""
    found = []
    for job, entry, length in zip(jobs.names, _entries("family", given, jobs), lengths):
        place = f"family of job {job}"
        if fields.is_list(entry):
            each = listed(entry, place, f"one family, or one for each of its {length} operations", length)
            found.append(tuple(known.index(family, place) for family in each))
        else:
            found.append((known.index(entry, place),) * length)
    return found


def initial_families(given: Any, machines: Axis, known: "Names") -> list[int | None]:
    entries = zip(machines.names, _entries("initial_family", given, machines))
    return [None if _is_null(entry) else known.index(entry, f"initial_family of {name}") for name, entry in entries]


def downtimes(given: Any, machines: Axis) -> list[Spans]:
    """Return each machine's downtime, with spans that touch or overlap made one."""
    shape = f"a list of [from, to] spans for each of the {len(machines.names)} machines"
    entries = listed(aligned("downtime", given, [machines]), "downtime", shape, len(machines.names))
    return [
        () if _is_null(entry) else _spans(entry, f"downtime of {name}") for name, entry in zip(machines.names, entries)
    ]


def _spans(given: Any, place: str) -> Spans:
    spans = [listed(span, place, "a list of [from, to] spans", 2) for span in listed(given, place, "a list of spans")]
    axis = Axis("span", [str(number) for number in range(1, len(spans) + 1)])
    stops, resumes = (
        Values(f"{place}: the {end}", [span[at] for span in spans], axis).present()
        for at, end in enumerate(("start", "end"))
    )
    resumes.require(resumes.values >= stops.values, "it cannot be before the start")
    return merged(zip(np.maximum(0, stops.array()).tolist(), resumes.array().tolist()))


def merged(spans: Any) -> Spans:
    """Return the union of some spans."""
    union: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(union[-1][1], plain(end))
        elif start < end:
            union.append((plain(start), plain(end)))
    return tuple(union)


def predecessors(given: Any, jobs: Axis, lengths: list[int]) -> list[tuple[int, ...]]:
    """Return the jobs that each job waits for."""
    shape, known, found = f"a list of jobs for each of the {len(lengths)} jobs", Names("job", jobs.names), []
    for job, entry, length in zip(
        jobs.names, listed(aligned("after", given, [jobs]), "after", shape, len(lengths)), lengths
    ):
        place = f"after of job {job}"
        entries = (
            [] if _is_null(entry) else listed(entry, place, "a list of jobs") if fields.is_list(entry) else [entry]
        )
        found.append(tuple(dict.fromkeys(known.index(other, place) for other in entries)))
        if entries and not length:
            raise InputError(f"{place}: it has no operation that could wait")
    try:
        TopologicalSorter(dict(enumerate(found))).prepare()
    except CycleError as error:
        ring = " waits for ".join(jobs.names[job] for job in reversed(error.args[1][-12:]))
        raise InputError(f"after: {ring}, so none of them can start") from None
    return found


class Names:
    """Finds a job or a family by its number from 0, or by its name. With no names, any number will do."""

    def __init__(self, kind: str, names: Sequence[str] | None) -> None:
        self.kind, self.count = kind, np.inf if names is None else len(names)
        self.places = {name: place for place, name in enumerate(names or ())}

    def index(self, entry: Any, place: str) -> int:
        if isinstance(entry, str) and entry in self.places:
            return self.places[entry]
        if isinstance(entry, Real) and not isinstance(entry, bool) and 0 <= float(entry) < self.count and not entry % 1:
            return int(float(entry))
        numbers = f"a {self.kind}'s name or its number, 0 to {self.count - 1}" if self.places else "a number from 0"
        raise InputError(f"{place} is {'missing' if _is_null(entry) else reprlib.repr(entry)}; it must be {numbers}")


def _entries(field: str, given: Any, axis: Axis) -> list[Any]:
    """Return an entry for each job or machine. One alone serves for all."""
    if not fields.is_list(given):
        return [given] * len(axis.names)
    return listed(
        aligned(field, given, [axis]), field, f"a list of {len(axis.names)}, one a {axis.kind}", len(axis.names)
    )


def _is_null(entry: Any) -> bool:
    return entry is None or type(entry).__name__ == "NAType" or (isinstance(entry, float) and entry != entry)
