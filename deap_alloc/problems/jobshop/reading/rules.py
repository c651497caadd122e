"""Reads what a shop has beyond its routes: the order book, changeovers and the calendar."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime
from itertools import islice
from typing import Any

import numpy as np

from deap_alloc.core.model import Given
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.cells.spelling import MARK, NUMBER, WORD
from deap_alloc.io.reading import units
from deap_alloc.io.reading.assembly import Assembly
from deap_alloc.io.reading.choice import best, candidates, guess
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.proposal import Reading
from deap_alloc.io.tables.figures import OPERATION, Figures
from deap_alloc.support.wording import listed

from ..clock import SECONDS, Clock, moment_of, written
from ..fields import JOB, MACHINE
from ..model import JobShop
from . import calendars
from .assembly import Routes, job_shop
from .changeovers import changeovers, families_of
from .dates import is_date, moments
from .own_tables import OwnTable, machines_in

TIMES = ("release", "due")
_ORIGIN = re.compile(r"(schedule|plan|planning) (from|start|starts|begins):?")


def guess_rules(reading: Reading, tables: list[OwnTable]) -> None:
    """Propose the columns. A weight counts only if the objective has weights, and a family if there are changeovers."""
    for name in TIMES:
        timed = [each for each in candidates(reading, name) if each.has_numbers or _has_dates(each)]
        if term := reading.uses.get(name) or best(reading, name, timed):
            if isinstance(term, Term) and not any(map(_has_dates, term.figures)):
                term = units.converted(reading, term, reading.units.get("time"))
            reading.uses[name] = term
    if "due" in reading.uses or reading.request.settings.get("objective") == "flow_time":
        guess(reading, "weight")
    reading.explained.update(filter(_names_the_step_before, candidates(reading, "after")))
    if any(each.cells.codes.any() and each not in reading.explained for each in candidates(reading, "after")):
        guess(reading, "after")
    if "changeover" in reading.uses:
        guess(reading, "initial_family")
        families = families_of([own for own in tables if own.field == "changeover"])
        columns = [each for each in reading.open if JOB in each.owners and each.cells.codes.any()]
        alike = [
            each for each in columns if not each.has_numbers and all(name in families for name in each.cells.names())
        ]
        if "family" not in reading.uses and (term := best(reading, "family", candidates(reading, "family") or alike)):
            reading.uses["family"] = term
    for name in ("family", "initial_family"):
        if name in reading.uses and "changeover" not in reading.uses:
            reading.doubt(f"{reading.tables.source.name}: --use {name} needs a table of changeovers, and none is found")


def _names_the_step_before(figures: Figures) -> bool:
    """Such predecessors only repeat the order of the rows."""
    if OPERATION not in figures.owners or not figures.table:
        return False
    cells, block, jobs = figures.cells, figures.table.block, figures.owners[JOB].codes
    follows = np.append(False, jobs[1:] == jobs[:-1])
    above = (cells.sheet.codes[np.roll(cells.rows, 1), at] for at in block.columns if at != cells.columns[0])
    is_opening = (cells.kinds != WORD) & ~(cells.numbers > 0)
    return bool(follows.any() and is_opening[~follows].all()) and any(
        (codes == cells.codes)[follows].all() and (codes != jobs).any() for codes in above
    )


def _has_dates(figures: Figures) -> bool:
    codes = figures.cells.codes[figures.cells.kinds == WORD]
    return any(is_date(figures.sheet.shown(code)) for code in np.unique(codes)[:50].tolist())


def clock_of(reading: Reading, tables: list[OwnTable]) -> Given:
    """Return `origin` and `time_unit`, or raise a doubt if the tables need one that is missing."""
    settings, read = dict(reading.request.settings), reading.units.get("time")
    for place, origin in islice(_stated_origins(reading), "origin" not in settings):
        settings["origin"] = written(origin)
        reading.assumed.append(f"{place}: the schedule begins at {written(origin)}; --from gives another date")
    unit = {"days": "d"}.get(read or "", read)
    if unit and settings.get("time_unit", unit) != unit:
        raise InputError(f"{reading.tables.source.name}: the durations are in {read}; leave out --time-unit")
    dated = [each for name in TIMES for each in _figures(reading, name) if _has_dates(each)]
    weekly = [
        own for own in tables if own.field != "changeover" and (calendars.is_weekly(own) or calendars.needs_dates(own))
    ]
    if (needing := [*dated, *(own.columns[0] for own in weekly)]) and "origin" not in settings:
        days = [each.start.date() for figures in dated for each in moments(figures.cells) if each]
        cause = "dates and shifts need the date and the time at which the schedule begins"
        reading.doubt(f"{needing[0].place}: {cause}", ("from", f"{min([date.today(), *days])} 06:00"))
    if (needing or "origin" in settings) and unit not in SECONDS:
        cause = f"to put durations on the calendar, their unit must be known: {listed(list(SECONDS))}"
        reading.doubt(f"{reading.tables.source.name}: {cause}", ("time-unit", "h"))
    return {"origin": settings.get("origin"), "time_unit": unit if unit in SECONDS else None}


def _stated_origins(reading: Reading) -> Iterator[tuple[str, datetime]]:
    """A label such as `Schedule from` may stand beside a date, at the top of any sheet."""
    for sheet in (sheet for sheet in reading.tables.sheets if sheet.codes.shape[1] > 1):
        for row in (row for row in range(min(len(sheet), 10)) if _ORIGIN.fullmatch(name_key(sheet.text(row, 0)))):
            yield from ((sheet.place(row, 1), each.start) for each in moments(Cells.of(sheet, row, 1)) if each)


def _figures(reading: Reading, name: str) -> list[Figures]:
    return [each for term in reading.uses[name].terms for each in term.figures] if name in reading.uses else []


def shop_with_rules(assembly: Assembly, routes: Routes, tables: list[OwnTable], given: Given) -> JobShop:
    reading, names = assembly.reading, assembly.names
    clock = Clock(moment_of(given["origin"], "--from"), given["time_unit"]) if given["origin"] else None
    machines = {name_key(name): at for at, name in enumerate(names[MACHINE].names)}
    given |= {name: _by_job(assembly, name, clock)[routes.jobs] for name in (*TIMES, "weight") if name in reading.uses}
    given |= {"after": _after(assembly, routes)} if "after" in reading.uses else {}
    if own_ones := [own for own in tables if own.field == "changeover"]:
        families = families_of(own_ones)
        given |= {"families": families.names, "changeover": changeovers(reading, own_ones, families, machines)}
        given |= _families(assembly, routes, families.names)
    shop = job_shop(assembly, routes, given | {"objective": reading.request.settings.get("objective")})
    _note_strangers(assembly, routes, tables, machines)
    if own_ones := [own for own in tables if own.field != "changeover"]:
        shop = shop.replace(downtime=calendars.downtime(shop, own_ones, machines, reading.assumed))
    return shop


def _cells(assembly: Assembly, name: str, axis: str) -> Iterator[tuple[Cells, int, int]]:
    """Yield each filled cell of a field that holds words or dates, as its place among some cells and its owner."""
    if not isinstance(assembly.reading.uses[name], Term):
        raise InputError(f"--use {name}: words and dates come from one heading, and not from a formula")
    for figures, owners, _ in assembly.parts_of(name):
        if axis not in owners:
            raise InputError(f"{figures.place}: {figures.what} does not give the {name} of each {axis}")
        for at in np.flatnonzero(np.isin(figures.cells.kinds, (NUMBER, WORD)) | _is_name(figures.cells, name)).tolist():
            yield figures.cells, at, int(owners[axis][at])


def _is_name(cells: Cells, name: str) -> np.ndarray:
    """`M` and `X` mostly mean "none", but a job or a family may be called so."""
    marks = [code for code in np.unique(cells.codes[cells.kinds == MARK]).tolist() if name not in TIMES]
    return np.isin(cells.codes, [code for code in marks if re.fullmatch(r"[^\W\d]", cells.sheet.shown(code))])


def _agreed(assembly: Assembly, name: str, axis: str, read: Callable[[Cells, int], Any]) -> dict[int, Any]:
    """Return each owner's value. It may stand in several rows, if it is the same."""
    found: dict[int, Any] = {}
    for cells, at, owner in _cells(assembly, name, axis):
        if found.setdefault(owner, value := read(cells, at)) != value:
            cause = f"differs from an earlier {name.replace('_', ' ')} of this {axis}; make them the same"
            raise InputError(f"{cells.place(at)}: {quoted(cells.text(at))} {cause}")
    return found


def _by_job(assembly: Assembly, name: str, clock: Clock | None) -> np.ndarray:
    """A due date without a time of day is that day's end. A release before time 0 is at 0."""
    if name not in TIMES or clock is None or not any(_has_dates(part.figures) for part in assembly.parts_of(name)):
        return assembly.values(name)
    dates = {id(part.figures.cells): moments(part.figures.cells) for part in assembly.parts_of(name)}

    def time(cells: Cells, at: int) -> float:
        if (moment := dates[id(cells)][at]) is None:
            raise InputError(
                f"{cells.place(at)}: {quoted(cells.text(at))} is no date, as the others are; write it as 2027-03-04"
            )
        return clock.time(moment.end) if name == "due" else max(0, clock.time(moment.start))

    times = _agreed(assembly, name, JOB, time)
    return np.array([times.get(job, np.nan) for job in range(assembly.size(JOB))])


def _after(assembly: Assembly, routes: Routes) -> list[list[int]]:
    names = [assembly.names[JOB].names[job] for job in routes.jobs.tolist()]
    known, firsts = (
        {name_key(name): at for at, name in enumerate(names)},
        {row for job in routes.rows for row in job[0]},
    )
    found: dict[int, set[int]] = {}
    for cells, at, job in sorted(_cells(assembly, "after", JOB), key=lambda cell: not _opens(assembly, cell, firsts)):
        text = cells.text(at)
        parts = [text] if name_key(text) in known else [part.strip() for part in re.split(r"[,;|+&/]|\band\b", text)]
        parts = [
            word
            for part in parts
            for word in ([part] if name_key(part) in known else part.split() if _all_in(part, known) else [part])
        ]
        for part in (part for part in parts if name_key(part) not in known and part != "0"):
            cause = f"{quoted(part)} is no job{suggestion(part, names)}. If the column is not of jobs, --ignore it"
            raise InputError(f"{cells.place(at)}: {cause}")
        waits = {known[name_key(part)] for part in parts if name_key(part) in known}
        if not _opens(assembly, (cells, at, job), firsts) and not waits <= found.get(job, set()):
            cause = "only a whole job can wait for another; put this on its first step, split the job, or --ignore it"
            raise InputError(f"{cells.place(at)}: {cause}")
        found.setdefault(job, set()).update(waits)
    return [sorted(found.get(job, ())) for job in routes.jobs.tolist()]


def _all_in(text: str, known: dict[str, int]) -> bool:
    return all(name_key(word) in known for word in text.split())


def _opens(assembly: Assembly, cell: tuple[Cells, int, int], firsts: set[int]) -> bool:
    """Tell whether a cell stands beside a job's first operation, or in a list of jobs."""
    cells, at, _ = cell
    beside = (
        each for each in _figures(assembly.reading, "after") if OPERATION in each.owners and each.sheet is cells.sheet
    )
    for figures in beside:
        own = figures.owners[OPERATION].only(figures.cells.rows == cells.rows[at])
        if len(own.rows):
            return not firsts.isdisjoint(assembly.numberings[OPERATION].numbers(own).tolist())
    return True


def _families(assembly: Assembly, routes: Routes, families: list[str]) -> Given:
    """With no column of families, the table of changeovers must name the jobs."""
    reading, known = assembly.reading, {name_key(name): at for at, name in enumerate(families)}
    jobs = assembly.names[JOB].names

    def family(cells: Cells, at: int) -> int:
        if name_key(text := cells.text(at)) not in known:
            raise InputError(
                f"{cells.place(at)}: the changeovers have no family {quoted(text)}{suggestion(text, families)}"
            )
        return known[name_key(text)]

    by_job = {job: known[name_key(name)] for job, name in enumerate(jobs) if name_key(name) in known}
    by_row: dict[int, int] = {}
    if "family" in reading.uses:
        by_step = any(OPERATION in part.owners for part in assembly.parts_of("family"))
        read = _agreed(assembly, "family", OPERATION if by_step else JOB, family)
        by_job, by_row = ({}, read) if by_step else (read, {})
    found = []
    for job, steps in zip(routes.jobs.tolist(), routes.rows):
        own = [{by_row[row] for row in step if row in by_row} for step in steps]
        common = {by_job[job]} if job in by_job else set().union(*own)  # It may be written once for the job.
        if any(len(each or common) != 1 for each in own):
            place = assembly.place("family", {JOB: job, OPERATION: steps[0][0]})
            cause = "needs one family for each operation, as there are changeovers; name the column with --use family="
            raise InputError(f"{place}: job {quoted(jobs[job])} {cause}")
        found.append([min(each or common) for each in own])
    initial = _agreed(assembly, "initial_family", MACHINE, family) if "initial_family" in reading.uses else {}
    return {
        "family": found,
        "initial_family": [initial.get(at) for at in range(assembly.size(MACHINE))] if initial else None,
    }


def _note_strangers(assembly: Assembly, routes: Routes, tables: list[OwnTable], machines: dict[str, int]) -> None:
    """A name that no operation has may be misspelt."""
    names, assumed = assembly.names[JOB].names, assembly.reading.assumed
    if idle := sorted(set(range(len(names))) - set(routes.jobs.tolist())):
        assumed.append(f"{listed([quoted(names[job]) for job in idle])}: no operation is given, so it is left out")
    for own in tables:
        for row in [row for row in own.rows if machines_in(own, row, machines) == []][:3]:
            hint = suggestion(own.text(MACHINE, row), assembly.names[MACHINE].names)
            assumed.append(str(own.error(MACHINE, row, f"has no work, so this row is left out{hint}")))
