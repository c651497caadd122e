"""What a refusal suggests, where a field was not found."""

import numpy as np

from deap_alloc.io.reading.draft import Flag, Reading
from deap_alloc.io.reading.formula import Formula, Term
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.fields import UNLIMITED

_AXES = {"demand": [PRODUCT], "capacity": [MACHINE], "cost": [PRODUCT, MACHINE]}
_WITHOUT = {"demand": "1", "capacity": str(UNLIMITED)}  # where the costs are found, and nothing could be these
_EASTS, _NORTHS = {"x", "lon", "long", "longitude", "lng"}, {"y", "lat", "latitude"}
_MOST = 20  # tables that are searched for one another's names
_PLACES = _EASTS | _NORTHS


def likeliest(reading: Reading, missing: list[str], by_ranges: dict[str, Formula]) -> list[Flag]:
    """Prefer headings to ranges, since they will hold for next week's file too."""
    spare = [each for each in reading.open if each not in reading.used and each.has_numbers]
    found = {name: text for name in missing if (text := _among(reading, name, spare))}
    if set(_WITHOUT.items()) <= found.items():
        found["capacity"] = "1"  # an assignment
    for table in (table for table in reading.laid_out if not table.figures):  # Its names have an unknown heading.
        for name in set(missing).intersection(each.sure for each in table.block.headings.values()) - {"cost"}:
            if label := table.block.labels[table.block.columns[0]]:
                found |= {_AXES[name][0]: f"[{label}]", name: ""}
    for block in reading.tables.current[:1] if not set(missing) <= found.keys() else ():
        found = _by_joins(reading.tables.current[:_MOST]) or _by_structure(block) or found
    if not set(missing) <= found.keys() and by_ranges:
        found = {name: _alone(formula) for name, formula in by_ranges.items()}
    return [("use", f"{name}={text}") for name, text in found.items() if text and name not in reading.request.use]


def _alone(formula: Formula) -> str:
    return formula.name if isinstance(formula, Term) else str(formula)


def _among(reading: Reading, name: str, spare: list[Figures]) -> str:
    if name == "cost" and (distance := _distance(reading, spare)):
        return distance
    fitting = [
        each for each in spare if list(each.owners) == _AXES[name] or (name != "cost" and each.is_by(*_AXES[name]))
    ]
    fitting = [each for each in fitting if not each.heading.words & _PLACES]
    fitting = [each for each in fitting if name in each.heading.ideas] or [
        each for each in fitting if name == "cost" or not each.heading.ideas & {"cost", "price", "profit", "setup"}
    ]
    spare[:] = [each for each in spare if each not in fitting[:1]]
    if fitting:
        return str(reading.term(fitting[:1]))
    paired = [each for each in reading.used if len(each.owners) > 1]  # A time or a rate may be all there is to pay.
    return _WITHOUT.get(name, str(reading.term(paired[:1]))) if paired else ""


def _distance(reading: Reading, spare: list[Figures]) -> str:
    """Products and machines may be places on a map."""
    squares = []
    for words in (_EASTS, _NORTHS):
        ends = {(*each.owners,): each for each in spare if each.heading.words & words}
        if ends.keys() == {(PRODUCT,), (MACHINE,)}:
            difference = f"({' - '.join(str(reading.term([each])) for each in ends.values())})"
            squares.append(f"{difference} * {difference}")
    return f"sqrt({' + '.join(squares)})" if len(squares) == 2 else ""


def _by_joins(blocks: list[Block]) -> dict[str, str]:
    """Two lists may hold the names that a third pairs. The one with the larger figures has the capacities."""
    lasts = {block: at for block in blocks for at in block.columns if block.has_numbers(at) and block.labels[at]}
    for pairs in lasts:
        keys = [pairs.names_in(at) for at in pairs.columns[:3] if len(pairs.names_in(at)) < len(pairs.rows)]
        lists = [block for block in lasts if block.names_in(block.columns[0]) in keys and block is not pairs]
        if len(lists) == 2:
            lists.sort(key=lambda block: np.nansum(block.cells(lasts[block]).numbers))
            return {
                name: f"[{block.sheet.title}!{block.labels[lasts[block]]}]"
                for name, block in zip(_AXES, (*lists, pairs))
            }
    return {}


def _by_structure(block: Block) -> dict[str, str]:
    """In a long table, two columns name the rows. A demand goes with one of them, and a capacity with the other."""
    columns = [at for at in block.columns[:30] if block.labels[at]]
    keys = sorted(columns, key=lambda at: not block.is_text(at))[:2]
    keys = sorted(keys if all(map(block.is_text, keys)) else columns[:2], key=lambda at: -len(block.names_in(at)))
    if len(columns) < 3 or not block.is_headed or len(block.names_in(keys[0])) == len(block.rows):
        return {}
    keys.sort(key=lambda at: (block.headings[at].sure != PRODUCT, block.headings[at].sure == MACHINE))
    found, rest = (
        dict(zip((PRODUCT, MACHINE), keys)),
        [at for at in columns if at not in keys and block.has_numbers(at)],
    )
    rest.sort(key=lambda at: -np.nanmean(np.abs(block.cells(at).numbers)))
    for name, key in (("demand", keys[0]), ("capacity", keys[1]), ("cost", None), ("usage", None)):
        fitting = [at for at in rest if at not in found.values() and (key is None or block.settles(key, at))]
        fitting = [at for at in fitting if block.headings[at].sure == name] or [
            at for at in fitting if not block.headings[at].sure
        ]
        found |= dict(zip([name], fitting))
    return {name: f"[{block.labels[at]}]" for name, at in found.items()}
