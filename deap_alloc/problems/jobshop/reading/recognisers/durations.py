"""How long each operation takes, and in what unit."""

import re
from collections.abc import Iterator
from itertools import islice

from deap_alloc.io.cells import Cells
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.mapping import OPERATION, Answer, Doubt
from deap_alloc.io.mapping.doubt import Choice, answer, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Refine, Unit, Use
from deap_alloc.io.reading.formula import Formula, Term
from deap_alloc.io.reading.guessing import best, candidates
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.translation import plain

from ...fields import JOB, MACHINE
from ..layouts.columns import HEADINGS
from ..layouts.matrices import matrices_of

_PER_PIECE = re.compile(rf"\b({'|'.join(sorted(HEADINGS.per_piece))})\b|(\bper|/) ?(part|item|\d)")


def is_quantity(figures: Figures) -> bool:
    found = figures.heading
    counts = found.ideas & {"quantity", "demand"} or (found.ideas & {"lot", "batch"} and "size" in found.words)
    return bool(counts or plain(figures.label) in HEADINGS.pieces) and "base" not in found.words


def durations(reading: Reading) -> Findings:
    """It is the time of the whole operation, or that of a piece times the quantity; and then any setup."""
    if asked := reading.settings.get("time_unit"):
        yield Unit("time", "days" if asked == "d" else asked)
    given = reading.uses.get("duration")
    term = given or best(reading, "duration", candidates(reading, "duration"))
    if not isinstance(term, Term) or not term.figures:
        return
    first = term.figures[0]
    if unit := units.in_text(first.label, units.TIMES) or units.unit_of(first, units.TIMES):
        yield Unit("time", unit)
    if given or "total" in first.heading.words:
        yield Refine("duration", units.converted(term, unit))
    else:
        yield from _worked_out(reading, term, unit)


def _worked_out(reading: Reading, term: Term, unit: str | None) -> Findings:
    duration: Formula = units.converted(term, unit)
    beside = [each for each in reading.open if each.has_numbers and each not in term.figures]
    quantities = list(filter(is_quantity, beside))
    if _PER_PIECE.search(plain(term.figures[0].label)) and (quantity := best(reading, "duration", quantities)):
        duration *= quantity
    elif "duration" in term.figures[0].heading.ideas:
        yield from map(Harmless, quantities)
    if setup := best(reading, "duration", list(filter(_is_setup, beside))):
        duration += units.converted(setup, unit)
    yield Use("duration", duration, shares=True)


def _is_setup(figures: Figures) -> bool:
    return OPERATION in figures.owners and figures.heading.ideas - {"time", "duration", "min"} == {"setup"}


def lack_of_durations(reading: Reading) -> Findings:
    if not any(OPERATION in figures.owners for figures in reading.used):
        question = "found no durations; a shop needs the columns job, machine and duration, or a matrix of times"
        yield Doubt(reading.source, question, tuple(islice(_likeliest(reading.tables), 1)))


def _likeliest(tables: Tables) -> Iterator[Answer]:
    for block in tables.current:
        if block.is_headed and len(block.columns) > 2:
            yield answer("these are the columns", *_as_columns(block))
    for area in matrices_of(tables):
        yield answer(f"{area} holds the times", use("duration", area))


def _as_columns(block: Block) -> Iterator[Choice]:
    """Take the first two columns of words for the job and the machine, and the last of numbers for the duration."""
    timed = [at for at in block.columns if block.has_numbers(at) and not block.is_text(at)][-1:]
    rest = sorted((at for at in block.columns if at not in timed), key=lambda at: not block.is_text(at))
    for name, at in zip((JOB, MACHINE, "duration"), sorted(rest[:2]) + timed):
        if NUMBER in block.sheet.kinds[block.top]:  # It has no headings.
            yield use(name, Cells.of(block.sheet, [block.top, *block.rows], at).source)
        else:
            yield use(name, f"[{block.labels[at]}]")
