"""An allocation in tables, as people save them.

Each block is read as a list or a grid, which gives figures. The figures that count are chosen, and put together by
name, so the long, grid and three-table layouts can be mixed.
"""

from deap_alloc.errors import InputError
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import Reading, Request
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables, labels_text, mentions
from deap_alloc.io.tables.headings import plain
from deap_alloc.io.tables.vocabulary import AXES, MACHINE, PRODUCT
from deap_alloc.support.wording import listed

from .assembly import Assembly
from .choice import choose
from .figures import Figures, PlantTable
from .grids import Grid, read_grids
from .lists import read_list

_NEEDS = {
    "demand": "add a column or a row headed 'demand', with a figure for each product",
    "capacity": "add a column or a row headed 'capacity', with a figure for each machine",
    "cost": "add a column headed 'cost' or 'profit' beside 'product' and 'machine', or a grid of them",
}


def read(content: Tables, request: Request) -> Reading:
    request.pick(1, content.source.name)
    tables, chosen = _chosen(content.current, content, request)
    if len(content.current) < len(content.blocks) and _missing(chosen):
        tables, chosen = _chosen(content.blocks, content, request)
    return _allocation(content, tables, chosen)


def _chosen(blocks: list[Block], content: Tables, request: Request) -> tuple[list[PlantTable], list[Figures]]:
    neighbours, named_by_sheet = (
        content.neighbours,
        content.source.text is None,
    )  # A lone file's name says nothing of its figures.
    candidates = (Grid(block, named_by_sheet) for block in blocks if not block.is_long)
    grids = {grid.block: grid for grid in candidates if grid.is_one(neighbours)}
    tables = [read_list(block, neighbours) for block in blocks if block not in grids]
    tables += read_grids(list(grids.values()), tables)
    return tables, choose(tables, request.maximize)


def _missing(chosen: list[Figures]) -> list[str]:
    given = {"cost" if figures.field == "profit" else figures.field for figures in chosen if len(figures.cells.rows)}
    return [field for field in _NEEDS if field not in given]


def _allocation(content: Tables, tables: list[PlantTable], chosen: list[Figures]) -> Reading:
    counting = set(chosen)
    used = [table for table in tables if counting.intersection(table.figures)]
    for table in used:
        table.ignored += [figures.what for figures in table.figures if figures not in counting]
        for fault in table.faults:
            raise InputError(fault)
    ignored = content.leftovers(used)
    for field in _missing(chosen):
        raise InputError(f"{content.source.name}: {_lack(field, content.blocks, used, ignored)}")
    problem = Assembly(chosen, content.source.name).allocation()
    layout = "a grid" if any(table.layout == "grid" for table in used) else "a long table"
    return Reading(problem, f"{len(used)} tables" if len(used) > 1 else layout, list(map(_origin, chosen)), ignored)


def _lack(field: str, blocks: list[Block], used: list[PlantTable], ignored: list[str]) -> str:
    """Say why a field is missing: its heading may be there, with no names beside it."""
    for block in (block for block in blocks if mentions([block], field)):
        for axis in (PRODUCT, MACHINE):
            if all(found.field != axis for found in block.headings.values()) and (not used or AXES[field] == (axis,)):
                return f"{block} has no column of {axis}s; head one {axis!r} (the headings are {labels_text(block)})"
    return f"found no {field}; {_NEEDS[field]}" + (f" (ignored: {listed(ignored, 12)})" if ignored else "")


def _origin(figures: Figures) -> str:
    same = plain(figures.label) == plain(figures.field) or not figures.label
    return figures.field if same else f"{figures.field} from {quoted(figures.label)}"
