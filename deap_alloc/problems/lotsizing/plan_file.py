"""The file of a plan over periods. Where setups carry over, it has the running order too."""

import logging
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.io.cells import Source
from deap_alloc.io.plans.table import PlanTable
from deap_alloc.problems.production.data import ProductionData
from deap_alloc.problems.production.plan_file import PeriodsFile, lots_in, places_of

from .sequences import Sequenced, read_sequence, sequenced

POSITION = {"position": ("sequence", "running order", "seq", "pos")}
NO_ORDER = "%s has no %s, so its lots get a plain running order, which may take more setups than you would."

log = logging.getLogger("deap_alloc")


class Entry(NamedTuple):
    """A row of the table. Entries sort into running order."""

    machine: int
    period: int
    position: float
    is_added: bool  # It has no position of its own.
    row: int
    product: int
    makes: bool


class LotsFile(PeriodsFile):
    def from_keys(self, keys: Details, problem: ProductionData) -> np.ndarray:
        quantities = super().from_keys(keys, problem)
        if not problem.carry_over:
            return np.asarray(quantities)
        given = keys.get("sequence", getattr(keys[self.key], "sequence", None))
        if given is None:
            log.warning(NO_ORDER, "The plan", "sequence")
            return quantities
        places = places_of(keys, problem)
        names = ([problem.axes[kind].names[at] for at in own] for kind, own in places.items())
        runs = _no_runs(problem)
        for machine, periods in zip(places["machine"], read_sequence(given, *names)):
            for period, run in zip(places["period"], periods):
                runs[machine][period] = [places["product"][product] for product in run]
        return sequenced(quantities, runs)

    def from_sheets(self, source: Source, problem: ProductionData) -> np.ndarray:
        plan = super().from_sheets(source, problem)
        if problem.carry_over and not isinstance(plan, Sequenced):
            log.warning(NO_ORDER, source.name, "column 'position' with figures in it")
        return plan

    def _extras(self, problem: ProductionData) -> Mapping[str, Sequence[str]]:
        return POSITION if problem.carry_over else {}

    def _from_list(self, table: PlanTable, problem: ProductionData) -> np.ndarray:
        quantities = super()._from_list(table, problem)
        if "position" not in table.columns:
            return quantities
        positions = table.figures("position")
        if table.rows and np.isnan(positions).all():
            return quantities
        runs = _no_runs(problem)
        for _, entries in groupby(_entries(table, problem, positions), lambda entry: entry.machine):
            for entry in _without_idle(list(entries), table, problem):
                runs[entry.machine][entry.period].append(entry.product)
        return sequenced(quantities, runs)


def _no_runs(problem: ProductionData) -> list[list[list[int]]]:
    return [[[] for _ in range(problem.shape[2])] for _ in problem.machines]


def _entries(table: PlanTable, problem: ProductionData, positions: np.ndarray) -> list[Entry]:
    """Return the rows as they run. One with no position follows the lots that have one, and a lot stands only once."""
    lots, makes = lots_in(table, problem), (np.nan_to_num(table.figures("quantity")) != 0).tolist()
    lasts, entries = np.full(problem.shape[1:], -np.inf), []
    for (_, machine, period), position, is_lot in zip(lots, positions, makes):
        if is_lot and position > lasts[machine, period]:
            lasts[machine, period] = position
    for row, (product, machine, period), position, is_lot in zip(table.rows, lots, positions, makes):
        is_added = bool(np.isnan(position))
        if is_added and is_lot:
            log.warning("%s: this lot has no position, so it runs after those that have one", table.sheet.place(row))
        if is_lot or not is_added:
            position = lasts[machine, period] if is_added else position
            entries.append(Entry(machine, period, position, is_added, row, product, is_lot))
    firsts: dict[Any, Entry] = {}
    for entry in sorted(entries):
        firsts.setdefault((entry.machine, entry.period, entry.product) if entry.makes else entry.row, entry)
    return list(firsts.values())


def _without_idle(entries: list[Entry], table: PlanTable, problem: ProductionData) -> list[Entry]:
    """Return one machine's entries but for the setups that lead to no lot, as a planner leaves by cancelling one."""
    kept: list[Entry] = []
    for entry in reversed(entries):
        if entry.makes or (kept and kept[-1].product == entry.product):
            kept.append(entry)
        else:
            message = "%s: this row makes nothing, and the machine's next lot is not %s, so it is left out"
            log.warning(message, table.sheet.place(entry.row), problem.products[entry.product])
    return kept[::-1]
