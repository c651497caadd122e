"""A job shop in tables: the user's choices come first, and the rest is guessed."""

import re
from functools import partial

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading import Read, Request, units
from deap_alloc.io.reading.applying import applied, old_bearing
from deap_alloc.io.reading.choice import choose
from deap_alloc.io.reading.draft import Flag, Reading
from deap_alloc.io.reading.formula import Formula, Term, parse
from deap_alloc.io.reading.guessing import best, candidates
from deap_alloc.io.reading.ranges import withdraw_overlaps
from deap_alloc.io.reading.skipping import skip_rows
from deap_alloc.io.reading.stated import stated
from deap_alloc.io.tables.areas import DOWN
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import OPERATION, Table
from deap_alloc.io.tables.headings import GIVEN, heading, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import WORKERS

from ..fields import DECLARED, JOB, MACHINE, NAMED, STEP
from ..model import JobShop
from .alternatives import by_machine, spread
from .assembly import routes_of
from .bearing import bearing, is_quantity
from .lists import columns_of, completed, operations, repeats, side_list, spelt_out
from .matrices import matrices_of, place_durations, sizes_above, with_ranges
from .orders import by_order
from .own_tables import own_tables
from .routes import routes, routes_in_lines
from .rules import clock_of, guess_rules, shop_with_rules

SURE = 12  # signs: more than orders with dates give a plan for several periods
_PER_PIECE = re.compile(r"\b(unit|piece|each|pcs?|ea|cycle)\b|(\bper|/) ?(part|item|\d)")


def evidence(tables: Tables, request: Request) -> int:
    """A plant's table has jobs, machines and times too, so its costs and capacities speak against a shop."""
    if request.use.keys() & {"duration", JOB, "due"} or request.settings:
        return SURE
    if request.use.keys() - {*DECLARED, *NAMED}:
        return 0
    priced, limited = tables.mentions("cost", "profit"), tables.mentions("capacity")
    unlike_a_plant = not tables.mentions("demand", "capacity")
    if not any(map(_lists_operations, tables.blocks)):
        if request.expected is not None:
            return -2 * limited
        return int(unlike_a_plant and not priced and _speaks_of_jobs(tables))
    if request.expected not in (None, JobShop):
        has_workers = any(words_of(label) & WORKERS for block in tables.blocks for label in block.labels[:20])
        return 2 if unlike_a_plant and not (priced or has_workers) else -2
    if not (priced or limited):
        return SURE if tables.mentions("step") else 2
    timed = any("duration" in found.ideas for block in tables.blocks for found in block.headings.values())
    return 2 if not (priced and limited) and (request.expected is JobShop or timed) else -2


def _lists_operations(block: Block) -> bool:
    columns = columns_of(block, [])
    return {JOB, MACHINE, "duration"} <= columns.keys() or by_machine(block, columns) is not None


def _speaks_of_jobs(tables: Tables) -> bool:
    """A lone square matrix is an assignment, though its rows be jobs. An oblong one under its sizes is a shop."""
    texts = (
        text
        for block in tables.blocks
        for text in (*block.labels[:2], block.sheet.text(block.top + 1, block.columns[0]))
    )
    has_jobs = any(words_of(text) & {"job", "j", "order", "duration", "m", "machine"} for text in texts)
    areas = [area for area in matrices_of(tables) if (area.cells.kinds == NUMBER).any()]
    if len(areas) == 1 and len(set(sizes_above(area := areas[0]))) == 2 and area.left == 1:
        return bool(area.bottom == area.sheet.row_numbers[-1])
    is_square = len(tables.blocks) == len(areas) == 1 and len(set(areas[0].shape)) == 1
    return (has_jobs and not is_square) or any("duration" in columns_of(block, []) for block in tables.blocks[1:])


def read(tables: Tables, request: Request) -> Read:
    request.pick(1, tables.source.name)
    reading, choices = Reading.of(tables, request, DECLARED.values(), NAMED), dict(request.use)
    named = [term.name for term in parse(choices["duration"]).terms] if "duration" in choices else []
    for block in tables.blocks:
        words = zip(block.columns, spelt_out([block.labels[at] for at in block.columns]))
        block.headings |= {
            at: heading(word) for at, word in words if word != block.labels[at] and block.headings[at].rank != GIVEN
        }
    own = own_tables(reading, choices)
    read = {each.table.block for each in own}
    current, blocks = ([block for block in some if block not in read] for some in (tables.current, tables.blocks))
    lists = routes_in_lines(tables) or _operations(current, named) or _operations(blocks, named)
    lists = [by_order(spread(table), current) for table in lists]
    owners = {id(each.owners): each.owners for table in lists for each in table.figures}.values()
    known = {axis: set().union(*(each[axis].names() for each in owners if axis in each)) for axis in (JOB, MACHINE)}
    if not lists:
        taken = {block.sheet.title for block in read} - {block.sheet.title for block in blocks}
        matrices = {area: titles for area, titles in matrices_of(tables).items() if area.sheet.title not in taken}
        choices = with_ranges(matrices, choices)
        known[JOB] = {name_key(text) for area in matrices if (labels := area.labels(DOWN)) for text in labels.texts}
    sides = [side_list(block, known) for block in current if block not in {table.block for table in lists}]
    reading.offer([*lists, *sides, *(each.table for each in own)])
    reading = skip_rows(reading)
    reading = choose(reading, partial(stated, formulas=choices))
    reading = choose(reading, withdraw_overlaps)
    place_durations(reading)
    _guess_duration(reading)
    guess_rules(reading, own)
    if not any(OPERATION in figures.owners for figures in reading.used):
        cause = "found no durations; a shop needs the columns job, machine and duration, or a matrix of times"
        reading.doubt(f"{tables.source.name}: {cause}", *_likeliest(tables))
        reading.settle()
    clock = clock_of(reading, own)

    def build(assembly: Assembly) -> JobShop:
        found = routes_of(assembly)
        assembly.reading.settle()
        return shop_with_rules(assembly, found, own, clock)

    return applied(reading, "a table of operations" if lists else "a matrix of times", old_bearing(bearing), build)


def _operations(blocks: list[Block], named: list[str]) -> list[Table]:
    """Return the one table of operations, or a table for each job."""
    blocks = [block for block in blocks if not block.sheet.hidden] or blocks
    found = {block: columns_of(block, named) for block in blocks if block.is_headed}
    for block, columns in found.items():
        job = columns.get(JOB, block.columns)[0]
        if table := by_machine(block, columns):
            return [table]
        if (
            not repeats(block, job)
            and (JOB in columns or MACHINE not in columns)
            and (table := routes(block, {JOB: job}))
        ):
            return [table]
        is_plain = MACHINE in columns and len(columns.get("duration", [])) == 1
        if (
            {JOB, STEP} <= columns.keys()
            and not is_plain
            and (table := routes(block, {JOB: job, STEP: columns[STEP][0]}))
        ):
            return [table]
    timed = {block: columns for block, columns in found.items() if "duration" in columns}
    each_job = [block for block, columns in timed.items() if MACHINE in columns]
    if len(each_job) < 2:
        timed = {block: completed(block, columns) for block, columns in timed.items()}
    if whole := [block for block, columns in timed.items() if JOB in columns and MACHINE in columns]:
        apart = [block.names_in(timed[block][JOB][0]) for block in whole]
        if len(whole) > 1 and (max(map(len, apart)) > 1 or len(set().union(*apart)) < len(whole)):
            if not all(block.headings[timed[block][JOB][0]].ideas & {"task"} for block in whole):
                cause = f"this is a second job shop, after {whole[0]}; keep one, or --ignore the other"
                raise whole[1].sheet.error(whole[1].top, None, cause)
            timed = {block: {role: at for role, at in timed[block].items() if role != JOB} for block in whole}
        return [operations(block, timed[block]) for block in whole]
    if each_job:
        return [operations(block, timed[block]) for block in each_job if len(each_job) > 1]
    alone = [block for block, columns in timed.items() if _is_one_machine(block, columns)]
    return [operations(block, timed[block]) for block in alone if len(alone) == 1]


def _is_one_machine(block: Block, columns: dict[str, list[int]]) -> bool:
    """A job that stands twice has several machines, which some column must name."""
    (duration, *more), jobs = columns["duration"], columns.get(JOB, [])
    return not more and not block.is_text(duration) and not any(repeats(block, job) for job in jobs[:1])


def _guess_duration(reading: Reading) -> None:
    """It is the time of the whole operation, or that of a piece times the quantity; and then any setup."""
    given, stated = reading.uses.get("duration"), reading.request.settings.get("time_unit")
    reading.units |= {"time": {"d": "days"}.get(stated, stated)} if stated else {}
    term = given or best(reading, "duration", candidates(reading, "duration"))
    if not isinstance(term, Term) or not term.figures:
        return
    first = term.figures[0]
    unit = units.in_text(first.label, units.TIMES) or units.unit_of(first, units.TIMES)
    duration: Formula = units.converted(term, unit)
    reading.units |= {"time": unit} if unit else {}
    if not given and "total" not in first.heading.words:
        beside = [each for each in reading.open if each.has_numbers and each not in term.figures]
        quantities = [each for each in beside if is_quantity(each)]
        if _PER_PIECE.search(plain(first.label)) and quantities:
            duration *= best(reading, "duration", quantities) or term
        elif "duration" in first.heading.ideas:
            reading.harmless.update(quantities)
        setups = [each for each in beside if each.heading.ideas - {"time", "duration", "min"} == {"setup"}]
        if setup := best(reading, "duration", [each for each in setups if OPERATION in each.owners]):
            duration += units.converted(setup, unit)
    reading.uses["duration"] = duration


def _likeliest(tables: Tables) -> list[Flag]:
    """Take the first two columns of words for the job and the machine, and the last of numbers for the duration."""
    for block in (block for block in tables.current if block.is_headed and len(block.columns) > 2):
        timed = [at for at in block.columns if block.has_numbers(at) and not block.is_text(at)][-1:]
        rest = sorted((at for at in block.columns if at not in timed), key=lambda at: not block.is_text(at))
        columns = zip((JOB, MACHINE, "duration"), sorted(rest[:2]) + timed)
        if NUMBER in block.sheet.kinds[block.top]:  # It has no headings.
            return [
                ("use", f"{name}={Cells.of(block.sheet, [block.top, *block.rows], at).source}") for name, at in columns
            ]
        return [("use", f"{name}=[{block.labels[at]}]") for name, at in columns]
    return [("use", f"duration={area}") for area in list(matrices_of(tables))[:1]]
