"""The view of a lot-sizing plan."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from deap_alloc.core.problem import Details, Problem
from deap_alloc.output.charts import AMBER, BLUE, FAINT, NAVY, PALE, RED, figure_text
from deap_alloc.output.view import Chart, Share, Table, View
from deap_alloc.support.wording import counted, listed, number

from . import charts, check
from .charts import MOST_ROWS, Strips
from .data import LotSizingData
from .diagnosis.facts import is_full

GRID_ROWS, GRID_PERIODS = 40, 16  # Past these a matrix's figures are too small to read.


class LotSizingView(View[LotSizingData]):
    title = "Production plan"
    unit = "money"

    @staticmethod
    def measure_of(problem: Problem) -> str:
        return "cost"

    @staticmethod
    def contents(problem: LotSizingData) -> str:
        sizes = ", ".join(map(counted, problem.shape, ("product", "machine", "period")))
        return f"{sizes} ({' to '.join(dict.fromkeys([problem.periods[0], problem.periods[-1]]))}), minimising cost"

    @cached_property
    def figures(self) -> dict[str, np.ndarray]:
        return {key: np.array(self.result.details[key]) for key in ("quantities", "stock", "loads", "unmet")}

    def size(self) -> list[str]:
        return ["{} on {} in {}".format(*map(counted, self.problem.shape, ("product", "machine", "period")))]

    def notes(self) -> list[str]:
        if not self.has_plan:
            return [*super().notes(), *map(self._remedy, self.result.details.get("remedies", []))]
        parts = [f"{name} {number(value, 2)}" for name, value in self.result.costs.items() if value]
        split, past = [f"Cost = {' + '.join(parts)}."] * (len(parts) > 1), self.problem.fixed.shape[2]
        frozen = [f"The plan is frozen up to and in {self.problem.periods[past - 1]}."] * (past > 0)
        return [*split, *frozen, *self._shortfalls(), self._bottlenecks(), *super().notes()]

    def tables(self) -> list[Table]:
        if not self.has_plan:
            return [self._remedy_table(remedy) for remedy in self.result.details.get("remedies", [])]
        problem, figures = self.problem, self.figures
        loads = [
            [name, what, *row]
            for name, load, capacity in zip(problem.machines, _rounded(figures["loads"]), problem.capacity.tolist())
            for what, row in (("Load", load), ("Capacity", capacity))
        ]
        unmet = self._by_period("Unmet demand", figures["unmet"])
        return [
            self._machines(),
            self._by_period("Made by period", figures["quantities"].sum(1)),
            Table("Load by period", ["Machine", self.headed("Figure", "time"), *problem.periods], loads),
            self._by_period("Stock at each period's end", figures["stock"]),
            *[unmet._replace(rows=[row for row in unmet.rows if any(row[1:])])] * bool(figures["unmet"].any()),
        ]

    def plan(self) -> Table | None:
        """With no plan, it is the one that leaves the least unmade, if that was found."""
        holders = [self.result.details] if self.has_plan else self.result.details.get("remedies", [])
        problem, made = (
            self.problem,
            np.array(next((each["quantities"] for each in holders if "quantities" in each), [])),
        )
        if not made.size:
            return None
        machines, periods, products = np.nonzero(made.transpose(1, 2, 0))
        pairs, lots = (products, machines), (products, machines, periods)
        load = made[lots] * problem.usage[pairs] + problem.setup_usage[pairs]
        cost = made[lots] * problem.cost[lots] + problem.setup_cost[lots]
        rows = [
            [problem.machines[machine], problem.periods[period], problem.products[product], *rest]
            for product, machine, period, *rest in zip(*lots, made[lots].tolist(), _rounded(load), _rounded(cost))
        ]
        units = {"Quantity": "quantity", "Load": "time", "Cost": "money"}
        headings = ["Machine", "Period", "Product", *map(self.headed, units, units.values())]
        title = "What to make where and when" if self.has_plan else "The plan that leaves the least unmade"
        return Table(title, headings, rows, (3, 4, 5))

    def grid(self) -> Table | None:
        problem, made = self.problem, self.figures["quantities"]
        pairs = np.argwhere(made.any(2)).tolist()
        if not 0 < len(pairs) <= GRID_ROWS or len(problem.periods) > GRID_PERIODS:
            return None
        rows = [
            [
                problem.products[product],
                problem.machines[machine],
                *(lot or "." for lot in made[product, machine].tolist()),
            ]
            for product, machine in pairs
        ]
        return Table("What to make where and when", ["Product", "Machine", *problem.periods], rows)

    def brief(self) -> dict[str, list[str]]:
        work: dict[str, list[str]] = {}
        for period, product, machine, quantity in zip(*self.problem.columns(self.result.details).values()):
            where = f" on {machine}" * (len(self.problem.machines) > 1)
            work.setdefault(period, []).append(f"{number(quantity)} {product}{where}")
        return work or {"All periods": ["nothing to make"]}

    def plan_charts(self) -> dict[str, Chart]:
        drawn = {"production": self._production(), "loads": self._loads(), "stock": self._stock()}
        return {
            name: Chart(partial(charts.strips, data), charts.height(len(data.names))) for name, data in drawn.items()
        }

    def _production(self) -> Strips:
        names, (demand, made) = self._rows("product", self.problem.demand, self.figures["quantities"].sum(1))
        layers = {"Made for stock": (PALE, made), "Demand left": (FAINT, demand * (demand > made))}
        layers["Made for the period"] = BLUE, np.minimum(made, demand)
        remarks = [f"{figure_text(total)} in all" for total in made.sum(1)]
        return Strips("What to make when", names, self.problem.periods, layers, remarks, made)

    def _loads(self) -> Strips:
        problem, loads = self.problem, self.figures["loads"]
        setups = np.einsum("pmt,pm->mt", self.figures["quantities"] > 0, problem.setup_usage)
        within = np.minimum(loads, problem.capacity)
        over = check.overtime(problem, self.figures["quantities"])
        names, (loads, capacity, within, full, setups, over) = self._rows(
            "machine",
            loads,
            problem.capacity,
            within,
            within * is_full(problem, loads),
            np.minimum(setups, within),
            over,
        )
        layers = {
            "Capacity": (FAINT, capacity),
            "Overtime": (AMBER, loads * (over > 0)),
            "Load": (PALE, within),
            "Full": (BLUE, full),
            "Setups": (NAVY, setups),
        }
        remarks = [f"{figure_text(load)} of {figure_text(size)}" for load, size in zip(loads.sum(1), capacity.sum(1))]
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

    def _machines(self) -> Table:
        problem, loads = self.problem, self.figures["loads"]
        over = check.overtime(problem, self.figures["quantities"]).sum(1)
        columns: dict[str, list[Any]] = {
            "Machine": problem.machines,
            self.headed("Load", "time"): _rounded(loads.sum(1)),
            self.headed("Capacity", "time"): _rounded(problem.capacity.sum(1)),
            "Used": [Share(used / size) if size else None for used, size in zip(loads.sum(1), problem.capacity.sum(1))],
            "Periods full": is_full(problem, loads).sum(1).tolist(),
            **({"Overtime": [extra or None for extra in _rounded(over)]} if over.any() else {}),
        }
        return Table("Machines", list(columns), [list(row) for row in zip(*columns.values())])

    def _shortfalls(self) -> list[str]:
        notes = []
        for start, figures in (
            ("Unmet demand:", self.figures["unmet"].sum(1)),
            ("Late, at the worst:", -self.figures["stock"].min(1)),
        ):
            largest = (at for at in np.argsort(-figures, kind="stable") if figures[at] > 0)
            if named := [f"{self.amount(figures[at], 'quantity')} of {self.problem.products[at]}" for at in largest]:
                notes.append(f"{start} {listed(named, 4)}.")
        return notes

    def _bottlenecks(self) -> str:
        if not (names := self.result.bottlenecks):
            return "No machine is full in any period."
        full = is_full(self.problem, self.figures["loads"])[self.problem.machines.index(names[0])]
        periods = listed([self.problem.periods[at] for at in np.flatnonzero(full)], 4)
        return f"Bottleneck{'s' * (len(names) > 1)}: {listed(names, 4)}. {names[0]} is full in {periods}."

    def _amounts(self, remedy: Details) -> list[list[Any]]:
        rows = [[name, period, amount] for name, own in remedy["amounts"].items() for period, amount in own.items()]
        order = {name: at for at, name in enumerate(self.problem.periods)}
        return sorted(rows, key=lambda row: order[row[1]])

    def _remedy(self, remedy: Details) -> str:
        advice, link, _, unit = _REMEDIES[remedy["change"]]
        rows = self._amounts(remedy)
        named = listed([f"{self.amount(amount, unit)} {link} {name} in {period}" for name, period, amount in rows])
        total = f", {self.amount(sum(row[2] for row in rows), unit)} in all" * (len(rows) > 1)
        return f"{advice} and it fits: {named}{total} ({'the least possible' if remedy['least'] else 'less may do'})."

    def _remedy_table(self, remedy: Details) -> Table:
        _, link, title, unit = _REMEDIES[remedy["change"]]
        headings = ["Machine" if link == "on" else "Product", "Period", self.headed(title, unit)]
        return Table(f"{title} that would fit", headings, self._amounts(remedy))


_REMEDIES = {
    "capacity": ("Add capacity", "on", "Extra capacity", "time"),
    "demand": ("Leave demand unmet", "of", "Unmet demand", "quantity"),
}


def _rounded(figures: np.ndarray) -> list[Any]:
    """Round derived figures to the digits that a planner reads."""
    return (figures.round(2 if np.abs(figures).max(initial=0) >= 1 else 6) + 0.0).tolist()
