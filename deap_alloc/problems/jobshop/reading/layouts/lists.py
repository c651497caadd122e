"""A shop as lists: a row for each operation or step, and other lists of jobs or machines."""

import numpy as np

from deap_alloc.io.cells import Cells
from deap_alloc.io.cells.names import code_key
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.mapping import OPERATION
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Table
from deap_alloc.io.tables.headings import FIRM, Heading
from deap_alloc.io.tables.rows import add_columns, data_rows, owners

from ...fields import JOB, MACHINE, STEP
from .columns import NO_MACHINES, Columns, add_others, columns_of, completed, headings_of, repeats
from .routes import alternatives_of_each_step, route_of_each_job


def tables_of_operations(blocks: list[Block], durations: list[str]) -> list[Table]:
    """Return the one table of operations, or a table for each job. `durations` are the user's headings for that."""
    blocks = [block for block in blocks if not block.sheet.hidden] or blocks
    found = {block: columns_of(block, durations) for block in blocks if block.is_headed}
    for block, columns in found.items():
        for layout in (_column_for_each_machine, route_of_each_job, alternatives_of_each_step):
            if table := layout(block, columns):
                return [table]
    timed = {block: columns for block, columns in found.items() if "duration" in columns}
    return [_row_for_each_operation(*each) for each in _listing(timed).items()]


def _listing(timed: dict[Block, Columns]) -> dict[Block, Columns]:
    """Return those of the blocks with durations that list the operations."""
    with_machines = {block: columns for block, columns in timed.items() if MACHINE in columns}
    if len(with_machines) < 2:
        timed = {block: completed(block, columns) for block, columns in timed.items()}
    if whole := {block: columns for block, columns in timed.items() if {JOB, MACHINE} <= columns.keys()}:
        return _as_one_shop(whole)
    if with_machines:
        return with_machines if len(with_machines) > 1 else {}
    alone = {block: columns for block, columns in timed.items() if _is_one_machine(block, columns)}
    return alone if len(alone) == 1 else {}


def _as_one_shop(whole: dict[Block, Columns]) -> dict[Block, Columns]:
    """Several tables must each be one job's. What seemed their jobs may be that job's tasks."""
    jobs = [block.names_in(columns[JOB][0]) for block, columns in whole.items()]
    if len(whole) == 1 or (max(map(len, jobs)) <= 1 and len(set().union(*jobs)) == len(whole)):
        return whole
    if not all("task" in block.headings[columns[JOB][0]].ideas for block, columns in whole.items()):
        first, second, *_ = whole
        cause = f"this is a second job shop, after {first}; keep one, or `ignore` the other"
        raise second.sheet.error(second.top, None, cause)
    return {block: {role: at for role, at in columns.items() if role != JOB} for block, columns in whole.items()}


def _is_one_machine(block: Block, columns: Columns) -> bool:
    """A job that stands twice has several machines, which some column must name."""
    (duration, *more), jobs = columns["duration"], columns.get(JOB, [])
    return not more and not block.is_text(duration) and not any(repeats(block, job) for job in jobs[:1])


def _row_for_each_operation(block: Block, columns: Columns) -> Table:
    table, sheet, durations = Table(block), block.sheet, columns["duration"]
    keys = {axis: columns[axis][0] for axis in (JOB, MACHINE, STEP) if axis in columns}
    rows = data_rows(table, [at for axis, at in keys.items() if axis != STEP], durations[:1])
    is_operation = (sheet.codes[rows[:, None], [*columns.get(MACHINE, [])[:1], *durations]] > 0).any(axis=1)
    for row in rows[~is_operation & ~(sheet.kinds[rows] == NUMBER).any(axis=1)][:20]:
        table.leave(sheet.text(row, block.columns[0]), sheet.within(row), row, block.columns)
    names = {axis: Cells.of(sheet, rows[is_operation], at) for axis, at in (keys | {OPERATION: durations[0]}).items()}
    if JOB in keys:
        names[JOB] = owners(table, rows, keys[JOB], is_operation).only(is_operation)
    else:
        names = {JOB: _unnamed_jobs(block, names), **names}
    timed = {at: block.headings[at]._replace(field="duration", rank=FIRM) for at in durations}
    add_columns(table, rows[is_operation], keys, names, headings_of(block) | timed)
    if not is_operation.any():
        table.faults.append(f"{sheet.place(block.top)}: no operation stands under these headings")
    return table


def _unnamed_jobs(block: Block, names: dict[str, Cells]) -> Cells:
    """A table with no column of jobs is one job's, which its title names. With no machines either, each row is one."""
    cells = names[OPERATION]
    if MACHINE in names:
        return cells.derived([*block.titles, block.sheet.title][:1], 0)
    return cells.derived([f"J{at + 1}" for at in range(len(cells.rows))])


def machine_columns(block: Block, columns: Columns) -> list[int]:
    """Return the machines' columns, if there is a row for each step and a column for each machine."""
    if columns.keys() != {JOB, STEP} or STEP not in block.headings[columns[STEP][0]].ideas:
        return []
    spare = (at for at, found in headings_of(block).items() if not (found.field or found.words & NO_MACHINES))
    keys = (columns[JOB][0], columns[STEP][0])
    machines = [at for at in spare if at not in keys and block.labels[at] and block.has_numbers(at)]
    return machines if len(machines) > 1 else []


def _column_for_each_machine(block: Block, columns: Columns) -> Table | None:
    """A cell is blank where its machine cannot do the step."""
    if not (machines := machine_columns(block, columns)):
        return None
    table, sheet, keys = Table(block), block.sheet, {axis: columns[axis][0] for axis in (JOB, STEP)}
    rows = data_rows(table, list(keys.values()), machines)
    names = {JOB: owners(table, rows, keys[JOB], np.True_), STEP: Cells.of(sheet, rows, keys[STEP])}
    add_others(table, rows, keys, {JOB: names[JOB]}, machines)
    cells = Cells.of(sheet, rows, machines)
    able = np.isin(cells.kinds, (NUMBER, WORD))
    if len(unable := rows[~able.reshape(len(rows), -1).any(axis=1)]):
        table.faults.append(f"{sheet.place(unable[0])}: no machine has a time for this step")
    down, across = np.divmod(np.flatnonzero(able), len(machines))
    times = cells.only(able)
    whose = {axis: each.only(down) for axis, each in names.items()}
    whose |= {OPERATION: times, MACHINE: times.derived([block.labels[at] for at in machines], across)}
    table.add([*block.titles, sheet.title][0], "the times by machine", times, whose, Heading("duration", FIRM))
    return table


def side_list(block: Block, known: dict[str, set[str]]) -> Table:
    """Return a list of jobs or of machines, which is told by the names in it."""
    table = Table(block)
    headed = {columns[0]: axis for axis, columns in columns_of(block).items() if axis in known}
    naming = [*headed, *block.columns[:1], *filter(block.is_text, block.columns[:5])]
    for at in naming if block.is_headed else []:
        for axis, names in known.items():
            shared = {*map(code_key, block.names_in(at))} & {*map(code_key, names)}
            tie = 1 if shared and headed.get(at) == axis else 0  # The heading decides if just half are known.
            if 2 * len(shared) + tie > min(len(block.names_in(at)), len(names)):
                rows = data_rows(table, [at], [each for each in filter(block.has_numbers, block.columns) if each != at])
                add_others(table, rows, {axis: at}, {axis: Cells.of(block.sheet, rows, at)}, [])
                return table
    return table
