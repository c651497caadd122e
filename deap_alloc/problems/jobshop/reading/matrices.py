"""A shop as matrices: times of jobs on machines, which is a flow shop, or the machines and the times of their steps."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Sheet, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.opening import is_called
from deap_alloc.io.reading.ranges import direction_of, in_area, named_along
from deap_alloc.io.tables.areas import ACROSS, DOWN, Area, counts, islands, without_labels
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import OPERATION
from deap_alloc.io.tables.headings import TOTAL, Heading, heading, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import OTHER, PRODUCT

from ..fields import JOB, MACHINE, STEP
from .lists import NO_MACHINES, role_of, spelt_out

_MOST = 20  # matrices that are matched with one another
_ROUTING = {"machine", "sequence", "route", "routing", "order"}
_MARKS = {
    JOB: "j|job|order|product|part",
    MACHINE: "m|mc|machine|station",
    STEP: "o|op|operation|step|stage",
    "task": "task",
}
_BY_JOB = ("release", "due", "weight")
_LEAD = 2  # by which the signs must favour one side of a matrix for the jobs


def matrices_of(tables: Tables) -> dict[Area, list[str]]:
    """Return the matrices, each with its titles."""
    found, whole = dict[Area, list[str]](), dict[Area, Area]()
    for sheet in (sheet for sheet in tables.sheets if not (sheet.hidden or tables.is_aside(sheet))):
        blocks = [
            block for block in tables.blocks if block.sheet.title == sheet.title and block.sheet.file == sheet.file
        ]
        bodies = {_body(block): block for block in blocks if _is_labelled(block) and NUMBER in block.kinds[:, 1:]}
        for area, block in bodies.items():
            found[area] = [block.labels[block.columns[0]], *block.titles, sheet.title]
        areas = {without_labels(_without_sizes(area)): area for area in (islands(sheet) if not bodies else ())}
        if all(area.kinds.all() or area.labels(ACROSS) for area in areas):  # Else they are a benchmark's lines.
            found |= {area: [*island.titles(), sheet.title] for area, island in areas.items()}
            whole |= areas
    shapes = Counter(area.shape for area in found)  # A route such as 1, 2, 3 may pass for labels, unless it has a twin.
    found = {whole[area] if area in whole and shapes[whole[area].shape] > (whole[area] == area) else area: titles
             for area, titles in found.items() if min(area.shape) > 1}  # fmt: skip
    worded = (twin for area in list(found)[:_MOST] for sheet in tables.sheets for twin in _twins(area, sheet))
    return found | {twin: [*twin.titles(), twin.sheet.title, "route"] for twin in worded}


def _twins(area: Area, sheet: Sheet) -> Iterator[Area]:
    """Yield the matrices of words that have the same names down their side. They are routes."""
    if not (labels := area.labels(DOWN)) or NUMBER not in area.cells.kinds:
        return
    names, (rows, columns) = labels.texts, area.shape
    codes = [code for code, value in enumerate(sheet.values) if str(value) == names[0]]
    for row, column in np.argwhere(np.isin(sheet.codes, codes))[:_MOST].tolist():
        top, left = int(sheet.row_numbers[row]), int(sheet.column_numbers[column])
        twin = Area(sheet, top, left + 1, top + rows - 1, left + columns)
        if twin.line(DOWN, -1).texts == names and (twin.kinds[:, :2] == WORD).all() and NUMBER not in twin.kinds:
            yield twin


def _is_labelled(block: Block) -> bool:
    is_headed = any(block.headings[at].ideas & {"job", "name", "order", "machine"} for at in block.columns[:2])
    return (
        block.is_headed and (block.is_text(block.columns[0]) or is_headed) and not _mark(block.labels[block.columns[0]])
    )


def _body(block: Block) -> Area:
    """Leave out totals, further columns of names, and columns such as due dates at either end."""
    sheet = block.sheet
    named = {at for at, found in block.headings.items() if found.sure in OTHER or found.ideas == {"name"}}
    columns = [at for at in block.columns[1:] if not (_is_extra(block.labels[at]) or at in named or block.is_text(at))]
    rows = [row for row in block.rows.tolist() if not TOTAL.search(sheet.text(row, block.columns[0]))]
    top, bottom = sheet.row_numbers[[(rows or [block.top])[at] for at in (0, -1)]].tolist()
    left, right = sheet.column_numbers[[(columns or [0])[at] for at in (0, -1)]].tolist()
    return Area(sheet.whole or sheet, top, left, bottom, right)


def _is_extra(label: str) -> bool:
    """`Finish` may be a machine, but hardly `Finish time`."""
    return bool(words_of(label) & NO_MACHINES) and plain(label) != "finish"


def sizes_above(area: Area) -> list[float]:
    """Return the two numbers that stand above a matrix, on one line or on two."""
    above = area._replace(top=area.top - 2, left=area.left - 1, bottom=area.top - 1).numbers
    for numbers in (above[1], above):
        if len(sizes := numbers[np.isfinite(numbers)].tolist()) == 2 and sorted(sizes) == sorted(area.shape):
            return sizes
    return []


def _without_sizes(area: Area) -> Area:
    rests = (area._replace(top=area.top + down, left=area.left + across) for down in (1, 2) for across in (0, 1))
    return next((rest for rest in rests if min(rest.shape) > 0 and sizes_above(rest)), area)


def with_ranges(matrices: dict[Area, list[str]], choices: dict[str, str]) -> dict[str, str]:
    """Return the user's choices with each title of a matrix replaced by its range, and with what is guessed."""

    def range_of(title: str) -> str | None:
        return next(
            (str(area) for area, titles in matrices.items() if any(is_called(each, title) for each in titles)), None
        )

    choices = {
        name: range_of(text) or re.sub(r"\[([^\[\]]+)\]", lambda term: f"[{range_of(term[1]) or term[1]}]", text)
        for name, text in choices.items()
    }
    guessed = {name: text for name, text in _guessed(matrices).items() if text != choices.get(STEP)}
    return (
        guessed | choices
        if guessed.get("duration", "") in choices.get("duration", guessed.get("duration", ""))
        else choices
    )


def _guessed(matrices: dict[Area, list[str]]) -> dict[str, str]:
    """Return the range of the durations, and that of the machines if there is one."""
    matrices = {
        area: titles for area, titles in matrices.items() if not NO_MACHINES & words_of(area.sheet.title)
    } or matrices
    if len(matrices) == 1:
        return _by_rows(*matrices)
    words = {area: set().union(*map(words_of, titles)) for area, titles in matrices.items()}
    times = [
        area for area in matrices if words[area] & {"time", "duration"} and not words[area] & {"setup", "changeover"}
    ]
    if len(times) != 1:
        return {}
    routes = [
        area for area in matrices if area not in times and words[area] & _ROUTING and area.shape == times[0].shape
    ]
    return dict(zip(("duration", MACHINE), map(str, times + routes)))


def _by_rows(area: Area) -> dict[str, str]:
    """Where the jobs run across, a row at either end may hold their due dates or the like."""
    labels = spelt_out(line.texts) if (line := area.labels(DOWN)) else []
    rules = {role: area.line(ACROSS, at) for at, role in enumerate(map(role_of, labels)) if role in _BY_JOB}
    timed = [at for at, label in enumerate(labels) if role_of(label) not in _BY_JOB and not _is_extra(label)]
    times = area._replace(top=area.top + timed[0], bottom=area.top + timed[-1]) if timed else area
    return {name: str(each) for name, each in {"duration": times, **rules}.items()}


def place_durations(reading: Reading) -> None:
    """Give the ranges in the duration their jobs, machines and steps."""
    keys = {axis: term.area for axis, term in reading.names.items() if term.area}
    terms = [term for formula in reading.uses.values() for term in formula.terms if term.area]
    for axis, area in keys.items():
        reading.names[axis].figures = [in_area(area, {})]
    main = max(terms, key=lambda term: np.prod(term.area.shape) if term.area else 0, default=None)
    if main is None or main.area is None:
        return
    area, is_list = main.area, min(main.area.shape) == 1
    down = direction_of(area) if is_list else _jobs_run(reading, area, keys)
    whose = {JOB: named_along(area, down, _names(area, down, keys.get(JOB), "J", is_list))}
    for axis in (MACHINE, STEP):
        if axis in keys and keys[axis].shape == area.shape:
            cells = area.cells
            whose[axis] = cells.derived(keys[axis].texts, np.ravel_multi_index(area.offsets(cells), area.shape))
    if not is_list and MACHINE in whose:
        _match_routes(reading, area, keys[MACHINE], down, whose)
    elif not is_list and down == DOWN and _is_by_turns(area) and "duration" not in reading.request.use:
        reading.assumed.append(f"{area} holds machines and their times by turns")
        whose[MACHINE] = area.cells._replace(columns=area.cells.columns - 1)
        main.figures = [in_area(area, whose | {OPERATION: area.cells})]
        main.figures[0].keep(area.offsets(area.cells)[ACROSS] % 2 == 1)
        return
    elif not is_list:
        whose[MACHINE] = named_along(area, 1 - down, _names(area, 1 - down, keys.get(MACHINE), "M", False))
        if STEP not in whose:
            _doubt_flow_shop(reading, area, down)
    main.figures = [in_area(area, whose | {OPERATION: area.cells})]
    if not is_list:  # A job may pass a machine by.
        unnamed = whose[MACHINE].codes == 0 if MACHINE in keys and keys[MACHINE].shape == area.shape else True
        main.figures[0].keep(~(~np.isin(area.cells.kinds, (NUMBER, WORD)) & unnamed))
    for term in (term for term in terms if term is not main):
        _place_beside(term, area, down, whose)


def _place_beside(term: Term, main: Area, down: int, whose: dict) -> None:
    """Another range has the shape of the first, or a figure for each job, or just one."""
    area = term.area
    assert area is not None
    if area.shape == main.shape and len(area.cells.rows) == len(main.cells.rows):
        term.figures = [in_area(area, whose | {OPERATION: main.cells})]
    elif sorted(area.shape) == [1, main.shape[down]]:
        names = list(dict.fromkeys(whose[JOB].sheet.values[1:]))
        term.figures = [in_area(area, {JOB: named_along(area, direction_of(area), names)})]
    elif area.shape == (1, 1):
        term.figures = [in_area(area, {})]
    else:
        raise InputError(f"{area.sheet.file}: {area} has neither the shape of {main} nor a figure for each job")


def _stands_for(area: Area, direction: int) -> str:
    """Return what the labels of a side say that they are, as `M1` and `Job A` do."""
    return _mark(labels.texts[0]) if (labels := area.labels(direction)) else ""


def _mark(label: str) -> str:
    marked = (axis for axis, marks in _MARKS.items() if re.search(rf"\b({marks})([ .#]*\d| [a-z]\b)", plain(label)))
    return next(marked, "")


def _is_serial(area: Area, direction: int) -> bool:
    """Say whether a side has no labels but 1, 2, 3 or A, B, C."""
    labels = area.labels(direction)
    return not labels or all(len(text) == 1 or text.isdecimal() for text in labels.texts)


def _signs_of_jobs(area: Area, side: int) -> int:
    """Weigh the labels, the corner, and then that jobs are the more often numbered, and the more numerous."""
    corner = [heading(text) for text in re.split(r"[/\\]", area.line(DOWN, -1).line(ACROSS, -1).texts[0])]
    own, other = ([*corner, Heading()][each] for each in (side, 1 - side))
    is_cornered = (
        own.ideas & {"job", "task", "order", PRODUCT} or other.ideas & {MACHINE, STEP} or "process" in other.words
    )
    return (
        {JOB: 6, "task": 3}.get(_stands_for(area, side), 0)
        + {MACHINE: 6, STEP: 4}.get(_stands_for(area, 1 - side), 0)
        + 3 * bool(is_cornered)
        + 2 * (_is_serial(area, side) and not _is_serial(area, 1 - side))
        + (area.shape[side] > area.shape[1 - side])
    )


def _jobs_run(reading: Reading, area: Area, keys: dict[str, Area]) -> int:
    """The user's ranges say which side holds the jobs; else a line of sizes; else the labels. Bare rows are jobs."""
    for axis, key in keys.items():
        if min(key.shape) == 1:
            along = direction_of(key) if len(set(area.shape)) == 1 else int(max(key.shape) != area.shape[DOWN])
            return along if axis == JOB else 1 - along
    if (sizes := sizes_above(area)) and 2 * sizes[0] >= sizes[1]:  # Else the machines may come first.
        return int(sizes[0] != area.shape[DOWN])
    if _is_by_turns(area):
        return DOWN
    lead = _signs_of_jobs(area, DOWN) - _signs_of_jobs(area, ACROSS)
    if abs(lead) >= _LEAD:
        return DOWN if lead > 0 else ACROSS
    if not (keys or "duration" in reading.request.use or (lead >= 0 and _is_serial(area, DOWN))):
        likelier = int(area.shape[DOWN] < area.shape[ACROSS])
        first, second = (area.labels(side) or area.line(side, 0) for side in (likelier, 1 - likelier))
        cause = f"the jobs of {area} may be its rows or its columns; name them as {first} or as {second}"
        reading.doubt(f"{area.sheet.file}: {cause}", ("use", f"duration={area}"), ("use", f"job={first}"))
    return DOWN


def _names(area: Area, direction: int, given: Area | None, prefix: str, may_repeat: bool) -> list[str]:
    """A range that lies in the matrix only shows a direction."""
    labels = given if given and not area.holds(given.cells) else area.labels(direction)
    if labels and len(labels.texts) != area.shape[direction]:
        raise InputError(f"{area.sheet.file}: {labels} does not have a name for each row or column of {area}")
    if not labels and not may_repeat and (area.line(direction, -1).kinds == WORD).all():
        raise InputError(f"{area.sheet.file}: a name stands twice in {area.line(direction, -1)}")
    return labels.texts if labels else [f"{prefix}{at + 1}" for at in range(area.shape[direction])]


def _is_by_turns(area: Area) -> bool:
    """Say whether every other column of each row names all the machines once, as in the standard format."""
    evens = np.sort(area.numbers[:, ::2], axis=1)
    is_even = area.shape[ACROSS] > 3 and area.shape[ACROSS] % 2 == 0
    return bool(is_even and (evens == evens[0]).all() and counts(evens[0]))


def _doubt_flow_shop(reading: Reading, area: Area, down: int) -> None:
    line = "row" if down == DOWN else "column"
    reading.assumed.append(f"{area} is a flow shop: each {line} is a job, and visits the machines in their order")
    if "duration" in reading.request.use:
        return
    start, labels = f"{area.sheet.file}: {area}", area.labels(1 - down)
    steps = np.diff(area.numbers[:, 0])
    if len(steps) > 3 and set(steps) == {0, 1} and _stands_for(area, 1 - down) != MACHINE:
        columns = {JOB: 0, MACHINE: max(1, area.shape[ACROSS] - 2), "duration": area.shape[ACROSS] - 1}
        flags = (("use", f"{name}={area.line(DOWN, at)}") for name, at in columns.items())
        reading.doubt(f"{start} seems to be a list of operations, with the job first; name its columns", *flags)
    elif labels and (extra := next(filter(_is_extra, labels.texts), "")):
        reading.doubt(
            f"{start} has {quoted(extra)} among its machines; if it is one, confirm the range",
            ("use", f"duration={area}"),
        )
    elif _stands_for(area, 1 - down) in (STEP, "task") and len(matrices_of(reading.tables)) > 1:
        reading.doubt(f"{start} has the times of steps; name their machines with --use machine=")


def _match_routes(reading: Reading, times: Area, routes: Area, down: int, whose: dict) -> None:
    """The two must list the jobs alike. The times may be by machine, and the routes then give their order."""
    mine, theirs = (
        [name_key(text) for text in labels.texts] if (labels := each.labels(down)) else [] for each in (times, routes)
    )
    if mine and theirs and mine != theirs:
        raise InputError(f"{times.sheet.file}: {times} and {routes} must list the same jobs in the same order")
    labels = times.labels(1 - down)
    visits = whose[MACHINE]
    is_named = labels and (labels.kinds == WORD).all() and {*map(name_key, labels.texts)} >= visits.names()
    if not (labels and (is_named or _stands_for(times, 1 - down) == MACHINE)):
        return
    key = name_key if is_named else lambda text: re.sub(r"\D", "", text)
    places = {
        (job, key(visits.text(at))): step
        for at, (job, step) in enumerate(zip(*times.offsets(times.cells)[:: 1 - 2 * down]))
    }
    jobs, columns = times.offsets(times.cells)[:: 1 - 2 * down]
    steps = [places.get((job, key(labels.texts[column]))) for job, column in zip(jobs, columns)]
    if None in steps or _stands_for(routes, 1 - down) == MACHINE:
        cause = "it is unclear whether the times are by step or by machine; head the steps 'Op 1', 'Op 2' and so on"
        other = f"if the second holds each machine's place in the route, say --use 'step={routes}'"
        raise InputError(f"{times.sheet.file}: {times} and {routes}: {cause}; or, {other}")
    whose[MACHINE], whose[STEP] = named_along(times, 1 - down, labels.texts), times.cells.derived(list(map(str, steps)))
    reading.assumed.append(f"the times in {times} are by machine, and {routes} gives their order")
