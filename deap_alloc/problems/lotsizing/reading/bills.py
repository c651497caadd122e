"""A bill of materials in a table: a row for each parent and component, or indented by level."""

from typing import NamedTuple

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import PERCENT
from deap_alloc.io.mapping import ROW
from deap_alloc.io.mapping.doubt import Choice, Doubt, answer, ignore, use
from deap_alloc.io.mapping.formula import Operation
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Offer, Spent, Suspect, Use
from deap_alloc.io.reading.formula import Formula, Note, Number
from deap_alloc.io.reading.listings import Roles
from deap_alloc.io.reading.units import WEIGHTS, unit_of
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import GIVEN, Heading, is_worded, words_of
from deap_alloc.io.tables.rows import check_widths, owners
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.io.words import words
from deap_alloc.problems.production.reading import measures

from ..fields import PERIOD
from . import levels
from .bill_columns import AMOUNT, BASE, COMPONENT, LEVEL, PARENT, SCRAP, WORDS, level_columns, may_be_a_bill, roles_of
from .parts import all_headed, columns_stated, columns_worded, headed, in_force, titles_of

_AMOUNT = f"components.{AMOUNT}"
_OF_THE_ITEM = ("min_lot", "setup_cost", "shortage_cost")  # A cost or a time may be that of the row.
_PERCENT = words("unused figures of a plant").percent


class _Lines(NamedTuple):
    """The names in a bill's rows. A row at the top has no parent."""

    parents: Cells
    components: Cells
    above: np.ndarray | None = None  # in an indented bill, the row of each one's parent


def layouts(reading: Reading) -> Findings:
    """Once the user names columns of names, only the tables that have them are bills."""
    named = [part for part in (PARENT, COMPONENT, LEVEL) if f"components.{part}" in reading.request.use]
    for block in reading.tables.blocks if named else in_force(reading):
        columns = {part: columns_stated(block, reading, f"components.{part}") for part in (*named, AMOUNT)}
        if not all(columns[part] for part in named):
            continue
        table, lines = Table(block), None
        is_titled = any(words_of(title) & WORDS.titles for title in titles_of(block, reading))
        roles = roles_of(block, reading, {part: found[0] for part, found in columns.items() if found}, is_titled)
        rows = block.rows[(block.sheet.codes[block.rows] != block.sheet.codes[block.top]).any(axis=1)]
        if len(rows) and (named or may_be_a_bill(block, reading, roles, is_titled)):
            lines = _lines(table, rows, roles, bool(named) or is_titled)
        if lines:
            yield from _offered(table, rows, roles, lines, reading)


def _lines(table: Table, rows: np.ndarray, roles: Roles, is_sure: bool) -> _Lines | None:
    """Beside levels, a column of parents that are no components holds the end products."""
    sheet = table.block.sheet
    if COMPONENT not in roles:
        if len(steps := level_columns(table.block)) < 2:  # Else each level has a column of names.
            return None
        places = (sheet.codes[rows[:, None], steps] > 0).argmax(axis=1)
        return _indented(places.tolist(), Cells(sheet, rows, np.array(steps)[places]))
    names = Cells.of(sheet, rows, roles[COMPONENT])
    has_levels = roles.get(LEVEL, roles[COMPONENT]) != roles[COMPONENT]
    depths = levels.depths_in(Cells.of(sheet, rows, roles[LEVEL])) if has_levels else None
    if PARENT in roles:
        own, filled = Cells.of(sheet, rows, roles[PARENT]), owners(table, rows, roles[PARENT], names.codes > 0)
        parents = own if np.array_equal(own.codes, filled.codes) else own.derived(filled.texts)
        below = names.only(names.codes != filled.codes)
        if depths is None or not parents.names().isdisjoint(below.names()):
            return _Lines(parents, names)
        return _indented(depths, levels.indented(names)[1], parents)
    indents, names = levels.indented(names)
    if not has_levels:
        return _indented(indents, names) if len(set(indents)) > 1 else None
    return _indented(depths, names) if depths and (is_sure or levels.is_tree(depths)) else None


def _indented(depths: list[int], names: Cells, tops: Cells | None = None) -> _Lines:
    """`tops` name the end product of each row, which need not have a row of its own."""
    above, texts = levels.rows_above(depths), names.texts
    ends = texts if tops is None else tops.texts
    parents = [texts[at] if at >= 0 else "" if end == own else end for at, end, own in zip(above.tolist(), ends, texts)]
    return _Lines(names.derived(parents), names, above)


def _offered(table: Table, rows: np.ndarray, roles: Roles, lines: _Lines, reading: Reading) -> Findings:
    """The parts are those of the rows that count."""
    block, whose = table.block, {ROW: lines.components.derived([ROW], 0)}
    columns = {part: Cells.of(block.sheet, rows, at) for part, at in roles.items()}
    yield from (Spent(columns[part]) for part in (PARENT, LEVEL) if part in roles)
    if BASE in roles and PARENT in roles:  # It may stand only where the parent does.
        is_written = (columns[PARENT].codes > 0) | (columns[BASE].codes > 0)
        columns[BASE] = columns[BASE].only(np.maximum.accumulate(np.arange(len(rows)) * is_written))
    figures = [columns[part] for part in (AMOUNT, BASE, SCRAP) if part in roles]
    counts = np.any([cells.codes > 0 for cells in (lines.components, *figures[:1])], axis=0)
    check_widths(table, rows[counts], list(roles.values()) or block.columns)
    if lines.above is not None:
        counts &= levels.first_listings(lines.parents, lines.above, [lines.components, *figures], table.faults)
        table.remarks.append(f"{block.sheet.place(block.top)}: each quantity is for one unit of its own parent")
        if AMOUNT in roles and _AMOUNT not in reading.request.use:
            yield from _quantities_at_the_top(lines, columns[AMOUNT], block.labels[roles[AMOUNT]])
    labels = {COMPONENT: "levels", LEVEL: "indentation"} | {part: block.labels[at] for part, at in roles.items()}
    labels.setdefault(PARENT, labels[LEVEL])
    for part, cells in (columns | {PARENT: lines.parents, COMPONENT: lines.components}).items():
        if part != LEVEL:
            found = Heading(f"components.{part}", GIVEN)
            table.figures.append(Figures(labels[part], f"column {quoted(labels[part])}", cells, whose, found, table))
    table.figures = [each.only(counts) for each in table.figures]
    read = [*roles.values(), *(() if COMPONENT in roles else level_columns(block))]
    yield Spent(Cells.of(block.sheet, [block.top, *rows[~counts]], read))
    for at in (at for at in block.columns if at not in read):
        yield from _other_column(table, at, rows, {**whose, PRODUCT: lines.components}, lines.parents, reading)
    yield Offer(table)


def _other_column(
    table: Table, column: int, rows: np.ndarray, whose: dict[str, Cells], parents: Cells, reading: Reading
) -> Findings:
    """It is the component's, as a lead time is, in every row."""
    block, found, is_named = table.block, table.block.headings[column], whose[PRODUCT].codes > 0
    found = found if found.sure in _OF_THE_ITEM else found._replace(field="")
    cells = Cells.of(block.sheet, rows, column)
    figures = Figures(block.labels[column], block.column_name(column), cells, whose, found, table)
    table.figures.append(figures.only(is_named))
    if is_worded(figures.label, WORDS.position, WORDS.beside_position):
        yield Harmless(figures)
    elif is_worded(figures.label, WORDS.batch, WORDS.beside_base):
        yield from _base_or_not(figures, table)
    elif found.words & WORDS.rivals:
        yield from _rival_bills(figures.only(is_named), parents.only(is_named), reading)
    elif not _is_settled(figures, reading):
        yield from _odd_rows(figures)


def _is_settled(column: Figures, reading: Reading) -> bool:
    skipped = (name_key(each) for each, _ in reading.request.skip)
    return bool(reading.ignores(column)) or name_key(column.label) in skipped


def _odd_rows(column: Figures) -> Findings:
    """A by-product, a substitute or a quantity for each lot is not drawn with each unit."""
    label, texts = column.label, column.cells.texts
    odd = sorted(
        text for text in set(texts) if len(text) > 2 and is_worded(text, WORDS.odd_rows, WORDS.beside_odd_rows)
    )
    if odd:
        skipped = answer("such rows do not count", *(Choice("skip", f"{label}={text}") for text in odd))
        question = f"a row is marked {quoted(odd[0])}, but a bill has only what each unit takes; how does it count?"
        answers = skipped, answer("each unit takes it", ignore(label))
        yield Doubt(column.cells.place(texts.index(odd[0])), question, answers, label)


def _base_or_not(batch: Figures, table: Table) -> Findings:
    for amount in (each for each in table.figures if each.heading.field == _AMOUNT):
        for_it = answer("they are for so many", use(_AMOUNT, f"[{amount.label}] / [{batch.label}]"))
        question = f"the quantities may be for one unit of the parent, or for {batch.what}; which is it?"
        yield Suspect(
            batch, Doubt(batch.place, question, (for_it, answer("they are for one", ignore(batch.label))), batch.label)
        )


def _quantities_at_the_top(lines: _Lines, quantities: Cells, label: str) -> Findings:
    """Such a row may lack its parent, or head a bill for so many."""
    is_top = (lines.parents.codes == 0) & (lines.components.codes > 0)
    if (odd := is_top & ~np.isin(np.nan_to_num(quantities.numbers), (0, 1))).any():
        at, as_it_is = int(odd.argmax()), answer("it has none", use(_AMOUNT, f"[{label}]"))
        cause = f"{quoted(lines.components.text(at))} has the quantity {quantities.text(at)}, but no parent"
        advice = "give the end product a row above it, and each quantity for one unit of its parent"
        yield Doubt(quantities.place(at), f"{cause}; {advice}", (as_it_is,), label)


def _rival_bills(column: Figures, parents: Cells, reading: Reading) -> Findings:
    """To add up two versions of a parent's bill would double its needs."""
    pairs, label = set(zip(parents.texts, column.cells.texts)), column.label
    if _is_settled(column, reading):
        return
    if len(pairs) == len(set(parents.texts)):
        yield Harmless(column)
        return
    texts = sorted({text for _, text in pairs})
    others = ([Choice("skip", f"{label}={other}") for other in texts if other != text] for text in texts[:3])
    answers = [answer(f"only those with {quoted(text)} do", *skips) for text, skips in zip(texts, others)]
    question = f"{column.what} differs among a parent's rows, which may be rival bills; which rows count?"
    yield Doubt(column.place, question, (*answers, answer("all do", ignore(label))), label)


def parts(reading: Reading) -> Findings:
    """The amount is for one unit of the parent."""
    yield from all_headed(reading, f"components.{PARENT}", f"components.{COMPONENT}")
    quantity, base, scrap = (headed(reading, f"components.{part}") for part in (AMOUNT, BASE, SCRAP))
    if quantity is None or _AMOUNT in reading.uses:
        return
    amount, first = quantity / base if base else quantity, quantity.figures[0]
    if PERCENT in first.cells.units().values():
        amount *= Number(1)  # Arithmetic takes 60% for 0.6.
    elif words_of(first.label) & _PERCENT:
        share, amount = amount * Number(1), amount / Number(100)
        if np.nanmax(first.cells.numbers, initial=0) <= 1:
            answers = answer("it is a share", use(_AMOUNT, share)), answer("it is a percentage", use(_AMOUNT, amount))
            yield Doubt(first.place, f"{first.what} may be a share or a percentage; which is it?", answers, first.label)
    if scrap is None or not any(np.nan_to_num(each.cells.numbers).any() for each in scrap.figures):
        yield Use(_AMOUNT, amount, shares=True)
    else:
        yield from _with_scrap(amount, Operation("max", [scrap, Number(0)]), scrap.figures[0])  # A blank is none.


def _with_scrap(amount: Formula, scrap: Formula, figures: Figures) -> Findings:
    """Under `Scrap %`, 0.05 may be a cell that shows 5%."""
    share, percent = (amount * (Number(1) + each) for each in (scrap, scrap / Number(100)))
    is_share = PERCENT in figures.cells.units().values()
    if is_share or (words_of(figures.label) & _PERCENT and np.nanmax(figures.cells.numbers, initial=0) >= 1):
        yield Note(f"{figures.place}: {figures.what} is drawn on top of the quantity")
        yield Use(_AMOUNT, share if is_share else percent, shares=True)
        return
    answers = answer("it is a share", use(_AMOUNT, share)), answer("it is a percentage", use(_AMOUNT, percent))
    ruled_out = answer("it does not count", ignore(figures.label))
    question = f"{figures.what} may be a share of the quantity, a percentage or an amount; which is it?"
    yield Suspect(figures, Doubt(figures.place, question, (*answers, ruled_out), figures.label))
    yield Use(_AMOUNT, amount, shares=True)


def seems_a_bill(block: Block, reading: Reading) -> bool:
    """Its title may tell, or columns that are headed as components and as their parents or levels."""
    title = [*titles_of(block, reading), ""][0]
    parents, components = (columns_worded(block, each, WORDS.names) for each in ({"parent"}, WORDS.component))
    is_wide = len({words_of(block.labels[at]) for at in components}) < len(components)  # Component 1, Component 2
    is_headed = is_wide or bool(components and (parents or level_columns(block)))
    is_said = is_headed or is_worded(title, WORDS.sure_titles, WORDS.beside_titles)
    return is_said and not block.preamble and any(map(block.has_numbers, block.columns))


def unknown_layouts(reading: Reading) -> Findings:
    """A bill may have been read as something else, such as the usage of resources."""
    doubtful = [
        *reading.figures_of("cost"),
        *(each for each in reading.figures_of("demand") if PERIOD not in each.owners),
    ]
    read = (each.table for each in reading.used if each not in doubtful)
    used = {(table.block.sheet, table.block.top) for table in read if table}
    for block in (each for each in in_force(reading) if (each.sheet, each.top) not in used):
        if seems_a_bill(block, reading):
            title = [*titles_of(block, reading), ""][0]
            cause = "this table seems to be a bill of materials, in a layout that is not known"
            advice = "list each Parent, Component and Quantity per, or name the columns with `use` components.amount"
            ruled_out = (answer("it does not count", ignore(title)),) if title else ()
            yield Doubt(block.sheet.place(block.top), f"{cause}; {advice}", ruled_out, title)


def other_units(reading: Reading) -> Findings:
    """Grams in the bill cannot be drawn from a stock in kilograms. A column of units tells, or a heading's weight."""
    if (formula := reading.guessed.get(_AMOUNT)) is None:
        return
    own = [each for each in reading.open if PRODUCT in each.owners]
    columns = [each for each in own if measures.kind_of_units(each) == measures.AMOUNT]
    lists = (zip(each.owners[PRODUCT].texts, each.cells.texts) for each in columns if ROW not in each.owners)
    kept_in = {name_key(name): unit for rows in lists for name, unit in rows if unit}
    stocks = (unit_of(each, WEIGHTS) for each in own if "stock" in each.heading.ideas | each.heading.words)
    prices = (unit_of(each, WEIGHTS, -1) for each in own if each.heading.words & {"cost", "price"})
    weight = next(filter(None, (*stocks, *prices)), "")
    drawn = [(each, each.owners[PRODUCT].texts, each.cells.texts) for each in columns if ROW in each.owners]
    for names in reading.figures_of(f"components.{COMPONENT}"):
        for amount in (each for each in reading.beside(names) if each.heading.field == _AMOUNT):
            drawn.append((amount, names.cells.texts, [unit_of(amount, WEIGHTS) or ""] * len(names.cells.rows)))
    for column, products, texts in drawn:
        for at, (name, unit) in enumerate(zip(products, texts)):
            other = kept_in.get(name_key(name)) or (measures.amount_of(unit) in WEIGHTS and weight) or unit
            if unit and measures.amount_of(unit) != measures.amount_of(other):
                question = f"{quoted(name)} is in {unit} here, but in {other} elsewhere; give its quantity in {other}"
                way_out = ignore(reading.term([column]).name) if column in columns else use(_AMOUNT, formula)
                alike = answer("they are one unit", way_out)
                yield Doubt(column.cells.place(at), question, (alike,), column.label)
                return
