"""The recount: the rules and the makespan in the user's own units. It shares no code with the search."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .data import ShopData

TOLERANCE = 1e-6  # The rounding error to allow in a time, unless operations are about as short.


class Span(NamedTuple):
    """When and where one operation runs."""

    start: float
    end: float
    duration: float
    machine: int
    name: str


def makespan(problem: ShopData, starts: list[list[float]]) -> float:
    latest = max(span.end for job in _spans(problem, starts) for span in job)
    return latest if latest.is_integer() else float(f"{latest:.15g}")  # 0.1 + 0.2 is 0.3


def broken(problem: ShopData, starts: list[list[float]]) -> list[str]:
    """Name every broken rule."""
    jobs = list(_spans(problem, starts))
    queues = defaultdict(list)
    for span in sorted(span for job in jobs for span in job if span.duration):
        queues[span.machine].append(span)
    tolerance = min([TOLERANCE, *(span.duration / 1000 for queue in queues.values() for span in queue)])

    def early(span: Span, ready: float) -> bool:
        return span.start < ready - tolerance - 1e-14 * abs(ready)

    found = []
    for job in jobs:
        found += [f"{span.name} starts at {span.start:.15g}, before time 0" for span in job if early(span, 0)]
        for before, span in pairwise(job):
            if early(span, before.end):
                found.append(f"{span.name} starts at {span.start:.15g}, before {before.name} ends at {before.end:.15g}")
    for machine, (running, *queue) in sorted(queues.items()):
        for span in queue:
            if early(span, running.end):
                both = " and ".join(f"{one.name} ({one.start:.15g} to {one.end:.15g})" for one in (running, span))
                found.append(f"{both} overlap on {problem.machines[machine]}")
            running = span if span.end > running.end else running
    return found


def _spans(problem: ShopData, starts: list[list[float]]) -> Iterator[list[Span]]:
    for job, route, row in zip(problem.jobs, problem.operations, starts):
        yield [
            Span(start, start + duration, duration, machine, f"operation {step} of {job}")
            for step, ((machine, duration), start) in enumerate(zip(route, row), 1)
        ]
