"""Brings each way of writing a choice of machines to one form: a row for each alternative, under the same step."""

import re
from collections import Counter

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import OPERATION, Figures, Table
from deap_alloc.io.tables.headings import FIRM, GIVEN, IGNORED, Heading
from deap_alloc.io.tables.rows import add_columns, data_rows, owners

from ..fields import JOB, MACHINE, STEP
from .lists import ALTERNATIVE, NO_MACHINES, headings_of, offers_choice

_BETWEEN = re.compile(r" ?(?:[/,;|]| or ) ?")
_BOTH = re.compile(r" ?(?:[+&]| and ) ?")
_LISTED = re.compile(r"[\[{(]([^\[\]{}()]+)[\]})]").fullmatch
_CODES = re.compile(r"([^\W\d]+)\d+(?: \1\d+)+").fullmatch


def spread(table: Table) -> Table:
    """Split cells such as `M1/M2`, and take in columns of alternative machines. Durations may be written alike."""
    duration = next((each for each in table.figures if each.heading.field == "duration"), None)
    if duration is None or MACHINE not in table.keys:
        return table
    whose = duration.owners
    others = [
        each
        for each in table.figures
        if each.heading.words & ALTERNATIVE and each.heading.field != IGNORED and each.owners
    ]
    times = [each for each in others if each.heading.ideas & {"time", "duration"}]
    spares = [
        each for each in others if each not in times and (MACHINE in each.heading.ideas or WORD in each.cells.kinds)
    ]
    parts = _choices(table, [whose[MACHINE], *(each.cells for each in spares)])
    if not spares and not parts:
        return table
    times = times if len(times) == len(spares) else []
    columns = list(
        zip([whose[MACHINE], *(each.cells for each in spares)], [duration, *(times or [duration] * len(spares))])
    )
    rows, machines, durations = zip(
        *(mode for row in range(len(duration.cells.rows)) for mode in _modes(row, columns, parts))
    )
    picked = np.array(rows)
    spread_out = {axis: cells.only(picked) for axis, cells in whose.items()}
    spread_out |= {MACHINE: spread_out[MACHINE].derived(machines), OPERATION: spread_out[OPERATION].derived(durations)}
    spread_out.setdefault(STEP, spread_out[JOB].derived([str(row) for row in rows]))
    for figures in (each for each in table.figures if each.owners):
        figures.cells, figures.owners = figures.cells.only(picked), spread_out
    if any(text != duration.cells.text(at) for at, text in enumerate(durations)):
        duration.cells = spread_out[OPERATION]
    for figures in (*spares, *times):
        table.figures.remove(figures)
        table.remarks.append(f"{figures.place}: {figures.what} is read as a choice of machines")
        spread_out[figures.label] = figures.cells  # so that it counts as read
    if parts:
        table.remarks.append(
            f"{duration.place}: {quoted(next(iter(parts)))} and the like are read as a choice of machines"
        )
    return table


def _choices(table: Table, columns: list[Cells]) -> dict[str, list[str]]:
    """`Cut/Bend` may be one name. It is a choice if a part stands elsewhere too, or the parts are numbered alike."""
    found = table.block.heading(table.keys[MACHINE])
    if found.rank == GIVEN and MACHINE in found.ideas:  # Naming a column that needs no naming says: take it as it is.
        return {}
    texts = dict.fromkeys(cells.sheet.shown(code) for cells in columns for code in cells.distinct())
    parts = {text: _parts(text) for text in texts}
    seen = Counter(key for own in parts.values() for key in set(map(name_key, own)))
    joined = {text: own for text, own in parts.items() if own != [text] and all(own) and not _is_code(own)}
    for text in (text for text in texts if len(own := _BOTH.split(text)) > 1 and seen.keys() & map(name_key, own)):
        cause = "an operation takes one machine; write a choice as M1/M2, or give the pair a name of its own"
        table.faults.append(
            f"{table.block.sheet.place(table.block.top)}: {quoted(text)} names two at once, and {cause}"
        )

    def is_choice(text: str, own: list[str]) -> bool:
        stems = {re.sub(r" ?\d+$", "", part) for part in own}
        is_shared = any(seen[name_key(part)] > 1 for part in own)
        return len(own) > 1 and (" or " in text or is_shared or (len(stems) == 1 and stems != {""}))

    if offers_choice(found) or "machines" in found.words or any(is_choice(*each) for each in joined.items()):
        return joined
    for text in [text for text, own in joined.items() if len(own) > 1][:1]:
        advice = "if it is a choice, write 'or' between the machines"
        table.remarks.append(f"{table.block.sheet.place()}: {quoted(text)} is read as one machine's name; {advice}")
    return {}


def _parts(text: str) -> list[str]:
    """A list may stand in brackets. Codes such as `M1 M2` need only a space between them."""
    if listed := _LISTED(text):
        text = re.sub("['\"]", "", listed[1]).strip()
    return text.split() if _CODES(text) else _BETWEEN.split(text)


def _is_code(parts: list[str]) -> bool:
    """`Line 1/2` and `A/1` are names."""
    return parts[-1].isdigit() and not parts[0].isdigit()


def _modes(row: int, columns: list[tuple[Cells, Figures]], parts: dict[str, list[str]]) -> list[tuple[int, str, str]]:
    found: list[tuple[int, str, str]] = []
    for cells, times in columns:
        if (text := cells.text(row)) or not found:
            machines, time = parts.get(text, [text]), times.cells.text(row) or columns[0][1].cells.text(row)
            is_one = times.cells.kinds[row] == NUMBER or len(machines) == 1
            each = [time] * len(machines) if is_one or not time else _BETWEEN.split(time)
            if len(each) != len(machines) or (each[0] != time and not all(re.search(r"\d", part) for part in each)):
                cause = f"does not give one duration, or one for each of {quoted(text)}"
                raise InputError(f"{times.cells.place(row)}: {quoted(time)} {cause}")
            found += [(row, machine, duration) for machine, duration in zip(machines, each)]
    return found


def by_machine(block: Block, columns: dict[str, list[int]]) -> Table | None:
    """Return the table if it has a row for each step and a column for each machine, blank where that cannot do it."""
    if JOB not in columns or STEP not in columns or MACHINE in columns or "duration" in columns:
        return None
    keys, headings = {axis: columns[axis][0] for axis in (JOB, STEP)}, headings_of(block)
    rest = (at for at in block.columns if at not in keys.values() and block.labels[at])
    machines = [
        at for at in rest if block.has_numbers(at) and not (headings[at].field or headings[at].words & NO_MACHINES)
    ]
    if len(machines) < 2 or "step" not in block.headings[keys[STEP]].ideas:
        return None
    table, sheet = Table(block), block.sheet
    rows = data_rows(table, list(keys.values()), machines)
    names = {JOB: owners(table, rows, keys[JOB], np.True_), STEP: Cells.of(sheet, rows, keys[STEP])}
    add_columns(table, rows, keys, {JOB: names[JOB]}, headings)
    table.figures = [each for each in table.figures if not each.owners or each.cells.columns[0] not in machines]
    cells = Cells.of(sheet, rows, machines)
    able = np.isin(cells.kinds, (NUMBER, WORD))
    for row in rows[~able.reshape(len(rows), -1).any(axis=1)][:1]:
        table.faults.append(f"{sheet.place(row)}: no machine has a time for this step")
    down, across = np.divmod(np.flatnonzero(able), len(machines))
    whose = {axis: each.only(down) for axis, each in names.items()} | {OPERATION: cells.only(able)}
    whose[MACHINE] = whose[OPERATION].derived([block.labels[at] for at in machines], across)
    table.add(
        [*block.titles, sheet.title][0], "the times by machine", whose[OPERATION], whose, Heading("duration", FIRM)
    )
    return table
