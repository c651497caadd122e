"""People type 0, -1 or -999 for "cannot". Such figures must not pass for the cheapest pairs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deap_alloc.io.mapping import Assembly
from deap_alloc.io.mapping.doubt import Choice, Doubt, answer, use
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT

from .building import Arrays, first_pair, is_paired

_HUGE = 50  # times the median: such a cost stands for "cannot"


class _Placeholder(NamedTuple):
    value: float
    pairs: np.ndarray
    is_likely: bool


def doubt_placeholders(assembly: Assembly, fields: Arrays) -> None:
    """Ask about the first that is likely. Whoever names a field has seen its figures, and is only told."""
    mapping = assembly.mapping
    for name, (value, pairs, is_likely) in _placeholders(assembly, fields):
        entry, pair = first_pair(assembly, pairs)
        place, found = assembly.place(name, entry), f"the {name} of {pair} is {value:g}"
        if is_likely and name not in mapping.stated and not mapping.never:
            answers = (
                answer("it does", Choice("never", f"{value:g}")),
                answer("it is real", use(name, mapping.formulas[name])),
            )
            heading = mapping.entries(name)[0].label
            assembly.doubts.append(Doubt(place, f'{found}, which may mean "cannot"', answers, heading))
            return
        assembly.notes.append(f"{place}: {found}, which is taken as it stands; `never` {value:g} would forbid the pair")


def _placeholders(assembly: Assembly, fields: Arrays) -> Iterator[tuple[str, _Placeholder]]:
    for name in (name for name in ("cost", "profit", "usage", "rate") if name in fields):
        values = fields[name]
        real = values[np.isfinite(values) & (values > 0)]
        if len(real) and any(len(term.axes) > 1 for term in assembly.mapping.formulas[name].terms):
            found = [*_negative_codes(assembly, name, values, real), *_odd_zeros(name, fields, real)]
            yield from ((name, each) for each in found if each.pairs.any())


def _negative_codes(assembly: Assembly, name: str, values: np.ndarray, real: np.ndarray) -> Iterator[_Placeholder]:
    """Look at the cells before any arithmetic. Among small profits, -1 may well be a loss."""
    if name == "profit" and real.min() <= 2:
        return
    for figures, owners, _ in filter(is_paired, assembly.parts_of(name)):
        numbers = figures.cells.numbers
        codes = np.unique(numbers[numbers < 0])
        if len(codes) == 1 and (codes[0] == -1 or set(f"{-codes[0]:g}") == {"9"}):
            pairs = np.zeros(values.shape, bool)
            pairs[owners[PRODUCT], owners[MACHINE]] = numbers < 0
            yield _Placeholder(float(codes[0]), pairs & np.isfinite(values), True)


def _odd_zeros(name: str, fields: Arrays, real: np.ndarray) -> Iterator[_Placeholder]:
    """A 0 is real along a whole row or column, as a dummy's is, on the diagonal, or among other small figures."""
    values = fields[name]
    priced = np.isfinite(fields.get("cost", fields.get("profit", values)) + values)
    zero, other = (values == 0) & priced, (values != 0) & priced
    is_diagonal = len(values) == len(values.T) > 2 and (zero == np.eye(len(values), dtype=bool)).all()
    is_small = name == "cost" and (real.min() == 1 or real.min() <= np.median(real) / 10)
    if name not in ("cost", "usage") or is_diagonal or is_small or (values < 0).any():
        return
    odd = zero & other.any(axis=0) & other.any(axis=1)[:, None]
    takes_time = name == "cost" and "usage" in fields and (fields["usage"][odd] > 0).all()
    yield _Placeholder(0.0, odd, not takes_time and real.max() < _HUGE * np.median(real))
