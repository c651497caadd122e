"""A row for each job, with its whole route: in one cell or several, in two lists, or in pairs of columns."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import islice, takewhile
from typing import cast

import numpy as np

from deap_alloc.io.cells import Cells, Sheet, name_key
from deap_alloc.io.cells.spelling import NUMBER, WORD, spell
from deap_alloc.io.mapping import OPERATION
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Offer, Spent
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import FIRM, Glossary, Heading
from deap_alloc.io.tables.rows import data_rows

from ...fields import JOB, MACHINE, STEP
from .columns import HEADINGS, TIMED, Columns, Whose, add_others, repeats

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
_LONGEST = 10_000  # letters in a route
_WIDEST = 200  # columns


def route_of_each_job(block: Block, columns: Columns) -> Table | None:
    job = columns.get(JOB, block.columns)[0]
    if repeats(block, job) or (JOB not in columns and MACHINE in columns):
        return None
    return _routes(block, {JOB: job})


def alternatives_of_each_step(block: Block, columns: Columns) -> Table | None:
    """A step's row may list its machines and their times as a job's row lists its route."""
    is_plain = MACHINE in columns and len(columns.get("duration", [])) == 1
    if is_plain or not {JOB, STEP} <= columns.keys():
        return None
    return _routes(block, {JOB: columns[JOB][0], STEP: columns[STEP][0]})


def _routes(block: Block, keys: dict[str, int]) -> Table | None:
    """Return the table, if every row has a route that is understood whole."""
    table, sheet = Table(block), block.sheet
    rows = data_rows(table, [keys[JOB]], [])
    names = {axis: Cells.of(sheet, rows, at) for axis, at in keys.items()}
    if not 0 < len(rows) == len(set(zip(*(cells.codes.tolist() for cells in names.values())))):
        return None
    for machines, times, parsed in _candidates(block, keys.values()):
        found = (parsed(*([sheet.text(row, at) for at in columns] for columns in (machines, times))) for row in rows)
        routes = list(takewhile(bool, found))
        if len(routes) == len(rows) and max(map(len, routes)) > 1:
            steps = _steps(table, rows, names, routes, machines, times or machines)
            if len(times) != len(machines):  # Only the columns that some route visits are read.
                times = np.unique(cast(Cells, steps.cells.sheet.origin).columns).tolist()
            add_others(table, rows, keys, {JOB: names[JOB]}, machines + times)
            table.figures.append(steps)
            return table
    return None


def routes_in_lines(reading: Reading) -> Findings:
    """Text may have no headings, but a line for each job with its name and its route. Commas have cut it into cells."""
    sheets = reading.tables.sheets
    if reading.tables.source.text is None or not sheets or len(found := _lines(sheets[0])) < 2:
        return
    sheet, rows, (names, routes) = sheets[0], np.array(list(found)), zip(*found.values())
    table = Table(Block(sheet, min(found) - 1, len(sheet), [""] * sheet.codes.shape[1], Glossary({})))
    table.figures.append(_steps(table, rows, {JOB: Cells.of(sheet, rows, 0).derived(names)}, routes, [0], [0]))
    yield Offer(table)
    yield Spent(Cells.of(sheet, rows, range(sheet.codes.shape[1])))


def _lines(sheet: Sheet) -> dict[int, tuple[str, Route]]:
    """Return each row's job and route, if all rows but a few at the top have them."""
    found = {}
    for row in range(len(sheet)):
        line = _NAMED(sheet.separator.join(filter(None, sheet.row(row))))
        if line and (route := _in_words([line[2]], [])) and re.search(r"[(\[]", line[2]):
            found[row] = line[1], route
        elif found or row > 10:
            return {}
    return found


def _candidates(block: Block, keys: Collection[int]) -> Iterator[tuple[list[int], list[int], Parse]]:
    """Yield the columns that may hold the machines, those of the times if they stand apart, and how to read them."""
    headings = _beside(block, keys)
    machines = [at for at, found in headings.items() if found.ideas - {"name", "step"} == {MACHINE}]
    times = [at for at, found in headings.items() if found.ideas & TIMED and not found.words & HEADINGS.other_times]
    if len(machines) == len(times) > 1:
        yield _as_numbered(block, machines), _as_numbered(block, times), _in_pairs
    worded, numbers = list(filter(block.is_text, headings)), list(filter(block.has_numbers, headings))
    if len(steps := [at for at in worded if headings[at].words & HEADINGS.steps]) > 1:
        yield steps, [], _in_words
    for at in worded:
        yield from (([at], [other], _in_lists) for other in times if other != at)
        yield [at], [], _in_words
        yield [at], numbers, partial(_by_name, [block.labels[each] for each in numbers])


def _as_numbered(block: Block, columns: list[int]) -> list[int]:
    """Put columns such as `Time 2` and `Time 1` in order."""
    numbers = {at: int(found[0]) for at in columns if (found := re.search(r"\d{1,9}", block.labels[at]))}
    return sorted(columns, key=numbers.__getitem__) if len(numbers) == len(columns) else columns


def _beside(block: Block, keys: Collection[int]) -> dict[int, Heading]:
    """Return the other columns' headings. A job's route goes through no column of alternatives."""
    others = ((at, found) for at, found in block.headings.items() if at not in keys)
    return dict(islice((each for each in others if len(keys) > 1 or not each[1].words & HEADINGS.alternative), _WIDEST))


def _in_pairs(machines: list[str], times: list[str]) -> Route:
    return list(zip(machines, times)) if any(machines + times) else []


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


def _steps(
    table: Table, rows: np.ndarray, names: Whose, routes: Sequence[Route], machines: list[int], times: list[int]
) -> Figures:
    """Return the durations of all the routes' steps. Each stands where the cell does that it was split from."""
    block, lengths = table.block, list(map(len, routes))
    visited, durations = zip(*(step for route in routes for step in route))
    which = np.repeat(np.arange(len(routes)), lengths)
    places = np.concatenate([np.arange(length) for length in lengths])
    if len(machines) == 1 < len(times):
        by_label = {block.labels[at]: at for at in times}
        columns = np.array([by_label[name] for name in visited])
    else:
        columns = np.take(times, places, mode="clip")
    cells = Cells(block.sheet, rows[which], columns).derived(durations)
    first = columns[0] if len(machines) > 1 else columns.min()
    whose = {axis: each.only(which) for axis, each in names.items()}
    whose[MACHINE] = Cells(block.sheet, rows[which], np.take(machines, places, mode="clip")).derived(visited)
    whose[OPERATION] = cells
    steps = Figures(block.labels[first], block.column_name(first), cells, whose, Heading("duration", FIRM), table)
    return steps.only((cells.codes > 0) | (whose[MACHINE].codes > 0))
