"""The recount: the rules and the objective in the user's own units. It shares no code with the search."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from heapq import merge
from itertools import islice, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from deap_alloc.support.wording import listed

from .data import ShopData
from .resources import Resource
from .routes import Needs
from .rules import Spans
from .schedule import Gone, Schedule

TOLERANCE = 1e-6  # The rounding error to allow in a time, unless operations are about as short.
NOISE = 1e-14  # and in a large time, relative to it
EXCESS = 1e-11  # and in what is taken of a resource, relative to its capacity
FINEST = 86_400  # parts of a unit of time that people mean: the seconds of a day
MOST_RUNNING = 50  # operations that are kept in mind after an overload, so that a wild plan is quick to judge
_FIRST = itemgetter(0)


class Span(NamedTuple):
    """When and where one operation runs. With its pauses, it may last more than its duration."""

    start: float
    end: float
    duration: float
    machine: int | None
    job: int
    step: int
    mode: int
    needs: Needs


class Changeover(NamedTuple):
    """The working time that a machine needs before an operation, from when it is free."""

    start: float
    end: float
    duration: float
    before: Span | None  # the operation that frees the machine


class Opening(NamedTuple):
    """A machine that is between two operations at the freeze, or at time 0 after an old plan."""

    time: float
    changeovers: list[float]  # by family: the working time that it needs from then on
    under_way: int | None  # the family for which the schedule's own last operation began a changeover before


class Stint(NamedTuple):
    """A stretch of an operation's work, between its pauses, and what it takes of one resource."""

    start: float
    end: float
    amount: float
    span: Span


def tolerance_of(problem: ShopData) -> float:
    return min(TOLERANCE, problem.shortest / 1000)


def tidy(time: float) -> float:
    """0.1 + 0.2 is 0.3."""
    return float(time) if time % 1 == 0 else float(f"{time:.15g}")


def rounded(time: float) -> float:
    """Rid a difference of large times of its error: 1000.3 - 1000.1 is 0.2, and a third of an hour stays one."""
    near = float(Fraction(time).limit_denominator(FINEST)) if time % 1 else time
    return near if abs(near - time) < TOLERANCE / 1000 * min(1, abs(time)) else time


class Recount:
    """What follows from a schedule. An operation that it lacks has no span."""

    def __init__(self, problem: ShopData, schedule: Schedule) -> None:
        self.problem, self.schedule, self.tolerance = problem, schedule, tolerance_of(problem)
        self.jobs = [
            [self._span(job, step, *where) for step, where in enumerate(zip(*rows)) if not math.isnan(where[0])]
            for job, rows in enumerate(zip(schedule, schedule.assigned, schedule.modes))
        ]
        self.ends = [
            tidy(spans[-1].end if spans else release) for spans, release in zip(self.jobs, problem.release.tolist())
        ]

    @cached_property
    def queues(self) -> dict[int, list[Span]]:
        """The operations that take each machine's time, in order."""
        queues = defaultdict(list)
        for span in (span for job in self.jobs for span in job):
            if span.duration and span.machine is not None:
                queues[span.machine].append(span)
        return {machine: sorted(queues[machine]) for machine in sorted(queues)}

    @cached_property
    def stints(self) -> dict[int, list[Stint]]:
        """What operations take of each resource, in order of time."""
        stints = defaultdict(list)
        for span in (span for job in self.jobs for span in job if span.duration and span.needs):
            for start, end in self.working(span):
                for resource, amount in span.needs:
                    stints[resource].append(Stint(start, end, amount, span))
        return {resource: sorted(stints[resource], key=itemgetter(0, 1)) for resource in sorted(stints)}

    @cached_property
    def changeovers(self) -> dict[Span, Changeover]:
        pairs = ((machine, *pair) for machine, queue in self.queues.items() for pair in pairwise([None, *queue]))
        return {span: self._changeover(machine, before, span) for machine, before, span in pairs if span}

    @cached_property
    def openings(self) -> dict[int, Opening]:
        """By machine: where an old plan decides what the first changeover that is not frozen takes."""
        problem, gone = self.problem, self.problem.baseline and self.problem.baseline.setups
        if problem.changeover is None or not (problem.freeze or gone):
            return {}
        old = Recount(problem, problem.former or problem.schedule(problem.baseline and problem.baseline.plan))
        found = {machine: old._opening(machine, gone or ()) for machine in range(len(problem.machines))}
        return {machine: opening for machine, opening in found.items() if opening}

    @property
    def makespan(self) -> float:
        return tidy(max([*self.ends, *(span.end for job in self.jobs for span in job)]))

    @cached_property
    def late(self) -> list[float]:
        return list(map(_difference, self.ends, self.problem.due.tolist()))

    def changed(self, old: Schedule) -> list[Span]:
        """Return the operations whose machine differs from an old plan's, or the one before them there.

        Only the operations that both plans have count.
        """
        spans = [span for job in self.jobs for span in job if not math.isnan(old[span.job][span.step])]
        was = [self._as_in(old, span) for span in spans]
        return [span for span, now, then in zip(spans, neighbours(spans), neighbours(was)) if now != then]

    @property
    def objective(self) -> float:
        problem = self.problem
        if problem.baseline is None or not problem.change_cost:
            return self.plain_objective
        changes = self.changed(problem.schedule(problem.baseline.plan))
        return tidy(self.plain_objective + problem.change_cost * len(changes))

    @property
    def plain_objective(self) -> float:
        """It leaves out the price of changes."""
        problem = self.problem
        if problem.objective == "makespan":
            return self.makespan
        times = self.late if problem.objective == "tardiness" else map(_difference, self.ends, problem.release.tolist())
        return tidy(math.fsum(weight * time for weight, time in zip(problem.weight.tolist(), times) if weight))

    def broken(self) -> list[str]:
        """Name every broken rule."""
        return [*self._of_gaps(), *self.clashes(), *self._of_freeze(), *self._of_pins()]

    def clashes(self) -> list[str]:
        """Name the rules that are broken by the operations which the schedule has."""
        return [*self._of_jobs(), *self._of_machines(), *self._of_resources()]

    def name(self, span: Span) -> str:
        return self.problem.operation_name(span.job, span.step)

    def is_early(self, start: float, ready: float) -> bool:
        return start < ready - self._slack(ready)

    def pauses(self, machine: int | None, time: float, needs: Needs = ()) -> Iterator[tuple[float, float]]:
        """Yield the spans that end after this time, in which the machine is down or a resource has no capacity.

        They come in order of their starts, and may overlap.
        """
        calendars = [self.problem.pools[resource].pauses for resource, _ in needs]
        calendars += [] if machine is None else [self.problem.downtime[machine]]
        found = [_ending_after(spans, time) for spans in calendars if spans]
        return found[0] if len(found) == 1 else merge(*found)

    def finish(self, machine: int | None, start: float, work: float, needs: Needs = ()) -> float:
        """Return when this much work ends, with its pauses. That may be never."""
        for stop, resume in self.pauses(machine, start, needs) if work else ():
            if not self.is_early(stop, start + work):
                break
            start, work = max(start, resume), work - max(0, stop - start)
        return start + work

    def working(self, span: Span) -> Iterator[tuple[float, float]]:
        """Yield the stretches in which an operation works."""
        start = span.start
        for stop, resume in self.pauses(span.machine, start, span.needs):
            if not self.is_early(stop, span.end):
                break
            if start < stop:
                yield start, stop
            start = max(start, resume)
        if start < span.end:
            yield start, span.end

    def _slack(self, time: float) -> float:
        return self.tolerance + NOISE * abs(time) if time < math.inf else 0.0

    def _span(self, job: int, step: int, start: float, machine: int | None, mode: int) -> Span:
        _, duration, needs = self.problem.modes[job][step][mode]
        return Span(start, self.finish(machine, start, duration, needs), duration, machine, job, step, mode, needs)

    def _changeover(self, machine: int, before: Span | None, span: Span) -> Changeover:
        free, needed = before.end if before else 0.0, 0.0
        if self.problem.changeover is not None:
            family, opening = self._family(span), self.openings.get(machine)
            needed = float(self._changeovers_from(machine, self._left_by(machine, before))[family])
            is_first = opening and (before is None or self.is_early(before.start, opening.time))
            if opening and is_first and family != opening.under_way and not self.is_early(span.start, opening.time):
                free, needed = max(free, opening.time), opening.changeovers[family]
        return Changeover(free, self.finish(machine, free, needed), needed, before)

    def _as_in(self, old: Schedule, span: Span) -> Span:
        job, step = span.job, span.step
        duration = self.problem.modes[job][step][old.modes[job][step]].duration
        return span._replace(start=old[job][step], machine=old.assigned[job][step], duration=duration)

    def _family(self, span: Span) -> int:
        assert self.problem.family is not None
        return self.problem.family[span.job][span.step]

    def _left_by(self, machine: int, last: Span | None) -> int | None:
        return self._family(last) if last else self.problem.initial_family[machine]

    def _changeovers_from(self, machine: int, family: int | None) -> np.ndarray:
        assert self.problem.changeover is not None
        table = self.problem.changeover[machine] if self.problem.changeover.ndim == 3 else self.problem.changeover
        return np.zeros(len(table)) if family is None else table[family]

    def _worked(self, machine: int, start: float, end: float) -> float:
        """Return a machine's working time between two moments."""
        return math.fsum(until - since for since, until in self.working(Span(start, end, 0, machine, 0, 0, 0, ())))

    def _opening(self, machine: int, gone: Sequence[Gone]) -> Opening | None:
        """Return how this schedule, as the old plan, leaves a machine. One that is busy at the freeze has no opening.

        A changeover under way runs to its end. None is quicker than the shop's own rules allow after the last
        operation that it still has.
        """
        freeze, queue = self.problem.freeze, self.queues.get(machine, [])
        time, done = (freeze.until, sum(span.start < freeze.until for span in queue)) if freeze else (0.0, 0)
        last = queue[done - 1] if done else None
        free, family = last.end if last else 0.0, self._left_by(machine, last)
        if last and not self.is_early(free, time):
            return None
        least = self._changeovers_from(machine, family) - self._worked(machine, free, time)
        since = last.start if last else -math.inf if family is None else 0.0
        if latest := max(
            (each for each in gone if each.machine == machine and since <= each.start < time), default=None
        ):
            free, family = min(latest.end, time), latest.family
        needed, under_way = self._changeovers_from(machine, family), None
        if queue[done:] and self.is_early(free, time):
            coming = self._family(queue[done])
            whole, room = needed[coming], self._worked(machine, time, queue[done].start)
            rest = room if free < 0 else whole - self._worked(machine, free, time)  # No calendar reaches before 0.
            if self.is_early(rest, whole) and (self.is_early(0, rest) or self.is_early(room, whole)):
                needed = np.maximum(needed, max(0, rest) + self._changeovers_from(machine, coming))
                needed[coming], under_way = max(0, rest), None if latest else coming
        return Opening(time, list(map(rounded, np.maximum(needed, least).tolist())), under_way)

    def _on(self, machine: int | None) -> str:
        return "with no machine" if machine is None else f"on {self.problem.machines[machine]}"

    def when(self, time: float) -> str:
        """Return a time as a planner knows it: as a date, where the shop has dates."""
        clock = self.problem.clock
        return clock.text(time) if clock and math.isfinite(time) else f"{time:.15g}"

    def _starts(self, span: Span) -> str:
        return f"{self.name(span)} starts at {self.when(span.start)}"

    def _of_gaps(self) -> Iterator[str]:
        for job, row in enumerate(self.schedule):
            if row and not self.jobs[job]:
                yield f"job {self.problem.jobs[job]} is not in the schedule"
            elif len(self.jobs[job]) < len(row):
                steps = (step for step, start in enumerate(row) if math.isnan(start))
                yield from (f"{self.problem.operation_name(job, step)} is not in the schedule" for step in steps)

    def _of_jobs(self) -> Iterator[str]:
        problem = self.problem
        for job, spans in enumerate(self.jobs):
            release = problem.release[job]
            for span in spans:
                if (own := problem.modes[job][span.step][span.mode].machine) != span.machine:
                    is_able = any(mode.machine == span.machine for mode in problem.modes[job][span.step])
                    cause = f"but its mode {span.mode} is {self._on(own)}" if is_able else "which cannot do it"
                    yield f"{self.name(span)} is {self._on(span.machine)}, {cause}"
                if self.is_early(span.start, release):
                    soonest = f"its release at {self.when(release)}" if release else "time 0"
                    yield f"{self._starts(span)}, before {soonest}"
            for before, span in pairwise(spans):
                if self.is_early(span.start, before.end):
                    yield f"{self._starts(span)}, before {self.name(before)} ends at {self.when(before.end)}"
            for other in problem.after[job] if spans else ():
                if self.is_early(spans[0].start, self.ends[other]):
                    end = self.when(self.ends[other])
                    yield f"{self._starts(spans[0])}, before {problem.jobs[other]} ends at {end}"

    def _of_machines(self) -> Iterator[str]:
        for machine, queue in self.queues.items():
            name, running = self.problem.machines[machine], None
            for span in queue:
                if running and self.is_early(span.start, running.end):
                    both = (
                        f"{self.name(one)} ({self.when(one.start)} to {self.when(one.end)})" for one in (running, span)
                    )
                    yield f"{' and '.join(both)} overlap on {name}"
                elif (change := self.changeovers[span]).duration and self.is_early(span.start, change.end):
                    yield f"{self._starts(span)}, before the changeover of {name} ends at {self.when(change.end)}"
                for stop, resume in islice(self.pauses(machine, span.start), 1):
                    if stop <= span.start and self.is_early(span.start, resume):
                        yield f"{self._starts(span)}, while {name} is down ({self.when(stop)} to {self.when(resume)})"
                running = span if not running or span.end > running.end else running

    def _of_resources(self) -> Iterator[str]:
        for span in (span for job in self.jobs for span in job if span.duration):
            for name, _, pauses in (self.problem.pools[resource] for resource, _ in span.needs):
                stop, resume = next(_ending_after(pauses, span.start), (math.inf, math.inf))
                if span.end == math.inf and pauses and pauses[-1][1] == math.inf:
                    yield f"{self.name(span)} never ends: there is no {name} from {self.when(pauses[-1][0])} on"
                elif stop <= span.start and self.is_early(span.start, resume):
                    yield f"{self._starts(span)}, while there is no {name} ({self.when(stop)} to {self.when(resume)})"
        for resource, stints in self.stints.items():
            yield from self._overloads(self.problem.pools[resource], stints)

    def _overloads(self, resource: Resource, stints: list[Stint]) -> Iterator[str]:
        """Look at each moment at which a stint begins or the capacity changes."""
        changes, starts = [(time, None) for time, _ in resource.steps], [(each.start, each) for each in stints]
        running: list[Stint] = []
        for time, stint in merge(changes, starts, key=_FIRST):
            running = [each for each in running if self.is_early(time, each.end)] + ([stint] if stint else [])
            count = resource.steps[max(0, bisect_right(resource.steps, time + self._slack(time), key=_FIRST) - 1)][1]
            if count and (taken := math.fsum(each.amount for each in running)) > count * (1 + EXCESS):
                names = listed([self.name(each.span) for each in running if each.amount])
                use = f"{taken:.15g} of {resource.name} is in use and there is {count:.15g}"
                yield f"at {self.when(time)}, {use}: {names}"
                running = running[-MOST_RUNNING:]

    def _of_freeze(self) -> Iterator[str]:
        freeze, former = self.problem.freeze, self.problem.former
        if freeze is None or former is None:
            return
        for span in (span for job in self.jobs for span in job):
            if former[span.job][span.step] < freeze.until:
                yield from self._unkept(span, former, "frozen")
            elif self.is_early(span.start, freeze.until):
                yield f"{self._starts(span)}, though all before {self.when(freeze.until)} is frozen"

    def _of_pins(self) -> Iterator[str]:
        if (old := self.problem.baseline) and old.pins:
            pins = set(old.pins)
            for span in (span for job in self.jobs for span in job if (span.job, span.step) in pins):
                yield from self._unkept(span, old.plan, "pinned")

    def _unkept(self, span: Span, old: Schedule, why: str) -> Iterator[str]:
        start, machine = old[span.job][span.step], old.assigned[span.job][span.step]
        if abs(span.start - start) > self._slack(start) or span.machine != machine:
            yield f"{self.name(span)} has moved, though it is {why} at {self.when(start)} {self._on(machine)}"
        elif span.mode != old.modes[span.job][span.step]:
            yield f"{self.name(span)} takes other resources, though it is {why}"


def neighbours(spans: list[Span]) -> list[tuple[int | None, int | None]]:
    """Return each operation's machine, and the place in this list of the one before it there.

    One that takes no time is in no queue.
    """
    found: list[tuple[int | None, int | None]] = [(span.machine, None) for span in spans]
    last: dict[int, int] = {}
    for at in sorted(range(len(spans)), key=lambda at: spans[at].start):
        if (machine := spans[at].machine) is not None and spans[at].duration:
            found[at], last[machine] = (machine, last.get(machine)), at
    return found


def _ending_after(spans: Spans, time: float) -> Iterator[tuple[float, float]]:
    return (spans[at] for at in range(bisect_right(spans, time, key=itemgetter(1)), len(spans)))


def _difference(end: float, due: float) -> float:
    """Return by how much one time is after another, to the digits that both have."""
    if end == math.inf:
        return 0.0 if due == math.inf else end
    if end - due <= NOISE * abs(end):
        return 0.0
    return end - due if (end - due) % 1 == 0 else round(end - due, 14 - math.ceil(math.log10(max(abs(end), abs(due)))))
