"""Tables as people save them.

Sheets are cut into blocks; a block is read as a list or a grid, which gives figures; the figures that count are
chosen, and put together by name. So the long, grid and three-table layouts can be mixed.
"""

import logging
import re
from itertools import chain
from pathlib import Path

from ...allocation import Allocation
from ...errors import InputError
from ...jobshop import JobShop
from ...wording import listed
from ..intake import Sheet, Source, name_key
from ..intake.names import quoted
from ..reading import Reading, Request
from . import shop
from .blocks import Block, blocks_of
from .choice import choose
from .figures import Figures, Neighbours, Table
from .grids import Grid, read_grids
from .headings import STALE, heading, plain
from .lists import read_list
from .plant import Assembly
from .vocabulary import AXES, MACHINE, PRODUCT

_NEEDS = {
    "demand": "add a column or a row headed 'demand', with a figure for each product",
    "capacity": "add a column or a row headed 'capacity', with a figure for each machine",
    "cost": "add a column headed 'cost' or 'profit' beside 'product' and 'machine', or a grid of them",
}
_RESULTS = re.compile(r"(\w+ )?(plan|solution|results?|output|report|summary|history|actuals?|schedule)\W*\d*\W*")

log = logging.getLogger("deap_alloc")


def has_headings(line: str) -> bool:
    """Say whether a line of text may head a table."""
    return len({heading(cell.strip('" ')).sure for cell in re.split(r"[,;\t|]", line[:5000])} - {""}) > 1


def has_margin(line: str) -> bool:
    """Say whether a line of text may hold a grid's demand or capacity."""
    return any(heading(cell.strip('" ')).sure in ("demand", "capacity") for cell in re.split(r"[,;\t|]", line[:5000]))


def read(source: Source, request: Request) -> Reading:
    request.pick(1, source.name)
    blocks = [block for sheet in source.sheets for block in blocks_of(sheet) if len(block.rows)]
    if not blocks:
        cause = "found no rows under a row of headings, such as product, machine, cost, demand and capacity"
        raise InputError(f"{source.name}: {cause}; separate the cells by commas, semicolons or tabs")
    neighbours = Neighbours(blocks)
    current = [block for block in blocks if not _is_aside(block.sheet, neighbours)]
    shops = [block for block in current if shop.columns_of(block)] or list(filter(shop.columns_of, blocks))
    if shops and _is_shop(blocks, request):
        problem, table = shop.read_shop([block for block in shops if not block.sheet.hidden] or shops, source.name)
        return Reading(problem, "a table of operations", (), _leftovers(source, blocks, [table]))
    if request.expected is JobShop and not _has(blocks, "demand", "capacity"):
        found = _labels(blocks[0])
        raise InputError(
            f"{source.name}: a job shop's table needs the columns job, machine and duration; found {found}"
        )
    tables, chosen = _chosen(current, neighbours, source, request)
    if len(current) < len(blocks) and _missing(chosen):
        tables, chosen = _chosen(blocks, neighbours, source, request)
    return _allocation(source, blocks, tables, chosen)


def _is_aside(sheet: Sheet, neighbours: Neighbours) -> bool:
    """`Routes old` and `Results` count only if they must. `Old lathe` may be a machine's own sheet."""
    title = plain(sheet.title)
    return bool(STALE.search(title) or _RESULTS.fullmatch(title)) and name_key(sheet.title) not in neighbours.counts


def _has(blocks: list[Block], *fields: str) -> bool:
    labels = (text for block in blocks for text in [*block.labels[:50], *block.labels[-5:]])
    return any(heading(label).sure in fields and heading(label).ideas != {"order"} for label in labels)


def _is_shop(blocks: list[Block], request: Request) -> bool:
    priced = _has(blocks, "cost", "profit")
    if request.expected is JobShop:
        return not (priced and _has(blocks, "capacity"))
    if request.expected is Allocation:
        return not priced and not _has(blocks, "demand", "capacity")
    timed = any("duration" in found.ideas for block in blocks for found in block.headings.values())
    return not (priced and _has(blocks, "capacity")) and (timed or not (priced or _has(blocks, "capacity")))


def _chosen(
    blocks: list[Block], neighbours: Neighbours, source: Source, request: Request
) -> tuple[list[Table], list[Figures]]:
    named_by_sheet = source.text is None  # A lone file's name says nothing of its figures.
    candidates = (Grid(block, named_by_sheet) for block in blocks if not block.is_long)
    grids = {grid.block: grid for grid in candidates if grid.is_one(neighbours)}
    tables = [read_list(block, neighbours) for block in blocks if block not in grids]
    tables += read_grids(list(grids.values()), tables)
    return tables, choose(tables, request.maximize)


def _missing(chosen: list[Figures]) -> list[str]:
    given = {"cost" if figures.field == "profit" else figures.field for figures in chosen if len(figures.cells.rows)}
    return [field for field in _NEEDS if field not in given]


def _allocation(source: Source, blocks: list[Block], tables: list[Table], chosen: list[Figures]) -> Reading:
    counting = set(chosen)
    used = [table for table in tables if counting.intersection(table.figures)]
    for table in used:
        table.ignored += [figures.what for figures in table.figures if figures not in counting]
        for fault in table.faults:
            raise InputError(fault)
    ignored = _leftovers(source, blocks, used)
    for field in _missing(chosen):
        raise InputError(f"{source.name}: {_lack(field, blocks, used, ignored)}")
    problem = Assembly(chosen, source.name).allocation()
    layout = "a grid" if any(table.layout == "grid" for table in used) else "a long table"
    return Reading(problem, f"{len(used)} tables" if len(used) > 1 else layout, list(map(_origin, chosen)), ignored)


def _lack(field: str, blocks: list[Block], used: list[Table], ignored: list[str]) -> str:
    """Say why a field is missing: its heading may be there, with no names beside it."""
    for block in (block for block in blocks if _has([block], field)):
        for axis in (PRODUCT, MACHINE):
            if all(found.field != axis for found in block.headings.values()) and (not used or AXES[field] == (axis,)):
                return f"{block} has no column of {axis}s; head one {axis!r} (the headings are {_labels(block)})"
    return f"found no {field}; {_NEEDS[field]}" + (f" (ignored: {listed(ignored, 12)})" if ignored else "")


def _labels(block: Block) -> str:
    return listed([quoted(label) for label in block.labels if label] or ["none"], 12)


def _origin(figures: Figures) -> str:
    same = plain(figures.label) == plain(figures.field) or not figures.label
    return figures.field if same else f"{figures.field} from {quoted(figures.label)}"


def _leftovers(source: Source, blocks: list[Block], used: list[Table]) -> list[str]:
    """Give the used tables' warnings, and return what was not used."""
    read = {table.block for table in used}
    sheets = {(block.sheet.file, block.sheet.title): block.sheet for block in read}
    remarks = [sheet.remarks for sheet in sheets.values()] + [table.remarks for table in used]
    for remark in dict.fromkeys(chain(*remarks)):
        log.warning("%s", remark)
    ignored = [text for table in used for text in table.ignored]
    ignored += [str(block) for block in blocks if block not in read and (block.sheet.file, block.sheet.title) in sheets]
    for sheet in source.sheets:
        if (sheet.file, sheet.title) not in sheets and source.text is None:
            ignored.append(f"file {Path(sheet.file).name}" if sheet.separator else sheet.within())
    return ignored
