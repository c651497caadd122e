"""Finds the tables of changeovers, shifts and downtime, and offers their parts."""

import re
from collections.abc import Iterator

from deap_alloc.io.calendar.dates import holds_dates, is_date
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import ROW, Doubt
from deap_alloc.io.mapping.doubt import Gravity, answer, ignore, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Offer, Spent, Suspect
from deap_alloc.io.reading.formula import parse
from deap_alloc.io.reading.opening import is_called, readings_of
from deap_alloc.io.tables.areas import area_named
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import FIRM, IGNORED, STALE, Glossary, Heading, is_money, words_of
from deap_alloc.io.words import words
from deap_alloc.support.wording import listed

from ...fields import CHANGEOVER, JOB, MACHINE, RULES, SHIFTS, TIME
from ..contents import has_times
from ..entries import RULE_CELLS
from ..layouts.columns import add_others, columns_called, columns_of
from ..layouts.rules import CHANGEOVER_LAYOUTS, LAYOUTS, Column, Laid, Listing, Roles, is_break, roles_of

_TITLES = vars(words("shop rule titles"))


def rule_tables(blocks: list[Block], reading: Reading) -> Findings:
    machines = _machines_in([block for block in blocks if not reading.tables.is_aside(block.sheet)])
    current = [block for block in blocks if not reading.tables.is_aside(block.sheet) or _is_of_old(block, machines)]
    for block in (*current, *_single_columns(reading.tables)):
        titles, asked = titles_of(block, reading), _asked(block, reading)
        if block.sheet.hidden and not asked:
            continue
        titled = asked or _announced(titles)
        said = titled or _announced(block.labels[:20])
        stated = _stated_roles(block, titled[0], reading) if titled else {}
        roles = {part: at for part, at in roles_of(block).items() if at not in stated.values()} | stated
        if said and MACHINE not in roles:
            roles |= _column_of_machines(block, roles, machines)
        laid = next(filter(None, (layout(block, roles, said) for layout in LAYOUTS)), None)
        if laid is None:
            yield from _doubt_layout(block, titles, said, bool(asked))
        elif not asked and _is_priced(laid.listings[0], titles):
            title = [*titles, ""][0]
            answers = (answer("they are costs", ignore(title)), answer("they are times", use(CHANGEOVER, title)))
            question = "these changeovers seem to be costs, and a schedule counts only their times"
            yield Doubt(block.sheet.place(block.top), question, answers, title)
        else:
            yield from _offer(block, laid, current)


def _machines_in(blocks: list[Block]) -> set[str]:
    timed = ((block, columns) for block in blocks if "duration" in (columns := columns_of(block)))
    return {name for block, columns in timed for at in columns.get(MACHINE, ()) for name in block.names_in(at)}


def _is_of_old(block: Block, machines: set[str]) -> bool:
    """A sheet such as `Old mill changeovers` is current, if a machine is called `Old mill`."""
    title = name_key(block.sheet.title.replace("_", " "))
    return any(name in title and STALE.search(name) and not STALE.search(title.replace(name, "")) for name in machines)


def _column_of_machines(block: Block, roles: Roles, machines: set[str]) -> Roles:
    """Whatever its heading, a column that names mostly machines says whose the rows are."""
    for at in (at for at in block.columns if at not in roles.values() and block.is_text(at)):
        names = block.names_in(at) - RULE_CELLS.every_machine
        if 2 * len(names & machines) > len(names) and block.headings[at].field != IGNORED:
            return {MACHINE: at}
    return {}


def titles_of(block: Block, reading: Reading) -> list[str]:
    """Return a block's titles, the nearest first. A lone sheet's name is none."""
    return [*block.titles, block.sheet.title] if len(reading.tables.sheets) > 1 else block.titles


def _single_columns(tables: Tables) -> Iterator[Block]:
    """A list of holidays may be nothing but dates, and is then no block."""
    seen = {block.sheet.title for block in tables.blocks}
    for sheet in (sheet for sheet in tables.sheets if sheet.title not in seen and not tables.is_aside(sheet)):
        if dated := [row for row in range(min(len(sheet), 10)) if is_date(sheet.text(row, 0))]:
            titles = [sheet.text(row, 0) for row in range(dated[0])]
            yield Block(sheet, dated[0] - 1, len(sheet), ["Date"] * sheet.codes.shape[1], Glossary({}), titles)


def _announced(texts: list[str]) -> list[str]:
    """Return the rules that the first text to speak of any speaks of."""
    for said in map(words_of, texts):
        if rules := [rule for rule, titles in _TITLES.items() if said & titles]:
            return rules
    return []


def _asked(block: Block, reading: Reading) -> list[str]:
    """Return the rules for which the user names this table, or else the headings of its columns."""
    stated = reading.request.use
    if named := [rule for rule in RULES if rule in stated and _is_named(block, stated[rule].strip("[]"), reading)]:
        return named
    is_free = JOB not in columns_of(block) and not _announced(titles_of(block, reading))
    return [rule for rule in RULES if rule not in stated and is_free and _stated_roles(block, rule, reading)]


def _is_named(block: Block, name: str, reading: Reading) -> bool:
    if any(is_called(title, name) for title in (*block.titles, block.sheet.title)):
        return True
    area = area_named(name, reading.tables.sheets)
    return bool(area and area.sheet.title == block.sheet.title and area.bottom in block.sheet.row_numbers[block.rows])


def _stated_roles(block: Block, rule: str, reading: Reading) -> Roles:
    """Return the columns that the user names for a rule's parts, if this block has them all."""
    homes = {"", *map(name_key, (*block.titles, block.sheet.title))}
    roles = {}
    for part in RULES[rule]:
        if text := reading.request.use.get(f"{rule}.{part}"):
            ways = (way for term in parse(text).terms for way in readings_of(term.name))
            names = [name for home, name in ways if name_key(home) in homes and "!" not in name]
            if not (columns := columns_called(block, names)):
                return {}
            roles[part] = columns[0]
    return roles


def _doubt_layout(block: Block, titles: list[str], said: list[str], is_asked: bool) -> Findings:
    place, title = block.sheet.place(block.top), [*titles, ""][0]
    ruled_out = answer("it does not count", ignore(title))
    as_changeovers = (layout(block, roles_of(block), [CHANGEOVER]) for layout in CHANGEOVER_LAYOUTS)
    if not said and block.is_text(block.columns[0]) and any(as_changeovers):
        answers = (answer("it does", use(CHANGEOVER, title)), ruled_out)
        yield Doubt(place, "this table may hold changeovers; does it?", answers, title)
    elif is_asked or (_announced(titles) and JOB not in columns_of(block) and len(block.columns) > 1):
        parts = listed([f"{said[0]}.{part}" for part in RULES[said[0]]], 6)
        question = f"this table seems to hold {said[0]}, in a layout that is not known; `use` can name its {parts}"
        yield Doubt(place, question, (ruled_out,), title)


def _is_priced(listing: Listing, titles: list[str]) -> bool:
    if listing.rule != CHANGEOVER:
        return False
    texts = [listing.parts[TIME].label, *titles[:1]]
    is_timed = any(units.in_text(text, units.TIMES) or "time" in words_of(text) for text in texts)
    return not is_timed and any(is_money(text) or "cost" in words_of(text) for text in texts)


def _offer(block: Block, laid: Laid, blocks: list[Block]) -> Findings:
    """Offer the listings' parts and the block's other columns as one table."""
    table, (listings, of_crews) = Table(block), _staffed(block, laid, blocks)
    yield Spent(Cells.of(block.sheet, [max(0, block.top), *laid.rows], laid.read))
    yield from map(Spent, of_crews)
    for listing in listings:
        whose = {ROW: next(iter(listing.parts.values())).cells.derived([ROW], 0)}
        for part, (label, cells) in listing.parts.items():
            table.add(label, f"column {quoted(label)}", cells, whose, Heading(f"{listing.rule}.{part}", FIRM))
    parts = len(table.figures)
    add_others(table, laid.rows, {}, _owners_of_others(block, laid, table.figures[0].owners[ROW]), laid.read)
    for figures in table.figures[parts:]:
        yield from _remark(figures)
    yield Offer(table)


def _owners_of_others(block: Block, laid: Laid, rows: Cells) -> dict[str, Cells]:
    """Shifts with one row for each machine may stand in the list of machines. Other rows say nothing of a machine."""
    listing = laid.listings[0]
    if len(rows.rows) != len(laid.rows):
        rows = Cells.of(block.sheet, laid.rows, laid.read[0]).derived([ROW], 0)
    if MACHINE not in listing.parts or not len(listing.parts[MACHINE].cells.rows):
        return {ROW: rows}
    machines = Cells.of(block.sheet, laid.rows, listing.parts[MACHINE].cells.columns[0])
    if listing.rule == SHIFTS and len(machines.names()) == len(laid.rows):
        return {MACHINE: machines}
    return {MACHINE: machines, ROW: rows}


def _remark(figures: Figures) -> Findings:
    """Words beside a rule do no harm, but dates, and words under some headings, may say when it holds."""
    said = figures.heading.words
    is_dated = holds_dates(figures.cells) and not said & words("shop unused figures").past
    is_worded = not figures.has_numbers and not has_times(figures.cells)
    if is_dated or (is_worded and said & RULE_CELLS.conditions):
        question = f"{figures.what} is not used; does it bear on the plan?"
        ruled_out = answer("it does not", ignore(f"{figures.sheet.title}!{figures.label}"))
        yield Suspect(figures, Doubt(figures.place, question, (ruled_out,), figures.label, Gravity.OPEN))
    elif is_worded or (figures.has_numbers and said <= RULE_CELLS.shift_names):
        yield Harmless(figures)


def _staffed(block: Block, laid: Laid, blocks: list[Block]) -> tuple[list[Listing], list[Cells]]:
    """Return the listings, with their machines if another list says who works each named shift, and the cells read."""
    named = [at for at, found in block.headings.items() if found.words - RULE_CELLS.beside_shift == {"shift"}]
    if not named or laid.listings[0].rule == CHANGEOVER or MACHINE in laid.listings[0].parts:
        return laid.listings, []
    shifts = {row: name_key(block.sheet.text(row, named[0])) for row in laid.rows.tolist()}
    for machines, worked in _shifts_of_machines([other for other in blocks if other is not block]):
        own = [set(map(name_key, re.split(r" ?[,;+&/|] ?", text))) for text in worked.texts]
        if set().union(*own) <= set(shifts.values()):
            crews = {}
            for row, shift in shifts.items():
                crew = "|".join(machine for machine, its in zip(machines, own) if shift in its)
                crews[row] = "|".join(machines) if not crew and is_break(shift) else crew
            return [_with_crews(listing, named[0], crews) for listing in laid.listings], [worked, block.cells(named[0])]
    return laid.listings, []


def _shifts_of_machines(blocks: list[Block]) -> Iterator[tuple[list[str], Cells]]:
    for block in blocks:
        roles = roles_of(block)
        for at, found in block.headings.items():
            if MACHINE in roles and "shift" in found.words and block.is_text(at) and block.cells(at).codes.all():
                yield block.cells(roles[MACHINE]).texts, block.cells(at)


def _with_crews(listing: Listing, column: int, crews: dict[int, str]) -> Listing:
    sheet, rows, _ = next(iter(listing.parts.values())).cells
    if sheet.origin:
        sheet, rows, _ = sheet.origin.only(rows)
    if not len(rows):
        return listing
    machines = Cells.of(sheet, rows, column).derived([crews[row] for row in rows.tolist()])
    return listing.but({MACHINE: Column("", machines)}).only(machines.codes > 0)
