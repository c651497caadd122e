"""Gives the parts of changeovers, shifts and downtime to their fields, with their machines and units."""

import re
from dataclasses import replace
from typing import cast

from deap_alloc.errors import InputError
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import ROW, Doubt, Entry
from deap_alloc.io.mapping.doubt import Choice, Gravity, answer
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Refine, Use
from deap_alloc.io.reading.formula import Formula, Term, parse
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import without_unit
from deap_alloc.io.words import words

from ...clock import SECONDS
from ...fields import CHANGEOVER, DOWNTIME, FROM, MACHINE, RULES, TIME, TO
from ..contents import meant_by
from ..rows import rows_of, unit_of_time
from .clock import LIKELY_UNITS
from .rule_tables import titles_of

_MARKS = str.maketrans(dict.fromkeys(",:;()[]_-", " "))
_ASIDE = words("shop rule cells").beside_machines


def rule_parts(reading: Reading) -> Findings:
    """Each part is a field, so no other field can have its cells."""
    for rule, parts in RULES.items():
        found = {f"{rule}.{part}": _headed_as(reading, f"{rule}.{part}") for part in parts}
        if rule in reading.request.use and not any(found.values()):
            name = reading.request.use[rule].strip("[]")
            raise InputError(f"{reading.source}: `use` {rule}: found no such table called {quoted(name)}")
        for name, figures in found.items():
            if text := reading.request.use.get(name):
                yield Use(name, _as_stated(reading, name, text, figures), shares=True)
            elif figures:
                yield Use(name, Term(figures[0].label or figures[0].source, figures), shares=True)


def _headed_as(reading: Reading, name: str) -> list[Figures]:
    return [each for each in reading.offered if each.heading.field == name]


def _as_stated(reading: Reading, name: str, text: str, figures: list[Figures]) -> Formula:
    """A heading names the part in its own table, and other tables keep theirs."""
    tables, formula = {each.table for each in figures}, parse(text)

    def bound(term: Term) -> Term:
        if found := [each for each in reading.called(term.name) if each.table in tables and ROW in each.owners]:
            return replace(term, figures=figures if isinstance(formula, Term) else found)
        raise InputError(f"{reading.source}: `use` {name}: found no such table with a column {quoted(term.name)}")

    if not isinstance(formula, Term) and (name != f"{CHANGEOVER}.{TIME}" or len(tables) > 1):
        raise InputError(f"`use` {name}: this comes from one heading, and not from a formula")
    return formula.mapped(bound)


def machines_in_titles(reading: Reading) -> Findings:
    """The nearest title may name the machines of a table of changeovers, as `Changeovers: Saw (min)` does."""
    name, titled = f"{CHANGEOVER}.{MACHINE}", {}
    known = set().union(*(each.owners[MACHINE].names() for each in reading.used if MACHINE in each.owners))
    known = known.union(*(each.cells.names() for each in reading.figures_of("members")))
    for times in reading.figures_of(f"{CHANGEOVER}.{TIME}"):
        if machines := _machines_titled(reading, times, known):
            cells = times.cells.derived(["|".join(machines)], 0)
            titled[times.owners[ROW].sheet] = replace(times, label="", cells=cells, identity=object())
    if titled:
        figures = [
            *(each for each in reading.figures_of(name) if each.owners[ROW].sheet not in titled),
            *titled.values(),
        ]
        yield Refine(name, Term(figures[0].label or figures[0].source, figures))


def _machines_titled(reading: Reading, times: Figures, known: set[str]) -> list[str]:
    titles = titles_of(cast(Table, times.table).block, reading)
    is_matrix = any(each.sheet.origin for each in reading.beside(times))  # Its headings are a part.
    for title in map(name_key, [*titles, times.label] if is_matrix else titles):
        named = [name for name in sorted(known) if _spaced(name) in _spaced(title)]
        if named := [name for name in named if not any(name != other and name in other for other in named)]:
            copies = re.findall(rf"{re.escape(named[0])} #\d+", title)
            return copies if copies and "count" in reading.uses else named
    rest = (" ".join(word for word in _spaced(without_unit(title)).split() if word not in _ASIDE) for title in titles)
    return [name for name in rest if meant_by(name, known)][:1]  # Its doubt is raised as that of a cell would be.


def _spaced(text: str) -> str:
    return f" {' '.join(text.translate(_MARKS).split())} "


def changeover_units(reading: Reading) -> Findings:
    """The unit may stand in the heading, the corner or a title."""
    name = f"{CHANGEOVER}.{TIME}"
    if isinstance(term := reading.uses.get(name), Term):
        labelled = [replace(each, label=_naming_a_unit(reading, each)) for each in term.figures]
        converted = units.converted(replace(term, figures=labelled), reading.units.get("time"))
        yield Refine(name, replace(converted, figures=term.figures))
        named = [(each, unit) for each in labelled if (unit := units.unit_of(each, units.TIMES))]
        if named and not reading.units.get("time"):
            question = f"the changeovers are in {named[0][1]}, and the durations have no unit; is it the same?"
            answers = (answer(f"they are {noun}", Choice("time_unit", unit)) for unit, noun in LIKELY_UNITS.items())
            yield Doubt(named[0][0].place, question, tuple(answers), named[0][0].label, Gravity.OPEN)


def _naming_a_unit(reading: Reading, figures: Figures) -> str:
    texts = [figures.label, *titles_of(cast(Table, figures.table).block, reading)]
    return next((text for text in texts if units.in_text(text, units.TIMES)), "")


def downtime_units(reading: Reading) -> Findings:
    """A stop's times go by the clock on the wall, so that a day has 24 hours."""
    if not (unit := unit_of_time(reading.units.get("time"))):
        return
    stops = {
        entry: rows
        for rows in rows_of(reading.mapping(), DOWNTIME)
        if not rows.is_weekly
        for entry in rows.parts.values()
    }
    for part in (FROM, TO, TIME):
        if isinstance(term := reading.uses.get(f"{DOWNTIME}.{part}"), Term):
            own = {
                each: _unit_of_stops(each, part != TIME and stops[each].has_dates)
                for each in term.figures
                if each in stops
            }
            factors: dict[Entry, float] = {each: SECONDS[own[each]] / SECONDS[unit] for each in own if own[each]}
            yield Refine(f"{DOWNTIME}.{part}", replace(term, factors=factors))


def _unit_of_stops(figures: Figures, has_dates: bool) -> str:
    return unit_of_time(units.in_text(figures.label, units.TIMES) if has_dates else units.unit_of(figures, units.TIMES))
