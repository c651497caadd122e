"""Gives each operation its job, its machine and its place in the route."""

from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, limits
from deap_alloc.io.mapping import OPERATION, Assembly, Doubt
from deap_alloc.io.mapping.doubt import Choice, answer

from ...fields import JOB, MACHINE, STEP
from ...routes import split


class Routes(NamedTuple):
    """A row is one machine for one operation, numbered as the assembly does."""

    jobs: np.ndarray  # those that have operations, by their numbers among the names
    rows: list[list[list[int]]]  # for each of them and each of its operations
    machines: list[int]  # by row
    durations: list[float]


def routes_of(assembly: Assembly) -> Routes:
    file, names = assembly.mapping.source, assembly.names
    if not len(assembly.numberings[OPERATION]):
        raise InputError(f"{file}: no operation is left")
    limits.OPERATIONS.check(assembly.size(OPERATION), f"{file}: the shop has")
    index, steps = _owners(assembly)
    limits.MACHINES.check(len(names[MACHINE]), f"{file}: the shop has")
    assembly.proofread(JOB, MACHINE)
    if not names[MACHINE].names:
        assembly.notes.append("no machine is named, so there is just one")

    durations, order = assembly.values("duration", index), np.lexsort((steps, index[JOB]))
    if assembly.mapping.never:
        order = order[durations[order] != np.inf]
    is_next = (np.diff(index[JOB][order]) != 0) | (np.diff(steps[order]) != 0)
    opens = np.flatnonzero(np.append(True, is_next)[: len(order)])
    choices = np.diff(opens, append=len(order))
    if len(zeros := order[np.repeat(choices > 1, choices) & (durations[order] == 0)]):
        question = (
            "0 beside other machines' times may mean that this one cannot do it; if it takes no time, keep it alone"
        )
        cannot = answer("it cannot", Choice("never", "0"))
        assembly.doubts.append(Doubt(assembly.place("duration", {OPERATION: zeros[0]}), question, (cannot,)))
    jobs, lengths = np.unique(index[JOB][order[opens]], return_counts=True)
    rows = split(split(order.tolist(), choices.tolist()), lengths.tolist())
    return Routes(jobs, rows, index[MACHINE].tolist(), durations.tolist())


def _owners(assembly: Assembly) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return each row's number on each axis, and its step. Rows with no step follow one another."""
    mapping, count = assembly.mapping, assembly.size(OPERATION)
    index = {OPERATION: np.arange(count), JOB: np.zeros(count, int), MACHINE: np.zeros(count, int)}
    steps = np.full(count, np.nan)
    named = (each for term in mapping.names.values() for each in term.figures)
    entries = [*named, *mapping.entries("duration"), *mapping.entries("family")]
    for whose in {id(each.owners[OPERATION]): each.owners for each in entries if OPERATION in each.owners}.values():
        own = assembly.numberings[OPERATION].numbers(whose[OPERATION])
        for axis in (axis for axis in (JOB, MACHINE) if axis in whose):
            index[axis][own] = assembly.names[axis].numbers(_filled(whose[axis], axis))
        if STEP in whose:
            steps[own] = whose[STEP].numbers
    return index, steps


def _filled(cells: Cells, axis: str) -> Cells:
    if not cells.codes.all():
        raise InputError(f"{cells.place(int(cells.codes.argmin()))}: the {axis} is blank; name it, or clear the row")
    return cells
