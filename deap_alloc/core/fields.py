"""Turns what a user gives for a field into an array, or into one clear error."""

import difflib
import math
import reprlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.errors import FieldError, InputError

from .labels import Axis, aligned

LARGEST = 1e30  # No sum of products of such figures comes near an illegal plan's fitness.
SMALLEST = 1e-50  # No product of such figures vanishes.

Numeric = ArrayLike | Sequence[float | None] | Sequence[Sequence[float | None]] | None  # as a user gives them
Names = Iterable[object] | None

Entry = TypeVar("Entry")
MISSING: Any = ...  # the default of a field that must be given, since None may mean no limit
_PLAIN = {int, float, type(None)}


def reject_unknown(keys: Iterable[str], known: Sequence[str]) -> None:
    for key in keys:
        nearest = difflib.get_close_matches(key.lower(), known, n=1)
        advice = f"did you mean {nearest[0]!r}?" if nearest else f"the keys are {', '.join(known)}"
        raise InputError(f"unknown key {key!r}; {advice}")


def is_list(value: object) -> bool:
    if type(value) in (list, tuple):  # Asking `Sequence` is slow.
        return True
    if hasattr(value, "ndim"):
        return bool(value.ndim)
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def unwrapped(value: Any) -> Any:
    """Return a table of pandas, or the like, as an array. A masked entry is null."""
    if hasattr(value, "filled") and hasattr(value, "mask"):
        return value.astype(float).filled(np.nan)
    return np.asarray(value) if hasattr(value, "__array__") else value


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


class Frozen(Mapping[str, Entry]):
    """A read-only dictionary that can be pickled. A change in place would escape validation."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: str) -> Entry:
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return repr(self._entries)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (entry for entry in self.values() if isinstance(entry, np.ndarray)):
            array.flags.writeable = False


def names(field: str, given: Any, count: int, prefix: str, first: int = 1) -> list[str]:
    if given is None:
        return [f"{prefix}{number}" for number in range(first, first + count)]
    given = given.names if isinstance(given, Axis) else unwrapped(given)
    if not is_list(given) or len(given) != count:
        raise InputError(f"{field}: must be a list of {count} names")
    for place, name in enumerate(given, 1):
        if not isinstance(name, str | Real) or not str(name).strip():
            raise InputError(f"{field}: entry {place} is {reprlib.repr(name)}, not a name")
    texts = [str(name) for name in given]
    if len(set(texts)) < count:
        name, times = Counter(texts).most_common(1)[0]
        raise InputError(f"{field}: the name {name!r} stands {times} times")
    return texts


@dataclass(frozen=True)
class Field:
    """Declares a numeric field of a model once, for its validation, the reader and the manual."""

    name: str
    axes: tuple[str, ...]  # what it has a figure for, such as each product and machine
    meaning: str
    headings: str  # what may head it in a table: see `io.tables.vocabulary`
    default: float = math.nan  # for null
    required: bool = False
    signed: bool = False  # whether it may be negative
    null: float = math.nan  # a figure that counts as null
    time: int = 0  # the power of the capacity's unit in its own unit
    forbids: bool = False  # whether having none means "cannot", as for a cost
    yes_or_no: bool = False  # whether its cells hold answers, and not numbers
    unlimited: bool = False  # whether None is no limit, and reads back as infinity; NaN is then still a gap

    def read(self, given: object, axes: Mapping[str, Axis]) -> "Values":
        """Return what the user gave, validated."""
        values = Values(self.name, given, *(axes[kind] for kind in self.axes), unlimited=self.unlimited)
        values = values.present() if self.required else values
        return (values if self.signed else values.not_negative()).null_for(self.null)


class Values:
    """One field's numbers along its axes, with NaN for null. A shorter shape is spread over the rest."""

    def __init__(self, name: str, value: object, *axes: Axis, unlimited: bool = False) -> None:
        self.name, self.axes, self.none = name, axes, math.inf if unlimited else math.nan
        self.as_given = self._convert(unwrapped(aligned(name, value, axes)), ())
        self.values = self.as_given.reshape(self.as_given.shape + (1,) * (len(axes) - self.as_given.ndim))

    def require(self, holds: np.ndarray, cause: str) -> "Values":
        """Raise an error that names the first place where `holds` is false."""
        if not holds.all():
            index = tuple(np.argwhere(~holds)[0])
            given = sum(size == len(axis[1]) for size, axis in zip(holds.shape, self.axes))
            value = np.broadcast_to(self.values, holds.shape)[index]
            shown = "missing" if np.isnan(value) else f"{value:.15g}"
            error = FieldError(f"{self._place(index[:given])} is {shown}; {cause}")
            error.field, error.index = self.name, index
            raise error
        return self

    def present(self) -> "Values":
        return self.require(~np.isnan(self.values), "it must be a number")

    def not_negative(self) -> "Values":
        return self.require(~(self.values < 0), "it cannot be negative")

    def null_for(self, value: float) -> "Values":
        self.values = np.where(self.values == value, np.nan, self.values)
        return self

    def array(self, default: float = np.nan) -> np.ndarray:
        """Return the whole field, read-only, with the default for null."""
        self.require(
            ~(np.abs(self.values) > LARGEST) | (self.values == self.none), f"its size can be at most {LARGEST:g}"
        )
        self.require(
            ~(np.abs(self.values) < SMALLEST) | (self.values == 0), f"write 0, or a size of {SMALLEST:g} or more"
        )
        filled = np.where(np.isnan(self.values), default, self.values)
        return np.broadcast_to(filled, [len(axis[1]) for axis in self.axes])

    def _place(self, index: tuple[int, ...]) -> str:
        places = [f"{kind} {labels[at]}" for (kind, labels, _), at in zip(self.axes, index)]
        return f"{self.name} of {' on '.join(places)}" if places else self.name

    def _convert(self, value: Any, index: tuple[int, ...]) -> np.ndarray:
        depth = len(index)
        if not is_list(value) or depth == len(self.axes):
            return np.array(self._number(value, index))
        kind, labels, _ = self.axes[depth]
        if len(value) != len(labels):
            raise InputError(f"{self._place(index)} has {len(value)} entries, but needs one a {kind}: {len(labels)}")
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
            if value.shape == tuple(len(axis[1]) for axis in self.axes[depth : depth + value.ndim]):
                return value.astype(float)
        elif set(map(type, value)) <= _PLAIN and (math.isnan(self.none) or None not in value):
            try:
                return np.array(value, float)
            except OverflowError:
                pass  # The slow way names the place.
        rows = [self._convert(unwrapped(item), (*index, at)) for at, item in enumerate(value)]
        if self.none == math.inf:  # A machine with no limit has none in any period.
            whole = max(rows, key=np.ndim)
            rows = [np.full(whole.shape, self.none) if item is None else row for item, row in zip(value, rows)]
        for at, row in enumerate(rows):
            if row.ndim != rows[0].ndim:
                raise InputError(f"{self._place((*index, at))}: rows and single numbers are mixed")
        return np.array(rows)

    def _number(self, value: object, index: tuple[int, ...]) -> float:
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value.item()
        if value is None:
            return self.none
        if type(value).__name__ == "NAType":
            return np.nan
        if isinstance(value, bool) or not isinstance(value, Real | Decimal):
            shown = "a mapping" if isinstance(value, Mapping) else "a list" if is_list(value) else reprlib.repr(value)
            raise InputError(f"{self._place(index)} is {shown}, not a number")
        try:
            return float(value)
        except OverflowError:
            raise InputError(f"{self._place(index)} is too large; its size can be at most {LARGEST:g}") from None
