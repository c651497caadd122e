"""Finds where a table has its periods: in a column, or across its headings."""

import re
from itertools import permutations
from typing import NamedTuple

from deap_alloc.io.calendar.dates import holds_dates
from deap_alloc.io.calendar.names import ANY, DATE, UNIT_OF, WEEKDAY, is_period, is_span, is_sure, readings
from deap_alloc.io.calendar.periods import timeline
from deap_alloc.io.cells import name_key
from deap_alloc.io.tables.areas import counts
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import GIVEN, IGNORED, LOOSE, WEAK, Heading, heading, title_field
from deap_alloc.io.tables.vocabulary import AXES, MACHINE, MARGINS, OTHER, PRODUCT
from deap_alloc.io.words import words

from ..fields import PERIOD
from .meanings import own_field

SAMPLE = 200  # rows enough to tell what a column is
_FEW = 50  # columns or tables that are looked into
IS_YEAR = re.compile(r"20\d\d").fullmatch
_LAPS = {WEEKDAY: (5, 6, 7), "week": (52, 53), "month": (12,), "quarter": (4,)}  # periods, after which names come back
_HEADINGS = words("headings of periods")

Across = dict[int, tuple[str, str]]  # by column, the words for its field and for its period


class Down(NamedTuple):
    periods: int  # the column that names them
    years: int | None  # a column that says of which year each is


Timing = Across | Down


def timing_of(block: Block, tables: Tables) -> Timing | None:
    """Return where a block has its periods, if it has any."""
    if columns := _period_columns(block, tables):
        has_years = len(columns) > 1 and _unit_words(block.headings[columns[-1]]) == {"year"}
        return Down(columns[0], columns[-1] if has_years else None)
    across = _named_across(block, tables) or _unnamed_across(block, tables)
    return _in_laps(block, _under_captions(block, across)) if across else None


def headed_unit(figures: Figures) -> str:
    """Return what the heading over some figures' periods, or the corner beside them, says that they are."""
    if figures.table is None:
        return ANY
    block = figures.table.block
    said = _unit_words(heading(figures.table.keys.get(PERIOD, block.labels[block.columns[0]])))
    return UNIT_OF.get(" ".join(said), ANY)


def _named_across(block: Block, tables: Tables) -> Across:
    across = {at: parts for at in block.columns if (parts := _parted(block.labels[at]))}
    across = {at: parts for at, parts in across.items() if block.heading(block.labels[at]).field != IGNORED}
    names = {name_key(name) for _, name in across.values()}
    if len(names) < 2 or not any(map(block.has_numbers, across)) or _is_tableau(block):
        return {}
    are_sure = all(  # `Order 1` and `Demand 1` may be customers.
        is_sure(name) or is_span(name) or (title_field(stem).sure == "demand" and not name.isdecimal())
        for stem, name in across.values()
    )
    return across if are_sure or _speaks_of_periods(block, tables, names) else {}


def _unnamed_across(block: Block, tables: Tables) -> Across:
    """Where stock has a price, a table of demands is by period, whatever heads its columns."""
    has_own = any(found.sure == "demand" for at, found in block.headings.items() if block.has_numbers(at))
    if has_own or title_of(block, tables)[0].field != "demand" or not _has_stock(tables):
        return {}
    columns = [at for at in block.columns[1:] if block.has_numbers(at) and not field_of(block, block.labels[at]).sure]
    columns = [at for at in columns if block.labels[at] and block.headings[at].sure not in ("total", IGNORED)]
    is_listed = are_listed(block, [block.labels[at] for at in columns], tables)
    return {} if len(columns) < 2 or is_listed else {at: ("", block.labels[at]) for at in columns}


def are_listed(block: Block, labels: list[str], tables: Tables) -> bool:
    return tables.share_listed(block, set(map(name_key, labels))) > 0.5


def _under_captions(block: Block, across: Across) -> Across:
    """A caption above the headings holds up to the next. It gives their field, or their year."""
    if not block.upper:
        return across
    caption, captioned = "", {}
    for at, (stem, name) in across.items():
        caption = block.upper[at] or caption
        if IS_YEAR(caption) and is_period(f"{name} {caption}"):
            captioned[at] = stem, f"{name} {caption}"
        elif not stem and field_of(block, caption).field:
            captioned[at] = caption, name
    return across | captioned


def _in_laps(block: Block, across: Across) -> Across:
    """Headings that go round a year or a week and then on, as from `Oct` to `Oct`, are told apart: `Oct (2)`."""
    headings, lap = list(across.values()), len(set(across.values()))
    first = readings(headings[0][1])[0]
    is_round = first and not first.year and lap in _LAPS.get(first.unit, ()) and headings[lap:] == headings[:-lap]
    is_one_run = max(across) - min(across) < len(across) and all(map(is_period, filter(None, block.upper)))
    if not (is_round and is_one_run):
        return across
    later = list(enumerate(across.items()))[lap:]
    return across | {at: (stem, f"{name} ({count // lap + 1})") for count, (at, (stem, name)) in later}


def _parted(label: str) -> tuple[str, str] | None:
    """Part a heading such as `Demand Jan` or `Week 3 (pcs)` into the words of a field and a period's name."""
    label = re.sub(r"\s*[(\[].*", "", label[:60])
    if is_period(label):
        return "", label
    for gap in re.finditer(r"[ _:-]+", label):
        for stem, name in permutations([label[: gap.start()], label[gap.end() :]]):
            field = title_field(stem).sure if is_period(name) else ""
            if field in MARGINS or (field and is_sure(name)):
                return stem, name
    return ("", label) if is_span(label) else None


def _has_stock(tables: Tables) -> bool:
    """Say whether anything is called a holding cost: a heading, a sheet, or a label in a short table."""
    short = (sheet for sheet in tables.rest[:_FEW] if len(sheet) <= _FEW and sheet.codes.size)
    texts = [sheet.text(row, 0) for sheet in short for row in range(len(sheet))]
    texts += [text for block in tables.blocks[:_FEW] for text in (block.sheet.title, *block.labels[:_FEW])]
    return any(own_field(text) == "holding_cost" for text in texts)


def _speaks_of_periods(block: Block, tables: Tables, names: set[str]) -> bool:
    """Say whether headings such as W1 or 3 are periods: no table lists them as anything else, and the words fit."""

    def are_elsewhere(other: Block, listed: set[str]) -> bool:
        return 2 * len(names & listed) > len(names) and not _period_columns(other, tables)

    lists = (other for other in tables.blocks[:_FEW] if other is not block and _has(other, MACHINE, "capacity"))
    if any(are_elsewhere(other, other.listed) for other in lists):
        return False
    titles = [*_titles(block, tables), *block.upper]
    if any(block.heading(text).words & UNIT_OF.keys() for text in titles if len(text) < 60 and not is_period(text)):
        return True
    field = title_of(block, tables)[0].sure
    if _has_stock(tables):
        return field in ("", *MARGINS, "min_stock", "max_stock", "min_capacity")
    priced = (other for other in tables.blocks[:_FEW] if title_of(other, tables)[0].sure not in MARGINS)
    is_priced = any(are_elsewhere(other, other.names) for other in priced)
    return field in MARGINS and not is_priced  # Else they are places, which a table of costs names too.


def _is_tableau(block: Block) -> bool:
    """It has its demand on one edge, and its capacity on the other."""
    edge = [block.sheet.text(row, block.columns[0]) for row in block.rows[-3:]]
    down, along = ({block.heading(text).sure for text in texts} & MARGINS for texts in (edge, block.labels))
    return down | along == MARGINS and 1 in (len(down), len(along))


def _unit_words(found: Heading) -> set[str]:
    return {word for word in found.words if f"{word}s" not in found.words} - _HEADINGS.beside


def _period_columns(block: Block, tables: Tables) -> list[int]:
    """Return the columns that name periods, the user's or the finest first, and one of years last."""

    def rank(column: int) -> tuple[bool, bool, bool, int]:
        found = block.headings[column]
        said = _unit_words(found)
        return found.field != PERIOD, said == {"year"}, said == {"date"}, -len(_sample(block, column))

    return sorted((at for at in block.columns[:_FEW] if _names_periods(block, at, tables)), key=rank)


def _sample(block: Block, column: int) -> list[str]:
    return [block.sheet.label(code) for code in dict.fromkeys(block.cells(column).codes[:SAMPLE].tolist()) if code]


def _names_periods(block: Block, column: int, tables: Tables) -> bool:
    found, label = block.headings[column], block.labels[column]
    if found.field == PERIOD:
        return True
    if found.rank == GIVEN or _parted(label) or not block.kinds[:, column].any():
        return False
    said = _unit_words(found)
    if said == {"date"} or (_is_deadline(block, column) and _has_stock(tables)):
        return _dates_are_periods(block, column, tables)
    if (said and said <= {*UNIT_OF, *_HEADINGS.alone}) or (said == {"t"} and _has_stock(tables)):
        return _is_as_headed(block, column)
    is_first = column == block.columns[0] and found.sure not in OTHER
    is_beside_demand = not found.sure and block.is_text(column) and _has(block, PRODUCT) and _has(block, "demand")
    if not (is_first or is_beside_demand):
        return False
    if not label and counts(block.cells(column).numbers):  # An index counts them, if stock has a price.
        return _has(block, "demand") and _has_stock(tables)
    names = _sample(block, column)
    sure = list(filter(is_sure, names))
    if len(sure) <= max(1, len(names) / 2):
        return False
    return column == block.columns[0] or not all(each is None or each.unit == DATE for each in readings(sure[0]))


def _is_deadline(block: Block, column: int) -> bool:
    """Say whether a column of dates is headed as `Needed by` is."""
    own = block.headings[column].words
    is_called = own & _HEADINGS.deadline and own <= _HEADINGS.deadline | _HEADINGS.beside
    return bool(is_called) and holds_dates(block.cells(column))


def _dates_are_periods(block: Block, column: int, tables: Tables) -> bool:
    """The dates of a demand are meant as periods where stock has a price. Others are if they fall evenly."""
    line = timeline(list(block.names_in(column) - {""} if len(block.rows) > SAMPLE else _sample(block, column)))
    if line is None or len(line.names) < 2:
        return False
    has_stock = _has_stock(tables)
    if has_stock and (_has(block, "demand") or title_of(block, tables)[0].field in MARGINS):
        return True
    is_even = not line.missing or (line.is_daily and not line.is_uneven) or len(line.names) == 2
    return is_even and (has_stock or "due" not in block.headings[column].words)


def _is_as_headed(block: Block, column: int) -> bool:
    """Say whether a column headed by a word such as Week holds periods. It may be a corner, or hold lead times."""
    found, names = block.headings[column], _sample(block, column)
    said = _unit_words(found)
    is_corner = not any(map(is_period, names)) and sum(map(is_period, block.labels)) > 1
    is_lead_time = "due" in found.words and said <= _HEADINGS.lead_time
    return not (is_corner or is_lead_time) and (said != {"year"} or len(names) > 1)


def _has(block: Block, *fields: str) -> bool:
    """Say whether a column is surely headed as one of some fields."""
    return any(found.sure in fields for found in block.headings.values())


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
    return list(filter(None, [block.labels[block.columns[0]], *block.titles, block.sheet.title if alone else ""]))


def title_of(block: Block, tables: Tables) -> tuple[Heading, str]:
    """Return the field that the corner, a title or the sheet's name gives the table, and the words that say so."""
    titles = [(field_of(block, text), text) for text in _titles(block, tables)]
    if len(tables.blocks) == 1:  # The only table must hold the demand, whatever else its file is called after.
        titles = [(found, text) for found, text in titles if text != block.sheet.title or found.field in ("", "demand")]
    if known := [title for title in titles if title[0].field]:
        return min(known, key=lambda title: (title[0].rank != GIVEN, title[0].rank == LOOSE))
    return Heading(words=frozenset().union(*(found.words for found, _ in titles))), ""
