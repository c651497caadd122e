"""Matches Series and frames of pandas by their labels. pandas itself is never imported."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from deap_alloc.errors import InputError


class Axis(NamedTuple):
    """What a field has a figure for, such as each product."""

    kind: str
    names: list[str]
    labels: Sequence[str] = ()  # those of the user's tables, in the same order, if they are not the names


def labels_of(table: object, depth: int) -> list[str]:
    """Return the labels along one axis of a table as text, or none if it has no such axis."""
    axes = getattr(table, "axes", ())
    labels = axes[depth] if depth < len(axes) else ()
    return [str(int(label) if isinstance(label, float) and label.is_integer() else label) for label in labels]


def names_in(table: object, depth: int, count: int) -> list[str] | None:
    """Return a table's labels if they can serve as names: row numbers cannot, nor can labels that repeat."""
    labels = labels_of(table, depth)
    fit = len(labels) == len(set(labels)) == count and type(cast(Any, table).axes[depth]).__name__ != "RangeIndex"
    return labels if fit else None


def axis_of(kind: str, names: list[str], given: object, tables: Sequence[list[str]]) -> Axis:
    """Return an axis with the labels that its tables must share. `given` is what the user gave for the names."""
    if isinstance(given, Axis) and given.labels:
        return Axis(kind, names, given.labels)
    own, found = labels_of(given, 0), [labels for labels in tables if labels]
    chosen = [labels for labels in found if not _counts(labels)]
    if any(set(labels) == set(names) for labels in chosen):
        return Axis(kind, names)
    if own and all(set(labels) == set(own) for labels in chosen):  # The names are a column of the same table.
        return Axis(kind, names, own)
    first = next(iter(chosen or found), [])
    numbered = all(label.isdigit() for label in first) and set(first).isdisjoint(names)
    if given is None or (numbered and all(labels == first for labels in chosen)):
        return Axis(kind, names, first if len(first) == len(names) else ())
    return Axis(kind, names)


def aligned(field: str, table: Any, axes: Sequence[Axis]) -> object:
    """Return a table in the order of its axes. One that is labelled 0, 1, 2 only by default may go by position."""
    for depth, (_, names, known) in enumerate(axes):
        if not (labels := labels_of(table, depth)) or labels in (names, known):
            continue
        places = {label: place for place, label in enumerate(labels)}
        order = next(
            (order for order in (names, known) if len(order) == len(labels) and places.keys() == set(order)), ()
        )
        if order and len(places) == len(labels):
            table = table.take([places[label] for label in order], axis=depth)
        elif not _counts(labels):
            raise InputError(f"{field} {_mismatch(labels, axes[depth], axes)}")
    return table


def _counts(labels: list[str]) -> bool:
    return all(label == str(place) for place, label in enumerate(labels))


def _mismatch(labels: list[str], axis: Axis, axes: Sequence[Axis]) -> str:
    (label, times), expected, given = Counter(labels).most_common(1)[0], axis.labels or axis.names, set(labels)
    if times > 1:
        return f"has the label {label!r} {times} times, so it cannot be matched by {axis.kind}"
    if given.isdisjoint(expected):
        for other in (other for other in axes if given & set(other.names)):
            return f"is labelled by {other.kind} where it must be by {axis.kind}"
    elif missing := [name for name in expected if name not in given]:
        return f"has no entry for {axis.kind} {missing[0]}"
    strange = min(given.difference(expected), default=label)
    return f"has an entry for {strange!r}, which is no {axis.kind}; to go by position, pass `.to_numpy()`"
