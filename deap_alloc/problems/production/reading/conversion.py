"""Puts each heading that stands alone into the unit of the capacity, and for one piece."""

import re

from deap_alloc.errors import InputError
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.doubt import Doubt, Gravity, answer, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Refine, Unit
from deap_alloc.io.reading.formula import Formula, Note, Term
from deap_alloc.io.tables.figures import Figures

from .meanings import COSTS, HEADINGS, is_base, is_per_piece, period_of

# The power of the piece in each field's unit.
_BY_PIECE = dict.fromkeys(("cost", "profit", "usage", "shortage_cost"), -1)
_BY_PIECE |= dict.fromkeys(("demand", "min_lot", "batch", "rate"), 1)
_ROOM = re.compile(r"\b(pallet|m[23²³]|cbm|sqm)")  # units of a store


def for_one(reading: Reading, name: str, term: Term) -> Formula:
    """Divide a time by its base quantity, or a cost by its price unit, if one stands beside it."""
    if name not in ("usage", "cost"):
        return term
    figures = term.figures[0]
    bases = [each for each in reading.beside(figures) if is_base(each) and not reading.ignores(each)]
    priced = [each for each in bases if each.heading.words & HEADINGS.money]
    bases = (priced or bases) if name == "cost" else [each for each in bases if each not in priced]
    if not bases or units.per_many(figures) > 1 or is_per_piece(figures):
        return term
    base = reading.term(bases[:1])
    says = priced or figures.heading.words & COSTS.for_a_base
    if name == "cost" and not says and (bases[0].cells.numbers != 1).any():
        answers = answer("it is for one", use(name, term)), answer(f"it is for {base}", use(name, term / base))
        question = f"{figures.what} may be for one piece, or for {base}"
        term = term.but(Doubt(figures.place, question, answers, figures.label))
    return term / base


def _alone(reading: Reading) -> dict[str, Term]:
    return {name: term for name, term in reading.uses.items() if isinstance(term, Term) and not term.factors}


def _figures(reading: Reading) -> list[tuple[str, Figures]]:
    return [(name, each) for name, term in _alone(reading).items() for each in term.figures]


def _has_usage(reading: Reading) -> bool:
    return bool(reading.uses.keys() & {"usage", "rate"})


def _capacity_unit(reading: Reading) -> str | None:
    found = (units.unit_of(each, units.TIMES) for name, each in _figures(reading) if name == "capacity")
    return next(filter(None, found), None)


def _time(reading: Reading) -> Findings:
    """The plan's unit of time is that of the capacity, or else the one that all other times share."""
    timed = ((each, reading.field(name).time) for name, each in _figures(reading))
    times = {unit: each for each, power in timed if power and (unit := units.unit_of(each, units.TIMES, power))}
    if own := _capacity_unit(reading):
        yield Unit("time", own)
        if not _has_usage(reading):
            yield Note(f"the capacity is in {own}, but no usage or rate is given, so each unit takes 1")
    elif times and "capacity" in _alone(reading):
        if len(times) > 1:
            both = " but ".join(f"{quoted(each.label)} is in {unit}" for unit, each in times.items())
            raise InputError(f"{next(iter(times.values())).place}: {both}; give them, and the capacity, in one unit")
        yield Unit("time", min(times))
    elif times and reading.uses["capacity"].terms:
        yield Note(f"the capacity, as a formula, is not converted: it must be in {min(times)}")
        yield from _unconverted(reading, min(times), times[min(times)])


def _unconverted(reading: Reading, unit: str, timed: Figures) -> Findings:
    """A formula on hours, with no 60 in it, hardly gives minutes."""
    formula = reading.uses["capacity"]
    own = {units.unit_of(each, units.TIMES) or "" for each in reading.figures_of("capacity")} & {"s", "min", "h"}
    if own and unit not in own and not re.search(r"\b(60|3600)\b", str(formula)):
        question = f"{timed.what} is in {unit}, but the capacity's formula seems to be in {min(own)}; convert one"
        yield Doubt(timed.place, question, (), timed.label, Gravity.OPEN)


def _converted(reading: Reading) -> Findings:
    own = _capacity_unit(reading)
    for name, written in _alone(reading).items():
        term = units.converted(written, own, reading.field(name).time)
        yield Refine(name, term if name in reading.request.use else for_one(reading, name, term))
        if reading.field(name).time and name != "capacity" and any(map(units.is_unclear_clock, term.figures)):
            question = f"{written} holds times such as 1:30, which may be hours and minutes, or minutes and seconds"
            same = answer("they are in the capacity's unit and its sixtieths", use(name, f"{written} * 1"))
            finer = answer("they are minutes and seconds, and the capacity is in hours", use(name, f"{written} / 60"))
            yield Doubt(term.figures[0].place, question, (same, finer), term.figures[0].label)


def _one_period(reading: Reading) -> Findings:
    """A month's demand cannot be set against a week's hours."""
    spanning = (each for name, each in _figures(reading) if name in ("demand", "capacity", "overtime_limit"))
    if len(periods := {period: each for each in spanning if (period := period_of(each))}) > 1:
        both = " but ".join(f"{quoted(each.label)} is for a {period}" for period, each in [*periods.items()][:2])
        raise InputError(f"{[*periods.values()][1].place}: {both}; give them for one period, or multiply one in `use`")
    yield from ()


def _quantity(reading: Reading) -> Findings:
    """Tonnes of demand cannot be set against a cost per kilogram."""
    powers = _BY_PIECE if _has_usage(reading) else _BY_PIECE | {"capacity": 1}
    figures = [(name, each) for name, each in _figures(reading) if name in powers]
    weighed = ((units.unit_of(each, units.WEIGHTS, powers[name]), name, each) for name, each in figures)
    weights = {unit: (name, each) for unit, name, each in weighed if unit}
    if len(weights) > 1:
        both = " but ".join(f"the {name} counts {unit}" for unit, (name, _) in [*weights.items()][:2])
        raise InputError(f"{[*weights.values()][1][1].place}: {both}; give them in one unit, or convert one in `use`")
    counts = {units.unit_of(each, units.WEIGHTS | units.COUNTS) for name, each in figures if name == "demand"} - {None}
    if len(counts) == 1:
        yield Unit("quantity", str(counts.pop()))


def _thousands(reading: Reading) -> Findings:
    """Thousands cannot be set against single pieces."""
    figures = _figures(reading)
    scaled = {name: each for name, each in figures if units.is_scaled(each)}
    counted = scaled.keys() - {"cost", "profit"}
    is_even = counted == {"demand", "capacity"} and not _has_usage(reading)
    has_lots = counted and any(units.per_many(each) > 1 for _, each in figures)
    for name, each in scaled.items():
        if has_lots or (name in counted and not is_even):
            term = reading.term([each])
            thousands = answer("it counts thousands", use(name, f"{term} * 1000"))
            alike = answer("the others count the same", use(name, f"{term} * 1"))
            question = f"{quoted(each.label)} is in thousands or the like, and other figures are not; say by how much"
            yield Doubt(each.place, question, (thousands, alike), each.label)
        yield Note(f"{each.place}: the figures of {quoted(each.label)} are taken as they stand, not scaled")


def _money(reading: Reading) -> Findings:
    figures = [*reading.figures_of("cost"), *reading.figures_of("profit")]
    currencies = {sign: each for each in figures if (sign := units.currency_of(each))}
    if len(currencies) == 1:
        yield Unit("money", min(currencies))
    elif currencies and not reading.request.use.keys() & {"cost", "profit"}:
        place = [*currencies.values()][1].place
        raise InputError(f"{place}: the costs are in {' and '.join(currencies)}; give them in one unit")


def _per_pack(reading: Reading) -> Findings:
    """A figure for a pallet cannot be set against a demand in pieces."""
    for name, figures in ((name, each) for name, each in _figures(reading) if name in reading.guessed):
        pack = units.unit_of(figures, units.COUNTS, -1)
        if pack in ("cases", "pallets") and _counts_pieces(reading, pack):
            question = f"{quoted(figures.label)} is taken for each unit of the demand; is that in {pack}?"
            as_written = answer("it is", use(name, reading.uses[name]))
            yield Doubt(figures.place, question, (as_written,), figures.label, Gravity.OPEN)


def _room(reading: Reading) -> Findings:
    """A limit on the stock in pallets or cubic metres cannot be set against a demand in pieces."""
    demands = " ".join(text for each in reading.figures_of("demand") for text in (each.label, *each.titles)).lower()
    for name, figures in _figures(reading):
        room = _ROOM.search(figures.label.lower())
        if name in {"min_stock", "max_stock"} & reading.guessed.keys() and room and room[0] not in demands:
            question = f"{figures.what} may count other units than the demand; if so, convert it in a formula"
            alike = answer("the demand counts the same", use(name, reading.uses[name]))
            yield Doubt(figures.place, question, (alike,), figures.label)


def _counts_pieces(reading: Reading, pack: str) -> bool:
    """Say whether some heading speaks of pieces, and the demand's does not speak of a pack."""
    is_packed = any(units.unit_of(each, units.COUNTS) == pack for each in reading.figures_of("demand"))
    return not is_packed and any(
        is_per_piece(each) and units.unit_of(each, units.COUNTS, -1) != pack for each in reading.used
    )


def _cents(reading: Reading) -> Findings:
    """Cents cannot be added to dollars."""
    money = [(name, each) for name, each in _figures(reading) if name.endswith(("cost", "profit"))]
    small = {name: each for name, each in money if each.heading.words & COSTS.small_money}
    if any(units.currency_of(each) for name, each in money if name not in small):
        for name, each in small.items():
            whole = answer("a hundred make one", use(name, f"{reading.term([each])} / 100"))
            yield Doubt(each.place, f"{quoted(each.label)} is in smaller money than other costs", (whole,), each.label)


CONVERSION = (_time, _converted, _one_period, _quantity, _thousands, _money, _per_pack, _room, _cents)
