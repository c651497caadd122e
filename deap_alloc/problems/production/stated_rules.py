"""The field `rules`: what a user may write there, and one clear error for anything else."""

import difflib
import math
import reprlib
from collections.abc import Iterator, KeysView, Mapping
from numbers import Integral
from typing import Any, TypeGuard

import numpy as np

from deap_alloc.core.fields import Frozen, Values, frozen, is_list, reject_unknown, unwrapped
from deap_alloc.core.labels import Axis
from deap_alloc.errors import InputError
from deap_alloc.support.wording import listed

from .rules import LOT, MEASURES, Rule

KEYS = ("name", "of", "products", "machines", "periods", "weight", "each", "min", "max", "penalty")

Stated = Mapping[str, Any] | Rule  # A variant of a problem is given its rules ready made.


def read_rules(given: Any, axes: Mapping[str, Axis]) -> tuple[list[Rule], tuple[Stated, ...]]:
    """Return the rules, and a read-only copy of what was given for each."""
    if given is None:
        return [], ()
    if not is_list(given):
        raise InputError("rules must be a list, with a mapping for each rule")
    rules, kept = list[Rule](), list[Stated]()
    indexes = {kind: {name: place for place, name in enumerate(axis.names)} for kind, axis in axes.items()}
    for number, stated in enumerate(given, 1):
        try:
            rule, copy = (stated, stated) if isinstance(stated, Rule) else _read_rule(stated, number, axes, indexes)
        except InputError as error:
            name = stated.get("name") if isinstance(stated, Mapping) else None
            raise InputError(f"rule {number}{f' ({name})' if _is_name(name) else ''}: {error}") from None
        rules.append(rule)
        kept.append(copy)
    return rules, tuple(kept)


def _read_rule(
    stated: object, number: int, axes: Mapping[str, Axis], indexes: Mapping[str, Mapping[str, int]]
) -> tuple[Rule, Stated]:
    if not isinstance(stated, Mapping):
        raise InputError(f"it is {reprlib.repr(stated)}, not a mapping with keys such as of, min and max")
    reject_unknown([str(key) for key in stated if key not in KEYS], KEYS)
    given = {key: value for key, value in stated.items() if not _is_null(value)}
    name = given.get("name", f"Rule {number}")
    if not _is_name(name):
        raise InputError(f"its name is {reprlib.repr(name)}, which is no text")
    if "min" not in given and "max" not in given:
        raise InputError("it has no limit; give a min, a max or both")

    of = _measure(given.get("of"), axes)
    own = [kind for kind in MEASURES[of] if kind in axes]
    lists = {key: _items(given[key]) for key in ("products", "machines", "periods", "each") if key in given}
    for kind in (*lists.get("each", ()), *(kind for kind in LOT if f"{kind}s" in lists)):
        if not isinstance(kind, str) or kind not in own:
            raise InputError(f"{of} runs by {listed(own)}, and has no axis {kind!r}")
    picked = {kind: _places(kind, lists[f"{kind}s"], indexes[kind]) for kind in own if f"{kind}s" in lists}
    each = tuple(kind for kind in own if kind in lists.get("each", ()))
    along = [_picked_axis(axes[kind], picked[kind]) if kind in picked else axes[kind] for kind in each]
    for key in ("min", "max"):
        if is_list(given.get(key)) and not each:
            raise InputError(f"{key} is a list; give one number, or name in `each` the axes that it runs along")

    figures = {
        "weight": _weight(given.get("weight"), [axes[kind] for kind in own], picked),
        "min": Values("min", given.get("min"), *along).null_for(-math.inf),
        "max": Values("max", given.get("max"), *along).null_for(math.inf),
        "penalty": Values("penalty", given.get("penalty")).not_negative().null_for(math.inf),
    }
    low, high, penalty = (figures[key].array() for key in ("min", "max", "penalty"))
    figures["min"].require(~(low > high), "it is above the max")
    rule = Rule.over(
        axes, name, {of: figures["weight"].array(1)}, each, low=low, high=high, penalty=penalty, picked=picked
    )
    plain = {key: _plain(figures[key].as_given) for key in figures if key in given}
    return rule, Frozen(given | lists | plain)


def _is_null(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _is_name(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and bool(value.strip())


def _picked_axis(axis: Axis, places: np.ndarray) -> Axis:
    return Axis(f"picked {axis.kind}", [axis.names[at] for at in places])


def _weight(given: object, axes: list[Axis], picked: Mapping[str, np.ndarray]) -> Values:
    try:
        return Values("weight", given, *axes)
    except InputError as error:
        if picked and is_list(given):
            raise InputError(f"{error}; a weight runs along whole axes, also where only some are picked") from None
        raise


def _measure(of: object, axes: Mapping[str, Axis]) -> str:
    known = [measure for measure in MEASURES if measure != "stock" or "period" in axes]
    if isinstance(of, str) and of in known:
        return of
    if of is None:
        raise InputError(f"it does not say what it adds up; give `of` as one of {', '.join(known)}")
    cause = "an allocation has no stock" if str(of) == "stock" else f"`of` is {reprlib.repr(of)}"
    raise InputError(f"{cause}; a rule adds up one of {', '.join(known)}")


def _items(value: object) -> tuple[Any, ...]:
    """Return a list as a tuple of plain values. One item may stand alone."""
    value = sorted(value, key=str) if isinstance(value, set | frozenset) else unwrapped(value)
    items: Any = value if is_list(value) or isinstance(value, Iterator | KeysView) else [value]
    return tuple(item.item() if isinstance(item, np.generic) else item for item in items)


def _places(kind: str, items: tuple[Any, ...], index: Mapping[str, int]) -> np.ndarray:
    places: dict[int, None] = {}
    for item in items:
        place = place_of(kind, item, index)
        if place in places:
            raise InputError(f"{kind} {list(index)[place]} stands twice in its {kind}s")
        places[place] = None
    return np.array(list(places), np.intp)


def place_of(kind: str, item: object, index: Mapping[str, int]) -> int:
    """Return the place of a product, say, that is given by its name or its place."""
    if isinstance(item, str):
        if item in index:
            return index[item]
        nearest = difflib.get_close_matches(item, list(index), n=1)
        advice = f"did you mean {nearest[0]!r}?" if nearest else f"the {kind}s are {listed(list(index))}"
        raise InputError(f"there is no {kind} {item!r}; {advice}")
    if isinstance(item, bool) or not isinstance(item, Integral) or not 0 <= int(item) < len(index):
        wanted = f"give its name as a text, or its place from 0 to {len(index) - 1}"
        raise InputError(f"there is no {kind} {reprlib.repr(item)}; {wanted}")
    return int(item)


def _plain(figures: np.ndarray) -> np.ndarray | float:
    return frozen(figures) if figures.ndim else float(figures)
