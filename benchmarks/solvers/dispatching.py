"""The best of seven non-delay dispatching rules. It shares no code with the search."""

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from deap_alloc import JobShop
from deap_alloc.problems.jobshop.schedule import Schedule

from . import Answer, Budget, Timed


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
        plans = [Floor(problem).dispatch(rule) for rule in RULES.values()]
        return Answer(min(plans, key=lambda plan: problem.check(plan).objective))

    return timed


class Floor:
    """Whenever a machine can start, the rule picks an operation, which goes to the machine that ends it first."""

    def __init__(self, problem: JobShop) -> None:
        self.problem, jobs, machines = problem, len(problem.jobs), len(problem.machines)
        self.plan = Schedule([[] for _ in range(jobs)], [[] for _ in range(jobs)])
        self.work = np.array(
            [sum(min(mode.duration for mode in step) for step in route) for route in problem.modes], float
        )
        self.ends, self.ready, self.free = np.full(jobs, np.inf), np.full(jobs, np.inf), np.zeros(machines)
        self.family, self.last = (
            np.zeros(jobs, int),
            np.array([-1 if at is None else at for at in problem.initial_family]),
        )
        tables = np.zeros((1, 1)) if problem.changeover is None else problem.changeover
        self.tables = np.pad(np.broadcast_to(tables, (machines, *tables.shape[-2:])), ((0, 0), (0, 1), (0, 0)))
        widest = max(len(step) for route in problem.modes for step in route)
        self.machines, self.durations = np.zeros((widest, jobs), int), np.zeros((widest, jobs))
        self.wholes: list[list[int]] = [[] for _ in range(jobs)]
        for job, parts in enumerate(problem.after):
            for part in parts:
                self.wholes[part].append(job)

    def dispatch(self, rule: Callable[[Queue], np.ndarray]) -> Schedule:
        problem = self.problem
        for job in (job for job, parts in enumerate(problem.after) if not parts):
            self._offer(job, problem.release[job])
        due = problem.release if problem.objective == "flow_time" else np.minimum(problem.due, 1e15)
        while (now := (soonest := np.maximum(self.ready, self.free[self.machines])).min()) < np.inf:
            choices, jobs = np.nonzero(soonest == now)
            machines = self.machines[choices, jobs]
            setups = self.tables[machines, self.last[machines], self.family[jobs]]
            orders = self.work[jobs], problem.weight[jobs] + 1e-9, due[jobs] - now, self.ready[jobs]
            self._place(jobs[rule(Queue(self.durations[choices, jobs], setups, *orders)).argmin()])
        return self.plan

    def _offer(self, job: int, ready: float) -> None:
        """Let a job's next operation wait or, if it has none, the jobs that waited only for it."""
        problem, step = self.problem, len(self.plan[job])
        if step < len(problem.modes[job]):
            self.machines[:, job], self.durations[:, job] = np.resize(
                [mode[:2] for mode in problem.modes[job][step]], (len(self.machines), 2)
            ).T
            self.ready[job], self.family[job] = (
                ready,
                problem.family[job][step] if problem.family and problem.changeover is not None else 0,
            )
            return
        self.ready[job], self.ends[job] = np.inf, ready
        for whole in self.wholes[job]:
            if (end := self.ends[list(problem.after[whole])].max()) < np.inf:
                self._offer(whole, max(end, problem.release[whole]))

    def _place(self, job: int) -> None:
        modes = self.problem.modes[job][len(self.plan[job])]
        end, start, machine, duration = min((*self._span(job, *mode[:2]), *mode[:2]) for mode in modes)
        if duration:
            self.free[machine], self.last[machine] = self._resumed(machine, end), self.family[job]
        self.plan[job].append(start)
        self.plan.assigned[job].append(machine)
        self.work[job] = max(0, self.work[job] - min(mode.duration for mode in modes))
        self._offer(job, end)

    def _span(self, job: int, machine: int, duration: float) -> tuple[float, float]:
        """Return an operation's end and start, if it comes next on a machine."""
        start = float(self.ready[job])
        if duration:
            setup = self.tables[machine, self.last[machine], self.family[job]]
            start = self._resumed(machine, max(start, self._finish(machine, self.free[machine], setup)))
        return self._finish(machine, start, duration), start

    def _resumed(self, machine: int, time: float) -> float:
        spans = self.problem.downtime[machine]
        begun = bisect_right(spans, (time, np.inf))
        return max(time, spans[begun - 1][1]) if begun else time

    def _finish(self, machine: int, start: float, work: float) -> float:
        spans, start = self.problem.downtime[machine], self._resumed(machine, start) if work else start
        for at in range(bisect_right(spans, (start, np.inf)), len(spans)):
            if start + work <= spans[at][0]:
                break
            start, work = spans[at][1], work - (spans[at][0] - start)
        return float(start + work)
