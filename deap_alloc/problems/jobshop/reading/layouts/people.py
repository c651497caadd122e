"""What a column says of operators and tools, and the layouts of their lists. Each comes down to rows with parts."""

import re
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from deap_alloc.io.calendar.dates import holds_dates, weekday
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.answers import ANSWERS, are_answers
from deap_alloc.io.cells.spelling import NUMBER, PERCENT, WORD
from deap_alloc.io.reading.listings import Column, Laid, Listing, Roles, columns_in, full_rows, spare_columns, unpivoted
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.headings import IGNORED, is_worded, words_of
from deap_alloc.io.tables.vocabulary import PRODUCT

from ...fields import (
    COUNT,
    DATE,
    DAYS,
    DOWNTIME,
    FACTOR,
    FROM,
    JOB,
    LEVEL,
    MACHINE,
    NAME,
    OPERATORS,
    SHIFT,
    SKILLS,
    SPEED,
    TIME,
    TO,
    TOOLS,
)
from ..contents import ANYBODY, PEOPLE, has_times, is_negated, is_per_person, names_listed, shift_key
from ..entries import RULE_CELLS
from .columns import HEADINGS
from .rules import roles_of, with_ranges_split

_DIE = re.compile(r"\bdie(?=( ?(#|id|no|nr|num|code|set|name|req|need).*)?$)", re.IGNORECASE)  # else it is German
_NUMBERED = re.compile(r"(op|operator|worker|employee|w) ?(\d+|[a-z])").fullmatch
_MOST_LEVELS = 10  # A larger figure in a matrix of skills is a percentage.


class Known(NamedTuple):
    """The keys of the names that other tables have."""

    machines: Set[str]
    routed: Set[str]  # all that stand beside operations or machines
    elsewhere: Set[str]
    shifts: Set[str]
    operators: Set[str]


def need_in(label: str, cells: Cells) -> str:
    """Return the field that a column beside operations, jobs or machines gives, if it says what they need."""
    label = _DIE.sub("tool", label)
    said, beside = words_of(label), PEOPLE.beside | PEOPLE.codes
    is_figure = NUMBER in cells.kinds and WORD not in cells.kinds
    is_answer = NUMBER not in cells.kinds and are_answers(cells) and not cells.names() <= {"-", "n/a"}
    if is_worded(label, PEOPLE.tools, beside) or _heads_second_resource(said):
        if is_figure and said & {"tools", *PEOPLE.counts}:
            return "tools_needed"
        return "" if is_answer else "tool"
    if is_per_person(label):
        return ""
    if is_figure and SHIFT in said and is_worded(label, ANYBODY, beside | PEOPLE.counts | {SHIFT}):
        return "crew"
    if is_worded(label, ANYBODY, beside | PEOPLE.counts | HEADINGS.choice | HEADINGS.alternative):
        if is_answer and label.lower().startswith("no "):
            return "unattended"
        if is_answer or (is_figure and not _heads_codes(said)):
            return "crew" if said & PEOPLE.present else "operators_needed"
        return "operator"
    if "by" in said and is_worded(label, PEOPLE.deeds, {"by"}):
        return "operator"
    if is_figure or is_answer:
        marks = (("unattended", PEOPLE.unattended), ("operators_needed", PEOPLE.attended))
        return next((name for name, telling in marks if is_worded(label, telling, beside | PEOPLE.runs)), "")
    if is_worded(label, PEOPLE.helpers, ANYBODY | beside):
        return "helper"
    is_skill = is_worded(label, PEOPLE.skills | PEOPLE.trades | ANYBODY, beside | PEOPLE.sorts)
    return "skill" if is_skill else ""


def _heads_second_resource(said: Set[str]) -> bool:
    return bool(said & {"resource", "equipment"} and said & PEOPLE.second)


def _heads_codes(said: Set[str]) -> bool:
    """Numbers under `Operator` or `Crew no` are names, and those under `Operators` or `Crew` are counts."""
    is_plural = any(f"{word}s" in said for word in said & ANYBODY) or said & PEOPLE.masses
    is_counted = is_plural or said & {"of", "per", "%", "share", *PEOPLE.counts, *PEOPLE.needed}
    return not is_counted and bool(said & PEOPLE.codes or not said & PEOPLE.teams)


def list_of_tools(block: Block, stated: Roles, titles: Set[str], known: Known) -> Laid | None:
    """A list of `Resources` is one of tools if the operations name them, but not as their machines."""
    roles = dict(stated)
    for at in (at for at in _free(block) if at not in stated.values()):
        label, names = block.labels[at], block.names_in(at)
        is_named = not names & known.machines and (titles & PEOPLE.tools or names & known.routed)
        is_thing = at == block.columns[0] and is_named and is_worded(label, PEOPLE.things, PEOPLE.codes)
        if NAME not in roles and (is_thing or need_in(label, block.cells(at)) == "tool"):
            roles[NAME] = at
        elif block.has_numbers(at) and is_worded(label, PEOPLE.counts | {"number", "no"}, PEOPLE.tools | PEOPLE.beside):
            roles.setdefault(COUNT, at)
        elif NAME in roles and block.headings[at].ideas - {NAME} in ({JOB}, {PRODUCT}):
            roles.setdefault(JOB, at)
    if NAME not in roles or not (
        stated or roles[NAME] == block.columns[0] or (titles & PEOPLE.tools and COUNT in roles)
    ):
        return None
    rows = block.rows[block.cells(roles[NAME]).codes > 0]
    return Laid([Listing(TOOLS, columns_in(block, rows, roles))], rows, list(roles.values()))


def list_of_operators(block: Block, stated: Roles, titles: list[str], known: Known, is_asked: bool) -> Laid | None:
    """A row is a person or a crew. Skills, shifts or weekdays may each have a column."""
    is_titled = is_asked or any(words_of(title) & (ANYBODY | PEOPLE.titles) for title in titles[:1])
    found = _parts(block, is_titled, known)
    roles = {part: own[0] for part, own in found.items() if own[0] not in stated.values()} | stated
    if NAME in roles and (block.names_in(roles[NAME]) & known.machines or not (is_titled or _leads(block, roles))):
        return None
    rows = block.rows[block.cells(roles[NAME]).codes > 0] if NAME in roles else full_rows(block)
    laid = Laid([Listing(OPERATORS, columns_in(block, rows, roles))], rows, list(roles.values()))
    if NAME in roles and roles.get(SHIFT) == block.columns[0] and not _heads_codes(words_of(block.labels[roles[NAME]])):
        return laid._replace(listings=[_one_for_each_name(laid.listings[0])])
    if NAME in roles:
        laid = _with_shifts(block, _with_weekdays(block, laid, roles, SHIFT), roles, known)
        laid = _with_absences(block, laid, roles[NAME])
        return _with_skills(block, laid, roles[NAME], found.get(SKILLS, []), titles, known)
    if COUNT in roles:
        return laid if is_titled or _counts_crews(block, roles) else None
    if not is_titled and not any(
        words_of(label) & ANYBODY or name_key(label) in known.operators for label in block.labels
    ):
        return None
    wide = _with_shifts(block, _with_weekdays(block, laid, roles, COUNT), roles, known)
    return wide if wide is not laid else _column_for_each(block, laid, roles, titles, known)


def _free(block: Block) -> list[int]:
    return [at for at, found in block.headings.items() if found.field != IGNORED and block.names_in(at)]


def _leads(block: Block, roles: Roles) -> bool:
    """A list of machines or of jobs may name their operators too, but not before themselves."""
    before = [
        found for at, found in block.headings.items() if at < roles[NAME] and at not in map(roles.get, (FROM, TO))
    ]
    return not any(
        found.ideas - {NAME} in ({MACHINE}, {JOB}, {PRODUCT}) and not found.words & ANYBODY for found in before
    )


def _counts_crews(block: Block, roles: Roles) -> bool:
    """Beside machines, a number of operators is a column of their list, unless it changes with the shifts."""
    said = words_of(block.labels[roles[COUNT]])
    if SKILLS not in roles:
        return bool(said & ANYBODY and roles.keys() & {SHIFT, DAYS, FROM, TIME})
    if MACHINE not in block.headings[roles[SKILLS]].ideas:
        return bool(said & ANYBODY or words_of(block.labels[roles[SKILLS]]) & (PEOPLE.skills | PEOPLE.trades))
    is_by_shift = SHIFT in roles and not block.settles(roles[SKILLS], roles[SHIFT])
    return bool(said & ANYBODY and (is_by_shift or roles.keys() & {FROM, TIME}))


def _parts(block: Block, is_titled: bool, known: Known) -> dict[str, list[int]]:
    """Return the columns for each part, the best first. Of a code and a name, the one that others use is the best."""
    found: dict[str, list[int]] = {}
    timing = {at: part for part, at in roles_of(block).items() if part in (FROM, TO, TIME, DAYS)}
    for at in (at for at in _free(block) if not is_negated(block.labels[at])):
        if part := _part_of(block, at, is_titled, known) or _timing(block, at, timing.get(at, "")):
            found.setdefault(part, []).append(at)
    if COUNT in found:
        found[COUNT].sort(key=lambda at: not block.headings[at].words & ANYBODY)
    if NAME in found:
        found[NAME].sort(
            key=lambda at: (not block.names_in(at) & known.elsewhere, NAME not in block.headings[at].words)
        )
    return found


def _part_of(block: Block, column: int, is_titled: bool, known: Known) -> str:
    label, cells = block.labels[column], block.cells(column)
    need, is_figure = need_in(label, cells), block.has_numbers(column) and not block.is_text(column)
    if has_times(cells) and SHIFT not in words_of(label):
        return ""
    if name_key(label) in known.machines or holds_dates(cells):
        return ""
    if need == "operator" or is_worded(label, {NAME}, {"full", "last"}):
        is_other = column != block.columns[0] and words_of(label) <= PEOPLE.teams
        if is_other and is_figure:
            return COUNT
        if is_other and cells.names() & known.routed:
            return SKILLS
        is_theirs = is_titled or need == "operator" or any(words_of(each) & ANYBODY for each in block.labels[:2])
        return NAME if is_theirs and not is_other else ""
    if is_figure and (need == "crew" or (need == "operators_needed" and not words_of(label) & PEOPLE.needed)):
        return COUNT
    if is_worded(label, {SHIFT}, PEOPLE.beside | PEOPLE.codes | {"work", "working", "pattern"}):
        return SHIFT
    if is_figure:
        figures = ((COUNT, PEOPLE.counts | {"number"}), (SPEED, PEOPLE.speeds), (FACTOR, PEOPLE.factors))
        beside = ANYBODY | PEOPLE.beside | PEOPLE.skills | {"%", "factor"}
        parts = (part for part, telling in (*figures, (LEVEL, PEOPLE.levels)) if is_worded(label, telling, beside))
        return next(parts, "")
    if is_worded(label, PEOPLE.skills | PEOPLE.runs, HEADINGS.machines | ANYBODY | PEOPLE.beside | PEOPLE.sorts):
        return LEVEL if are_answers(cells) else SKILLS
    if block.headings[column].ideas - {NAME} == {MACHINE} or (need == "skill" and column == block.columns[0]):
        return SKILLS
    listed = {name_key(name) for text in list(cells.names())[:50] for name in names_listed(text, known.routed)}
    if column == block.columns[0] and is_titled and words_of(label) <= PEOPLE.codes and not listed & known.machines:
        return NAME
    is_about_work = need == "skill" or words_of(label) & (RULE_CELLS.groups | HEADINGS.steps | PEOPLE.work)
    return SKILLS if listed & (known.routed if is_about_work else known.machines) and not are_answers(cells) else ""


def _timing(block: Block, column: int, part: str) -> str:
    cells = block.cells(column)
    if part == DAYS:
        return DAYS if block.is_text(column) else ""
    is_span = any(re.search(r"\d ?(am|pm)? ?(-|–|to) ?\d", name) for name in cells.names())
    if holds_dates(cells) or block.headings[column].words & RULE_CELLS.breaks:
        return ""
    return part if (is_span if part == TIME else has_times(cells) or block.has_numbers(column)) else ""


def _by_column(block: Block, keys: Roles, across: list[int], heads: str, part: str, label: str) -> Listing:
    """Make a row of each cell under some headings. The heading is one part, and the cell another. A blank is 0."""
    _, parts = unpivoted(block, {key: at for key, at in keys.items() if key != TIME}, across, heads, label)
    cells = parts.pop(TIME).cells
    if not cells.codes.all():
        cells = cells.derived([text or "0" for text in cells.texts])
    return Listing(OPERATORS, parts | {part: Column(label, cells)})


def _one_for_each_name(listing: Listing) -> Listing:
    """After a shift may stand all who work it."""
    names = [names_listed(text, ()) for text in listing.parts[NAME].cells.texts]
    listing = listing.only(np.repeat(np.arange(len(names)), list(map(len, names))))
    label, cells = listing.parts[NAME]
    return listing.but({NAME: Column(label, cells.derived([name for own in names for name in own]))})


def _with_weekdays(block: Block, laid: Laid, roles: Roles, part: str) -> Laid:
    """Under each weekday stands a shift, a span or a tick; or the size of a crew."""
    across = [at for at in spare_columns(block, laid) if weekday(block.labels[at]) is not None]
    if len(across) < 2:
        return laid
    cells = Cells.of(block.sheet, laid.rows, across)
    if part == SHIFT and cells.names() <= RULE_CELLS.ticks | RULE_CELLS.off | ANSWERS.keys():
        part = LEVEL
    listing = _by_column(block, roles, across, DAYS, part, block.labels[across[0]])
    return Laid([listing], laid.rows, [*laid.read, *across])


def _with_shifts(block: Block, laid: Laid, roles: Roles, known: Known) -> Laid:
    """Under each shift stands the size of a crew, or a tick."""
    spelt = {
        at: [word for word in block.labels[at].split() if not words_of(word) & ANYBODY]
        for at in spare_columns(block, laid)
    }
    shifts = {at: key for at, words in spelt.items() if (key := shift_key(" ".join(words))) in known.shifts}
    if not shifts or SHIFT in laid.listings[0].parts:
        return laid
    across = list(shifts)
    part = COUNT if any(map(block.has_numbers, across)) else LEVEL
    listing = _by_column(block, roles, across, SHIFT, part, block.labels[across[0]])
    heads = listing.parts[SHIFT].cells
    heads = heads.derived([*shifts.values()] * (len(heads.rows) // len(across)))
    return Laid([listing.but({SHIFT: Column("", heads)})], laid.rows, [*laid.read, *across])


def _with_absences(block: Block, laid: Laid, name: int) -> Laid:
    roles: Roles = {}
    for at in spare_columns(block, laid):
        said = block.headings[at].words
        if (
            said & PEOPLE.away
            and (holds_dates(block.cells(at)) or block.is_text(at))
            and not are_answers(block.cells(at))
        ):
            roles.setdefault(FROM if said & {FROM, "start"} else TO if said & {TO, "end", "until"} else DATE, at)
    if roles.keys() not in ({DATE}, {FROM, TO}):
        return laid
    rows = laid.rows[block.sheet.codes[laid.rows][:, list(roles.values())].any(axis=1)]
    listing = Listing(DOWNTIME, columns_in(block, rows, roles | {MACHINE: name}))
    return Laid(
        [*laid.listings, *([with_ranges_split(listing)] if len(rows) else [])], laid.rows, [*laid.read, *roles.values()]
    )


def _with_skills(block: Block, laid: Laid, name: int, further: list[int], titles: list[str], known: Known) -> Laid:
    """Skills may stand in further columns, or head those of a matrix."""
    further = [at for at in further if at not in laid.read]
    listings = [Listing(OPERATORS, columns_in(block, laid.rows, {NAME: name, SKILLS: at})) for at in further]
    spare = [at for at in spare_columns(block, laid) if at not in further and block.labels[at]]
    across = [at for at in spare if name_key(block.labels[at]) in known.routed]
    if across or any(words_of(title) & PEOPLE.skills for title in titles[:1]):
        is_marked = {at: block.names_in(at) <= RULE_CELLS.ticks | ANSWERS.keys() for at in spare}
        across += [
            at for at in spare if is_marked[at] and at not in across and not words_of(block.labels[at]) & PEOPLE.states
        ]
    note = ""
    if across:
        matrix, note = _matrix(block, {NAME: name}, across, SKILLS, titles)
        listings.append(matrix)
    return Laid([*laid.listings, *listings], laid.rows, [*laid.read, *further, *across], note)


def _matrix(block: Block, keys: Roles, across: list[int], heads: str, titles: list[str]) -> tuple[Listing, str]:
    """Return a matrix of skills as rows, and what is assumed of its figures."""
    cells, corner = Cells.of(block.sheet, block.rows, across), block.labels[block.columns[0]]
    said, figures = words_of(" ".join([corner, *block.upper, *titles])), cells.numbers[cells.kinds == NUMBER]
    are_shares = PERCENT in cells.units().values() or (figures % 1 > 0).any() or (figures > _MOST_LEVELS).any()
    if said & PEOPLE.speeds:
        part = SPEED
    elif said & PEOPLE.factors:
        part = FACTOR
    else:
        part = SPEED if are_shares else LEVEL
    note = ""
    if not said & (PEOPLE.speeds | PEOPLE.factors) and not np.isin(figures, (0, 1)).all():
        meaning = "speeds, so a larger one is faster" if part == SPEED else "levels, and any above 0 will do"
        note = f"{block.sheet.place(block.top)}: these figures are read as {meaning}"
    return _by_column(block, keys, across, heads, part, [*titles, corner][0]), note


def _column_for_each(block: Block, laid: Laid, roles: Roles, titles: list[str], known: Known) -> Laid | None:
    """The columns may be skills, each with a crew's size; or operators, with their skills."""
    spare = [at for at in spare_columns(block, laid) if block.labels[at] and block.headings[at].sure != "note"]
    figures = [at for at in spare if block.has_numbers(at) and not block.is_text(at)]
    note = ""
    if SKILLS not in roles and (across := [at for at in figures if name_key(block.labels[at]) in known.routed]):
        listing = _by_column(block, roles, across, SKILLS, COUNT, block.labels[across[0]])
    elif roles.keys() == {SKILLS} and (across := spare) and _names_operators(block, spare, titles, known):
        listing, note = _matrix(block, roles, across, NAME, titles)
    else:
        return None
    return Laid([listing], laid.rows, [*laid.read, *across], note)


def _names_operators(block: Block, columns: list[int], titles: list[str], known: Known) -> bool:
    """Say whether headings are operators, over ticks or figures: by the title, the corner or their names."""
    labels, said = (
        [block.labels[at] for at in columns],
        words_of(" ".join([*titles[:1], block.labels[block.columns[0]]])),
    )
    if any(block.is_text(at) and not are_answers(block.cells(at)) for at in columns):
        return False
    is_told = said & (PEOPLE.skills | PEOPLE.speeds | PEOPLE.persons) and not any(map(block.heading.knows, labels))
    is_named = all(name_key(label) in known.operators or _NUMBERED(name_key(label)) for label in labels)
    return bool(is_told and not any(words_of(label) & PEOPLE.needed for label in labels)) or is_named
