"""An allocation's plan file: a row for each lot. A planner's own grid of quantities is read too."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...allocation import Allocation
from ...errors import InputError
from ...fields import Field
from ...result import Result
from ..intake import Cells, Numbers, Sheet, Source
from .roster import Roster
from .table import HEADING_ROWS, Table, figures, headed, is_total, only, plan_sheets
from .writing import Rows

KEY = "quantities"
HEADINGS = {
    "product": ("products", "item", "part", "sku", "customer", "destination", "to"),
    "machine": ("machines", "line", "plant", "source", "from"),
    "quantity": ("quantities", "qty", "amount", "units"),
}

log = logging.getLogger("deap_alloc")


def rows(result: Result) -> Rows:
    made = np.array(result.quantities)
    pairs = np.argwhere(made).tolist()
    return [list(HEADINGS), *([result.products[i], result.machines[j], made[i, j].item()] for i, j in pairs)]


def from_keys(keys: Mapping[str, Any], problem: Allocation) -> np.ndarray:
    """Return a result's quantities, matched by name. What it leaves out is not made."""
    products = Roster("product", problem.products).order(keys.get("products"))
    machines = Roster("machine", problem.machines).order(keys.get("machines"))
    axes = (
        ("product", [problem.products[at] for at in products]),
        ("machine", [problem.machines[at] for at in machines]),
    )
    given = Field("quantity", keys[KEY], *axes)
    if given.values.shape != (len(products), len(machines)):
        return problem.quantities(keys[KEY])  # which says what is wrong
    quantities = np.zeros(problem.cost.shape)
    quantities[np.ix_(products, machines)] = given.array(0)
    return quantities


def from_sheets(source: Source, problem: Allocation) -> np.ndarray:
    """Return the quantities. A blank, or a pair with no row, is 0."""
    found = [_from_list(Table(*place, "product", problem.products), problem) for place in headed(source, HEADINGS)]
    found = found or [grid for sheet in plan_sheets(source) for grid in _grid(sheet, problem)]
    return only(found, source, "the columns product, machine and quantity, or a grid of products and machines")


def _from_list(table: Table, problem: Allocation) -> np.ndarray:
    pairs = zip(table.places("product", problem.products), table.places("machine", problem.machines))
    quantities = np.zeros(problem.cost.shape)
    for row, pair, quantity in zip(table.rows, pairs, np.nan_to_num(table.figures("quantity"))):
        if quantities[pair] and quantity:
            names = problem.products[pair[0]], problem.machines[pair[1]]
            log.warning("%s: %s on %s has an earlier row too; they are added up", table.sheet.place(row), *names)
        quantities[pair] += quantity
    return quantities


def _grid(sheet: Sheet, problem: Allocation) -> Iterator[np.ndarray]:
    """Yield the quantities if the sheet has machines across and products down its first column, or the reverse."""
    products = Roster("product", problem.products, bool(sheet.separator))
    machines = Roster("machine", problem.machines, bool(sheet.separator))
    for top in range(min(len(sheet) - 1, HEADING_ROWS) if sheet.codes.shape[1] > 1 else 0):
        for down, across in ((products, machines), (machines, products)):
            if across.find(sheet.text(top, 1)) and down.find(sheet.text(top + 1, 0)):
                rows = _labels(Cells.of(sheet, range(top + 1, len(sheet)), 0), down)
                columns = _labels(Cells.of(sheet, top, range(1, sheet.codes.shape[1])), across)
                cells = Cells.of(sheet, [top + 1 + at for at in rows.values()], [1 + at for at in columns.values()])
                values = np.nan_to_num(figures(cells, "quantity", Numbers([cells])))
                grid = np.zeros((len(down.names), len(across.names)))
                grid[np.ix_(list(rows), list(columns))] = values.reshape(len(rows), len(columns))
                yield grid if down is products else grid.T
                return


def _labels(cells: Cells, roster: Roster) -> dict[int, int]:
    """Return the position of each name along a grid's edge, by its index in the problem."""
    positions: dict[int, int] = {}
    for at in np.flatnonzero(cells.codes).tolist():
        if is_total(cells.text(at)) and not roster.find(cells.text(at)):
            continue
        if positions.setdefault(roster.read(cells, at), at) != at:
            raise InputError(f"{cells.place(at)}: this {roster.kind} stands twice; keep one")
    return positions
