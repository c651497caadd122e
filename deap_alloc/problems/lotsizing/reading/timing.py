"""Finds where a table has its periods: in a column, or across its headings."""

import re
from typing import NamedTuple

from deap_alloc.io.calendar.periods import UNIT_OF, gap_in, is_sure, period, positions
from deap_alloc.io.cells import name_key
from deap_alloc.io.tables.areas import counts
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.headings import GIVEN, IGNORED, LOOSE, WEAK, Heading, title_field
from deap_alloc.io.tables.vocabulary import AXES, MACHINE, MARGINS, OTHER, PRODUCT

from ..fields import PERIOD
from .meanings import own_field

SAMPLE = 200  # rows enough to tell what a column is
_FEW = 50  # columns or tables that are looked into
_UNITS = {*UNIT_OF, "date", "season"}
_BESIDE_UNIT = {"no", "nr", "number", "name", "id", "of", "calendar", "planning", "plan", "time", "fiscal", "start"}
_BESIDE_UNIT |= {"starting", "beginning", "ending", "commencing", "due", "delivery", "demand", "forecast", "iso"}
_BESIDE_UNIT |= {"required", "requested", "need", "ship", "end"}

Across = dict[int, tuple[str, str]]  # by column, the words for its field and for its period


class Timing(NamedTuple):
    """Where a block has its periods."""

    column: int | None = None  # that names them
    years: int | None = None  # a column that says of which year each is
    across: Across | None = None


def timing_of(block: Block, tables: Tables) -> Timing | None:
    if columns := _period_columns(block, tables):
        is_year = len(columns) > 1 and _unit_words(block.headings[columns[-1]]) == {"year"}
        return Timing(columns[0], columns[-1] if is_year else None)
    across = _named_across(block, tables) or _unnamed_across(block, tables)
    return Timing(across=_under_captions(block, across)) if across else None


def _named_across(block: Block, tables: Tables) -> Across:
    across = {at: parts for at in block.columns if (parts := _parted(block.labels[at]))}
    across = {at: parts for at, parts in across.items() if block.heading(block.labels[at]).field != IGNORED}
    names = {name_key(name) for _, name in across.values()}
    if len(names) < 2 or not any(map(block.has_numbers, across)) or _is_tableau(block):
        return {}
    are_sure = all(  # `Order 1` and `Demand 1` may be customers.
        is_sure(name) or (title_field(stem).sure == "demand" and not name.isdecimal()) for stem, name in across.values()
    )
    return across if are_sure or _speaks_of_periods(block, tables, names) else {}


def _unnamed_across(block: Block, tables: Tables) -> Across:
    """Where stock has a price, a table of demands is by period, whatever heads its columns."""
    has_own = any(found.sure == "demand" for at, found in block.headings.items() if block.has_numbers(at))
    if has_own or title_of(block, tables)[0].field != "demand" or not _has_stock(tables):
        return {}
    columns = [at for at in block.columns[1:] if block.has_numbers(at) and not field_of(block, block.labels[at]).sure]
    columns = [at for at in columns if block.labels[at] and block.headings[at].sure not in ("total", IGNORED)]
    is_listed = tables.share_listed(block, {name_key(block.labels[at]) for at in columns}) > 0.5
    return {} if len(columns) < 2 or is_listed else {at: ("", block.labels[at]) for at in columns}


def _under_captions(block: Block, across: Across) -> Across:
    """A caption above the headings holds up to the next. It gives their field, or their year."""
    caption = ""
    for at, (stem, name) in across.items() if block.upper else ():
        caption = block.upper[at] or caption
        is_year = re.fullmatch(r"20\d\d", caption) and period(f"{name} {caption}")
        across[at] = stem or caption * bool(field_of(block, caption).field), f"{name} {caption}" if is_year else name
    return across


def _parted(label: str) -> tuple[str, str] | None:
    """Part a heading such as `Demand Jan` or `Week 3 (pcs)` into the words of a field and a period's name."""
    label = re.sub(r"\s*[(\[].*", "", label[:60])
    if period(label):
        return "", label
    for gap in re.finditer(r"[ _:-]+", label):
        for stem, name in ((label[: gap.start()], label[gap.end() :]), (label[gap.end() :], label[: gap.start()])):
            if (
                period(name)
                and (field := title_field(stem).sure)
                and (is_sure(name) or field in ("demand", "capacity"))
            ):
                return stem, name
    return None


def _has_stock(tables: Tables) -> bool:
    """Say whether anything is called a holding cost: a heading, a sheet, or a label in a short table."""
    short = (sheet for sheet in tables.sheets[:_FEW] if len(sheet) <= _FEW and sheet.codes.size)
    texts = [sheet.text(row, 0) for sheet in short for row in range(len(sheet))]
    texts += [text for block in tables.blocks[:_FEW] for text in (block.sheet.title, *block.labels[:_FEW])]
    return any(own_field(text) == "holding_cost" for text in texts)


def _speaks_of_periods(block: Block, tables: Tables, names: set[str]) -> bool:
    """Say whether headings such as W1 or 3 are periods: no table lists them as anything else, and the words fit."""
    lists = (other for other in tables.blocks[:_FEW] if other is not block and _is_list_of_machines(other))
    if any(2 * len(names & other.listed) > len(names) and not _period_columns(other, tables) for other in lists):
        return False
    titles = [*_titles(block, tables), *block.upper]
    if any(block.heading(text).words & UNIT_OF.keys() for text in titles if len(text) < 60 and not period(text)):
        return True
    field = title_of(block, tables)[0].sure
    if _has_stock(tables):
        return field in ("", *MARGINS)
    priced = (other for other in tables.blocks[:_FEW] if title_of(other, tables)[0].sure not in MARGINS)
    is_priced = any(
        2 * len(names & other.names) > len(names) and not _period_columns(other, tables) for other in priced
    )
    return field in MARGINS and not is_priced  # Else they are places, which a table of costs names too.


def _is_tableau(block: Block) -> bool:
    """It has its demand on one edge, and its capacity on the other."""
    edge = [block.sheet.text(row, block.columns[0]) for row in block.rows[-3:]]
    down, along = ({block.heading(text).sure for text in texts} & MARGINS for texts in (edge, block.labels))
    return down | along == MARGINS and 1 in (len(down), len(along))


def _is_list_of_machines(block: Block) -> bool:
    return any(found.sure in (MACHINE, "capacity") for found in block.headings.values())


def _unit_words(found: Heading) -> set[str]:
    return {word for word in found.words if f"{word}s" not in found.words} - _BESIDE_UNIT


def _period_columns(block: Block, tables: Tables) -> list[int]:
    """Return the columns that name periods, the user's or the finest first, and one of years last."""
    found = []
    for at, head in list(block.headings.items())[:_FEW]:
        words, is_given = _unit_words(head), head.field == PERIOD
        if not is_given and (head.rank == GIVEN or _parted(block.labels[at]) or not block.kinds[:, at].any()):
            continue
        is_headed = bool(words) and (words <= _UNITS or (words == {"t"} and _has_stock(tables)))
        if not (is_given or is_headed or _may_hold_periods(block, at)):
            continue
        names = [block.sheet.shown(code) for code in dict.fromkeys(block.cells(at).codes[:SAMPLE].tolist()) if code]
        if words == {"date"}:  # The dates of orders are no periods, unless they fall evenly.
            fits = _fall_evenly(names) and ("due" not in head.words or _has_stock(tables))
        elif is_headed:
            is_corner = not any(map(period, names)) and sum(bool(period(label)) for label in block.labels) > 1
            is_term = "due" in head.words and words <= {"days", "weeks"}  # `Due days` are a lead time.
            fits = not (is_corner or is_term) and (words != {"year"} or len(names) > 1)
        elif not block.labels[at] and counts(block.cells(at).numbers):  # An index counts them, if stock has a price.
            fits = {"demand"} <= {each.sure for each in block.headings.values()} and _has_stock(tables)
        else:
            periods = [each for name in names if (each := period(name)) and each.is_sure]
            is_first = at == block.columns[0]
            fits = len(periods) > max(1, len(names) / 2) and (is_first or periods[0].unit != "date")
        if fits or is_given:
            found.append((not is_given, words == {"year"}, words == {"date"}, -len(names), at))
    return [each[-1] for each in sorted(found)]


def _may_hold_periods(block: Block, column: int) -> bool:
    """Under any other heading, they stand first, or beside a demand by product."""
    fields = {found.sure for found in block.headings.values()}
    is_beside = {PRODUCT, "demand"} <= fields and not block.headings[column].sure and block.is_text(column)
    return is_beside or (column == block.columns[0] and block.headings[column].sure not in OTHER)


def _fall_evenly(dates: list[str]) -> bool:
    places = positions(dates)
    return len(dates) > 1 and places is not None and not gap_in([name for _, name in sorted(zip(places, dates))])


def field_of(block: Block, text: str) -> Heading:
    """Return the field that a title or a label announces."""
    found = block.heading(text)
    if found.rank == GIVEN and found.field not in (*OTHER, PERIOD):
        return found
    if name := own_field(text):
        return Heading(name, WEAK - 1, words=found.words)
    return found if found.sure in AXES else title_field(text)


def _titles(block: Block, tables: Tables) -> list[str]:
    alone = block.first and (tables.named_by_sheet or len(tables.blocks) == 1)
    return [*filter(None, [block.labels[block.columns[0]], *block.titles, *[block.sheet.title] * alone])]


def title_of(block: Block, tables: Tables) -> tuple[Heading, str]:
    """Return the field that the corner, a title or the sheet's name gives the table, and the words that say so."""
    titles = [(field_of(block, text), text) for text in _titles(block, tables)]
    if known := [title for title in titles if title[0].field]:
        return min(known, key=lambda title: (title[0].rank != GIVEN, title[0].rank == LOOSE))
    return Heading(words=frozenset().union(*(found.words for found, _ in titles))), ""
