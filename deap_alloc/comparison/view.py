"""The sentences, tables and charts of a comparison, whatever they are shown on."""

from contextlib import suppress
from datetime import timedelta
from functools import partial
from itertools import zip_longest
from typing import Any

from deap_alloc.core.problem import Details
from deap_alloc.core.result import says_nothing
from deap_alloc.output import charts, terminal
from deap_alloc.output.side import Side
from deap_alloc.output.view import Cell, Chart, Elapsed, Share, Table
from deap_alloc.support.wording import SECONDS, WHOLE_MONEY, counted, percent

from .findings import LISTS, Comparison, difference

TITLES = {"changes": "What changed", "unmatched": "What only one plan has", "shifted": "What only shifted in time"}
WORDED = ("costs", "service")  # the groups whose rows are named by words of ours, and not by the user's
PRINTED = ("costs", "service")
DRAWN = {"costs": (1, ""), "used": (100, " (%)")}  # the groups that have a chart, with its scale and unit
MOST_BOTTLENECKS = 5  # The tightest come first, and a large plant has hundreds.
MOST_BARS = 60  # More do not fit a page.
NEARLY_ALL = 0.999  # What falls short of all demand must not be rounded up to 100%.


class ComparisonView:
    """Money and times are rounded as a person would give them, unless they are `plain` numbers for a spreadsheet."""

    title = "Comparison"

    def __init__(self, sides: list[Side], found: Comparison, plain: bool = False) -> None:
        self.sides, self.first, self.found, self.plain = sides, sides[0], found, plain
        self.planned = [side for side in sides if side.objective is not None]
        measures = {side.measure for side in sides} - {None}
        self.measure = (measures.pop() if len(measures) == 1 else None) or "objective"
        units = [side.units for side in self.planned or sides]
        self.units = {kind: unit for kind, unit in units[0].items() if all(own.get(kind) == unit for own in units)}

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
            amount = first.worded(abs(plan.difference))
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

    def summary(self, columns: int) -> str:
        """Return what the command prints. It leaves the further figures and rows to the files."""
        figures = [table for key, table in self.figures().items() if key in PRINTED]
        changes = [self._list(TITLES["changes"], self.found.changes, brief=True)] if self.found.changes else []
        whole = [self.plans(), *self.bottlenecks(), *figures]
        return terminal.overview(self.notes(), whole, list(map(_filled, changes)), columns)

    def tiles(self) -> dict[str, str]:
        return {side.name: "No plan" if side.objective is None else side.worded(side.objective) for side in self.sides}

    def tables(self) -> list[Table]:
        lists = [_filled(self._list(TITLES[key], self.found[key])) for key in LISTS if self.found[key]]
        return [self.plans(), *self.bottlenecks(), *self.figures().values(), *lists]

    def plans(self) -> Table:
        """Return a row for each plan."""
        unit = self.first.unit
        rows = [
            [
                plan.name,
                plan.status,
                self._cell(plan.objective, unit),
                self._cell(plan.difference, unit) if at else None,
                None if plan.gap is None or says_nothing(plan.objective, plan.bound) else Share(plan.gap),
                plan.changes if at else None,
                {True: "yes", False: "no"}.get(plan.comparable) if at else None,
            ]
            for at, plan in enumerate(self.found.plans)
        ]
        measure = self._headed(self.measure.capitalize(), unit)
        return _filled(Table("Plans", ["Plan", "Status", measure, "Difference", "Gap", "Changes", "Comparable"], rows))

    def bottlenecks(self) -> list[Table]:
        columns = {side.name: side.bottlenecks[:MOST_BOTTLENECKS] for side in self.sides if side.bottlenecks}
        rows = [[str(rank), *names] for rank, names in enumerate(zip_longest(*columns.values(), fillvalue=""), 1)]
        return [Table("Bottlenecks", ["Rank", *columns], rows)] if rows else []

    def figures(self) -> dict[str, Table]:
        """Return the tables that have a column for each plan. A cost with one part is the objective again."""
        tables = {key: self._beside(key) for key in self.first.GROUPS}
        return {key: table for key, table in tables.items() if len(table.rows) > int(key == "costs")}

    def _names(self, key: str) -> list[str]:
        """Return the rows of a group. Except for the service, one that is 0 or blank in every plan is left out."""
        figures = (item for side in self.sides for item in side.groups.get(key, {}).items())
        return list(dict.fromkeys(name for name, figure in figures if figure or key == "service"))

    def _beside(self, key: str) -> Table:
        title, heading, unit = self.first.GROUPS[key]
        names, groups = self._names(key), [side.groups.get(key, {}) for side in self.sides]
        if key == "costs" and self.measure != "objective":  # A part that a plan does not name is 0 in it.
            groups = [dict.fromkeys(names, 0.0) | group if group else group for group in groups]
        units = [self.first.UNITS.get(name, "") if key == "service" else unit for name in names]
        labels = [name.replace("_", " ").capitalize() if key in WORDED else name for name in names]
        if key == "service":
            labels = list(map(self._headed, labels, units))
        columns: list[list[Any]] = [[self._headed(heading, unit), *labels]]
        cell = partial(self._cell, kind=timedelta if key == "loads" else Elapsed)  # Hours of work make no days.
        for side, group in zip(self.sides, groups):
            columns.append([side.name, *map(cell, map(group.get, names), units)])
            gains = [_less(group.get(name), groups[0].get(name)) for name in names]
            if side is not self.first and side.has_units_of(self.first) and set(gains) != {None}:
                heading = "Difference" if len(groups) == 2 else f"+/- {side.name}"
                columns.append([heading, *map(cell, gains, units)])
        headings, *rows = map(list, zip(*columns))
        return Table(title, headings, rows, folded=True)

    def whole_list(self) -> Table:
        """Return all the lots or operations that differ, or the plans if their kind has none."""
        if not self.first.item:
            return self.plans()
        return self._list("", [row for key in LISTS for row in self.found[key]])

    def _list(self, title: str, rows: list[Details], brief: bool = False) -> Table:
        columns: dict[str, list[Cell]] = {}
        if len(self.sides) != 2:
            columns["Plan"] = [row["plan"] for row in rows]
        columns["Change"] = [row["change"] for row in rows]
        for heading, cells in self.first.columns(rows, brief).items():
            unit = self.first.UNITS.get(heading, "")
            columns[self._headed(heading, unit)] = [self._cell(cell, unit) for cell in cells] if unit else cells
        return Table(title, list(columns), list(map(list, zip(*columns.values()))), folded=True)

    def charts(self) -> dict[str, Chart]:
        """Return a chart for some of the `figures`, by its table's title."""
        found, sides = {}, self.planned
        for key, table in self.figures().items():
            if key in DRAWN and len(sides) > 1 and (bars := len(table.rows) * len(sides)) <= MOST_BARS:
                names, (scale, unit) = self._names(key), DRAWN[key]
                series = {side.name: [scale * (side.groups[key].get(name) or 0) for name in names] for side in sides}
                draw = partial(charts.beside, table.title + unit, [row[0] for row in table.rows], series)
                found[table.title] = Chart(draw, charts.MARGINS + 0.2 + 0.11 * (bars + len(names)))
        return found

    def _is_time(self, unit: str) -> bool:
        """Tell whether figures of this unit are shown in hours and minutes."""
        return not self.plain and unit == "time" and self.units.get(unit) in ("s", "min", "h")

    def _headed(self, heading: str, unit: str) -> str:
        return f"{heading} ({self.units[unit]})" if unit in self.units and not self._is_time(unit) else heading

    def _cell(self, figure: float | None, unit: str, kind: type[timedelta] = Elapsed) -> Cell:
        if figure is None or self.plain:
            return figure
        if isinstance(figure, Share):
            return Share(NEARLY_ALL) if unit == "demand" and NEARLY_ALL < figure < 1 else figure
        if self._is_time(unit):
            with suppress(OverflowError):
                return kind(seconds=figure * SECONDS[self.units[unit]])
        if unit == "money" and unit in self.units and abs(figure) >= WHOLE_MONEY:
            return float(round(figure))
        return float(figure)


def _less(new: float | None, old: float | None) -> float | None:
    if new is None or old is None:
        return None
    return Share(round(new - old, 3) + 0.0) if isinstance(new, Share) else difference(new, old)


def _filled(table: Table) -> Table:
    """Leave out the columns that are blank throughout."""
    columns = [column for column in zip(table.headings, *table.rows) if set(column[1:]) != {None}]
    headings, *rows = map(list, zip(*columns))
    return table._replace(headings=headings, rows=rows)
