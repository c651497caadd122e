"""The best of seven non-delay dispatching rules. It shares no code with the search."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from deap_alloc import JobShop
from deap_alloc.problems.jobshop.routes import Mode, Needs
from deap_alloc.problems.jobshop.schedule import Schedule

from . import Answer, Budget, Timed

Spans = Sequence[tuple[float, float]]


class Queue(NamedTuple):
    """The operations that can start now, each on one such machine."""

    duration: np.ndarray
    setup: np.ndarray
    work: np.ndarray  # that its job has left
    weight: np.ndarray
    left: np.ndarray  # the time until its job is due
    ready: np.ndarray


def _apparent_cost(queue: Queue) -> np.ndarray:
    """Apparent tardiness cost with setups, as the negative of its logarithm."""
    slack = np.maximum(0, queue.left - 2 * queue.work) / (3 * queue.duration.mean() or 1)
    return np.log((queue.work + 1e-9) / queue.weight) + slack + queue.setup / (queue.setup.mean() or 1)


RULES: dict[str, Callable[[Queue], np.ndarray]] = {  # The least goes first.
    "first come, first served": lambda queue: queue.ready,
    "shortest operation, with its changeover": lambda queue: queue.duration + queue.setup,
    "most work remaining": lambda queue: -queue.work,
    "least changeover, then most work": lambda queue: queue.setup - queue.work / (1 + queue.work.max()),
    "earliest due date": lambda queue: queue.left,
    "weighted modified due date": lambda queue: np.maximum(queue.work, queue.left) / queue.weight,
    "apparent tardiness cost": _apparent_cost,
}


def prepare(problem: JobShop, _: Budget) -> Timed:
    def timed() -> Answer:
        plans = [plan for rule in RULES.values() if (plan := Floor(problem).dispatch(rule)) is not None]
        return Answer(min(plans, key=lambda plan: problem.check(plan).objective, default=None))

    return timed


class Profile:
    """What is spare of a resource, from each of `times` to the next."""

    def __init__(self, steps: Spans) -> None:
        self.times, self.spare = [*(time for time, _ in steps), np.inf], [count for _, count in steps]

    def next_room(self, time: float) -> tuple[float, float]:
        """Return the first stretch, from this time on, in which some is spare."""
        for at in range(bisect_right(self.times, time) - 1, len(self.spare)):
            if self.spare[at] > 0:
                return max(time, self.times[at]), self.times[at + 1]
        return np.inf, np.inf

    def short_until(self, start: float, end: float, amount: float) -> float:
        """Return the end of the last stretch between these times in which less is spare, or else 0."""
        stretches = range(bisect_right(self.times, start) - 1, bisect_left(self.times, end))
        return max((self.times[at + 1] for at in stretches if self.spare[at] < amount), default=0)

    def take(self, start: float, end: float, amount: float) -> None:
        for time in (start, end):
            if self.times[at := bisect_left(self.times, time)] != time:
                self.times.insert(at, time)
                self.spare.insert(at, self.spare[at - 1])
        for at in range(bisect_left(self.times, start), bisect_left(self.times, end)):
            self.spare[at] -= amount


class Floor:
    """Whenever a machine and its crew can start, the rule picks an operation, in the mode that ends it first.

    One more machine, which is always free, stands for none; and one more resource, likewise.
    """

    def __init__(self, problem: JobShop) -> None:
        self.problem, jobs, machines = problem, len(problem.jobs), len(problem.machines)
        self.plan = Schedule(*([[] for _ in range(jobs)] for _ in range(3)))
        self.work = np.array([sum(map(_least, route)) for route in problem.modes], float)
        self.ends, self.ready, self.free = np.full(jobs, np.inf), np.full(jobs, np.inf), np.zeros(machines + 1)
        self.family = np.zeros(jobs, int)
        self.last = np.array([-1 if at is None else at for at in (*problem.initial_family, None)])
        tables = np.zeros((1, 1)) if problem.changeover is None else problem.changeover
        self.tables = np.pad(np.broadcast_to(tables, (machines, *tables.shape[-2:])), ((0, 1), (0, 1), (0, 0)))
        steps = [step for route in problem.modes for step in route]
        self.machines, self.crews = np.zeros((2, max(map(len, steps)), jobs), int)
        self.durations = np.zeros(self.machines.shape)
        self.wholes: list[list[int]] = [[] for _ in range(jobs)]
        for job, parts in enumerate(problem.after):
            for part in parts:
                self.wholes[part].append(job)

        self.profiles = [Profile(pool.steps) for pool in problem.pools]
        self.room = np.array([*(profile.next_room(0) for profile in self.profiles), (0, np.inf)])
        self.crew = {needs: at for at, needs in enumerate({(), *(mode.needs for step in steps for mode in step)})}
        self.members = np.full((len(self.crew), 1 + max(map(len, self.crew))), -1)
        for needs, at in self.crew.items():
            self.members[at, : len(needs)] = [resource if amount else -1 for resource, amount in needs]
        self.calendars: dict[tuple[int | None, Needs], Spans] = {}

    def dispatch(self, rule: Callable[[Queue], np.ndarray]) -> Schedule | None:
        """Return the rule's schedule, or None if a resource runs out before it is done."""
        problem = self.problem
        for job in (job for job, parts in enumerate(problem.after) if not parts):
            self._offer(job, problem.release[job])
        due = problem.release if problem.objective == "flow_time" else np.minimum(problem.due, 1e15)
        while (now := (soonest := self._soonest()).min()) < np.inf:
            if len(passed := np.flatnonzero(self.room[:, 1] <= now)):
                self.room[passed] = [self.profiles[resource].next_room(now) for resource in passed]
                continue
            choices, jobs = np.nonzero(soonest == now)
            machines = self.machines[choices, jobs]
            setups = self.tables[machines, self.last[machines], self.family[jobs]]
            orders = self.work[jobs], problem.weight[jobs] + 1e-9, due[jobs] - now, self.ready[jobs]
            self._place(jobs[rule(Queue(self.durations[choices, jobs], setups, *orders)).argmin()], now)
        return self.plan if self.ends.max() < np.inf else None

    def _soonest(self) -> np.ndarray:
        soonest = np.maximum(self.ready, self.free[self.machines])
        return np.maximum(soonest, self.room[self.members, 0].max(1)[self.crews]) if self.profiles else soonest

    def _offer(self, job: int, ready: float) -> None:
        """Let a job's next operation wait or, if it has none, the jobs that waited only for it."""
        problem, step = self.problem, len(self.plan[job])
        if step < len(problem.modes[job]):
            ways = [(_row(mode), self.crew[mode.needs], mode.duration) for mode in problem.modes[job][step]]
            self.machines[:, job], self.crews[:, job], self.durations[:, job] = np.resize(ways, (len(self.crews), 3)).T
            self.ready[job] = ready
            if problem.family and problem.changeover is not None:
                self.family[job] = problem.family[job][step]
            return
        self.ready[job], self.ends[job] = np.inf, ready
        for whole in self.wholes[job]:
            if (end := self.ends[list(problem.after[whole])].max()) < np.inf:
                self._offer(whole, max(end, problem.release[whole]))

    def _place(self, job: int, now: float) -> None:
        modes = self.problem.modes[job][len(self.plan[job])]
        end, start, machine, at = min((*self._span(job, mode), _row(mode), at) for at, mode in enumerate(modes))
        mode = modes[at]
        if mode.duration and end < np.inf:
            if mode.machine is not None:
                self.free[machine], self.last[machine] = _resumed(self._pauses(machine), end), self.family[job]
            for resource, amount in mode.needs:
                for stint in _stints(self._pauses(mode.machine, mode.needs), start, mode.duration):
                    self.profiles[resource].take(*stint, amount)
                self.room[resource] = self.profiles[resource].next_room(now)
        self.plan[job].append(start)
        self.plan.assigned[job].append(mode.machine)
        self.plan.modes[job].append(at)
        self.work[job] = max(0, self.work[job] - _least(modes))
        self._offer(job, end)

    def _span(self, job: int, mode: Mode) -> tuple[float, float]:
        """Return an operation's end and start, if it comes next in this mode."""
        start, machine = float(self.ready[job]), _row(mode)
        if not mode.duration:
            return start, start
        setup = self.tables[machine, self.last[machine], self.family[job]]
        start = max(start, _stints(self._pauses(mode.machine), self.free[machine], setup)[-1][1])
        while (stints := _stints(self._pauses(mode.machine, mode.needs), start, mode.duration))[-1][1] < np.inf:
            waits = (self.profiles[at].short_until(*stint, amount) for at, amount in mode.needs for stint in stints)
            if not (start := max(waits, default=0)):
                return stints[-1][1], stints[0][0]
        return np.inf, np.inf

    def _pauses(self, machine: int | None, needs: Needs = ()) -> Spans:
        """Return the spans, merged, in which the machine is down or one of the resources is away."""
        if (machine, needs) not in self.calendars:
            down, merged = () if machine is None else self.problem.downtime[machine], list[tuple[float, float]]()
            for start, end in sorted(chain(down, *(self.problem.pools[resource].pauses for resource, _ in needs))):
                if merged and start <= merged[-1][1]:
                    merged[-1] = merged[-1][0], max(end, merged[-1][1])
                else:
                    merged.append((start, end))
            self.calendars[machine, needs] = merged
        return self.calendars[machine, needs]


def _row(mode: Mode) -> int:
    return -1 if mode.machine is None else mode.machine


def _least(modes: Sequence[Mode]) -> float:
    return min(mode.duration for mode in modes)


def _resumed(pauses: Spans, time: float) -> float:
    begun = bisect_right(pauses, (time, np.inf))
    return max(time, pauses[begun - 1][1]) if begun else time


def _stints(pauses: Spans, ready: float, work: float) -> Spans:
    """Return the stretches in which so much work is done."""
    start, stints = float(_resumed(pauses, ready)), []
    for at in range(bisect_right(pauses, (start, np.inf)), len(pauses)):
        if start + work <= pauses[at][0]:
            break
        stints.append((start, pauses[at][0]))
        start, work = pauses[at][1], work - (pauses[at][0] - start)
    return [*stints, (start, float(start + work))]
