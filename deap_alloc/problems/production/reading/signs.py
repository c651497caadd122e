"""What a heading shows by itself: a price of time, a base quantity, a distance, the period that it is for."""

import re

from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, LOOSE, heading, is_money
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import any_of
from deap_alloc.io.words import word_lists, words

HEADINGS, COSTS = words("plant headings"), words("costs")

_PERIODS = word_lists("nouns and adverbs of periods")
_ADVERBS = {adverb: noun for noun, adverbs in _PERIODS.items() for adverb in adverbs}
_PER_PERIOD = re.compile(rf"(?:\bper |/ ?|\ba |\band )({any_of(_PERIODS)})\b|\b({any_of(_ADVERBS)})\b")
_PER_PIECE = re.compile(r"\b(unit|piece|each|pcs?|ea)\b")
_PER_DISTANCE = re.compile(r"(\bper|/) ?(\w+[ -])?(km|kilomet|mile)")
_PER_WHAT = re.compile(r"(per|for)( \(?(qty|quantity|units|pcs|pieces)\)?)?|price (unit|piece)")
_REFERENCE = re.compile(r"(?i)(ref(erence)?|std|standard)\W+(qty|quantity)")


def period_of(figures: Figures) -> str:
    """Return the period that a heading such as `Hours a week` names, if it does."""
    found = _PER_PERIOD.search(plain(figures.label))
    return (found[1] or _ADVERBS[found[2]]) if found else ""


def is_per_piece(figures: Figures) -> bool:
    return bool(_PER_PIECE.search(plain(figures.label)))


def is_per_distance(figures: Figures) -> bool:
    return bool(_PER_DISTANCE.search(plain(figures.label)))


def is_distance(figures: Figures) -> bool:
    return heading(figures.label).ideas & {"distance", "cost", "price", "rate"} == {"distance"}


def is_hourly(figures: Figures) -> bool:
    """Say whether figures are the price of a machine's time."""
    found = figures.heading
    if "hourly" not in found.words | found.ideas or found.ideas & {"setup", "overtime"} or found.words & COSTS.pieces:
        return False
    is_wage = "hourly" in found.words and found.words & COSTS.wage
    return bool(is_wage or found.ideas & {"cost", "price"} or is_money(figures.label))


def is_base(figures: Figures) -> bool:
    """Say whether figures are the number of pieces that a time or a cost is given for."""
    found = figures.heading
    if found.field == "cost" and found.rank in (FIRM, LOOSE):
        return False
    counts = found.words & COSTS.base and (found.words & COSTS.base_quantity or len(found.words) < 3)
    is_called = counts or _REFERENCE.match(figures.label) or _PER_WHAT.fullmatch(plain(figures.label))
    return bool(is_called and figures.has_numbers)
