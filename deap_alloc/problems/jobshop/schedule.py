"""A job shop's plan, and how one of a user's is validated."""

from collections.abc import Iterable, Mapping
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.entries import is_null, listed
from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis, aligned
from deap_alloc.errors import InputError

from .routes import Modes, places, split

Starts = list[list[float]]  # for each job, when each of its operations starts
Place = tuple[int, int]  # a job and a step
Misfits = dict[tuple[str, int], tuple[str, str]]  # By a job's name and a step: the resources named, and why they fail.


class Gone(NamedTuple):
    """An operation of an old plan that the shop no longer has. It may have left its machine set up."""

    start: float
    end: float
    machine: int
    family: int


class Schedule(Starts):
    """Start times that carry their alternatives, so that a plan is a list of lists whether or not there is a choice.

    Attributes:
        assigned: The machine of each operation, or None, shaped as the start times are.
        modes: Each operation's alternative, by its place from 0.
    """

    misfits: Misfits | None = None  # of an old plan, where a mode stands in for resources that fit no alternative now

    def __init__(
        self,
        starts: Iterable[list[float]] = (),
        assigned: Iterable[Iterable[int | None]] = (),
        modes: Iterable[Iterable[int]] = (),
    ) -> None:
        super().__init__(starts)
        self.assigned = [list(row) for row in assigned]
        self.modes = [list(row) for row in modes]

    def __setstate__(self, state: dict[str, list]) -> None:
        vars(self).update({"modes": []} | state)  # A pickle from before there were resources has none.


def schedule_of(
    plan: object, routes: list[list[Modes]], jobs: Axis, machines: list[str], by_machine: bool, has_gaps: bool
) -> Schedule:
    """Return a plan in full. Either its machines or its modes will do, where the one tells the other.

    Where the two disagree, the recount says so; but `by_machine`, the machine alone names the alternative.
    Any plan may lack whole jobs. One that `has_gaps` may lack single operations too.
    """
    if isinstance(plan, Mapping):
        starts, assigned, modes = map(plan.get, ("starts", "assigned", "modes"))
    else:
        starts, assigned, modes = plan, getattr(plan, "assigned", None) or None, getattr(plan, "modes", None) or None
    lengths, steps = list(map(len, routes)), [step for route in routes for step in route]
    if assigned is None and modes is None and any(len(step) > 1 for step in steps):
        raise InputError("assigned is missing; where there is a choice of machines, a plan has starts and assigned")
    operations = Axis("job", places(jobs.names, lengths))

    entries = _by_operation("starts", "a time", starts, jobs, lengths)
    times = Values("start", entries, operations)
    is_planned = np.repeat([not all(map(is_null, row)) for row in split(entries, lengths)], lengths)
    times.require(~np.isnan(times.values) | ~is_planned | has_gaps, "it must be a number")
    is_planned = ~np.isnan(times.values)
    times.require(~np.isinf(times.values), "it must be finite")
    on = Values("machine", _by_operation("assigned", "a machine", assigned, jobs, lengths, True), operations)
    on.require(np.isin(on.values, np.arange(len(machines))) | np.isnan(on.values), "no machine has that number")
    ways = Values("mode", _by_operation("modes", "a number", modes, jobs, lengths, True), operations)
    is_wrong = (ways.values < 0) | (ways.values >= list(map(len, steps))) | (ways.values % 1 > 0)
    ways.require(~is_wrong | (by_machine and assigned is not None), "no alternative has that place, counted from 0")

    chosen = []
    stated = zip(steps, on.values.tolist(), np.where(is_wrong, np.nan, ways.values).tolist())
    for at, (step, number, place) in enumerate(stated):
        machine, mode = None if isnan(number) else int(number), None if isnan(place) else int(place)
        if mode is None or (by_machine and assigned is not None and step[mode].machine != machine):
            mode = _mode_on(machine, step, mode, operations.names[at], bool(is_planned[at]))
        chosen.append((step[mode].machine if machine is None else machine, mode))
    return Schedule(*(split(column, lengths) for column in (times.values.tolist(), *zip(*chosen))))


def _by_operation(key: str, each: str, given: Any, jobs: Axis, lengths: list[int], optional: bool = False) -> list[Any]:
    if given is None and optional:
        return [None] * sum(lengths)
    count, entries = len(lengths), list[Any]()
    rows = listed(aligned(key, given, [jobs]), key, f"a list for each of the {count} jobs", count)
    for job, row, length in zip(jobs.names, rows, lengths):
        shape = f"{each} for each of its {length} operations"
        entries += [None] * length if row is None else listed(row, f"{key} of job {job}", shape, length)
    return entries


def _mode_on(machine: int | None, step: Modes, given: int | None, place: str, is_planned: bool) -> int:
    """Return the one alternative on a machine. If that cannot do the operation, the recount will say so."""
    fitting = [at for at, mode in enumerate(step) if mode.machine == machine]
    if is_planned and len(fitting) > 1:
        raise InputError(f"job {place}: {len(fitting)} alternatives have that machine, so the plan needs `modes`")
    if is_planned and machine is None and not fitting and given is None and len(step) > 1:
        raise InputError(f"machine of job {place} is missing; no machine has that number")
    return fitting[0] if fitting else given or 0
