"""A job shop's fields, validated."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core import entries, fields
from deap_alloc.core.entries import listed
from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis, aligned, axis_of, labels_of
from deap_alloc.core.model import FUNCTIONS, Given, Model
from deap_alloc.errors import InputError
from deap_alloc.support.seeds import Value

from . import rules
from .clock import SECONDS, Clock, moment_of, written
from .routes import Mode, Modes, modes_of, places, split
from .schedule import Schedule, Starts

BY_JOB = {"release": 0.0, "due": math.inf, "weight": 1.0}  # with their defaults
RULES = (*BY_JOB, "objective", "family", "changeover", "initial_family", "downtime", "after")
KEYS = ("operations", "jobs", "machines", *RULES, "families", "origin", "time_unit")
OBJECTIVES = ("makespan", "tardiness", "flow_time")


class Freeze(NamedTuple):
    """A plan under way, by the jobs' names. What it starts before `until` is fixed."""

    starts: dict[str, list[float]]
    assigned: dict[str, list[int]]
    until: float


class ShopData(Model[Starts]):
    """The fields as plain lists and arrays. The recount, the search and the views build on this."""

    KEYS = (*KEYS, *FUNCTIONS)
    release: np.ndarray
    due: np.ndarray  # infinite for none
    weight: np.ndarray
    freeze: Freeze | None = None

    def _load(self, given: Given) -> Given:
        given = dict.fromkeys(KEYS) | given
        loaded = self._load_routes(given) | self._load_orders(given) | self._load_rules(given) | self._load_clock(given)
        return given | {key: value for key, value in loaded.items() if given[key] is not None}

    def _load_routes(self, given: Given) -> Given:
        operations, jobs, machines = given["operations"], given["jobs"], given["machines"]
        if operations is None:
            raise InputError("operations is missing")
        routes = listed(operations, "operations", "a list of jobs")
        if not routes:
            raise InputError("operations is empty")
        self.jobs = fields.names("jobs", jobs, len(routes), "J")
        tables = [labels_of(given[key], 0) for key in ("operations", *BY_JOB, "family", "after")]
        self._axis = axis_of("job", self.jobs, jobs, tables)
        routes = listed(aligned("operations", operations, [self._axis]), "operations", "a list of jobs")
        named = None if machines is None else len(listed(machines, "machines", "a list of names"))
        self.modes: list[list[Modes]] = modes_of(routes, self.jobs, named)
        self._lengths = list(map(len, self.modes))
        self.operations: list[list[Any]] = [[step if step[1:] else step[0] for step in route] for route in self.modes]
        self.machines = fields.names("machines", machines, named or self._machine_count(given), "M", first=0)
        routes = [list(route) for route in self.operations]
        return {"operations": routes, "jobs": tuple(self.jobs), "machines": tuple(self.machines)}

    def _machine_count(self, given: Given) -> int:
        """The last machines may have no work, and yet stand in a field."""
        keys = ["downtime", "initial_family", *["changeover"] * entries.is_by_machine(given["changeover"])]
        used = max(machine for route in self.modes for step in route for machine, _ in step) + 1
        return max([used, *(len(given[key]) for key in keys if fields.is_list(given[key]))])

    def _load_orders(self, given: Given) -> Given:
        loaded: Given = {}
        for key, default in BY_JOB.items():
            values = Values(key, given[key], self._axis)
            values = values.null_for(math.inf) if key == "due" else values.not_negative()  # It may be overdue at 0.
            vars(self)[key], loaded[key] = values.array(default), values.array()
            loaded[key] = loaded[key] if values.as_given.ndim else values.as_given.item()
        usual = "makespan" if given["due"] is None else "tardiness"
        self.objective: str = usual if given["objective"] is None else given["objective"]
        if not isinstance(self.objective, str) or self.objective not in OBJECTIVES:
            raise InputError(f"objective: {self.objective!r} is not one of {', '.join(OBJECTIVES)}")
        if self.objective == "tardiness" and given["due"] is None:
            raise InputError("objective: tardiness needs due times, and no job has one")
        return loaded

    def _load_rules(self, given: Given) -> Given:
        tables = [labels_of(given[key], 0) for key in ("downtime", "initial_family")]
        machines = axis_of("machine", self.machines, given["machines"], tables)
        names, count = given["families"], len(self.machines)
        self.changeover: np.ndarray | None = None
        self.families: list[str] | None = None
        if given["changeover"] is not None:
            if given["family"] is None:
                raise InputError("changeover needs a family for each job, and family is missing")
            self.families, self.changeover = entries.changeovers(given["changeover"], names, machines)
        elif names is not None:
            self.families = fields.names("families", names, len(listed(names, "families", "a list of names")), "F")
        known = entries.Names("family", self.families)
        self.family = (
            None if given["family"] is None else rules.families(given["family"], self._axis, self._lengths, known)
        )
        self.initial_family = rules.initial_families(given["initial_family"], machines, known)
        self.downtime = [()] * count if given["downtime"] is None else rules.downtimes(given["downtime"], machines)
        self.after = (
            [()] * len(self.jobs)
            if given["after"] is None
            else rules.predecessors(given["after"], self._axis, self._lengths)
        )
        loaded = {
            key: tuple(vars(self)[key] or ()) for key in ("family", "families", "initial_family", "downtime", "after")
        }
        return loaded | {"changeover": self.changeover}

    def _load_clock(self, given: Given) -> Given:
        self.time_unit: str | None = given["time_unit"]
        if self.time_unit not in (None, *SECONDS):
            raise InputError(f"time_unit: {self.time_unit!r} is not one of {', '.join(SECONDS)}")
        self.origin: str | None = None if given["origin"] is None else written(moment_of(given["origin"], "origin"))
        if self.origin and not self.time_unit:
            raise InputError(f"a date for time 0 needs the durations' unit; give `time_unit`: {', '.join(SECONDS)}")
        return {"origin": self.origin}

    def _restated(self, attributes: Given) -> Given:
        if attributes.get("maximize"):
            raise InputError("a job shop has nothing to maximise")
        return attributes

    def __setstate__(self, state: Given) -> None:
        super().__setstate__(state)
        if "modes" not in vars(self):  # A pickle from before there were rules.
            self._state(dict.fromkeys(self.KEYS) | self.revision)

    def __repr__(self) -> str:
        return f"<JobShop of {len(self.jobs)} jobs on {len(self.machines)} machines>"

    @cached_property
    def clock(self) -> Clock | None:
        return Clock(moment_of(self.origin, "origin"), self.time_unit) if self.origin and self.time_unit else None

    @cached_property
    def has_choices(self) -> bool:
        return any(len(step) > 1 for route in self.modes for step in route)

    @cached_property
    def is_classic(self) -> bool:
        """Whether the routes and the makespan are all that counts."""
        changes = self.changeover is not None and self.changeover.any()
        waits = self.release.any() or any(self.downtime) or any(self.after) or self.freeze is not None
        return self.objective == "makespan" and not (self.has_choices or changes or waits)

    @cached_property
    def former(self) -> Schedule | None:
        """The plan under way, with no start for a job that it lacks."""
        if self.freeze is None:
            return None
        return self.schedule(
            {key: list(map(getattr(self.freeze, key).get, self.jobs)) for key in ("starts", "assigned")}
        )

    def schedule(self, plan: object) -> Schedule:
        """Return a plan as floats and machines, or say why it is none. A job whose row is null has NaN for starts."""
        if isinstance(plan, Mapping):
            starts, assigned = plan.get("starts"), plan.get("assigned")
        else:
            starts, assigned = plan, getattr(plan, "assigned", None) or None
        if assigned is None and self.has_choices:
            raise InputError("assigned is missing; where there is a choice of machines, a plan has starts and assigned")
        times, given = self._by_operation("starts", "start", "a time", starts)
        times.require(~np.isnan(times.values) | ~given, "it must be a number")
        times.require(~np.isinf(times.values), "it must be finite")
        machines = np.array([step[0][0] for route in self.modes for step in route])
        if assigned is not None:
            chosen, _ = self._by_operation("assigned", "machine", "a machine", assigned)
            chosen.require(np.isin(chosen.values, np.arange(len(self.machines))) | ~given, "no machine has that number")
            machines = np.where(given, chosen.values, machines).astype(int)
        return Schedule(self._by_job(times.values.tolist()), self._by_job(machines.tolist()))

    def _by_operation(self, key: str, name: str, each: str, given: Any) -> tuple[Values, np.ndarray]:
        """Return a figure for each operation, and whether its job has any."""
        count, figures, present = len(self.jobs), [], []
        rows = listed(aligned(key, given, [self._axis]), key, f"a list for each of the {count} jobs", count)
        for job, row, length in zip(self.jobs, rows, self._lengths):
            shape = f"{each} for each of its {length} operations"
            row = [None] * length if row is None else listed(row, f"{key} of job {job}", shape, length)
            figures += row
            present += [any(figure is not None and figure == figure for figure in row)] * length
        return Values(name, figures, Axis("job", places(self.jobs, self._lengths))), np.array(present)

    def mode(self, job: int, step: int, machine: int) -> Mode:
        """Return an operation's alternative on this machine or, if there is none, its first."""
        return next((mode for mode in self.modes[job][step] if mode[0] == machine), self.modes[job][step][0])

    def fingerprint(self) -> str:
        text = repr(self.operations) + "".join(name for name in FUNCTIONS if getattr(self, name))
        if not self.is_classic:
            values = (getattr(self, key) for key in (*RULES, "freeze"))
            text += repr([value.tolist() if isinstance(value, np.ndarray) else value for value in values])
        return hashlib.sha256(text.encode()).hexdigest()

    def _by_job(self, values: Iterable[Value]) -> list[list[Value]]:
        return split(values, self._lengths)
