"""Routings by product and a book of orders: each order is a job, which follows its product's routing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deap_alloc.io.cells import Cells, limits, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import OPERATION, Doubt
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Recut, Spent
from deap_alloc.io.reading.formula import Note
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.rows import data_rows
from deap_alloc.io.tables.vocabulary import PRODUCT

from ...fields import JOB
from ..layouts.columns import columns_of


def routings_by_order(blocks: list[Block], reading: Reading) -> Findings:
    """Repeat a product's operations for each of its orders, if another table gives each order a product."""
    for table in reading.laid_out:
        listing = [each for each in reading.offered if each.table is table and OPERATION in each.owners]
        if listing and PRODUCT in table.block.heading(table.keys.get(JOB, "")).ideas:
            others = [block for block in blocks if block is not table.block and block.is_headed]
            if book := next(_order_books(others, listing[0].owners[JOB].names()), None):
                yield from _joined(listing, *book)


def _order_books(blocks: list[Block], routed: set[str]) -> Iterator[tuple[Block, Cells, Cells]]:
    """Yield each block with a column of orders and one of routed products, and those two."""
    for block in blocks:
        jobs = columns_of(block).get(JOB)
        if not jobs or block.names_in(jobs[0]) & routed:
            continue
        for at, found in block.headings.items():
            if PRODUCT in found.ideas and block.names_in(at) & routed:
                rows = data_rows(Table(block), jobs[:1], [])
                yield block, Cells.of(block.sheet, rows, jobs[0]), Cells.of(block.sheet, rows, at)


def _joined(listing: list[Figures], book: Block, orders: Cells, products: Cells) -> Findings:
    routed = listing[0].owners[JOB]
    steps = _steps(routed, products)
    picked = np.array([row for own in steps for row in own], int)
    which = np.repeat(np.arange(len(steps)), list(map(len, steps)))
    whose = {axis: cells.only(picked) for axis, cells in listing[0].owners.items()}
    whose |= {
        JOB: orders.only(which),
        OPERATION: whose[OPERATION].derived([OPERATION], 0),
        PRODUCT: products.only(which),
    }
    for figures in listing:
        yield Recut(figures, [replace(figures, cells=figures.cells.only(picked), owners=whose)])
    yield from (Spent(routed), Spent(products))
    yield Note(f"{book.sheet.place(book.top)}: each order follows its product's routing")
    if lacking := [at for at, own in enumerate(steps) if not own and products.text(at)]:
        yield Doubt(
            products.place(lacking[0]), f"{quoted(products.text(lacking[0]))} has no routing; add one, or mend its name"
        )


def _steps(routed: Cells, products: Cells) -> list[list[int]]:
    """Return the routings' rows for each order."""
    rows: dict[str, list[int]] = {}
    for at in range(len(routed.rows)):
        rows.setdefault(name_key(routed.text(at)), []).append(at)
    steps = [rows.get(name_key(products.text(at)), []) for at in range(len(products.rows))]
    limits.OPERATIONS.check(sum(map(len, steps)), f"{products.sheet.place()}: the orders have")
    return steps
