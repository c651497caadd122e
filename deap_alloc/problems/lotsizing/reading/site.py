"""Limits of a whole site that stand as single figures: the hours of its people, and the pallets of its warehouse."""

import re

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Use
from deap_alloc.io.reading.formula import Note, Number
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import is_worded, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.io.words import words
from deap_alloc.problems.production.reading.conversion import for_one

WORDS, _LABOUR = words("limits of a site"), words("resources").labour
_ON_A_PALLET = re.compile(r"(cases?|units?|pcs|pieces|qty|quantity|cartons?|boxes) ?(per |/ ?)pallet").fullmatch


def _left(reading: Reading) -> tuple[list[Figures], list[Figures]]:
    """Return the unused figures that stand alone, and those that have owners."""
    left = [each for each in unused(reading) if each.has_numbers and not reading.ignores(each)]
    return [each for each in left if not each.owners and len(each.cells.rows) == 1], [
        each for each in left if each.owners
    ]


def crew(reading: Reading) -> Findings:
    """So many people at a machine work for as long as it runs."""
    if not any(is_worded(each.label, WORDS.crew, WORDS.beside_crew) for each in reading.open):
        return
    singles, columns = _left(reading)
    limits = [
        each
        for each in singles
        if is_worded(each.label, _LABOUR, WORDS.beside_hours) and units.unit_of(each, units.TIMES) == "h"
    ]
    sizes = [
        each for each in columns if is_worded(each.label, WORDS.crew, WORDS.beside_crew) and "period" not in each.owners
    ]
    name = "usage" if "usage" in reading.uses else "rate"
    terms, power = reading.uses.get(name, Number(0)).terms, reading.fields[name].time
    if len(limits) == len(sizes) == len(terms) == 1 and units.unit_of(terms[0].figures[0], units.TIMES, power):
        hours, size = for_one(reading, name, units.converted(terms[0], "h", power, quietly=True)), reading.term(sizes)
        yield Use("resources.Crew.usage", size * hours if name == "usage" else size / hours, shares=True)
        note = Note(
            f"{limits[0].place}: {quoted(limits[0].label)} limits {size} times the running hours, without setups"
        )
        yield Use("resources.Crew.total", reading.term(limits).but(note))


def storage(reading: Reading) -> Findings:
    """The stock of all products shares the pallet places."""
    if not any(_ON_A_PALLET(plain(each.label)) for each in reading.open):
        return
    singles, columns = _left(reading)
    limits = [
        each
        for each in singles
        if "pallet" in words_of(each.label) and is_worded(each.label, WORDS.places, WORDS.beside_places)
    ]
    loads = [each for each in columns if _ON_A_PALLET(plain(each.label)) and each.is_by(PRODUCT)]
    if len(loads) == 1 and (len(limits) == 1 or "storage.total" in reading.uses):
        yield Use("storage.usage", Number(1) / reading.term(loads))
    if len(loads) == len(limits) == 1:
        note = Note(f"{limits[0].place}: {quoted(limits[0].label)} limits the pallets in stock at each period's end")
        yield Use("storage.total", reading.term(limits).but(note))
