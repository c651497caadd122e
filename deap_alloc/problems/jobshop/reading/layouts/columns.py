"""Which column of a block holds the jobs, the machines, the steps and the durations."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.reading.opening import is_called, readings_of
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Table
from deap_alloc.io.tables.headings import FIRM, GIVEN, IGNORED, LOOSE, Glossary, Heading, heading, is_worded
from deap_alloc.io.tables.vocabulary import PRODUCT, WORKERS
from deap_alloc.io.words import word_lists, words

from ...fields import DECLARED, JOB, MACHINE, STEP
from ..contents import OUTSIDE, PEOPLE

HEADINGS = words("shop headings")
TIMED = frozenset({"time", "duration"})
NO_MACHINES = HEADINGS.other_times | HEADINGS.other_figures

Columns = dict[str, list[int]]  # the best for each role
Whose = dict[str, Cells]  # by axis, the names of some cells' owners

# The ideas that may head each column, the likeliest first.
_ROLES = {
    JOB: "job, job order, order, product, task, lot, batch",
    MACHINE: "machine",
    "duration": DECLARED["duration"].headings,
    STEP: "step, step order, order, task, job",
}
_GIVEN_AS = {JOB: PRODUCT, MACHINE: MACHINE, STEP: STEP}
_CODE = re.compile(r"([^\W\d_]+)[ ._#-]*(\d{1,9})").fullmatch
_OUTLINED = re.compile(r"(\d{1,6})\.(\d{1,3})").fullmatch
_LEADING = re.compile(r"\d{1,9}(?![\d.,:/-]*\d)").match
_ORDINALS = {word: at for at, word in enumerate(word_lists("shop ordinals")["steps"], 1)}
_FIELDS = {
    frozenset(phrase.split()): name
    for name, field in DECLARED.items()
    if name != "duration"
    for phrase in field.headings.split(",")
    if phrase
}
_SYMBOLS = {symbol: word for word, symbols in word_lists("shop symbols").items() for symbol in symbols}
_SYMBOL = re.compile(rf"({'|'.join(_SYMBOLS)})[ _(\[]?[ij]{{0,2}}[)\]]?").fullmatch


class _Symbols(Glossary):
    """Reads some labels as the words that they stand for, unless the user has explained them."""

    def __init__(self, glossary: Glossary, meant: Mapping[str, str]) -> None:
        super().__init__(glossary.given)
        self.meant = meant

    def __call__(self, text: str, mend: bool = False) -> Heading:
        found = super().__call__(text, mend)
        return heading(self.meant[text]) if text in self.meant and found.rank != GIVEN else found


def with_symbols_read(block: Block) -> Block:
    labels = [block.labels[at] for at in block.columns if not block.is_text(at) or len(block.labels[at]) < 5]
    meant = {label: word for label, word in zip(labels, spelt_out(labels)) if word != label}
    return replace(block, heading=_Symbols(block.heading, meant)) if meant else block


def spelt_out(labels: list[str]) -> list[str]:
    """Put the textbooks' p, d, r and w into words, unless a strange label shows that they are names."""
    spelt = [_SYMBOLS[symbol[1]] if (symbol := _SYMBOL(name_key(label))) else label for label in labels]
    strange = [word for word in spelt if word and not (heading(word).ideas or role_of(word))]
    is_plain = not strange or (len(set(spelt) - set(labels)) > 2 and min(map(len, strange)) > 2)
    return spelt if is_plain and list(map(role_of, spelt)).count("duration") == 1 else labels


def role_of(label: str) -> str:
    """Return the field that a label gives, if any."""
    found = heading(label)
    return "duration" if _grade(found, "duration") else _as_field(found).field


def headings_of(block: Block) -> dict[int, Heading]:
    """Read the headings by the shop's own fields."""
    return {at: found if found.field == "total" else _as_field(found) for at, found in block.headings.items()}


def _as_field(found: Heading) -> Heading:
    own = frozenset(word.removesuffix("s") for word in found.words) - {""}
    field = _FIELDS.get(own - (HEADINGS.fillers - {"by"})) or _FIELDS.get(own - HEADINGS.fillers, "")
    return found._replace(field=field, rank=FIRM if field and found.rank != GIVEN else found.rank)


def columns_of(block: Block, durations: Sequence[str] = ()) -> Columns:
    """Return the best columns for each role. `durations` are the headings that the user gives for that."""
    found: Columns = {}
    for role in _ROLES:
        taken = {at for other, columns in found.items() for at in (columns if other == "duration" else columns[:1])}
        if role == "duration" and durations:
            columns = columns_called(block, durations)[:1]
        else:
            ranked = _ranked(block, role, taken)
            columns = [at for grade, at in ranked if grade == ranked[0][0]]
        if columns:
            found[role] = columns
    return found


def columns_called(block: Block, names: Sequence[str]) -> list[int]:
    texts = [text for name in names for _, text in readings_of(name)]
    return [at for at in block.columns if any(is_called(block.labels[at], text) for text in texts)]


def _ranked(block: Block, role: str, taken: set[int]) -> list[tuple[tuple[int, ...], int]]:
    free = ((at, found) for at, found in block.headings.items() if at not in taken)
    ranked = sorted((grade, at) for at, found in free if (grade := _grade(found, role)))
    if role == STEP:  # Steps begin again with each job, as the numbers that tell operations apart do not.
        ranked = [rank for rank in ranked if _may_number_steps(block, rank[1])]
        return sorted(ranked, key=lambda rank: rank[0] != (-1,) and len(block.names_in(rank[1])) == len(block.rows))
    is_order_first = [block.headings[at].ideas - {"name"} for _, at in ranked[:2]] == [{"order"}, {PRODUCT}]
    if is_order_first and not block.settles(ranked[0][1], ranked[1][1]):  # `Order` is that of the steps.
        return ranked[1:]
    return ranked


def _grade(found: Heading, role: str) -> tuple[int, ...]:
    """Return how well a heading fits a role, the best lowest, or nothing if it does not."""
    if found.rank == GIVEN and found.field in (PRODUCT, MACHINE, STEP, IGNORED):
        return (-1,) if found.field == _GIVEN_AS.get(role) else ()
    if role == MACHINE and offers_choice(found):
        return (2,)
    if found.rank != GIVEN and (_as_field(found).field or found.words & HEADINGS.alternative):
        return ()
    ideas = [frozenset(phrase.split()) for phrase in _ROLES[role].split(",")]
    own = found.ideas - ({"name", "task", PRODUCT} if role == "duration" else {"name"})
    if role == "duration" and found.words & OUTSIDE.outside:
        return ()
    if found.words in ({"run", "h"}, {"run", "s"}):
        return (False, 0, 0) if role == "duration" else ()
    is_vague = found.rank >= LOOSE and own not in ({"min"}, {STEP, "order"})
    if own not in ideas or (is_vague and (role != "duration" or found.words & HEADINGS.other_times)):
        return ()
    if role == MACHINE and found.words & (WORKERS | {"supplier"} | PEOPLE.second):  # They yield to a plain machine.
        return is_vague, 1, found.rank
    return is_vague, ideas.index(own), found.rank if role != "duration" else 0


def completed(block: Block, columns: Columns) -> Columns:
    """Beside a duration, a first column with a strange heading holds the jobs. If those stand several times, the one
    other column of words holds the machines. With no such column, operators take the machines' place."""
    taken = {at for own in columns.values() for at in own}
    spare = {at for at, found in headings_of(block).items() if not found.field and found.rank != GIVEN} - taken
    if JOB not in columns and block.columns[0] in spare:
        columns = {JOB: block.columns[:1], **columns}
    if JOB not in columns or MACHINE in columns:
        return columns
    texts = [at for at in spare if block.is_text(at) and at != columns[JOB][0]]
    worded = [at for at in texts if repeats(block, columns[JOB][0]) and not block.settles(columns[JOB][0], at)]
    if len(worded) != 1:
        worded = [at for at in texts if is_worded(block.labels[at], PEOPLE.persons | PEOPLE.teams, PEOPLE.codes)]
    return columns | {MACHINE: worded} if len(worded) == 1 else columns


def has_jobs_on_machines(block: Block) -> bool:
    """Tell a list of operations, whatever heads its times."""
    is_named = any(found.words == {MACHINE} and not block.has_numbers(at) for at, found in block.headings.items())
    return is_named and any("job" in found.ideas for found in block.headings.values())


def repeats(block: Block, column: int) -> bool:
    """A row of totals or of units may have no name."""
    return len(block.names_in(column)) < min(len(block.rows) - 1, int(np.count_nonzero(block.kinds[:, column])) + 1)


def offers_choice(found: Heading) -> bool:
    """Tell a heading such as `Eligible machines`."""
    own = {word.removesuffix("s") for word in found.words}
    is_of_machines = own - HEADINGS.choice <= HEADINGS.machines and (own & HEADINGS.machines or len(own) == 1)
    return bool(own & HEADINGS.choice and is_of_machines)


def _may_number_steps(block: Block, column: int) -> bool:
    if block.headings[column].rank == GIVEN or (block.has_numbers(column) and not block.is_text(column)):
        return True
    return STEP in block.headings[column].ideas and step_numbers(block.cells(column)) is not None


def step_numbers(cells: Cells) -> np.ndarray | None:
    """Return the steps' numbers, or those in codes such as `Op10` if they differ in nothing else. A blank is NaN."""
    if (cells.kinds[cells.codes > 0] == NUMBER).all():
        return _outlined(cells) if (cells.numbers > np.floor(cells.numbers)).any() else cells.numbers
    codes, inverse = np.unique(cells.codes, return_inverse=True)
    matches = [_CODE(cells.sheet.shown(code).casefold()) for code in codes.tolist()]
    if len({match and match[1] for code, match in zip(codes, matches) if code}) != 1 or not any(matches):
        return None
    return np.array([float(match[2]) if match else np.nan for match in matches])[inverse]


def _outlined(cells: Cells) -> np.ndarray:
    """Where 1.10 stands beside 1.9, it is the tenth under 1."""
    found = list(map(_OUTLINED, cells.texts))
    tails = {match[2] for match in found if match}
    if "10" not in tails or min(map(len, tails)) > 1:
        return cells.numbers
    return np.array([int(match[1]) + int(match[2]) / 1000 if match else at for match, at in zip(found, cells.numbers)])


def places_of(cells: Cells) -> np.ndarray | None:
    """Return the steps' numbers, or else those in names such as `020 Weld` and `Second`, if each has one."""
    if (numbers := step_numbers(cells)) is not None:
        return numbers
    places = [int(match[0]) if (match := _LEADING(text)) else _ORDINALS.get(name_key(text)) for text in cells.texts]
    return None if None in places else np.array(places, float)


def add_others(table: Table, rows: np.ndarray, keys: dict[str, int], names: dict[str, Cells], read: list[int]) -> None:
    """Add a table's columns as figures of these names, but for its keys and those that the layout reads itself."""
    block = table.block
    table.keys.update({axis: block.labels[at] for axis, at in keys.items()})
    for at, found in headings_of(block).items():
        if at not in read and at not in keys.values():
            table.add(block.labels[at], block.column_name(at), Cells.of(block.sheet, rows, at), names, found)
