"""Columns that give the unit of the figures beside them: a unit of measure, a unit of time, a currency."""

import re
from dataclasses import replace

import numpy as np

from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import Entry
from deap_alloc.io.mapping.doubt import Doubt, Gravity, answer, ignore, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Recut, Refine, Spent, Suspect
from deap_alloc.io.reading.formula import Note, Term
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import GIVEN, Heading, heading
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.io.words import words
from deap_alloc.support.wording import listed

WORDS = words("columns of units")
TIME, MONEY, AMOUNT = "time", "money", "amount"
_PER_PIECE = re.compile(r"(\bper |/ ?)(piece|pc|each)\b")
_MOST_UNITS = 30  # in one column


def _column_of_units(reading: Reading, figures: Figures, kind: str) -> Figures | None:
    """Return the column that gives these figures a unit of some kind: the nearest on the right, or else on the left."""
    beside = [each for each in reading.beside(figures) if len(each.cells.rows)]
    others = [each for each in beside if each.has_numbers and each != figures]
    columns = [each for each in beside if kind_of_units(each) == kind and not _is_anothers(each, figures, others)]
    offsets = {each: _position(each) - _position(figures) for each in columns if not reading.ignores(each)}
    return min(offsets, key=lambda each: (offsets[each] < 0, abs(offsets[each])), default=None)


def _position(figures: Figures) -> int:
    return int(figures.cells.columns[0])


def kind_of_units(column: Figures) -> str:
    """Return what a column's texts are units of, if they are units."""
    if column.has_numbers or len(column.cells.distinct()) > _MOST_UNITS or not (texts := column.cells.names()):
        return ""
    own, amounts = column.heading.words | {re.sub(r"\W", "", name_key(column.label))}, set(map(amount_of, texts))
    is_headed = bool(own & (WORDS.headings | WORDS.of_measure | WORDS.currency))
    if not is_headed and (any(re.search(r"[ \d_-]", text) for text in texts) or all(map(_may_be_a_grade, texts))):
        return ""
    if all(units.in_text(text, units.TIMES) or units.in_text(text, units.TIMES, -1) for text in texts):
        return TIME
    if own & WORDS.currency or all(map(units.currency_in, texts)):
        return MONEY
    known = amounts & {*units.WEIGHTS, *units.COUNTS, *WORDS.other_amounts, *WORDS.packs}
    return AMOUNT if own & WORDS.of_measure or (known if is_headed else known == amounts) else ""


def no_field(_: Reading, column: Figures) -> Heading | None:
    """A `Time unit` is no time."""
    found = column.heading
    is_units = found.field and found.rank != GIVEN and found.words & WORDS.headings and kind_of_units(column)
    return found._replace(field="") if is_units else None


def _may_be_a_grade(text: str) -> bool:
    """`H` may be a priority, `L` a size and `Day` a shift."""
    return (len(text) == 1 and text.isalpha()) or text in WORDS.not_telling


def _is_anothers(column: Figures, figures: Figures, others: list[Figures]) -> bool:
    """`Weight unit` goes with `Weight`, and a plain `Unit` with an unknown column right before it."""
    if subject := column.heading.words - WORDS.headings - WORDS.of_measure - WORDS.currency - WORDS.fillers:
        return not subject & figures.heading.words and any(subject & each.heading.words for each in others)
    return any(_position(each) + 1 == _position(column) and not heading(each.label).field for each in others)


def amount_of(text: str) -> str:
    """Return one spelling for a unit of measure."""
    key = name_key(text).rstrip(".")
    return "pcs" if key in WORDS.pieces else units.in_text(key, units.WEIGHTS | units.COUNTS) or key.removesuffix("s")


def _texts(figures: Figures, column: Figures) -> np.ndarray:
    """Return the unit in the row of each figure. A blank has the unit above it, and no figure has none."""
    cells, above = column.cells, np.arange(len(column.cells.rows)) * (column.cells.codes > 0)
    codes, inverse = np.unique(cells.codes[np.maximum.accumulate(above)], return_inverse=True)
    order = np.argsort(cells.rows)
    at = order[np.searchsorted(cells.rows, figures.cells.rows, sorter=order).clip(max=len(order) - 1)]
    texts = np.array([cells.sheet.shown(code) for code in codes])[inverse[at]]
    return np.where(figures.cells.codes > 0, texts, "")


def parted(kind: str, reading: Reading) -> Findings:
    """Part the times or the money by their units, so that each part has its own as if in its heading."""
    timed = [name for name in reading.uses if reading.field(name).time]
    names = timed if kind == TIME else [name for name in reading.uses if name.endswith(("cost", "profit"))]
    fields = {each: name for name in names for each in reading.figures_of(name)}
    for figures, name in fields.items():
        power = reading.field(name).time
        says = units.unit_of(figures, units.TIMES, power) if kind == TIME else units.currency_of(figures)
        if not (says or figures.unit) and (column := _column_of_units(reading, figures, kind)):
            yield from _by_column(reading, name, figures, column)


def _by_column(reading: Reading, name: str, figures: Figures, column: Figures) -> Findings:
    texts = _texts(figures, column)
    distinct = list(dict.fromkeys(texts[texts != ""].tolist()))
    is_worked_out = _is_worked_out(reading, name)
    if len(distinct) > 1 and (is_worked_out or _are_unlike(reading, kind_of_units(column), distinct)):
        yield _mixed(reading, column, f"gives {figures.what} in {listed([*map(quoted, distinct)])}", is_worked_out)
    elif distinct and not is_worked_out:
        texts[texts == ""] = distinct[0]
        first, *others = (replace(figures.only(texts == text), unit=text) for text in distinct)
        yield Recut(figures, [first, *(replace(each, identity=object()) for each in others)])
        yield Spent(column.cells)


def _mixed(reading: Reading, column: Figures, cause: str, may_be_meant: bool) -> Doubt:
    """Return the doubt about mixed units. Unless they may be meant, no answer follows from them."""
    if not may_be_meant:
        return Doubt(column.place, f"{column.what} {cause}; give them in one unit", (), column.label)
    confirmed = answer("they do", ignore(reading.term([column]).name))
    question = f"{column.what} {cause}; do the other figures allow for that?"
    return Doubt(column.place, question, (confirmed,), column.label, Gravity.OPEN)


def _is_worked_out(reading: Reading, name: str) -> bool:
    """Whoever states arithmetic may have converted the units."""
    return name in reading.request.use and not isinstance(reading.uses[name], Term)


def _are_unlike(reading: Reading, kind: str, texts: list[str]) -> bool:
    """Currencies are never converted, and times only to a unit that the capacity names."""
    if kind == MONEY:
        return len({units.currency_in(text) or name_key(text) for text in texts}) > 1
    capacities = reading.figures_of("capacity")
    is_timed = any(units.unit_of(each, units.TIMES) or _column_of_units(reading, each, TIME) for each in capacities)
    return not is_timed and len({units.in_text(text, units.TIMES) or text for text in texts}) > 1


def packs(reading: Reading) -> Findings:
    """Cases or dozens in a column of units are not the pieces that other figures count."""
    by_piece = any(_PER_PIECE.search(plain(each.label)) for each in reading.used)
    for name in (each for each in ("demand", "initial_stock", "cost") if not _is_worked_out(reading, each)):
        for figures in reading.figures_of(name):
            column = _column_of_units(reading, figures, AMOUNT)
            found = set(_amounts_of(figures, column).tolist()) - {""} if column else set()
            if not column or not (packed := sorted(found & WORDS.packs)):
                continue
            if name == "demand" and len(found) == 1:
                yield from _pack_sizes(reading, packed[0])
            if by_piece or ("pcs" in found and name != "demand" and not _has_units(reading, "demand")):
                yield _mixed(reading, column, f"gives {figures.what} in {listed(packed)}", may_be_meant=True)


def _has_units(reading: Reading, name: str) -> bool:
    """Say whether a column, or a title such as `Forecast (cases)`, tells what a field counts."""
    titles = (title for each in reading.figures_of(name) for title in each.titles if "(" in title)
    is_titled = any(units.in_text(title, units.COUNTS) in WORDS.packs for title in titles)
    return is_titled or any(_column_of_units(reading, each, AMOUNT) for each in reading.figures_of(name))


def _pack_sizes(reading: Reading, pack: str) -> Findings:
    """`Units per case` may turn a demand in cases into pieces."""
    for size in (each for each in reading.open if each.is_by(PRODUCT) and each.has_numbers):
        counted, _, per = plain(size.label).replace("/", " per ").partition(" per ")
        if amount_of(per) == pack and amount_of(counted) in ("pcs", "qty", "quantity"):
            term = reading.term([size])
            in_pieces = answer("they are for pieces", use("demand", reading.uses["demand"] * term))
            answers = in_pieces, answer(f"they are for {pack}", ignore(term.name))
            question = f"the demand is in {pack}, and {size.what} is not used; what are the costs and the times for?"
            yield Suspect(size, Doubt(size.place, question, answers, size.label, Gravity.OPEN))


def amounts(reading: Reading) -> Findings:
    """Weights are put in the unit that another heading names. Else each product must keep to one unit."""
    measured = {
        figures: column
        for name in ("demand", "cost", "profit")
        for figures in reading.figures_of(name)
        if PRODUCT in figures.owners and not _weight(name, figures)
        if (column := _column_of_units(reading, figures, AMOUNT))
    }
    found = {unit for figures, column in measured.items() for unit in _amounts_of(figures, column).tolist()} - {""}
    demand, weight = reading.uses.get("demand"), _plain_weight(reading, found)
    if isinstance(demand, Term) and weight and found and found <= units.WEIGHTS.keys():
        yield from _weighed(demand, weight, measured)
    else:
        yield from _one_for_each_product(reading, measured)


def _amounts_of(figures: Figures, column: Figures) -> np.ndarray:
    texts, inverse = np.unique(_texts(figures, column), return_inverse=True)
    return np.array([amount_of(text) for text in texts.tolist()])[inverse]


def _weight(name: str, figures: Figures) -> str | None:
    return units.unit_of(figures, units.WEIGHTS, 1 if name in ("demand", "capacity") else -1)


def _plain_weight(reading: Reading, found: set[str]) -> str:
    """Return the weight that a cost or a time is for, or else that of the capacity if the column has it too."""
    named = {_weight(name, each) for name in ("cost", "profit", "usage") for each in reading.figures_of(name)} - {None}
    named = named or {_weight("capacity", each) for each in reading.figures_of("capacity")} & found
    return str(named.pop()) if len(named) == 1 else ""


def _weighed(demand: Term, weight: str, measured: dict[Figures, Figures]) -> Findings:
    factors: dict[Entry, float] = {}
    for figures in (each for each in demand.figures if each in measured):
        column, spelt = measured[figures], _amounts_of(figures, measured[figures])
        own = np.where(spelt == "", weight, spelt)
        parts = [figures.only(own == weight)] if weight in own else []
        for unit in sorted(set(own.tolist()) - {weight}):
            parts.append(replace(figures.only(own == unit), identity=object()))
            factors[parts[-1]] = units.GRAMS[unit] / units.GRAMS[weight]
            yield Note(f"{column.place}: the rows with {unit} under {quoted(column.label)} are converted to {weight}")
        yield from (Recut(figures, parts), Spent(column.cells))
    yield Refine("demand", replace(demand, factors=factors))


def _one_for_each_product(reading: Reading, measured: dict[Figures, Figures]) -> Findings:
    seen: dict[str, str] = {}
    for figures, column in measured.items():
        products, own = figures.owners[PRODUCT], _amounts_of(figures, column).tolist()
        for (_, unit), at in {pair: at for at, pair in enumerate(zip(products.codes.tolist(), own)) if pair[1]}.items():
            if (first := seen.setdefault(name_key(products.text(at)), unit)) != unit:
                cause = f"counts {quoted(products.text(at))} in {unit}, and another row in {first}"
                yield _mixed(reading, column, cause, _is_worked_out(reading, "demand"))
                return
    if len(weights := sorted(units.WEIGHTS.keys() & seen.values())) > 1 and len({*measured.values()}) == 1:
        yield _mixed(reading, column, f"counts products in {listed(weights)}", may_be_meant=True)
