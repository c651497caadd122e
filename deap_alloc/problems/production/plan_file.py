"""The file of a plan of quantities: a row for each lot. A planner's own grid is read too."""

import logging
from collections.abc import Iterator, Mapping, Sequence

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

from .data import ProductionData
from .fields import PAIRS, PLAN_HEADINGS

PERIOD_HEADINGS = {"period": ("periods", "week", "month", "day", "date", "quarter"), **PLAN_HEADINGS}

log = logging.getLogger("deap_alloc")


class QuantitiesFile(PlanFile[ProductionData]):
    """A plan over products and machines. Its grid has one of these down and the other across."""

    key = "quantities"
    headings: Mapping[str, Sequence[str]] = PLAN_HEADINGS
    needs = "the columns product, machine and quantity, or a grid of products and machines"

    def rows(self, result: Result) -> Rows:
        assert isinstance(result.problem, ProductionData)
        columns = result.problem.columns(result.details)
        return [list(columns), *map(list, zip(*columns.values()))]

    def from_keys(self, keys: Details, problem: ProductionData) -> np.ndarray:
        """Return a result's quantities, matched by name. What it leaves out is not made."""
        places = places_of(keys, problem)
        axes = [Axis(kind, [problem.axes[kind].names[at] for at in order]) for kind, order in places.items()]
        given = Values("quantity", keys[self.key], *axes)
        written = given.as_given if "period" in places else given.values  # One machine's allocation may be a list.
        if written.shape != tuple(map(len, places.values())):
            return problem.quantities(keys[self.key])  # which says what is wrong
        quantities = np.zeros(problem.shape)
        quantities[np.ix_(*places.values())] = given.array(0)
        return quantities

    def from_sheets(self, source: Source, problem: ProductionData) -> np.ndarray:
        """Return the quantities. A blank, or a lot with no row, is 0."""
        extras = self._extras(problem)
        lists = headed(source, {**self.headings, **extras}, [*self._needless(problem), *extras])
        found = [self._from_list(PlanTable(*place, "product", problem.products), problem) for place in lists]
        return only(found or self._grids(source, problem), source, self.needs)

    def _extras(self, problem: ProductionData) -> Mapping[str, Sequence[str]]:
        """Return the headings of any further columns that a list of lots may have."""
        return {}

    def _from_list(self, table: PlanTable, problem: ProductionData) -> np.ndarray:
        quantities = np.zeros(problem.shape)
        for row, lot, quantity in zip(table.rows, lots_in(table, problem), np.nan_to_num(table.figures("quantity"))):
            if quantities[lot] and quantity:
                product, *where = (axis.names[at] for axis, at in zip(problem.axes.values(), lot))
                name = f"{product} on {' in '.join(where)}"
                log.warning("%s: %s has an earlier row too; they are added up", table.sheet.place(row), name)
            quantities[lot] += quantity
        return quantities

    def _needless(self, problem: ProductionData) -> list[str]:
        """Return the optional columns that could hold only one name."""
        return [kind for kind in self.optional if len(problem.axes[kind].names) == 1]

    def _grids(self, source: Source, problem: ProductionData) -> list[np.ndarray]:
        return [grid for sheet in plan_sheets(source) for grid in _pair_grid(sheet, problem)]


class PeriodsFile(QuantitiesFile):
    """A plan over periods too. Its grid has a column for each. With one machine, none need be named."""

    headings, optional = PERIOD_HEADINGS, ("machine",)
    needs = "the columns product and machine, with period and quantity or a column a period"

    def _grids(self, source: Source, problem: ProductionData) -> list[np.ndarray]:
        places = headed(source, {kind: PLAN_HEADINGS[kind] for kind in PAIRS}, self._needless(problem))
        return [grid for place in places for grid in _period_grid(*place, problem)]


def _owners(table: PlanTable, problem: ProductionData, kind: str) -> list[int]:
    """Return each row's place along an axis."""
    if kind not in table.columns:
        return [0] * len(table.rows)
    return table.places(kind, list(problem.axes[kind].names))


def lots_in(table: PlanTable, problem: ProductionData) -> list[tuple[int, ...]]:
    """Return each row's place in a plan."""
    return list(zip(*(_owners(table, problem, kind) for kind in problem.axes)))


def places_of(keys: Details, problem: ProductionData) -> dict[str, list[int]]:
    """Return by axis where each of a result's names stands in the problem."""
    return {kind: NameIndex(kind, list(axis.names)).order(keys.get(f"{kind}s")) for kind, axis in problem.axes.items()}


def _period_grid(sheet: Sheet, top: int, keys: dict[str, int], problem: ProductionData) -> Iterator[np.ndarray]:
    """Yield the quantities if periods head the other columns."""
    index = NameIndex("period", list(problem.axes["period"].names), bool(sheet.separator))
    others = [at for at, text in enumerate(sheet.row(top)) if text and at not in keys.values()]
    if any(index.find(sheet.text(top, at)) for at in others):
        labels = Cells.of(sheet, top, [at for at in others if not TOTAL.search(sheet.text(top, at))])
        periods = [index.read(labels, at) for at in range(len(labels.rows))]
        table = PlanTable(sheet, top, keys | {f"column {at}": at for at in labels.columns}, "product", problem.products)
        cells, quantities = Cells.of(sheet, table.rows, labels.columns), np.zeros(problem.shape)
        values = np.nan_to_num(figures(cells, "quantity", Numbers([cells]))).reshape(len(table.rows), len(periods))
        products, machines = (np.array(_owners(table, problem, kind), int)[:, None] for kind in PAIRS)
        np.add.at(quantities, (products, machines, np.array(periods)), values)
        yield quantities


def _pair_grid(sheet: Sheet, problem: ProductionData) -> Iterator[np.ndarray]:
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
