"""The linear model on a sheet that is made for Excel's Solver: from its hidden names, its formulas and its signs."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import cycle, product
from typing import NamedTuple

import numpy as np

from ..cells import Sheet
from ..cells.spelling import NUMBER
from ..words import word_lists
from .areas import ACROSS, DOWN, Area
from .linear import Formulas, NotLinear, Product, Sum, constant, negated, value_of

_SIGNS = {
    text: sign
    for sign, name in (("<=", "at_most"), (">=", "at_least"), ("=", "equal"))
    for text in word_lists("solver signs")[name]
}
_RELATIONS, _WHOLE, _BINARY = {"1": "<=", "2": "=", "3": ">="}, "4", "5"  # Solver's own codes
_MAXIMISE, _REACH_A_VALUE = "1", "3"  # and those of its aims
_YES, _NO = "1", "2"  # and those of its options
_GAP = 4  # rows or columns from a plan to its signs
_MOST_FRAMES = 20

Signs = dict[Area, str]  # by cell


class Constraint(NamedTuple):
    """Variables are on the left, and constants on the right. Where some terms are taken away, the sign is not >=."""

    total: Area  # the cell that adds up, for its label
    terms: Sum
    sign: str
    limit: Sum

    @classmethod
    def between(cls, total: Area, left: Sum, sign: str, right: Sum) -> "Constraint":
        if not any(term.variable for term in left):
            left, sign, right = right, _turned(sign), left
        both = left + negated(right)
        terms = [term for term in both if term.variable and value_of([term])]
        limit = negated([term for term in both if not term.variable and (term.cells or term.value)])
        taken = [term.value < 0 for term in terms]
        if all(taken) or (any(taken) and sign == ">="):
            return cls(total, negated(terms), _turned(sign), negated(limit))
        return cls(total, terms, sign, limit)

    @property
    def variables(self) -> frozenset[Area]:
        return frozenset(term.variable for term in self.terms if term.variable)

    @property
    def value(self) -> float:
        return value_of(self.limit)

    @property
    def allows_zero(self) -> bool:
        """Whether it holds when all its variables are 0."""
        slack = 1e-6  # Solver's own precision
        return (self.sign == ">=" or self.value >= -slack) and (self.sign == "<=" or self.value <= slack)

    @property
    def is_plain(self) -> bool:
        """Whether it adds each variable just once."""
        return len(self.terms) == len(self.variables) and all(term.value == 1 for term in self.terms)


@dataclass
class SolverModel:
    sheet: Sheet
    variables: list[Area] = field(default_factory=list)  # single cells
    areas: list[Area] = field(default_factory=list)  # the same, as they are named
    maximize: bool | None = None  # None unless the workbook holds Solver's own settings
    objective: Sum = field(default_factory=list)  # empty if the sheet has no formulas
    constraints: list[Constraint] = field(default_factory=list)
    whole: set[Area] = field(default_factory=set)  # the variables that take no fractions
    binary: set[Area] = field(default_factory=set)
    is_relaxed: bool = False  # whether Solver is set to ignore the integer constraints that it has
    cells: set[Area] = field(default_factory=set)  # all that its formulas touch
    fault: str = ""

    @property
    def plan(self) -> Area | None:
        """The largest range of variables."""
        return max(self.areas, key=lambda area: math.prod(area.shape), default=None)


def solver_models(sheet: Sheet, formulas: Formulas) -> list[SolverModel]:
    """Return the model that Solver's settings describe, and any others that signs frame."""
    names, signs, models = sheet.workings.names, _signs(sheet), []
    if "solver_adj" in names and "#REF" not in names["solver_adj"] + names.get("solver_opt", "#REF"):
        with _filling(model := SolverModel(sheet, maximize=names.get("solver_typ") == _MAXIMISE), formulas):
            _take_settings(model, formulas)
            stated = {each.variables for each in model.constraints}
            model.constraints += [each for each in _signed(signs, formulas) if each.variables not in stated]
        models.append(model)
    taken = {cell for model in models for cell in model.variables}
    for plan, beside, below in _frames(signs):
        if plan._replace(bottom=plan.top, right=plan.left) not in taken:
            with _filling(model := SolverModel(sheet, areas=[plan]), formulas):
                model.variables = formulas.vary([plan])
                model.constraints = list(_signed(signs, formulas)) or list(_summed(signs, plan, beside, below))
                model.objective = _widest(sheet, formulas)
            models.append(model)
    return models


@contextmanager
def _filling(model: SolverModel, formulas: Formulas) -> Iterator[None]:
    """Keep what stops a model from being read as its fault."""
    try:
        yield
        model.cells = formulas.seen | {each.total for each in model.constraints}
    except NotLinear as error:
        model.fault = str(error)
    except RecursionError:
        model.fault = "its formulas refer to one another in a ring, or too deeply"


def _turned(sign: str) -> str:
    return sign.translate(str.maketrans("<>", "><"))


def _take_settings(model: SolverModel, formulas: Formulas) -> None:
    sheet, names = model.sheet, model.sheet.workings.names
    model.areas = formulas.areas(names["solver_adj"], sheet)
    model.variables = formulas.vary(model.areas)
    if names.get("solver_typ") == _REACH_A_VALUE:
        raise NotLinear("it seeks a given value, and neither the least nor the most")
    model.objective = _objective(formulas.cells(names["solver_opt"], sheet)[0], formulas) or _widest(sheet, formulas)
    count = names.get("solver_num", "0")  # Solver leaves the names of deleted constraints behind.
    for at in range(1, min(int(count[:9]) if count.isdecimal() else 0, len(names)) + 1):
        _take_constraint(model, formulas, *(names.get(f"solver_{part}{at}", "") for part in ("lhs", "rel", "rhs")))
    if names.get("solver_rlx") == _YES and model.whole:
        model.whole, model.is_relaxed = set(), True
    _require_floors(model, names.get("solver_neg") != _NO)


def _take_constraint(model: SolverModel, formulas: Formulas, left: str, relation: str, right: str) -> None:
    totals = formulas.cells(left, model.sheet)
    if relation in _RELATIONS:
        limits = formulas.parsed(right, totals[0]._replace(sheet=model.sheet), f"the limit of {totals[0].address}")
        if len(limits) not in (1, len(totals)):
            raise NotLinear(f"its constraint on {totals[0].address} has {len(totals)} cells, but {len(limits)} limits")
        for total, limit in zip(totals, cycle(limits)):
            model.constraints.append(Constraint.between(total, formulas.expanded(total), _RELATIONS[relation], limit))
        return
    if relation not in (_WHOLE, _BINARY):
        raise NotLinear(f"its constraint on {totals[0].address} is not linear")
    for total in totals:
        if total not in formulas.variables and formulas.varies(total):
            raise NotLinear(f"{total.address} must be an integer, but is no variable")
    model.whole.update(totals)
    if relation == _BINARY:
        model.binary.update(totals)
        model.constraints += [Constraint.between(each, formulas.expanded(each), "<=", constant(1)) for each in totals]


def _require_floors(model: SolverModel, is_default: bool) -> None:
    """Raise `NotLinear` if a variable may be negative. Solver's default floor of 0 gives way to a variable's own."""
    floors = [each for each in model.constraints if len(each.variables) == 1 and each.sign != "<="]
    floored = model.binary.union(*(each.variables for each in floors if each.value >= 0))
    bounded = {each.total for each in floors}
    for variable in model.variables:
        if variable not in floored and (variable in bounded or not is_default):
            raise NotLinear(f"it lets {variable.address} be negative")


def _objective(cell: Area, formulas: Formulas) -> Sum:
    """Return the terms of an objective's cell, which must all have a variable."""
    terms = formulas.expanded(cell)
    if value_of([term for term in terms if not term.variable]):
        raise NotLinear(f"{cell.address} holds a figure that does not depend on the plan")
    return [term for term in terms if term.variable]


def _widest(sheet: Sheet, formulas: Formulas) -> Sum:
    """Return the formula that prices the most variables, which the objective does."""
    priced = [Area(sheet, *place * 2) for place, text in formulas.of_sheet(sheet).items() if re.search(r"[T*+]", text)]
    sums = (_objective(cell, formulas) for cell in priced if formulas.varies(cell))
    whole = [terms for terms in sums if {each.variable for each in terms if each.cells} == formulas.variables]
    return max(whole, key=len, default=[])


def _signs(sheet: Sheet) -> Signs:
    worded = np.flatnonzero(sheet.spellings.kinds != NUMBER).tolist()
    signs = {code: sign for code in worded if (sign := _SIGNS.get(sheet.shown(code).strip("'\" ")))}
    found = np.argwhere(np.isin(sheet.codes, list(signs)))[:10_000].tolist() if signs else []
    return {Area.at(sheet, row, column): signs[sheet.codes[row, column]] for row, column in found}


def _frames(signs: Signs) -> Iterator[tuple[Area, Area, Area]]:
    """Yield each plan that has a column of signs to its right and a row of signs below, and those two."""
    sides, feet = (list(_runs(signs, direction))[:_MOST_FRAMES] for direction in (DOWN, ACROSS))
    for beside, below in product(sides, feet):
        if beside.bottom + 1 == below.top and beside.left > below.right + 1:  # The sums' own total has a sign too.
            beside = beside._replace(bottom=beside.bottom - 1)
        if 0 < beside.left - below.right <= _GAP and 0 < below.top - beside.bottom <= _GAP:
            yield Area(beside.sheet, beside.top, below.left, beside.bottom, below.right), beside, below


def _runs(signs: Signs, direction: int) -> Iterator[Area]:
    """Yield each line of two or more signs that runs in a direction."""
    for first in (cell for cell in signs if cell.line(1 - direction, -1) not in signs):
        last = first
        while (following := last.line(1 - direction, 1)) in signs:
            last = following
        if last != first:
            yield first._replace(bottom=last.top, right=last.left)


def _summed(signs: Signs, plan: Area, beside: Area, below: Area) -> Iterator[Constraint]:
    """With no formulas to say otherwise, each sign limits the plain sum of its row or column."""
    for direction, line in ((ACROSS, beside), (DOWN, below)):
        for at, cell in enumerate(line.singles()):
            terms = [Product(variable) for variable in plan.line(direction, at).singles()]
            total, limit = (cell.line(1 - direction, step) for step in (-1, 1))
            yield Constraint(total, terms, signs[cell], [Product.of(limit)])


def _signed(signs: Signs, formulas: Formulas) -> Iterator[Constraint]:
    """Yield a constraint for each sign that stands between a formula of the plan and a limit."""
    for (cell, sign), direction in product(signs.items(), (DOWN, ACROSS)):
        before, after = cell.line(direction, -1), cell.line(direction, 1)
        if formulas.text(before) and formulas.varies(before) and (formulas.text(after) or after.number == after.number):
            yield Constraint.between(before, formulas.expanded(before), sign, formulas.expanded(after))
