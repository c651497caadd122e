"""What is said of each job: its release, its due time, its weight, and the jobs that it waits for."""

from dataclasses import replace

import numpy as np

from deap_alloc.io.calendar.dates import holds_dates, moments, time_of_day
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.mapping import OPERATION, Doubt
from deap_alloc.io.mapping.doubt import Gravity, answer, ignore, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Recut, Refine, Spent, Suspect, Use
from deap_alloc.io.reading.formula import Note, Number, Term
from deap_alloc.io.reading.guessing import best, candidates, headed
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import Heading
from deap_alloc.io.words import words

from ...clock import written
from ...fields import JOB, TIMES
from ..contents import has_times, jobs_listed

_TELLING = vars(words("shop dates"))
_MATERIAL = words("shop dates of material")
_PLAN = words("shop old plans")
_PLAN_SIDES = [[{word} for word in side] for side in (_PLAN.starts, _PLAN.ends)]
_SERIAL_DAYS = (40_000, 55_000)  # the years 2009 to 2050


def has_dates(figures: Figures) -> bool:
    """Say whether figures are dates. Under a heading that says so, dates may be numbers."""
    return holds_dates(figures.cells, serial="date" in figures.heading.words)


def dates_with_times(reading: Reading) -> Findings:
    """A date and its time of day may stand in two columns."""
    for columns in (candidates(reading, name) for name in TIMES):
        dates = list(filter(has_dates, columns))
        times = [each for each in columns if each not in dates and has_times(each.cells)]
        if len(dates) == len(times) == 1 and (day := dates[0]).table is (time := times[0]).table:
            found, hours = moments(day.cells, serial=True), time.cells.texts
            if all(
                not hour or (each and each.is_day and time_of_day(hour) is not None) for each, hour in zip(found, hours)
            ):
                texts = [
                    f"{each.start.date()} {hour}".strip() if each else text
                    for each, hour, text in zip(found, hours, day.cells.texts)
                ]
                yield from (Recut(day, [replace(day, cells=day.cells.derived(texts))]), Recut(time), Spent(time.cells))
                yield Note(f"{time.place}: {time.what} gives the time of day for {day.what}")


def times_of_jobs(reading: Reading) -> Findings:
    for name in TIMES:
        if isinstance(given := reading.uses.get(name), Term):
            yield Refine(name, _in_unit(reading, name, given))
        elif not given:
            timed = [each for each in candidates(reading, name) if each.has_numbers or has_dates(each)]
            if term := best(reading, name, timed or _dated(reading, name)):
                yield Use(name, _in_unit(reading, name, term))


def _dated(reading: Reading, name: str) -> list[Figures]:
    """Return the columns of dates by job whose headings speak of a field."""
    return [each for each in reading.open if JOB in each.owners and _tells(each.heading, name) and has_dates(each)]


def _tells(found: Heading, name: str) -> bool:
    if name == "due":
        return bool(found.words & _TELLING[name])
    is_of_material = found.words & _MATERIAL.telling and not found.field and "order" not in found.words
    return bool(found.words & _TELLING[name] or is_of_material) and not found.words & _MATERIAL.other


def further_releases(reading: Reading) -> Findings:
    """A job cannot start before its material is there, whatever another column says."""
    for figures in _dated(reading, "release"):
        term = reading.term([figures])
        others = (ignore(each.name) for each in reading.guessed.get("release", Number(0)).terms)
        answers = answer("it is the release", use("release", term), *others), answer("it does not", ignore(term.name))
        question = f"{figures.what} seems to say when a job can start, but is not used; does it count?"
        yield Suspect(figures, Doubt(figures.place, question, answers, figures.label))


def old_plans(reading: Reading) -> Findings:
    """A start and a finish are results if the due times stand elsewhere, or if the durations lie just between them."""
    columns = [each for each in reading.open if JOB in each.owners and each not in reading.used]
    starts, ends = ([each for each in columns if each.heading.words - _PLAN.beside in side] for side in _PLAN_SIDES)
    for start, end in ((one, other) for one in starts for other in ends if one.table is other.table):
        lengths = end.cells.numbers - start.cells.numbers
        durations = (each.cells.numbers for each in reading.figures_of("duration") if each.table is start.table)
        fitting = (each.shape == lengths.shape and np.allclose(each, lengths) for each in durations)
        if "due" in reading.uses or any(fitting):
            yield from (Harmless(start), Harmless(end))


def _in_unit(reading: Reading, name: str, term: Term) -> Term:
    if any(map(has_dates, term.figures)):
        return term
    term = units.converted(term, reading.units.get("time"))
    if name in reading.request.use or "origin" not in reading.request.settings:
        return term
    for figures in (each for each in term.figures if has_times(each.cells)):
        question = f"{figures.what} is taken for hours from the schedule's beginning; for times of day, add the date"
        counted = answer("they count from the beginning", use(name, term))
        term = term.but(Doubt(figures.place, question, (counted,), figures.label, Gravity.OPEN))
    for figures in filter(_may_count_days, term.figures):
        question = f"{figures.what} seems to hold dates as counts of days; if so, format them as dates"
        term = term.but(Doubt(figures.place, question, (answer("they are times", use(name, term)),), figures.label))
    return term


def _may_count_days(figures: Figures) -> bool:
    """A spreadsheet's date that has lost its format is a count of days, such as 46450."""
    numbers = figures.cells.numbers[figures.cells.kinds == NUMBER]
    return bool(len(numbers) and _SERIAL_DAYS[0] < numbers.min() and numbers.max() < _SERIAL_DAYS[1])


def numbers_as_dates(reading: Reading) -> Findings:
    """Write out the dates that only their heading shows to be dates."""
    for figures in (each for name in TIMES for each in reading.figures_of(name)):
        cells = figures.cells
        if has_dates(figures) and not holds_dates(cells):
            texts = cells.texts
            for at, moment in enumerate(moments(cells, serial=True)):
                if moment:
                    texts[at] = str(moment.start.date()) if moment.is_day else written(moment.start)
            yield Recut(figures, [replace(figures, cells=cells.derived(texts))])


def weights(reading: Reading) -> Findings:
    """A weight counts only if the objective has weights."""
    if "due" in reading.uses or reading.settings.get("objective") == "flow_time":
        yield from headed(reading, "weight")


def predecessors(reading: Reading) -> Findings:
    columns = candidates(reading, "after")
    idle = list(filter(_names_the_step_before, columns))
    yield from map(Harmless, idle)
    if any(each.cells.codes.any() and each not in idle for each in columns):
        yield from headed(reading, "after")


def successors(reading: Reading) -> Findings:
    if any(names_jobs(reading, each) for each in candidates(reading, "before")):  # A parent may be no job at all.
        yield from headed(reading, "before")


def names_jobs(reading: Reading, figures: Figures) -> bool:
    """Tell whether a column beside the jobs holds the names of other jobs, and little else."""
    if JOB not in figures.owners or (figures.cells.codes == figures.owners[JOB].codes).any():
        return False
    jobs = set().union(*(each.owners[JOB].names() for each in reading.figures_of("duration") if JOB in each.owners))
    names = {name_key(part) for text in figures.cells.names() for part in jobs_listed(text, jobs)}
    return 2 * len(names & jobs) > len(names)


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
