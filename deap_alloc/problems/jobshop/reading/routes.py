"""A row for each job, with its whole route: in one cell, in two, or in pairs of columns."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from deap_alloc.io.cells import Cells
from deap_alloc.io.cells.spelling import NUMBER, spell
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import OPERATION, Table
from deap_alloc.io.tables.headings import FIRM, Heading
from deap_alloc.io.tables.rows import add_columns, data_rows

from ..fields import JOB, MACHINE
from .lists import ALTERNATIVE, OTHER_TIMES, headings_of

Route = list[tuple[str, str]]  # the machine and the time of each step, as they are written

_TIME = r"\d+(?:\.\d+)?"
_STEPS = (  # Saw (8 min) or M1[8]; (0, 8); Saw:8 or Saw 8
    re.compile(rf"\s*([^()\[\]]+?) ?[(\[] ?({_TIME} ?[a-z]*) ?[)\]] ?(?:-*>|→|[,;|/-]|$|(?=\w))"),
    re.compile(rf"[ \[]*[(\[] ?'?([^(),\[\]']+)'? ?, ?({_TIME}) ?[)\]][ \]]*(?:-*>|→|[,;|-])?"),
    re.compile(rf"\s*([^:=,;>|]+?) ?[:= ] ?({_TIME}(?: ?(?:min|h))?) ?(?:-*>|→|[,;|]|$)"),
)
_BETWEEN = re.compile(r" ?(?:-*>|→|[,;|]) ?")
_LONGEST = 10_000  # letters in a route


def routes(block: Block, job: int) -> Table | None:
    """Return the table, if every row has a route that is understood whole."""
    table, sheet = Table(block), block.sheet
    rows = data_rows(table, [job], []).tolist()
    for machines, times in _candidates(block, job) if 0 < len(rows) == len(set(sheet.codes[rows, job])) else ():
        found = (
            _route([sheet.text(row, at) for at in machines], [sheet.text(row, at) for at in times]) for row in rows
        )
        each_job = list(takewhile(bool, found))
        if len(each_job) == len(rows) and max(map(len, each_job)) > 1:
            add_columns(table, np.array(rows), {JOB: job}, {JOB: Cells.of(sheet, rows, job)}, headings_of(block))
            _add_steps(table, job, dict(zip(rows, each_job)), machines, times or machines)
            return table
    return None


def _candidates(block: Block, job: int) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the columns that may hold the machines, with those of the times if they stand apart."""
    headings = {
        at: found for at, found in list(block.headings.items())[:200] if at != job and not found.words & ALTERNATIVE
    }
    machines = [at for at, found in headings.items() if found.ideas - {"name", "step"} == {MACHINE}]
    times = [
        at for at, found in headings.items() if found.ideas & {"time", "duration"} and not found.words & OTHER_TIMES
    ]
    if len(machines) == len(times) > 1:
        yield machines, times
    for at in filter(block.is_text, headings):
        yield from (([at], [other]) for other in times if other != at)
        yield [at], []


def _route(machines: list[str], times: list[str]) -> Route:
    if len(machines) > 1:
        return [step for step in zip(machines, times) if any(step)]
    if times:
        names, durations = (_BETWEEN.split(text.strip("[]() ")) for text in (*machines, *times))
        fits = len(names) == len(durations) and all(spell(text)[0] == NUMBER for text in durations)
        return [(name.strip("'\" "), time) for name, time in zip(names, durations)] if fits else []
    text = " ".join(machines[0].split())
    for pattern in _STEPS if len(text) < _LONGEST else ():
        steps, at = [], 0
        while at < len(text) and (step := pattern.match(text, at)):
            steps.append((step[1].strip(), step[2]))
            at = step.end()
        if at == len(text):
            return steps
    return []


def _add_steps(table: Table, job: int, found: dict[int, Route], machines: list[int], times: list[int]) -> None:
    """Put the steps in place of the columns that hold them."""
    block = table.block
    table.figures = [each for each in table.figures if not each.owners or each.cells.columns[0] not in machines + times]
    steps = [(row, at, *step) for row, route in found.items() for at, step in enumerate(route)]
    rows, places, names, durations = zip(*steps)
    machine, time = (
        Cells(block.sheet, np.array(rows), np.take(columns, places, mode="clip")) for columns in (machines, times)
    )
    written = time.derived(durations)
    whose = {JOB: Cells.of(block.sheet, rows, job), MACHINE: machine.derived(names), OPERATION: written}
    table.add(block.labels[times[0]], block.column_name(times[0]), written, whose, Heading("duration", FIRM))
