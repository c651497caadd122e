"""Minutes a piece against hours a week: puts every time into the unit of the capacity."""

import logging
import re

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.tables.headings import plain

from ..fields import DECLARED
from .figures import Figures

_TIMES = {
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?|мин",
    "hours": "h|hrs?|hours?|hourly|ч|часы?",
    "days": "days?",
    "shifts": "shifts?",
}
_WEIGHTS = {"grams": "g|grams?", "kilograms": "kgs?|kilos?|kilograms?", "tonnes": "t|tons?|tonnes?", "pounds": "lbs?"}
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}  # A working day's are anyone's guess.
_POWERS = {name: field.time for name, field in DECLARED.items() if field.time}
_SCALED = re.compile(r"\b(x?1?000s?|thousands?|millions?)\b|(per|/) ?1,?000?\b|\(k\b")
_PERIOD = re.compile(r"(?:\bper |/ ?|\ba )(shift|day|week|month|year)\b|\b(daily|weekly|monthly|yearly|annual)\b")
_PERIODS = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year", "annual": "year"}

log = logging.getLogger("deap_alloc")


def factors(chosen: list[Figures]) -> dict[Figures, float]:
    """Return what to multiply figures by, for those that need it."""
    for figures in chosen:
        if _SCALED.search(plain(figures.label)):
            log.warning(f"{figures.place}: the figures of {quoted(figures.label)} are taken as they stand, not scaled")
    timed = (figures for figures in chosen if figures.field in _POWERS)
    units = {figures: unit for figures in timed if (unit := _unit(figures, _TIMES, _POWERS[figures.field]))}
    _require_one_period(chosen)
    has_usage = any(figures.field in ("usage", "rate") for figures in chosen)
    if not has_usage:
        for figures in [figures for figures in units if figures.field == "capacity"][:1]:
            cause = f"the capacity is in {units[figures]}, but no usage or rate is given, so each unit takes 1"
            log.warning(f"{figures.place}: {cause}")
    _require_one_weight(chosen, has_usage)
    if len(set(units.values())) < 2:
        return {}
    base = min(units, key=lambda figures: figures.field != "capacity")
    found = {}
    for figures, unit in units.items():
        if unit != units[base]:
            clash = f"{figures.place}: the {figures.field} is in {unit}, but the {base.field} in {units[base]}"
            if base.field != "capacity" or not {unit, units[base]} <= _SECONDS.keys():
                raise InputError(f"{clash}; give them, and the capacity, in one unit")
            log.warning(f"{clash}; it is converted")
            found[figures] = (_SECONDS[unit] / _SECONDS[units[base]]) ** _POWERS[figures.field]
    return found


def _require_one_period(chosen: list[Figures]) -> None:
    """A month's demand cannot be set against a week's hours."""
    periods: dict[str, Figures] = {}
    for figures in chosen:
        if figures.field in ("demand", "capacity", "overtime_limit"):
            for noun, adverb in _PERIOD.findall(plain(figures.label))[:1]:
                periods.setdefault(noun or _PERIODS[adverb], figures)
    if len(periods) > 1:
        both = " but ".join(f"{quoted(figures.label)} is for a {period}" for period, figures in [*periods.items()][:2])
        raise InputError(f"{[*periods.values()][1].place}: {both}; give them for one period")


def _require_one_weight(chosen: list[Figures], has_usage: bool) -> None:
    """Tonnes of demand cannot be set against a cost per kilogram, nor with no usage against kilograms of capacity."""
    powers = {"demand": 1, "min_lot": 1, "batch": 1, "rate": 1, "cost": -1, "profit": -1, "usage": -1}
    if not has_usage:
        powers["capacity"] = 1
    weights: dict[str, Figures] = {}
    for figures in chosen:
        if figures.field in powers and (unit := _unit(figures, _WEIGHTS, powers[figures.field])):
            weights.setdefault(unit, figures)
    if len(weights) > 1:
        both = " but ".join(f"the {figures.field} counts {unit}" for unit, figures in [*weights.items()][:2])
        raise InputError(f"{[*weights.values()][1].place}: {both}; give them in one unit")


def _unit(figures: Figures, units: dict[str, str], power: int) -> str | None:
    """Return which unit stands in the cells or the heading: before the `per`, or with a negative power after it."""
    in_cells = figures.cells.sheet.spellings.units
    texts = [in_cells[code] for code in np.unique(figures.cells.codes).tolist() if code in in_cells] if in_cells else []
    for text in [*texts[:1], *reversed(re.split(r"[(\[]", plain(figures.label)))]:
        before, _, after = re.sub(r"\bper\b", "/", text).partition("/")
        part = before if power > 0 else after
        for unit, words in units.items():
            if re.search(rf"(?<!['’])\b({words})\b", part):
                return unit
    return None
