"""The layouts of changeovers, shifts and downtime. Each comes down to lists of rows, with a column for each part."""

import re
from collections.abc import Iterator

import numpy as np

from deap_alloc.io.calendar.dates import holds_dates, hours_of, is_date, time_of_day, weekday
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.answers import are_answers
from deap_alloc.io.cells.spelling import MARK, NUMBER, WORD, spell
from deap_alloc.io.reading.listings import (
    Column,
    Laid,
    Listing,
    Roles,
    changeover_matrix,
    columns_in,
    full_rows,
    spare_columns,
    unpivoted,
    with_column_of_units,
    with_ways_back,
)
from deap_alloc.io.tables.areas import ACROSS, DOWN, Area, counts
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.words import words

from ...fields import BREAK, CHANGEOVER, DATE, DAYS, DOWNTIME, FROM, JOB, MACHINE, RULES, SHIFTS, TIME, TO
from ..contents import has_times, is_negated
from ..entries import RULE_CELLS
from .columns import columns_of, headings_of

_PARTS = vars(words("shop rule parts"))
_THROUGH = re.compile(r" ?(?:[-–—]|\.\.|\b(?:to|until|till|through)\b) ?")


def roles_of(block: Block) -> Roles:
    """The first column for a part has it, but `From` prevails over `Break from`."""
    roles: Roles = {}
    for at in sorted(block.columns, key=lambda at: _heads_break(block, at)):
        if part := _part_of(block, at):
            roles.setdefault(part, at)
    return roles


def _part_of(block: Block, column: int) -> str:
    found = block.headings[column]
    said = found.words | {block.labels[column].lower()}  # `Von` is translated as a source.
    part = next((part for part, headings in _PARTS.items() if headings & said), "")
    if found.words & {"day", "date"} and found.words & {"first", "last"} and len(found.words) == 2:
        return FROM if "first" in found.words else TO
    if found.words & (RULE_CELLS.opening | RULE_CELLS.closing) and not part and has_times(block.cells(column)):
        return FROM if found.words & RULE_CELLS.opening else TO
    if part in ("", DAYS) and is_date(ends_of(block.sheet.text(block.top + 1, column))[0]):
        return DATE
    if part == DAYS and block.is_text(column) and are_answers(block.cells(column)):  # as under `Half day`
        return ""
    if part == DAYS and "days" in found.words and block.has_numbers(column) and not block.is_text(column):
        return TIME
    return MACHINE if not part and found.ideas - {"name"} == {MACHINE} else part


def ends_of(text: str) -> tuple[str, str]:
    """Split `2027-03-02 to 2027-03-04`, `2-4 March 2027` or `2027-03-02 08:00-12:00`. Other texts have no end."""
    for mark in () if is_date(text) else _THROUGH.finditer(text[:80]):
        start, end = text[: mark.start()], text[mark.end() :]
        if is_date(end) and re.fullmatch(r"\d\d?\.?", start) and re.match(r"\d\d?(\.| [^\W\d])", end):
            start = start.rstrip(".") + end.lstrip("0123456789")
        if is_date(start) and (is_date(end) or (":" in start and time_of_day(end) is not None)):
            return start, end
    return text, ""


def _heads_break(block: Block, column: int) -> bool:
    return bool(block.headings[column].words & RULE_CELLS.breaks)


def is_break(name: str) -> bool:
    """Tell `Lunch` and `Tea break 2` from `After lunch` and `Lunch shift`."""
    said = [word for word in re.findall(r"[^\W\d_]+", plain(name)) if word not in ("time", "hour")]
    return bool(said) and said[-1] in RULE_CELLS.breaks and RULE_CELLS.beside_breaks.isdisjoint(said)


def bare_matrix(block: Block, area: Area, families: dict[str, str]) -> Laid | None:
    """Read a square range of changeovers whose rows have no names: they are in the order of its columns.

    Columns that are only counted are counted from 1, if the jobs' families need that. `families` has their numbers,
    each as it is spelt.
    """
    size, sheet = area.shape[0], block.sheet
    rows = np.flatnonzero((sheet.row_numbers >= area.top) & (sheet.row_numbers <= area.bottom))
    across = [at for at in block.columns if area.left <= sheet.column_numbers[at] <= area.right]
    if not len(rows) == len(across) == size == area.shape[1] or across[0] != block.columns[0] or WORD in area.kinds:
        return None
    is_headed = block.top < rows[0]
    if not is_headed and area.kinds[0, 0] != NUMBER and area.line(DOWN, 0).texts == area.line(ACROSS, 0).texts:
        return None
    heads = area.line(ACROSS, -1)
    names = heads.texts if is_headed else list(map(str, range(size)))
    if "0" not in families and (not is_headed or (counts(heads.numbers) and str(size) in families)):
        names = list(map(str, range(1, size + 1)))
    names = [families.get(name, name) for name in names]
    cells, places = Cells.of(sheet, rows, across), np.divmod(np.arange(size * size), size)
    parts = {part: Column("", cells.derived(names, at)) for part, at in zip((FROM, TO), places)}
    note = f"the rows and columns of {area} are the families {names[0]} to {names[-1]}, from the row's to the column's"
    return Laid([Listing(CHANGEOVER, parts | {TIME: Column("", cells)})], rows, across, note)


def _changeover_list(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    """Beside a column of jobs, a start and a finish are those of a plan."""
    if CHANGEOVER not in said or not {FROM, TO, TIME} <= roles.keys():
        return None
    ends = {at: block.cells(at) for at in (roles[FROM], roles[TO])}
    is_named = all(block.is_text(at) and not (has_times(cells) or holds_dates(cells)) for at, cells in ends.items())
    is_plan = set(columns_of(block).get(JOB, [])) - set(roles.values()) and not is_named
    return None if is_plan else with_ways_back(block, _plain(CHANGEOVER, block, roles))


def _changeover_by_family(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    """A family's setup is the same after any other."""
    if CHANGEOVER not in said or FROM in roles or TIME not in roles or JOB in columns_of(block):
        return None
    named = [at for at, found in headings_of(block).items() if found.field == "family"]
    if TO in roles:  # Under a heading of another sense, it is the column that the user has named.
        return None if block.headings[roles[TO]].words & _PARTS[TO] else _plain(CHANGEOVER, block, roles)
    return _plain(CHANGEOVER, block, roles | {TO: named[0]}) if len(named) == 1 else None


def _column_for_each_weekday(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    across = [at for at in block.columns if weekday(block.labels[at]) is not None]
    if len(across) < (2 if said and CHANGEOVER not in said else 4) or _is_of_jobs(block):
        return None
    across.sort(key=lambda at: weekday(block.labels[at]) or 0)
    keys = {part: at for part, at in roles.items() if part in (MACHINE, FROM, TO)}
    rows, parts = unpivoted(block, keys, across, DAYS, block.labels[across[0]])
    (label, cells), ends = parts[TIME], [parts.pop(part).cells for part in (FROM, TO) if part in parts]
    hours = [_hours(cells, ends, at, DOWNTIME in said) for at in range(len(cells.rows))]
    listing = Listing(DOWNTIME if DOWNTIME in said else SHIFTS, parts | {TIME: Column(label, cells.derived(hours))})
    read = [*keys.values(), *across]
    if listing.rule == DOWNTIME:
        return Laid([listing.only(np.flatnonzero(list(map(bool, hours))))], rows, read)
    return _with_rows_of_breaks(block, Laid([listing], rows, read), rows.repeat(len(across)))


def _hours(cells: Cells, ends: list[Cells], at: int, is_stop: bool) -> str:
    """Return the span under a weekday, if any. A tick stands for the span at the row's side, or for a day's stop."""
    text = cells.text(at)
    if (ends or is_stop) and text.lower() in RULE_CELLS.ticks:
        return "-".join(end.text(at) for end in ends) or "00:00-24:00"
    return "" if text.lower() in RULE_CELLS.off or spell(text)[0] == MARK else text


def _stops(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    if DOWNTIME not in said or not roles.keys() & {FROM, DATE, DAYS} or _is_of_jobs(block):
        return None
    lengths = [at for at in block.columns if _part_of(block, at) == TIME]
    if FROM not in roles and len(lengths) == 2 and has_times(block.cells(lengths[0])):  # `Date, Time, Duration`
        roles = roles | {FROM: lengths[0], TIME: lengths[1]}
    laid = _with_times_of_day(block, _plain(DOWNTIME, block, roles))
    return laid._replace(listings=list(map(with_ranges_split, laid.listings)))


def with_ranges_split(listing: Listing) -> Listing:
    """One cell may hold the first date and the last."""
    parts = dict(listing.parts)
    if len(dated := parts.keys() & {FROM, TO, DATE}) != 1:
        return listing
    label, cells = parts.pop(dated.pop())
    ends = [ends_of(cells.sheet.label(code)) for code in cells.codes]
    if not any(end for _, end in ends):
        return listing
    split = {part: Column(label, cells.derived(texts)) for part, texts in zip((FROM, TO), zip(*ends))}
    return Listing(DOWNTIME, split | parts)


def _with_times_of_day(block: Block, laid: Laid) -> Laid:
    """A `Start time` belongs to the `Start date` beside it."""
    for at in spare_columns(block, laid):
        part = _part_of(block, at)
        dates = laid.listings[0].parts.get(part) if part in (FROM, TO) else None
        if dates and holds_dates(dates.cells) and has_times(block.cells(at)):
            listings = [_with_clock(listing, part, at) for listing in laid.listings]
            laid = Laid(listings, laid.rows, [*laid.read, at])
    return laid


def _with_clock(listing: Listing, part: str, column: int) -> Listing:
    label, cells = listing.parts[part]
    days = map(cells.sheet.label, cells.codes)
    texts = [f"{day} {cells.sheet.text(row, column)}".strip() for day, row in zip(days, cells.rows)]
    return listing.but({part: Column(label, cells.derived(texts))})


def _shifts(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    """A table that speaks of breaks may hold the shifts too."""
    if DATE in roles or not (said or DAYS in roles) or _is_of_jobs(block):
        return None
    if DAYS in roles and is_negated(block.labels[roles[DAYS]]):
        return None
    first = {part: block.sheet.text(block.top + 1, at) for part, at in roles.items()}
    is_decimal = said == [SHIFTS] and spell(first.get(FROM, ""))[0] == NUMBER  # The builder will ask what 7.3 is.
    is_timed = TO in roles and (is_decimal or time_of_day(first.get(FROM, "")) is not None)
    if not (is_timed or hours_of(first.get(TIME, "")) or (TO in roles and has_times(block.cells(roles[TO])))):
        return None
    laid = _plain(SHIFTS, block, roles)
    laid = _with_further_spans(block, _with_rows_of_breaks(block, laid, laid.rows))
    marks, *further = (listing.parts.get(BREAK) for listing in laid.listings)
    has_work_and_breaks = any(further) or (SHIFTS in said and marks is not None and not marks.cells.codes.all())
    return laid if DOWNTIME not in said or has_work_and_breaks else None


# Each is given a block, its columns' roles, and the rules that its titles or headings speak of.
CHANGEOVER_LAYOUTS = (changeover_matrix, _changeover_list, _changeover_by_family)
LAYOUTS = (*CHANGEOVER_LAYOUTS, _column_for_each_weekday, _shifts, _stops)


def _with_rows_of_breaks(block: Block, laid: Laid, rows: np.ndarray) -> Laid:
    """A column may call some rows a break, or say that they are not worked. `rows` are in step with the listing."""
    parts = laid.listings[0].parts
    for at in parts[BREAK].cells.columns[:1].tolist() if BREAK in parts else spare_columns(block, laid):
        cells = Cells.of(block.sheet, rows, at)
        texts = cells.texts
        if block.headings[at].words & RULE_CELLS.worked and RULE_CELLS.off.intersection(map(name_key, texts)):
            marks = [text if name_key(text) in RULE_CELLS.off else "" for text in texts]
        else:
            marks = [text if is_break(text) else "" for text in texts]
        if BREAK in parts or (any(marks) and not all(marks) and not _heads_break(block, at)):
            listing = laid.listings[0].but({BREAK: Column(block.labels[at], cells.derived(marks))})
            return Laid([listing], laid.rows, [*laid.read, at])
    return laid


def _with_further_spans(block: Block, laid: Laid) -> Laid:
    """A row of shifts may go on with breaks or a second shift, each in one more column or two."""
    listings, read = list(laid.listings), list(laid.read)
    shared = {part: column for part, column in listings[0].parts.items() if part in (DAYS, MACHINE, BREAK)}
    for roles in _further_spans(block, spare_columns(block, laid)):
        parts, first = columns_in(block, laid.rows, roles), next(iter(roles.values()))
        cells = Cells.of(block.sheet, laid.rows, first)
        if _heads_break(block, first):
            parts[BREAK] = Column("", cells.derived([BREAK], 0))
        listings.append(Listing(SHIFTS, shared | parts).only(cells.codes > 0))
        read += roles.values()
    return Laid(listings, laid.rows, read)


def _further_spans(block: Block, columns: list[int]) -> Iterator[Roles]:
    timed = [at for at in columns if any(time_of_day(text) is not None for text in block.names_in(at))]
    for of_breaks in (False, True):
        own = [at for at in timed if _heads_break(block, at) == of_breaks]
        starts, ends = ([at for at in own if _part_of(block, at) == part] for part in (FROM, TO))
        yield from ({FROM: start, TO: end} for start, end in zip(starts, ends))
    for at in columns:
        if _heads_break(block, at) and has_times(block.cells(at)) and any(map(hours_of, block.names_in(at))):
            yield {TIME: at}


def _is_of_jobs(block: Block) -> bool:
    return any(found.ideas & {"job", "order", "step"} for found in block.headings.values())


def _plain(rule: str, block: Block, roles: Roles) -> Laid:
    roles = {part: at for part, at in roles.items() if part in RULES[rule]}
    if rule != CHANGEOVER and {FROM, TO} <= roles.keys():  # Beside a start and an end, a length says nothing more.
        roles.pop(TIME, None)
    rows = block.rows if roles.keys() & {DATE, FROM} else full_rows(block)
    laid = Laid([Listing(rule, columns_in(block, rows, roles))], rows, list(roles.values()))
    return with_column_of_units(block, laid) if TIME in roles and rule != SHIFTS else laid
