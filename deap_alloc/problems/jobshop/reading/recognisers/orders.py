"""Routings by product and a book of orders: each order is a job, which follows its product's routing."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from deap_alloc.io.cells import Cells, limits, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import Doubt
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Offer, Spent, Use
from deap_alloc.io.reading.formula import Note, Term
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.rows import data_rows
from deap_alloc.io.tables.vocabulary import PRODUCT

from ...fields import JOB, MACHINE
from ..layouts.columns import add_others, columns_of
from .repeating import listings, repeated


def routings_by_order(blocks: list[Block], reading: Reading) -> Findings:
    """Repeat a product's operations for each of its orders, if another table gives each order a product."""
    for listing in listings(reading):
        table, routed = listing[0].table, listing[0].owners[JOB].names()
        if table and PRODUCT in table.block.heading(table.keys.get(JOB, "")).ideas:
            others = [block for block in blocks if block is not table.block and block.is_headed]
            if book := next(_order_books(others, routed), None):
                yield from _joined(listing, *book, others)


def _order_books(blocks: list[Block], routed: set[str]) -> Iterator[tuple[Block, int, int]]:
    """Yield each block with a column of orders and one of routed products, and those two."""
    for block in blocks:
        columns = columns_of(block)
        ordered = [at for at, found in block.headings.items() if found.ideas - {"name"} == {"order"}]
        jobs = [*columns.get(JOB, [])[:1], *([] if MACHINE in columns else ordered)]
        if not (jobs := [at for at in jobs if not block.names_in(at) & routed]):
            continue
        for at, found in block.headings.items():
            if PRODUCT in found.ideas and block.names_in(at) & routed:
                yield block, jobs[0], at


def _joined(listing: list[Figures], book: Block, order: int, product: int, blocks: list[Block]) -> Findings:
    table, routed = Table(book), listing[0].owners[JOB]
    rows = data_rows(table, [order], [])
    orders, products = Cells.of(book.sheet, rows, order), Cells.of(book.sheet, rows, product)
    if shared := _with_several_lines(orders):
        yield from _remarks_on_lines(book, shared, blocks)
        orders = orders.derived(_names_of_lines(orders, products, shared))
        add_others(table, rows, {JOB: order}, {JOB: orders}, [])
        yield Offer(table)
    steps = _steps(routed, products)
    picked = np.array([row for own in steps for row in own], int)
    which = np.repeat(np.arange(len(steps)), list(map(len, steps)))
    yield from repeated(listing, picked, {JOB: orders.only(which), PRODUCT: products.only(which)})
    yield from (Spent(routed), Spent(products))
    yield Use(JOB, Term(book.labels[order], [Figures(book.labels[order], book.column_name(order), orders)]))
    yield Note(f"{book.sheet.place(book.top)}: each order follows its product's routing")
    if lacking := [at for at, own in enumerate(steps) if not own and products.text(at)]:
        yield Doubt(
            products.place(lacking[0]), f"{quoted(products.text(lacking[0]))} has no routing; add one, or mend its name"
        )


def _with_several_lines(orders: Cells) -> dict[str, str]:
    """Return the orders that stand more than once, by their keys."""
    names = [orders.text(at) for at in range(len(orders.rows))]
    lines = Counter(map(name_key, names))
    return {name_key(name): name for name in names if name and lines[name_key(name)] > 1}


def _names_of_lines(orders: Cells, products: Cells, shared: dict[str, str]) -> list[str]:
    """Tell an order's lines apart by their products, and then by a count."""
    names, seen = [], Counter[str]()
    for at in range(len(orders.rows)):
        name = f"{orders.text(at)} {products.text(at)}" if name_key(orders.text(at)) in shared else orders.text(at)
        seen[name_key(name)] += 1
        names.append(f"{name} #{count}" if name and (count := seen[name_key(name)]) > 1 else name)
    return names


def _remarks_on_lines(book: Block, shared: dict[str, str], blocks: list[Block]) -> Findings:
    yield Note(f"{book.sheet.place(book.top)}: {quoted(min(shared.values()))} has several lines, and each is a job")
    for block in (each for each in blocks if each is not book):
        for at in columns_of(block).get(JOB, []):
            if named := block.names_in(at) & shared.keys():
                cause = f"{quoted(shared[min(named)])} has several lines in {book}, and each is a job"
                yield Doubt(block.sheet.place(block.top), f"{cause}; move these columns there, or `ignore` this table")


def _steps(routed: Cells, products: Cells) -> list[list[int]]:
    """Return the routings' rows for each order."""
    rows: dict[str, list[int]] = {}
    for at in range(len(routed.rows)):
        rows.setdefault(name_key(routed.text(at)), []).append(at)
    steps = [rows.get(name_key(products.text(at)), []) for at in range(len(products.rows))]
    limits.OPERATIONS.check(sum(map(len, steps)), f"{products.sheet.place()}: the orders have")
    return steps
