"""Everyday arithmetic: costs in parts, a rate times a time, base quantities, order lines, and units."""

import re
from functools import reduce
from itertools import groupby
from operator import add

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Formula, Term
from deap_alloc.io.reading.guessing import best, candidates
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, LOOSE, WEAK, heading, is_money, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import BY_THE_HOUR, FREIGHT, MACHINE, PARTS, PRODUCT

from . import freight

_PER_PIECE = re.compile(r"\b(unit|piece|each|pcs?|ea)\b")
_PERIOD = re.compile(r"(?:\bper |/ ?|\ba )(shift|day|week|month|year)\b|\b(daily|weekly|monthly|yearly|annual)\b")
_PERIODS = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year", "annual": "year"}
_VERSIONS = {
    "old",
    "new",
    "last",
    "previous",
    "prior",
    "current",
    "next",
    "actual",
    "planned",
    "plan",
    "budget",
    "target",
}
_VERSIONS |= {"average", "avg", "low", "high", "best", "worst", "normal", "peak", "quoted", "estimated", "list", "book"}
_VERSIONS |= {"landed", "full", "marginal", "gross", "alternative", "alt", "rush", "expedited", "spot", "contract"}
_PER_WHAT = re.compile(r"(per|for)( \(?(qty|quantity|units|pcs|pieces)\)?)?|price (unit|piece)").fullmatch
_BY_PIECE = {
    "cost": -1,
    "profit": -1,
    "usage": -1,
    "shortage_cost": -1,
    "demand": 1,
    "min_lot": 1,
    "batch": 1,
    "rate": 1,
}


def guess_cost(reading: Reading) -> None:
    """The cost is one figure for the whole, or else the sum of its parts."""
    offered = candidates(reading, "cost")
    haul = freight.haul(reading, offered)
    named = sorted((each for each in offered if _parts(each)), key=lambda each: sorted(_parts(each)))
    found = (best(reading, "cost", list(group)) for _, group in groupby(named, _parts))
    parts = sorted(filter(None, found), key=lambda term: offered.index(term.figures[0]))
    whole = best(reading, "cost", [each for each in offered if not _parts(each)])
    if whole and parts and whole.figures[0].heading.rank >= WEAK and not _adds_up(reading, whole):
        is_bought = all(_parts(part.figures[0]) <= FREIGHT for part in parts) and not whole.figures[0].is_by(PRODUCT)
        is_bought &= "price" in whole.figures[0].heading.words  # a supplier's price, before the freight
        whole = whole if is_bought or (all(map(_is_vague, parts)) and len(whole.axes) > 1) else None
    if total := _total(reading, whole, parts):
        reading.uses["cost"] = total
        return
    words = {word for part in parts for word in _parts(part.figures[0])}
    if whole and (not whole.figures[0].heading.ideas or words <= FREIGHT) and not any(map(_is_vague, parts)):
        parts = [whole, *parts]  # It is the freight, or all but the freight.
    elif whole:
        parts = [whole]
    terms: list[Formula] = [_for_one(reading, part, "cost") for part in parts]
    if not whole and not words & BY_THE_HOUR and (timed := by_the_hour(reading)):
        terms.append(timed)
    if terms := terms + haul:
        reading.uses["cost"] = reduce(add, terms)
        freight.doubt_distance(reading)


def is_standing(figures: Figures) -> bool:
    """A machine's cost for a month or a year is none of a piece."""
    label = plain(figures.label)
    is_cost = figures.heading.field == "cost" and list(figures.owners) == [MACHINE]
    return is_cost and bool(_PERIOD.search(label)) and not _PER_PIECE.search(label)


def by_the_hour(reading: Reading) -> Formula | None:
    """Return the machines' price of time, times the time that a piece takes."""
    rates = [each for each in reading.open if is_hourly(each) and each.has_numbers]
    name = next((name for name in ("usage", "rate") if name in reading.uses), "")
    if not rates or not name or len({(each.table, *sorted(each.owners)) for each in rates}) > 1:
        return None
    if not (terms := reading.uses[name].terms):
        return None
    first, *others = terms
    power, per = reading.fields[name].time, {units.unit_of(each, units.TIMES, -1) or "h" for each in rates}
    if (others and name in reading.request.use) or len(per) > 1 or not first.figures:
        return None
    if not units.unit_of(first.figures[0], units.TIMES, power):
        return None
    price = reduce(add, (reading.term([each]) for each in rates))
    time = _for_one(reading, units.converted(first, per.pop(), power, quietly=True), name, convert=False)
    return price * time if name == "usage" else price / time


def is_hourly(figures: Figures) -> bool:
    found = figures.heading
    priced = found.ideas & {"cost", "price"} or (found.words & {"rate", "wage"} and "hourly" in found.words)
    timed = "hourly" in found.words | found.ideas and (priced or is_money(figures.label))
    return bool(
        timed and not found.ideas & {"setup", "overtime"} and not found.words & {"pcs", "units", "pieces", "output"}
    )


def sum_orders(reading: Reading) -> None:
    """In a table of orders, a product's lines add up. In any other, a second demand is a fault."""
    for term in reading.uses["demand"].terms[:1] if "demand" in reading.uses else ():
        for figures in (
            each for each in term.figures if each.table and each.owners.keys() & {PRODUCT, MACHINE} == {PRODUCT}
        ):
            block = figures.table.block  # type: ignore[union-attr]
            words = {word for text in (*block.labels, *block.titles, block.sheet.title) for word in heading(text).words}
            is_book = words & {"order", "job", "so", "po", "customer", "account", "document"} and len(block.columns) > 2
            if is_book or heading(block.sheet.title).words >= {"orders"}:
                figures.summed = True
                for at in np.flatnonzero(np.isnan(figures.cells.numbers) & (figures.owners[PRODUCT].codes > 0))[:1]:
                    reading.assumed.append(f"{figures.cells.place(at)}: an order line with no quantity counts as 0")
                if np.unique([cells.codes for cells in figures.owners.values()], axis=1).shape[1] < len(
                    figures.cells.rows
                ):
                    reading.assumed.append(f"{figures.place}: the order lines of each product are added up")


def convert(reading: Reading) -> None:
    """Put each heading that stands alone into the unit of the capacity, and for one piece."""
    alone = {name: use for name, use in reading.uses.items() if isinstance(use, Term) and not use.factors}
    figures = [(name, each) for name, term in alone.items() for each in term.figures]
    timed = {
        each: unit
        for name, each in figures
        if (power := reading.field(name).time)
        if (unit := units.unit_of(each, units.TIMES, power))
    }
    own = next((timed[each] for name, each in figures if name == "capacity" and each in timed), None)
    has_usage = bool(reading.uses.keys() & {"usage", "rate"})
    if not own and len(set(timed.values())) > 1 and "capacity" in alone:
        both = " but ".join({unit: f"{quoted(each.label)} is in {unit}" for each, unit in timed.items()}.values())
        raise InputError(f"{next(iter(timed)).place}: {both}; give them, and the capacity, in one unit")
    if timed and "capacity" not in alone and reading.uses["capacity"].terms:
        reading.assumed.append(f"the capacity, as a formula, is not converted: it must be in {min(timed.values())}")
    if own and not has_usage:
        reading.assumed.append(f"the capacity is in {own}, but no usage or rate is given, so each unit takes 1")
    for name, term in alone.items():
        power = reading.field(name).time
        if power and name != "capacity" and any(map(units.is_unclear_clock, term.figures)):
            cause = f"{term} holds times such as 1:30, which may be hours and minutes, or minutes and seconds"
            reading.doubt(
                f"{term.figures[0].place}: {cause}; as a formula they count hours", ("use", f"{name}={term} * 1")
            )
        term = units.converted(term, own, power)
        reading.uses[name] = term if name in reading.request.use else _for_one(reading, term, name, convert=False)
    _require_one_period(figures)
    _require_one_scale(reading, figures, has_usage)
    counts = {
        unit
        for name, each in figures
        if name == "demand"
        if (unit := units.unit_of(each, units.WEIGHTS | units.COUNTS))
    }
    money = (
        each
        for name in ("cost", "profit")
        if name in reading.uses
        for term in reading.uses[name].terms
        for each in term.figures
    )
    currencies = {sign: each for each in money if (sign := units.currency_of(each))}
    if len(currencies) > 1 and not reading.request.use.keys() & {"cost", "profit"}:
        raise InputError(
            f"{[*currencies.values()][1].place}: the costs are in {' and '.join(currencies)}; give them in one unit"
        )
    found = {
        "money": set(currencies),
        "time": {own} if own else set(timed.values()) if "capacity" in alone else set(),
        "quantity": counts,
    }
    reading.units = {kind: str(next(iter(unit))) for kind, unit in found.items() if len(unit) == 1}


def _parts(figures: Figures) -> set[str]:
    """A plain `cost` of pairs is the freight if its file or sheet is called so, and no other column is."""
    title, others = words_of(figures.sheet.title), figures.table.figures if figures.table else ()
    is_titled = len(figures.owners) > 1 and not figures.is_matrix and title & {"cost", "rate", "freight"}
    is_rivalled = any(each.heading.field == "cost" and each.heading.words & FREIGHT for each in others)
    is_freight = is_titled and not (is_rivalled or freight.is_distance(figures))
    return (
        PARTS.intersection(figures.heading.words)
        or _subject(figures)
        or FREIGHT.intersection(title if is_freight else ())
    )


def _subject(figures: Figures) -> set[str]:
    """`Steel cost` is a part too, if every cost beside it says what it is for, and none is another version."""
    costs = [each.heading for each in (figures.table.figures if figures.table else ()) if each.heading.field == "cost"]
    are_parts = all(each.words & PARTS or (each.rank == LOOSE and not each.words & _VERSIONS) for each in costs)
    is_called = re.fullmatch(
        r"[^\W\d]{3,}( [^\W\d]+)? costs?\b.*|costs? of \D+", plain(figures.label)
    )  # not `Cost 2027`
    is_one = is_called and are_parts and len(costs) > 1 and figures.heading in costs and not figures.is_matrix
    return set(figures.heading.words - {"cost", "costs"}) if is_one else set()


def _is_vague(part: Term) -> bool:
    """A matrix called `Shipping` may be a plan."""
    figures = part.figures[0]
    is_priced = figures.heading.words & {"cost", "freight"} or is_money(figures.label)
    is_full = figures.cells.numbers.all() and np.nanmax(figures.cells.numbers, initial=0) > 1  # as no plan is
    return figures.is_matrix and not (is_priced or is_full)


def _total(reading: Reading, whole: Term | None, parts: list[Term]) -> Formula | None:
    """Return a figure that is the sum of the costs beside it, or a total that stands alone."""
    totals = [each for each in reading.open if "total" in each.heading.words and len(each.owners) > 1]
    for term in filter(None, [whole, *(reading.term([each]) for each in totals)]):
        figures = term.figures[0]
        is_alone = not whole and not parts and "cost" in figures.heading.words and not _has_quantities(figures)
        if _adds_up(reading, term) or is_alone:
            rest = [part for part in parts if part.figures[0] not in reading.harmless]
            return reduce(add, (_for_one(reading, each, "cost") for each in (term, *rest)))
        if term is not whole and not whole and "cost" in figures.heading.words and not _has_quantities(figures):
            cause = f"{figures.what} is not the sum of the costs beside it; say which counts"
            reading.doubt(
                f"{figures.place}: {cause}", ("use", f"cost={term}"), *(("ignore", each.name) for each in parts)
            )
    return None


def _has_quantities(figures: Figures) -> bool:
    """Then a total cost may be that of an old plan's lot."""
    others = figures.table.figures if figures.table else []
    return any(each.heading.words & {"quantity", "qty", "shipped", "units"} for each in others if each is not figures)


def explain_parts(reading: Reading) -> None:
    for term in (term for name in ("cost", "profit") if name in reading.uses for term in reading.uses[name].terms):
        _adds_up(reading, term)


def _adds_up(reading: Reading, total: Term) -> bool:
    """If a figure is the sum of the other costs of the same pairs, they are explained."""
    figures = next(iter(total.figures), None)
    costs = [
        each
        for each in reading.open
        if figures and each is not figures and each.owners.keys() == figures.owners.keys()
        if (each.heading.field == "cost" or (_parts(each) and not each.heading.ideas - {PRODUCT, MACHINE}))
        and each.has_numbers
        if len(each.cells.rows) == len(figures.cells.rows) and "total" not in each.heading.words
    ]
    if not figures or len(costs) < 2:
        return False
    added, given = np.nansum([each.cells.numbers for each in costs], axis=0), figures.cells.numbers
    if fits := bool(np.allclose(added[np.isfinite(given)], given[np.isfinite(given)], 1e-3, 0.011 * len(costs))):
        reading.harmless.update(costs)
    return fits


def _for_one(reading: Reading, term: Term, name: str, convert: bool = True) -> Formula:
    """A time may be given for a base quantity, and a cost for a price unit."""
    term = units.converted(term, None, 0) if convert else term
    figures = term.figures[0]
    others = figures.table.figures if figures.table and name in ("usage", "cost") else []
    bases = [each for each in others if is_base(each) and not reading.ignores(each)]
    bases = [each for each in bases if name == "cost" or not each.heading.words & {"price", "cost"}]
    if not bases or units.per_many(figures) > 1 or _PER_PIECE.search(plain(figures.label)):
        return term
    base = reading.term([max(bases, key=lambda each: bool(each.heading.words & {"price", "cost"}))])
    says = base.figures[0].heading.words & {"price", "cost"} or figures.heading.words & {"base", "per"}
    if name == "cost" and not says and (base.figures[0].cells.numbers != 1).any():
        cause = f"{figures.what} may be for one piece, or for {base}; if for that, divide it as the time is"
        reading.doubt(f"{figures.place}: {cause}", ("use", f"cost={term}"))
    return term / base


def is_base(figures: Figures) -> bool:
    words = figures.heading.words
    words |= {"base"} if re.match(r"(?i)(ref(erence)?|std|standard)\W+(qty|quantity)", figures.label) else set()
    counts = words & {"base", "basis"} and (words & {"qty", "quantity", "units", "pcs", "piece"} or len(words) < 3)
    is_one = counts or _PER_WHAT(plain(figures.label))
    return bool(
        is_one
        and figures.has_numbers
        and not (figures.heading.field == "cost" and figures.heading.rank in (FIRM, LOOSE))
    )


def _require_one_period(figures: list[tuple[str, Figures]]) -> None:
    """A month's demand cannot be set against a week's hours."""
    periods: dict[str, Figures] = {}
    for each in (each for name, each in figures if name in ("demand", "capacity", "overtime_limit")):
        for noun, adverb in _PERIOD.findall(plain(each.label))[:1]:
            periods.setdefault(noun or _PERIODS[adverb], each)
    if len(periods) > 1:
        both = " but ".join(f"{quoted(each.label)} is for a {period}" for period, each in [*periods.items()][:2])
        raise InputError(f"{[*periods.values()][1].place}: {both}; give them for one period, or multiply one in --use")


def _require_one_scale(reading: Reading, figures: list[tuple[str, Figures]], has_usage: bool) -> None:
    """Tonnes of demand cannot be set against a cost per kilogram, nor thousands against single pieces."""
    powers = _BY_PIECE | ({} if has_usage else {"capacity": 1})
    weights = {
        unit: (name, each)
        for name, each in figures
        if name in powers
        if (unit := units.unit_of(each, units.WEIGHTS, powers[name]))
    }
    if len(weights) > 1:
        both = " but ".join(f"the {name} counts {unit}" for unit, (name, _) in [*weights.items()][:2])
        raise InputError(f"{[*weights.values()][1][1].place}: {both}; give them in one unit, or convert one in --use")
    scaled = {name: each for name, each in figures if units.is_scaled(each)}
    counted = scaled.keys() - {"cost", "profit"}
    is_even = not counted or (counted == {"demand", "capacity"} and not has_usage)
    for name, each in scaled.items():
        if (name in counted and not is_even) or (counted and any(units.per_many(one) > 1 for _, one in figures)):
            cause = f"{quoted(each.label)} is in thousands or the like, and other figures are not; say by how much"
            reading.doubt(f"{each.place}: {cause}", ("use", f"{name}={reading.term([each])} * 1000"))
        reading.assumed.append(f"{each.place}: the figures of {quoted(each.label)} are taken as they stand, not scaled")
