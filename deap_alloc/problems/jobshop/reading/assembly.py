"""Makes a job shop of a reading's durations: gives each operation its job, its machine and its place in the route."""

from typing import NamedTuple

import numpy as np

from deap_alloc.core.model import Given
from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.cells import Cells, limits
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.tables.figures import OPERATION, Figures
from deap_alloc.io.tables.headings import GIVEN, Heading

from ..fields import JOB, MACHINE, STEP
from ..model import JobShop
from ..routes import split
from .lists import step_numbers
from .machines import Machines


class Routes(NamedTuple):
    """A row is one machine for one operation, numbered as the assembly does."""

    jobs: np.ndarray  # those that have operations, by their numbers among the names
    rows: list[list[list[int]]]  # for each of them and each of its operations
    machines: list[int]  # by row
    durations: list[float]


def routes_of(assembly: Assembly) -> Routes:
    reading, count = assembly.reading, assembly.size(OPERATION)
    file, names = reading.tables.source.name, assembly.names
    if not len(assembly.numberings[OPERATION]):
        raise InputError(f"{file}: no operation is left")
    limits.OPERATIONS.check(count, f"{file}: the shop has")
    index = {OPERATION: np.arange(count), JOB: np.zeros(count, int), MACHINE: np.zeros(count, int)}
    steps = np.full(count, np.nan)
    listing = {id(each.owners[OPERATION]): each for each in _listing(reading)}
    for figures in listing.values():
        own = assembly.numberings[OPERATION].numbers(figures.owners[OPERATION])
        for axis in (axis for axis in (JOB, MACHINE) if axis in figures.owners):
            cells = figures.owners[axis]
            for at in np.flatnonzero(cells.codes == 0)[:1]:
                raise InputError(f"{cells.place(at)}: the {axis} is blank; name it, or clear the row")
            index[axis][own] = names[axis].numbers(cells)
        steps[own] = _steps(figures, index[JOB][own], index[MACHINE][own], reading)
    limits.MACHINES.check(len(names[MACHINE]), f"{file}: the shop has")
    reading.assumed += [*names[JOB].lookalikes(), *names[MACHINE].lookalikes()]
    reading.assumed += ["no machine is named, so there is just one"] * (not names[MACHINE].names)

    durations = assembly.values("duration", index)
    order = np.lexsort((steps, index[JOB]))
    order = order[durations[order] != np.inf] if reading.request.never else order
    opens = np.flatnonzero(np.append(True, (np.diff(index[JOB][order]) != 0) | (np.diff(steps[order]) != 0)))[
        : len(order)
    ]
    counts = np.diff(opens, append=len(order))
    for row in order[np.repeat(counts > 1, counts) & (durations[order] == 0)][:1]:
        cause = "0 beside other machines' times may mean that this one cannot do it; if it takes no time, keep it alone"
        reading.doubt(f"{assembly.place('duration', {OPERATION: row})}: {cause}", ("never", "0"))
    jobs, lengths = np.unique(index[JOB][order[opens]], return_counts=True)
    rows = split(split(order.tolist(), counts.tolist()), lengths.tolist())
    return Routes(jobs, rows, index[MACHINE].tolist(), durations.tolist())


def _listing(reading: Reading) -> list[Figures]:
    """Return the figures that list the operations. A due date may stand in the same table."""
    terms = (term for name in ("duration", "family") if name in reading.uses for term in reading.uses[name].terms)
    return [each for term in (*reading.names.values(), *terms) for each in term.figures if OPERATION in each.owners]


def job_shop(assembly: Assembly, routes: Routes, machines: Machines, given: Given) -> JobShop:
    names, file = assembly.names, assembly.reading.tables.source.name
    able = [machines.members[at] for at in routes.machines]
    operations = [
        [[(machine, routes.durations[row]) for row in step for machine in able[row]] for step in job]
        for job in routes.rows
    ]
    try:
        jobs = [names[JOB].names[job] for job in routes.jobs.tolist()]
        return JobShop(operations, jobs, machines.names or None, **given)
    except FieldError as error:
        at, rows = (
            (error.index or (0,))[0],
            [row for job in routes.rows for step in job for row in step for _ in able[row]],
        )
        where = (error.field, {JOB: routes.jobs[at]}) if error.field in given else ("duration", {OPERATION: rows[at]})
        raise InputError(f"{assembly.place(*where)}: {error}") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _steps(figures: Figures, jobs: np.ndarray, machines: np.ndarray, reading: Reading) -> np.ndarray | float:
    """Return the numbers of the steps, or NaN if the operations are to follow the rows. Alternatives share a number."""
    if STEP not in figures.owners:
        _doubt_named_steps(figures, jobs, machines, reading)
        return np.nan
    cells, label = figures.owners[STEP], figures.table.keys.get(STEP, "") if figures.table else ""
    found = figures.table.block.heading(label) if figures.table and label else None
    steps, assumed = step_numbers(cells), reading.assumed
    if steps is None and found and found.rank == GIVEN and cells.codes.all():
        steps = np.append(0, ~_repeats(cells, jobs, machines)).cumsum()
    if steps is not None and (merged := _are_merged(steps, figures.owners[JOB], machines)).any():
        steps = steps[np.maximum.accumulate(np.where(merged, 0, np.arange(len(steps))))]
    if steps is None or np.isnan(steps).any():
        numbered = np.isfinite(cells.numbers)
        order = np.argsort(jobs[numbered], kind="stable")
        if ((np.diff(cells.numbers[numbered][order]) < 0) & (np.diff(jobs[numbered][order]) == 0)).any():
            cause = f"{quoted(label)} has no number here, and the rows are not in its order; number every step"
            raise InputError(f"{cells.place(int(numbered.argmin()))}: {cause}")
        assumed.append(f"{figures.place}: {quoted(label)} does not number every step, so operations follow the rows")
        return _runs(cells)
    order = np.lexsort((machines, steps, jobs))
    again = (np.diff(jobs[order]) == 0) & (np.diff(steps[order]) == 0)
    is_same_cell = np.diff(cells.in_file().rows[order]) == 0
    if (again & ~is_same_cell).any() and found and not _numbers_steps(found, jobs, steps):
        assumed.append(f"{figures.place}: {quoted(label)} does not number the steps, so operations follow the rows")
        return _runs(cells)
    for at in order[1:][again & (np.diff(machines[order]) == 0)][:1]:
        twice = f"job {quoted(figures.owners[JOB].text(at))} has step {cells.text(at)} twice on one machine"
        raise InputError(f"{cells.place(at)}: {twice}; keep one or renumber")
    for at in order[1:][again & ~is_same_cell][:1]:
        assumed.append(f"{cells.place(at)}: a step that stands twice, as this one does, is a choice of machines")
    if label and (np.lexsort((steps, jobs)) != np.argsort(jobs, kind="stable")).any():
        assumed.append(f"{figures.place}: operations follow column {quoted(label)}, not the order of the rows")
    return steps


def _are_merged(steps: np.ndarray, jobs: Cells, machines: np.ndarray) -> np.ndarray:
    """Under a job and a step that are written once, as in merged cells, a row names another machine for that step."""
    return np.isnan(steps) & np.append(False, (np.diff(jobs.rows) == 0) & (np.diff(machines) != 0))


def _numbers_steps(found: Heading, jobs: np.ndarray, steps: np.ndarray) -> bool:
    """A column such as `Order` may number anything. `Task` numbers the steps unless each job has just one."""
    varies = len(np.unique([jobs, steps], axis=1).T) > len(np.unique(jobs))
    return "step" in found.ideas or found.rank == GIVEN or ("task" in found.ideas and varies)


def _runs(cells: Cells) -> np.ndarray:
    """Number the cells as they come. One that was spread over several alternatives keeps one number."""
    _, rows, columns = cells.in_file()
    return np.append(0, (np.diff(rows) != 0) | (np.diff(columns) != 0)).cumsum()


def _repeats(cells: Cells, jobs: np.ndarray, machines: np.ndarray) -> np.ndarray:
    """Tell for each row but the first whether it names the step above it again, for another machine."""
    return (np.diff(cells.codes) == 0) & (cells.codes[1:] > 0) & (np.diff(jobs) == 0) & (np.diff(machines) != 0)


def _doubt_named_steps(figures: Figures, jobs: np.ndarray, machines: np.ndarray, reading: Reading) -> None:
    for each in figures.table.figures if figures.table else ():
        if each.heading.ideas - {"name"} == {"step"} and each.owners is figures.owners and not reading.ignores(each):
            for at in np.flatnonzero(_repeats(each.cells, jobs, machines))[:1] + 1:
                cause = (
                    "stands twice in a job, which may be a choice of machines; if it is two steps, --ignore the column"
                )
                reading.doubt(
                    f"{each.cells.place(at)}: {quoted(each.cells.text(at))} {cause}", ("use", f"step=[{each.label}]")
                )
