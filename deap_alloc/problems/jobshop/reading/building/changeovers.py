"""The changeovers, each operation's family, and what each machine is set up for at first."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from deap_alloc.core.model import Given
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.mapping import OPERATION, ROW, Assembly
from deap_alloc.io.mapping.numbering import Numbering
from deap_alloc.io.words import word_lists

from ...fields import CHANGEOVER, FROM, JOB, MACHINE, TIME, TO
from ..rows import Rows, families_of, rows_of
from .entries import agreed
from .machines import Machines
from .routes import Routes

_AT_FIRST = word_lists("shop rule cells")["at_first"]


def changeover_fields(assembly: Assembly, routes: Routes, machines: Machines) -> Given:
    if not (families := families_of(assembly.mapping)):
        return {}
    known = {name_key(name): at for at, name in enumerate(families.names)}

    def family(cells: Cells, at: int) -> int:
        if name_key(text := cells.text(at)) not in known:
            cause = f"the changeovers have no family {quoted(text)}{suggestion(text, families.names)}"
            raise InputError(f"{cells.place(at)}: {cause}")
        return known[name_key(text)]

    times, own = _times(assembly, families, machines), _of_operations(assembly, routes, known, family)
    initial = {
        member: value
        for at, value in agreed(assembly, "initial_family", MACHINE, family).items()
        for member in machines.members[at]
    }
    at_first = next((known[name] for name in _AT_FIRST if name in known), None)
    if any(at_first in job for job in own):
        at_first = None
    states = [initial.get(at, at_first) for at in range(max(1, len(machines.names)))]
    return {
        "families": families.names,
        "changeover": times,
        "family": own,
        "initial_family": None if set(states) == {None} else states,
    }


def _times(assembly: Assembly, families: Numbering, machines: Machines) -> np.ndarray:
    """Return one table, or one for each machine. What is given for a machine prevails over what is given for all."""
    given: dict[int | None, np.ndarray] = defaultdict(lambda: np.full((len(families),) * 2, np.nan))
    for rows in rows_of(assembly.mapping, CHANGEOVER):
        for row, pairs, time in _changes(assembly, rows, families):
            whose = machines.of(rows, row)
            for table in [given[None]] if whose is None else [given[machine] for machine in whose]:
                if np.any(abs(table[pairs] - time) > 0):
                    raise InputError(
                        f"{rows.parts[TIME].cells.place(row)}: this changeover has another time elsewhere; keep one"
                    )
                table[pairs] = time
    found = common = given[None]
    if len(given) > 1:
        found = np.array([np.where(np.isnan(given[at]), common, given[at]) for at in range(len(machines.names))])
    if (np.isnan(found) & ~np.eye(len(families), dtype=bool)).any():
        assembly.notes.append("a changeover that is not given takes no time")
    return np.nan_to_num(found)


def _changes(assembly: Assembly, rows: Rows, families: Numbering) -> Iterator[tuple[int, tuple[Any, int], float]]:
    """Yield each row that has a time, with the families from and to which it leads, and that time."""
    entry, targets = rows.parts[TIME], families.numbers(rows.parts[TO].cells)
    times = assembly.values(f"{CHANGEOVER}.{TIME}", {ROW: assembly.numberings[ROW].numbers(entry.owners[ROW])})
    if FROM in rows.parts:
        sources = families.numbers(rows.parts[FROM].cells)
    else:
        sources = np.array([np.delete(np.arange(len(families)), target) for target in targets])
    for row in np.flatnonzero(entry.cells.codes).tolist():
        if 0 <= times[row] < np.inf:
            yield row, (sources[row], targets[row]), times[row]
        elif not np.isnan(times[row]) or np.any(sources[row] != targets[row]):
            raise rows.error(TIME, row, "is no changeover time; for a change that must not happen, type a long one")


def _of_operations(
    assembly: Assembly, routes: Routes, known: dict[str, int], family: Callable[[Cells, int], int]
) -> list[list[int]]:
    """With no column of families, the table of changeovers must name the jobs."""
    jobs, by_job, by_row = assembly.names[JOB].names, dict[int, int](), dict[int, int]()
    if "family" not in assembly.mapping.formulas:
        by_job = {job: known[name_key(name)] for job, name in enumerate(jobs) if name_key(name) in known}
    elif any(OPERATION in part.owners for part in assembly.parts_of("family")):
        by_row = agreed(assembly, "family", OPERATION, family)
    else:
        by_job = agreed(assembly, "family", JOB, family)
    found = []
    for job, steps in zip(routes.jobs.tolist(), routes.rows):
        if not (own := _of_steps(steps, by_row, by_job.get(job))):
            place = assembly.place("family", {JOB: job, OPERATION: steps[0][0]})
            cause = "needs one family for each operation, as there are changeovers; name the column with `use` family="
            raise InputError(f"{place}: job {quoted(jobs[job])} {cause}")
        found.append(own)
    return found


def _of_steps(steps: list[list[int]], by_row: dict[int, int], of_job: int | None) -> list[int]:
    """Return each step's family, or nothing unless each has just one. It may be written once for the job."""
    own = [{by_row[row] for row in step if row in by_row} for step in steps]
    common = set().union(*own) if of_job is None else {of_job}
    own = [each or common for each in own]
    return list(map(min, own)) if set(map(len, own)) == {1} else []
