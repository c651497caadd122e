"""The view of an allocation."""

from functools import cached_property, partial

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.output import charts
from deap_alloc.output.view import Chart, Table
from deap_alloc.problems.production.rounding import slack
from deap_alloc.problems.production.view import Columns, ProductionView, aim, overtime_column, sizes, table_of
from deap_alloc.support.wording import counted, listed, number

from . import charts as lots
from .data import AllocationData

GRID_PRODUCTS, GRID_MACHINES = 30, 16  # Past these a matrix's figures are too small to read.
MOST_OPENED, MOST_CLOSED = 30, 5  # machines that a sentence names


class AllocationView(ProductionView[AllocationData]):
    plan_title = "What to make where"
    no_bottleneck = "No machine is a bottleneck."
    standing_costs = ("production",)

    @staticmethod
    def contents(problem: AllocationData) -> str:
        return ", ".join([*sizes(problem), counted(int(problem.allowed.sum()), "allowed pair"), aim(problem)])

    @cached_property
    def open(self) -> np.ndarray:
        """The machines to draw: all but those that the plan leaves closed, unless it makes nothing."""
        used = self.quantities.any(0)
        return np.flatnonzero(used | (self.problem.open_cost == 0) | (not used.any()))

    @cached_property
    def pools(self) -> list[Details]:
        """The limits on resources, without those of closed machines."""
        names = {None, *(self.problem.machines[machine] for machine in self.open)}
        return [pool for pool in super().pools if pool["machine"] in names]

    @cached_property
    def small(self) -> bool:
        return len(self.problem.products) <= GRID_PRODUCTS and len(self.problem.machines) <= GRID_MACHINES

    def plan(self) -> Table | None:
        return super().plan() if self.has_plan or self.quantities.any() else None

    def grid(self) -> Table | None:
        if not self.small:
            return None
        labels = [[name] for name in self.problem.products]
        return self._grid(["Product", *self.problem.machines], labels, self.quantities)

    def brief(self) -> dict[str, list[str]]:
        work: dict[str, list[str]] = {}
        single = (self.problem.demand == 1).all() and (self.problem.batch == 1).all()
        for machine, product, quantity, *_ in self._lots().rows:
            work.setdefault(machine, []).append(product if single else f"{number(quantity)} {product}")
        return work

    def plan_charts(self) -> dict[str, Chart]:
        problem, result, made = self.problem, self.result, self.quantities
        names, inches = [problem.machines[machine] for machine in self.open], charts.height(len(self.open))
        figures = np.array([result.loads, problem.capacity, np.where(made > 0, problem.setup_usage, 0).sum(0)])
        load, capacity, setups = figures[:, self.open]
        loads = charts.Loads(names, load, capacity, setups, np.isin(names, result.bottlenecks))
        if self.small:
            allocation = Chart(partial(lots.matrix, problem, made), 0.4 + charts.MARGINS + 0.24 * len(problem.products))
        else:
            allocation = Chart(partial(lots.by_machine, problem, made, self.open), inches)
        drawn = {"allocation": allocation, "loads": Chart(partial(charts.loads, loads, "capacity"), inches)}
        if not self.pools:
            return drawn
        if np.isinf(problem.capacity).all():
            return {"resources": self._resource_chart()} | drawn
        return drawn | {"resources": self._resource_chart()}

    def _own_notes(self) -> list[str]:
        return [*self._opening(), *self._shortfall("Unmet demand", lots.missed(self.problem, self.quantities))]

    def _own_tables(self) -> list[Table]:
        rows = zip(
            self.problem.products, self.problem.demand.tolist(), lots.missed(self.problem, self.quantities).tolist()
        )
        unmet = [[name, demand, demand - short, short] for name, demand, short in rows if short]
        headings = ["Product", self.headed("Demand", "quantity"), "Made", "Unmet"]
        return [self._with_products(Table("Unmet demand", headings, unmet, urgent=True))] if unmet else []

    def _machines(self) -> Table:
        problem, details, opens = self.problem, self.result.details, self.problem.open_cost.any()
        load, capacity = np.array(details["loads"]), problem.capacity
        is_open = np.isin(problem.machines, details["opened"]) | (not opens)
        columns: Columns = {"Machine": problem.machines}
        if opens:
            columns["Open"] = ["yes" if opened else "no" for opened in is_open]
        columns |= self._load_columns(load, capacity, capacity.tolist())
        columns |= overtime_column(np.where(load > capacity + slack(load), load - capacity, 0))
        if opens:
            paid = np.where(is_open, problem.open_cost, 0).tolist()
            columns[self.headed("Opening cost", "money")] = [cost or None for cost in paid]
        table = table_of("Machines", columns | self._worth_column(details.get("worth")))
        return table._replace(rows=[table.rows[machine] for machine in np.argsort(~is_open, kind="stable")])

    def _opening(self) -> list[str]:
        if not self.problem.open_cost.any():
            return []
        opened = self.result.opened
        closed = [name for name in self.problem.machines if name not in opened]
        if not (opened and closed):
            return [f"Open {'every' if opened else 'no'} machine."]
        shut = listed(closed) if len(closed) <= MOST_CLOSED else f"the other {len(closed)}"
        return [f"Open {listed(opened, MOST_OPENED)}; leave {shut} closed."]
