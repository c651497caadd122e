"""Names the results that are to be compared, and reads each as its kind's `Side`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from deap_alloc.core.problem import Details
from deap_alloc.core.result import Result, Status
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Source
from deap_alloc.io.cells.document import parse_json
from deap_alloc.output.side import Side
from deap_alloc.problems.kind import Kind
from deap_alloc.problems.registry import KINDS, kind_of

HOW = "`deap-alloc solve` and `schedule` write one with --output FILE.json"


def named(results: Any) -> dict[str, object]:
    """Give each result a name of its own. Files of one name are told apart by their folders."""
    if isinstance(results, str) or not isinstance(results, Iterable) or _is_result(results):
        results = [results]
    if isinstance(results, Mapping):
        names, given = list(map(str, results)), list(results.values())
    else:
        given = list(results)
        paths = {at: Path(each) for at, each in enumerate(given) if isinstance(each, str | PathLike)}
        stems = Counter(path.stem for path in set(paths.values()))
        names = [f"Plan {at + 1}" for at in range(len(given))]
        for at, path in paths.items():
            names[at] = path.stem if stems[path.stem] == 1 else str(path)
    if not given:
        raise InputError("there are no results to compare")
    found: dict[str, object] = {}
    for name, each in zip(names, given):
        while name in found:
            name += " again"
        found[name] = each
    return found


def sides_of(results: dict[str, object]) -> list[Side]:
    sides, nouns = [], dict[type, str]()
    for name, given in results.items():
        place = str(given) if isinstance(given, str | PathLike) else name
        keys = _keys(given, place)
        kind = kind_of(given.problem) if isinstance(given, Result) else _kind(keys)
        nouns.setdefault(kind.side, f"{place} is for {kind.noun if kind.side.KEYS else 'a problem of your own'}")
        if len(nouns) > 1:
            raise InputError(f"{', and '.join(nouns.values())}; only plans of one kind can be compared")
        try:
            sides.append(kind.side(name, keys))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        except (TypeError, ValueError, LookupError, AttributeError, OverflowError) as error:
            raise InputError(f"{place}: this result's keys do not fit each other; was it edited?") from error
    return sides


def _is_result(keys: object) -> bool:
    return isinstance(keys, Mapping) and "objective" in keys and keys.get("status") in get_args(Status)


def _keys(given: Any, place: str) -> Details:
    if isinstance(given, Result):
        return given.to_dict()
    if not isinstance(given, str | PathLike):
        if not _is_result(given):
            raise InputError(f"{place}: is no result; give what `solve` returns, its `to_dict()`, or its JSON file")
        return dict(given)
    source = Source(given)
    keys: Any = parse_json(source.text or "", place) if source.is_json else None
    if not _is_result(keys):
        raise InputError(
            f"{place}: is no result, as it {'has no status and objective' if source.is_json else 'is not JSON'}; {HOW}"
        )
    return dict(keys)


def _kind(keys: Details) -> Kind:
    """Return the kind that accounts for the most keys."""
    fitting = [kind for kind in KINDS.values() if keys.keys() >= set(kind.side.KEYS)]
    return max([Kind(object), *fitting], key=lambda kind: len(kind.side.KEYS))
