"""A row for each job, with its whole route: in one cell or several, in two lists, or in pairs of columns."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import islice, takewhile

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.spelling import NUMBER, WORD, spell
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import OPERATION, Table
from deap_alloc.io.tables.headings import FIRM, Glossary, Heading
from deap_alloc.io.tables.rows import add_columns, data_rows

from ..fields import JOB, MACHINE, STEP
from .lists import ALTERNATIVE, OTHER_TIMES, headings_of

Route = list[tuple[str, str]]  # the machine and the time of each step, as they are written
Parse = Callable[[list[str], list[str]], Route]  # from a row's cells of machines and of times; empty if it is none

_TIME = r"\d+(?:\.\d+)?"
_STEPS = (  # Saw (8 min) or M1[8]; (0, 8); Saw:8 or Saw 8
    re.compile(rf"\s*([^()\[\]]+?) ?[(\[] ?({_TIME} ?[a-z]*) ?[)\]] ?(?:-*>|→|[,;|/-]|$|(?=\w))"),
    re.compile(rf"[ \[]*[(\[] ?'?([^(),\[\]']+)'? ?, ?({_TIME}) ?[)\]][ \]]*(?:-*>|→|[,;|-])?"),
    re.compile(rf"\s*([^:=,;>|]+?) ?[:= ] ?({_TIME}(?: ?(?:min|h))?) ?(?:-*>|→|[,;|]|$)"),
)
_BETWEEN = (re.compile(r" ?(?:-*>|→|[,;|]) ?"), re.compile(r" ?[-\u2013] ?"), re.compile(" "))
_NAMED = re.compile(r"([^:=\[\]()]{1,60}?) ?[:=] ?(.*)").fullmatch  # Job 1: M1[3] -> M2[5]
_STEP_WORDS = {"o", "op", "operation", "step", "stage", "task", "phase"}
_LONGEST = 10_000  # letters in a route
_WIDEST = 200  # columns


def routes(block: Block, keys: dict[str, int]) -> Table | None:
    """Return the table, if every row has a route that is understood whole. One step's row lists its alternatives."""
    table, sheet = Table(block), block.sheet
    rows = data_rows(table, [keys[JOB]], []).tolist()
    names = {axis: Cells.of(sheet, rows, at) for axis, at in keys.items()}
    is_keyed = 0 < len(rows) == len(set(zip(*(cells.codes.tolist() for cells in names.values()))))
    for machines, times, parse in _candidates(block, keys.values()) if is_keyed else ():
        found = (parse(*([sheet.text(row, at) for at in columns] for columns in (machines, times))) for row in rows)
        each_job = list(takewhile(bool, found))
        if len(each_job) == len(rows) and max(map(len, each_job)) > 1:
            add_columns(table, np.array(rows), keys, {JOB: names[JOB]}, headings_of(block))
            _add_steps(table, names[JOB], each_job, machines, times or machines)
            if STEP in keys:
                table.figures[-1].owners[STEP] = Cells.of(sheet, np.repeat(rows, list(map(len, each_job))), keys[STEP])
            return table
    return None


def routes_in_lines(tables: Tables) -> list[Table]:
    """Text may have no headings, but a line for each job with its name and its route. Commas have cut it into cells."""
    if tables.source.text is None or not tables.sheets:
        return []
    sheet, found = tables.sheets[0], dict[int, tuple[str, Route]]()
    for row in range(len(sheet)):
        line = _NAMED(sheet.separator.join(filter(None, sheet.row(row))))
        if line and len(route := _in_words([line[2]], [])) and re.search(r"[(\[]", line[2]):
            found[row] = line[1], route
        elif found or row > 10:
            return []
    if len(found) < 2:
        return []
    names, each_job = zip(*found.values())
    table = Table(Block(sheet, min(found) - 1, len(sheet), [""] * sheet.codes.shape[1], Glossary({})))
    _add_steps(table, Cells.of(sheet, list(found), 0).derived(names), each_job, [0], [0])
    table.figures[0].owners["line"] = Cells.of(sheet, list(found), range(sheet.codes.shape[1]))  # All of it is read.
    return [table]


def _candidates(block: Block, keys: Collection[int]) -> Iterator[tuple[list[int], list[int], Parse]]:
    """Yield the columns that may hold the machines, those of the times if they stand apart, and how to read them."""
    headings = {
        at: found
        for at, found in block.headings.items()
        if at not in keys and (not found.words & ALTERNATIVE or len(keys) > 1)
    }
    headings = dict(islice(headings.items(), _WIDEST))
    machines = [at for at, found in headings.items() if found.ideas - {"name", "step"} == {MACHINE}]
    times = [
        at for at, found in headings.items() if found.ideas & {"time", "duration"} and not found.words & OTHER_TIMES
    ]
    if len(machines) == len(times) > 1:
        yield machines, times, _in_pairs
    words, numbers = list(filter(block.is_text, headings)), list(filter(block.has_numbers, headings))
    if len(steps := [at for at in words if headings[at].words & _STEP_WORDS]) > 1:
        yield steps, [], _in_words
    for at in words:
        yield from (([at], [other], _in_lists) for other in times if other != at)
        yield [at], [], _in_words
        yield [at], numbers, partial(_by_name, [block.labels[each] for each in numbers])


def _in_pairs(machines: list[str], times: list[str]) -> Route:
    return [step for step in zip(machines, times) if any(step)]


def _in_lists(machines: list[str], times: list[str]) -> Route:
    names, durations = _listed(machines[0]), _listed(times[0])
    names = machines if len(durations) == 1 and spell(durations[0])[0] == NUMBER and " " in machines[0] else names
    fits = len(names) == len(durations) and all(spell(text)[0] == NUMBER for text in durations)
    return list(zip(names, durations)) if fits else []


def _by_name(labels: list[str], machines: list[str], times: list[str]) -> Route:
    """The route lists machines, by name or by number, and each machine has a column of times."""
    columns = {key: step for step in zip(labels, times) for key in (re.sub(r"\D", "", step[0]), name_key(step[0]))}
    route = [columns.get(name_key(name)) for name in _listed(machines[0]) if name]
    return list(filter(None, route)) if all(route) else []


def _listed(text: str) -> list[str]:
    text = text.strip("[]() ")
    parts = next((parts for between in _BETWEEN if len(parts := between.split(text)) > 1), [text])
    return [part.strip("'\" ") for part in parts]


def _in_words(cells: list[str], _: list[str]) -> Route:
    text = " ".join(", ".join(cell for cell in cells if spell(cell)[0] == WORD).split())
    for pattern in _STEPS if len(text) < _LONGEST else ():
        steps, at = [], 0
        while at < len(text) and (step := pattern.match(text, at)):
            steps.append((step[1].strip(), step[2]))
            at = step.end()
        if at == len(text):
            return steps
    return []


def _add_steps(table: Table, jobs: Cells, routes: Sequence[Route], machines: list[int], times: list[int]) -> None:
    """Put the steps in place of the columns that hold them. A column that no route names stays."""
    block, lengths = table.block, list(map(len, routes))
    names, durations = zip(*(step for route in routes for step in route))
    whose = {JOB: jobs.only(np.repeat(np.arange(len(routes)), lengths))}
    rows, places = (
        jobs.in_file().rows.repeat(lengths) if jobs.sheet.origin else whose[JOB].rows,
        np.concatenate([np.arange(length) for length in lengths]),
    )
    if len(machines) == 1 < len(times):
        by_label = {block.labels[at]: at for at in times}
        columns = np.array([by_label[name] for name in names])
        times = sorted(set(columns.tolist()))
    else:
        columns = np.take(times, places, mode="clip")
    table.figures = [each for each in table.figures if not each.owners or each.cells.columns[0] not in machines + times]
    written = Cells(block.sheet, rows, columns).derived(durations)
    whose |= {
        MACHINE: Cells(block.sheet, rows, np.take(machines, places, mode="clip")).derived(names),
        OPERATION: written,
    }
    table.add(block.labels[times[0]], block.column_name(times[0]), written, whose, Heading("duration", FIRM))
