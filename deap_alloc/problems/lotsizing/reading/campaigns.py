"""What goes with changeovers: each product's family, what each machine runs at first, and whether setups carry over."""

from collections.abc import Mapping

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.answers import ANSWERS
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import WORD
from deap_alloc.io.mapping import ROW
from deap_alloc.io.mapping.doubt import Doubt, Gravity, answer, ignore, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Use
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.listings import CHANGEOVER
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIGURE, is_worded, words_of
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT

from .changeovers import COST, WORDS, names_between


def with_switch(stated: Mapping[str, str]) -> dict[str, str]:
    """Return the user's formulas, in which `carry_over` may be a plain yes or no."""
    said = ANSWERS.get(stated.get("carry_over", "").casefold())
    return {**stated} if said is None else {**stated, "carry_over": f"{said:g}"}


def worded(block: Block, reading: Reading) -> list[int]:
    """Return the columns that hold families beside products, or first setups beside machines."""
    keys = {axis: [at for at, found in block.headings.items() if found.sure == axis] for axis in (PRODUCT, MACHINE)}
    found = [at for at in block.columns[:100] if keys[MACHINE] and _heads_first_setup(block.labels[at])]
    found = [at for at in found if block.is_text(at) or reading.tables.share(block, block.names_in(at)) > 0.5]
    if keys[PRODUCT] and (known := names_between(reading)):
        others = (at for at in block.columns[:100] if at not in (*keys[PRODUCT], *keys[MACHINE]))
        found += [at for at in others if _holds_families(block.labels[at], block.cells(at), known)]
    return found


def _heads_first_setup(label: str) -> bool:
    own = words_of(label)
    is_first = is_worded(label, WORDS.initial, WORDS.beside_initial) and own & {"running", *WORDS.what_runs}
    return bool(is_first) or (is_worded(label, {"for"}, WORDS.set_up) and bool(own & WORDS.set_up))


def _holds_families(label: str, cells: Cells, known: set[str]) -> bool:
    """Numbers are families only under a heading that says so."""
    is_headed, names = bool(words_of(label) & WORDS.family), cells.names()
    return 2 * len(names & known) >= max(1, min(len(names), len(known))) and (
        is_headed or bool((cells.kinds == WORD).any())
    )


def families(reading: Reading) -> Findings:
    """Whatever its heading, a column that names the families of the changeovers gives them."""
    known = names_between(reading)
    columns = [each for each in reading.open if PRODUCT in each.owners and ROW not in each.owners]
    columns = [
        each
        for each in columns
        if known and each not in reading.used and _holds_families(each.label, each.cells, known)
    ]
    if "family" in reading.uses and not known:
        yield Doubt(reading.source, "`use` family needs a table of changeovers, and none is found")
    columns = [each for each in columns if not _heads_first_setup(each.label)]
    products = {name for each in reading.open if PRODUCT in each.owners for name in each.owners[PRODUCT].names()}
    if not known <= products:
        for figures in columns:
            yield Use(
                "family",
                reading.term([each for each in columns if each.label == figures.label]),
                score=len(figures.cells.names() & known) + bool(words_of(figures.label) & WORDS.family),
            )


def first_setups(reading: Reading) -> Findings:
    for figures in reading.open:
        if MACHINE in figures.owners and figures.heading.field == FIGURE and _heads_first_setup(figures.label):
            yield Use("initial_product", reading.term([figures]))


def carry_over(reading: Reading) -> Findings:
    """A label such as `Setups carry over` has a yes or a no beside it. A stock may be carried over too."""
    for sheet in (each for each in reading.tables.sheets if not reading.tables.is_aside(each)):
        texts = ((code, sheet.shown(code)) for code in np.flatnonzero(sheet.spellings.kinds == WORD).tolist())
        codes = [
            code
            for code, text in texts
            if "arr" in text.lower() and is_worded(text, WORDS.carry_over, WORDS.beside_carry_over)
        ]
        for row, column in np.argwhere(np.isin(sheet.codes[:, :-1], codes)).tolist() if codes else ():
            label, cell = sheet.text(row, column), Cells.of(sheet, row, column + 1)
            is_answer = cell.text(0).casefold() in ANSWERS and (
                not np.isfinite(cell.numbers[0]) or words_of(label) & WORDS.set_up
            )
            if is_answer and name_key(label) not in map(name_key, reading.request.ignore):
                yield Use("carry_over", Term(label, [Figures(label, quoted(label), cell)]), shares=True)


def loose_ends(reading: Reading) -> Findings:
    """Ask about first setups that would have no effect, and about changeovers whose unit may not be the capacity's."""
    if "initial_product" in reading.uses and not reading.uses.keys() & {"carry_over", CHANGEOVER, COST}:
        first = reading.figures_of("initial_product")[0]
        answers = answer("they do", use("carry_over", "yes")), answer("they do not", ignore(first.label))
        question = f"{first.what} counts only if setups carry over from one period to the next; do they?"
        yield Doubt(first.place, question, answers, first.label, Gravity.OPEN)
    timed = (each for name in ("capacity", "usage", "rate", "setup_usage") for each in reading.figures_of(name))
    has_unit = any(units.unit_of(each, units.TIMES, power) for each in timed for power in (1, -1))
    for figures in (
        reading.figures_of(CHANGEOVER)[:1] if CHANGEOVER in reading.guessed and reading.figures_of("capacity") else ()
    ):
        if not has_unit and (unit := units.unit_of(figures, units.TIMES)):
            same = answer("it is", use(CHANGEOVER, reading.uses[CHANGEOVER]))
            question = f"the changeovers are in {unit}, and the capacity has no unit; is it the same?"
            yield Doubt(figures.place, question, (same,), figures.label, Gravity.OPEN)
