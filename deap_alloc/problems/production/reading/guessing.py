"""Guesses the fields that the user has not stated."""

from dataclasses import replace

import numpy as np

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.guessing import candidates, guess, note_vague
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, LOOSE, WEAK, Heading, heading, without_unit, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import MACHINE

from ..fields import RIVALS
from . import arithmetic, freight
from .bearing import PLANS

_GOODS = {"supply", "stock", "output", "units", "quantity", "qty", "task", "job", "order"}


def guess_fields(reading: Reading) -> None:
    stated = {*reading.uses, *(RIVALS.get(name) for name in reading.uses)}
    for name in (name for name in reading.fields if name not in (*stated, "cost")):
        guess(reading, name)
    _time_as_cost(reading)
    _keep_one(reading, "usage", "rate")
    if "cost" not in stated:
        arithmetic.guess_cost(reading)
    _keep_one(reading, "cost", "profit")
    arithmetic.explain_parts(reading)
    arithmetic.sum_orders(reading)
    note_vague(reading)


def counts_goods(reading: Reading) -> bool:
    """Say whether the capacity is plainly a number of pieces or of tasks, and so no time."""
    if (capacity := reading.uses.get("capacity")) is None or not capacity.terms:
        return str(capacity) in ("None", "1")
    labels = [each.label for term in capacity.terms for each in term.figures]
    labels += [text for term in capacity.terms if term.area for text in term.area.titles()[:1]]
    is_counted = any(words_of(text) & _GOODS or units.in_text(text, units.WEIGHTS | units.COUNTS) for text in labels)
    return is_counted and not any(units.in_text(text, units.TIMES) for text in labels)


def _time_as_cost(reading: Reading) -> None:
    """A time that the user names as the cost still fills the machines, unless their capacity is of something else."""
    cost, capacity = reading.uses.get("cost"), reading.uses.get("capacity")
    if not isinstance(cost, Term) or not capacity or reading.uses.keys() & {"usage", "rate"} or counts_goods(reading):
        return
    is_timed = any(units.unit_of(each, units.TIMES) for term in capacity.terms for each in term.figures)
    if {heading(each.label).sure for each in cost.figures} == {"usage"} and (
        is_timed or "capacity" not in reading.request.use
    ):
        reading.uses["usage"] = replace(cost)


def relabel(reading: Reading) -> None:
    """Some headings mean what they do only by what else there is."""
    offered = reading.open
    capacities = [each for each in offered if each.heading.field == "capacity"]
    is_untimed = bool(capacities) and not any(units.unit_of(each, units.TIMES) for each in capacities)
    is_untimed &= not reading.uses.keys() & {"capacity", "cost"}
    for figures in offered:
        found, others = figures.heading, [each for each in offered if each.table is not figures.table]
        if found.field == "rate" and "rate" in found.words and figures.is_by(MACHINE) and candidates(reading, "usage"):
            figures.heading = found = found._replace(ideas=found.ideas | {"price"})  # The times say the speed already.
        if freight.is_fare(figures):
            figures.heading = found._replace(field="cost", rank=WEAK, ideas=frozenset({"price"}))
        elif is_untimed and freight.is_under_way(figures):
            figures.heading = Heading()
            reading.harmless.add(figures)
        elif arithmetic.is_standing(figures):
            figures.heading = found._replace(field="open_cost" * ("open_cost" in reading.fields), rank=WEAK)
        elif arithmetic.is_hourly(figures) or arithmetic.is_base(figures) or (is_untimed and _is_of_the_site(figures)):
            figures.heading = found._replace(field="")
        elif figures.is_matrix and "cost" not in found.ideas and found.rank >= WEAK and _is_old_plan(figures):
            for each in figures.table.figures if figures.table and any(each.is_matrix for each in others) else ():
                if each is figures or any(_is_like(each, other) for other in others):
                    each.heading = Heading("total")  # an old plan, and its sums
        elif _is_machines_time(figures):  # It is the capacity, unless something else is. `Hours used` are a load.
            is_load = found.words & {"used", "consumed", "workload"}
            has_capacity = "capacity" in reading.uses or any(each.heading.sure == "capacity" for each in offered)
            name = "" if is_load else "usage" if has_capacity or found.ideas - {MACHINE, "time"} else "capacity"
            figures.heading = found._replace(field=name, rank=WEAK)
        elif _is_output(figures) and not ("capacity" in reading.uses or candidates(reading, "capacity")):
            figures.heading = found._replace(field="capacity", rank=WEAK)
    matrices = [each for each in offered if each.is_matrix and each.heading.field != "total"]
    money = [each for name in ("cost", "profit") for each in candidates(reading, name)]
    if not any(len(each.owners) > 1 for each in money) and not reading.uses.keys() & {"cost", "profit"}:
        # A matrix that no title names holds the costs.
        vague = [each for each in matrices if not each.heading.field]
        vague = vague or [each for each in matrices if each.heading.rank == LOOSE and not money]
        if all(str(reading.uses.get(name)) == "1" for name in ("demand", "capacity")):  # So do an assignment's times.
            vague = vague or [each for each in offered if len(each.owners) > 1 and each.heading.field == "usage"]
        framed = {each.table for each in offered if each.heading.field in ("demand", "capacity")}
        for figures in sorted(vague, key=lambda each: each.table not in framed)[:1]:
            figures.heading = Heading("cost", FIRM)


def _is_of_the_site(figures: Figures) -> bool:
    """Beside a capacity in pieces, a site's `Operating hours` or `Throughput` are not those of a piece."""
    found = figures.heading
    is_own = found.words & {"operating", "opening", "working", "throughput"} and "hourly" not in found.ideas
    return bool(is_own and found.field in ("usage", "rate") and not found.words & {"per", "unit", "piece", "each"})


def _is_old_plan(matrix: Figures) -> bool:
    """It is called one, or a margin of its grid holds its sums."""
    numbers, table = np.nan_to_num(matrix.cells.numbers), matrix.table.figures if matrix.table else []
    totals = [np.nansum(each.cells.numbers) for each in table if len(each.owners) == 1]
    return bool(matrix.heading.words & PLANS or (np.isclose(totals, numbers.sum()).sum() > 1 and not numbers.all()))


def _is_like(one: Figures, other: Figures) -> bool:
    return one.heading.field == other.heading.field or one.heading.words == other.heading.words


def _is_output(figures: Figures) -> bool:
    is_called = plain(without_unit(figures.label)) in ("output", "production", "produce", "units", "quantity")
    return is_called and list(figures.owners) == [MACHINE] and figures.has_numbers and "/" not in figures.label


def _is_machines_time(figures: Figures) -> bool:
    found = figures.heading
    per_piece = found.words & {"per", "each", "unit", "piece", "cycle"} or "/" in figures.label
    return found.field == "usage" and list(figures.owners) == [MACHINE] and found.rank == FIRM and not per_piece


def _keep_one(reading: Reading, one: str, other: str) -> None:
    if not {one, other} <= reading.uses.keys() or {one, other} <= reading.request.use.keys():
        return
    first, second = (reading.uses[name].terms[0].figures[0] for name in (one, other))
    grades = [(max(each.heading.rank, FIRM), -len(each.owners)) for each in (first, second)]
    is_asked = reading.request.maximize and other == "profit"
    if grades[0] == grades[1] and not is_asked:
        both = f"{quoted(first.label)} gives a {one} and {quoted(second.label)} a {other}"
        advice = ", or use --maximize for the profit" * (other == "profit")
        reading.doubt(f"{second.place}: {both}, but only one can count; ignore one{advice}", ("ignore", second.label))
        reading.harmless.add(second)
    del reading.uses[one if is_asked or grades[1] < grades[0] else other]
