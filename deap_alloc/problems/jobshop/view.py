"""The view of a schedule."""

from functools import cached_property, partial
from typing import cast

import numpy as np

from deap_alloc.core.problem import Problem
from deap_alloc.core.result import Result
from deap_alloc.output import charts
from deap_alloc.output.view import Cell, Chart, Share, Table, View
from deap_alloc.support.wording import counted, percent

from . import charts as gantt
from . import delays
from .check import Recount, Span, tidy
from .data import ShopData

MOST_CAUSES = 2  # that are named for a late job


class ShopView(View[ShopData]):
    title = "Schedule"
    noun = "schedule"
    unit = "time"

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.units = ({"time": self.problem.time_unit} if self.problem.time_unit else {}) | self.units

    @staticmethod
    def measure_of(problem: Problem) -> str:
        shop = cast(ShopData, problem)
        is_weighted = shop.objective != "makespan" and (shop.weight != 1).any()
        return "weighted " * bool(is_weighted) + shop.objective.replace("_", " ")

    @staticmethod
    def contents(problem: ShopData) -> str:
        steps = [step for route in problem.modes for step in route]
        sizes = [counted(len(each), noun) for each, noun in ((problem.jobs, "job"), (problem.machines, "machine"))]
        choices = sum(len(step) > 1 for step in steps)
        return ", ".join(
            [*sizes, counted(len(steps), "operation"), *[f"{choices} with a choice of machines"] * bool(choices)]
        )

    @cached_property
    def recount(self) -> Recount:
        return Recount(self.problem, self.problem.schedule(self.result.details))

    @cached_property
    def delays(self) -> delays.Delays:
        return delays.Delays(self.recount)

    @cached_property
    def spans(self) -> list[Span]:
        """The operations, machine by machine in order of time."""
        return sorted(
            (span for job in self.recount.jobs for span in job),
            key=lambda span: (span.machine is None, span.machine, span),
        )

    @cached_property
    def times(self) -> dict[str, np.ndarray]:
        """How each machine spends the makespan."""
        count, changes = len(self.problem.machines), self.recount.changeovers
        machines = np.array([span.machine for span in changes], int)
        times = {
            "Busy": np.bincount(machines, [span.duration for span in changes], count),
            "Changeovers": np.bincount(machines, [change.duration for change in changes.values()], count),
            "Down": np.array([self.delays.down(machine, 0, self.result.makespan) for machine in range(count)], float),
        }
        return times | {"Idle": np.maximum(0, self.result.makespan - sum(times.values())).round(9)}

    @property
    def loads(self) -> charts.Loads:
        times = self.times
        load, available = times["Busy"] + times["Changeovers"], self.result.makespan - times["Down"]
        share = load / np.where(available > 0, available, 1)
        return charts.Loads(self.problem.machines, load, available, times["Changeovers"], share == share.max(initial=0))

    def size(self) -> list[str]:
        return [f"{counted(len(self.problem.jobs), 'job')} on {counted(len(self.problem.machines), 'machine')}"]

    def notes(self) -> list[str]:
        if not self.has_plan or not self.result.makespan:
            return super().notes()
        problem, loads = self.problem, self.loads
        notes = self._lateness()
        if problem.objective != "makespan" or problem.clock:
            notes.append(f"The last job ends at {self._when(self.result.makespan)}.")
        if problem.machines:
            at, time = loads.bottleneck.argmax(), "its working time" if any(problem.downtime) else "the time"
            share = percent(loads.load[at] / (loads.capacity[at] or 1))
            notes.append(f"The busiest machine is {problem.machines[at]}: it works {share} of {time}.")
        if problem.objective == "makespan" and (problem.weight != 1).any():
            notes.append("Weights do not count in the makespan; they do with the objective tardiness or flow_time.")
        return [*self._replanning(), *notes, *super().notes()]

    def _lateness(self) -> list[str]:
        late = np.array(self.result.late)
        if not late.any():
            return ["Every job is on time."] * bool(np.isfinite(self.problem.due).any())
        worst, count = int(late.argmax()), np.count_nonzero(late)
        held = f"{self.problem.jobs[worst]}, by {self.amount(late[worst], 'time', 2)}: {self._held(worst)}"
        return [
            f"{count} of {counted(len(late), 'job')} {'is late: ' if count == 1 else 'are late. The latest is '}{held}."
        ]

    def _replanning(self) -> list[str]:
        if (freeze := self.problem.freeze) is None:
            return []
        old = [move for move in self.result.moved if move["old_start"] is not None]
        kept = counted(sum(span.start < freeze.until for span in self.spans), "operation")
        elsewhere, new = sum(move["machine"] != move["old_machine"] for move in old), len(self.result.moved) - len(old)
        changes = (
            f"{len(old)} moved" + f" ({elsewhere} to another machine)" * bool(elsewhere) + f", {new} new" * bool(new)
        )
        return [f"Before {self._when(freeze.until)}, {kept} stayed frozen. Of the rest: {changes}."]

    def _held(self, job: int) -> str:
        """Name what took most of a job's time, apart from its own work unless that alone makes it late."""
        problem, times = self.problem, self.delays.of(job)
        work, allowed = times.pop(delays.Cause(delays.WORK), 0), problem.due[job] - problem.release[job]
        causes = []
        if work > allowed:
            causes.append(
                "it was due before it could start"
                if allowed <= 0
                else f"its work alone takes {self.amount(work, 'time', 2)}"
            )
        for (kind, subject), time in list(times.items())[: MOST_CAUSES - len(causes)]:
            amount, name = (
                self.amount(time, "time", 2),
                (problem.jobs if kind == delays.PARTS else problem.machines)[subject],
            )
            causes.append(
                {
                    delays.QUEUE: f"it queued {amount} for {name}",
                    delays.CHANGEOVER: f"it waited {amount} for changeovers on {name}",
                    delays.DOWN: f"{name} was down for {amount}",
                    delays.PARTS: f"it waited {amount} for job {name}",
                    delays.FROZEN: f"it waited {amount} while the plan was frozen",
                }[kind]
            )
        return " and ".join(causes)

    def tables(self) -> list[Table]:
        if not self.has_plan or not self.result.makespan:
            return []
        return [table for table in (self._machines(), self._late_jobs(), self._moved()) if table.rows]

    def _machines(self) -> Table:
        times = {name: each for name, each in self.times.items() if each.any() or name in ("Busy", "Idle")}
        loads = self.loads
        shares = map(Share, (loads.load / np.where(loads.capacity > 0, loads.capacity, 1)).tolist())
        rows = list(map(list, zip(self.problem.machines, *(each.tolist() for each in times.values()), shares)))
        return Table("Machines", ["Machine", *(self.headed(name, "time") for name in times), "Used"], rows)

    def _late_jobs(self) -> Table:
        problem, late = self.problem, self.result.late
        jobs = sorted(np.flatnonzero(late).tolist(), key=lambda job: -late[job] * problem.weight[job])
        rows = [
            [
                problem.jobs[job],
                self._moment(problem.due[job]),
                self._moment(self.recount.ends[job]),
                late[job],
                float(problem.weight[job]),
                self._held(job),
            ]
            for job in jobs
        ]
        return Table(
            "Late jobs",
            ["Job", *self._timed("Due", "Ends"), self.headed("Late", "time"), "Weight", "What held it"],
            rows,
        )

    def _moved(self) -> Table:
        rows = [
            [
                move["job"],
                move["operation"],
                move["old_machine"] or "new",
                self._moment(move["old_start"]),
                move["machine"],
                self._moment(move["start"]),
            ]
            for move in self.result.details.get("moved", [])
        ]
        was, now = self._timed("Was at", "Now at")
        return Table("What moved", ["Job", "Operation", "Was on", was, "Now on", now], rows)

    def plan(self) -> Table | None:
        if not self.has_plan:
            return None
        jobs, changes = self.problem.jobs, self.times["Changeovers"].any()
        rows = [
            [
                self.problem.machine_name(span.machine) or gantt.NO_MACHINE,
                jobs[span.job],
                span.step + 1,
                self._moment(span.start),
                self._moment(span.end),
                span.duration,
            ]
            + [
                self.recount.changeovers[span].duration if span in self.recount.changeovers else 0
                for _ in range(int(changes))
            ]
            for span in self.spans
        ]
        lengths = [self.headed(heading, "time") for heading in ("Duration", "Setup")[: 1 + int(changes)]]
        return Table(
            "What to do when",
            ["Machine", "Job", "Step" if self.problem.clock else "Operation", *self._timed("Start", "End"), *lengths],
            rows,
            (5, 6),
        )

    def brief(self) -> dict[str, list[str]]:
        work: dict[str, list[str]] = {}
        for span in self.spans:
            work.setdefault(self.problem.machine_name(span.machine) or gantt.NO_MACHINE, []).append(
                f"{self.problem.jobs[span.job]} at {self._when(span.start)}"
            )
        return work

    def plan_charts(self) -> dict[str, Chart]:
        problem, inches = self.problem, charts.height(len(self.problem.machines))
        found = {"gantt": Chart(partial(gantt.gantt, self.recount), inches + 0.6)}
        if dated := int(np.isfinite(problem.due).sum()):
            found["due"] = Chart(partial(gantt.due_dates, self.recount), charts.height(dated) + 0.2)
        whole = "the working time" if any(problem.downtime) else "the makespan"
        if problem.machines:
            found["loads"] = Chart(partial(charts.loads, self.loads, whole), inches)
        return found

    def close_ups(self) -> list[Chart]:
        inches = charts.height(len(self.problem.machines)) + 0.6
        return [
            Chart(partial(gantt.gantt, self.recount, window=each), inches) for each in gantt.close_ups(self.recount)
        ]

    def _timed(self, *headings: str) -> list[str]:
        return [heading if self.problem.clock else self.headed(heading, "time") for heading in headings]

    def _moment(self, time: float | None) -> Cell:
        """Return a time as a table shows it."""
        clock = self.problem.clock
        return None if time is None else clock.text(time) if clock else tidy(time)

    def _when(self, time: float) -> str:
        return gantt.when(self.problem, time)
