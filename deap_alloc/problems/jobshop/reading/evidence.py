"""How much some tables look like a job shop, and not like another kind of problem."""

from dataclasses import replace

from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.reading import Request
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.headings import words_of
from deap_alloc.io.tables.vocabulary import WORKERS

from ..fields import BY_MACHINE, DECLARED, JOB, MACHINE, NAMED, RULES, STEP
from ..model import JobShop
from .layouts.columns import HEADINGS, columns_of, has_jobs_on_machines, with_symbols_read
from .layouts.lists import machine_columns
from .layouts.matrices import matrices_of, sizes_above
from .layouts.people import need_in
from .layouts.routes import alternatives_of_each_step, route_of_each_job

SURE = 12  # signs: more than orders with dates give a plan for several periods


def evidence(tables: Tables, request: Request) -> int:
    """A plant's table has jobs, machines and times too, so its costs and capacities speak against a shop."""
    if request.use.keys() & {"duration", JOB, "due", *BY_MACHINE} or request.settings:
        return SURE
    if request.use.keys() - {*DECLARED, *RULES, *NAMED}:
        return 0
    if any(map(_lists_operations, tables.blocks)):
        return _of_a_list(tables, request.expected)
    if (
        request.expected is JobShop
        and not tables.mentions("demand", "cost", "profit")
        and any(map(has_jobs_on_machines, tables.blocks))
    ):
        return 2
    if request.expected is not None:
        return -2 if tables.mentions("capacity") else 0
    return int(not tables.mentions("demand", "capacity", "cost", "profit") and _speaks_of_jobs(tables))


def _of_a_list(tables: Tables, expected: type | None) -> int:
    if expected in (None, JobShop):  # The wages and the numbers of operators or tools are no plant's.
        tables = replace(tables, blocks=[block for block in tables.blocks if not _lists_resources(block)])
    priced, limited = tables.mentions("cost", "profit"), tables.mentions("capacity")
    if expected not in (None, JobShop):
        has_workers = any(words_of(label) & WORKERS for block in tables.blocks for label in block.labels[:20])
        return -2 if priced or limited or has_workers or tables.mentions("demand") else 2
    if not (priced or limited):
        return SURE if tables.mentions("step") else 2
    timed = any("duration" in found.ideas for block in tables.blocks for found in block.headings.values())
    is_no_plant = not (limited or tables.mentions("demand")) and any(map(has_jobs_on_machines, tables.blocks))
    return 2 if not (priced and limited) and (expected is JobShop or timed or is_no_plant) else -2


def _lists_resources(block: Block) -> bool:
    first = block.columns[0]
    return not block.headings[first].sure and bool(need_in(block.labels[first], block.cells(first)))


def _lists_operations(block: Block) -> bool:
    columns = columns_of(block)
    if {JOB, MACHINE, "duration"} <= columns.keys() or machine_columns(block, columns):
        return True
    if {JOB, STEP} <= columns.keys() and STEP in block.headings[columns[STEP][0]].ideas:
        return bool(alternatives_of_each_step(block, columns))
    is_routed = JOB in columns and any(found.words & {"route", "routing"} for found in block.headings.values())
    return is_routed and bool(route_of_each_job(block, columns))


def _speaks_of_jobs(tables: Tables) -> bool:
    """A lone square matrix is an assignment, though its rows be jobs. An oblong one under its sizes is a shop."""
    texts = (
        text
        for block in tables.blocks
        for text in (*block.labels[:2], block.sheet.text(block.top + 1, block.columns[0]))
    )
    has_jobs = any(words_of(text) & HEADINGS.jobs for text in texts)
    matrices = matrices_of(tables)
    areas = [area for area in matrices if (area.cells.kinds == NUMBER).any()]
    if len(areas) == 1 and sizes_above(area := areas[0]) and len(set(area.shape)) == 2 and area.left == 1:
        return bool(area.bottom == area.sheet.row_numbers[-1])
    is_square = len(tables.blocks) == len(matrices) == len(areas) == 1 and len(set(areas[0].shape)) == 1
    if is_square and with_symbols_read(tables.blocks[0]) is not tables.blocks[0]:
        return has_jobs
    return (has_jobs and not is_square) or any("duration" in columns_of(block) for block in tables.blocks[1:])
