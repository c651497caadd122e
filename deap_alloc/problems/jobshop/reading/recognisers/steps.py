"""Settles the order of each job's operations, and hands it on as labels: 0, 1, 2 and so on. Alternatives share one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.mapping import OPERATION, Doubt
from deap_alloc.io.mapping.doubt import Gravity, answer, ignore, use
from deap_alloc.io.mapping.numbering import Numbering
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Recut, Spent
from deap_alloc.io.reading.formula import Note
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import GIVEN, Heading
from deap_alloc.io.words import words

from ...fields import JOB, MACHINE, STEP
from ..layouts.columns import step_numbers
from .repeating import listings, repeated

_WORDS = words("shop steps")


class _Listing(NamedTuple):
    """Figures that list operations, with the numbers of their jobs and machines."""

    figures: Figures
    jobs: np.ndarray
    machines: np.ndarray

    @property
    def cells(self) -> Cells:
        return self.figures.owners[STEP]

    @property
    def label(self) -> str:
        return self.figures.table.keys.get(STEP, "") if self.figures.table else ""

    @property
    def heading(self) -> Heading | None:
        return self.figures.table.block.heading(self.label) if self.figures.table and self.label else None


def chains(reading: Reading) -> Findings:
    """A column may name the operation before each. If that chains all of each job's operations, it orders them."""
    for listing in listings(reading):
        table, whose = listing[0].table, listing[0].owners
        for column in (each for each in listing if each.heading.words & _WORDS.previous and each.heading.rank != GIVEN):
            others = [each for each in listing if each != column]
            for names in [whose[STEP]] if table and STEP in table.keys else [each.cells for each in others]:
                if places := _places_in_chains(whose[JOB], names, column.cells):
                    yield from repeated(others, np.arange(len(places)), {STEP: names.derived(places)})
                    yield from (Recut(column), Spent(column.cells))
                    yield Note(f"{column.place}: {column.what} gives the order of each job's operations")
                    return


def _places_in_chains(jobs: Cells, names: Cells, previous: Cells) -> list[str]:
    """Return each row's place in its job, or nothing unless each job is one chain."""
    rows = [[name_key(cells.text(at)) for cells in (jobs, names, previous)] for at in range(len(jobs.rows))]
    operations, is_named = {(job, name) for job, name, _ in rows}, np.isin(previous.kinds, (NUMBER, WORD))
    following = {}
    for (job, name, before), has_one in zip(rows, is_named):
        is_first = (job, before) not in operations and (not has_one or before in _WORDS.none)
        following[job, "" if is_first else before] = name
    places: dict[tuple[str, str], int] = {}
    for job in {job for job, _ in operations}:
        name = ""
        while (name := following.pop((job, name), "")) and (job, name) not in places:
            places[job, name] = len(places)
    is_whole = len(places) == len(operations) == len({tuple(row) for row in rows})
    return [str(places[job, name]) for job, name, _ in rows] if is_whole and len(places) > len(jobs.names()) else []


def order_of_steps(reading: Reading) -> Findings:
    named = (each for term in reading.names.values() for each in term.figures)
    settled: dict[int, Cells] = {}  # Figures of one table mostly share their owners.
    for figures in dict.fromkeys([*named, *reading.figures_of("duration"), *reading.figures_of("family")]):
        is_faulty = figures.table and figures.table.faults  # Its own fault is the better message.
        if OPERATION not in figures.owners or not len(figures.cells.rows) or is_faulty:
            continue
        listing = _Listing(figures, _numbers(figures, JOB), _numbers(figures, MACHINE))
        if STEP not in figures.owners:
            yield from _doubt_named_steps(listing, reading)
            continue
        if id(figures.owners) not in settled:
            steps, notes = _steps(listing)
            distinct, ranks = np.unique(steps, return_inverse=True)
            settled[id(figures.owners)] = listing.cells.derived(list(map(str, range(len(distinct)))), ranks)
            yield from map(Note, notes)
            yield from _doubt_shared_steps(listing, steps, reading)
        yield Recut(figures, [replace(figures, owners={**figures.owners, STEP: settled[id(figures.owners)]})])


def _numbers(figures: Figures, axis: str) -> np.ndarray:
    cells = figures.owners.get(axis)
    return Numbering().numbers(cells) if cells else np.zeros(len(figures.cells.rows), int)


def _steps(listing: _Listing) -> tuple[np.ndarray, list[str]]:
    """Return the numbers of the steps, and what is assumed of them."""
    (figures, jobs, machines), cells, label = listing, listing.cells, quoted(listing.label)
    steps = _as_written(listing)
    if steps is None or np.isnan(steps).any():
        _require_in_order(listing)
        return _runs(cells), [f"{figures.place}: {label} does not number every step, so operations follow the rows"]
    order = np.lexsort((machines, steps, jobs))
    again = (np.diff(jobs[order]) == 0) & (np.diff(steps[order]) == 0)
    in_two_rows = order[1:][again & (np.diff(cells.in_file().rows[order]) != 0)]
    if len(in_two_rows) and not _numbers_steps(listing, steps):
        return _runs(cells), [f"{figures.place}: {label} does not number the steps, so operations follow the rows"]
    if len(twice := order[1:][again & (np.diff(machines[order]) == 0)]):
        cause = f"job {quoted(figures.owners[JOB].text(twice[0]))} has step {cells.text(twice[0])} twice on one machine"
        raise InputError(f"{cells.place(twice[0])}: {cause}; keep one or renumber")
    notes = []
    if len(in_two_rows):
        place = cells.place(in_two_rows[0])
        notes.append(f"{place}: a step that stands twice, as this one does, is a choice of machines")
    is_reordered = (np.lexsort((steps, jobs)) != np.argsort(jobs, kind="stable")).any()
    if is_reordered and listing.label and not cells.sheet.origin:
        notes.append(f"{figures.place}: operations follow column {label}, not the order of the rows")
    return steps, notes


def _as_written(listing: _Listing) -> np.ndarray | None:
    """Under a job and a step that are written once, as in merged cells, a row names another machine for that step."""
    cells, found = listing.cells, listing.heading
    if (steps := step_numbers(cells)) is None:
        is_stated = found and found.rank == GIVEN and cells.codes.all()
        return np.append(0, ~_repeats(cells, listing)).cumsum() if is_stated else None
    is_under = np.append(False, (np.diff(listing.figures.owners[JOB].rows) == 0) & (np.diff(listing.machines) != 0))
    return steps[np.maximum.accumulate(np.where(np.isnan(steps) & is_under, 0, np.arange(len(steps))))]


def _require_in_order(listing: _Listing) -> None:
    """Steps that are not all numbered follow the rows, so those that are must do so too."""
    numbered = np.isfinite(listing.cells.numbers)
    jobs, steps = listing.jobs[numbered], listing.cells.numbers[numbered]
    order = np.argsort(jobs, kind="stable")
    if ((np.diff(steps[order]) < 0) & (np.diff(jobs[order]) == 0)).any():
        cause = f"{quoted(listing.label)} has no number here, and the rows are not in its order; number every step"
        raise InputError(f"{listing.cells.place(int(numbered.argmin()))}: {cause}")


def _numbers_steps(listing: _Listing, steps: np.ndarray) -> bool:
    """A column such as `Order` may number anything. `Task` numbers the steps unless each job has just one."""
    found = listing.heading
    if found is None or STEP in found.ideas or found.rank == GIVEN:
        return True
    return "task" in found.ideas and len(np.unique([listing.jobs, steps], axis=1).T) > len(np.unique(listing.jobs))


def _runs(cells: Cells) -> np.ndarray:
    """Number the cells as they come. One that was spread over several alternatives keeps one number."""
    _, rows, columns = cells.in_file()
    return np.append(0, (np.diff(rows) != 0) | (np.diff(columns) != 0)).cumsum()


def _repeats(cells: Cells, listing: _Listing) -> np.ndarray:
    """Tell for each row but the first whether it names the step above it again, for another machine."""
    is_same = (np.diff(cells.codes) == 0) & (cells.codes[1:] > 0)
    return is_same & (np.diff(listing.jobs) == 0) & (np.diff(listing.machines) != 0)


def _doubt_shared_steps(listing: _Listing, steps: np.ndarray, reading: Reading) -> Findings:
    """Rows under one step are alternatives, unless a column calls them different operations."""
    order = np.lexsort((steps, listing.jobs))
    is_shared = (np.diff(listing.jobs[order]) == 0) & (np.diff(steps[order]) == 0)
    if not listing.label or not is_shared.any():
        return
    for column in (each for each in reading.beside(listing.figures) if _names_operations(each, reading)):
        names = Numbering().numbers(column.cells)[order]
        is_named = column.cells.kinds[order] == WORD
        if len(found := np.flatnonzero(is_shared & (np.diff(names) != 0) & is_named[1:] & is_named[:-1])):
            rows, label = order[found[0] : found[0] + 2], listing.label
            both = " and ".join(quoted(column.cells.text(at)) for at in rows)
            question = f"{both} have one number under {quoted(label)}, and a job does one operation at a time"
            in_turn = answer("both are done, in the order of the rows", ignore(label))
            either = answer("they are alternatives", ignore(column.label))
            if STEP in reading.request.use:
                yield Doubt(column.cells.place(rows[1]), question, (either,), label, Gravity.OPEN)
            else:
                yield Doubt(column.cells.place(rows[1]), question, (in_turn, either), label)


def _names_operations(figures: Figures, reading: Reading) -> bool:
    found = figures.heading
    is_name = found.ideas & {STEP, "task"} or found.words & _WORDS.names
    is_other = MACHINE in found.ideas or found.words & (_WORDS.others | _WORDS.previous)
    return bool(is_name) and not is_other and OPERATION in figures.owners and not reading.ignores(figures)


def _doubt_named_steps(listing: _Listing, reading: Reading) -> Findings:
    for each in reading.beside(listing.figures):
        is_named = each.heading.ideas - {"name"} == {STEP} and OPERATION in each.owners and not reading.ignores(each)
        if is_named and (again := _repeats(each.cells, listing)).any():
            at = int(again.argmax()) + 1
            question = f"{quoted(each.cells.text(at))} stands twice in a job, which may be a choice of machines"
            answers = (answer("it is", use(STEP, f"[{each.label}]")), answer("it is two steps", ignore(each.label)))
            yield Doubt(each.cells.place(at), question, answers, each.label)
