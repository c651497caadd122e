"""Expands a workbook's formulas into sums of products, each with at most one variable. They are parsed, never run."""

import ast
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError

from ..cells import Sheet, name_key
from ..cells.sheet import Unusable
from .areas import ADDRESS, Area, area_named

_REFERENCE = re.compile(rf"""(?:(?:'[^']+'|\w+)!)?{ADDRESS}(?::{ADDRESS})?(?![\w(])|"[^"]*"|\b[^\W\d][\w.]*\b(?!\()""")
_MOST_WORK = 2_000_000  # cells and terms that formulas may come to, however they refer to one another
_MOST_FACTORS = 8


class NotLinear(Exception):
    """A model that is not understood. The message says where."""


class Product(NamedTuple):
    """A variable, if any, times cells and a number."""

    variable: Area | None
    cells: tuple[Area, ...] = ()
    scale: float = 1.0
    value: float = 1.0  # the cells times the scale; NaN if a cell holds no number

    @classmethod
    def of(cls, cell: Area, variable: Area | None = None) -> "Product":
        return cls(variable, (cell,), 1.0, cell.number)

    def times(self, other: "Product") -> "Product":
        cells = self.cells + other.cells
        if (self.variable and other.variable) or len(cells) > _MOST_FACTORS:
            raise ValueError
        return Product(self.variable or other.variable, cells, self.scale * other.scale, self.value * other.value)


Sum = list[Product]


def constant(number: float) -> Sum:
    return [Product(None, (), number, number)]


def negated(terms: Sum) -> Sum:
    return [term._replace(scale=-term.scale, value=-term.value) for term in terms]


def value_of(terms: Sum) -> float:
    """As in a spreadsheet, a blank or a word adds nothing."""
    return float(sum(term.value for term in terms if term.value == term.value))


class Formulas:
    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self.sheets, self.variables, self.work = sheets, set[Area](), 0
        self.seen = set[Area]()  # every cell that was expanded
        self.of_sheet = cache(lambda sheet: sheet.workings.formulas())
        self.varies, self.expanded = cache(self._varies), cache(self._expanded)

    def vary(self, areas: Sequence[Area]) -> list[Area]:
        """Take these cells for the variables, and return them singly."""
        cells = [cell for area in areas for cell in self.singles(area)]
        self.variables, self.seen = set(cells), set()
        self.varies.cache_clear()
        self.expanded.cache_clear()
        return cells

    def area(self, text: str, sheet: Sheet) -> Area:
        text = sheet.workings.names.get(text.casefold(), text)
        with suppress(InputError):
            if area := area_named(text, self.sheets if "!" in text else [sheet]):
                return area
        raise NotLinear(f"it refers to {text[:60]!r}, which is no range")

    def singles(self, area: Area) -> list[Area]:
        self._spend(area.shape[0] * area.shape[1])
        return area.singles()

    def text(self, cell: Area) -> str:
        return self.of_sheet(cell.sheet).get((cell.top, cell.left), "")

    def parsed(self, text: str, sheet: Sheet, place: str) -> list[Sum]:
        """Return a sum for each cell of a formula's value."""
        references: list[str] = []

        def numbered(reference: re.Match[str]) -> str:
            references.append(reference[0])
            return f"_{len(references) - 1}"

        try:
            tree = ast.parse(_REFERENCE.sub(numbered, text[:8192]).strip(), mode="eval")
            return list(self._array(tree.body, [self.area(each, sheet) for each in references]).flat)
        except (SyntaxError, ValueError, LookupError, ZeroDivisionError, OverflowError, MemoryError):
            raise NotLinear(f"{place} is no sum of products") from None

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > _MOST_WORK:
            raise NotLinear("its formulas are too many")

    def _varies(self, cell: Area) -> bool:
        for text in _REFERENCE.findall(self.text(cell)) if cell not in self.variables else ():
            is_range = re.search(rf"{ADDRESS}$", cell.sheet.workings.names.get(text.casefold(), text))
            if is_range and any(map(self.varies, self.singles(self.area(text, cell.sheet)))):
                return True
        return cell in self.variables

    def _expanded(self, cell: Area) -> Sum:
        self.seen.add(cell)
        if cell in self.variables:
            return [Product(cell)]
        if not self.varies(cell):
            if isinstance(value := cell.sheet.values[cell.code], Unusable):
                raise NotLinear(f"{cell.address} is {value.cause}")
            return [Product.of(cell)]
        first, *more = self.parsed(self.text(cell), cell.sheet, f"the formula in {cell.address}")
        if more:
            raise NotLinear(f"the formula in {cell.address} has several values")
        return first

    def _array(self, node: ast.expr, areas: list[Area]) -> np.ndarray:
        """Return an expression's value as a matrix of sums. What is not understood raises ValueError."""
        match node:
            case ast.Name(name):
                area = areas[int(name[1:])]
                return _matrix(map(self.expanded, self.singles(area))).reshape(area.shape)
            case ast.Constant(int() | float() as number):
                return _matrix([constant(float(number))])
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                values = self._array(operand, areas)
                return self._each(negated, values) if isinstance(sign, ast.USub) else values
            case ast.BinOp(left, sign, right):
                arithmetic = {ast.Add: _plus, ast.Sub: _minus, ast.Mult: self._times, ast.Div: self._over}[type(sign)]
                return self._each(arithmetic, self._array(left, areas), self._array(right, areas))
            case ast.Call(ast.Name("SUMIF"), [among, wanted, added]):
                return self._array(ast.Call(ast.Name("SUMIFS"), [added, among, wanted], []), areas)
            case ast.Call(ast.Name("SUMIFS"), [added, *tests]):
                texts = [list(map(name_key, areas[int(ast.unparse(each)[1:])].texts)) for each in tests]
                rows = zip(self._array(added, areas).flat, *texts[::2], strict=True)
                return self._total(terms for terms, *keys in rows if keys == [key for (key,) in texts[1::2]])
            case ast.Call(ast.Name(function), [_, *_] as arguments):
                return self._called(function, [self._array(each, areas) for each in arguments])
        raise ValueError

    def _called(self, function: str, values: list[np.ndarray]) -> np.ndarray:
        if function == "MMULT" and len(values[0]) == values[-1].shape[1] == 1:  # a row times a column
            function, values = "SUMPRODUCT", [values[0].T, values[-1]]
        if function == "SUMPRODUCT" and len({each.shape for each in values}) == 1:
            return self._total(reduce(lambda one, other: self._each(self._times, one, other), values).flat)
        if function == "SUM":
            return self._total(terms for each in values for terms in each.flat)
        if function == "TRANSPOSE":
            return values[0].T
        raise ValueError

    def _each(self, arithmetic: Callable[..., Sum], *operands: np.ndarray) -> np.ndarray:
        self._spend((cells := np.broadcast(*operands)).size)
        found = []
        for sums in cells:
            self._spend(sum(map(len, sums)))
            found.append(arithmetic(*sums))
        return _matrix(found).reshape(cells.shape)

    def _total(self, sums: Iterable[Sum]) -> np.ndarray:
        total: Sum = []
        for terms in sums:
            self._spend(len(terms))
            total += terms
        return _matrix([total])

    def _times(self, left: Sum, right: Sum) -> Sum:
        self._spend(len(left) * len(right))
        return [one.times(other) for one, other in product(left, right)]

    def _over(self, left: Sum, right: Sum) -> Sum:
        if any(term.variable for term in right):
            raise ValueError
        return self._times(left, constant(1 / value_of(right)))


def _plus(left: Sum, right: Sum) -> Sum:
    return left + right


def _minus(left: Sum, right: Sum) -> Sum:
    return left + negated(right)


def _matrix(sums: Iterable[Sum]) -> np.ndarray:
    return np.fromiter(sums, object)[None]
