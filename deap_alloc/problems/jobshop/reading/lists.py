"""A shop as lists: a row for each operation, and other lists of jobs or machines."""

import re

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.reading.opening import is_called, readings_of
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import OPERATION, Table
from deap_alloc.io.tables.headings import FIRM, GIVEN, IGNORED, LOOSE, Heading, heading
from deap_alloc.io.tables.rows import add_columns, data_rows, owners
from deap_alloc.io.tables.vocabulary import PRODUCT

from ..fields import DECLARED, JOB, MACHINE, STEP

# The ideas that may head each column, the likeliest first.
_ROLES = {
    JOB: "job, job order, order, product, task, lot, batch",
    MACHINE: "machine",
    "duration": DECLARED["duration"].headings,
    STEP: "step, step order, order, task, job",
}
_CODE = re.compile(r"([^\W\d_]+)[ ._#-]*(\d{1,9})").fullmatch
_FILLERS = {"date", "time", "day", "job", "order", "product", "part", "of", "the", "by", "on", "at", "for", "id", "per"}
_FILLERS |= {"", "name", "unit", "h", "hr", "hour", "min", "minute", "sec", "second"}
_RULES = {
    frozenset(phrase.split()): name
    for name, field in DECLARED.items()
    if field.axes and name != "duration"
    for phrase in field.headings.split(",")
    if phrase
}
_SYMBOLS = {"j": "job", "i": "job", "m": "machine", "p": "duration", "t": "duration", "pt": "duration"}
_SYMBOLS |= {"d": "due", "dd": "due", "r": "release", "w": "weight"}
_SYMBOL = re.compile(rf"({'|'.join(_SYMBOLS)})[ _(\[]?[ij]{{0,2}}[)\]]?").fullmatch
ALTERNATIVE = {"alternative", "alternate", "alt", "backup", "fallback"}
_CHOICE = {"alternative", "eligible", "possible", "allowed", "capable", "candidate", "compatible", "option", "choice"}
_MACHINES = {"machine", "resource", "work", "center", "centre", "station", "line"}
OTHER_TIMES = {"due", "release", "arrival", "ready", "start", "end", "finish", "lead", "wait", "waiting", "queue"}
NO_MACHINES = OTHER_TIMES | {"total", "deadline", "priority", "weight", "quantity", "qty", "note", "cost", "setup"}
NO_MACHINES |= {"date", "price", "profit", "revenue", "value", "penalty", "sum", "makespan", "average"}


def spelt_out(labels: list[str]) -> list[str]:
    """Put the textbooks' p, d, r and w into words, unless a strange label shows that they are names."""
    words = [_SYMBOLS[symbol[1]] if (symbol := _SYMBOL(name_key(label))) else label for label in labels]
    is_known = all(heading(word).ideas or role_of(word) or not word for word in words)
    return words if is_known and list(map(role_of, words)).count("duration") == 1 else labels


def role_of(label: str) -> str:
    """Return the field that a label gives, if any."""
    found = heading(label)
    return "duration" if _grade(found, _ROLES["duration"], "duration", None) else _as_rule(found).field


def columns_of(block: Block, named: list[str]) -> dict[str, list[int]]:
    """Return the best columns for each role. `named` are the headings that the user gives for the duration."""
    found: dict[str, list[int]] = {}
    given = {JOB: PRODUCT, MACHINE: MACHINE, STEP: STEP}
    for role, phrases in _ROLES.items():
        taken = {at for other, columns in found.items() for at in (columns if other == "duration" else columns[:1])}
        ranked = sorted(
            (grade, at)
            for at, head in block.headings.items()
            if at not in taken and (grade := _grade(head, phrases, role, given.get(role)))
            if role != STEP or head.rank == GIVEN or _counts(block, at)
        )
        if role == JOB and [block.headings[at].ideas - {"name"} for _, at in ranked[:2]] == [{"order"}, {"product"}]:
            ranked = ranked[not block.settles(ranked[0][1], ranked[1][1]) :]  # Else `Order` is that of the steps.
        if role == STEP:  # Steps begin again with each job, as the numbers that tell operations apart do not.
            ranked.sort(key=lambda rank: rank[0] != (-1,) and len(block.names_in(rank[1])) == len(block.rows))
        columns = [at for grade, at in ranked if grade == ranked[0][0]]
        if role == "duration" and named:
            texts = [text for name in named for _, text in readings_of(name)]
            columns = [at for at in block.columns if any(is_called(block.labels[at], text) for text in texts)][:1]
        found |= {role: columns} if columns else {}
    return found


def completed(block: Block, columns: dict[str, list[int]]) -> dict[str, list[int]]:
    """Beside a duration, a first column with a strange heading holds the jobs. If those stand several times, the one
    other column of words holds the machines."""
    taken = {at for own in columns.values() for at in own}
    spare = [at for at, found in headings_of(block).items() if not found.field and found.rank != GIVEN]
    if JOB not in columns and block.columns[0] in set(spare) - taken:
        columns = {JOB: block.columns[:1], **columns}
    if JOB in columns and MACHINE not in columns and repeats(block, columns[JOB][0]):
        words = [at for at in spare if block.is_text(at) and at not in taken and not block.settles(columns[JOB][0], at)]
        columns = columns | ({MACHINE: words} if len(words) == 1 else {})
    return columns


def repeats(block: Block, column: int) -> bool:
    """A row of totals or of units may have no name."""
    return len(block.names_in(column)) < min(len(block.rows) - 1, int(np.count_nonzero(block.kinds[:, column])) + 1)


def _grade(found: Heading, phrases: str, role: str, given: str | None) -> tuple[int, ...] | None:
    if found.rank == GIVEN and found.field in (PRODUCT, MACHINE, STEP, IGNORED):
        return (-1,) if found.field == given else None
    if role == MACHINE and offers_choice(found):
        return (2,)
    ideas = [set(phrase.split()) for phrase in phrases.split(",")]
    own = found.ideas - {"name"} - ({PRODUCT} if role == "duration" else set())
    is_vague = found.rank >= LOOSE and own != {"min"}
    if found.rank != GIVEN and (_as_rule(found).field or found.words & ALTERNATIVE):
        return None
    if own not in ideas or (is_vague and (role != "duration" or found.words & OTHER_TIMES)):
        return None
    return is_vague, ideas.index(set(own)), found.rank if role != "duration" else 0


def offers_choice(found: Heading) -> bool:
    """Tell a heading such as `Eligible machines`."""
    words = {word.removesuffix("s") for word in found.words}
    return bool(words & _CHOICE) and bool(words - _CHOICE <= _MACHINES) and bool(words & _MACHINES or len(words) == 1)


def _counts(block: Block, column: int) -> bool:
    """Say whether a column may number the steps."""
    if block.has_numbers(column) and not block.is_text(column):
        return True
    return "step" in block.headings[column].ideas and step_numbers(block.cells(column)) is not None


def step_numbers(cells: Cells) -> np.ndarray | None:
    """Return the steps' numbers, or those in codes such as `Op10` if they differ in nothing else. A blank is NaN."""
    if (cells.kinds[cells.codes > 0] == NUMBER).all():
        return cells.numbers
    codes, inverse = np.unique(cells.codes, return_inverse=True)
    matches = [_CODE(cells.sheet.shown(code).casefold()) for code in codes.tolist() if code]
    if not all(matches) or len({match[1] for match in matches if match}) != 1:
        return None
    return np.array([np.nan] * (len(codes) - len(matches)) + [float(match[2]) for match in matches if match])[inverse]


def operations(block: Block, columns: dict[str, list[int]]) -> Table:
    """A table with no column of jobs is one job's, which its title names. With no machines either, each row is one."""
    table, sheet, durations = Table(block), block.sheet, columns["duration"]
    keys = {axis: columns[axis][0] for axis in (JOB, MACHINE) if axis in columns}
    rows = data_rows(table, list(keys.values()), durations[:1])
    is_operation = (sheet.codes[rows[:, None], [*columns.get(MACHINE, [])[:1], *durations]] > 0).any(axis=1)
    for row in rows[~is_operation & ~(sheet.kinds[rows] == NUMBER).any(axis=1)][:20]:
        table.leave(sheet.text(row, block.columns[0]), sheet.within(row), row, block.columns)
    keys |= dict(zip([STEP], columns.get(STEP, [])))
    names = {axis: Cells.of(sheet, rows[is_operation], at) for axis, at in keys.items()}
    if JOB in keys:
        names[JOB] = owners(table, rows, keys[JOB], is_operation).only(is_operation)
    names[OPERATION] = cells = Cells.of(sheet, rows[is_operation], durations[0])
    if JOB not in keys and MACHINE in keys:
        names = {JOB: cells.derived([*block.titles, sheet.title][:1], 0), **names}
    elif JOB not in keys:
        names = {JOB: cells.derived([f"J{at + 1}" for at in range(len(cells.rows))]), **names}
    headings = headings_of(block)
    headings |= {at: block.headings[at]._replace(field="duration", rank=FIRM) for at in durations}
    add_columns(table, rows[is_operation], keys, names, headings)
    if not is_operation.any():
        table.faults.append(f"{sheet.place(block.top)}: no operation stands under these headings")
    return table


def headings_of(block: Block) -> dict[int, Heading]:
    """Read the headings by the shop's own fields."""
    return {at: found if found.field == "total" else _as_rule(found) for at, found in block.headings.items()}


def _as_rule(found: Heading) -> Heading:
    words = frozenset(word.removesuffix("s") for word in found.words)
    field = _RULES.get(words - (_FILLERS - {"by"})) or _RULES.get(words - _FILLERS, "")
    return found._replace(field=field, rank=FIRM if field and found.rank != GIVEN else found.rank)


def side_list(block: Block, known: dict[str, set[str]]) -> Table:
    """Return a list of jobs or of machines, which is told by the names in it."""
    table = Table(block)
    for at in block.columns[:5] if block.is_headed else ():
        for axis, names in known.items():
            is_named = block.is_text(at) or at == block.columns[0]
            if is_named and 2 * len(block.names_in(at) & names) > min(len(block.names_in(at)), len(names)):
                rows = data_rows(
                    table, [at], [each for each in block.columns if each != at and block.has_numbers(each)]
                )
                headings = headings_of(block)
                add_columns(table, rows, {axis: at}, {axis: Cells.of(block.sheet, rows, at)}, headings)
                return table
    return table
