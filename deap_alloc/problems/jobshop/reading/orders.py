"""Routings by product and a book of orders: each order is a job, which follows its product's routing."""

import numpy as np

from deap_alloc.io.cells import Cells, limits, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import OPERATION, Table
from deap_alloc.io.tables.rows import data_rows
from deap_alloc.io.tables.vocabulary import PRODUCT

from ..fields import JOB
from .lists import columns_of


def by_order(table: Table, blocks: list[Block]) -> Table:
    """Repeat a product's operations for each of its orders, if another table gives each order a product."""
    listing = [each for each in table.figures if OPERATION in each.owners]
    if not listing or PRODUCT not in table.block.heading(table.keys.get(JOB, "")).ideas:
        return table
    whose = listing[0].owners
    known = whose[JOB].names()
    for block in (block for block in blocks if block is not table.block and block.is_headed):
        for job in (at for at in columns_of(block, []).get(JOB, [])[:1] if not block.names_in(at) & known):
            for product in (at for at in block.columns if PRODUCT in block.headings[at].ideas):
                if block.names_in(product) & known:
                    rows = data_rows(Table(block), [job], [])
                    orders, products = (Cells.of(block.sheet, rows, at) for at in (job, product))
                    picked, which = _steps(table, whose[JOB], products)
                    owners = {axis: cells.only(picked) for axis, cells in whose.items() if axis != JOB}
                    owners[OPERATION] = owners[OPERATION].derived(["operation"], 0)
                    owners = {JOB: orders.only(which), **owners, PRODUCT: products.only(which), "routing": whose[JOB]}
                    for figures in listing:
                        figures.cells, figures.owners = figures.cells.only(picked), owners
                    table.remarks.append(f"{block.sheet.place(block.top)}: each order follows its product's routing")
                    return table
    return table


def _steps(table: Table, routed: Cells, products: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Return the routings' rows for all the orders, and the order that each is for."""
    rows: dict[str, list[int]] = {}
    for at in range(len(routed.rows)):
        rows.setdefault(name_key(routed.text(at)), []).append(at)
    steps = [rows.get(name_key(products.text(at)), []) for at in range(len(products.rows))]
    limits.OPERATIONS.check(sum(map(len, steps)), f"{products.sheet.place()}: the orders have")
    for at in [at for at, own in enumerate(steps) if not own and products.codes[at]][:1]:
        table.faults.append(
            f"{products.place(at)}: {quoted(products.text(at))} has no routing; add one, or mend its name"
        )
    return np.array([row for own in steps for row in own]), np.repeat(np.arange(len(steps)), list(map(len, steps)))
