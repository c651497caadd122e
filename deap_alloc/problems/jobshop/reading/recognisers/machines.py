"""What is said of machines: how many are alike, which form a work centre, and what they are set up for."""

from deap_alloc.io.mapping import Doubt
from deap_alloc.io.mapping.numbering import Numbering
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Use
from deap_alloc.io.reading.guessing import best, candidates
from deap_alloc.io.tables.figures import Figures

from ...fields import JOB, MACHINE
from ..layouts.columns import HEADINGS
from ..rows import families_of


def groups(reading: Reading) -> Findings:
    columns = [each for each in reading.open if list(each.owners) == [MACHINE]]
    for name, fits in (("count", _is_count), ("members", _names_members)):
        if term := best(reading, name, list(filter(fits, columns))):
            yield Use(name, term)


def _is_count(figures: Figures) -> bool:
    """`Machine number` is a name, and `Number of operators` counts something else."""
    own = figures.heading.words - HEADINGS.beside_machine_count
    is_plain = own <= HEADINGS.machine_count and (own != {"number"} or "machine" not in figures.heading.words)
    return bool(own) and is_plain and bool((figures.cells.numbers > 1).any())


def _names_members(figures: Figures) -> bool:
    groups, count = figures.owners[MACHINE].names(), len(figures.cells.rows)
    return figures.heading.ideas - {"name"} == {MACHINE} and len(figures.cells.names()) == count > len(groups)


def families(reading: Reading) -> Findings:
    """Whatever its heading, a column that names the families of the changeovers gives them."""
    known = families_of(reading.mapping())
    for name, axis in (("family", JOB), ("initial_family", MACHINE)):
        if not known and name in reading.uses:
            yield Doubt(reading.source, f"`use` {name} needs a table of changeovers, and none is found")
        elif known and (term := best(reading, name, candidates(reading, name) or _naming(reading, known, axis))):
            yield Use(name, term)


def _naming(reading: Reading, known: Numbering, axis: str) -> list[Figures]:
    used = reading.used
    columns = (each for each in reading.open if axis in each.owners and (axis == JOB or JOB not in each.owners))
    worded = (each for each in columns if each not in used and each.cells.codes.any() and not each.has_numbers)
    return [each for each in worded if all(name in known for name in each.cells.names())]
