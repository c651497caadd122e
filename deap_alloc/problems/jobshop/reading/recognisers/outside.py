"""Steps that take no machine: those at a subcontractor, with their lead times, and waits."""

import re
from dataclasses import replace

import numpy as np

from deap_alloc.io.cells.answers import are_answers
from deap_alloc.io.mapping import OPERATION, Doubt
from deap_alloc.io.mapping.doubt import Choice, answer, ignore, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Recut, Refine, Use
from deap_alloc.io.reading.formula import Note, Number, Term
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import is_worded, words_of

from ...clock import SECONDS
from ...fields import MACHINE, SHIFTS, WORKING_TIMES
from ..contents import OUTSIDE, heads_lead_time, is_outside, unit_of_time
from .repeating import listings

_WEEK = 7 * SECONDS["d"]


def blank_machines(reading: Reading) -> Findings:
    """Where the machine is blank, a word in the row such as `Cooling` or `Subcontract` may say why."""
    for listing in (each for each in listings(reading) if MACHINE in each[0].owners):
        machines = listing[0].owners[MACHINE]
        if machines.codes.all():
            continue
        texts, (sheet, rows, _) = machines.texts, machines.in_file()
        for at in np.flatnonzero(machines.codes == 0).tolist():
            said = words_of(" ".join(sheet.row(rows[at])))
            texts[at] = "outside" if said & OUTSIDE.outside else "none" if said & OUTSIDE.waits else ""
        if texts != machines.texts:
            whose = {**listing[0].owners, MACHINE: machines.derived(texts)}
            yield from (Recut(each, [replace(each, owners=whose)]) for each in listing)


def outside_steps(reading: Reading) -> Findings:
    for each in (
        each for each in reading.open if each not in reading.used and each.owners.keys() & {OPERATION, MACHINE}
    ):
        is_headed = is_worded(re.sub(r"(?i)\bsub[- ]?c", "subc", each.label), OUTSIDE.outside, OUTSIDE.beside)
        is_flag = is_headed and (are_answers(each.cells) or not each.has_numbers)
        names = each.cells.names() if not each.has_numbers else set()
        is_sort = is_worded(each.label, OUTSIDE.sorts, OUTSIDE.beside | {"or"}) and any(map(is_outside, names))
        if (
            is_flag
            or _is_supplier(each, reading)
            or (is_sort and all(is_outside(name) or name in OUTSIDE.inside for name in names))
        ):
            yield Use("outside", reading.term([each]))
            return


def _is_supplier(column: Figures, reading: Reading) -> bool:
    """A supplier may be that of the material, unless just those rows have one that have a lead time or no machine."""
    if OPERATION not in column.owners or not is_worded(column.label, {"supplier"}, OUTSIDE.beside):
        return False
    marks = [each.cells.numbers > 0 for each in reading.beside(column) if heads_lead_time(each.label)]
    marks += [column.owners[MACHINE].codes == 0] if MACHINE in column.owners else []
    return any(0 < mark.sum() < len(mark) and np.array_equal(mark, column.cells.codes > 0) for mark in marks)


def lead_times(reading: Reading) -> Findings:
    """Days are Monday to Friday where the heading says so, or where the shop has shifts and it says nothing else."""
    if isinstance(given := reading.uses.get("lead_time"), Term):
        yield Refine("lead_time", _converted(reading, given))
    if reading.uses.keys() & {"lead_time", "working_days"}:
        return
    columns = [each for each in reading.open if each not in reading.used and each.has_numbers]
    for each in (each for each in columns if heads_lead_time(each.label) and _is_of_steps(each, reading)):
        term, said = reading.term([each]), each.heading.words
        has_shifts = any(name.startswith((SHIFTS, *WORKING_TIMES)) for name in reading.uses)
        if _seconds(each) == SECONDS["d"] and (said & OUTSIDE.working or (has_shifts and "calendar" not in said)):
            yield Use("working_days", term.but(Note(f"{each.place}: {each.what} counts Monday to Friday")))
        elif _seconds(each) or not (unit := unit_of_time(reading.units.get("time"))):
            yield Use(
                "lead_time", _converted(reading, term).but(Note(f"{each.place}: {each.what} runs round the clock"))
            )
        else:
            answers = (
                answer("days, round the clock", use("lead_time", term * Number(SECONDS["d"] / SECONDS[unit]))),
                answer("days, Monday to Friday", use("working_days", term)),
                answer("that of the durations", use("lead_time", term)),
            )
            yield Use(
                "lead_time", term.but(Doubt(each.place, f"{each.what} has no unit; which is it?", answers, each.label))
            )
        return


def _is_of_steps(lead: Figures, reading: Reading) -> bool:
    """A lead time beside every step is some other figure, unless something else says that some are done outside."""
    if not lead.owners.keys() & {OPERATION, MACHINE}:
        return False
    if "outside" in reading.uses or lead.heading.words & OUTSIDE.outside:
        return True
    for timed in (
        each for each in reading.figures_of("duration")[:1] if OPERATION in each.owners and MACHINE in each.owners
    ):
        machines = timed.owners[MACHINE]
        if any(map(is_outside, machines.names())) or not machines.codes.all():
            return True
        if timed.table is lead.table and 0 < (lead.cells.numbers > 0).sum() < len(lead.cells.rows):
            return True
    return False


def _seconds(figures: Figures) -> int:
    """Return the length of a lead time's unit, or 0."""
    if figures.heading.words & {"week", "wk"}:
        return _WEEK
    unit = (
        "d"
        if re.search(r"\b(w?d|workdays?)\b", figures.label.lower())
        else unit_of_time(units.unit_of(figures, units.TIMES))
    )
    return SECONDS.get(unit, 0)


def _converted(reading: Reading, term: Term) -> Term:
    """A lead time goes by the clock on the wall, so that a day has 24 hours."""
    own = {each: seconds for each in term.figures if (seconds := _seconds(each))}
    if unit := unit_of_time(reading.units.get("time")):
        return replace(term, factors={each: seconds / SECONDS[unit] for each, seconds in own.items()})
    if not own:
        return term
    answers = (answer("they are hours", Choice("time_unit", "h")), answer("it does not count", ignore(term.name)))
    question = f"to count {term.figures[0].what}, the durations' unit must be known"
    return term.but(Doubt(term.figures[0].place, question, answers, term.name))
