"""A schedule beside others."""

import math
from datetime import datetime
from typing import Any, ClassVar, TypeVar

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.output.side import SAME, Figures, Side, known, places_among, share
from deap_alloc.support.wording import duration

from .check import TOLERANCE, Span, neighbours
from .clock import SECONDS, Clock, moment_of

Times = TypeVar("Times", float, np.ndarray)


class ShopSide(Side):
    KEYS = ("jobs", "machines", "starts")
    GROUPS: ClassVar = {
        "costs": ("The objective by part", "Part", "time"),
        "service": ("Lateness and length", "Figure", ""),
        "late": ("Late jobs", "Job", "time"),
        "used": ("Use of working time", "Machine", ""),
        "resources": ("Use of resources", "Resource", ""),
        "loads": ("Loads", "Machine", "time"),
    }
    UNITS: ClassVar = dict.fromkeys(("total_lateness", "worst_lateness", "makespan", "Later by"), "time")
    item, unit = "operation", "time"

    def load(self) -> None:
        keys, self.jobs, self.machines = self.keys, self.names("jobs"), self.names("machines")
        self.has_machines = keys.get("assigned") is not None  # The first release wrote the starts alone.
        self.clock = None
        if keys.get("origin"):
            self.clock, self.units["time"] = (
                Clock(moment_of(keys["origin"], "origin"), keys["time_unit"]),
                keys["time_unit"],
            )
            self.clock.text(0)  # It fails now if the unit is unknown.
        self.routes = [
            self._route(job, starts) for job, (_, starts) in enumerate(zip(self.jobs, keys["starts"], strict=True))
        ]
        self.labels = [self._labels(job) for job in range(len(self.jobs))]
        self.due, self.weight = self.array("due", self.jobs), self.array("weight", self.jobs)
        makespan = self.figure("makespan") if self.has_machines else self.objective
        self.measure = keys.get("measure", "makespan" if makespan == self.objective else None)
        if self.measure in ("tardiness", "flow_time"):
            self.measure = f"{'weighted ' if (self.weight != 1).any() else ''}{self.measure.replace('_', ' ')}"
        late, loads = self.array("late", self.jobs), self.array("loads", self.machines)
        used: Figures = dict(zip(self.machines, map(share, loads, self.array("capacity", self.machines))))
        resources: Figures = {name: share(part, 1) for name, part in (keys.get("resource_use") or {}).items()}
        self.groups = {
            "costs": self._costs(),
            "service": {
                "jobs": len(self.jobs),
                "late_jobs": known(np.sign(late).sum()),
                "total_lateness": known(late.sum()),
                "worst_lateness": known(late.max()),
                "makespan": makespan,
            },
            "late": dict(zip(self.jobs, map(known, late))),
            "used": used,
            "resources": resources,
            "loads": dict(zip(self.machines, map(known, loads))),
        }
        if "loads" in keys:
            self.bottlenecks = [name for _, name in sorted([*_busiest(used), *_busiest(resources)], reverse=True)]

    def _route(self, job: int, starts: list[float]) -> list[Span]:
        """A span's duration has its pauses in it. All that counts here is whether it is 0."""
        ends = self.keys["ends"][job] if self.has_machines else starts
        machines = self.keys["assigned"][job] if self.has_machines else [None] * len(starts)
        if not set(machines) <= {None, *range(len(self.machines))}:
            raise ValueError("no machine has that number")
        return [
            Span(start, end, float(end - start), machine, job, step, 0, ())
            for step, (start, end, machine) in enumerate(zip(starts, ends, machines, strict=True))
        ]

    def _labels(self, job: int) -> list[str]:
        """Return the file's own names for a job's steps, or else their places from 1."""
        own = self.keys["steps"][job] if self.keys.get("steps") else range(1, len(self.routes[job]) + 1)
        return [str(label) for label, _ in zip(own, self.routes[job], strict=True)]

    def _costs(self) -> Figures:
        assert self.objective is not None
        price = (self.figure("change_cost") or 0) * (self.figure("changes") or 0)
        return {self.measure or "objective": known(self.objective - price), "changes": known(price)}

    def remarks(self) -> list[str]:
        if self.has_machines:
            return []
        return [f"The result {self.name} names no operation's machine, so any other start counts as a change."]

    def contrasts(self, first: "ShopSide") -> list[str]:
        found, places = super().contrasts(first), np.array(places_among(self.jobs, first.jobs))
        own = np.flatnonzero(places >= 0)
        if not len(own) == len(self.jobs) == len(first.jobs):
            found.append("other jobs")
        elif any(len(route) != len(first.routes[at]) for route, at in zip(self.routes, places)):
            found.append("other operations")
        if self.clock and first.clock and self.clock.origin != first.clock.origin:
            found.append("another time 0")
        due = self._time(first.due[places[own]], first)
        if (
            "tardiness" in (self.measure or "")
            and "due" in first.keys
            and not np.allclose(self.due[own], due, SAME, equal_nan=True)
        ):
            found.append("other due dates")
        if self.measure != "makespan" and (np.abs(self.weight[own] - first.weight[places[own]]) > 0).any():
            found.append("other weights")
        return found

    def differences(self, first: "ShopSide") -> list[Details]:
        pairs = self._pairs(first)
        now, then = [new for new, _ in pairs], [old for _, old in pairs]
        # The first plan's machines by this plan's numbers. One that this plan lacks has a number below 0.
        machines = [
            -1 - at if place < 0 else place for at, place in enumerate(places_among(first.machines, self.machines))
        ]
        was = [
            new._replace(start=old.start, machine=None if old.machine is None else machines[old.machine])
            for new, old in pairs
        ]
        rows = []
        for new, old, (machine, after), (old_machine, old_after) in zip(now, then, neighbours(now), neighbours(was)):
            shift = new.start - self._time(old.start, first)
            is_shifted = abs(shift) > TOLERANCE
            if not (self.has_machines and first.has_machines):
                change = "start" if is_shifted else None
            elif machine != old_machine:
                change = "machine"
            elif after != old_after:
                change = "order"
            else:
                change = "time" if is_shifted else None
            if change:
                row = self._row(new, change, self._place(new), first._place(old))
                row["shift"] = round(shift, 9)
                if change == "order":
                    row["after"], row["old_after"] = (self._name(now, at) for at in (after, old_after))
                rows.append(row)
        rows += [self._row(span, "new", self._place(span), {}) for span in self._others(now)]
        return rows + [first._row(span, "gone", {}, first._place(span)) for span in first._others(then)]

    def worded(self, value: float) -> str:
        return duration(value, self.units["time"], in_days=True) if "time" in self.units else super().worded(value)

    def columns(self, rows: list[Details], brief: bool) -> dict[str, list[Any]]:
        def cells(key: str) -> list[Any]:
            return [row[key] for row in rows]

        def moments(date: str, time: str) -> list[Any]:
            return [datetime.fromisoformat(row[date]) if row[date] else row[time] for row in rows]

        columns = {
            "Job": cells("job"),
            "Step": cells("step"),
            "Was on": cells("old_machine"),
            "Now on": cells("machine"),
        }
        if brief:
            return columns | {"Later by": cells("shift")}
        columns |= {"Was at": moments("old_from", "old_start"), "Now at": moments("from", "start")}
        return columns | {"Later by": cells("shift"), "Was after": cells("old_after"), "Now after": cells("after")}

    def _pairs(self, first: "ShopSide") -> list[tuple[Span, Span]]:
        """Return the operations that both plans have, this plan's first.

        Steps go by label if both have labels, and else from that end of the route at which more machines agree.
        """
        pairs: list[tuple[Span, Span]] = []
        has_labels = self.keys.get("steps") and first.keys.get("steps")
        for job, place in enumerate(places_among(self.jobs, first.jobs)):
            if place < 0:
                continue
            route, old = self.routes[job], first.routes[place]
            if has_labels and self.labels[job] != first.labels[place]:
                steps = places_among(self.labels[job], first.labels[place])
                pairs += [(span, old[step]) for span, step in zip(route, steps) if step >= 0]
            elif len(route) == len(old):
                pairs += zip(route, old)
            else:
                ways = [list(zip(route, old)), list(zip(route[::-1], old[::-1]))[::-1]]
                if len(route) < len(old):  # Its first steps are likely to be finished.
                    ways.reverse()
                pairs += max(ways, key=lambda way: sum(self._machine(new) == first._machine(was) for new, was in way))
        return pairs

    def _others(self, spans: list[Span]) -> list[Span]:
        shared = set(spans)
        return [span for route in self.routes for span in route if span not in shared]

    def _time(self, time: Times, other: "ShopSide") -> Times:
        """Return another plan's time as this plan counts it."""
        own, theirs = (SECONDS.get(side.units.get("time", "")) for side in (self, other))
        scaled = time * (theirs / own) if own and theirs else time
        return scaled + self.clock.time(other.clock.origin) if self.clock and other.clock else scaled

    def _row(self, span: Span, change: str, place: Details, old_place: Details) -> Details:
        row = {"job": self.jobs[span.job], "operation": span.step + 1, "step": self.labels[span.job][span.step]}
        for key in ("machine", "start", "from"):
            row |= {key: place.get(key), f"old_{key}": old_place.get(key)}
        return row | {"change": change} | dict.fromkeys(("shift", "after", "old_after"))

    def _machine(self, span: Span) -> str | None:
        return None if span.machine is None else self.machines[span.machine]

    def _place(self, span: Span) -> Details:
        return {
            "machine": self._machine(span),
            "start": span.start,
            "from": self.clock.text(span.start) if self.clock else None,
        }

    def _name(self, spans: list[Span], at: int | None) -> str | None:
        if at is None:
            return None
        return f"{self.jobs[spans[at].job]}, {self.labels[spans[at].job][spans[at].step]}"


def _busiest(shares: Figures) -> list[tuple[float, str]]:
    most = max((each or 0 for each in shares.values()), default=0)
    return [(each, name) for name, each in shares.items() if each and math.isclose(each, most)]
