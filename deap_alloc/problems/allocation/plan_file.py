"""An allocation's plan file: a row for each lot. A planner's own grid of quantities is read too."""

import logging
from collections.abc import Iterator

import numpy as np

from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis
from deap_alloc.core.problem import Details
from deap_alloc.core.result import Result
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, Numbers, Sheet, Source
from deap_alloc.io.plans import PlanFile
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.table import HEADING_ROWS, PlanTable, figures, headed, only, plan_sheets, require_widths
from deap_alloc.io.tables.headings import TOTAL, heading
from deap_alloc.io.writing import Rows
from deap_alloc.problems.production.fields import PLAN_HEADINGS as HEADINGS

from .data import AllocationData

log = logging.getLogger("deap_alloc")


class LotsFile(PlanFile[AllocationData]):
    key, headings = "quantities", HEADINGS

    def rows(self, result: Result) -> Rows:
        made = np.array(result.quantities)
        pairs = np.argwhere(made).tolist()
        return [list(HEADINGS), *([result.products[i], result.machines[j], made[i, j].item()] for i, j in pairs)]

    def from_keys(self, keys: Details, problem: AllocationData) -> np.ndarray:
        """Return a result's quantities, matched by name. What it leaves out is not made."""
        products = NameIndex("product", problem.products).order(keys.get("products"))
        machines = NameIndex("machine", problem.machines).order(keys.get("machines"))
        axes = (
            Axis("product", [problem.products[at] for at in products]),
            Axis("machine", [problem.machines[at] for at in machines]),
        )
        given = Values("quantity", keys[self.key], *axes)
        if given.values.shape != (len(products), len(machines)):
            return problem.quantities(keys[self.key])  # which says what is wrong
        quantities = np.zeros(problem.cost.shape)
        quantities[np.ix_(products, machines)] = given.array(0)
        return quantities

    def from_sheets(self, source: Source, problem: AllocationData) -> np.ndarray:
        """Return the quantities. A blank, or a pair with no row, is 0."""
        found = [
            _from_list(PlanTable(*place, "product", problem.products), problem) for place in headed(source, HEADINGS)
        ]
        found = found or [grid for sheet in plan_sheets(source) for grid in _grid(sheet, problem)]
        return only(found, source, "the columns product, machine and quantity, or a grid of products and machines")


def _from_list(table: PlanTable, problem: AllocationData) -> np.ndarray:
    pairs = zip(table.places("product", problem.products), table.places("machine", problem.machines))
    quantities = np.zeros(problem.cost.shape)
    for row, pair, quantity in zip(table.rows, pairs, np.nan_to_num(table.figures("quantity"))):
        if quantities[pair] and quantity:
            names = problem.products[pair[0]], problem.machines[pair[1]]
            log.warning("%s: %s on %s has an earlier row too; they are added up", table.sheet.place(row), *names)
        quantities[pair] += quantity
    return quantities


def _grid(sheet: Sheet, problem: AllocationData) -> Iterator[np.ndarray]:
    """Yield the quantities if the sheet has machines across and products down its first column, or the reverse."""
    products = NameIndex("product", problem.products, bool(sheet.separator))
    machines = NameIndex("machine", problem.machines, bool(sheet.separator))
    for top in range(min(len(sheet) - 1, HEADING_ROWS) if sheet.codes.shape[1] > 1 else 0):
        first = sheet.text(top + 1 + int((sheet.codes[top + 1 : top + 3, 0] > 0).argmax()), 0)  # past a line of units
        label = next((text for text in sheet.row(top)[1:] if _is_name(text, products, machines)), "")
        for down, across in ((products, machines), (machines, products)):
            if across.find(label) and down.find(first):
                rows = _labels(Cells.of(sheet, range(top + 1, len(sheet)), 0), down)
                columns = _labels(Cells.of(sheet, top, range(1, sheet.codes.shape[1])), across)
                body, used = [top + 1 + at for at in rows.values()], [1 + at for at in columns.values()]
                require_widths(sheet, top, body, [0, *used])
                cells = Cells.of(sheet, body, used)
                values = np.nan_to_num(figures(cells, "quantity", Numbers([cells])))
                grid = np.zeros((len(down.names), len(across.names)))
                grid[np.ix_(list(rows), list(columns))] = values.reshape(len(rows), len(columns))
                yield grid if down is products else grid.T
                return


def _is_name(text: str, *indexes: NameIndex) -> bool:
    """A total, a note or a margin such as `Demand` is none, unless the problem has it."""
    return any(index.find(text) for index in indexes) or not (TOTAL.search(text) or heading(text).sure)


def _labels(cells: Cells, index: NameIndex) -> dict[int, int]:
    """Return the position of each name along a grid's edge, by its index in the problem."""
    positions: dict[int, int] = {}
    for at in np.flatnonzero(cells.codes).tolist():
        if not _is_name(cells.text(at), index):
            continue
        if positions.setdefault(index.read(cells, at), at) != at:
            raise InputError(f"{cells.place(at)}: this {index.kind} stands twice; keep one")
    return positions
