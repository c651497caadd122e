"""A job shop as a table: a row for each operation, with its job, its machine and its duration."""

import re

import numpy as np

from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.cells import Cells, Numbers, limits
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.reading import Reading, Request
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Table, Tables, labels_text, mentions
from deap_alloc.io.tables.headings import LOOSE, Heading
from deap_alloc.io.tables.numbering import Numbering
from deap_alloc.io.tables.rows import data_rows, owners

from ..model import JobShop

# The ideas that may head each column, the likeliest first.
_ROLES = {
    "job": ("job", "job order", "order", "product", "task", "lot", "batch"),
    "machine": ("machine",),
    "duration": (
        "duration",
        "duration time",
        "time",
        "lot time",
        "need time",
        "step time",
        "machine time",
        "min",
        "use",
    ),
    "step": ("step", "step order", "order", "task", "job"),
}
_CODE = re.compile(r"([^\W\d_]+)[ ._#-]*(\d{1,9})").fullmatch


def evidence(content: Tables, request: Request) -> int:
    """A plant's table has jobs, machines and times too, so its costs and capacities speak against a shop."""
    blocks = content.blocks
    priced, limited = mentions(blocks, "cost", "profit"), mentions(blocks, "capacity")
    unlike_a_plant = not mentions(blocks, "demand", "capacity")
    if not any(map(columns_of, blocks)):
        likely = request.expected is JobShop and unlike_a_plant
    elif request.expected not in (None, JobShop):
        likely = unlike_a_plant and not priced
    else:
        timed = any("duration" in found.ideas for block in blocks for found in block.headings.values())
        likely = not (priced and limited) and (request.expected is JobShop or timed or not (priced or limited))
    return 2 if likely else -2


def read(content: Tables, request: Request) -> Reading:
    request.pick(1, file := content.source.name)
    shops = list(filter(columns_of, content.current)) or list(filter(columns_of, content.blocks))
    if not shops:
        found = labels_text(content.blocks[0])
        raise InputError(f"{file}: a job shop's table needs the columns job, machine and duration; found {found}")
    problem, table = _shop([block for block in shops if not block.sheet.hidden] or shops, file)
    return Reading(problem, "a table of operations", (), content.leftovers([table]))


def columns_of(block: Block) -> dict[str, int]:
    """Return the columns of job, machine, duration and perhaps step; or nothing, if the block is no job shop."""
    found: dict[str, int] = {}
    for role, phrases in _ROLES.items():
        ranked = sorted(
            (grade, column)
            for column, heading in block.headings.items()
            if column not in found.values() and (grade := _grade(heading, phrases, role))
            if role != "step" or _counts(block, column)
        )
        if role == "duration" and len(ranked) > 1 and ranked[0][0] == ranked[1][0] and len(found) == 2:
            found["rival"] = ranked[1][1]
        if role == "job" and [block.headings[at].ideas - {"name"} for _, at in ranked[:2]] == [{"order"}, {"product"}]:
            ranked = ranked[not block.settles(ranked[0][1], ranked[1][1]) :]  # Else `Order` is that of the steps.
        if ranked:
            found[role] = ranked[0][1]
    return found if {"job", "machine", "duration"} <= found.keys() else {}


def _counts(block: Block, column: int) -> bool:
    """Say whether a column may number the steps."""
    if block.has_numbers(column) and not block.is_text(column):
        return True
    return "step" in block.headings[column].ideas and _coded_steps(block.cells(column)) is not None


def _step_numbers(cells: Cells) -> np.ndarray | None:
    """Return the steps' numbers, unless one is missing."""
    if (cells.sheet.spellings.kinds[cells.codes] == NUMBER).all():
        return Numbers([cells]).read(cells, lambda _: "the step")
    return _coded_steps(cells) if cells.codes.all() else None


def _coded_steps(cells: Cells) -> np.ndarray | None:
    """Return the numbers in codes such as `Op10`, if they differ in nothing else. A blank is NaN."""
    codes, inverse = np.unique(cells.codes, return_inverse=True)
    matches = [_CODE(cells.sheet.shown(code).casefold()) for code in codes.tolist() if code]
    if not all(matches) or len({match[1] for match in matches if match}) != 1:
        return None
    return np.array([np.nan] * (len(codes) - len(matches)) + [float(match[2]) for match in matches if match])[inverse]


def _grade(heading: Heading, phrases: tuple[str, ...], role: str) -> tuple[bool, int, int] | None:
    ideas = [set(phrase.split()) for phrase in phrases]
    if (own := heading.ideas - {"name"}) not in ideas or (role != "duration" and heading.rank == LOOSE):
        return None
    return heading.rank == LOOSE, ideas.index(set(own)), heading.rank


def _shop(blocks: list[Block], file: str) -> tuple[JobShop, Table]:
    for other in blocks[1:]:
        raise other.sheet.error(other.top, None, f"this is a second job shop, after {blocks[0]}; keep one in a file")
    table = Table(blocks[0])
    cells = _operations(table)
    limits.OPERATIONS.check(len(cells["job"].rows), f"{file}: the shop has")
    jobs, machines = Numbering(), Numbering()
    job, machine = jobs.numbers(cells["job"]), machines.numbers(cells["machine"])
    limits.MACHINES.check(len(machines), f"{file}: the shop has")

    jobs.warn_of_lookalikes()
    machines.warn_of_lookalikes()

    def subject(at: int) -> str:
        return f"the duration of job {quoted(cells['job'].text(at))} on {quoted(cells['machine'].text(at))}"

    durations = Numbers([cells["duration"]]).read(cells["duration"], subject)
    order = _order(job, cells, table)
    routes = np.split(np.column_stack([machine, durations])[order], np.bincount(job).cumsum()[:-1])
    try:
        return JobShop(routes, jobs.names, machines.names), table
    except FieldError as error:
        raise InputError(f"{cells['duration'].place(order[(error.index or (0,))[0]])}: {error}") from None


def _operations(table: Table) -> dict[str, Cells]:
    block, sheet, columns = table.block, table.block.sheet, columns_of(table.block)
    if "rival" in columns:
        both = " and ".join(block.column_name(columns[role]) for role in ("duration", "rival"))
        raise sheet.error(block.top, None, f"{both} may each be the duration; head one 'duration'")
    table.ignored += [block.column_name(column) for column in block.columns if column not in columns.values()]
    rows = data_rows(table, [columns["job"], columns["machine"]], [columns["duration"]])
    is_operation = (sheet.codes[rows, columns["machine"]] > 0) | (sheet.codes[rows, columns["duration"]] > 0)
    table.ignored += [f"{sheet.within(row)}" for row in rows[~is_operation][:20]]
    jobs = owners(table, rows, columns["job"], is_operation)
    cells = {role: Cells.of(sheet, rows[is_operation], column) for role, column in columns.items()}
    cells["job"] = Cells.of(sheet, jobs.rows[is_operation], columns["job"])
    for fault in table.faults:
        raise InputError(fault)
    if not is_operation.any():
        raise sheet.error(block.top, None, "no operation stands under these headings")
    for role in ("job", "machine"):
        for at in np.flatnonzero(cells[role].codes == 0)[:1]:
            raise InputError(f"{cells[role].place(at)}: the {role} is blank; name it, or clear the row")
    return cells


def _order(job: np.ndarray, cells: dict[str, Cells], table: Table) -> np.ndarray:
    """Return the rows by job: in the order of their step numbers, if they have any, or else as they stand."""
    as_written = np.argsort(job, kind="stable")
    if (column := cells.get("step")) is None:
        return as_written
    name = table.block.column_name(column.columns[0])
    is_step = "step" in table.block.headings[column.columns[0]].ideas
    numbers = _step_numbers(column)
    steps = np.zeros(len(job)) if numbers is None else numbers
    order = np.lexsort((steps, job))
    ties = order[1:][(np.diff(job[order]) == 0) & (np.diff(steps[order]) == 0)]
    if len(ties) and is_step and numbers is not None:
        twice = f"job {quoted(cells['job'].text(ties[0]))} has step {column.text(ties[0])} twice"
        raise InputError(f"{column.place(ties[0])}: {twice}; an operation has one machine, so keep one or renumber")
    if len(ties):
        table.ignored.append(name)
        return as_written
    if (order != as_written).any():
        table.remarks.append(f"{column.sheet.place()}: operations follow {name}, not the order of the rows")
    return order
