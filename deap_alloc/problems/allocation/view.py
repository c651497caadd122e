"""The view of an allocation."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from deap_alloc.core.problem import Details, Problem
from deap_alloc.output import charts
from deap_alloc.output.view import Chart, Share, Table, View
from deap_alloc.problems.production.rounding import slack
from deap_alloc.support.wording import counted, listed, number

from . import charts as lots
from .data import AllocationData
from .resources import pool_name

GRID_PRODUCTS, GRID_MACHINES = 30, 16  # Past these a matrix's figures are too small to read.
MOST_OPENED, MOST_CLOSED = 30, 5  # machines that a sentence names
# For each change that a remedy may make: the advice, the word after an amount, its table's two headings, and the unit.
REMEDIES = {
    "capacity": ("Add capacity", "on", "Extra capacity", "Machine", "time"),
    "resource": ("Add {}", "on", "Extra amount", "Resource", ""),
    "demand": ("Leave demand unmet", "of", "Unmet demand", "Product", "quantity"),
}


class AllocationView(View[AllocationData]):
    title = "Production plan"
    unit = "money"

    @staticmethod
    def measure_of(problem: Problem) -> str:
        return "profit" if problem.maximize else "cost"

    @staticmethod
    def contents(problem: AllocationData) -> str:
        sizes = f"{counted(len(problem.products), 'product')}, {counted(len(problem.machines), 'machine')}"
        aim = "maximising profit" if problem.maximize else "minimising cost"
        return f"{sizes}, {counted(int(problem.allowed.sum()), 'allowed pair')}, {aim}"

    @cached_property
    def quantities(self) -> np.ndarray:
        """The plan or, if there is none, the one that leaves the least unmade. It is empty if neither was found."""
        if self.has_plan:
            return np.array(self.result.quantities)
        remedies = self.result.details.get("remedies", [])
        return np.array(next((remedy["quantities"] for remedy in remedies if "quantities" in remedy), []))

    @cached_property
    def open(self) -> np.ndarray:
        """The machines to draw: all but those that the plan leaves closed, unless it makes nothing."""
        used = self.quantities.any(0)
        return np.flatnonzero(used | (self.problem.open_cost == 0) | (not used.any()))

    @cached_property
    def pools(self) -> list[Details]:
        """The limits on resources, without those of closed machines."""
        names = {None, *(self.problem.machines[machine] for machine in self.open)}
        return [pool for pool in self.result.details.get("resources") or () if pool["machine"] in names]

    @cached_property
    def small(self) -> bool:
        return len(self.problem.products) <= GRID_PRODUCTS and len(self.problem.machines) <= GRID_MACHINES

    def size(self) -> list[str]:
        problem = self.problem
        return [f"{counted(len(problem.products), 'product')} on {counted(len(problem.machines), 'machine')}"]

    def notes(self) -> list[str]:
        if self.has_plan:
            return [*self._split(), *self._opening(), *self._shortage(), self._bottlenecks(), *super().notes()]
        return [*super().notes(), *map(self._remedy, self.result.details.get("remedies", []))]

    def tables(self) -> list[Table]:
        if not self.has_plan:
            return [self._remedy_table(remedy) for remedy in self.result.details.get("remedies", [])]
        rows = zip(self.problem.products, self.problem.demand.tolist(), self.result.unmet)
        unmet = [[name, demand, demand - short, short] for name, demand, short in rows if short]
        return [
            self._machines(),
            *([self._resources()] if self.pools else []),
            *(
                [Table("Unmet demand", ["Product", self.headed("Demand", "quantity"), "Made", "Unmet"], unmet)]
                * bool(unmet)
            ),
        ]

    def plan(self) -> Table | None:
        return self._lots() if self.has_plan or self.quantities.any() else None

    def _lots(self) -> Table:
        problem, made = self.problem, self.quantities
        machines, products = np.nonzero(made.T)
        pairs = products, machines
        load = made[pairs] * problem.usage[pairs] + problem.setup_usage[pairs]
        cost = made[pairs] * problem.cost[pairs] + problem.setup_cost[pairs]
        figures = made[pairs], _rounded(load), _rounded(-cost if problem.maximize else cost)
        rows = [
            [problem.machines[machine], problem.products[product], *rest]
            for machine, product, *rest in zip(machines, products, *(column.tolist() for column in figures))
        ]
        units = {"Quantity": "quantity", "Load": "time", self.measure.title(): "money"}
        title = "What to make where" if self.has_plan else "The plan that leaves the least unmade"
        return Table(title, ["Machine", "Product", *map(self.headed, units, units.values())], rows, (2, 3, 4))

    def grid(self) -> Table | None:
        if not self.small:
            return None
        rows = [
            [name, *(made or "." for made in row)] for name, row in zip(self.problem.products, self.result.quantities)
        ]
        return Table("What to make where", ["Product", *self.problem.machines], rows)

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
        return drawn | {"resources": self._resource_chart()} if self.pools else drawn

    def _resource_chart(self) -> Chart:
        names = [pool_name(pool["resource"], pool["machine"]) for pool in self.pools]
        used, limits = (np.array([pool[key] for pool in self.pools]) for key in ("used", "limit"))
        loads = charts.Loads(names, used, limits, 0 * used, np.isin(names, self.result.bottlenecks))
        return Chart(partial(charts.loads, loads, "the limit", title="Resources"), charts.height(len(names)))

    def _machines(self) -> Table:
        problem, details = self.problem, self.result.details
        load, capacity = np.array(details["loads"]), problem.capacity
        is_open = np.isin(problem.machines, details["opened"]) | (not problem.open_cost.any())
        columns: dict[str, list[Any]] = {
            "Machine": problem.machines,
            **({"Open": ["yes" if opened else "no" for opened in is_open]} if problem.open_cost.any() else {}),
            self.headed("Load", "time"): _rounded(load).tolist(),
            self.headed("Capacity", "time"): capacity.tolist(),
            "Used": [Share(used / size) if size else None for used, size in zip(load, capacity)],
        }
        if (over := load > capacity + slack(load)).any():
            columns["Overtime"] = [extra or None for extra in _rounded((load - capacity) * over).tolist()]
        if problem.open_cost.any():
            paid = np.where(is_open, problem.open_cost, 0).tolist()
            columns[self.headed("Opening cost", "money")] = [cost or None for cost in paid]
        table = self._with_worth("Machines", columns, details.get("worth"))
        return table._replace(rows=[table.rows[machine] for machine in np.argsort(~is_open, kind="stable")])

    def _resources(self) -> Table:
        pools = self.pools
        columns: dict[str, list[Any]] = {
            "Resource": [pool["resource"] for pool in pools],
            "Machine": [pool["machine"] or "all together" for pool in pools],
            "Taken": _rounded(np.array([pool["used"] for pool in pools])).tolist(),
            "Limit": [pool["limit"] for pool in pools],
            "Used": [Share(pool["used"] / pool["limit"]) if pool["limit"] else None for pool in pools],
        }
        return self._with_worth("Resources", columns, self.result.worth and [pool["worth"] for pool in pools])

    def _with_worth(self, title: str, columns: dict[str, list[Any]], worth: list[float] | None) -> Table:
        if worth is not None:
            heading = self.headed("One more unit", "money") + " (estimate)" * self.result.worth_estimated
            columns[heading] = _rounded(np.array(worth)).tolist()
        return Table(title, list(columns), [list(row) for row in zip(*columns.values())])

    def _opening(self) -> list[str]:
        if not self.problem.open_cost.any():
            return []
        opened = self.result.opened
        closed = [name for name in self.problem.machines if name not in opened]
        if not (opened and closed):
            return [f"Open {'every' if opened else 'no'} machine."]
        shut = listed(closed) if len(closed) <= MOST_CLOSED else f"the other {len(closed)}"
        return [f"Open {listed(opened, MOST_OPENED)}; leave {shut} closed."]

    def _split(self) -> list[str]:
        parts = {name: value for name, value in self.result.costs.items() if value or name == "production"}
        if len(parts) < 2:
            return []
        sign = -1 if self.problem.maximize else 1
        terms = [f"{'-' if sign * value < 0 else '+'} {name} {number(abs(value), 2)}" for name, value in parts.items()]
        return [f"{self.measure.title()} = {' '.join(terms).removeprefix('+ ')}."]

    def _shortage(self) -> list[str]:
        short = sorted(zip(self.result.unmet, self.problem.products), key=lambda pair: -pair[0])
        named = [f"{self.amount(amount, 'quantity')} of {name}" for amount, name in short if amount]
        return [f"Unmet demand: {listed(named, 4)}."] if named else []

    def _bottlenecks(self) -> str:
        names, details = self.result.bottlenecks, self.result.details
        if not names:
            return "No machine is a bottleneck."
        note = f"Bottleneck{'s' * (len(names) > 1)}: {listed(names, 4)}."
        worths = dict(zip(self.problem.machines, details.get("worth") or ()))
        pools = {pool_name(pool["resource"], pool["machine"]): pool["worth"] for pool in details.get("resources", ())}
        if worth := (worths | pools).get(names[0]):
            amount = self.amount(worth, "money", 2)
            amount = f"about {amount} (an estimate)" if details["worth_estimated"] else amount
            note += f" One more unit of {'capacity on ' * (names[0] not in pools)}{names[0]} is worth {amount}."
        return note

    def _remedy(self, remedy: Details) -> str:
        amounts = sorted(remedy["amounts"].items(), key=lambda pair: -pair[1])
        advice, link, _, _, unit = REMEDIES[remedy["change"]]
        total = f", {self.amount(sum(remedy['amounts'].values()), unit)} in all" if len(amounts) > 1 else ""
        said = f" on {remedy['resource']}" if "resource" in remedy else ""  # Its limits are `Steel`, or `Steel on A`.
        named = listed([self.amount(amount, unit) + f" {link} {name}".removeprefix(said) for name, amount in amounts])
        advice = advice.format(remedy.get("resource"))
        return f"{advice} and it fits: {named}{total} ({'the least possible' if remedy['least'] else 'less may do'})."

    def _remedy_table(self, remedy: Details) -> Table:
        _, _, title, owner, unit = REMEDIES[remedy["change"]]
        rows = [list(row) for row in remedy["amounts"].items()]
        what = f"Extra {remedy['resource']}" if "resource" in remedy else title
        return Table(f"{what} that would fit", [owner, self.headed(title, unit)], rows)


def _rounded(figures: np.ndarray) -> np.ndarray:
    """Round derived figures to the digits that a planner reads."""
    return figures.round(2 if np.abs(figures).max(initial=0) >= 1 else 6) + 0.0
