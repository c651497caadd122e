"""A job shop's fields, validated."""

import hashlib
import reprlib
from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis, aligned, axis_of, labels_of
from deap_alloc.core.model import FUNCTIONS, Given, Model
from deap_alloc.errors import InputError
from deap_alloc.support.seeds import Value

from .shop import Shop

Starts = list[list[float]]  # a plan: for each job, when each of its operations starts

KEYS = ("operations", "jobs", "machines")
MOST_MACHINES = 100_000  # A larger number is a code or a duration, and each machine up to it would get a name.


class ShopData(Model[Starts]):
    """The fields as plain lists. The recount, the search and the views build on this."""

    KEYS = (*KEYS, *FUNCTIONS)

    def _load(self, given: Given) -> Given:
        operations, jobs, machines = given["operations"], given["jobs"], given["machines"]
        if operations is None:
            raise InputError("operations is missing")
        routes = _listed(operations, "operations", "a list of jobs")
        if not routes:
            raise InputError("operations is empty")
        self.jobs = fields.names("jobs", jobs, len(routes), "J")
        self._axis = axis_of("job", self.jobs, jobs, [labels_of(operations, 0)])
        routes = _listed(aligned("operations", operations, [self._axis]), "operations", "a list of jobs")
        shape = "a list of [machine, duration] pairs"
        routes = [_listed(route, f"job {job}", shape) for job, route in zip(self.jobs, routes)]
        self._lengths = list(map(len, routes))
        places = _places(self.jobs, self._lengths)
        if not places:
            raise InputError("operations is empty: no job has an operation")
        steps = (step for route in routes for step in route)
        pairs = [_listed(step, f"job {place}", "a [machine, duration] pair", 2) for place, step in zip(places, steps)]

        numbers = Values("machine", [pair[0] for pair in pairs], Axis("job", places)).present().not_negative()
        count = MOST_MACHINES if machines is None else len(_listed(machines, "machines", "a list of names"))
        cause = f"there can be at most {count}" if machines is None else f"{count} are named"
        numbers.require(numbers.values < count, f"machines are numbered from 0, and {cause}")
        used = numbers.require(numbers.values % 1 == 0, "it must be a whole number").array().astype(int).tolist()
        self.machines = fields.names("machines", machines, max(used) + 1 if machines is None else count, "M", first=0)

        durations = (
            Values("duration", [pair[1] for pair in pairs], Axis("job", places)).present().not_negative().array()
        )
        times = [int(time) if time.is_integer() and time < 2**53 else time for time in durations.tolist()]
        self.operations: list[list[tuple[int, float]]] = self._by_job(zip(used, times))
        names = {key: tuple(getattr(self, key)) for key in ("jobs", "machines") if given[key] is not None}
        return given | names | {"operations": [list(route) for route in self.operations]}

    def _restated(self, attributes: Given) -> Given:
        if attributes.get("maximize"):
            raise InputError("a job shop has nothing to maximise")
        return attributes

    def __repr__(self) -> str:
        return f"<JobShop of {len(self.jobs)} jobs on {len(self.machines)} machines>"

    @cached_property
    def shop(self) -> Shop:
        """The problem as the search reads it."""
        return Shop(self.operations)

    @property
    def segments(self) -> list[tuple[int, int]]:  # type: ignore[override]
        return [(length, self.shop.horizon) for length in self._lengths]

    def starts(self, plan: object) -> Starts:
        """Return a plan as a list of floats for each job, or say why it is none."""
        rows = _listed(
            aligned("starts", plan, [self._axis]),
            "starts",
            f"a list for each of the {len(self.jobs)} jobs",
            len(self.jobs),
        )
        times = []
        for job, row, length in zip(self.jobs, rows, self._lengths):
            times += _listed(row, f"starts of job {job}", f"a time for each of its {length} operations", length)
        field = Values("start", times, Axis("job", _places(self.jobs, self._lengths))).present()
        return self._by_job(field.require(np.isfinite(field.values), "it must be finite").values.tolist())

    def fingerprint(self) -> str:
        return hashlib.sha256(
            (repr(self.operations) + "".join(name for name in FUNCTIONS if getattr(self, name))).encode()
        ).hexdigest()

    def _by_job(self, values: Iterable[Value]) -> list[list[Value]]:
        remaining = iter(values)
        return [list(islice(remaining, length)) for length in self._lengths]


def _listed(value: Any, place: str, shape: str, length: int | None = None) -> list[Any]:
    value = fields.unwrapped(value)
    if not fields.is_list(value) or length not in (None, len(value)):
        raise InputError(f"{place}: must be {shape}, not {reprlib.repr(value)}")
    return value.tolist() if isinstance(value, np.ndarray) else list(value)


def _places(jobs: list[str], lengths: list[int]) -> list[str]:
    return [f"{job}, operation {step}" for job, length in zip(jobs, lengths) for step in range(1, length + 1)]
