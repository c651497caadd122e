"""Reads each operation's family, and what each machine is set up for at first."""

from deap_alloc.core.model import Given
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.guessing import best, candidates
from deap_alloc.io.tables.figures import OPERATION

from ..fields import JOB, MACHINE
from .assembly import Routes
from .changeovers import families_of
from .entries import agreed
from .machines import Machines
from .own_tables import OwnTable

_AT_FIRST = ("start", "initial", "empty", "idle", "clean")  # the row of changeovers for a machine's first operation


def guess_families(reading: Reading, tables: list[OwnTable]) -> None:
    """Whatever its heading, a column that names the families of the changeovers gives them."""
    families = families_of(tables)
    for name, axis in (("family", JOB), ("initial_family", MACHINE)):
        if name in reading.uses and not tables:
            reading.doubt(f"{reading.tables.source.name}: --use {name} needs a table of changeovers, and none is found")
        columns = (each for each in reading.open if axis in each.owners and (axis == JOB or JOB not in each.owners))
        alike = [
            each
            for each in columns
            if each not in reading.used and each.cells.codes.any() and not each.has_numbers
            if all(name in families for name in each.cells.names())
        ]
        if tables and name not in reading.uses and (term := best(reading, name, candidates(reading, name) or alike)):
            reading.uses[name] = term


def family_fields(assembly: Assembly, routes: Routes, families: list[str], machines: Machines) -> Given:
    """With no column of families, the table of changeovers must name the jobs."""
    reading, known = assembly.reading, {name_key(name): at for at, name in enumerate(families)}
    jobs = assembly.names[JOB].names

    def family(cells: Cells, at: int) -> int:
        if name_key(text := cells.text(at)) not in known:
            raise InputError(
                f"{cells.place(at)}: the changeovers have no family {quoted(text)}{suggestion(text, families)}"
            )
        return known[name_key(text)]

    by_job = {job: known[name_key(name)] for job, name in enumerate(jobs) if name_key(name) in known}
    by_row: dict[int, int] = {}
    if "family" in reading.uses:
        by_step = any(OPERATION in part.owners for part in assembly.parts_of("family"))
        read = agreed(assembly, "family", OPERATION if by_step else JOB, family)
        by_job, by_row = ({}, read) if by_step else (read, {})
    found = []
    for job, steps in zip(routes.jobs.tolist(), routes.rows):
        own = [{by_row[row] for row in step if row in by_row} for step in steps]
        common = {by_job[job]} if job in by_job else set().union(*own)  # It may be written once for the job.
        if any(len(each or common) != 1 for each in own):
            place = assembly.place("family", {JOB: job, OPERATION: steps[0][0]})
            cause = "needs one family for each operation, as there are changeovers; name the column with --use family="
            raise InputError(f"{place}: job {quoted(jobs[job])} {cause}")
        found.append([min(each or common) for each in own])
    given = agreed(assembly, "initial_family", MACHINE, family) if "initial_family" in reading.uses else {}
    initial = {member: value for at, value in given.items() for member in machines.members[at]}
    at_first = next((known[name] for name in _AT_FIRST if name in known), None)
    if at_first in {each for job in found for each in job}:
        at_first = None
    states = [initial.get(at, at_first) for at in range(max(1, len(machines.names)))]
    return {"family": found, "initial_family": None if set(states) == {None} else states}
