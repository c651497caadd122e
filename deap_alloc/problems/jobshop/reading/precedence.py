"""Reads which jobs wait for which: by each one's predecessors, or by what it goes into."""

import re
from collections import defaultdict
from collections.abc import Container

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.cells.spelling import WORD
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.guessing import candidates, guess
from deap_alloc.io.tables.figures import OPERATION, Figures

from ..fields import JOB
from .assembly import Routes
from .entries import cells_of, figures_of


def guess_precedence(reading: Reading) -> None:
    reading.harmless.update(filter(_names_the_step_before, candidates(reading, "after")))
    if any(each.cells.codes.any() and each not in reading.harmless for each in candidates(reading, "after")):
        guess(reading, "after")
    if any(names_jobs(reading, each) for each in candidates(reading, "before")):  # A parent may be no job at all.
        guess(reading, "before")


def names_jobs(reading: Reading, figures: Figures) -> bool:
    """Tell whether a column beside the jobs holds the names of other jobs, and little else."""
    if JOB not in figures.owners or (figures.cells.codes == figures.owners[JOB].codes).any():
        return False
    jobs = set().union(*(each.owners[JOB].names() for each in figures_of(reading, "duration") if JOB in each.owners))
    names = {name_key(part) for text in figures.cells.names() for part in _parts(text, jobs)}
    return 2 * len(names & jobs) > len(names)


def _names_the_step_before(figures: Figures) -> bool:
    """Such predecessors only repeat the order of the rows."""
    if OPERATION not in figures.owners or not figures.table:
        return False
    cells, block, jobs = figures.cells, figures.table.block, figures.owners[JOB].codes
    follows = np.append(False, jobs[1:] == jobs[:-1])
    above = (cells.sheet.codes[np.roll(cells.rows, 1), at] for at in block.columns if at != cells.columns[0])
    is_opening = (cells.kinds != WORD) & ~(cells.numbers > 0)
    return bool(follows.any() and is_opening[~follows].all()) and any(
        (codes == cells.codes)[follows].all() and (codes != jobs).any() for codes in above
    )


def predecessors(assembly: Assembly, routes: Routes) -> list[list[int]]:
    names = [assembly.names[JOB].names[job] for job in routes.jobs.tolist()]
    places, found = {name_key(name): at for at, name in enumerate(names)}, defaultdict[int, set[int]](set)
    firsts, own = {row for job in routes.rows for row in job[0]}, dict(zip(routes.jobs.tolist(), range(len(names))))

    def jobs_in(cells: Cells, at: int) -> set[int]:
        parts = _parts(cells.text(at), places)
        for part in (part for part in parts if name_key(part) not in places and part != "0"):
            cause = f"{quoted(part)} is no job{suggestion(part, names)}. If the column is not of jobs, --ignore it"
            raise InputError(f"{cells.place(at)}: {cause}")
        return {places[name_key(part)] for part in parts if name_key(part) in places}

    entries = list(cells_of(assembly, "after", JOB)) if "after" in assembly.reading.uses else []
    for cells, at, job in sorted(entries, key=lambda cell: not _opens(assembly, cell, firsts)):
        if not jobs_in(cells, at) <= found[job] and not _opens(assembly, (cells, at, job), firsts):
            cause = "only a whole job can wait for another; put this on its first step, split the job, or --ignore it"
            raise InputError(f"{cells.place(at)}: {cause}")
        found[job] |= jobs_in(cells, at)
    for cells, at, job in cells_of(assembly, "before", JOB) if "before" in assembly.reading.uses else ():
        for whole in jobs_in(cells, at) if job in own else ():
            found[routes.jobs[whole]].add(own[job])
    return [sorted(found[job]) for job in routes.jobs.tolist()]


def _parts(text: str, known: Container[str]) -> list[str]:
    """Split a list of jobs, though their names may hold the same marks."""
    if name_key(text) in known:
        return [text]
    if len(parts := re.split(r"[,;|+&/]|\band\b", text)) > 1:
        return [name for part in parts for name in _parts(part.strip(), known)]
    return text.split() if all(name_key(word) in known for word in text.split()) else [text]


def _opens(assembly: Assembly, cell: tuple[Cells, int, int], firsts: set[int]) -> bool:
    """Tell whether a cell stands beside a job's first operation, or in a list of jobs."""
    cells, at, _ = cell
    beside = (
        each for each in figures_of(assembly.reading, "after") if OPERATION in each.owners and each.sheet is cells.sheet
    )
    for figures in beside:
        own = figures.owners[OPERATION].only(figures.cells.rows == cells.rows[at])
        if len(own.rows):
            return not firsts.isdisjoint(assembly.numberings[OPERATION].numbers(own).tolist())
    return True
