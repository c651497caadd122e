"""Whose a "fixed cost" is: the machine's, paid once if it opens, or each pair's, as a setup."""

import re

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings
from deap_alloc.io.reading.formula import Note
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, GIVEN, Heading, is_money
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import MACHINE
from deap_alloc.io.words import words

WORDS = words("fixed costs")
_FOR_EACH_UNIT = re.compile(r"(\bper |/ ?)(unit|piece|pc|each|hour|h|hr|kg|t|ton|tonne)s?\b")
_MEANINGS = {
    "open_cost": ("once for each machine that is used", "setup_cost", "for each product on it"),
    "setup_cost": ("for each product on each machine that makes it", "open_cost", "once for the machine"),
}


def fixed_cost(reading: Reading, figures: Figures) -> Heading | None:
    """A fixed cost that is one figure for each machine is its opening cost, unless its heading says otherwise."""
    found = figures.heading
    if found.rank == GIVEN or not _is_fixed_cost(figures):
        return None
    if figures in reading.used:
        return found._replace(field="") if "fixed" in found.words else None
    if _FOR_EACH_UNIT.search(plain(figures.label)):
        return found._replace(field="") if "fixed" in found.words or figures.is_by(MACHINE) else None
    if figures.is_by(MACHINE) and not found.words & WORDS.for_each_lot:
        return found._replace(field="open_cost", rank=FIRM)
    return None


def _is_fixed_cost(figures: Figures) -> bool:
    found = figures.heading
    is_priced = found.ideas & {"cost", "price"} or found.field == "setup" or is_money(figures.label)
    return bool(found.words & WORDS.sum or (found.words & WORDS.fixed and is_priced))


def whose(reading: Reading) -> Findings:
    """Say how each cost was taken that might have been meant the other way."""
    for name, (meaning, other, otherwise) in _MEANINGS.items():
        if reading.is_exact or name not in reading.guessed:
            continue
        term, figures = reading.uses[name], reading.figures_of(name)[0]
        is_setup = name == "setup_cost" and list(figures.owners) == [MACHINE]
        if is_setup or figures.heading.words & (WORDS.fixed | WORDS.sum):
            advice = f"; if it is paid {otherwise}, say `use` '{other}={term}'" if figures.is_by(MACHINE) else ""
            yield Note(f"{figures.place}: {quoted(figures.label)} is taken as paid {meaning}{advice}")
