"""From an assembly to a model: which pairs are allowed, what a gap means, and where a faulty figure stands."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import compress

import numpy as np

from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.cells import limits
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.mapping.assembly import Assembly, Part
from deap_alloc.io.mapping.doubt import about_name
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT

from ..fields import PAIRS

Arrays = dict[str, np.ndarray]

_MOST_IDLE = 5  # names that are told of at once


def arrays_of(assembly: Assembly) -> Arrays:
    products, machines = map(assembly.size, PAIRS)
    claim = f"{assembly.mapping.source}: {products:,} products and {machines:,} machines make"
    limits.PAIRS.check(products * machines, claim)
    assembly.proofread(*assembly.names)
    assembly.notes += [
        f"no {axis} is named, so there is just one" for axis, names in assembly.names.items() if not names
    ]
    return {name: assembly.values(name) for name in assembly.mapping.formulas}


def names_of(assembly: Assembly) -> dict[str, list[str] | None]:
    """Return a model's keywords for the names."""
    return {f"{axis}s": numbering.names or None for axis, numbering in assembly.names.items()}


@contextmanager
def placing_errors(assembly: Assembly) -> Iterator[None]:
    """Let a model's complaint begin with the cell that it is about, or else with the file."""
    try:
        yield
    except FieldError as error:
        entry = dict(zip(assembly.mapping.field(error.field).axes, error.index))
        raise InputError(f"{assembly.place(error.field, entry)}: {error}") from None
    except InputError as error:
        raise InputError(f"{assembly.mapping.source}: {error}") from None


def decimals_of(figures: np.ndarray) -> int:
    return next((count for count in range(9) if np.allclose(figures.round(count), figures, 0, 1e-9)), 9)


def require(assembly: Assembly, values: np.ndarray, field: str, axis: str) -> None:
    numbering = assembly.names[axis]
    if (lacking := np.isnan(values[: len(numbering)])).any():
        at = int(lacking.argmax())
        name, others = numbering.names[at], list(compress(numbering.names, ~lacking))
        cause = f"the {axis} {quoted(name)} has no {field}{suggestion(name, others)}"
        place = assembly.place(field, {axis: at}, numbering.place(at))
        raise InputError(f"{place}: {cause}; give it one, 0 if need be, or mend its name")


def cap_the_unlimited(fields: Arrays, most: np.ndarray) -> None:
    """Give an unlimited machine room for the most that it may make of every product."""
    for name in fields.keys() & {"capacity", "overtime_limit"}:
        if (endless := fields[name] == np.inf).any():
            with np.errstate(all="ignore"):
                usage = fields["usage"] if "usage" in fields else 1 / fields.get("rate", np.ones((1, 1)))
                loads = most * usage + np.nan_to_num(fields.get("setup_usage", 0))
                room = np.ceil(np.where(np.isfinite(loads), np.abs(loads), 0).sum(axis=0))
            fields[name] = np.where(endless, room[:, None] if endless.ndim > 1 else room, fields[name])


def forbid(assembly: Assembly, fields: Arrays) -> None:
    """Settle which pairs are allowed, and speak up where a gap may be an oversight."""
    money, field = "cost" if "cost" in fields else "profit", assembly.mapping.field
    paired = {name: assembly.parts_of(name) for name in fields if field(name).axes[:2] == PAIRS}
    for name in paired:
        if field(name).forbids:
            fields[name][np.isinf(fields[name])] = np.nan
    listed = [part for parts in paired.values() for part in filter(is_paired, parts)]
    if listed and not any(map(is_paired, paired[money])):
        fields[money][~_covered(assembly, listed, False)] = np.nan
    if "allowed" in fields:
        fields[money][fields.pop("allowed") == 0] = np.nan
    priced = ~np.isnan(np.atleast_3d(fields[money])).all(axis=2)  # in any period, if there are periods
    for name in paired:
        if name != money and paired[name]:
            _check_gaps(assembly, name, priced)
    written = _covered(assembly, listed, True) if listed else priced
    _idle(assembly, PRODUCT, priced, written, "{} is allowed on no machine")
    _idle(assembly, MACHINE, priced.T, written.T, "no product is allowed on {}")


def first_pair(assembly: Assembly, pairs: np.ndarray) -> tuple[dict[str, int], str]:
    """Return the first of some pairs: by its numbers, and as a message calls it."""
    entry = dict(zip(PAIRS, map(int, np.argwhere(pairs)[0])))
    return entry, " on ".join(quoted((assembly.names[axis].names or [axis])[at]) for axis, at in entry.items())


def is_paired(part: Part) -> bool:
    return part.owners.keys() >= set(PAIRS)


def _idle(assembly: Assembly, axis: str, priced: np.ndarray, written: np.ndarray, wording: str) -> None:
    """A name whose pairs are all forbidden is worth a note. One that has no pair at all matches nothing."""
    numbering, has_pairs, is_written = assembly.names[axis], np.any(priced, axis=1), np.any(written, axis=1)
    others = list(compress(numbering.names, has_pairs))
    for at in sorted(np.flatnonzero(~has_pairs[: len(numbering)]).tolist(), key=is_written.item)[:_MOST_IDLE]:
        name, place = numbering.names[at], numbering.place(at)
        cause = f"{wording.format(quoted(name))}{suggestion(name, others)}"
        if is_written[at]:
            assembly.notes.append(f"{place}: {cause}")
        else:
            assembly.doubts.append(about_name(place, f"{cause}; is that right?", name))


def _check_gaps(assembly: Assembly, name: str, priced: np.ndarray) -> None:
    """A list of pairs may leave one out. Any other table that lacks a name has a fault."""
    parts = assembly.parts_of(name)
    first, is_list = parts[0].figures, all(is_paired(part) and not part.figures.is_matrix for part in parts)
    absent, blank = (priced & ~_covered(assembly, parts, filled) for filled in (False, True))

    def gap(pairs: np.ndarray) -> str:
        entry, pair = first_pair(assembly, pairs)
        noun = "permission" if name == "allowed" else name.replace("_", " ")
        return f"{assembly.place(name, entry, first.place)}: no {noun} is given for {pair}"

    if name == "allowed":
        if absent.any():
            raise InputError(f"{gap(absent)}; write yes or no, or mend the names")
    elif not assembly.mapping.field(name).forbids:
        if absent.any() and first.is_matrix:
            assembly.notes.append(f"{gap(absent)}, so it is 0; and others likewise")
    elif absent.any() and not is_list:
        raise InputError(f"{gap(absent)}; add it, or mend the names")
    elif blank.any():
        assembly.notes.append(f"{gap(blank)}, so that pair is not allowed; and others likewise")


def _covered(assembly: Assembly, parts: list[Part], filled: bool) -> np.ndarray:
    """Return the pairs that have a cell, or one that is filled, among these figures."""
    covered = np.zeros(list(map(assembly.size, PAIRS)), bool)
    for figures, owners, _ in parts:
        kept = figures.cells.codes > 0 if filled else slice(None)
        covered[tuple(owners[axis][kept] if axis in owners else slice(None) for axis in PAIRS)] = True
    return covered
