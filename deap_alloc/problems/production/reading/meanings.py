"""What a plant's heading means: by itself, as a price of time or a distance does, and by what else there is."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from deap_alloc.io.reading import units
from deap_alloc.io.reading.choice import Recogniser
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Meaning
from deap_alloc.io.reading.guessing import candidates
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import (
    FIRM,
    GIVEN,
    LOOSE,
    UNKNOWN,
    WEAK,
    Heading,
    heading,
    is_money,
    without_unit,
    words_of,
)
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import FREIGHT, MACHINE, PRODUCT, any_of
from deap_alloc.io.words import word_lists, words

from ..fields import MIN_CAPACITY

HEADINGS, COSTS = words("plant headings"), words("costs")

_PERIODS = word_lists("nouns and adverbs of periods")
_ADVERBS = {adverb: noun for noun, adverbs in _PERIODS.items() for adverb in adverbs}
_PER_PERIOD = re.compile(rf"(?:\bper |/ ?|\ba |\band )({any_of(_PERIODS)})\b|\b({any_of(_ADVERBS)})\b")
_PER_PIECE = re.compile(r"\b(unit|piece|each|pcs?|ea)\b")
_PER_DISTANCE = re.compile(r"(\bper|/) ?(\w+[ -])?(km|kilomet|mile)")
_PER_WHAT = re.compile(r"(per|for)( \(?(qty|quantity|units|pcs|pieces)\)?)?|price (unit|piece)")
_REFERENCE = re.compile(r"(?i)(ref(erence)?|std|standard)\W+(qty|quantity)")
Rule = Callable[[Reading, Figures], Heading | None]  # None if it does not apply
_JOURNEY = words_of(" ".join(HEADINGS.journey))


def period_of(figures: Figures) -> str:
    """Return the period that a heading such as `Hours a week` names, if it does."""
    found = _PER_PERIOD.search(plain(units.full_label(figures)))
    return (found[1] or _ADVERBS[found[2]]) if found else ""


def is_per_piece(figures: Figures) -> bool:
    return bool(_PER_PIECE.search(plain(figures.label)))


def is_per_distance(figures: Figures) -> bool:
    return bool(_PER_DISTANCE.search(plain(figures.label)))


def is_distance(figures: Figures) -> bool:
    return heading(figures.label).ideas & {"distance", "cost", "price", "rate"} == {"distance"}


def in_one_length(some: list[Figures]) -> bool:
    """Say whether distances and their prices do not mix kilometres and miles."""
    labels = " ".join(plain(each.label) for each in some)
    return not (re.search(r"\b(km|kilomet)", labels) and re.search(r"\b(miles?|mi)\b", labels))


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


def is_least_load(label: str) -> bool:
    """Say whether a heading is one such as `Minimum capacity`. In `Capacity min`, the last word is a unit."""
    own, text = words_of(label), without_unit(plain(label))
    is_least = text.startswith("min ") or own & HEADINGS.least - {"min"}
    return bool(is_least and own & HEADINGS.work) and own <= HEADINGS.least | HEADINGS.work | HEADINGS.beside_work


def by_rules(*rules: Rule) -> Recogniser:
    """Return the recogniser that proposes for each heading what the first rule that applies makes of it."""
    return lambda reading: (
        Meaning(figures, found) for figures in reading.open for rule in rules if (found := rule(reading, figures))
    )


def _by_cells(_: Reading, figures: Figures) -> Heading | None:
    """A `Rate` whose cells show `s/pc` is a usage, and a `Cost` in `$/h` a price of time."""
    label = units.full_label(figures)
    if label == figures.label or figures.heading.rank == GIVEN:
        return None
    return heading(label) if heading(label).ideas != heading(figures.label).ideas else None


def _order_numbers(reading: Reading) -> Findings:
    """`Order` numbers the orders beside a quantity, or before the products and some unknown figures."""
    for order in (each for each in reading.open if plain(each.label).strip(" #") == "order"):
        others = [each for each in reading.beside(order) if each != order and each.has_numbers]
        if order.heading.field != "demand" or order.heading.rank == GIVEN or order.is_matrix or not others:
            continue
        demands = [each for each in others if each.heading.field == "demand"]
        counts = [each for each in others if _is_count(each)]
        is_first = PRODUCT in order.owners and order.cells.columns[0] < order.owners[PRODUCT].columns[0]
        if demands or counts or (is_first and not all(each.heading.field for each in others)):
            yield from (Meaning(order, order.heading._replace(field="")), Harmless(order))
        if not demands:
            yield from (Meaning(each, each.heading._replace(field="demand", rank=WEAK)) for each in counts)


def _is_count(figures: Figures) -> bool:
    """Say whether a heading is a bare unit, such as `Pieces` or `Tonnes`."""
    text = plain(figures.label)
    is_unit = text.removesuffix("s") in HEADINGS.counted or units.in_text(text, units.WEIGHTS | units.COUNTS)
    return bool(is_unit) and text.isalpha() and not figures.heading.field


def _least_load(reading: Reading, figures: Figures) -> Heading | None:
    """Where it costs to open a machine, its minimum may hold only if it is open, so that is not guessed."""
    if figures.heading.rank == GIVEN or not (is_least_load(figures.label) or _is_below_capacity(reading, figures)):
        return None
    may_close = "open_cost" in reading.uses or any(each.heading.field == "open_cost" for each in reading.open)
    is_machines = PRODUCT not in figures.owners or figures.is_by(MACHINE)
    counts = is_machines and not may_close and figures not in reading.used and (figures.cells.numbers > 0).any()
    found = figures.heading._replace(ideas=figures.heading.ideas | {units.LEAST})
    return found._replace(field=MIN_CAPACITY.name, rank=FIRM) if counts else found._replace(field="", rank=UNKNOWN)


def _is_below_capacity(reading: Reading, figures: Figures) -> bool:
    """Say whether a machine's column is the twin of its capacity, as `Min output` is of `Max output`."""
    own = figures.heading.words
    if PRODUCT in figures.owners or not own & HEADINGS.least:
        return False
    twins = [each.heading.words for each in reading.beside(figures) if each.heading.field == "capacity"]
    is_twin = any(twin & HEADINGS.most and twin - HEADINGS.most == own - HEADINGS.least for twin in twins)
    return is_twin or (bool(twins) and own == {"minimum"})


def _rate(reading: Reading, figures: Figures) -> Heading | None:
    """A `rate` is money if it is for a distance or a lane. A machine's is too, where times say the speed already."""
    found = figures.heading
    if found.field != "rate" or "rate" not in found.words:
        return None
    if "hourly" not in found.ideas and (_is_of_lanes(figures) or is_per_distance(figures)):
        return found._replace(field="cost", rank=WEAK, ideas=frozenset({"price"}))
    if figures.is_by(MACHINE) and candidates(reading, "usage"):
        priced = found._replace(ideas=found.ideas | {"price"})
        return _no_field(reading, replace(figures, heading=priced)) or priced
    return None


def _standing_cost(reading: Reading, figures: Figures) -> Heading | None:
    """A machine's cost for a month or a year is not that of a piece."""
    found = figures.heading
    if found.field == "cost" and list(figures.owners) == [MACHINE] and period_of(figures) and not is_per_piece(figures):
        return found._replace(field="open_cost" if "open_cost" in reading.fields else "", rank=WEAK)
    return None


def _no_field(reading: Reading, figures: Figures) -> Heading | None:
    """A price of time and a base quantity count only in arithmetic, and a site's opening hours not at all."""
    found = figures.heading
    is_of_site = found.words & HEADINGS.of_a_site and "hourly" not in found.ideas and not found.words & HEADINGS.piece
    is_idle = is_of_site and found.field in ("usage", "rate") and _is_untimed(reading)
    return found._replace(field="") if is_hourly(figures) or is_base(figures) or is_idle else None


def _machine_time(reading: Reading, figures: Figures) -> Heading | None:
    """A machine's `Hours` are its capacity, unless something else is. `Hours used` are a load."""
    found = figures.heading
    is_for_one = found.words & {*HEADINGS.piece, "cycle"} or "/" in figures.label
    if (found.field, found.rank) != ("usage", FIRM) or list(figures.owners) != [MACHINE] or is_for_one:
        return None
    if found.words & HEADINGS.load:
        return found._replace(field="", rank=WEAK)
    has_capacity = "capacity" in reading.uses or any(each.heading.sure == "capacity" for each in reading.open)
    return found._replace(field="usage" if has_capacity or found.ideas - {MACHINE, "time"} else "capacity", rank=WEAK)


def _output(reading: Reading, figures: Figures) -> Heading | None:
    """A machine's `Output` is its capacity, unless something else is."""
    if list(figures.owners) != [MACHINE] or plain(without_unit(figures.label)) not in HEADINGS.output:
        return None
    if "/" in figures.label or not figures.has_numbers or "capacity" in reading.uses or candidates(reading, "capacity"):
        return None
    return figures.heading._replace(field="capacity", rank=WEAK)


def _journeys(reading: Reading) -> Findings:
    """The time or the speed of a journey takes nothing from a capacity in pieces."""
    for figures in reading.open:
        found = figures.heading
        is_timed = found.ideas & {"time", "duration"} or "speed" in found.words
        is_journey = is_timed and found.field in ("usage", "rate", "") and found.words <= _JOURNEY
        if is_journey and _is_of_lanes(figures) and _is_untimed(reading):
            yield Meaning(figures, Heading(), score=1)
            yield Harmless(figures)


def _old_plans(reading: Reading) -> Findings:
    """An old plan beside another matrix is no data, and neither are the margins that it repeats."""
    for plan in filter(lambda each: _is_old_plan(reading, each), reading.open):
        others = [each for each in reading.open if each.table is not plan.table]
        fields, labels = {each.heading.field for each in others}, {each.heading.words for each in others}
        if any(each.is_matrix for each in others):
            for figures in reading.beside(plan):
                is_repeated = figures.heading.field in fields or figures.heading.words in labels
                if figures == plan or is_repeated:
                    yield Meaning(figures, Heading("total"), score=1)


MEANINGS = (
    _old_plans,
    _journeys,
    _order_numbers,
    by_rules(_least_load, _by_cells, _rate, _standing_cost, _no_field, _machine_time, _output),
)


def untitled_costs(reading: Reading) -> Findings:
    """Where nothing prices the pairs, a matrix that no title names does. So do the times of an assignment."""
    money = [*candidates(reading, "cost"), *candidates(reading, "profit")]
    if reading.uses.keys() & {"cost", "profit"} or any(len(each.owners) > 1 for each in money):
        return
    is_assignment = str(reading.uses.get("demand")) == str(reading.uses.get("capacity")) == "1"
    times = [each for each in reading.open if is_assignment and len(each.owners) > 1 and each.heading.field == "usage"]
    if vague := _vague_matrices(reading, bool(money)) or times:
        framed = {each.table for each in reading.open if each.heading.field in ("demand", "capacity")}
        yield Meaning(max(vague, key=lambda each: each.table in framed), Heading("cost", FIRM))


def _vague_matrices(reading: Reading, has_money: bool) -> list[Figures]:
    matrices = [each for each in reading.open if each.is_matrix and each.heading.field != "total"]
    untitled = [each for each in matrices if not each.heading.field]
    return untitled if untitled or has_money else [each for each in matrices if each.heading.rank == LOOSE]


def _is_untimed(reading: Reading) -> bool:
    """Say whether the capacity and the cost are left to be guessed, and no capacity is in a unit of time."""
    capacities = [each for each in reading.open if each.heading.field == "capacity"]
    if not capacities or reading.uses.keys() & {"capacity", "cost"}:
        return False
    return not any(units.unit_of(each, units.TIMES) for each in capacities)


def _is_of_lanes(figures: Figures) -> bool:
    """A list of lanes is called after freight, or holds distances."""
    if not figures.table or len(figures.owners) < 2 or figures.is_matrix:
        return False
    return bool(words_of(figures.sheet.title) & {*FREIGHT, "lane"} or any(map(is_distance, figures.table.figures)))


def _is_old_plan(reading: Reading, figures: Figures) -> bool:
    """An old plan is a matrix that is called one, or whose sums stand in the margins of its grid."""
    if not figures.is_matrix or "cost" in figures.heading.ideas or figures.heading.rank < WEAK:
        return False
    numbers = np.nan_to_num(figures.cells.numbers)
    totals = [np.nansum(each.cells.numbers) for each in reading.beside(figures) if len(each.owners) == 1]
    is_summed = np.isclose(totals, numbers.sum()).sum() > 1 and not numbers.all()
    return bool(is_summed or figures.heading.words & HEADINGS.plan)
