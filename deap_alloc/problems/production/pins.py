"""Lots that are to stay as an old plan has them. Together they are one rule, with a row for each."""

from collections.abc import Iterable, Mapping

import numpy as np

from deap_alloc.core.labels import Axis

from .rules import Origin, Rule

Lot = tuple[int, ...]  # a place in a plan
Pins = dict[Lot, str]  # with each one's place in the plan's file, if it has any

PINNED = Origin(
    "pins", low="pinned quantity", high="pinned quantity", breach="{row} is not kept: it comes to {total}, not {limit}"
)


def pin_rule(axes: Mapping[str, Axis], lots: Iterable[Lot], plan: np.ndarray) -> Rule:
    """Return the rule that these lots have the plan's quantities."""
    places = tuple(np.array(list(lots)).T)
    picked, within = zip(*(np.unique(own, return_inverse=True) for own in places))
    limit = np.full([len(own) for own in picked], np.nan)
    limit[within] = np.asarray(plan)[places]
    low = np.where(limit > 0, limit, np.nan)
    return Rule.over(
        axes, "The pin", {"quantity": 1}, (*axes,), low=low, high=limit, picked=dict(zip(axes, picked)), origin=PINNED
    )


def lot_name(axes: Mapping[str, Axis], lot: Lot) -> str:
    product, *where = (axis.names[at] for axis, at in zip(axes.values(), lot))
    return f"{product} on {' in '.join(where)}"
