"""Planning again while a schedule is under way: what is frozen, and what has moved."""

import math
from datetime import date, datetime
from numbers import Real
from typing import cast

from deap_alloc.core.problem import Details
from deap_alloc.errors import InputError

from .alternatives import label, named
from .check import Recount
from .clock import moment_of
from .data import ShopData
from .routes import plain
from .schedule import Schedule

LATEST = 10**12  # times the longest operation, or 1. After that, floats lose the digits of short operations.


def time_of(problem: ShopData, until: object) -> float:
    """Return the time up to which a schedule is frozen."""
    if isinstance(until, str | date):
        if problem.clock is None:
            raise InputError(f"freeze: {until!r} is no number, and a date needs `origin`")
        date_given, until = until, problem.clock.time(moment_of(until, "freeze"))
        if until < 0:
            raise InputError(f"freeze: {date_given} is before time 0, which is {problem.origin}")
    time = cast(float, until)
    if isinstance(until, bool) or not isinstance(until, Real) or not 0 <= time < math.inf:
        raise InputError(f"freeze: must be a time of 0 or later, not {until!r}")
    longest = max(mode.duration for route in problem.modes for step in route for mode in step)
    if time > LATEST * max(1, longest) or (problem.clock and problem.clock.moment(float(time)) == datetime.max):
        raise InputError(f"freeze: {until!r} is too far ahead")
    return float(time)


def require_legal_past(problem: ShopData) -> None:
    """Refuse frozen operations that break a rule whatever follows them."""
    assert problem.freeze is not None and problem.former is not None
    until, former = problem.freeze.until, problem.former
    starts = ([start if start < until else math.nan for start in row] for row in former)
    past = Schedule(starts, former.assigned, former.modes)
    misfits, jobs = problem.freeze.misfits or {}, problem.freeze.starts
    faults = [reason for (job, step), (_, reason) in misfits.items() if jobs[job][step] < until]
    recount = Recount(problem, past)
    faults += recount.clashes()
    for job, row in enumerate(past):
        is_open = list(map(math.isnan, row))
        if is_open != sorted(is_open):
            faults.append(f"{problem.jobs[job]} starts a later operation before operation {is_open.index(True) + 1}")
        for part in (part for part in problem.after[job] if not is_open[0] and any(map(math.isnan, past[part]))):
            faults.append(f"{problem.jobs[job]} starts before {problem.jobs[part]} ends")
    if faults:
        raise InputError(f"freeze: before {recount.when(until)}, {faults[0]}; correct the plan, or freeze less of it")


def moved(recount: Recount) -> list[Details]:
    """Return the operations whose alternative or start has changed. Those of a new job had neither."""
    problem, former, found = recount.problem, recount.problem.former, []
    assert problem.freeze is not None and former is not None
    for span in (span for job in recount.jobs for span in job):
        name, start = problem.jobs[span.job], former[span.job][span.step]
        machine, mode = former.assigned[span.job][span.step], former.modes[span.job][span.step]
        misfit, is_new = (problem.freeze.misfits or {}).get((name, span.step)), math.isnan(start)
        is_other = misfit or (machine, mode) != (span.machine, span.mode)
        if is_new or is_other or recount.is_early(*sorted((start, span.start))):
            now = {"machine": problem.machine_name(span.machine), "start": plain(span.start)}
            was = {"old_machine": problem.machine_name(machine), "old_start": plain(start)}
            if problem.resources:
                needs = problem.modes[span.job][span.step][mode].needs
                now["resources"] = label(named(problem, span.needs))
                was["old_resources"] = misfit[0] if misfit else label(named(problem, needs))
            found.append({"job": name, "operation": span.step + 1} | now | (dict.fromkeys(was) if is_new else was))
    return found


def changes(recount: Recount, old: Schedule) -> list[Details]:
    """Return the operations that have another machine than in an old plan, or follow another there."""
    problem = recount.problem
    return [
        {"job": problem.jobs[span.job], "operation": span.step + 1}
        | {"machine": problem.machine_name(span.machine), "start": plain(span.start)}
        | {"old_machine": problem.machine_name(old.assigned[span.job][span.step])}
        | {"old_start": plain(old[span.job][span.step])}
        for span in recount.changed(old)
    ]
