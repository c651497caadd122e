"""The sentences, tables and charts of a comparison, whatever they are shown on."""

from functools import partial
from itertools import zip_longest
from typing import Any

from deap_alloc.core.problem import Details
from deap_alloc.core.result import says_nothing
from deap_alloc.output import charts, terminal
from deap_alloc.output.side import Side
from deap_alloc.output.view import Cell, Chart, Share, Table
from deap_alloc.support.wording import counted, number, percent

from .findings import LISTS, difference, findings

TITLES = {"changes": "What changed", "unmatched": "What only one plan has", "shifted": "What only shifted in time"}
WORDED = ("costs", "service")  # the groups whose rows are named by words of ours, and not by the user's
PRINTED = ("costs", "service")
DRAWN = {"costs": (1, ""), "used": (100, " (%)")}  # the groups that have a chart, with its scale and unit
MOST_BOTTLENECKS = 5  # The tightest come first, and a large plant has hundreds.
MOST_BARS = 60  # More do not fit a page.


class ComparisonView:
    title = "Comparison"

    def __init__(self, sides: list[Side]) -> None:
        self.sides, self.first, self.found = sides, sides[0], findings(sides)
        measures = {side.measure for side in sides} - {None}
        self.measure = (measures.pop() if len(measures) == 1 else None) or "objective"

    def notes(self) -> list[str]:
        """Return each plan's verdict, and then the doubts."""
        verdicts = [self._verdict(plan) for plan in self.found.plans[1:] if plan.comparable is not None]
        if len(self.sides) == 1:
            verdicts = [f"{self.first.name} is the only plan, so nothing differs."]
        return [*verdicts, *self.found.notes]

    def _verdict(self, plan: Any) -> str:
        first, parts = self.first, []
        if plan.comparable and plan.difference:
            share = f" ({percent(abs(plan.difference / first.objective))})" if first.objective else ""
            amount = self.amount(abs(plan.difference), first)
            parts.append(f"the {self.measure} is {amount}{share} {'higher' if plan.difference > 0 else 'lower'}")
        elif plan.comparable:
            parts.append(f"the {self.measure} is the same")
        if plan.changes is not None:
            parts.append(f"{counted(plan.changes, first.item)} changed")
        if plan.shifted:
            parts.append(f"{plan.shifted} only shifted in time")
        if plan.unmatched:
            parts.append(f"{plan.unmatched} {'is' if plan.unmatched == 1 else 'are'} in only one of the two")
        return f"{plan.name} against {first.name}: {'; '.join(parts or ['see below'])}."

    def amount(self, value: float, side: Side) -> str:
        return f"{number(value, 2, ',')} {side.units.get(side.unit, '')}".rstrip()

    def tiles(self) -> dict[str, str]:
        return {
            side.name: "No plan" if side.objective is None else self.amount(side.objective, side) for side in self.sides
        }

    def plans(self) -> Table:
        """Return a row for each plan."""
        rows = [
            [
                plan.name,
                plan.status,
                _rounded(plan.objective),
                _rounded(plan.difference) if at else None,
                None if plan.gap is None or says_nothing(plan.objective, plan.bound) else Share(plan.gap),
                plan.changes if at else None,
                {True: "yes", False: "no"}.get(plan.comparable) if at else None,
            ]
            for at, plan in enumerate(self.found.plans)
        ]
        measure = self.measure.capitalize() + self._unit(self.first.unit)
        return _filled(Table("Plans", ["Plan", "Status", measure, "Difference", "Gap", "Changes", "Comparable"], rows))

    def figures(self) -> dict[str, Table]:
        """Return the tables that have a column for each plan."""
        tables = {key: self._beside(key) for key in self.first.TITLES}
        if "costs" in tables and len(tables["costs"].rows) == 1:  # That is the objective again.
            del tables["costs"]
        return {key: table for key, table in tables.items() if table.rows}

    def _names(self, key: str) -> list[str]:
        """Return the rows of a group. Except for the service, one that is 0 or blank in every plan is left out."""
        figures = (item for side in self.sides for item in side.groups.get(key, {}).items())
        return list(dict.fromkeys(name for name, figure in figures if figure or key == "service"))

    def _beside(self, key: str) -> Table:
        names, groups = self._names(key), [side.groups.get(key, {}) for side in self.sides]
        if key == "costs" and self.measure != "objective":  # A part that a plan does not name is 0 in it.
            groups = [dict.fromkeys(names, 0.0) | group if group else group for group in groups]
        title, heading = self.first.TITLES[key]
        columns: list[list[Any]] = [[heading, *(_label(key, name) for name in names)]]
        for side, group in zip(self.sides, groups):
            columns.append([side.name, *(_rounded(group.get(name)) for name in names)])
            gains = [_less(group.get(name), groups[0].get(name)) for name in names]
            if side is not self.first and side.has_units_of(self.first) and set(gains) != {None}:
                columns.append(["Difference" if len(groups) == 2 else f"+/- {side.name}", *gains])
        headings, *rows = map(list, zip(*columns))
        return Table(title + self._unit(self._unit_of(key)), headings, rows, folded=True)

    def _unit_of(self, key: str) -> str:
        units = {"costs": self.first.unit, "loads": "time", "late": "time", "unmet": "quantity"}
        return units.get(key, "time" if key == "service" and self.first.unit == "time" else "")

    def _unit(self, kind: str) -> str:
        """Return the end of a heading, if all plans have this unit."""
        units = {side.units.get(kind) for side in self.sides if side.objective is not None}
        return f" ({units.pop()})" if len(units) == 1 and None not in units else ""

    def bottlenecks(self) -> list[Table]:
        columns = {side.name: side.bottlenecks[:MOST_BOTTLENECKS] for side in self.sides if side.bottlenecks}
        rows = [[str(rank), *names] for rank, names in enumerate(zip_longest(*columns.values(), fillvalue=""), 1)]
        return [Table("Bottlenecks", ["Rank", *columns], rows)] if rows else []

    def lists(self) -> list[Table]:
        """Return the lots or operations that differ."""
        tables = [self._list(TITLES[key], self.found[key]) for key in LISTS if self.found[key]]
        return [_filled(table) for table in tables]

    def whole_list(self) -> Table:
        """Return all those in one table, or the plans if their kind has none."""
        if not self.first.item:
            return self.plans()
        return self._list("", [row for key in LISTS for row in self.found[key]])

    def _list(self, title: str, rows: list[Details]) -> Table:
        headings = {"plan": "Plan", "change": "Change", **self.first.HEADINGS}
        if "periods" not in self.first.KEYS:
            headings.pop("period", None)
        if "shift" in headings:
            headings["shift"] += self._unit("time")
        if len(self.sides) == 2:
            del headings["plan"]
        return Table(title, list(headings.values()), [[row[key] for key in headings] for row in rows], folded=True)

    def tables(self) -> list[Table]:
        return [self.plans(), *self.bottlenecks(), *self.figures().values(), *self.lists()]

    def summary(self, columns: int) -> str:
        """Return what the command prints. It leaves the further figures and rows to the files."""
        figures = [table for key, table in self.figures().items() if key in PRINTED]
        changes = [table for table in self.lists() if table.title == TITLES["changes"]]
        return terminal.overview(self.notes(), [self.plans(), *self.bottlenecks(), *figures], changes, columns)

    def charts(self) -> dict[str, Chart]:
        """Return a chart for some of the `figures`, by its table's title."""
        found, sides = {}, [side for side in self.sides if side.objective is not None]
        for key, table in self.figures().items():
            if key in DRAWN and len(sides) > 1 and (bars := len(table.rows) * len(sides)) <= MOST_BARS:
                names, (scale, unit) = self._names(key), DRAWN[key]
                series = {side.name: [scale * (side.groups[key].get(name) or 0) for name in names] for side in sides}
                draw = partial(charts.beside, table.title + unit, [row[0] for row in table.rows], series)
                found[table.title] = Chart(draw, charts.MARGINS + 0.2 + 0.11 * (bars + len(names)))
        return found


def _label(group: str, name: str) -> str:
    return name.replace("_", " ").capitalize() if group in WORDED else name


def _rounded(figure: float | None) -> Cell:
    if figure is None or isinstance(figure, Share):
        return figure
    return float(number(figure, 2))


def _less(new: float | None, old: float | None) -> Cell:
    if new is None or old is None:
        return None
    return Share(round(new - old, 3) + 0.0) if isinstance(new, Share) else _rounded(difference(new, old))


def _filled(table: Table) -> Table:
    """Leave out the columns that are blank throughout."""
    columns = [column for column in zip(table.headings, *table.rows) if set(column[1:]) != {None}]
    headings, *rows = map(list, zip(*columns))
    return table._replace(headings=headings, rows=rows)
