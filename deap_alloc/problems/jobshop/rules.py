"""Validates the rules that a shop may add to its routes: changeovers, downtime and assemblies."""

from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.entries import Names, entries_along, is_null, listed
from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis, aligned
from deap_alloc.errors import InputError

from .routes import plain

Spans = tuple[tuple[float, float], ...]  # ascending, and apart


def families(given: Any, jobs: Axis, lengths: list[int], known: Names) -> list[tuple[int, ...]]:
    """Return the family of each operation."""
    found = []
    for job, entry, length in zip(jobs.names, entries_along("family", given, jobs), lengths):
        place = f"family of job {job}"
        if fields.is_list(entry):
            each = listed(entry, place, f"one family, or one for each of its {length} operations", length)
            found.append(tuple(known.index(family, place) for family in each))
        else:
            found.append((known.index(entry, place),) * length)
    return found


def initial_families(given: Any, machines: Axis, known: Names) -> list[int | None]:
    entries = zip(machines.names, entries_along("initial_family", given, machines))
    return [None if is_null(entry) else known.index(entry, f"initial_family of {name}") for name, entry in entries]


def downtimes(given: Any, machines: Axis) -> list[Spans]:
    """Return each machine's downtime, with spans that touch or overlap made one."""
    shape = f"a list of [from, to] spans for each of the {len(machines.names)} machines"
    entries = listed(aligned("downtime", given, [machines]), "downtime", shape, len(machines.names))
    return [
        () if is_null(entry) else _spans(entry, f"downtime of {name}") for name, entry in zip(machines.names, entries)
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
        entries = [] if is_null(entry) else listed(entry, place, "a list of jobs") if fields.is_list(entry) else [entry]
        found.append(tuple(dict.fromkeys(known.index(other, place) for other in entries)))
        if entries and not length:
            raise InputError(f"{place}: it has no operation that could wait")
    try:
        TopologicalSorter(dict(enumerate(found))).prepare()
    except CycleError as error:
        ring = " waits for ".join(jobs.names[job] for job in reversed(error.args[1][-12:]))
        raise InputError(f"after: {ring}, so none of them can start") from None
    return found
