"""Finds an allocation in a linear model: each quantity is in two sums, a product's and a machine's."""

import math
from typing import NamedTuple

from deap_alloc.io.tables.areas import ACROSS, DOWN, Area
from deap_alloc.io.tables.headings import heading
from deap_alloc.io.tables.linear import NotLinear, negated, value_of, weights_of
from deap_alloc.io.tables.solver import Constraint, SolverModel

Side = list[Constraint]
Links = dict[Area, set[Area]]  # for each yes-or-no variable, the quantities that need a yes


class Structure(NamedTuple):
    products: Side
    machines: Side
    quantities: list[Area]  # without those that are held to 0
    links: Links


def structure_of(model: SolverModel, maximize: bool, has_usage: bool) -> Structure:
    """Raise `NotLinear` unless every constraint is a demand or a capacity, or follows from those."""
    rows, links = _unlinked(model)
    quantities = [variable for variable in model.variables if variable not in links]
    sums, others = _sorted(rows, quantities)
    products, machines = _oriented(_sides(sums, quantities), maximize, has_usage)
    owners = {variable: each for each in products for variable in each.variables}
    barred = {variable for each in others if each.sign != ">=" and not each.value for variable in each.variables}
    for each in others:
        if not (each.variables <= barred and not each.value) and not _follows(each, owners, machines):
            raise _in_the_way(each)
    return Structure(products, machines, [variable for variable in quantities if variable not in barred], links)


def direction_of(side: Side) -> int:
    """Return the direction in which one sum follows another."""
    return DOWN if len({variable.top for variable in side[0].variables}) == 1 else ACROSS


def _in_the_way(row: Constraint) -> NotLinear:
    return NotLinear(f"it holds {row.total.address} {row.sign} {row.value:g}")


def _unlinked(model: SolverModel) -> tuple[Side, Links]:
    """Return the constraints on quantities, and the links: `sum <= capacity * open` ties its quantities to `open`."""
    rows, links = [], Links()
    for row in model.constraints:
        if not row.terms and not row.allows_zero:
            raise NotLinear(f"its constraint on {row.total.address} does not depend on the plan, and does not hold")
        if any(term.value < 0 for term in row.terms):
            switch, row = _without_switch(row, model)
            links.setdefault(switch, set()).update(row.variables)
        if row.terms:
            rows.append(row)
    for row in rows:
        if not row.variables.isdisjoint(links) and not _is_idle(row, links):
            raise _in_the_way(row)
    return [row for row in rows if row.variables.isdisjoint(links)], links


def _without_switch(row: Constraint, model: SolverModel) -> tuple[Area, Constraint]:
    """Return the variable `open` of `sum <= capacity * open`, and the plain limit `sum <= capacity`."""
    taken = [term for term in row.terms if term.value < 0]
    switch, *more = weights_of(taken)
    if more or switch not in model.binary or row.sign != "<=" or row.value:
        raise NotLinear(f"both {row.total.address} and its limit depend on the plan")
    if model.is_relaxed:
        raise NotLinear(f"it is set to ignore integer constraints, so that {switch.address} may open a part")
    limit = negated([term._replace(variable=None) for term in taken])
    return switch, row._replace(terms=[term for term in row.terms if term.value > 0], limit=limit)


def _is_idle(row: Constraint, links: Links) -> bool:
    """Say whether a constraint on the yes-or-no variables lets all be yes, and asks for no more than one yes."""
    if not row.variables <= links.keys() or row.sign == "=":
        return False
    if row.sign == "<=":
        return value_of(row.terms) <= row.value
    return row.value <= (min(term.value for term in row.terms) if row.variables == links.keys() else 0)


def _sorted(rows: Side, quantities: list[Area]) -> tuple[Side, Side]:
    """Return the sums of the two sides, and the rest: bounds, grand totals, and looser limits on the same sum."""
    sums: dict[frozenset[Area], Constraint] = {}
    others, singles, count = [], [], dict.fromkeys(quantities, 0)
    for row in sorted(rows, key=lambda row: (row.sign != "=", row.value * (-1 if row.sign == ">=" else 1))):
        if len(row.variables) == 1 and row.total not in count:
            singles.append(row)
        elif len(row.variables) in (1, len(count)) or row.variables in sums or (row.sign == ">=" and not row.value):
            others.append(row)
        else:
            sums[row.variables] = row
    for variable in (variable for variables in sums for variable in variables):
        count[variable] += 1
    kept = list(sums.values())
    for row in singles:  # A product may have just one machine.
        (variable,) = row.variables
        if count[variable] < 2:
            kept.append(row)
        else:
            others.append(row)
        count[variable] += 1
    order = {id(row): at for at, row in enumerate(rows)}
    return sorted(kept, key=lambda row: (sorted(each[1:3] for each in row.variables), order[id(row)])), others


def _sides(sums: Side, quantities: list[Area]) -> tuple[Side, Side]:
    """Return the sums in two sides, so that those which share a variable are on opposite ones."""
    holding: dict[Area, list[int]] = {variable: [] for variable in quantities}
    for at, each in enumerate(sums):
        for variable in each.variables:
            holding[variable].append(at)
    for variable, places in holding.items():
        if len(places) != 2:
            totals = ", ".join(sums[at].total.address for at in places[:6]) or "none"
            cause = f"{variable.address} is in {len(places)} of its constraints ({totals})"
            raise NotLinear(f"{cause}, and not in one of each side")
    sides, waiting = {0: 0}, [0]
    for at in waiting:
        for other in (place for variable in sums[at].variables for place in holding[variable] if place != at):
            if other not in sides:
                waiting.append(other)
            if sides.setdefault(other, 1 - sides[at]) == sides[at]:
                raise NotLinear("its constraints do not fall into two sides")
    first, second = ([each for at, each in enumerate(sums) if sides.get(at) == side] for side in (0, 1))
    if len(first + second) < len(sums) or any(len({each.sign for each in side}) > 1 for side in (first, second)):
        raise NotLinear("its constraints do not fall into two sides, each with one sign")
    return first, second


def _oriented(sides: tuple[Side, Side], maximize: bool, has_usage: bool) -> tuple[Side, Side]:
    """Return the products' side and the machines'. Where both would do, the labels of the limits decide."""
    totals = [sum(each.value for each in side) for side in sides]
    plain = [all(each.is_plain for each in side) for side in sides]
    balanced = all(plain) and not has_usage and math.isclose(totals[0], totals[1])  # Then every constraint is tight.

    def fits(at: int) -> bool:
        signs = sides[at][0].sign, sides[1 - at][0].sign
        if balanced and signs not in (("<=", "<="), (">=", ">=")):
            return True
        return plain[at] and signs in (("=", "<="), ("<=" if maximize else ">=", "<="))

    def merit(at: int) -> tuple[bool, bool, bool]:
        cells = [cell for term in sides[at][0].limit for cell in term.cells]
        fields = {heading(text).field for cell in cells[:1] for text in cell.titles()[:2]}
        is_wanted = "capacity" not in fields and sides[at][0].sign != "<="
        return "demand" in fields, is_wanted, direction_of(sides[at]) == ACROSS

    if not (ways := list(filter(fits, (0, 1)))):
        found = " and ".join(f"{side[0].sign} {total:g} in all" for side, total in zip(sides, totals))
        raise NotLinear(f"its two sides are {found}, and not a demand to meet within a capacity")
    best = max(ways, key=merit)
    return sides[best], sides[1 - best]


def _follows(row: Constraint, owners: dict[Area, Constraint], machines: Side) -> bool:
    """Say whether a further constraint holds in every plan that meets the demands within the capacities."""
    touched = {id(each): each for each in map(owners.__getitem__, row.variables)}.values()
    weights = weights_of(row.terms)
    most = sum(each.value * max(weights.get(variable, 0) for variable in each.variables) for each in touched)
    least = sum(each.value * min(weights.get(variable, 0) for variable in each.variables) for each in touched)
    if {each.sign for each in (*touched, machines[0])} == {"<="}:  # Nothing need be made.
        least = 0
    for each in (each for each in machines if each.variables >= row.variables):
        usages = weights_of(each.terms)
        most = min(most, each.value * max(weight / usages[variable] for variable, weight in weights.items()))
    slack = 1e-9 * abs(row.value)
    return (row.sign == ">=" or most <= row.value + slack) and (row.sign == "<=" or least >= row.value - slack)
