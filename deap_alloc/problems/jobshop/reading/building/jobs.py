"""Each job's release, due time and weight, and the jobs that it waits for."""

from collections import defaultdict

import numpy as np

from deap_alloc.core.model import Given
from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import holds_dates, moments
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.mapping import OPERATION, Assembly
from deap_alloc.io.mapping.texts import agreed, cells_of

from ...clock import Clock, moment_of
from ...fields import BY_JOB, JOB, TIMES
from ..contents import GRADES, are_grades, jobs_listed, unit_of_time
from .routes import Routes


def job_fields(assembly: Assembly, routes: Routes) -> Given:
    mapping = assembly.mapping
    origin, unit = mapping.settings.get("origin"), unit_of_time(mapping.units.get("time"))
    clock = clock_of(assembly)
    given: Given = {"origin": origin, "time_unit": unit or None, "objective": mapping.settings.get("objective")}
    for name in BY_JOB:
        if name in mapping.formulas:
            given[name] = _by_job(assembly, name, clock)[routes.jobs]
    if mapping.formulas.keys() & {"after", "before"}:
        given["after"] = _predecessors(assembly, routes)
    return given


def clock_of(assembly: Assembly) -> Clock | None:
    origin, unit = assembly.mapping.settings.get("origin"), unit_of_time(assembly.mapping.units.get("time"))
    return Clock(moment_of(origin, "`origin`"), unit) if origin else None


def _by_job(assembly: Assembly, name: str, clock: Clock | None) -> np.ndarray:
    """A due date without a time of day is that day's end. A release before time 0 is at 0."""
    entries = assembly.mapping.entries(name)
    if name in TIMES and clock and any(holds_dates(each.cells) for each in entries):
        found = _dates(assembly, name, clock)
    elif name == "weight" and entries and all(are_grades(each.cells) for each in entries):
        found = agreed(assembly, name, JOB, lambda cells, at: GRADES[name_key(cells.text(at))])
        used = ", ".join(f"{word} {value}" for word, value in GRADES.items() if word in entries[0].cells.names())
        assembly.notes.append(f"{entries[0].place}: the weights are {used}, and 1 where there is none")
    else:
        return assembly.values(name)
    return np.array([found.get(job, np.nan) for job in range(assembly.size(JOB))])


def _dates(assembly: Assembly, name: str, clock: Clock) -> dict[int, float]:
    dates = {id(part.figures.cells): moments(part.figures.cells, serial=True) for part in assembly.parts_of(name)}

    def time(cells: Cells, at: int) -> float:
        if (moment := dates[id(cells)][at]) is None:
            cause = "is no date, as the others are; write it as 2027-03-04"
            raise InputError(f"{cells.place(at)}: {quoted(cells.text(at))} {cause}")
        return clock.time(moment.end) if name == "due" else max(0, clock.time(moment.start))

    return agreed(assembly, name, JOB, time)


def _predecessors(assembly: Assembly, routes: Routes) -> list[list[int]]:
    jobs, found = routes.jobs.tolist(), defaultdict[int, set[int]](set)
    names, own = [assembly.names[JOB].names[job] for job in jobs], {job: at for at, job in enumerate(jobs)}
    places = {name_key(name): at for at, name in enumerate(names)}
    firsts = {row for job in routes.rows for row in job[0]}
    entries = [(not _opens(assembly, *cell[:2], firsts), *cell) for cell in cells_of(assembly, "after", JOB)]
    for is_later, cells, at, job in sorted(entries, key=lambda entry: entry[0]):
        awaited = _jobs_in(cells, at, places, names)
        if is_later and not awaited <= found[job]:
            cause = "only a whole job can wait for another; put this on its first step, split the job, or `ignore` it"
            raise InputError(f"{cells.place(at)}: {cause}")
        found[job] |= awaited
    for cells, at, job in (cell for cell in cells_of(assembly, "before", JOB) if cell[2] in own):
        for whole in _jobs_in(cells, at, places, names):
            found[jobs[whole]].add(own[job])
    return [sorted(found[job]) for job in jobs]


def _jobs_in(cells: Cells, at: int, places: dict[str, int], names: list[str]) -> set[int]:
    parts = jobs_listed(cells.text(at), places)
    if strange := [part for part in parts if name_key(part) not in places and part != "0"]:
        cause = f"{quoted(strange[0])} is no job{suggestion(strange[0], names)}"
        advice = (
            "If the column is not of jobs, `ignore` it. A job's own steps cannot run side by side: they form one chain"
        )
        raise InputError(f"{cells.place(at)}: {cause}. {advice}")
    return {places[name_key(part)] for part in parts if name_key(part) in places}


def _opens(assembly: Assembly, cells: Cells, at: int, firsts: set[int]) -> bool:
    """Tell whether a cell stands beside a job's first operation, or in a list of jobs."""
    for entry in assembly.mapping.entries("after"):
        if OPERATION in entry.owners and entry.sheet is cells.sheet:
            own = entry.owners[OPERATION].only(entry.cells.rows == cells.rows[at])
            if len(own.rows):
                return not firsts.isdisjoint(assembly.numberings[OPERATION].numbers(own).tolist())
    return True
