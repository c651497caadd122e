"""Headings that mean what they do only by what else there is."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from deap_alloc.io.reading import units
from deap_alloc.io.reading.choice import Recogniser
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Meaning
from deap_alloc.io.reading.guessing import candidates
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, LOOSE, WEAK, Heading, without_unit, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import FREIGHT, MACHINE

from .signs import HEADINGS, is_base, is_distance, is_hourly, is_per_distance, is_per_piece, period_of

Rule = Callable[[Reading, Figures], Heading | None]  # None if it does not apply


def scored(*rules: Rule) -> Recogniser:
    """Return the recogniser that proposes what each rule makes of each heading. An earlier rule scores higher."""

    def meanings(reading: Reading) -> Findings:
        for figures in reading.open:
            for at, rule in enumerate(rules):
                if found := rule(reading, figures):
                    yield Meaning(figures, found, score=-at)

    return meanings


def _fare(_: Reading, figures: Figures) -> Heading | None:
    if _is_fare(figures):
        return figures.heading._replace(field="cost", rank=WEAK, ideas=frozenset({"price"}))
    return None


def _machine_rate(reading: Reading, figures: Figures) -> Heading | None:
    """A machine's `rate` is a price where times say the speed already."""
    found = figures.heading
    if found.field == "rate" and "rate" in found.words and figures.is_by(MACHINE) and candidates(reading, "usage"):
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
    if is_hourly(figures) or is_base(figures) or (_is_of_the_site(figures) and _is_untimed(reading)):
        return figures.heading._replace(field="")
    return None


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
        is_timed = found.field in ("usage", "rate", "") and (
            found.ideas & {"time", "duration"} or "speed" in found.words
        )
        is_journey = is_timed and found.words <= words_of(" ".join(HEADINGS.journey))
        if is_journey and _is_of_lanes(figures) and _is_untimed(reading):
            yield Meaning(figures, Heading(), score=1)
            yield Harmless(figures)


def _old_plans(reading: Reading) -> Findings:
    """An old plan beside another matrix is no data, and neither are the margins that it repeats."""
    for plan in filter(lambda each: _is_old_plan(reading, each), reading.open):
        others = [each for each in reading.open if each.table is not plan.table]
        if any(each.is_matrix for each in others):
            for figures in reading.beside(plan):
                if figures == plan or any(_is_like(figures.heading, other.heading) for other in others):
                    yield Meaning(figures, Heading("total"), score=1)


MEANINGS = (_old_plans, _journeys, scored(_fare, _machine_rate, _standing_cost, _no_field, _machine_time, _output))


def untitled_costs(reading: Reading) -> Findings:
    """Where nothing prices the pairs, a matrix that no title names does. So do the times of an assignment."""
    money = [*candidates(reading, "cost"), *candidates(reading, "profit")]
    if reading.uses.keys() & {"cost", "profit"} or any(len(each.owners) > 1 for each in money):
        return
    if vague := _vague_matrices(reading, bool(money)) or _assignment_times(reading):
        framed = {each.table for each in reading.open if each.heading.field in ("demand", "capacity")}
        yield Meaning(max(vague, key=lambda each: each.table in framed), Heading("cost", FIRM))


def _vague_matrices(reading: Reading, has_money: bool) -> list[Figures]:
    matrices = [each for each in reading.open if each.is_matrix and each.heading.field != "total"]
    untitled = [each for each in matrices if not each.heading.field]
    return untitled if untitled or has_money else [each for each in matrices if each.heading.rank == LOOSE]


def _assignment_times(reading: Reading) -> list[Figures]:
    is_assignment = str(reading.uses.get("demand")) == str(reading.uses.get("capacity")) == "1"
    return [each for each in reading.open if is_assignment and len(each.owners) > 1 and each.heading.field == "usage"]


def _is_untimed(reading: Reading) -> bool:
    """Say whether the capacity and the cost are left to be guessed, and no capacity is in a unit of time."""
    capacities = [each for each in reading.open if each.heading.field == "capacity"]
    if not capacities or reading.uses.keys() & {"capacity", "cost"}:
        return False
    return not any(units.unit_of(each, units.TIMES) for each in capacities)


def _is_fare(figures: Figures) -> bool:
    """A `rate` is money if it is for a distance, or is in a list of lanes."""
    found = figures.heading
    is_rate = found.field == "rate" and "rate" in found.words and "hourly" not in found.ideas
    return is_rate and (_is_of_lanes(figures) or is_per_distance(figures))


def _is_of_lanes(figures: Figures) -> bool:
    """A list of lanes is called after freight, or holds distances."""
    if not figures.table or len(figures.owners) < 2 or figures.is_matrix:
        return False
    return bool(words_of(figures.sheet.title) & {*FREIGHT, "lane"} or any(map(is_distance, figures.table.figures)))


def _is_of_the_site(figures: Figures) -> bool:
    found = figures.heading
    is_own = found.words & HEADINGS.of_a_site and "hourly" not in found.ideas
    return bool(is_own and found.field in ("usage", "rate") and not found.words & HEADINGS.piece)


def _is_old_plan(reading: Reading, figures: Figures) -> bool:
    """An old plan is a matrix that is called one, or whose sums stand in the margins of its grid."""
    if not figures.is_matrix or "cost" in figures.heading.ideas or figures.heading.rank < WEAK:
        return False
    numbers = np.nan_to_num(figures.cells.numbers)
    totals = [np.nansum(each.cells.numbers) for each in reading.beside(figures) if len(each.owners) == 1]
    is_summed = np.isclose(totals, numbers.sum()).sum() > 1 and not numbers.all()
    return bool(is_summed or figures.heading.words & HEADINGS.plan)


def _is_like(one: Heading, other: Heading) -> bool:
    return one.field == other.field or one.words == other.words
