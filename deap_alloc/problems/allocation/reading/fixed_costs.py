"""Whose a "fixed cost" is: the machine's, paid once if it opens, or each pair's, as a setup."""

import re
from shlex import quote as shell_word

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.tables.headings import FIRM, GIVEN, is_money
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import MACHINE

_FOR_EACH_UNIT = re.compile(r"(\bper |/ ?)(unit|piece|pc|each|hour|h|hr|kg|t|ton|tonne)s?\b")
_FOR_EACH_LOT = {"product", "item", "order", "job", "customer", "lane", "route", "run", "lot", "batch", "setup"}
_SUMS = {"rent", "rental", "lease", "investment", "capex"}  # words that are a fixed cost by themselves
_FIXED = _SUMS | {"fixed", "startup", "activation", "building", "construction", "installation"}
_MEANINGS = {
    "open_cost": ("once for each machine that is used", "setup_cost", "for each product on it"),
    "setup_cost": ("for each product on each machine that makes it", "open_cost", "once for the machine"),
}


def relabel(reading: Reading) -> None:
    """A fixed cost that is one figure for each machine is its opening cost, unless its heading says otherwise."""
    named = reading.used
    for figures in (each for each in reading.open if each.heading.words & _FIXED and each.heading.rank != GIVEN):
        found = figures.heading
        if not (
            found.ideas & {"cost", "price"} or is_money(figures.label) or found.field == "setup" or found.words & _SUMS
        ):
            continue
        if "fixed" not in found.words and (figures in named or not figures.is_by(MACHINE)):
            continue
        if figures in named or _FOR_EACH_UNIT.search(plain(figures.label)):
            figures.heading = found._replace(field="")
        elif figures.is_by(MACHINE) and not found.words & _FOR_EACH_LOT:
            figures.heading = found._replace(field="open_cost", rank=FIRM)


def say_whose(reading: Reading) -> None:
    """Say how each cost was taken that might have been meant the other way."""
    for name, (meaning, other, otherwise) in _MEANINGS.items():
        terms = reading.uses[name].terms if name in reading.uses.keys() - reading.request.use.keys() else []
        for term, figures in ((term, term.figures[0]) for term in terms if term.figures and not reading.is_exact):
            if figures.heading.words & _FIXED or (name == "setup_cost" and list(figures.owners) == [MACHINE]):
                advice = f"; if it is paid {otherwise}, say --use {shell_word(f'{other}={term}')}"
                taken = f"{quoted(figures.label)} is taken as paid {meaning}"
                reading.assumed.append(f"{figures.place}: {taken}{advice * figures.is_by(MACHINE)}")
