"""Formulas: numbers and [headings] with + - * /, parentheses, min, max and sqrt. They are parsed, and never run."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Generic, TypeVar

import numpy as np

from deap_alloc.errors import InputError

from ..cells import limits
from ..cells.names import quoted
from ..cells.sheet import ADDRESS
from .entry import Entry

_TOKEN = re.compile(
    rf"\s*(?:\[(?P<heading>(?:[^\[\]]|\[[^\[\]]*\])+)\]|(?P<range>(?:'[^']+'|\w+)!{ADDRESS}(?::{ADDRESS})?)"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<sign>[-+*/(),]|(?i:min|max|sqrt)\b))"
)
# As in a spreadsheet, min and max pass over a blank.
_ARITHMETIC: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "min": np.fmin, "max": np.fmax, "sqrt": np.sqrt,
}  # fmt: skip
UNLIMITED_TEXT = "unlimited"  # a whole formula, for no limit
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}


Leaf = TypeVar("Leaf", bound="Operand", covariant=True)
OfTerm = Callable[[Any, "Formula[Any] | None"], np.ndarray]  # is told too what the term is added to, or taken from


class Formula(Generic[Leaf]):
    @property
    def terms(self) -> list[Leaf]:
        return []

    def value(self, of_term: OfTerm) -> np.ndarray:
        raise NotImplementedError

    def mapped(self, change: Callable[[Leaf], "Formula[Any]"]) -> "Formula[Leaf]":
        """Return the same arithmetic on other terms."""
        return self

    def __add__(self, other: "Formula[Any]") -> "Formula[Leaf]":
        return Operation("+", [self, other])

    def __sub__(self, other: "Formula[Any]") -> "Formula[Leaf]":
        return Operation("-", [self, other])

    def __mul__(self, other: "Formula[Any]") -> "Formula[Leaf]":
        return Operation("*", [self, other])

    def __truediv__(self, other: "Formula[Any]") -> "Formula[Leaf]":
        return Operation("/", [self, other])


@dataclass(frozen=True, eq=False)
class Number(Formula[Any]):
    number: float

    def value(self, of_term: OfTerm) -> np.ndarray:
        return np.array(self.number)

    def __str__(self) -> str:
        return UNLIMITED_TEXT if self.number == np.inf else f"{self.number:.15g}"


@dataclass(frozen=True, eq=False)
class Operand(Formula[Any]):
    """A heading or a range, and the entries that it stands for. Several tables may share a heading between them."""

    name: str
    figures: Sequence[Entry] = ()
    factors: Mapping[Entry, float] = field(default_factory=dict, kw_only=True)  # for those in another unit

    @property
    def terms(self) -> list[Any]:
        return [self]

    @property
    def axes(self) -> set[str]:
        return {axis for figures in self.figures for axis in figures.owners}

    def value(self, of_term: OfTerm) -> np.ndarray:
        return of_term(self, None)

    def mapped(self, change: Callable[[Any], Formula[Any]]) -> Formula[Any]:
        return change(self)

    def __str__(self) -> str:
        factor = self.factors.get(self.figures[0], 1) if self.figures else 1
        if factor == 1:
            return f"[{self.name}]"
        return f"[{self.name}] * {factor:.12g}" if factor > 1 else f"[{self.name}] / {1 / factor:.12g}"


@dataclass(frozen=True, eq=False)
class Operation(Formula[Leaf]):
    sign: str
    operands: Sequence[Formula[Leaf]]

    @property
    def terms(self) -> list[Leaf]:
        return [term for operand in self.operands for term in operand.terms]

    def value(self, of_term: OfTerm) -> np.ndarray:
        beside = {"+": self.operands[::-1], "-": [None, self.operands[0]]}.get(self.sign, [None] * len(self.operands))
        values = (
            of_term(operand, other) if isinstance(operand, Operand) else operand.value(of_term)
            for operand, other in zip(self.operands, beside)  # type: ignore[call-overload]
        )
        return np.sqrt(next(values)) if self.sign == "sqrt" else reduce(_ARITHMETIC[self.sign], values)

    def mapped(self, change: Callable[[Leaf], Formula[Any]]) -> Formula[Leaf]:
        return Operation(self.sign, [operand.mapped(change) for operand in self.operands])

    def __str__(self) -> str:
        if self.sign not in _PRECEDENCE:
            return f"{self.sign}({', '.join(map(str, self.operands))})"
        own = _PRECEDENCE[self.sign]
        needs = (own, own + (self.sign in "-/"))
        texts = (f"({each})" if _binding(each) < least else f"{each}" for each, least in zip(self.operands, needs))
        return f" {self.sign} ".join(texts)


def _binding(formula: Formula) -> int:
    if isinstance(formula, Operation):
        return _PRECEDENCE.get(formula.sign, 3)
    return 2 if isinstance(formula, Operand) and formula.factors else 3


def parse(text: str, term: type[Leaf]) -> Formula[Leaf]:
    """Return a formula whose terms have only their names. Text that is no formula is a heading alone."""
    limits.FORMULA.check(len(text), f"the formula {quoted(text)} has")
    if text.strip().lower() == UNLIMITED_TEXT:
        return Number(np.inf)
    try:
        return _Parser(text).whole().mapped(lambda operand: term(operand.name))
    except InputError:
        if re.fullmatch(r"[^\[\]*+]+\[[^\[\]]*\]|[^\[\]]+", text.strip()):  # Its unit may stand in brackets.
            return term(text.strip())
        raise


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [("end", ""), *reversed(list(self._tokens()))]
        limits.TOKENS.check(len(self.tokens), f"the formula {quoted(text)} has")

    def whole(self) -> Formula:
        formula = self._sum()
        if len(self.tokens) > 1:
            raise self._error(f"needs + - * or / before {quoted(self.tokens[-1][1])}")
        return formula

    def _tokens(self) -> Iterator[tuple[str, str]]:
        at, text = 0, self.text.rstrip()
        while at < len(text):
            if not (token := _TOKEN.match(text, at)):
                raise self._error(f"cannot be read from {quoted(text[at:].strip())} on")
            kind, at = token.lastgroup or "", token.end()
            yield kind, token[kind].lower() if kind == "sign" else token[kind].strip()

    def _take(self, *signs: str) -> str:
        return self.tokens.pop()[1] if self.tokens[-1][0] == "sign" and self.tokens[-1][1] in signs else ""

    def _sum(self) -> Formula:
        formula = self._product()
        while sign := self._take("+", "-"):
            formula = Operation(sign, [formula, self._product()])
        return formula

    def _product(self) -> Formula:
        formula = self._factor()
        while sign := self._take("*", "/"):
            formula = Operation(sign, [formula, self._factor()])
        return formula

    def _factor(self) -> Formula:
        if sign := self._take("-", "+"):
            operand = self._factor()
            if isinstance(operand, Number) or sign == "+":
                return Number(-operand.number) if isinstance(operand, Number) and sign == "-" else operand
            return Number(-1) * operand
        if self.tokens[-1][0] in ("heading", "range", "number"):
            kind, text = self.tokens.pop()
            return Number(float(text)) if kind == "number" else Operand(text)
        function = self._take("min", "max", "sqrt")
        if not self._take("("):
            raise self._error(f"needs a number or a [heading] at {quoted(self.tokens[-1][1] or 'its end')}")
        operands = [self._sum()]
        while function in ("min", "max") and self._take(","):
            operands.append(self._sum())
        if not self._take(")"):
            raise self._error("lacks a closing parenthesis")
        return Operation(function, operands) if function else operands[0]

    def _error(self, cause: str) -> InputError:
        parts = "numbers, [headings], + - * /, parentheses, min, max and sqrt"
        return InputError(f"the formula {quoted(self.text)} {cause}; it may hold {parts}")
