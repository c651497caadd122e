"""Makes a job shop of a reading's durations: gives each operation its job, its machine and its place in the route."""

import re

import numpy as np

from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.cells import limits, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading.assembly import Assembly
from deap_alloc.io.tables.figures import OPERATION, Figures
from deap_alloc.io.tables.headings import GIVEN

from ..fields import JOB, MACHINE, STEP
from ..model import JobShop
from .lists import step_numbers


def job_shop(assembly: Assembly) -> JobShop:
    reading, count = assembly.reading, assembly.size(OPERATION)
    file, names = reading.tables.source.name, assembly.names
    if not len(assembly.numberings[OPERATION]):
        raise InputError(f"{file}: no operation is left")
    limits.OPERATIONS.check(count, f"{file}: the shop has")
    index = {OPERATION: np.arange(count), JOB: np.zeros(count, int), MACHINE: np.zeros(count, int)}
    steps = np.zeros(count)
    listing = {id(each.owners[OPERATION]): each for each in reading.used if OPERATION in each.owners}
    for figures in listing.values():
        own = assembly.numberings[OPERATION].numbers(figures.owners[OPERATION])
        for axis in (axis for axis in (JOB, MACHINE) if axis in figures.owners):
            cells = figures.owners[axis]
            for at in np.flatnonzero(cells.codes == 0)[:1]:
                raise InputError(f"{cells.place(at)}: the {axis} is blank; name it, or clear the row")
            index[axis][own] = names[axis].numbers(cells)
        steps[own] = _steps(figures, index[JOB][own], reading.assumed)
    limits.MACHINES.check(len(names[MACHINE]), f"{file}: the shop has")
    _refuse_alternatives(assembly)
    reading.assumed += [*names[JOB].lookalikes(), *names[MACHINE].lookalikes()]
    reading.assumed += ["no machine is named, so there is just one"] * (not names[MACHINE].names)

    durations = assembly.values("duration", index)
    order = np.lexsort((steps, index[JOB]))
    order = order[durations[order] != np.inf] if reading.request.never else order
    jobs, lengths = np.unique(index[JOB][order], return_counts=True)
    routes = np.split(np.column_stack([index[MACHINE], durations])[order], lengths.cumsum()[:-1])
    try:
        return JobShop(routes, [names[JOB].names[job] for job in jobs.tolist()], names[MACHINE].names or None)
    except FieldError as error:
        raise InputError(
            f"{assembly.place('duration', {OPERATION: order[(error.index or (0,))[0]]})}: {error}"
        ) from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _steps(figures: Figures, jobs: np.ndarray, assumed: list[str]) -> np.ndarray | float:
    """Return the numbers of the steps, or 0 if the operations are to follow the rows."""
    if STEP not in figures.owners:
        return 0
    cells, label = figures.owners[STEP], figures.table.keys[STEP] if figures.table else ""
    found = figures.table.block.heading(label) if figures.table else None
    steps = step_numbers(cells)
    if steps is None or np.isnan(steps).any():
        assumed.append(f"{figures.place}: {quoted(label)} does not number every step, so operations follow the rows")
        return 0
    order = np.lexsort((steps, jobs))
    for at in order[1:][(np.diff(jobs[order]) == 0) & (np.diff(steps[order]) == 0)][:1]:
        if not found or "step" in found.ideas or found.rank == GIVEN:
            twice = f"job {quoted(figures.owners[JOB].text(at))} has step {cells.text(at)} twice"
            raise InputError(f"{cells.place(at)}: {twice}; an operation has one machine, so keep one or renumber")
        assumed.append(f"{figures.place}: {quoted(label)} does not number the steps, so operations follow the rows")
        return 0
    if label and (order != np.argsort(jobs, kind="stable")).any():
        assumed.append(f"{figures.place}: operations follow column {quoted(label)}, not the order of the rows")
    return steps


def _refuse_alternatives(assembly: Assembly) -> None:
    """`M1/M2` is a choice of machines, if either stands elsewhere too."""
    machines = assembly.names[MACHINE]
    parts = [[name_key(part) for part in re.split(r"[/,;|]| or ", name)] for name in machines.names]
    seen = [part for own in parts for part in set(own)]
    twice = {part for part, times in zip(*np.unique(seen, return_counts=True)) if times > 1}
    for at in (at for at, own in enumerate(parts) if len(own) > 1 and twice.intersection(own)):
        if MACHINE not in assembly.reading.request.use and all(len(part) > 1 or part.isalpha() for part in parts[at]):
            cause = "seems to be a choice of machines, but an operation has one; if it is one name, name the column"
            assembly.reading.doubt(f"{machines.place(at)}: {quoted(machines.names[at])} {cause} with --use machine=")
            return
