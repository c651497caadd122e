"""Puts the chosen figures together, by name, as an allocation."""

import logging
from itertools import compress

import numpy as np

from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.cells import Numbers, limits
from deap_alloc.io.cells.answers import answers
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.tables.numbering import Numbering
from deap_alloc.io.tables.vocabulary import AXES, MACHINE, PAIR_FIELDS, PRODUCT

from ..model import Allocation
from . import units
from .figures import Figures

_FORBIDDING = ("cost", "profit", "usage", "rate")  # A pair without one of these is not allowed.

log = logging.getLogger("deap_alloc")


class Assembly:
    def __init__(self, chosen: list[Figures], file: str) -> None:
        self.file, self.chosen = file, sorted(chosen, key=lambda figures: figures.field not in ("demand", "capacity"))
        self.numberings = {PRODUCT: Numbering(), MACHINE: Numbering()}
        self.owners = {
            figures: {axis: self.numberings[axis].numbers(cells) for axis, cells in figures.owners.items()}
            for figures in self.chosen
        }
        products, machines = map(len, self.numberings.values())
        limits.PAIRS.check(products * machines, f"{file}: {products:,} products and {machines:,} machines make")

    def allocation(self) -> Allocation:
        numbers, factors = Numbers(figures.cells for figures in self.chosen), units.factors(self.chosen)
        fields: dict[str, np.ndarray] = {}
        for figures in self.chosen:
            read = answers if figures.field == "allowed" else numbers.read
            values = read(figures.cells, figures.subject) * factors.get(figures, 1)
            shape = [len(self.numberings[axis]) for axis in AXES[figures.field]]
            self._enter(figures, values, fields.setdefault(figures.field, np.full(shape, np.nan)))
        self._require(fields["demand"], "demand", PRODUCT)
        self._require(fields["capacity"], "capacity", MACHINE)
        for numbering in self.numberings.values():
            numbering.warn_of_lookalikes()
        self._forbid(fields)
        _cap_the_unlimited(fields)
        try:
            names = {f"{axis}s": numbering.names for axis, numbering in self.numberings.items()}
            return Allocation(**names, **fields)  # type: ignore[arg-type]
        except FieldError as error:
            raise InputError(f"{self._place(error.field, error.index)}: {error}") from None

    def _enter(self, figures: Figures, values: np.ndarray, field: np.ndarray) -> None:
        """Write the values into their field. No owner may get two that differ."""
        valued = ~np.isnan(values)  # Among answers, a blank has a value too.
        written = np.flatnonzero(valued if figures.may_repeat else valued | (figures.cells.codes > 0))
        owners = {axis: numbers[written] for axis, numbers in self.owners[figures].items()}
        places = np.ravel_multi_index(tuple(owners.values()), [len(self.numberings[axis]) for axis in owners])
        _, first, inverse = np.unique(places, return_index=True, return_inverse=True)
        earlier, plain = written[first[inverse]], np.nan_to_num(values, nan=np.inf)
        differs = plain[written] != plain[earlier]
        for at in np.flatnonzero(differs if differs.any() or figures.may_repeat else earlier != written)[:1]:
            self._given_twice(figures, written[at], earlier[at], differs[at])

        # With the owners' axes first, figures by product or by machine alone spread over the other.
        view = field.T if next(iter(owners)) != AXES[figures.field][0] else field
        index, at = tuple(numbers[first] for numbers in owners.values()), written[first]
        old, new = view[index], values[at].reshape(-1, *[1] * (view.ndim - len(index)))
        for clash, *rest in np.argwhere((old < new) | (old > new))[:1]:
            entry = (*(numbers[clash] for numbers in index), *rest)[:: 1 if view is field else -1]
            there = f"{field[entry]:.15g} at {self._place(figures.field, entry)}"
            cause = f"{figures.subject(at[clash])} is {figures.cells.text(at[clash])} here, but {there}; keep one"
            raise InputError(f"{figures.cells.place(at[clash])}: {cause}")
        view[index] = np.where(np.isnan(new), old, new)

    def _given_twice(self, figures: Figures, at: int, earlier: int, differs: bool) -> None:
        cells = figures.cells
        start = f"{cells.place(at)}: {figures.subject(at)} is"
        there = cells.sheet.within(cells.rows[earlier], cells.columns[earlier])
        if figures.may_repeat:
            raise InputError(f"{start} {cells.text(at)} here, but {cells.text(earlier)} at {there}; make them the same")
        twice = f"{start} given twice: {cells.text(at)} here, and {cells.text(earlier)} at {there}"
        if differs or len(figures.owners) == 1:  # Two equal orders may be meant to add up.
            raise InputError(f"{twice}; keep one")
        if figures.field in ("cost", "profit"):
            log.warning(f"{twice}; it counts once")

    def _require(self, values: np.ndarray, field: str, axis: str) -> None:
        numbering = self.numberings[axis]
        for at in np.flatnonzero(np.isnan(values))[:1]:
            name, others = numbering.names[at], list(compress(numbering.names, ~np.isnan(values)))
            cause = f"the {axis} {quoted(name)} has no {field}{suggestion(name, others)}"
            place = self._place(field, (at,), numbering.place(at))
            raise InputError(f"{place}: {cause}; give it one, 0 if need be, or mend its name")

    def _forbid(self, fields: dict[str, np.ndarray]) -> None:
        """Settle which pairs are allowed, and speak up where a gap may be an oversight."""
        money = fields["cost" if "cost" in fields else "profit"]
        for field in fields.keys() & _FORBIDDING:
            fields[field][np.isinf(fields[field])] = np.nan
        paired = [figures for figures in self.chosen if len(figures.owners) == 2]
        if paired and not any(figures.field in ("cost", "profit") for figures in paired):
            money[~self._covered(paired, False)] = np.nan
        if "allowed" in fields:
            money[fields.pop("allowed") == 0] = np.nan
        priced = ~np.isnan(money)
        for field in [*PAIR_FIELDS[3:], "allowed"]:
            if group := [figures for figures in self.chosen if figures.field == field]:
                self._check_gaps(group, priced)
        for at in np.flatnonzero(~priced.any(axis=0))[:1]:
            machines = self.numberings[MACHINE]
            log.warning(f"{machines.place(at)}: no product is allowed on {quoted(machines.names[at])}")

    def _check_gaps(self, group: list[Figures], priced: np.ndarray) -> None:
        """A list of pairs may leave one out. Any other table that lacks a name has a fault."""
        field, is_list = group[0].field, all(len(one.owners) == 2 and not one.is_matrix for one in group)
        absent = priced & ~self._covered(group, False)
        blank = priced & ~self._covered(group, True)

        def gap(where: np.ndarray) -> str:
            index = np.unravel_index(where.argmax(), where.shape)
            pair = " on ".join(quoted(each.names[at]) for each, at in zip(self.numberings.values(), index))
            place = self._place(field, tuple(map(int, index)), group[0].place)
            return f"{place}: no {group[0].noun} is given for {pair}"

        if field == "allowed":
            if absent.any():
                raise InputError(f"{gap(absent)}; write yes or no, or mend the names")
        elif field not in _FORBIDDING:
            if absent.any() and group[0].is_matrix:
                log.warning(f"{gap(absent)}, so it is 0; and others likewise")
        elif absent.any() and not is_list:
            raise InputError(f"{gap(absent)}; add it, or mend the names")
        elif blank.any():
            log.warning(f"{gap(blank)}, so that pair is not allowed; and others likewise")

    def _covered(self, group: list[Figures], filled: bool) -> np.ndarray:
        """Return the pairs that have a cell, or one that is filled, among these figures."""
        covered = np.zeros([len(numbering) for numbering in self.numberings.values()], bool)
        for figures in group:
            kept = figures.cells.codes > 0 if filled else slice(None)
            owners = self.owners[figures]
            covered[tuple(owners[axis][kept] if axis in owners else slice(None) for axis in self.numberings)] = True
        return covered

    def _position(self, figures: Figures, index: tuple[int, ...]) -> int:
        """Return which of the figures stands for an entry of their field, or -1. A filled cell comes first."""
        wanted = dict(zip(AXES[figures.field], index))
        found = np.flatnonzero(np.all([own == wanted[axis] for axis, own in self.owners[figures].items()], axis=0))
        return int(found[(figures.cells.codes[found] > 0).argmax()]) if len(found) else -1

    def _place(self, field: str, index: tuple[int, ...], otherwise: str = "") -> str:
        for figures in self.chosen:
            if figures.field == field and (at := self._position(figures, index)) >= 0:
                return figures.cells.place(at)
        return otherwise or self.file


def _cap_the_unlimited(fields: dict[str, np.ndarray]) -> None:
    """An unlimited machine gets room for all the demand."""
    for field in fields.keys() & {"capacity", "overtime_limit"}:
        if (endless := fields[field] == np.inf).any():
            with np.errstate(all="ignore"):
                usage = fields["usage"] if "usage" in fields else 1 / fields.get("rate", np.ones((1, 1)))
                loads = fields["demand"][:, None] * usage + np.nan_to_num(fields.get("setup_usage", 0))
                room = np.ceil(np.where(np.isfinite(loads), np.abs(loads), 0).sum(axis=0))
            fields[field] = np.where(endless, room, fields[field])
