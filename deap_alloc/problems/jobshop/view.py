"""The view of a schedule."""

from functools import cached_property, partial

import numpy as np

from deap_alloc.core.problem import Problem
from deap_alloc.output import charts
from deap_alloc.output.view import Chart, Share, Table, View
from deap_alloc.support.wording import counted, number, percent

from . import charts as gantt
from .data import ShopData


class ShopView(View[ShopData]):
    title = "Schedule"
    noun = "schedule"
    unit = "time"

    @staticmethod
    def measure_of(problem: Problem) -> str:
        return "makespan"

    @staticmethod
    def contents(problem: ShopData) -> str:
        sizes = f"{counted(len(problem.jobs), 'job')}, {counted(len(problem.machines), 'machine')}"
        return f"{sizes}, {counted(sum(map(len, problem.operations)), 'operation')}"

    @cached_property
    def bars(self) -> list[gantt.Bar]:
        """The operations, machine by machine in order of time."""
        return sorted(
            gantt.Bar(machine, start, duration, job, step)
            for job, (route, starts) in enumerate(zip(self.problem.operations, self.result.starts))
            for step, ((machine, duration), start) in enumerate(zip(route, starts), 1)
        )

    @cached_property
    def busy(self) -> np.ndarray:
        machines, _, durations, *_ = zip(*self.bars)
        return np.bincount(machines, durations, len(self.problem.machines))

    def size(self) -> list[str]:
        return [f"{counted(len(self.problem.jobs), 'job')} on {counted(len(self.problem.machines), 'machine')}"]

    def notes(self) -> list[str]:
        if not self.result.objective:
            return super().notes()
        name, share = self.problem.machines[self.busy.argmax()], self.busy.max() / self.result.objective
        return [f"The busiest machine is {name}: it works {percent(share)} of the time.", *super().notes()]

    def tables(self) -> list[Table]:
        if not (span := self.result.objective):
            return []
        rows = [
            [name, busy, round(span - busy, 9), Share(busy / span)]
            for name, busy in zip(self.problem.machines, self.busy.tolist())
        ]
        return [Table("Machines", ["Machine", self.headed("Busy", "time"), self.headed("Idle", "time"), "Used"], rows)]

    def plan(self) -> Table | None:
        return self._operations() if self.has_plan else None

    def _operations(self) -> Table:
        machines, jobs = self.problem.machines, self.problem.jobs
        rows = [
            [machines[bar.machine], jobs[bar.job], bar.step, bar.start, bar.start + bar.duration, bar.duration]
            for bar in self.bars
        ]
        times = (self.headed(heading, "time") for heading in ("Start", "End", "Duration"))
        return Table("What to do when", ["Machine", "Job", "Operation", *times], rows, (5,))

    def brief(self) -> dict[str, list[str]]:
        work: dict[str, list[str]] = {}
        for machine, job, _, start, *_ in self._operations().rows:
            work.setdefault(machine, []).append(f"{job} at {number(start)}")
        return work

    def plan_charts(self) -> dict[str, Chart]:
        machines, busy = self.problem.machines, self.busy
        span = np.full(len(machines), self.result.objective)
        loads = charts.Loads(machines, busy, span, np.zeros(len(machines)), busy == busy.max())
        return {
            "gantt": Chart(partial(gantt.gantt, self.problem, self.bars), charts.height(len(machines)) + 0.6),
            "loads": Chart(partial(charts.loads, loads, "the makespan"), charts.height(len(machines))),
        }
