"""Reads a model for Excel's Solver as an allocation, if it is one: each variable is in two sums, one of each side."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add, mul

import numpy as np

from deap_alloc.io.cells import Cells
from deap_alloc.io.reading.formula import Formula, Number, Term
from deap_alloc.io.reading.proposal import Reading
from deap_alloc.io.tables.areas import ACROSS, DOWN, Area, islands, without_labels
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import Heading, heading, title_field
from deap_alloc.io.tables.solver import Constraint, NotLinear, Product, SolverModel, Sum, number_in, singles
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT

Side = list[Constraint]


def propose(reading: Reading, model: SolverModel) -> None:
    """Raise `NotLinear`, and change nothing, unless the whole model can be stated."""
    if model.fault:
        raise NotLinear(model.fault)
    bounds = [each for each in model.constraints if len(each.terms) == 1 and each.total in model.variables]
    sums = list({(frozenset(each.terms), each.sign): each for each in model.constraints if each not in bounds}.values())
    objective, usages = (model.objective, []) if model.objective else _matrices(model)
    titles = _titles(objective)
    maximize = "profit" in (title_field(text).field for text in titles) if model.maximize is None else model.maximize
    if model.maximize is None and not maximize and not reading.request.maximize and _speaks_of_maximising(model):
        raise NotLinear("it does not say whether to --maximize")
    products, machines = _oriented(_sides(sums, model), maximize or reading.request.maximize, bool(usages))
    pairs = _Pairs(model, products, machines, _forbidden(bounds, products))

    uses = {"profit" if maximize else "cost": pairs.formula(objective, titles)}
    uses |= {"demand": pairs.limits(PRODUCT, products), "capacity": pairs.limits(MACHINE, machines)}
    usages = usages or [term for side in machines for term in side.terms]
    if any(each.factors for each in usages):
        uses["usage"] = pairs.formula(usages, _titles(usages))
    elif not model.objective:
        _require_plain_sums(sums)
    if products[0].sign == "<=":
        uses["shortage_cost"] = Number(0)
    reading.uses |= uses
    reading.is_exact = model.maximize is not None
    if model.plan:
        plan = Figures(str(model.plan), f"the old plan in {model.plan}", model.plan.cells, heading=Heading("total"))
        totals = _cells([each.total for each in sums if each.total.sheet is model.sheet])
        reading.offered += [plan, Figures("sums", "its sums", totals, heading=Heading("total"))]


def _sides(sums: list[Constraint], model: SolverModel) -> tuple[Side, Side]:
    """Sums that share a variable are on opposite sides."""
    holding: dict[Area | None, list[int]] = {variable: [] for variable in model.variables}
    for at, each in enumerate(sums):
        for variable in dict.fromkeys(term.variable for term in each.terms):
            holding[variable].append(at)
    for variable, places in holding.items():
        if variable and len(places) != 2:
            raise NotLinear(f"{variable.address} is in {len(places)} of its constraints, and not in one of each side")
    sides, waiting = {0: 0}, [0]
    for at in waiting:
        for other in (place for term in sums[at].terms for place in holding[term.variable] if place != at):
            waiting += [other] * (other not in sides)
            if sides.setdefault(other, 1 - sides[at]) == sides[at]:
                raise NotLinear("its constraints do not fall into two sides")
    first, second = ([each for at, each in enumerate(sums) if sides.get(at) == side] for side in (0, 1))
    if len(first + second) < len(sums) or any(len({each.sign for each in side}) > 1 for side in (first, second)):
        raise NotLinear("its constraints do not fall into two sides, each with one sign")
    return first, second


def _oriented(sides: tuple[Side, Side], maximize: bool, has_usage: bool) -> tuple[Side, Side]:
    """Return the products' side and the machines'. Where both would do, the labels of the limits decide."""
    totals = [sum(number_in(each.limit) for each in side) for side in sides]
    plain = [not any(term.factors for each in side for term in each.terms) for side in sides]
    balanced = all(plain) and not has_usage and math.isclose(totals[0], totals[1])  # Then every constraint is tight.

    def fits(at: int) -> bool:
        signs = sides[at][0].sign, sides[1 - at][0].sign
        if balanced and signs not in (("<=", "<="), (">=", ">=")):
            return True
        return plain[at] and signs in (("=", "<="), ("<=" if maximize else ">=", "<="))

    def merit(at: int) -> tuple[bool, bool, bool]:
        limit = sides[at][0].limit
        fields = {heading(text).field for text in limit.titles()[:2]} if isinstance(limit, Area) else set()
        return (
            "demand" in fields,
            "capacity" not in fields and sides[at][0].sign != "<=",
            _direction(sides[at]) == ACROSS,
        )

    if not (ways := list(filter(fits, (0, 1)))):
        found = " and ".join(f"{side[0].sign} {total:g} in all" for side, total in zip(sides, totals))
        raise NotLinear(f"its two sides are {found}, and not a demand to meet within a capacity")
    return sides[at := max(ways, key=merit)], sides[1 - at]


def _forbidden(bounds: list[Constraint], products: Side) -> set[Area]:
    """A variable may be held to 0. Any other bound must be one that the demands imply."""
    most = {term.variable: number_in(each.limit) for each in products for term in each.terms}
    for total, _, sign, limit in bounds:
        if number_in(limit) and not (sign == "<=" and number_in(limit) >= most[total]):
            raise NotLinear(f"it holds {total.address} {sign} {number_in(limit):g}")
    return {each.total for each in bounds if each.sign != ">=" and not number_in(each.limit)}


def _matrices(model: SolverModel) -> tuple[Sum, Sum]:
    """With no formulas, the costs and any usages are the other matrices that have the plan's shape."""
    if not (plan := model.plan):
        raise NotLinear("its objective does not depend on the plan")
    found: dict[str, list[Area]] = {}
    for island in (without_labels(area) for area in islands(model.sheet) if not area.holds(plan.cells)):
        area = island._replace(bottom=island.top + plan.shape[0] - 1, right=island.left + plan.shape[1] - 1)
        named = [[each.labels(side) for each in (area, plan)] for side in (DOWN, ACROSS)]
        alike = [one.texts == other.texts for one, other in named if one and other]
        if min(np.subtract(island.shape, plan.shape)) >= 0 and all(alike) and (alike or island == area):
            is_usage = any(title_field(text).field == "usage" for text in area.titles())
            found.setdefault("usage" if is_usage else "cost", []).append(area)
    costs, usages = (found["cost"], found.get("usage", [])) if "cost" in found else (found.get("usage", []), [])
    if len(costs) != 1 or len(usages) > 1:
        raise NotLinear(f"it is unclear which matrix prices the plan in {plan.address}")
    priced = (
        [Product(variable, (cell,)) for variable, cell in zip(model.variables, singles(area))]
        for area in costs + usages
    )
    return next(priced), next(priced, [])


def _require_plain_sums(sums: list[Constraint]) -> None:
    for total, terms, _, _ in sums:
        added = np.nansum([number_in(term.variable or 0) for term in terms])
        if abs(number_in(total) - added) > 1e-3 * added + 0.5 and total not in (term.variable for term in terms):
            raise NotLinear(f"{total.address} is not the sum of the plan's row or column")


def _speaks_of_maximising(model: SolverModel) -> bool:
    texts = (text for text in model.sheet.values[:5000] if isinstance(text, str))
    return any(
        heading(text).words & {"maximize", "maximise", "profit", "revenue"} or "(max)" in text.lower() for text in texts
    )


def _titles(terms: Sum) -> list[str]:
    cells = [cell for term in terms for cell in term.factors[:1] if isinstance(cell, Area)]
    return cells[0]._replace(bottom=cells[0].top + 1, right=cells[0].left + 1).titles() if cells else []


def _direction(side: Side) -> int:
    """Return the direction in which one sum follows another."""
    return DOWN if len({term.variable.top for term in side[0].terms if term.variable}) == 1 else ACROSS


def _cells(areas: Sequence[Area]) -> Cells:
    sheet = areas[0].sheet
    rows, columns = [area.top for area in areas], [area.left for area in areas]
    if any(area.sheet is not sheet for area in areas):
        raise NotLinear("figures of one kind stand on several sheets")
    if not (np.isin(rows, sheet.row_numbers).all() and np.isin(columns, sheet.column_numbers).all()):
        return Cells.of(sheet, [], [])
    return Cells(sheet, np.searchsorted(sheet.row_numbers, rows), np.searchsorted(sheet.column_numbers, columns))


class _Pairs:
    """Knows whose each variable is."""

    def __init__(self, model: SolverModel, products: Side, machines: Side, forbidden: set[Area]) -> None:
        sides = {PRODUCT: products, MACHINE: machines}
        self.variables = [variable for variable in model.variables if variable not in forbidden]
        self.names = {axis: _names(side, model.plan, axis) for axis, side in sides.items()}
        self.owners = {
            axis: {term.variable: at for at, each in enumerate(side) for term in each.terms}
            for axis, side in sides.items()
        }

    def limits(self, axis: str, side: Side) -> Formula:
        limits = [each.limit for each in side]
        if all(isinstance(limit, Area) for limit in limits):
            first = next(limit for limit in limits if isinstance(limit, Area))
            return self._term(limits, {axis: range(len(side))}, first.titles()[:1])
        if len(set(map(number_in, limits))) == 1:
            return Number(number_in(limits[0]))
        cells = _cells([each.total for each in side])
        written = cells.derived([f"{number_in(limit)}" for limit in limits])
        return Term(cells.source, [Figures("", "Solver's limits", written, {axis: cells.derived(self.names[axis])})])

    def formula(self, terms: Sum, titles: list[str]) -> Formula:
        """Every variable must be priced in the same way: by the same number of products, each as long."""
        own: dict[Area | None, list[tuple[Area | float, ...]]] = {variable: [] for variable in self.variables}
        for term in terms:
            own.get(term.variable, []).append(term.factors)
        if len({tuple(map(len, products)) for products in own.values()}) != 1 or not any(own.values()):
            raise NotLinear("its variables are not all priced alike")
        owners = {axis: [numbers[variable] for variable in self.variables] for axis, numbers in self.owners.items()}
        parts = ([self._term(factor, owners, titles) for factor in zip(*part)] for part in zip(*own.values()))
        return reduce(add, (reduce(mul, factors or [Number(1)]) for factors in parts))

    def _term(self, factors: Sequence[Area | float], owners: Mapping[str, Sequence[int]], titles: list[str]) -> Formula:
        areas = [each for each in factors if isinstance(each, Area)]
        if not areas and len(set(factors)) == 1:
            return Number(number_in(factors[0]))
        if len(areas) < len(factors) or not len((cells := _cells(areas)).rows):
            raise NotLinear("some of its figures are typed into formulas, or missing")
        whose = {axis: cells.derived(self.names[axis], list(numbers)) for axis, numbers in owners.items()}
        label = next((text for text in titles if title_field(text).field), "")
        return Term(cells.source, [Figures(label, cells.source, cells, whose, is_matrix=len(whose) > 1)])


def _names(side: Side, plan: Area | None, axis: str) -> list[str]:
    """A sum is named by the label of its row or column in the plan, or else by the label to its left."""
    names = []
    if plan and min(plan.shape) > 1 and (labels := plan.labels(direction := _direction(side))):
        firsts = (each.terms[0].variable or plan for each in side)
        texts = labels.texts
        names = [texts[first.top - plan.top if direction == DOWN else first.left - plan.left] for first in firsts]
    elif len({each.total.left for each in side}) == 1:
        names = [next(iter(each.total.titles()), "") for each in side]
    return names if len(set(names) - {""}) == len(side) else [f"{axis[0].upper()}{at + 1}" for at in range(len(side))]
