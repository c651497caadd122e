"""Tables with periods: a column for each period, a column that names them, or a row for each with names across."""

import re
from typing import NamedTuple

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import FIGURE, GIVEN, IGNORED, LOOSE, WEAK, Heading, title_field
from deap_alloc.io.tables.rows import add_columns, data_rows, owners
from deap_alloc.io.tables.vocabulary import AXES, MACHINE, OTHER, PRODUCT

from ..fields import DECLARED, PERIOD
from .calendar import UNIT_OF, gap_in, moment, positions
from .meanings import own_field

Keys = dict[str, int]  # by axis, the column of names
_SAMPLE = 200  # rows enough to tell what a column is
_BESIDE_UNIT = {"no", "nr", "number", "name", "id", "of", "calendar", "planning", "plan", "time", "fiscal", "start"}
_BESIDE_UNIT |= {"starting", "beginning", "ending", "commencing", "due", "delivery", "demand", "forecast", "iso"}


class Timing(NamedTuple):
    """Where a block has its periods."""

    column: int | None = None  # that names them
    across: dict[int, tuple[str, str]] = {}  # noqa: RUF012 (or else by column, the words for its field and its period)


def timing_of(block: Block, tables: Tables) -> Timing | None:
    if (column := _period_column(block)) is not None:
        return Timing(column)
    across = {at: parts for at in block.columns if (parts := _parted(block.labels[at]))}
    across = {at: parts for at, parts in across.items() if block.heading(block.labels[at]).field != IGNORED}
    names = {name_key(name) for _, name in across.values()}
    if len(names) < 2 or not any(map(block.has_numbers, across)):
        return None
    is_sure = all(stem or (moment(name) or (0, 0, False))[2] for stem, name in across.values())
    if not is_sure and not _speaks_of_periods(block, tables, names):
        return None
    caption = ""
    for at in across if block.upper else ():
        caption = block.upper[at] if _field(block, block.upper[at]).field else caption * (not block.upper[at])
        across[at] = across[at][0] or caption, across[at][1]
    return Timing(across=across)


def _parted(label: str) -> tuple[str, str] | None:
    """Part a heading such as `Demand Jan` or `Week 3 (pcs)` into the words of a field and a period's name."""
    label = re.sub(r"\s*[(\[].*", "", label[:60])
    if moment(label):
        return "", label
    for gap in re.finditer(r"[ _:-]+", label):
        for stem, name in ((label[: gap.start()], label[gap.end() :]), (label[gap.end() :], label[: gap.start()])):
            found = moment(name)
            if found and (field := title_field(stem).sure) and (found.is_sure or field == "demand"):
                return stem, name
    return None


def _speaks_of_periods(block: Block, tables: Tables, names: set[str]) -> bool:
    """Say whether headings such as W1 or 3 are periods: no table lists them as anything else, and the words fit."""
    edge = [block.sheet.text(row, block.columns[0]) for row in block.rows[-3:]]
    margins = [{block.heading(text).sure for text in texts} for texts in (edge, block.labels)]
    others = (other for other in tables.blocks[:50] if other is not block and _period_column(other) is None)
    if any(2 * len(names & other.listed) > len(names) and _is_list_of_machines(other) for other in others):
        return False
    if any(
        {"demand", "capacity"} - side
        and {"demand", "capacity"} <= margins[0] | margins[1]
        and side & {"demand", "capacity"}
        for side in margins
    ):
        return False  # a tableau, with its demand on one edge and its capacity on the other
    titles = [*_titles(block, tables), *block.upper]
    if any(block.heading(text).words & UNIT_OF.keys() for text in titles if len(text) < 60 and not moment(text)):
        return True
    has_stock = any(own_field(label) == "holding_cost" for other in tables.blocks[:50] for label in other.labels[:50])
    field = _title(block, tables)[0].sure
    return field in ("demand", "capacity") or (has_stock and not field)


def _is_list_of_machines(block: Block) -> bool:
    return any(found.sure in (MACHINE, "capacity") for found in block.headings.values())


def _period_column(block: Block) -> int | None:
    """Return the column that the user names, one that is headed as periods, or a first one that holds their names."""
    found = []
    for at, head in list(block.headings.items())[:50]:
        words = {word for word in head.words if f"{word}s" not in head.words}
        if head.field == PERIOD:
            return at
        if head.rank == GIVEN or moment(block.labels[at]) or not block.kinds[:, at].any():
            continue
        rest = words - _BESIDE_UNIT
        is_headed = bool(rest) and rest <= {
            *UNIT_OF.values(),
            "wk",
            "cw",
            "bucket",
            "periode",
            "periodo",
            "период",
            "date",
        }
        if is_headed or (at == block.columns[0] and head.sure not in OTHER):
            cells = block.cells(at)
            names = [block.sheet.shown(code) for code in dict.fromkeys(cells.codes[:_SAMPLE].tolist()) if code]
            moments = [each for name in names if (each := moment(name))]
            is_named = sum(each.is_sure for each in moments) > max(1, len(names) / 2)
            is_scattered = rest == {"date"} and (not positions(names) or "due" in words or _is_scattered(names))
            if (
                (is_headed and not is_scattered and rest != {"year"})
                or (is_named and not is_headed)
                or (rest == {"year"} and len(names) > 1)
            ):
                found.append((rest == {"year"}, rest == {"date"}, -len(names), at))
    return min(found)[-1] if found else None


def _is_scattered(dates: list[str]) -> bool:
    """The dates of orders are no periods, unless they fall evenly."""
    return len(dates) < 2 or bool(gap_in([name for _, name in sorted(zip(positions(dates) or (), dates))]))


def laid_out(block: Block, timing: Timing, tables: Tables) -> Table:
    table = Table(block)
    if timing.column is None:
        _read_across(table, timing.across, tables)
    else:
        _read_down(table, timing.column, tables)
    return table


def _read_across(table: Table, across: dict[int, tuple[str, str]], tables: Tables) -> None:
    """A row is a product's or a machine's. Its field is in the headings, in a column of their own, or in the title."""
    block, sheet = table.block, table.block.sheet
    texts = [at for at in block.columns if at not in across and (block.is_text(at) or at < min(across))]
    kinds = next((at for at in texts if _holds_fields(block, at)), None)
    title, label = _title(block, tables)
    stems = dict.fromkeys(stem for stem, _ in across.values())
    fields = [
        _field(block, text).field for text in (*stems, *(block.cells(kinds).names() if kinds is not None else ()))
    ]
    keys = _keys(block, [at for at in texts if at != kinds], [title.field, *fields], tables)
    rows = data_rows(table, list(keys.values()) or [block.columns[0]], list(across))
    rows = rows[(sheet.codes[rows[:, None], [*across, *keys.values()]] > 0).any(axis=1)]
    names = {axis: owners(table, rows, at, np.bool_(kinds is not None or len(keys) > 1)) for axis, at in keys.items()}
    own = [at for at in block.columns if at not in (*across, *keys.values(), kinds)]
    table.keys = {axis: block.labels[at] for axis, at in keys.items()}

    # Without a column of fields, a row called `Capacity` is that, and no product's.
    column = kinds if kinds is not None else next(iter(keys.values()), block.columns[0])
    codes = sheet.codes[rows, column]
    called = {code: sheet.shown(code) for code in np.unique(codes).tolist()}
    called = {code: text for code, text in called.items() if kinds is not None or _field(block, text).rank < WEAK}
    plain = ~np.isin(codes, list(called))
    for text, kept in (("", plain), *((text, codes == code) for code, text in called.items())):
        whose = {axis: cells.only(kept) for axis, cells in names.items() if kinds is not None or not text}
        whose = {axis: cells for axis, cells in whose.items() if cells.codes.any()}
        for stem in stems if kept.any() else ():
            columns = [at for at in across if across[at][0] == stem]
            found = _field(block, text or stem) if text or stem else title if label else _by_owners(title, whose)
            _add_matrix(table, text or stem or label, found, rows[kept], {at: across[at][1] for at in columns}, whose)
    kept = plain | (kinds is not None)
    for at in own:
        whose = {axis: cells.only(kept) for axis, cells in names.items()}
        figures = table.add(
            block.labels[at], block.column_name(at), Cells.of(sheet, rows[kept], at), whose, block.headings[at]
        )
        figures.may_repeat = kinds is not None
        if "total" in figures.heading.words:
            figures.heading = Heading("total")


def _add_matrix(
    table: Table, label: str, found: Heading, rows: np.ndarray, periods: dict[int, str], whose: dict[str, Cells]
) -> None:
    block, count = table.block, len(periods)
    cells = Cells.of(block.sheet, rows, list(periods))
    names = {axis: each.only(np.repeat(np.arange(len(rows)), count)) for axis, each in whose.items()}
    top = Cells(block.sheet, np.full_like(cells.rows, block.top), cells.columns)
    names[PERIOD] = top.derived(list(periods.values()), np.tile(np.arange(count), len(rows)))
    what = f"table {quoted(label)}" if label else f"table at {block.sheet.within(block.top)}"
    table.add(label, what, cells, names, found).titles = [*block.titles, block.sheet.title]


def _read_down(table: Table, column: int, tables: Tables) -> None:
    """A row is a period's. A column is a field or, if no column names any, perhaps a product's or a machine's own."""
    block, sheet = table.block, table.block.sheet
    others = [at for at in block.columns if at != column]
    title, label = _title(block, tables)
    fields = [title.field, *(block.headings[at].field for at in others)]
    keys = _keys(block, [at for at in others if block.is_text(at) or block.headings[at].field in OTHER], fields, tables)
    figures = [at for at in others if at not in keys.values() and block.has_numbers(at)]
    keys[PERIOD] = column
    rows = data_rows(table, list(keys.values()), figures)
    rows = rows[
        (sheet.kinds[rows[:, None], figures] == NUMBER).any(axis=1)
        | (sheet.codes[rows[:, None], list(keys.values())] > 0).all(axis=1)
    ]
    names = {axis: owners(table, rows, at, np.bool_(len(keys) > 1)) for axis, at in keys.items()}
    add_columns(table, rows, keys, names, block.headings)

    listed = table.figures[-(len(block.columns) - len(keys)) :] if len(block.columns) > len(keys) else []
    unknown = [each for each in listed if each.has_numbers and each.heading.rank >= LOOSE and not own_field(each.label)]
    if len(keys) == 1 and unknown and (len(unknown) == len(figures) or _are_listed(block, unknown, tables)):
        _gather(table, unknown, title, label, tables)
    elif len(figures) == 1:
        for each in (each for each in listed if each.has_numbers and each.heading.rank >= WEAK and title.field):
            each.heading, each.titles = title._replace(rank=WEAK, words=each.heading.words), [label]
    _untime(listed)


def _are_listed(block: Block, columns: list[Figures], tables: Tables) -> bool:
    return tables.share_listed(block, {name_key(each.label) for each in columns}) > 0.5


def _gather(table: Table, columns: list[Figures], title: Heading, label: str, tables: Tables) -> None:
    """Join the columns that are headed by names into one matrix."""
    block = table.block
    if len(columns) == 1 and not _are_listed(block, columns, tables):  # `Units`, on a sheet called Demand
        columns[0].heading = title._replace(rank=WEAK) if title.field else columns[0].heading
        return
    machines = {name_key(each.label) for each in columns} & tables.machines
    axis = MACHINE if _axis_of(title.field) == MACHINE or (machines and not title.field) else PRODUCT
    cells = Cells.of(block.sheet, columns[0].cells.rows, [each.cells.columns[0] for each in columns])
    periods = columns[0].owners[PERIOD].only(np.repeat(np.arange(len(columns[0].cells.rows)), len(columns)))
    whose = {axis: Cells(block.sheet, np.full_like(cells.rows, block.top), cells.columns), PERIOD: periods}
    table.figures = [each for each in table.figures if each not in columns]
    what = f"table {quoted(label)}" if label else f"table at {block.sheet.within(block.top)}"
    table.add(label, what, cells, whose, title if label else _by_owners(title, {axis: cells}))


def _untime(columns: list[Figures]) -> None:
    """Beside a demand, which need not list every period, a figure that never changes holds for all of them."""
    for figures in columns if any(each.heading.field == "demand" for each in columns) else ():
        whose = {axis: cells for axis, cells in figures.owners.items() if axis != PERIOD}
        if figures.heading.field not in ("demand", FIGURE) and whose:
            codes = np.array([cells.codes for cells in (*whose.values(), figures.cells)])[:, figures.cells.codes > 0]
            if np.unique(codes, axis=1).shape == (len(codes), np.unique(codes[:-1], axis=1).shape[1]):
                figures.owners, figures.may_repeat = whose, True


def _keys(block: Block, columns: list[int], fields: list[str], tables: Tables) -> Keys:
    """Tell the columns of names by their headings. Failing that, the first is whose the table's field is."""
    keys: Keys = {}
    for axis in OTHER:
        if headed := [at for at in columns if block.headings[at].field == axis]:
            keys[axis] = min(
                headed, key=lambda at: (block.headings[at].rank != GIVEN, tables.share(block, block.names_in(at)) < 0.5)
            )
    spare = [at for at in columns if at not in keys.values() and block.headings[at].sure not in ("note", IGNORED)]
    spare = [at for at in spare if block.is_text(at) or at == block.columns[0]]
    if spare and not keys:
        column = max(spare, key=lambda at: tables.share(block, block.names_in(at)) > 0.5)
        axes = {axis for field in fields if (axis := _axis_of(field))}
        is_machines = axes == {MACHINE} or (not axes and block.names_in(column) <= tables.machines)
        keys[MACHINE if is_machines else PRODUCT] = column
    return keys


def _axis_of(field: str) -> str:
    return DECLARED[field].axes[0] if field in DECLARED else ""


def _holds_fields(block: Block, column: int) -> bool:
    """Say whether a column says what each row is, as `Demand` and `Capacity` do."""
    texts = {block.sheet.shown(code) for code in block.cells(column).codes[:_SAMPLE].tolist() if code}
    known = [text for text in texts if _field(block, text).rank < WEAK]
    is_first = column == block.columns[0] and block.headings[column].sure not in OTHER
    return bool(known) and block.headings[column].sure not in OTHER and (2 * len(known) >= len(texts) or not is_first)


def _field(block: Block, text: str) -> Heading:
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


def _title(block: Block, tables: Tables) -> tuple[Heading, str]:
    """Return the field that the corner, a title or the sheet's name gives the table, and the words that say so."""
    titles = [(_field(block, text), text) for text in _titles(block, tables)]
    if known := [title for title in titles if title[0].field]:
        return min(known, key=lambda title: (title[0].rank != GIVEN, title[0].rank == LOOSE))
    return Heading(words=frozenset().union(*(found.words for found, _ in titles))), ""


def _by_owners(title: Heading, whose: dict[str, Cells]) -> Heading:
    """With no word for it, a product's figures over time are its demand, and a machine's its capacity."""
    name = {PRODUCT: "demand", MACHINE: "capacity"}.get(" ".join(whose), "")
    return title._replace(field=name, rank=LOOSE)
