"""Gives each row of a route its ways: a machine or none, with each team of operators and tools that can serve."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import DAY
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.answers import ANSWERS
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import spell
from deap_alloc.io.mapping import OPERATION, Assembly, Doubt
from deap_alloc.io.mapping.doubt import answer, ignore
from deap_alloc.io.mapping.formula import Operand
from deap_alloc.io.tables.vocabulary import PRODUCT

from ...clock import SECONDS
from ...fields import JOB, MACHINE, NAME, TOOLS
from ...rules import merged
from ..contents import names_listed, unit_of_time
from ..entries import rows_of
from .resources import Pool, key_of
from .routes import Machines, Routes
from .teams import Asked, Place, Team, Teams
from .weeks import Spans

SUBCONTRACTOR = "Subcontractor"
_NAMES, _AMOUNTS = ("operator", "helper", "skill", "tool"), ("operators_needed", "tools_needed")

Texts = dict[tuple[str, int], dict[str, None]]  # by an axis and a member of it, the different texts beside that


class Way(NamedTuple):
    machine: int | None
    duration: float
    needs: dict[Pool, float]
    row: int


Jobs = list[list[list[Way]]]  # for each job, the ways of each of its operations


def ways_of(assembly: Assembly, routes: Routes, machines: Machines, pools: dict[str, Pool]) -> dict[int, list[Way]]:
    """Return those of each row. `pools` gains what only the routes name."""
    cells = _Cells(assembly, routes, machines)
    teams = Teams(assembly, pools, _called(machines, cells.texts["skill"]))
    shifts: dict[Spans, float] = {((0, 5 * DAY),): 1} if "working_days" in assembly.mapping.formulas else {}
    subcontractor, is_plain = Pool(SUBCONTRACTOR, shifts=shifts), not (pools or any(cells.texts.values()))
    known: dict[tuple[int | None, Asked], list[Team]] = {}
    ways: dict[int, list[Way]] = defaultdict(list)
    for job, row, machine in _pairs(routes, machines):
        duration = routes.durations[row]
        if is_plain or routes.away.get(row):
            ways[row].append(Way(machine, duration, {subcontractor: 0} if routes.away.get(row) else {}, row))
            continue
        place = partial(place_of, assembly, routes, row)
        if (key := (machine, cells.asked(job, row, machine, place))) not in known:
            known[key] = teams.of(*key, place)
        for needs, pace in known[key]:
            ways[row].append(Way(machine, duration if pace == 1 else round(duration * pace, 9), needs, row))
    if any(len({count for *_, count in pool.week}) > 1 for pool in pools.values()):
        unit = SECONDS.get(unit_of_time(assembly.mapping.units.get("time")), 1)
        ways = {row: [_pausing(way, unit, pools) for way in own] for row, own in ways.items()}
    assembly.doubts += teams.doubts(machines.names)
    if any(routes.away.values()):
        pools[f"the {SUBCONTRACTOR}"] = subcontractor  # No name has such a key.
    return ways


class _Cells:
    """What stands beside the operations, the jobs and the machines."""

    def __init__(self, assembly: Assembly, routes: Routes, machines: Machines) -> None:
        self.texts = {name: _texts(assembly, name, machines) for name in (*_NAMES, *_AMOUNTS, "unattended")}
        self.texts["tool"] = self.texts["tool"] or _tools_by_job(assembly)
        self.amounts = {name: _worked_out(assembly, routes, name) for name in _AMOUNTS}

    def asked(self, job: int, row: int, machine: int | None, place: Place) -> Asked:
        """A wait needs only what stands in its own row."""
        owners = [(OPERATION, row)] if machine is None else [(OPERATION, row), (JOB, job), (MACHINE, machine)]
        said = {name: [text for owner in owners for text in own.get(owner, ())] for name, own in self.texts.items()}
        amount, copies = (own[row] if own else _amount(name, said[name], place) for name, own in self.amounts.items())
        if any(ANSWERS.get(text.lower(), text.lower() == "x") for text in said["unattended"]):
            amount = 0
        operator, helper, skill, tool = (", ".join(said[name]) for name in _NAMES)
        return Asked(operator, helper, skill, tool, amount, copies)


def _tools_by_job(assembly: Assembly) -> Texts:
    """A list of tools may name the jobs or the products of each. Any one of a job's will do."""
    tools: dict[str, list[str]] = defaultdict(list)
    jobs = set(map(name_key, assembly.names[JOB].names))
    for rows in (each for each in rows_of(assembly.mapping, TOOLS) if JOB in each.parts):
        for row in rows.each:
            for name in names_listed(rows.text(JOB, row), jobs):
                tools[key_of(name)].append(rows.text(NAME, row))
    found: Texts = {}
    for entry, whose, _ in assembly.parts_of("duration") if tools else ():
        for names in (entry.owners[axis] for axis in (JOB, PRODUCT) if axis in entry.owners and OPERATION in whose):
            rows_by_name = zip(whose[OPERATION].tolist(), map(key_of, names.texts))
            found |= {(OPERATION, row): {" or ".join(tools[key]): None} for row, key in rows_by_name if key in tools}
    if tools and not found:
        entry = assembly.mapping.entries(f"{TOOLS}.{JOB}")[0]
        question = f"{entry.what} names no job, so no operation takes these tools; put each beside its operations"
        assembly.doubts.append(Doubt(entry.place, question, (answer("they do not count", ignore(entry.sheet.title)),)))
    return found


def _pausing(way: Way, unit: int, pools: dict[str, Pool]) -> Way:
    """Work pauses only where a capacity is 0. If it outlasts every shift with enough hands, it also needs none of a
    resource that is there just in those."""
    needs = dict(way.needs)
    for pool, amount in way.needs.items():
        enough = merged(step[:2] for step in pool.week if step[2] >= amount)
        if any(step[2] < amount for step in pool.week) and all(
            way.duration * unit > end - start for start, end in enough
        ):
            name = f"{amount:g} of {pool.name}"
            needs[pools.setdefault(name_key(name), Pool(name, shifts={enough: 1}))] = 0
    return way._replace(needs=needs)


def place_of(assembly: Assembly, routes: Routes, row: int, field: str) -> str:
    owners = {axis: int(numbers[row]) for axis, numbers in routes.owners.items()}
    return assembly.place(field, owners, assembly.place("duration", owners))


def _pairs(routes: Routes, machines: Machines) -> Iterator[tuple[int, int, int | None]]:
    """Yield each row with its job, and each of its machines."""
    for job, steps in zip(routes.jobs.tolist(), routes.rows):
        for row in (row for step in steps for row in step):
            if row in routes.away:
                yield job, row, None
            else:
                yield from ((job, row, machine) for machine in machines.members[routes.machines[row]])


def _texts(assembly: Assembly, name: str, machines: Machines) -> Texts:
    """In a list of work centres and their machines, a row speaks of its machine alone."""
    found: Texts = defaultdict(dict)
    if name in _AMOUNTS and not isinstance(assembly.mapping.formulas.get(name), Operand):
        return found
    for entry, whose, _ in assembly.parts_of(name):
        axis = next((axis for axis in (OPERATION, MACHINE, JOB) if axis in whose), "")
        if not axis:
            raise InputError(f"{entry.place}: {entry.what} stands beside no operation, job or machine")
        members = (each.cells for each in assembly.mapping.entries("members") if each.sheet is entry.sheet)
        own = {row: name_key(text) for cells in members for row, text in zip(cells.rows.tolist(), cells.texts)}
        for text, row, owner in zip(entry.cells.texts, entry.cells.rows.tolist(), whose[axis].tolist()):
            owners = [owner] if axis != MACHINE else machines.known.get(own.get(row, ""), machines.members[owner])
            for each in owners if text else ():
                found[axis, each][text] = None
    return found


def _called(machines: Machines, skills: Texts) -> list[set[str]]:
    """Return each machine's name and those of its groups. A skill that stands beside it becomes one of those."""
    called: list[set[str]] = [set() for _ in machines.names or [""]]
    for key, members in machines.known.items():
        for machine in members:
            called[machine].add(key)
    for machine, own in enumerate(called):
        own.update(name_key(name) for text in skills.pop((MACHINE, machine), ()) for name in names_listed(text, ()))
    return called


def _worked_out(assembly: Assembly, routes: Routes, name: str) -> list[float | None]:
    """Return each row's amount, if arithmetic or one number gives it."""
    if isinstance(assembly.mapping.formulas.get(name), Operand | None):
        return []
    amounts = assembly.values(name, routes.owners)
    if ((amounts < 0) | (amounts == math.inf)).any():
        raise InputError(f"`use` {name}: an amount cannot be negative or endless")
    return [None if math.isnan(amount) else amount for amount in amounts.tolist()]


def _amount(name: str, texts: list[str], place: Place) -> float | None:
    """A yes is one. A blank says nothing."""
    if not texts:
        return None
    _, with_point, with_comma, _ = spell(texts[0])
    amount = (ANSWERS | {"x": 1}).get(texts[0].lower(), with_comma if math.isnan(with_point) else with_point)
    if texts[1:] or not 0 <= amount < math.inf:
        raise InputError(f"{place(name)}: {quoted(', '.join(texts))} is not one amount, such as 2 or 0.5")
    return amount
