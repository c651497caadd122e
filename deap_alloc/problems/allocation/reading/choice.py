"""Which figures count, where a file offers more than one candidate for a field."""

import logging
import re
from collections import Counter
from itertools import pairwise

from deap_alloc.errors import InputError
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.tables.headings import EXACT, FIRM, LOOSE, WEAK, Heading, plain
from deap_alloc.io.tables.vocabulary import MACHINE, PAIR_FIELDS

from .figures import Figures, PlantTable

log = logging.getLogger("deap_alloc")


def choose(tables: list[PlantTable], maximize: bool) -> list[Figures]:
    offered = [figures for table in tables for figures in table.figures]
    _name_the_costs(offered)
    _name_the_capacity(offered)
    _doubt_the_machines_times(offered)
    by_field: dict[str, list[Figures]] = {}
    for figures in offered:
        by_field.setdefault(figures.field, []).append(figures)
    chosen = {field: _best(group) for field, group in by_field.items() if field}
    if maximize and {"cost", "profit"} <= chosen.keys():
        del chosen["cost"]
    _keep_one(chosen, "cost", "profit")
    _keep_one(chosen, "usage", "rate")
    if maximize and "cost" in chosen:
        for figures in chosen["cost"]:
            if "cost" in figures.heading.ideas:
                log.warning(f"{figures.place}: --maximize takes {quoted(figures.label)} for a profit")
            figures.heading = figures.heading._replace(field="profit")
    for figures in chosen.pop("setup", []):
        if not {"setup_cost", "setup_usage"} <= chosen.keys():
            cause = "may be money or time; head it 'setup cost' or 'setup time'"
            raise InputError(f"{figures.place}: {quoted(figures.label)} {cause}")
    kept = [figures for group in chosen.values() for figures in group]
    for figures in kept:
        if figures.heading.rank >= WEAK and figures.label and not figures.is_matrix:
            log.warning(f"{figures.place}: {quoted(figures.label)} is read as {figures.field}; if it is not, rename it")
    return kept


def _name_the_costs(offered: list[Figures]) -> None:
    """A matrix that no title names holds the costs, unless something else does."""
    matrices = [figures for figures in offered if figures.is_matrix]
    unnamed = [figures for figures in matrices if not figures.field]
    rivals = [figures for figures in offered if figures.field in ("cost", "profit")]
    margins = [figures for figures in offered if not figures.is_matrix and figures.field in ("demand", "capacity")]
    if not any(len(figures.owners) == 2 for figures in rivals):
        vague = unnamed or [figures for figures in matrices if figures.heading.rank == LOOSE and not rivals]
        framed = {figures.block for figures in margins}
        for figures in sorted(vague, key=lambda figures: figures.block not in framed)[:1]:
            figures.heading = Heading("cost", FIRM)
    times = Counter(figures.field for figures in margins)
    needed = {figures.block for figures in margins if times[figures.field] == 1}
    for figures in unnamed:
        if not figures.field and (not figures.label or figures.block in needed):
            cause = "no title says what this matrix holds; write that in its corner, as 'hours' or 'setup cost'"
            raise InputError(f"{figures.place}: {cause}")


def _name_the_capacity(offered: list[Figures]) -> None:
    """A machine's `Hours` are its capacity, unless something else is."""
    hours = [one for one in offered if list(one.owners) == [MACHINE] and one.heading.ideas - {MACHINE} == {"time"}]
    if not any(figures.field == "capacity" and figures.heading.rank < LOOSE for figures in offered):
        for figures in hours:
            figures.heading = Heading("capacity", WEAK)


def _doubt_the_machines_times(offered: list[Figures]) -> None:
    """Beside a capacity, `Hours used` is a load, and `Hours` may be the length of a shift."""
    for figures in offered:
        if figures.field == "usage" and list(figures.owners) == [MACHINE] and figures.heading.rank == FIRM:
            label = plain(figures.label)
            if not re.search(r"/|\b(per|each|unit|piece|cycle)\b", label):
                is_load = re.search(r"\b(used|consumed|workload)\b", label)
                figures.heading = Heading() if is_load else figures.heading._replace(rank=WEAK)


def _best(group: list[Figures]) -> list[Figures]:
    """Keep the surest headings. Tables may share a field between them, but one table gives it once."""

    def grade(figures: Figures) -> tuple[bool, int]:
        rank = figures.heading.rank
        return figures.block.sheet.hidden, max(rank, FIRM) if figures.field in PAIR_FIELDS else rank

    best = min(map(grade, group))
    kept = [figures for figures in group if grade(figures) == best]
    exact = {figures.block for figures in kept if figures.heading.rank == EXACT}
    kept = [figures for figures in kept if figures.heading.rank == EXACT or figures.block not in exact]
    for one, other in pairwise(kept):
        if one.block is other.block or (one.heading.rank == LOOSE and one.label != other.label):
            cause = f"may each be the {one.field}; head one {one.field!r}, or remove the other"
            raise InputError(f"{other.place}: {one.what} and {other.what} {cause}")
    return kept


def _keep_one(chosen: dict[str, list[Figures]], *rivals: str) -> None:
    if not all(field in chosen for field in rivals):
        return
    one, other = (chosen[field][0] for field in rivals)
    grades = [(max(each.heading.rank, FIRM), -len(each.owners)) for each in (one, other)]
    if grades[0] == grades[1]:
        advice = "remove one" + (", or use --maximize for the profit" if "profit" in rivals else "")
        both = f"{quoted(one.label)} gives a {one.field} and {quoted(other.label)} a {other.field}"
        raise InputError(f"{other.place}: {both}, but only one can count; {advice}")
    del chosen[rivals[grades[0] < grades[1]]]
