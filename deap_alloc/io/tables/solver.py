"""The linear model on a sheet that is made for Excel's Solver: from its hidden names, its formulas and its signs."""

import ast
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError

from ..cells import Sheet, name_key
from .areas import ACROSS, ADDRESS, DOWN, Area, area_named

_SIGNS = {
    "<=": "<=",
    "≤": "<=",
    "=<": "<=",
    "<": "<=",
    ">=": ">=",
    "≥": ">=",
    "=>": ">=",
    ">": ">=",
    "=": "=",
    "==": "=",
}
_RELATIONS = {"1": "<=", "2": "=", "3": ">="}  # Solver's own codes. The others ask for whole numbers.
_BINARY = "5"
_REFERENCE = re.compile(rf"""(?:(?:'[^']+'|\w+)!)?{ADDRESS}(?::{ADDRESS})?(?![\w(])|"[^"]*"|\b[^\W\d][\w.]*\b(?!\()""")
_GAP = 4  # rows or columns from a plan to its signs
_MOST_FRAMES = 20
_MOST_WORK = 2_000_000  # cells and terms that formulas may come to, however they refer to one another


class NotLinear(Exception):
    """A formula that is not understood. The message says which."""


class Product(NamedTuple):
    """A variable, if any, times cells and numbers."""

    variable: Area | None
    factors: tuple[Area | float, ...] = ()


Sum = list[Product]
Signs = dict[Area, str]  # by cell


class Constraint(NamedTuple):
    total: Area  # the cell that adds up, for its label
    terms: Sum
    sign: str
    limit: Area | float


@dataclass
class SolverModel:
    sheet: Sheet
    variables: list[Area] = field(default_factory=list)  # single cells
    plan: Area | None = None  # the variables, if they are a matrix
    maximize: bool | None = None  # None unless the workbook holds Solver's own settings
    objective: Sum = field(default_factory=list)  # empty if the sheet has no formulas
    constraints: list[Constraint] = field(default_factory=list)
    fault: str = ""


def solver_models(sheet: Sheet, sheets: Sequence[Sheet]) -> list[SolverModel]:
    """Return the model that Solver's settings describe, and any others that signs frame."""
    names, signs, formulas = sheet.workings.names, _signs(sheet), _Formulas(sheets)
    models = []
    if "solver_adj" in names and "#REF" not in names["solver_adj"] + names.get("solver_opt", "#REF"):
        with _noting_faults(model := SolverModel(sheet, maximize=names.get("solver_typ") == "1")):
            areas = [formulas.area(text, sheet) for text in re.findall(r"(?:'[^']+'|[^,])+", names["solver_adj"])]
            model.variables, model.plan = formulas.vary(areas), areas[0] if len(areas) == 1 else None
            model.objective = formulas.total(formulas.area(names["solver_opt"], sheet))
            stated = list(_stated(sheet, formulas))
            seen = {frozenset(each.terms) for each in stated}
            model.constraints = stated + [
                each for each in _signed(signs, formulas) if frozenset(each.terms) not in seen
            ]
        models.append(model)
    stated_cells = {cell for model in models for cell in model.variables}
    for plan, beside, below in _frames(signs):
        if plan._replace(bottom=plan.top, right=plan.left) not in stated_cells:
            with _noting_faults(model := SolverModel(sheet, plan=plan)):
                model.variables = formulas.vary([plan])
                model.constraints = list(_signed(signs, formulas)) or list(_summed(signs, plan, beside, below))
                model.objective = formulas.widest(sheet)
            models.append(model)
    return models


@contextmanager
def _noting_faults(model: SolverModel) -> Iterator[None]:
    try:
        yield
    except NotLinear as error:
        model.fault = str(error)
    except RecursionError:
        model.fault = "its formulas refer to one another in a ring, or too deeply"


def singles(area: Area) -> list[Area]:
    rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
    return [Area(area.sheet, row, column, row, column) for row, column in product(rows, columns)]


def _signs(sheet: Sheet) -> Signs:
    codes = [code for code, value in enumerate(sheet.values) if isinstance(value, str) and value.strip("'") in _SIGNS]
    found = np.argwhere(np.isin(sheet.codes, codes))[:10_000].tolist() if codes else []
    cells = {(int(sheet.row_numbers[row]), int(sheet.column_numbers[at])): sheet.text(row, at) for row, at in found}
    return {Area(sheet, *place * 2): _SIGNS[text.strip("'")] for place, text in cells.items()}


def _frames(signs: Signs) -> Iterator[tuple[Area, Area, Area]]:
    """Yield each plan that has a column of signs to its right and a row of signs below, and those two."""
    sides, feet = (list(_runs(signs, direction))[:_MOST_FRAMES] for direction in (DOWN, ACROSS))
    for beside, below in product(sides, feet):
        if 0 < beside.left - below.right <= _GAP and 0 < below.top - beside.bottom <= _GAP:
            yield Area(beside.sheet, beside.top, below.left, beside.bottom, below.right), beside, below


def _runs(signs: Signs, direction: int) -> Iterator[Area]:
    for first in (cell for cell in signs if cell.line(1 - direction, -1) not in signs):
        last = first
        while (following := last.line(1 - direction, 1)) in signs:
            last = following
        yield from [first._replace(bottom=last.top, right=last.left)] * (last != first)


def _summed(signs: Signs, plan: Area, beside: Area, below: Area) -> Iterator[Constraint]:
    """With no formulas to say otherwise, each sign limits the plain sum of its row or column."""
    for direction, line in ((ACROSS, beside), (DOWN, below)):
        for at, cell in enumerate(singles(line)):
            terms = [Product(variable) for variable in singles(plan.line(direction, at))]
            yield Constraint(cell.line(1 - direction, -1), terms, signs[cell], cell.line(1 - direction, 1))


def _signed(signs: Signs, formulas: "_Formulas") -> Iterator[Constraint]:
    for cell, sign in signs.items():
        for direction in (DOWN, ACROSS):
            before, after = cell.line(direction, -1), cell.line(direction, 1)
            if formulas.has(before) and formulas.varies(before) and not np.isnan(after.numbers).any():
                yield formulas.constraint(before, sign, after)


def _stated(sheet: Sheet, formulas: "_Formulas") -> Iterator[Constraint]:
    names = sheet.workings.names
    count = names.get("solver_num", "0")
    for at in range(1, min(int(count) if count.isdecimal() else 0, len(names)) + 1):
        left, relation, right = (names.get(f"solver_{part}{at}", "") for part in ("lhs", "rel", "rhs"))
        if relation in (*_RELATIONS, _BINARY):
            totals, right = singles(formulas.area(left, sheet)), "1" if relation == _BINARY else right
            is_number = re.fullmatch(r"-?\d+(\.\d+)?", right)
            limits: Sequence[Area | float] = [float(right)] if is_number else singles(formulas.area(right, sheet))
            for total, limit in zip(totals, [*limits] * len(totals) if len(limits) == 1 else limits):
                yield formulas.constraint(total, _RELATIONS.get(relation, "<="), limit)


class _Formulas:
    """Expands formulas into sums of products. They are parsed, and never run."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self.sheets, self.variables, self.work = sheets, set[Area](), 0
        self._of_sheet = cache(lambda sheet: sheet.workings.formulas())
        self.varies, self._expanded = cache(self._varies), cache(self._expand)

    def vary(self, areas: Sequence[Area]) -> list[Area]:
        cells = [cell for area in areas for cell in self._singles(area)]
        self.variables = set(cells)
        self.varies.cache_clear()
        self._expanded.cache_clear()
        return cells

    def area(self, text: str, sheet: Sheet) -> Area:
        text = sheet.workings.names.get(text.casefold(), text)
        with suppress(InputError):
            if area := area_named(text, self.sheets if "!" in text else [sheet]):
                return area
        raise NotLinear(f"it refers to {text[:60]!r}, which is no range")

    def has(self, cell: Area) -> str:
        return self._of_sheet(cell.sheet).get((cell.top, cell.left), "")

    def total(self, cell: Area) -> Sum:
        """Return what a cell adds up. A blank or a word adds nothing."""
        terms = self._expanded(cell)
        if any(np.nan_to_num(list(map(number_in, each.factors))).all() for each in terms if not each.variable):
            raise NotLinear(f"{cell.address} holds a figure that does not depend on the plan")
        return [each for each in terms if each.variable]

    def widest(self, sheet: Sheet) -> Sum:
        """Return the formula that prices the most variables, which the objective does."""
        priced = [Area(sheet, *place * 2) for place, text in self._of_sheet(sheet).items() if re.search(r"[T*+]", text)]
        sums = (self.total(cell) for cell in priced if self.varies(cell))
        whole = [terms for terms in sums if {each.variable for each in terms if each.factors} == self.variables]
        return max(whole, key=len, default=[])

    def constraint(self, total: Area, sign: str, limit: Area | float) -> Constraint:
        if isinstance(limit, Area) and self.varies(limit):
            if self.varies(total):
                raise NotLinear(f"both {total.address} and its limit {limit.address} depend on the plan")
            total, sign, limit = limit, sign.translate(str.maketrans("<>", "><")), total
        return Constraint(total, self.total(total), sign, limit)

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > _MOST_WORK:
            raise NotLinear("its formulas are too many")

    def _singles(self, area: Area) -> list[Area]:
        self._spend(area.shape[0] * area.shape[1])
        return singles(area)

    def _varies(self, cell: Area) -> bool:
        for text in _REFERENCE.findall(self.has(cell)) if cell not in self.variables else ():
            is_range = re.search(rf"{ADDRESS}$", cell.sheet.workings.names.get(text.casefold(), text))
            if is_range and any(map(self.varies, self._singles(self.area(text, cell.sheet)))):
                return True
        return cell in self.variables

    def _expand(self, cell: Area) -> Sum:
        if cell in self.variables or not self.varies(cell):
            return [Product(cell) if cell in self.variables else Product(None, (cell,))]
        references: list[str] = []

        def numbered(reference: re.Match[str]) -> str:
            references.append(reference[0])
            return f"_{len(references) - 1}"

        try:
            tree = ast.parse(_REFERENCE.sub(numbered, self.has(cell)[:8192]).strip(), mode="eval")
            (terms,) = self._array(tree.body, [self.area(text, cell.sheet) for text in references])
        except (SyntaxError, ValueError, LookupError, ZeroDivisionError, MemoryError):
            raise NotLinear(f"the formula in {cell.address} is no sum of products") from None
        return terms

    def _array(self, node: ast.expr, areas: list[Area]) -> list[Sum]:
        """Return a sum for each cell of an expression's value. What is not understood raises ValueError."""
        match node:
            case ast.Name(name):
                return [self._expanded(cell) for cell in self._singles(areas[int(name[1:])])]
            case ast.Constant(int() | float() as number):
                return [[Product(None, (float(number),))]]
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._array(operand, areas)
            case ast.BinOp(left, ast.Div(), ast.Constant(int() | float() as number)):
                return self._times(self._array(left, areas), [[Product(None, (1 / number,))]])
            case ast.BinOp(left, ast.Mult(), right):
                return self._times(self._array(left, areas), self._array(right, areas))
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                others = self._array(right, areas)
                others = self._times(others, [[Product(None, (-1.0,))]]) if isinstance(sign, ast.Sub) else others
                return [self._joined(pair) for pair in zip(self._array(left, areas), others, strict=True)]
            case ast.Call(ast.Name("SUM"), arguments):
                return [self._joined([terms for each in arguments for terms in self._array(each, areas)])]
            case ast.Call(ast.Name("SUMPRODUCT"), [_, *_] as arguments):
                return [self._joined(reduce(self._times, (self._array(each, areas) for each in arguments)))]
            case ast.Call(ast.Name("SUMIF"), [ast.Name(among), ast.Name(wanted), added]):
                keys, key = areas[int(among[1:])], name_key(areas[int(wanted[1:])].texts[0])
                cells = zip(self._array(added, areas), map(name_key, keys.texts), strict=True)
                return [self._joined([terms for terms, text in cells if text == key])]
        raise ValueError

    def _joined(self, sums: Sequence[Sum]) -> Sum:
        self._spend(sum(map(len, sums)))
        return [term for terms in sums for term in terms]

    def _times(self, left: list[Sum], right: list[Sum]) -> list[Sum]:
        pairs = list(product(left, right) if 1 in (len(left), len(right)) else zip(left, right, strict=True))
        self._spend(sum(len(one) * len(other) for one, other in pairs))
        terms = [list(product(*pair)) for pair in pairs]
        if any((a.variable and b.variable) or len(a.factors + b.factors) > 8 for each in terms for a, b in each):
            raise ValueError
        return [[Product(a.variable or b.variable, a.factors + b.factors) for a, b in each] for each in terms]


def number_in(cell: Area | float) -> float:
    return float(cell.numbers[0, 0]) if isinstance(cell, Area) else cell
