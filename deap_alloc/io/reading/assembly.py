"""Applies a reading: matches the names, and works out each formula. It is the same for every kind of problem."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError

from ..cells import Numbers
from ..cells.answers import answers
from ..cells.spelling import CLOCK, PERCENT
from ..tables.figures import OPERATION, Figures
from ..tables.numbering import Numbering, Places
from .formula import Formula, Term
from .proposal import Reading

Index = Mapping[str, np.ndarray]  # by axis, whose entries are wanted; the arrays broadcast


class Part(NamedTuple):
    """Figures with only the axes of their field, and the number of each one's owner along those."""

    figures: Figures
    owners: dict[str, np.ndarray]
    factor: float


class Assembly:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.names = {axis: Numbering() for axis in reading.axes}
        self.numberings: dict[str, Numbering | Places] = {OPERATION: Places(), **self.names}
        self.parts: dict[tuple[str, Term], list[Part]] = {}
        for name in sorted(reading.uses, key=lambda name: not reading.field(name).required):
            for term in reading.uses[name].terms:
                self.parts[name, term] = [self._part(name, each, term.factors.get(each, 1)) for each in term.figures]
        cells = (part.figures.cells for parts in self.parts.values() for part in parts)
        self._numbers = Numbers(cells, reading.assumed.append)

    def size(self, axis: str) -> int:
        """An axis that no table names has one member."""
        return max(1, len(self.numberings[axis]))

    def mesh(self, axes: Sequence[str]) -> Index:
        return dict(zip(axes, np.ix_(*(np.arange(self.size(axis)) for axis in axes))))

    def values(self, name: str, index: Index | None = None) -> np.ndarray:
        """Return a field, by default whole. NaN is no value, and infinity is `inf` or the user's "never"."""
        field, formula = self.reading.field(name), self.reading.uses[name]
        index = index or self.mesh(field.axes)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            values = formula.value(partial(self._term, name, index))
        if field.forbids and len(self._widest(name)) != 1:
            values = np.where(np.isin(values, self.reading.request.never), np.inf, values)
        values = np.array(np.broadcast_to(values, np.broadcast_shapes(*map(np.shape, index.values()))), float)
        if not isinstance(formula, Term):
            self._require_defined(name, values, index)
        return values

    def parts_of(self, name: str) -> list[Part]:
        return [part for term in self.reading.uses[name].terms for part in self.parts[name, term]]

    def place(self, name: str, entry: Mapping[str, int], otherwise: str = "") -> str:
        """Return the cell that an entry of a field comes from. A filled one comes first."""
        for figures, owners, _ in self.parts_of(name) if name in self.reading.uses else ():
            fits = [numbers == entry[axis] for axis, numbers in owners.items() if axis in entry]
            if len(found := np.flatnonzero(np.all([figures.cells.rows >= 0, *fits], axis=0))):
                return figures.cells.place(found[(figures.cells.codes[found] > 0).argmax()])
        return otherwise or self.reading.tables.source.name

    def _part(self, name: str, figures: Figures, factor: float) -> Part:
        figures = figures.along(self.reading.field(name).axes)
        axes = [OPERATION] if OPERATION in figures.owners else list(figures.owners)  # It has one job and one machine.
        return Part(figures, {axis: self.numberings[axis].numbers(figures.owners[axis]) for axis in axes}, factor)

    def _axes(self, name: str, formula: Formula) -> set[str]:
        return {axis for term in formula.terms for part in self.parts[name, term] for axis in part.owners}

    def _widest(self, name: str) -> list[Term]:
        formula = self.reading.uses[name]
        return [term for term in formula.terms if self._axes(name, term) == self._axes(name, formula)]

    def _term(self, name: str, index: Index, term: Term, beside: Formula | None) -> np.ndarray:
        axes = sorted(self._axes(name, term))
        table = np.full([self.size(axis) for axis in axes] or [1], np.nan)
        for part in self.parts[name, term]:
            self._enter(name, part, table, axes)
        values = table[tuple(index[axis] for axis in axes)] if axes else table[0]
        if beside and beside.terms and np.isnan(values).any():
            values = self._blanks_as_zero(name, index, term, beside, values)
        return values

    def _blanks_as_zero(self, name: str, index: Index, term: Term, beside: Formula, values: np.ndarray) -> np.ndarray:
        """A blank in a list adds nothing to a figure that is there. In a matrix, it is a pair that has no value."""
        axes, parts = sorted(self._axes(name, term)), self.parts[name, term]
        blank = np.full([self.size(axis) for axis in axes] or [1], len(axes) == 1 and axes != [OPERATION])
        for figures, owners, _ in (part for part in parts if sorted(part.owners) == axes and axes):
            blank[tuple(owners[axis] for axis in axes)] = (figures.cells.codes == 0) & (not figures.is_matrix)
        if not axes or not (set(axes) <= self._axes(name, beside) or OPERATION in self._axes(name, beside)):
            return values
        other = beside.value(lambda each, _: self._term(name, index, each, None))
        filled = np.isnan(values) & blank[tuple(index[axis] for axis in axes)] & np.isfinite(other)
        if filled.any():
            place = parts[0].figures.place
            if name not in self.reading.request.use and self.reading.field(name).forbids and OPERATION not in axes:
                cause = (
                    f"{term} is blank for some, which may mean 0 or that they cannot; type 0, or confirm the formula"
                )
                self.reading.doubt(f"{place}: {cause}", ("use", f"{name}={self.reading.uses[name]}"))
            self.reading.assumed.append(f"{place}: where {term} is blank, it counts as 0")
        return np.where(filled, 0, values)

    def _read(self, name: str, part: Part) -> np.ndarray:
        figures, field, formula = part.figures, self.reading.field(name), self.reading.uses[name]
        subject = partial(_subject, name, figures)
        if name == "allowed" and isinstance(formula, Term):
            return answers(figures.cells, subject)
        forms = (CLOCK, PERCENT) if not isinstance(formula, Term) else (CLOCK,) * (field.time > 0)
        values = self._numbers.read(figures.cells, subject, forms)
        if field.forbids and (never := self.reading.request.never):
            widest = self._widest(name)
            if any(part is each for term in widest for each in self.parts[name, term]):
                values[np.isin(values, [value for value in never if value or len(widest) == 1])] = np.inf
        return values * part.factor if part.factor >= 1 else values / (1 / part.factor)

    def _enter(self, name: str, part: Part, table: np.ndarray, axes: list[str]) -> None:
        """Write figures into the table of their term. No owner may get two that differ."""
        figures, values = part.figures, self._read(name, part)
        valued = ~np.isnan(values)  # Among answers, a blank has a value too.
        written = np.flatnonzero(valued if figures.may_repeat or figures.summed else valued | (figures.cells.codes > 0))
        owners = [numbers[written] for numbers in part.owners.values()] or [0 * written]
        view = np.moveaxis(table, [axes.index(axis) for axis in part.owners], range(len(part.owners)))
        view = view if part.owners or not axes else view[None]
        places = np.ravel_multi_index(owners, view.shape[: len(owners)])
        _, first, inverse = np.unique(places, return_index=True, return_inverse=True)
        earlier, plain, at = written[first[inverse]], np.nan_to_num(values, nan=np.inf), written[first]
        if figures.summed:
            values[at] = np.bincount(inverse, values[written])
        else:
            differs = plain[written] != plain[earlier]
            for twice in np.flatnonzero(differs if differs.any() or figures.may_repeat else earlier != written)[:1]:
                self._given_twice(name, figures, written[twice], earlier[twice], differs[twice])

        index = tuple(numbers[first] for numbers in owners)
        old, new = view[index], values[at].reshape(-1, *[1] * (view.ndim - len(index)))
        for clash, *rest in np.argwhere(((old < new) | (old > new)) & (not figures.summed))[:1]:
            entry = {axis: numbers[clash] for axis, numbers in zip(part.owners, index)}
            there = f"{old[(clash, *rest)]:.15g} at {self.place(name, entry)}"
            cause = f"{_subject(name, figures, at[clash])} is {figures.cells.text(at[clash])} here, but {there}"
            raise InputError(f"{figures.cells.place(at[clash])}: {cause}; --ignore one, or combine them with --use")
        view[index] = np.where(np.isnan(new), old, new + np.nan_to_num(old) * figures.summed)

    def _given_twice(self, name: str, figures: Figures, at: int, earlier: int, differs: bool) -> None:
        cells = figures.cells
        start = f"{cells.place(at)}: {_subject(name, figures, at)} is"
        there = cells.sheet.within(cells.rows[earlier], cells.columns[earlier])
        if figures.may_repeat:
            raise InputError(f"{start} {cells.text(at)} here, but {cells.text(earlier)} at {there}; make them the same")
        twice = f"{start} given twice: {cells.text(at)} here, and {cells.text(earlier)} at {there}"
        if differs or len(figures.owners) < 2:  # Two equal orders may be meant to add up.
            raise InputError(f"{twice}; keep one")
        if name in ("cost", "profit"):
            self.reading.assumed.append(f"{twice}; it counts once")

    def _require_defined(self, name: str, values: np.ndarray, index: Index) -> None:
        """A division by zero must not pass for a pair that is forbidden."""
        formula, given = self.reading.uses[name], ~np.isfinite(values)
        for term in formula.terms if given.any() else ():
            given &= np.isfinite(self._term(name, index, term, None))
        if self.reading.field(name).forbids and given.any():
            with np.errstate(all="ignore"):
                given &= ~np.isin(formula.value(partial(self._term, name, index)), self.reading.request.never)
        for at in np.argwhere(given)[:1]:
            entry = {axis: np.broadcast_to(numbers, values.shape)[tuple(at)] for axis, numbers in index.items()}
            cause = f"the {name}, {formula}, divides by zero or takes the root of a negative number"
            raise InputError(f"{self.place(name, entry)}: {cause}")


def _subject(name: str, figures: Figures, at: int) -> str:
    noun = "permission" if name == "allowed" else name.replace("_", " ")
    return f"the {noun}" + (f" of {figures.whose(at)}" if figures.owners else "")
