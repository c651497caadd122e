"""What a refusal suggests, where a field was not found."""

from collections.abc import Mapping

import numpy as np

from deap_alloc.io.mapping.doubt import Answer, answer, use
from deap_alloc.io.mapping.formula import UNLIMITED_TEXT
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Formula, Term
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.reading.bearing import WORDS as UNUSED
from deap_alloc.problems.production.reading.bearing import formula_for
from deap_alloc.problems.production.reading.meanings import HEADINGS
from deap_alloc.support.wording import listed

Formulas = dict[str, str]  # by field or axis

_AXES = {"demand": [PRODUCT], "capacity": [MACHINE], "cost": [PRODUCT, MACHINE]}
_NEVER = UNUSED.already_there | UNUSED.history | UNUSED.share  # words of figures that are none of these fields
_MOST = 20  # tables that are searched for one another's names


def likeliest(reading: Reading, missing: list[str], by_ranges: Mapping[str, Formula]) -> list[Answer]:
    """Return the likeliest answer, if any. Headings come before ranges, since they hold for next week's file too."""
    found, blocks = _by_spare(reading, missing) | _by_keys(reading, missing), reading.tables.current
    if not set(missing) <= found.keys() and blocks:
        found = _by_joins(blocks[:_MOST]) or _by_structure(blocks[0]) or found
    if not set(missing) <= found.keys() and by_ranges and not any(map(_is_idle, by_ranges.values())):
        found = {name: each.name if isinstance(each, Term) else str(each) for name, each in by_ranges.items()}
    if "cost" in missing and not found.keys() & {"cost", "profit"}:  # The file may hold another kind of problem.
        return []
    found = {name: text for name, text in found.items() if text and name not in reading.request.use}
    told = [f"the {name} is {text}" for name, text in found.items()]
    return [answer(listed(told), *(use(name, text) for name, text in found.items()))] if found else []


def _is_idle(formula: Formula) -> bool:
    """A range of nothing but zeros is a line of some old plan, and gives no field."""
    return any(term.area and not np.nan_to_num(term.area.numbers).any() for term in formula.terms)


def _by_spare(reading: Reading, missing: list[str]) -> Formulas:
    """Give each field the first unused figures that fit it. One that alone is missing may need none."""
    spare = [each for each in reading.open if each not in reading.used and np.nan_to_num(each.cells.numbers).any()]
    paired = [each for each in reading.used if len(each.owners) > 1]  # A time or a rate may be all there is to pay.
    found: Formulas = {}
    for name in missing:
        if name == "cost" and (distance := _distance(reading, spare)):
            found[name] = distance
        elif fitting := [each for each in _fitting(name, spare) if formula_for(reading, name, each)]:
            found[name] = str(formula_for(reading, name, fitting[0]))
            spare.remove(fitting[0])
        elif missing == ["cost"] and paired:
            found[name] = str(reading.term(paired[:1]))
        elif missing == ["capacity"] and paired:
            found[name] = UNLIMITED_TEXT
    return found


def _fitting(name: str, spare: list[Figures]) -> list[Figures]:
    spare = [each for each in spare if not each.heading.words & (HEADINGS.east | HEADINGS.north | _NEVER)]
    if name == "cost":
        fitting = plain = [each for each in spare if list(each.owners) == _AXES[name] and not each.heading.sure]
    else:
        fitting = [each for each in spare if list(each.owners) == _AXES[name] or each.is_by(*_AXES[name])]
        plain = [each for each in fitting if not each.heading.ideas & {"cost", "price", "profit", "setup"}]
    return [each for each in fitting if name in each.heading.ideas] or plain


def _by_keys(reading: Reading, missing: list[str]) -> Formulas:
    """A table may have the field, and an unknown heading over its names. Then the field needs no formula."""
    found: Formulas = {}
    for block in (table.block for table in reading.laid_out if not table.figures):
        for name in set(missing).intersection(each.sure for each in block.headings.values()) - {"cost"}:
            if label := block.labels[block.columns[0]]:
                found |= {_AXES[name][0]: f"[{label}]", name: ""}
    return found


def _distance(reading: Reading, spare: list[Figures]) -> str:
    """Products and machines may be places on a map."""
    squares = []
    for words in (HEADINGS.east, HEADINGS.north):
        ends = {(*each.owners,): each for each in spare if each.heading.words & words}
        if ends.keys() == {(PRODUCT,), (MACHINE,)}:
            difference = f"({' - '.join(str(reading.term([each])) for each in ends.values())})"
            squares.append(f"{difference} * {difference}")
    return f"sqrt({' + '.join(squares)})" if len(squares) == 2 else ""


def _by_joins(blocks: list[Block]) -> Formulas:
    """Two lists may hold the names that a third pairs. The one with the larger figures has the capacities."""
    lasts = {block: at for block in blocks for at in block.columns if block.has_numbers(at) and block.labels[at]}
    for pairs in lasts:
        keys = [pairs.names_in(at) for at in pairs.columns[:3] if len(pairs.names_in(at)) < len(pairs.rows)]
        lists = [block for block in lasts if block.names_in(block.columns[0]) in keys and block is not pairs]
        if len(lists) == 2:
            lists.sort(key=lambda block: np.nansum(block.cells(lasts[block]).numbers))
            blocks = [*lists, pairs]
            return {name: f"[{each.sheet.title}!{each.labels[lasts[each]]}]" for name, each in zip(_AXES, blocks)}
    return {}


def _by_structure(block: Block) -> Formulas:
    """In a long table, two columns name the rows. A demand goes with one of them, and a capacity with the other."""
    columns = [at for at in block.columns[:30] if block.labels[at]]
    if len(columns) < 3 or not block.is_headed:
        return {}
    texts = list(filter(block.is_text, columns))
    keys = sorted((texts if len(texts) > 1 else columns)[:2], key=lambda at: -len(block.names_in(at)))
    if len(block.names_in(keys[0])) == len(block.rows):
        return {}
    keys.sort(key=lambda at: (block.headings[at].sure != PRODUCT, block.headings[at].sure == MACHINE))
    found = dict(zip((PRODUCT, MACHINE), keys))
    rest = sorted(filter(block.has_numbers, columns), key=lambda at: -np.nanmean(np.abs(block.cells(at).numbers)))
    for name, key in (("demand", keys[0]), ("capacity", keys[1]), ("cost", None), ("usage", None)):
        free = [at for at in rest if at not in found.values() and block.headings[at].sure in (name, "")]
        if fitting := [at for at in free if key is None or block.settles(key, at)]:
            found[name] = max(fitting, key=lambda at: bool(block.headings[at].sure))
    return {name: f"[{block.labels[at]}]" for name, at in found.items()}
