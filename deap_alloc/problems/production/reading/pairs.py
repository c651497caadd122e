"""Turns a reading into arrays: settles which pairs are allowed, and what a gap means."""

from itertools import compress

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import limits
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.mapping.assembly import Assembly, Part
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.fields import PAIRS

Arrays = dict[str, np.ndarray]


def arrays_of(assembly: Assembly) -> Arrays:
    reading, (products, machines) = assembly.reading, map(assembly.size, PAIRS)
    claim = f"{reading.tables.source.name}: {products:,} products and {machines:,} machines make"
    limits.PAIRS.check(products * machines, claim)
    for axis, numbering in assembly.names.items():
        reading.assumed += numbering.lookalikes() if len(numbering) else [f"no {axis} is named, so there is just one"]
    return {name: assembly.values(name) for name in reading.uses}


def require(assembly: Assembly, values: np.ndarray, field: str, axis: str) -> None:
    numbering = assembly.names[axis]
    for at in np.flatnonzero(np.isnan(values[: len(numbering)]))[:1]:
        name, others = numbering.names[at], list(compress(numbering.names, ~np.isnan(values)))
        cause = f"the {axis} {quoted(name)} has no {field}{suggestion(name, others)}"
        place = assembly.place(field, {axis: at}, numbering.place(at))
        raise InputError(f"{place}: {cause}; give it one, 0 if need be, or mend its name")


def forbid(assembly: Assembly, fields: Arrays) -> None:
    """Settle which pairs are allowed, and speak up where a gap may be an oversight."""
    reading, money = assembly.reading, "cost" if "cost" in fields else "profit"
    paired = {name: assembly.parts_of(name) for name in fields if reading.field(name).axes[:2] == PAIRS}
    for name in (name for name in paired if reading.field(name).forbids):
        fields[name][np.isinf(fields[name])] = np.nan
    listed = [part for parts in paired.values() for part in parts if _is_paired(part)]
    if listed and not any(_is_paired(part) for part in paired[money]):
        fields[money][~_covered(assembly, listed, False)] = np.nan
    if "allowed" in fields:
        fields[money][fields.pop("allowed") == 0] = np.nan
    priced = ~np.isnan(np.atleast_3d(fields[money])).all(axis=2)  # in any period, if there are periods
    for name in (name for name, parts in paired.items() if name != money and parts):
        _check_gaps(assembly, name, paired[name], priced)
    for axis, numbering in assembly.names.items():
        has_pairs = priced.sum(axis=int(axis == PRODUCT)) > 0
        for at in np.flatnonzero(~has_pairs[: len(numbering)])[:1]:
            name, others = quoted(numbering.names[at]), list(compress(numbering.names, has_pairs))
            cause = f"no product is allowed on {name}" if axis == MACHINE else f"{name} is allowed on no machine"
            reading.assumed.append(f"{numbering.place(at)}: {cause}{suggestion(numbering.names[at], others)}")


def _check_gaps(assembly: Assembly, name: str, parts: list[Part], priced: np.ndarray) -> None:
    """A list of pairs may leave one out. Any other table that lacks a name has a fault."""
    reading, first = assembly.reading, parts[0].figures
    is_list = all(_is_paired(part) and not part.figures.is_matrix for part in parts)
    absent, blank = (priced & ~_covered(assembly, parts, filled) for filled in (False, True))

    def gap(where: np.ndarray) -> str:
        entry = dict(zip(PAIRS, map(int, np.argwhere(where)[0])))
        pair = " on ".join(quoted((assembly.names[axis].names or [axis])[at]) for axis, at in entry.items())
        noun = "permission" if name == "allowed" else name.replace("_", " ")
        return f"{assembly.place(name, entry, first.place)}: no {noun} is given for {pair}"

    if name == "allowed":
        if absent.any():
            raise InputError(f"{gap(absent)}; write yes or no, or mend the names")
    elif not reading.field(name).forbids:
        if absent.any() and first.is_matrix:
            reading.assumed.append(f"{gap(absent)}, so it is 0; and others likewise")
    elif absent.any() and not is_list:
        raise InputError(f"{gap(absent)}; add it, or mend the names")
    elif blank.any():
        reading.assumed.append(f"{gap(blank)}, so that pair is not allowed; and others likewise")


def _is_paired(part: Part) -> bool:
    return part.owners.keys() >= set(PAIRS)


def _covered(assembly: Assembly, parts: list[Part], filled: bool) -> np.ndarray:
    """Return the pairs that have a cell, or one that is filled, among these figures."""
    covered = np.zeros(list(map(assembly.size, PAIRS)), bool)
    for figures, owners, _ in parts:
        kept = figures.cells.codes > 0 if filled else slice(None)
        covered[tuple(owners[axis][kept] if axis in owners else slice(None) for axis in PAIRS)] = True
    return covered
