"""Lists of lanes, where distances, freight rates and travel times stand beside the costs."""

import re

from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Formula
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import heading, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import FREIGHT

_PER_DISTANCE = re.compile(r"(\bper|/) ?(\w+[ -])?(km|kilomet|mile)")
_JOURNEY = (
    "times duration speed hours hrs h mins minutes days kmh mph km avg average estimated in "
    "transit travel delivery shipping transport driving trip"
)


def is_distance(figures: Figures) -> bool:
    return heading(figures.label).ideas & {"distance", "cost", "price", "rate"} == {"distance"}


def is_fare(figures: Figures) -> bool:
    """A `rate` is money if it is for a distance, or is in a list of lanes."""
    found = figures.heading
    is_rate = found.field == "rate" and "rate" in found.words and "hourly" not in found.ideas
    return is_rate and bool(_is_of_lanes(figures) or _PER_DISTANCE.search(plain(figures.label)))


def is_under_way(figures: Figures) -> bool:
    """Say whether figures are the times or the speeds of journeys."""
    found = figures.heading
    is_timed = found.field in ("usage", "rate", "") and (found.ideas & {"time", "duration"} or "speed" in found.words)
    return bool(is_timed and found.words <= words_of(_JOURNEY) and _is_of_lanes(figures))


def _is_of_lanes(figures: Figures) -> bool:
    """A list of lanes is called after freight, or holds distances."""
    others = figures.table.figures if figures.table and len(figures.owners) > 1 and not figures.is_matrix else ()
    return bool(others and (words_of(figures.sheet.title) & {*FREIGHT, "lane"} or any(map(is_distance, others))))


def haul(reading: Reading, offered: list[Figures]) -> list[Formula]:
    """Take a distance and its price out of the costs on offer, and return their product."""
    distances = list(filter(is_distance, offered))
    prices = [each for each in offered if _PER_DISTANCE.search(plain(each.label))]
    prices = prices or [each for each in offered if each.heading.words == {"rate"}]
    if len(distances) != 1 or len(prices) != 1:
        return []
    offered[:] = [each for each in offered if each not in (*distances, *prices)]
    return [reading.term(distances) * reading.term(prices)]


def doubt_distance(reading: Reading) -> None:
    """A distance alone may stand for the cost. Its price may be for a piece or for a load, or be missing."""
    terms = reading.uses["cost"].terms
    for figures in (each for term in terms for each in term.figures[:1] if len(terms) > 1 and is_distance(each)):
        cause = f"{figures.what} counts in the cost only at a price for one piece; confirm or correct the formula"
        reading.doubt(f"{figures.place}: {cause}", ("use", f"cost={reading.uses['cost']}"))
