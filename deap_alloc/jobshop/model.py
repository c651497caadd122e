"""The job shop as a user states it."""

import hashlib
import reprlib
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .. import fields
from ..chromosome import Genes
from ..errors import InputError
from ..fields import Field
from ..problem import Problem, Search, Verdict
from . import rules
from .search import ShopSearch
from .shop import Shop

KEYS = ("operations", "jobs", "machines")
MOST_MACHINES = 100_000  # A larger number is a code or a duration, and each machine up to it would get a name.


class JobShop(Problem):
    """Start every operation so that the last one ends soonest. A machine does one at a time, a job in order.

    `operations` is a list a job of (machine, duration) pairs, with machines from 0. `jobs` and `machines` are names.
    A plan is `starts`: a list a job of its operations' start times.
    """

    source: Path | None = None  # the file that it was read from, which no output may overwrite

    def __init__(self, operations: Any = None, jobs: Any = None, machines: Any = None, **unknown: Any) -> None:
        fields.reject_unknown(unknown, KEYS)
        if operations is None:
            raise InputError("operations is missing")
        routes = _listed(operations, "operations", "a list of jobs")
        if not routes:
            raise InputError("operations is empty")
        self.jobs = fields.names("jobs", jobs, len(routes), "J")
        shape = "a list of [machine, duration] pairs"
        routes = [_listed(route, f"job {job}", shape) for job, route in zip(self.jobs, routes)]
        self._lengths = list(map(len, routes))
        places = _places(self.jobs, self._lengths)
        if not places:
            raise InputError("operations is empty: no job has an operation")
        steps = (step for route in routes for step in route)
        pairs = [_listed(step, f"job {place}", "a [machine, duration] pair", 2) for place, step in zip(places, steps)]

        numbers = Field("machine", [pair[0] for pair in pairs], ("job", places)).present().not_negative()
        count = MOST_MACHINES if machines is None else len(_listed(machines, "machines", "a list of names"))
        cause = f"there can be at most {count}" if machines is None else f"{count} are named"
        numbers.require(numbers.values < count, f"machines are numbered from 0, and {cause}")
        used = numbers.require(numbers.values % 1 == 0, "it must be a whole number").array().astype(int).tolist()
        self.machines = fields.names("machines", machines, max(used) + 1 if machines is None else count, "M", first=0)

        durations = Field("duration", [pair[1] for pair in pairs], ("job", places)).present().not_negative().array()
        times = [int(time) if time.is_integer() and time < 2**53 else time for time in durations.tolist()]
        self.operations: list[list[tuple[int, float]]] = self._by_job(zip(used, times))

    def __repr__(self) -> str:
        return f"<JobShop of {len(self.jobs)} jobs on {len(self.machines)} machines>"

    @cached_property
    def shop(self) -> Shop:
        """The problem as the search reads it."""
        return Shop(self.operations)

    @property
    def segments(self) -> list[tuple[int, int]]:  # type: ignore[override]
        return [(length, self.shop.horizon) for length in self._lengths]

    def encode(self, plan: Any) -> Genes:
        """Return the genes that keep a schedule's order on each machine, as far as the jobs' own order allows."""
        return self.shop.genes(self.shop.order_of_starts(np.concatenate(self.starts(plan))))

    def decode(self, genes: Genes) -> list[list[float]]:
        """Take the operations by ascending gene, and start each as soon as its job and its machine are free."""
        return self._by_job(self.shop.starts(self.shop.order(genes)).tolist())

    def evaluate(self, genes: Genes) -> tuple[float, float]:
        return self.shop.makespan(self.shop.order(genes)), 0.0

    def check(self, plan: Any) -> Verdict:
        """Return the makespan of any start times, and a sentence for each rule that they break."""
        starts = self.starts(plan)
        return Verdict(rules.makespan(self, starts), rules.broken(self, starts))

    def starts(self, plan: Any) -> list[list[float]]:
        """Return a plan as a list of floats for each job, or say why it is none."""
        rows = _listed(plan, "starts", f"a list for each of the {len(self.jobs)} jobs", len(self.jobs))
        times = []
        for job, row, length in zip(self.jobs, rows, self._lengths):
            times += _listed(row, f"starts of job {job}", f"a time for each of its {length} operations", length)
        field = Field("start", times, ("job", _places(self.jobs, self._lengths))).present()
        return self._by_job(field.require(np.isfinite(field.values), "it must be finite").values.tolist())

    def describe(self, plan: Any) -> dict[str, Any]:
        starts = None if plan is None else [np.asarray(row).tolist() for row in plan]
        return {"jobs": self.jobs, "machines": self.machines, "starts": starts}

    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self.operations).encode()).hexdigest()

    def search(self) -> Search:
        return ShopSearch(self)

    def _by_job(self, values: Any) -> list[list[Any]]:
        remaining = iter(values)
        return [list(islice(remaining, length)) for length in self._lengths]


def _listed(value: Any, place: str, shape: str, length: int | None = None) -> list[Any]:
    value = fields.unwrapped(value)
    if not fields.is_list(value) or length not in (None, len(value)):
        raise InputError(f"{place}: must be {shape}, not {reprlib.repr(value)}")
    return value.tolist() if isinstance(value, np.ndarray) else list(value)


def _places(jobs: list[str], lengths: list[int]) -> list[str]:
    return [f"{job}, operation {step}" for job, length in zip(jobs, lengths) for step in range(1, length + 1)]
