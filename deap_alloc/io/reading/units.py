"""The units that headings and cells name: minutes a piece, costs per 100, tonnes, euros."""

import re
from dataclasses import replace

import numpy as np

from deap_alloc.errors import InputError

from ..cells.names import quoted
from ..cells.spelling import CLOCK, CURRENCY
from ..mapping import Entry
from ..tables.figures import Figures
from ..tables.translation import plain
from ..tables.vocabulary import any_of
from ..words import word_lists, words
from .formula import Note, Term


def _patterns(section: str) -> dict[str, str]:
    return {unit: any_of(spellings) for unit, spellings in word_lists(section).items()}


TIMES = _patterns("units of time in headings")
WEIGHTS = _patterns("units of weight in headings")
COUNTS = _patterns("units of count in headings")
GRAMS = {"g": 1, "kg": 1e3, "t": 1e6, "lb": 453.59237}
SECONDS = {"s": 1, "min": 60, "h": 3600}  # A working day's are anyone's guess.
LEAST = "least"  # an idea that a recogniser gives a heading whose `Min` is a minimum, and no minute
_LEAST = re.compile(r"(?<![(\[])\bmin\b")
_MANY = {word: int(count) for count, line in word_lists("numbers of pieces in headings").items() for word in line}
_PER_MANY = re.compile(rf"(?:\bper|/) ?(?:(10+|1(?:[,. ']000)+)\b|({any_of(_MANY)})\b)")
_SCALED = re.compile(rf"\b{any_of(words('scales in headings').large)}\b|\(k\b(?! ?(wh?|va|j)\b)")
_EACH = words("times per piece in headings")
_UNIT_LAST = re.compile(rf"(\b{any_of(_EACH.times)} ?)(/ ?(?:\d+ )?{any_of(_EACH.pieces)})\b([^/]+)$")


def unit_of(figures: Figures, units: dict[str, str], power: int = 1) -> str | None:
    """Return which unit stands in the cells or the heading: before the `per`, or with a negative power after it."""
    in_cells = _in_cells(figures)
    if CLOCK in in_cells and units is TIMES:
        return _clock_unit(figures)
    label = _LEAST.sub("", plain(figures.label)) if LEAST in figures.heading.ideas else figures.label
    return next(filter(None, (in_text(text, units, power) for text in (*in_cells[:1], label))), None)


def in_text(text: str, units: dict[str, str], power: int = 1) -> str | None:
    """Return which unit a text names, its last brackets first: before the `per`, or with a negative power after it."""
    for piece in reversed(re.split(r"[(\[]", plain(text))):
        before, _, after = _UNIT_LAST.sub(r"\1 \3 \2", re.sub(r"\bper\b", "/", piece)).partition("/")
        if "hourly" in before:
            after += " hour"
        part = before if power > 0 else after
        part = re.sub(r"^std\W+(?=\w)", "", part)  # Before a word it is "standard", and no German hour.
        part = re.sub(r"^min (?=.*(capacity|load)|hours?\b|hrs?\b)", "", part)  # It is a minimum, and no minute.
        for unit, pattern in units.items():
            if re.search(rf"(?<!['’])\b({pattern})\b", part):
                return unit
    return None


def full_label(figures: Figures) -> str:
    """Return the heading, with a unit such as `pcs/h` or `/100` that only the cells show."""
    ratios = [unit.replace("/days", "/day") for unit in _in_cells(figures)[:1] if "/" in unit]
    return f"{figures.label} ({ratios[0]})" if ratios else figures.label


def currency_of(figures: Figures) -> str | None:
    return currency_in(" ".join([*_in_cells(figures)[:1], figures.label]))


def currency_in(text: str) -> str | None:
    found = re.search(rf"(?<![^\W\d])(?:{CURRENCY})(?![^\W\d])|[$€£¥₽₹]", plain(text))
    return found and found[0].upper()


def is_scaled(figures: Figures) -> bool:
    """Say whether the figures are in thousands, or the like."""
    return bool(_SCALED.search(_PER_MANY.sub("", plain(figures.label))))


def per_many(figures: Figures) -> int:
    """Return how many pieces each figure is for, as in `Cost per 100`."""
    found = _PER_MANY.search(plain(full_label(figures)))
    return 1 if not found else _MANY.get(found[2]) or int(re.sub(r"\D", "", found[1]))


def converted(term: Term, unit: str | None, power: int = 1, quietly: bool = False) -> Term:
    """Return a term for one piece, and in a unit of time. The power is that of the time in its own unit."""
    factors: dict[Entry, float] = {}
    for figures in term.figures:
        factor = 1 / per_many(figures)
        own = unit_of(figures, TIMES, power) if power else None
        if own and unit and own != unit:
            factor *= _ratio(figures, own, unit) ** power
            if not quietly:
                term = term.but(Note(f"{quoted(figures.label)} is converted from {own} to {unit}"))
        if factor != 1:
            factors[figures] = factor
    return replace(term, factors=factors)


def are_convertible(one: str, other: str) -> bool:
    return one == other or {one, other} <= SECONDS.keys()


def _ratio(figures: Figures, own: str, unit: str) -> float:
    """Return how many of a unit of time make one of the figures' own."""
    if not are_convertible(own, unit):
        cause = f"{quoted(figures.label)} is in {own}, but other times are in {unit}"
        raise InputError(f"{figures.place}: {cause}; give them in one unit, or convert it in a formula with `use`")
    return SECONDS[own] / SECONDS[unit]


def is_unclear_clock(figures: Figures) -> bool:
    """Say whether nothing tells if a time such as 1:30 is an hour and a half, or a minute and a half."""
    says = in_text(figures.label, TIMES) or "mm" in figures.heading.words
    return not says and CLOCK in _in_cells(figures) and 1 in _colons(figures)


def _in_cells(figures: Figures) -> list[str]:
    return list(filter(None, [*figures.cells.units().values(), figures.unit]))


def _colons(figures: Figures) -> set[int]:
    spellings, codes = figures.sheet.spellings, figures.cells.distinct()
    return {figures.sheet.shown(code).count(":") for code in codes if np.nan_to_num(spellings.with_point[code], nan=0)}


def _clock_unit(figures: Figures) -> str:
    """Return the unit of times such as 1:30, whose value is 1.5: hours, unless the heading says minutes."""
    colons, named = _colons(figures), in_text(figures.label, TIMES)
    in_minutes = named == "min" or (not named and re.search(r"\bmm?:ss\b", plain(figures.label)))
    unit = "min" if in_minutes and 2 not in colons else "h"
    if (0 in colons and named != unit) or (in_minutes and {1, 2} <= colons):
        at = next(at for at in range(len(figures.cells.rows)) if ":" in figures.cells.text(at))
        cause = f"{quoted(figures.cells.text(at))} for {figures.whose(at)} is a time among figures in another form"
        raise InputError(f"{figures.cells.place(at)}: {cause}; write them all alike")
    return unit
