"""Tables with periods: a column for each period, a column that names them, or a row for each with names across."""

import numpy as np

from deap_alloc.io.calendar.periods import UNIT_OF, is_sure, period
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import FIGURE, GIVEN, IGNORED, LOOSE, WEAK, Heading, heading
from deap_alloc.io.tables.rows import add_columns, data_rows, owners
from deap_alloc.io.tables.vocabulary import MACHINE, OTHER, PRODUCT

from ..fields import DECLARED, PERIOD
from .meanings import own_field
from .timing import SAMPLE, Across, Timing, field_of, title_of

Keys = dict[str, int]  # by axis, the column of names


def laid_out(block: Block, timing: Timing, tables: Tables) -> Table:
    table = Table(block)
    if timing.column is None:
        _read_across(table, timing.across or {}, tables)
    else:
        _read_down(table, timing.column, timing.years, tables)
    return table


def _read_across(table: Table, across: Across, tables: Tables) -> None:
    """A row is a product's or a machine's. Its field is in the headings, in a column of their own, or in the title."""
    block, sheet = table.block, table.block.sheet
    texts = [at for at in block.columns if at not in across and (block.is_text(at) or at < min(across))]
    kinds = next((at for at in texts if _holds_fields(block, at)), None)
    title, label = title_of(block, tables)
    stems = dict.fromkeys(stem for stem, _ in across.values())
    fields = [
        field_of(block, text).field for text in (*stems, *(block.cells(kinds).names() if kinds is not None else ()))
    ]
    keys = _keys(block, [at for at in texts if at != kinds], [title.field, *fields], tables)
    rows = data_rows(table, list(keys.values()) or [block.columns[0]], list(across))
    rows = _without_settings(block, rows)
    if keys and len(rows) and not sheet.codes[rows[0], list(keys.values())].any():  # Dates may stand under the weeks.
        rows = rows[all(is_sure(sheet.text(rows[0], at)) for at in across) :]
    rows = rows[(sheet.codes[rows[:, None], [*across, *keys.values()]] > 0).any(axis=1)]
    names = {axis: owners(table, rows, at, np.bool_(kinds is not None or len(keys) > 1)) for axis, at in keys.items()}
    own = [at for at in block.columns if at not in (*across, *keys.values(), kinds)]
    table.keys = {axis: block.labels[at] for axis, at in keys.items()}

    # Without a column of fields, a row called `Capacity` is that, and no product's.
    column = kinds if kinds is not None else next(iter(keys.values()), block.columns[0])
    codes = sheet.codes[rows, column]
    called = {code: sheet.shown(code) for code in np.unique(codes).tolist()}
    called = {code: text for code, text in called.items() if kinds is not None or field_of(block, text).rank < WEAK}
    plain = ~np.isin(codes, list(called))
    for text, kept in (("", plain), *((text, codes == code) for code, text in called.items())):
        whose = {axis: cells.only(kept) for axis, cells in names.items() if kinds is not None or not text}
        whose = {axis: cells for axis, cells in whose.items() if cells.codes.any()}
        for stem in stems if kept.any() else ():
            columns = [at for at in across if across[at][0] == stem]
            found = field_of(block, text or stem) if text or stem else title if label else _by_owners(title, whose)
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


def _without_settings(block: Block, rows: np.ndarray) -> np.ndarray:
    """Under an empty row, a field's name with one figure holds for all periods, and is no part of the table."""
    for at in np.flatnonzero(np.diff(block.sheet.row_numbers[rows]) > 1)[-1:] + 1:
        texts = [list(filter(None, block.sheet.row(row))) for row in rows[at : at + SAMPLE]]
        if all(len(row) == 2 for row in texts) and any(field_of(block, label).sure for label, _ in texts):
            return rows[:at]
    return rows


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


def _read_down(table: Table, column: int, years: int | None, tables: Tables) -> None:
    """A row is a period's. A column is a field or, if no column names any, perhaps a product's or a machine's own."""
    block, sheet = table.block, table.block.sheet
    others = [at for at in block.columns if at not in (column, years)]
    title, label = title_of(block, tables)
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
    if years is not None:
        names[PERIOD] = _of_years(names[PERIOD], owners(table, rows, years, np.True_), block.labels[column])
    before = len(table.figures)
    add_columns(table, rows, keys | ({} if years is None else {"year": years}), names, block.headings)

    listed = table.figures[before:]
    unknown = [each for each in listed if each.has_numbers and each.heading.rank >= LOOSE and not own_field(each.label)]
    if len(keys) == 1 and unknown and (len(unknown) == len(figures) or _are_listed(block, unknown, tables)):
        _gather(table, unknown, title, label, tables)
    elif len(figures) == 1:
        for each in (each for each in listed if each.has_numbers and each.heading.rank >= WEAK and title.field):
            each.heading, each.titles = title._replace(rank=WEAK, words=each.heading.words), [label]
    _untime(listed)


def _of_years(periods: Cells, years: Cells, label: str) -> Cells:
    """Name each period with its year, unless it has one: `Month 12 2026`."""
    _, first, inverse = np.unique([periods.codes, years.codes], True, True, axis=1)
    names = [(periods.text(at), years.text(at)) for at in first]
    unit = next(iter(heading(label).words & UNIT_OF.keys()), "period").capitalize()
    texts = [f"{unit} {name} {year}" if name.isdecimal() else f"{name} {year}" for name, year in names]
    return periods.derived([text if period(text) else name for text, (name, _) in zip(texts, names)], inverse.ravel())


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
    texts = {block.sheet.shown(code) for code in block.cells(column).codes[:SAMPLE].tolist() if code}
    known = [text for text in texts if field_of(block, text).rank < WEAK]
    is_first = column == block.columns[0] and block.headings[column].sure not in OTHER
    return bool(known) and block.headings[column].sure not in OTHER and (2 * len(known) >= len(texts) or not is_first)


def _by_owners(title: Heading, whose: dict[str, Cells]) -> Heading:
    """With no word for it, a product's figures over time are its demand, and a machine's its capacity."""
    name = {PRODUCT: "demand", MACHINE: "capacity"}.get(" ".join(whose), "")
    return title._replace(field=name, rank=LOOSE)
