"""A lot-sizing plan's file: a row for each lot. A planner's own table with a column for each period is read too."""

import logging
from collections.abc import Iterator

import numpy as np

from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis
from deap_alloc.core.problem import Details
from deap_alloc.core.result import Result
from deap_alloc.io.cells import Cells, Numbers, Sheet, Source
from deap_alloc.io.plans import PlanFile
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.table import PlanTable, figures, headed, only
from deap_alloc.io.tables.headings import TOTAL
from deap_alloc.io.writing import Rows
from deap_alloc.problems.production.fields import PLAN_HEADINGS

from .data import LotSizingData

HEADINGS = {"period": ("periods", "week", "month", "day", "date", "quarter"), **PLAN_HEADINGS}
AXES = "product", "machine", "period"

log = logging.getLogger("deap_alloc")


class PeriodsFile(PlanFile[LotSizingData]):
    key, headings, optional = "quantities", HEADINGS, ("machine",)

    def rows(self, result: Result) -> Rows:
        assert isinstance(result.problem, LotSizingData)
        columns = result.problem.columns(result.details)
        return [list(columns), *map(list, zip(*columns.values()))]

    def from_keys(self, keys: Details, problem: LotSizingData) -> np.ndarray:
        """Return a result's quantities, matched by name. What it leaves out is not made."""
        names = [getattr(problem, f"{axis}s") for axis in AXES]
        places = [NameIndex(axis, known).order(keys.get(f"{axis}s")) for axis, known in zip(AXES, names)]
        axes = (Axis(axis, [known[at] for at in order]) for axis, known, order in zip(AXES, names, places))
        given = Values("quantity", keys[self.key], *axes)
        if given.as_given.ndim != len(AXES):
            return problem.quantities(keys[self.key])  # which says what is wrong
        quantities = np.zeros(problem.shape)
        quantities[np.ix_(*places)] = given.array(0)
        return quantities

    def from_sheets(self, source: Source, problem: LotSizingData) -> np.ndarray:
        """Return the quantities. A blank, or a lot with no row, is 0. With one machine, none need be named."""
        optional = self.optional * (len(problem.machines) == 1)
        lists = headed(source, HEADINGS, optional)
        found = [_from_list(PlanTable(*place, "product", problem.products), problem) for place in lists]
        pairs = {axis: HEADINGS[axis] for axis in AXES[:2]}
        found = found or [grid for place in headed(source, pairs, optional) for grid in _grid(*place, problem)]
        return only(found, source, "the columns product and machine, with period and quantity or a column a period")


def _owners(table: PlanTable, problem: LotSizingData, axis: str) -> list[int]:
    return table.places(axis, getattr(problem, f"{axis}s")) if axis in table.columns else [0] * len(table.rows)


def _from_list(table: PlanTable, problem: LotSizingData) -> np.ndarray:
    quantities, lots = np.zeros(problem.shape), zip(*(_owners(table, problem, axis) for axis in AXES))
    for row, lot, quantity in zip(table.rows, lots, np.nan_to_num(table.figures("quantity"))):
        if quantities[lot] and quantity:
            log.warning("%s: this lot has an earlier row too; they are added up", table.sheet.place(row))
        quantities[lot] += quantity
    return quantities


def _grid(sheet: Sheet, top: int, keys: dict[str, int], problem: LotSizingData) -> Iterator[np.ndarray]:
    """Yield the quantities if periods head the other columns."""
    index = NameIndex("period", problem.periods, bool(sheet.separator))
    others = [at for at, text in enumerate(sheet.row(top)) if text and at not in keys.values()]
    if any(index.find(sheet.text(top, at)) for at in others):
        labels = Cells.of(sheet, top, [at for at in others if not TOTAL.search(sheet.text(top, at))])
        periods = [index.read(labels, at) for at in range(len(labels.rows))]
        table = PlanTable(sheet, top, keys | {f"column {at}": at for at in labels.columns}, "product", problem.products)
        cells, quantities = Cells.of(sheet, table.rows, labels.columns), np.zeros(problem.shape)
        values = np.nan_to_num(figures(cells, "quantity", Numbers([cells]))).reshape(len(table.rows), len(periods))
        products, machines = (np.array(_owners(table, problem, axis), int)[:, None] for axis in AXES[:2])
        np.add.at(quantities, (products, machines, np.array(periods)), values)
        yield quantities
