"""Which figures count, where a file offers more than one candidate for a field."""

import logging
from itertools import combinations

from ...errors import InputError
from ..intake.names import quoted
from .figures import Figures, Table
from .headings import FIRM, LOOSE, WEAK, Heading
from .vocabulary import MACHINE, PAIR_FIELDS

log = logging.getLogger("deap_alloc")


def choose(tables: list[Table], maximize: bool) -> list[Figures]:
    offered = [figures for table in tables for figures in table.figures]
    _name_the_costs(offered)
    _name_the_capacity(offered)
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
            if figures.heading.rank <= FIRM:
                log.warning(f"{_place(figures)}: --maximize takes {quoted(figures.label)} for a profit")
            figures.heading = figures.heading._replace(field="profit")
    for figures in chosen.pop("setup", []):
        if not {"setup_cost", "setup_usage"} <= chosen.keys():
            cause = "may be money or time; head it 'setup cost' or 'setup time'"
            raise InputError(f"{_place(figures)}: {quoted(figures.label)} {cause}")
    kept = [figures for group in chosen.values() for figures in group]
    for figures in kept:
        if figures.heading.rank == LOOSE and figures.label:
            log.warning(
                f"{_place(figures)}: {quoted(figures.label)} is read as {figures.field}; if it is not, rename it"
            )
    return kept


def _name_the_costs(offered: list[Figures]) -> None:
    """A matrix that no title names holds the costs, unless something else does."""
    matrices = [figures for figures in offered if len(figures.owners) == 2 and figures.what == str(figures.block)]
    unnamed = [figures for figures in matrices if not figures.field]
    rivals = [figures for figures in offered if figures.field in ("cost", "profit")]
    if not any(len(figures.owners) == 2 for figures in rivals):
        vague = unnamed or [figures for figures in matrices if figures.heading.rank == LOOSE and not rivals]
        with_margins = [one for one in vague if any(one.block is other.block for other in offered if other is not one)]
        for figures in (with_margins or vague)[:1]:
            figures.heading, figures.label = Heading("cost", WEAK), figures.label if figures in unnamed else ""
    for figures in unnamed:
        if not figures.field and not figures.label:
            cause = "this matrix has no title; write what it holds, such as 'hours' or 'setup cost', in its corner"
            raise InputError(f"{_place(figures)}: {cause}")


def _name_the_capacity(offered: list[Figures]) -> None:
    """A machine's `Hours` are its capacity, unless something else is."""
    hours = [one for one in offered if list(one.owners) == [MACHINE] and one.heading.ideas - {MACHINE} == {"time"}]
    if not any(figures.field == "capacity" and figures.heading.rank < LOOSE for figures in offered):
        for figures in hours:
            figures.heading = Heading("capacity", WEAK)


def _best(group: list[Figures]) -> list[Figures]:
    """Keep the surest headings. Tables may share a field between them, but one table gives it once."""

    def grade(figures: Figures) -> tuple[bool, int]:
        rank = figures.heading.rank
        return figures.block.sheet.hidden, max(rank, FIRM) if figures.field in PAIR_FIELDS else rank

    best = min(map(grade, group))
    kept = [figures for figures in group if grade(figures) == best]
    least = {
        figures.block: min(other.heading.rank for other in kept if other.block is figures.block) for figures in kept
    }
    kept = [figures for figures in kept if figures.heading.rank == least[figures.block]]
    for one, other in combinations(kept[:50], 2):
        if one.block is other.block or (one.heading.rank == LOOSE and one.label != other.label):
            cause = f"may each be the {one.field}; head one {one.field!r}, or remove the other"
            raise InputError(f"{_place(other)}: {one.what} and {other.what} {cause}")
    return kept


def _keep_one(chosen: dict[str, list[Figures]], *rivals: str) -> None:
    if not all(field in chosen for field in rivals):
        return
    one, other = (chosen[field][0] for field in rivals)
    grades = [(max(each.heading.rank, FIRM), -len(each.owners)) for each in (one, other)]
    if grades[0] == grades[1]:
        advice = "remove one" + (", or use --maximize for the profit" if "profit" in rivals else "")
        both = f"{quoted(one.label)} gives a {one.field} and {quoted(other.label)} a {other.field}"
        raise InputError(f"{_place(other)}: {both}, but only one can count; {advice}")
    del chosen[rivals[grades[0] < grades[1]]]


def _place(figures: Figures) -> str:
    return figures.block.sheet.place(figures.block.top)
