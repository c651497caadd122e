"""An old plan as the start for today's shop: which operations are the same, what has dropped out, and what is new."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deap_alloc.core.start import Start
from deap_alloc.errors import InputError
from deap_alloc.io.plans.names import loosely
from deap_alloc.support.wording import counted, listed

from .alternatives import named
from .check import Recount, tolerance_of
from .data import ShopData
from .pins import require_possible
from .routes import Modes
from .schedule import Gone, Place, Schedule

UNSTATED, UNKNOWN = -1, -2  # in place of a machine: the plan does not say; the shop has none of that name
Pairs = dict[int, int]  # an operation's number in the old plan, and its step today


class Row(NamedTuple):
    """An operation as an old plan lists it, in today's numbers and times."""

    name: str  # of its job
    job: int | None
    number: int  # from 1
    label: str
    machine: int | None
    start: float
    end: float
    family: str
    pin: str  # where it is pinned, if it is

    @property
    def title(self) -> str:
        return f"step {self.label} of {self.name}" if self.label else f"operation {self.number} of {self.name}"


@dataclass(frozen=True, eq=False)
class ShopStart(Start):
    """`plan` is a `Schedule`, `pins` are sorted places, and `setups` are `Gone` operations."""

    gone_pins: tuple[Row, ...] = ()  # They are in order only before a freeze.
    homeless: tuple[Row, ...] = ()  # Their machines are gone, which is in order only after a freeze.

    def require_fit(self, until: float) -> None:
        """Refuse what today's shop cannot keep of the old plan, if that is frozen up to this time."""
        for row in (row for row in self.gone_pins if row.start >= until):
            raise InputError(f"{row.pin}: {row.title} is pinned, but the shop no longer has it; clear the mark")
        for row in (row for row in self.homeless if row.pin or row.start < until):
            cause = f"{row.title} is {'pinned' if row.pin else 'frozen'} where it can no longer be done"
            raise InputError(f"{row.pin or 'freeze'}: {cause}; correct its machine in the plan")


class Rolled:
    """The rows of an old plan, each with its place in today's shop or with None."""

    def __init__(self, rows: list[Row], problem: ShopData) -> None:
        self.rows, self.problem, self.guessed = rows, problem, list[str]()
        self.zero = -tolerance_of(problem)  # What starts before this is past.
        by_job: dict[int, dict[int, Row]] = defaultdict(dict)
        for row in rows:
            if row.job is not None:
                by_job[row.job][row.number] = row
        pairs = {job: self._pairs(job, own) for job, own in by_job.items()}
        self.places: list[Place | None] = []
        self.gone: list[Row] = []
        self.homeless: dict[Place, Row] = {}
        for row in rows:
            self.places.append(self._place(row, pairs))

    def start(self, plan: Schedule, is_frozen: bool, notes: list[str]) -> ShopStart:
        """Return the start that has this schedule of the rows' places."""
        rows = zip(self.places, self.rows)
        kept = {place: row._replace(start=plan[place[0]][place[1]]) for place, row in rows if place}
        if not (kept or is_frozen or any(row.start < self.zero for row in self.rows)):
            raise InputError("start: this plan has none of the shop's operations")
        behind = [row for row in kept.values() if row.start < self.zero]
        for row in (row for row in behind if row.pin and not row.end > 0):
            cause = "is pinned in the past, and the shop still has it; clear the mark, or give it a later start"
            raise InputError(f"{row.pin}: {row.title} {cause}")
        pins = {place: row.pin for place, row in kept.items() if row.pin and row.start >= self.zero}
        require_possible(self.problem, plan, pins)
        changes = [*self._of_gone(), *self._of_new(kept)]
        if behind:
            what = f"The old plan began {_titles(behind)} before time 0"
            changes.append(f"{what}. The shop still lists that work, so it is all to do from time 0 on.")
        if is_frozen and (behind or self._starts_in_changeover(plan)):
            plan, delayed = _delayed(self.problem, plan, list(pins))
            changes.append(
                f"Making room at time 0 delays {counted(delayed, 'operation')} of the old plan, frozen or not."
            )
        start = ShopStart(
            plan,
            pins=tuple(sorted(pins)) or None,
            setups=tuple(self._setups(is_frozen)) or None,
            notes=(*notes, *changes),
            is_comparable=not changes and not plan.misfits,
            gone_pins=tuple(row for row in self.gone if row.pin and row.start >= self.zero),
            homeless=tuple(row for row in self.homeless.values() if row.start >= self.zero),
        )
        if not is_frozen:
            start.require_fit(-math.inf)
        return start

    def _pairs(self, job: int, rows: dict[int, Row]) -> Pairs:
        """Match by the file's own labels. Without those, take the way in which the most machines fit."""
        route, labels = self.problem.modes[job], self.problem.labels[job] if self.problem.labels else []
        steps = {loosely(str(label)): step for step, label in enumerate(labels)}
        keys = {number: loosely(row.label or str(number)) for number, row in rows.items()}
        by_label = {number: steps[key] for number, key in keys.items() if key in steps}
        if steps and all(row.label for row in rows.values()):
            return by_label
        surplus = max(rows) - len(route)
        in_line = [
            {number: number - 1 - skipped for number in rows if 0 < number - skipped <= len(route)}
            for skipped in ((surplus, 0) if surplus > 0 else (0, surplus))
        ]
        ways = [by_label, *in_line, *([_from_the_end(rows, route)] if surplus else [])]
        best = max(ways, key=lambda way: (sum(_fits(rows[at], route[step]) for at, step in way.items()), len(way)))
        if surplus and best is not by_label:
            self.guessed.append(self.problem.jobs[job])
        return best

    def _place(self, row: Row, pairs: dict[int, Pairs]) -> Place | None:
        if row.job is None or row.number not in pairs[row.job]:
            self.gone.append(row)
            return None
        place = row.job, pairs[row.job][row.number]
        if row.machine in (None, UNKNOWN) and not _fits(row, self.problem.modes[row.job][place[1]]):
            self.homeless[place] = row
            return None
        return place

    def _of_gone(self) -> Iterator[str]:
        if self.guessed:
            cause = "their routes have other lengths now, and there are no step numbers on both sides"
            yield f"The operations of {listed(self.guessed)} are matched by their machines: {cause}."
        if jobs := list(dict.fromkeys(row.name for row in self.gone if row.job is None)):
            yield f"The shop no longer has {listed(jobs)}, so the old plan is read without."
        if steps := [row for row in self.gone if row.job is not None]:
            yield f"Finished, or no longer in the route: {_titles(steps)}."
        if pinned := [row for row in self.gone if row.pin]:
            yield f"Pins that are past: {_titles(pinned)}."
        if self.homeless:
            yield f"Planned anew, as the shop no longer has the old machine: {_titles(list(self.homeless.values()))}."

    def _of_new(self, kept: dict[Place, Row]) -> Iterator[str]:
        problem, known = self.problem, kept.keys() | self.homeless.keys()
        jobs = {job for job, _ in known}
        new = [name for job, name in enumerate(problem.jobs) if problem.modes[job] and job not in jobs]
        steps = ((job, step) for job in sorted(jobs) for step in range(len(problem.modes[job])))
        new += [problem.operation_name(*place) for place in steps if place not in known]
        if new:
            yield f"New since the old plan: {listed(new)}."

    def _starts_in_changeover(self, plan: Schedule) -> bool:
        """Tell whether a changeover that the old plan began before time 0 is now to be done in full."""
        if self.problem.changeover is None or all(row.start >= self.zero for row in self.rows):
            return False
        recount = Recount(self.problem, plan)
        return any(
            recount.is_early(first.start, recount.changeovers[first].end) for first, *_ in recount.queues.values()
        )

    def _setups(self, is_frozen: bool) -> Iterator[Gone]:
        problem = self.problem
        if problem.changeover is None or problem.family is None:
            return
        names = problem.families or map(str, range(problem.changeover.shape[-1]))
        families = {loosely(name): family for family, name in enumerate(names)}
        for row in (row for row in self.gone if (is_frozen or row.start < self.zero) and row.start != row.end):
            family = families.get(loosely(row.family))
            if not row.family and row.job is not None and len(set(problem.family[row.job])) == 1:
                family = problem.family[row.job][0]
            if family is not None and row.machine is not None and row.machine >= 0:
                yield Gone(row.start, row.end if row.end > row.start else row.start, row.machine, family)


def _titles(rows: list[Row]) -> str:
    return listed([row.title for row in rows])


def _fits(row: Row, step: Modes) -> bool:
    return row.machine == UNSTATED or any(mode.machine == row.machine for mode in step)


def _from_the_end(rows: dict[int, Row], route: list[Modes]) -> Pairs:
    """Give each step, from the last, the latest earlier operation whose machine can do it."""
    pairs, numbers = {}, sorted(rows)
    for step in reversed(range(len(route))):
        for at in reversed(range(len(numbers))):
            if _fits(rows[numbers[at]], route[step]):
                pairs[numbers[at]], numbers = step, numbers[:at]
                break
    return pairs


def _delayed(problem: ShopData, plan: Schedule, pins: list[Place]) -> tuple[Schedule, int]:
    """Return the plan with no start sooner, and each as little later as the rules need, and how many are later.

    That is the decoded order of a shop in which each operation is a job, released at its old start.
    """
    jobs = Recount(problem, plan).jobs
    spans = [span for job in jobs for span in job]
    firsts = np.cumsum([0, *map(len, jobs)]).tolist()
    parts = [[firsts[part + 1] - 1 for part in each if jobs[part]] for each in problem.after]
    ways = [problem.modes[span.job][span.step][span.mode] for span in spans]
    shop = problem.replace(
        **dict.fromkeys(("jobs", "due", "weight", "objective")),
        operations=[[(way.machine, way.duration, named(problem, way.needs))] for way in ways],
        release=[max(0, span.start) for span in spans],
        after=[parts[span.job] if at == firsts[span.job] else [at - 1] for at, span in enumerate(spans)],
        family=problem.family and [problem.family[span.job][span.step] for span in spans],
    )
    delayed, count = Schedule(map(list, plan), plan.assigned, plan.modes), 0
    for span, (start,) in zip(spans, shop.decode(shop.encode([[span.start] for span in spans]))):
        if start > span.start + tolerance_of(problem) and (span.job, span.step) not in pins:
            delayed[span.job][span.step], count = start, count + 1
    delayed.misfits = plan.misfits
    return delayed, count
