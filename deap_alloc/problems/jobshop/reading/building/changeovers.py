"""The changeovers, each operation's family, and what each machine is set up for at first."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.model import Given
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.mapping import OPERATION, ROW, Assembly, Doubt
from deap_alloc.io.mapping.doubt import Gravity, about_name
from deap_alloc.io.words import word_lists

from ...fields import CHANGEOVER, FROM, JOB, MACHINE, TIME, TO
from ..contents import jobs_listed, meant_by
from ..entries import RULE_CELLS, Rows, agreed, cells_of, families_of, rows_of
from .routes import ALL, Machines, Routes

_AT_FIRST = word_lists("shop rule cells")["at_first"]


class _Change(NamedTuple):
    cells: Cells  # of the times
    row: int
    pair: tuple[Any, Any]  # the families from and to which it leads, with None for any
    time: float


def changeover_fields(assembly: Assembly, routes: Routes, machines: Machines) -> Given:
    if not (tables := rows_of(assembly.mapping, CHANGEOVER)):
        return {}
    names = _families(assembly, tables)
    known = {name_key(name): at for at, name in enumerate(names)}

    def family(cells: Cells, at: int) -> int:
        if name_key(text := cells.text(at)) not in known:
            cause = f"the changeovers have no family {quoted(text)}{suggestion(text, names)}"
            raise InputError(f"{cells.place(at)}: {cause}")
        return known[name_key(text)]

    times, own = _times(assembly, tables, known, machines), _of_operations(assembly, routes, known, family)
    set_up = agreed(assembly, "initial_family", MACHINE, family)
    initial = {member: value for at, value in set_up.items() for member in machines.members[at]}
    at_first = next((known[name] for name in _AT_FIRST if name in known), None)
    if any(at_first in job for job in own):
        at_first = None
    states = [initial.get(at, at_first) for at in range(max(1, len(machines.names)))]
    used = {*initial.values(), *(each for job in own for each in job)}
    assembly.doubts += _strangers(tables, [names[at] for at in sorted(used)])
    first = None if set(states) == {None} else states
    return {"families": names, "changeover": times, "family": own, "initial_family": first}


def _families(assembly: Assembly, tables: list[Rows]) -> list[str]:
    """Return those that the changeovers name. Beside a list, or `*` or `any`, the jobs may have further ones."""
    cells = cells_of(assembly, "family", _axis_of_families(assembly))
    places = {column.text(at): column.place(at) for column, at, _ in reversed(list(cells))}
    theirs = {name_key(name): name for name in list(reversed(places)) or assembly.names[JOB].names}
    wild = (RULE_CELLS.any_family - theirs.keys()) | {""}
    named = [name for name in families_of(assembly.mapping).names if name_key(name) not in wild]
    open_sides = {part for rows, part in _sides(tables) for row in rows.each if name_key(rows.text(part, row)) in wild}
    known = set(map(name_key, named))
    is_list = all(FROM in rows.parts and not rows.parts[TO].cells.sheet.origin for rows in tables)
    may_lack = open_sides or (is_list and known & theirs.keys())
    further = [name for key, name in theirs.items() if may_lack and key not in known]
    for name in further:
        place, cause = places.get(name, tables[0].first.place), f"the changeovers do not name {quoted(name)}"
        if meant := meant_by(name, named):
            assembly.doubts.append(Doubt(place, f"{cause}; is it {quoted(meant)}?", (), name))
        elif TO not in open_sides:
            assembly.doubts.append(about_name(place, f"{cause}, so a change to it takes no time; is that right?", name))
    return [*named, *further]


def _axis_of_families(assembly: Assembly) -> str:
    return OPERATION if any(OPERATION in part.owners for part in assembly.parts_of("family")) else JOB


def _sides(tables: list[Rows]) -> list[tuple[Rows, str]]:
    return [(rows, part) for rows in tables for part in (FROM, TO) if part in rows.parts]


def _strangers(tables: list[Rows], used: list[str]) -> Iterator[Doubt]:
    """Yield a doubt for each family that no job has, unless it stands on both sides and is like none that is used."""
    sides = _sides([rows for rows in tables if FROM in rows.parts])
    named = {(part, name) for rows, part in sides for name in rows.parts[part].cells.names()}
    keys = set(map(name_key, used))
    seen = {"", *RULE_CELLS.any_family, *_AT_FIRST, *keys}
    for rows, part, row in ((table, side, at) for table, side in sides for at in table.each):
        if (key := name_key(rows.text(part, row))) not in seen:
            seen.add(key)
            if len(several := jobs_listed(key, keys)) > 1 and keys.issuperset(several):
                raise rows.error(part, row, "names several families; give each a row")
            doubt = rows.stranger(part, row, rows.text(part, row), used, "is no job's family")
            if not {(FROM, key), (TO, key)} <= named:
                yield doubt
            elif doubt.gravity:
                yield replace(doubt, gravity=Gravity.OPEN)


def _times(assembly: Assembly, tables: list[Rows], known: dict[str, int], machines: Machines) -> np.ndarray:
    """Return one table, or one for each machine. What is given for a machine prevails over what is given for all."""
    changes: dict[int, list[_Change]] = defaultdict(list)
    for rows in tables:
        for change in _changes(assembly, rows, known):
            for machine in machines.of(rows, change.row):
                changes[machine].append(change)
    found = common = _table(changes[ALL], len(known))
    if len(changes) > 1:
        own = np.array([_table(changes[at], len(known)) for at in range(len(machines.names))])
        found = np.where(np.isnan(own), common, own)
    lacking = np.isnan(found) & ~np.eye(len(known), dtype=bool)
    if lacking.any():
        assembly.notes.append("a changeover that is not given takes no time")
    below = np.tri(len(known), k=-1, dtype=bool)
    if len(known) > 2 and any((lacking == half).all() for half in (below, below.T)):
        question = "each changeover is given one way only, so the way back takes no time; is that right?"
        assembly.doubts.append(Doubt(tables[0].first.place, question, gravity=Gravity.OPEN))
    return np.nan_to_num(found)


def _table(changes: list[_Change], size: int) -> np.ndarray:
    """A row that names a family prevails over one that says `any`, which is for a change to another family only."""
    table, vagueness = np.full((size, size), np.nan), np.full((size, size), -1)
    for change in sorted(changes, key=lambda change: change.pair.count(None)):
        level, pairs = change.pair.count(None), change.pair
        if level:
            sources, targets = (np.arange(size) if at is None else np.array([at]) for at in pairs)
            free = np.isin(vagueness[np.ix_(sources, targets)], (-1, level)) & (sources[:, None] != targets)
            pairs = sources[free.nonzero()[0]], targets[free.nonzero()[1]]
        if np.any(abs(table[pairs] - change.time) > 0):
            advice = "keep one, or add a row that names both families" if level else "keep one"
            raise InputError(f"{change.cells.place(change.row)}: this changeover has another time elsewhere; {advice}")
        table[pairs], vagueness[pairs] = change.time, level
    return table


def _changes(assembly: Assembly, rows: Rows, known: dict[str, int]) -> Iterator[_Change]:
    """Yield each row that has a time."""
    entry = rows.parts[TIME]
    times = assembly.values(f"{CHANGEOVER}.{TIME}", {ROW: assembly.numberings[ROW].numbers(entry.owners[ROW])})
    for _, part in _sides([rows]):
        _require_no_ditto(rows, part)
    for row in np.flatnonzero(entry.cells.codes).tolist():
        source, target = (known.get(name_key(rows.text(part, row))) for part in (FROM, TO))
        if 0 <= times[row] < np.inf:
            yield _Change(entry.cells, row, (source, target), times[row])
        elif not np.isnan(times[row]) or source != target:
            raise rows.error(TIME, row, "is no changeover time; for a change that must not happen, type a long one")


def _require_no_ditto(rows: Rows, part: str) -> None:
    """Where each family stands once, with blanks under it, a blank may repeat the name above."""
    codes = rows.parts[part].cells.codes
    filled = np.flatnonzero(codes)
    if codes[0] and len(np.unique(codes[filled])) == len(filled) <= filled[-1]:
        raise rows.error(part, int(codes.argmin()), "may mean the family above, or any; write the family, or *")


def _of_operations(
    assembly: Assembly, routes: Routes, known: dict[str, int], family: Callable[[Cells, int], int]
) -> list[list[int]]:
    """With no column of families, the table of changeovers must name the jobs."""
    jobs, by_job, by_row = assembly.names[JOB].names, dict[int, int](), dict[int, int]()
    if "family" not in assembly.mapping.formulas:
        by_job = {job: known[name_key(name)] for job, name in enumerate(jobs) if name_key(name) in known}
    elif _axis_of_families(assembly) == OPERATION:
        by_row = agreed(assembly, "family", OPERATION, family)
    else:
        by_job = agreed(assembly, "family", JOB, family)
    found = []
    for job, steps in zip(routes.jobs.tolist(), routes.rows):
        if not (own := _of_steps(steps, by_row, by_job.get(job))):
            place = assembly.place("family", {JOB: job, OPERATION: steps[0][0]})
            cause = "needs one family for each operation, as there are changeovers; name the column with `use` family="
            raise InputError(f"{place}: job {quoted(jobs[job])} {cause}")
        found.append(own)
    return found


def _of_steps(steps: list[list[int]], by_row: dict[int, int], of_job: int | None) -> list[int]:
    """Return each step's family, or nothing unless each has just one. It may be written once for the job."""
    own = [{by_row[row] for row in step if row in by_row} for step in steps]
    common = set().union(*own) if of_job is None else {of_job}
    own = [each or common for each in own]
    return list(map(min, own)) if set(map(len, own)) == {1} else []
