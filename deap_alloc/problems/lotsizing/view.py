"""The view of a lot-sizing plan."""

from functools import cached_property, partial

import numpy as np

from deap_alloc.output.charts import AMBER, BLUE, FAINT, NAVY, PALE, RED, figure_text, load_text
from deap_alloc.output.view import Chart, Table
from deap_alloc.problems.production.diagnosis.gauges import capacity_gauge
from deap_alloc.problems.production.view import (
    MOST_NAMED,
    Columns,
    ProductionView,
    aim,
    limits_shown,
    overtime_column,
    rounded,
    sizes,
    table_of,
)
from deap_alloc.support.wording import counted, listed, number

from . import charts, check
from .charts import MOST_ROWS, Strips
from .data import LotSizingData

GRID_ROWS, GRID_PERIODS = 40, 16  # Past these a matrix's figures are too small to read.


class LotSizingView(ProductionView[LotSizingData]):
    plan_title = "What to make where and when"
    no_bottleneck = "No machine is full in any period."
    lots_earn = False

    @staticmethod
    def contents(problem: LotSizingData) -> str:
        span = " to ".join(dict.fromkeys([problem.periods[0], problem.periods[-1]]))
        return f"{', '.join(sizes(problem))} ({span}), {aim(problem)}"

    @cached_property
    def figures(self) -> dict[str, np.ndarray]:
        return {key: np.array(self.result.details[key]) for key in ("stock", "loads", "unmet")}

    @cached_property
    def full(self) -> np.ndarray:
        return capacity_gauge(self.problem, self.figures["loads"]).full

    def grid(self) -> Table | None:
        problem, used = self.problem, self.quantities.any(2)
        if not 0 < used.sum() <= GRID_ROWS or len(problem.periods) > GRID_PERIODS:
            return None
        labels = [[problem.products[product], problem.machines[machine]] for product, machine in np.argwhere(used)]
        return self._grid(["Product", "Machine", *problem.periods], labels, self.quantities[used])

    def brief(self) -> dict[str, list[str]]:
        work: dict[str, list[str]] = {}
        for period, product, machine, quantity in zip(*self.problem.columns(self.result.details).values()):
            where = f" on {machine}" if len(self.problem.machines) > 1 else ""
            work.setdefault(period, []).append(f"{number(quantity)} {product}{where}")
        return work or {"All periods": ["nothing to make"]}

    def plan_charts(self) -> dict[str, Chart]:
        drawn = {"production": self._production(), "loads": self._loads(), "stock": self._stock()}
        return {
            name: Chart(partial(charts.strips, data), charts.height(len(data.names))) for name, data in drawn.items()
        }

    def _production(self) -> Strips:
        names, (demand, made) = self._rows("product", self.problem.demand, self.quantities.sum(1))
        layers = {"Made for stock": (PALE, made), "Demand left": (FAINT, demand * (demand > made))}
        layers["Made for the period"] = BLUE, np.minimum(made, demand)
        remarks = [f"{figure_text(total)} in all" for total in made.sum(1)]
        return Strips("What to make when", names, self.problem.periods, layers, remarks, made)

    def _loads(self) -> Strips:
        problem, loads = self.problem, self.figures["loads"]
        setups = np.einsum("pmt,pm->mt", self.quantities > 0, problem.setup_usage)
        within = np.minimum(loads, problem.capacity)
        over = check.overtime(problem, self.quantities)
        figures = loads, problem.capacity, within, within * self.full, np.minimum(setups, within), over
        names, (loads, capacity, within, full, setups, over) = self._rows("machine", *figures)
        layers = {
            "Capacity": (FAINT, np.nan_to_num(capacity, posinf=0)),
            "Overtime": (AMBER, loads * (over > 0)),
            "Load": (PALE, within),
            "Full": (BLUE, full),
            "Setups": (NAVY, setups),
        }
        remarks = list(map(load_text, loads.sum(1), capacity.sum(1)))
        return Strips("Load and capacity", names, problem.periods, layers, remarks)

    def _stock(self) -> Strips:
        stock, lost = self.figures["stock"], self.figures["unmet"] * np.isnan(self.problem.backlog_cost)[:, None]
        names, (_, held, late, lost) = self._rows(
            "product", self.problem.demand, stock.clip(0), stock.clip(None, 0), -lost
        )
        layers = {"In stock": (PALE, held), "Lost": (RED, np.where(lost < 0, late + lost, 0)), "Late": (AMBER, late)}
        remarks = [f"at most {figure_text(most)}" if most else "none" for most in held.max(1)]
        return Strips("Stock at each period's end", names, self.problem.periods, layers, remarks, held + late + lost)

    def _rows(self, kind: str, *figures: np.ndarray) -> tuple[list[str], list[np.ndarray]]:
        """Return the rows to draw: all, or else their sum and those that are largest by the first figures."""
        names = getattr(self.problem, f"{kind}s")
        if len(names) <= MOST_ROWS:
            return names, list(figures)
        kept = np.sort(np.argsort(-figures[0].sum(1), kind="stable")[: MOST_ROWS // 2 - 1])
        rows = [np.vstack([each.sum(0), each[kept]]) for each in figures]
        return [f"All {counted(len(names), kind)}", *(names[at] for at in kept)], rows

    def _by_period(self, title: str, figures: np.ndarray) -> Table:
        rows = [[name, *row] for name, row in zip(self.problem.products, figures.tolist())]
        return Table(title, ["Product", *self.problem.periods], rows)

    def _own_notes(self) -> list[str]:
        past = self.problem.fixed.shape[2]
        notes = [f"The plan is frozen up to and in {self.problem.periods[past - 1]}."] if past else []
        notes += self._shortfall("Unmet demand", self.figures["unmet"].sum(1))
        return notes + self._shortfall("Late, at the worst", -self.figures["stock"].min(1))

    def _own_tables(self) -> list[Table]:
        problem, figures = self.problem, self.figures
        loads = [
            [name, what, *row]
            for name, load, capacity in zip(problem.machines, rounded(figures["loads"]), problem.capacity.tolist())
            for what, row in (("Load", load), ("Capacity", limits_shown(capacity)))
        ]
        tables = [
            self._by_period("Made by period", self.quantities.sum(1)),
            Table("Load by period", ["Machine", self.headed("Figure", "time"), *problem.periods], loads),
            self._by_period("Stock at each period's end", figures["stock"]),
        ]
        if figures["unmet"].any():
            unmet = self._by_period("Unmet demand", figures["unmet"])
            tables.append(unmet._replace(rows=[row for row in unmet.rows if any(row[1:])]))
        return tables

    def _machines(self) -> Table:
        problem, capacity = self.problem, self.problem.capacity.sum(1)
        columns: Columns = {"Machine": problem.machines}
        columns |= self._load_columns(self.figures["loads"].sum(1), capacity, rounded(capacity))
        columns["Periods full"] = self.full.sum(1).tolist()
        return table_of("Machines", columns | overtime_column(check.overtime(problem, self.quantities).sum(1)))

    def _about(self, bottleneck: str) -> list[str]:
        if bottleneck not in self.problem.machines or any(row["name"] == bottleneck for row in self.rules):
            return super()._about(bottleneck)
        full = np.flatnonzero(self.full[self.problem.machines.index(bottleneck)])
        return [f"{bottleneck} is full in {listed([self.problem.periods[at] for at in full], MOST_NAMED)}."]
