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
from deap_alloc.io.tables.areas import ACROSS
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import Heading
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.words import words

from ...fields import JOB, MACHINE
from ..layouts.columns import HEADINGS, columns_of, headings_of
from ..layouts.matrices import is_extra, matrices_of, names_along

_PER_PIECE = re.compile(rf"\b({'|'.join(sorted(HEADINGS.per_piece))})\b|(\bper|/) ?(part|item|\d)")
_MONEY = {"cost", "price", "profit", "revenue", "penalty"}
QUANTITIES = words("shop quantities")


def counts_pieces(found: Heading) -> bool:
    is_lot = found.ideas & {"lot", "batch"} and "size" in found.words
    rest = found.words - QUANTITIES.done - QUANTITIES.remaining - QUANTITIES.others
    is_bare = rest & HEADINGS.pieces and all({word, f"{word}s"} & HEADINGS.pieces for word in rest)
    return bool(found.ideas & {"quantity", "demand"} or is_lot or is_bare)


def is_quantity(figures: Figures) -> bool:
    """Say whether figures are pieces to be made, and not those that are complete, scrapped or the like."""
    return counts_pieces(figures.heading) and not figures.heading.words & (QUANTITIES.done | QUANTITIES.others)


def is_done(figures: Figures) -> bool:
    """Say whether figures are the pieces that are made already. A bare `Done` may hold 1 for yes."""
    own = figures.heading.words
    is_count = counts_pieces(figures.heading) or (own <= QUANTITIES.done and (figures.cells.numbers > 1).any())
    return bool(own & QUANTITIES.done and is_count and not own & (QUANTITIES.not_done | QUANTITIES.others))


def is_per_piece(figures: Figures) -> bool:
    return bool(_PER_PIECE.search(plain(figures.label)))


def pieces_left(reading: Reading) -> Formula | None:
    """Return the pieces that remain: as a column has them, or else the quantity less what is complete."""
    columns = [each for each in reading.open if each.has_numbers]
    quantities = list(filter(is_quantity, columns))
    if remaining := [each for each in quantities if each.heading.words & QUANTITIES.remaining]:
        return best(reading, "duration", remaining)
    quantity, done = best(reading, "duration", quantities), list(filter(is_done, columns))
    return quantity - reading.term(done) if quantity and len(done) == 1 else quantity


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
    if is_per_piece(term.figures[0]) and (pieces := pieces_left(reading)):
        duration *= pieces
    elif "duration" in term.figures[0].heading.ideas:
        yield from map(Harmless, filter(is_quantity, beside))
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
    """Suggest an amount over a speed, or else a column that says nothing of itself, or else a matrix."""
    blocks = [block for block in tables.current if block.is_headed]
    speeds = [block.labels[at] for block in blocks for at in _numeric(block) if _is_speed(block.headings[at])]
    for block in (each for each in blocks if len(each.columns) > 2 or speeds):
        numeric = {at: found for at, found in _numeric(block).items() if not _is_speed(found)}
        amounts = [at for at, found in numeric.items() if counts_pieces(found)]
        unknown = [at for at, found in numeric.items() if at not in amounts and found.sure in ("", "usage")]
        if len(speeds) == 1 and JOB in columns_of(block) and len(amounts or unknown) == 1:
            amount = block.labels[(amounts or unknown)[0]]
            yield answer("the time is an amount over a speed", use("duration", f"[{amount}] / [{speeds[0]}]"))
        elif unknown and len(block.columns) > 2:
            yield answer("these are the columns", *_as_columns(block, unknown[-1]))
    for area in matrices_of(tables):
        if not any(map(is_extra, names_along(area, ACROSS))):
            yield answer(f"{area} holds the times", use("duration", area))


def _numeric(block: Block) -> dict[int, Heading]:
    """Return the columns of numbers that are no money, and no field of a shop."""
    free = (at for at, found in headings_of(block).items() if not (found.field or found.ideas & _MONEY))
    return {at: block.headings[at] for at in free if block.has_numbers(at) and not block.is_text(at)}


def _is_speed(found: Heading) -> bool:
    return "hourly" in found.ideas or found.sure == "rate" or "speed" in found.words


def _as_columns(block: Block, timed: int) -> Iterator[Choice]:
    """Take the first two columns of words for the job and the machine."""
    rest = sorted((at for at in block.columns if at != timed), key=lambda at: not block.is_text(at))
    for name, at in zip((JOB, MACHINE, "duration"), [*sorted(rest[:2]), timed]):
        if NUMBER in block.sheet.kinds[block.top]:  # It has no headings.
            yield use(name, Cells.of(block.sheet, [block.top, *block.rows], at).source)
        else:
            yield use(name, f"[{block.labels[at]}]")
