"""The recount: the rules and the objective in the user's own units. It shares no code with the search."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, pairwise
from operator import itemgetter
from typing import NamedTuple

from .data import ShopData
from .schedule import Schedule

TOLERANCE = 1e-6  # The rounding error to allow in a time, unless operations are about as short.
NOISE = 1e-14  # and in a large time, relative to it


class Span(NamedTuple):
    """When and where one operation runs. It pauses while its machine is down, so it may last more than its duration."""

    start: float
    end: float
    duration: float
    machine: int
    job: int
    step: int


class Changeover(NamedTuple):
    """The working time that a machine needs before an operation, from when it is free."""

    start: float
    end: float
    duration: float
    before: Span | None  # the operation that frees the machine


def tolerance_of(problem: ShopData) -> float:
    durations = (duration for route in problem.modes for step in route for _, duration in step if duration)
    return min(TOLERANCE, min(durations, default=1) / 1000)


def tidy(time: float) -> float:
    """0.1 + 0.2 is 0.3."""
    return float(time) if time % 1 == 0 else float(f"{time:.15g}")


class Recount:
    """What follows from a schedule. A job that it lacks has no spans."""

    def __init__(self, problem: ShopData, schedule: Schedule) -> None:
        self.problem, self.schedule, self.tolerance = problem, schedule, tolerance_of(problem)
        self.jobs = [
            [self._span(job, step, *where) for step, where in enumerate(zip(*rows)) if not math.isnan(where[0])]
            for job, rows in enumerate(zip(schedule, schedule.assigned))
        ]
        self.ends = [
            tidy(spans[-1].end if spans else release) for spans, release in zip(self.jobs, problem.release.tolist())
        ]

    @cached_property
    def queues(self) -> dict[int, list[Span]]:
        """The operations that take each machine's time, in order."""
        queues = defaultdict(list)
        for span in sorted(span for job in self.jobs for span in job if span.duration):
            queues[span.machine].append(span)
        return dict(sorted(queues.items()))

    @cached_property
    def changeovers(self) -> dict[Span, Changeover]:
        pairs = (pair for queue in self.queues.values() for pair in pairwise([None, *queue]))
        return {span: self._changeover(before, span) for before, span in pairs if span}

    @property
    def makespan(self) -> float:
        return tidy(max([*self.ends, *(span.end for job in self.jobs for span in job)]))

    @cached_property
    def late(self) -> list[float]:
        return list(map(_difference, self.ends, self.problem.due.tolist()))

    @property
    def objective(self) -> float:
        problem = self.problem
        if problem.objective == "makespan":
            return self.makespan
        times = self.late if problem.objective == "tardiness" else map(_difference, self.ends, problem.release.tolist())
        return tidy(math.fsum(weight * time for weight, time in zip(problem.weight.tolist(), times)))

    def broken(self) -> list[str]:
        """Name every broken rule."""
        names = (
            name for name, route, spans in zip(self.problem.jobs, self.problem.modes, self.jobs) if route and not spans
        )
        return [*(f"job {name} is not in the schedule" for name in names), *self.clashes(), *self._of_freeze()]

    def clashes(self) -> list[str]:
        """Name the rules that are broken by the operations which the schedule has."""
        return [*self._of_jobs(), *self._of_machines()]

    def name(self, span: Span) -> str:
        return f"operation {span.step + 1} of {self.problem.jobs[span.job]}"

    def is_early(self, start: float, ready: float) -> bool:
        return start < ready - self._slack(ready)

    def pauses(self, machine: int, time: float) -> Iterator[tuple[float, float]]:
        """Yield the machine's spans of downtime that end after this time."""
        spans = self.problem.downtime[machine]
        return (spans[at] for at in range(bisect_right(spans, time, key=itemgetter(1)), len(spans)))

    def finish(self, machine: int, start: float, work: float) -> float:
        """Return when this much work ends, if it pauses while the machine is down."""
        for stop, resume in self.pauses(machine, start) if work and self.problem.downtime[machine] else ():
            if not self.is_early(stop, start + work):
                break
            start, work = resume, work - max(0, stop - start)
        return start + work

    def _slack(self, time: float) -> float:
        return self.tolerance + NOISE * abs(time)

    def _span(self, job: int, step: int, start: float, machine: int) -> Span:
        _, duration = self.problem.mode(job, step, machine)
        return Span(start, self.finish(machine, start, duration), duration, machine, job, step)

    def _changeover(self, before: Span | None, span: Span) -> Changeover:
        problem, free, needed = self.problem, before.end if before else 0.0, 0.0
        if problem.changeover is not None and problem.family is not None:
            table = problem.changeover[span.machine] if problem.changeover.ndim == 3 else problem.changeover
            family = problem.family[before.job][before.step] if before else problem.initial_family[span.machine]
            needed = 0.0 if family is None else float(table[family, problem.family[span.job][span.step]])
        return Changeover(free, self.finish(span.machine, free, needed), needed, before)

    def _starts(self, span: Span) -> str:
        return f"{self.name(span)} starts at {span.start:.15g}"

    def _of_jobs(self) -> Iterator[str]:
        problem = self.problem
        for job, spans in enumerate(self.jobs):
            release = problem.release[job]
            for span in spans:
                if problem.mode(job, span.step, span.machine)[0] != span.machine:
                    yield f"{self.name(span)} is on {problem.machines[span.machine]}, which cannot do it"
                if self.is_early(span.start, release):
                    yield f"{self._starts(span)}, before {f'its release at {release:.15g}' if release else 'time 0'}"
            for before, span in pairwise(spans):
                if self.is_early(span.start, before.end):
                    yield f"{self._starts(span)}, before {self.name(before)} ends at {before.end:.15g}"
            for other in problem.after[job] if spans else ():
                if self.is_early(spans[0].start, self.ends[other]):
                    yield f"{self._starts(spans[0])}, before {problem.jobs[other]} ends at {self.ends[other]:.15g}"

    def _of_machines(self) -> Iterator[str]:
        for machine, queue in self.queues.items():
            name, running = self.problem.machines[machine], None
            for span in queue:
                if running and self.is_early(span.start, running.end):
                    both = (f"{self.name(one)} ({one.start:.15g} to {one.end:.15g})" for one in (running, span))
                    yield f"{' and '.join(both)} overlap on {name}"
                elif (change := self.changeovers[span]).duration and self.is_early(span.start, change.end):
                    yield f"{self._starts(span)}, before the changeover of {name} ends at {change.end:.15g}"
                for stop, resume in islice(self.pauses(machine, span.start), 1):
                    if stop <= span.start and self.is_early(span.start, resume):
                        yield f"{self._starts(span)}, while {name} is down ({stop:.15g} to {resume:.15g})"
                running = span if not running or span.end > running.end else running

    def _of_freeze(self) -> Iterator[str]:
        freeze, former = self.problem.freeze, self.problem.former
        if freeze is None or former is None:
            return
        for span in (span for job in self.jobs for span in job):
            start, machine = former[span.job][span.step], former.assigned[span.job][span.step]
            if not start < freeze.until:
                if self.is_early(span.start, freeze.until):
                    yield f"{self._starts(span)}, though all before {freeze.until:.15g} is frozen"
            elif abs(span.start - start) > self._slack(start) or span.machine != machine:
                where = f"at {start:.15g} on {self.problem.machines[machine]}"
                yield f"{self.name(span)} has moved, though it is frozen {where}"


def _difference(end: float, due: float) -> float:
    """Return by how much one time is after another, to the digits that both have."""
    if end - due <= NOISE * abs(end):
        return 0.0
    return end - due if (end - due) % 1 == 0 else round(end - due, 14 - math.ceil(math.log10(max(abs(end), abs(due)))))
