"""Open orders and lots under way: a list with a period or a date in each row, or a grid by period."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from deap_alloc.io.calendar.dates import holds_dates
from deap_alloc.io.calendar.names import DATE, is_period
from deap_alloc.io.calendar.placing import placed
from deap_alloc.io.cells import Cells
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.doubt import Doubt, Gravity, answer, ignore, use
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless, Offer, Recut, Spent, Suspect, Use
from deap_alloc.io.reading.formula import Note
from deap_alloc.io.reading.opening import is_called
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Tables
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import GIVEN, Heading, is_worded, words_of
from deap_alloc.io.tables.rows import data_rows, owners
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.io.words import word_lists
from deap_alloc.support.wording import counted

from ..fields import PERIOD
from .layouts import laid_out
from .meanings import RECEIPTS as WORDS
from .meanings import is_lead_time, is_of_receipts, is_overdue
from .parts import columns_stated, columns_worded, in_force, names_stated, titles_of
from .periods import planned_line
from .timing import timing_of

_RANKED = word_lists("receipts")
_LIKELY, _SURE = 1, 2  # that a block holds receipts


def layouts(reading: Reading, timed: Callable[[Tables], list[Table]]) -> Findings:
    """Orders come in only if another table has the demand, which may be called `Purchase orders` too."""
    for block in reading.tables.blocks if "receipts" in reading.request.use else in_force(reading):
        titles = titles_of(block, reading)
        if not (sureness := _sureness(block, titles, reading)):
            continue
        others = (each for table in timed(reading.tables) if table.block is not block for each in table.figures)
        if not any(each.heading.field == "demand" for each in others):
            continue
        timing, place = timing_of(block, reading.tables), block.sheet.place(block.top)
        table = _grid(laid_out(block, timing, reading.tables)) if isinstance(timing, dict) else _list(block, reading)
        if table:
            yield Offer(table)
            yield from map(Harmless, _descriptions(table))
        if table and sureness == _LIKELY:
            question = (
                f"{quoted(titles[0])} is read as what will arrive, and not as what customers want; is that right?"
            )
            yield Doubt(place, question, (answer("it is", use("receipts", f"[{titles[0]}]")),), titles[0], Gravity.OPEN)
        if not timing and not table and sureness == _SURE and titles and any(map(block.has_numbers, block.columns)):
            question = "this table seems to list open orders; give it a product, a quantity, and a period or a date"
            yield Doubt(place, question, (answer("it does not count", ignore(titles[0])),), titles[0])


def _sureness(block: Block, titles: list[str], reading: Reading) -> int:
    """Plain `Open orders` come in if they name suppliers or components, and likely do beside a bill or lead times."""
    said = {word for label in block.labels[:50] for word in words_of(label)}

    def is_named(field: str) -> bool:
        return any(is_called(title, name) for name in names_stated(block, reading, field) for title in titles)

    if said & {"demand", "forecast"} or is_named("demand"):
        return 0
    if "receipts" in reading.request.use:
        return _SURE if is_named("receipts") or columns_stated(block, reading, "receipts") else 0
    if said & WORDS.customers:
        return 0
    is_open = any(
        is_worded(title, WORDS.open | WORDS.own, WORDS.beside) and "order" in title.lower() for title in titles
    )
    is_sent = said & WORDS.senders and (is_open or said & WORDS.of_orders)
    if is_sent or any(map(is_of_receipts, titles)):
        return _SURE
    if not is_open:
        return 0
    components = [each.cells.names() for each in reading.offered if each.heading.field == "components.component"]
    if any(names & block.listed for names in components):
        return _SURE
    labels = (label for each in reading.tables.blocks for label in each.labels[:50])
    return _LIKELY if components or any(map(is_lead_time, labels)) else 0


def _grid(table: Table) -> Table | None:
    by_period = [at for at, each in enumerate(table.figures) if PERIOD in each.owners]
    if len(by_period) != 1:
        return None
    figures = table.figures[by_period[0]]
    table.figures[by_period[0]] = replace(figures, heading=Heading("receipts", GIVEN), summed=True)
    return table


def _list(block: Block, reading: Reading) -> Table | None:
    def rank(column: int, key: str) -> int:
        return next(
            (at for at, word in enumerate(_RANKED[key]) if word in block.headings[column].words), len(_RANKED[key])
        )

    named = [at for at, found in block.headings.items() if found.field == PRODUCT or found.words & {"component"}]
    product = max(named or block.columns, key=lambda at: reading.tables.share(block, block.names_in(at)))
    amounts = [
        at
        for at in columns_worded(block, WORDS.quantity, WORDS.beside | WORDS.beside_quantity)
        if block.has_numbers(at) and not _is_done(block.labels[at]) and "value" not in block.headings[at].words
    ]
    amounts = columns_stated(block, reading, "receipts") or sorted(amounts, key=lambda at: rank(at, "quantity"))
    dated = [at for at in block.columns if at not in (product, *amounts) and _tells_when(block, at)]
    dated = [
        at
        for at in dated
        if block.headings[at].words.isdisjoint(WORDS.placed) or rank(at, "arrival") < _RANKED["arrival"].index("period")
    ]
    if not (amounts and dated):
        return None
    keys = {
        PRODUCT: product,
        PERIOD: min(dated, key=lambda at: (block.headings[at].field != PERIOD, rank(at, "arrival"))),
    }
    table = Table(block, keys={axis: block.labels[at] for axis, at in keys.items()})
    rows = data_rows(table, list(keys.values()), amounts[:1])
    rows = rows[block.sheet.codes[rows, amounts[0]] > 0]
    whose = {PRODUCT: owners(table, rows, product, np.True_), PERIOD: Cells.of(block.sheet, rows, keys[PERIOD])}
    for at in (at for at in block.columns if at not in keys.values()):
        found = Heading("receipts", GIVEN) if at == amounts[0] else block.headings[at]._replace(field="", rank=GIVEN)
        titles = titles_of(block, reading) if at == amounts[0] else []
        cells = Cells.of(block.sheet, rows, at)
        table.figures.append(
            Figures(block.labels[at], block.column_name(at), cells, whose, found, table, titles, summed=True)
        )
    return table


def _is_done(label: str) -> bool:
    return bool(words_of(label) & WORDS.done) and words_of(label).isdisjoint(WORDS.still_open)


def _tells_when(block: Block, column: int) -> bool:
    found, cells = block.headings[column], block.cells(column)
    return (
        found.field == PERIOD
        or holds_dates(cells)
        or (
            bool(found.words & WORDS.arrival)
            and (any(map(is_period, cells.names())) or holds_dates(cells, serial=True))
        )
    )


def _descriptions(table: Table) -> Iterator[Figures]:
    """An order's number, date and price change no plan. Nor does what was ordered or has come, beside what is open."""
    is_net = any(each.heading.field == "receipts" and words_of(each.label) & WORDS.still_open for each in table.figures)
    for figures in table.figures:
        own = figures.heading.words
        is_amount = own & WORDS.done or is_worded(figures.label, WORDS.quantity, WORDS.beside | WORDS.beside_quantity)
        if holds_dates(figures.cells) or (is_net if is_amount else own & WORDS.describing):
            yield figures


def orders(reading: Reading) -> Findings:
    if figures := [each for each in reading.open if each.heading.field == "receipts" and each.heading.rank == GIVEN]:
        yield Use("receipts", ordered := reading.term(figures))
        is_net = words_of(figures[0].label) & WORDS.still_open
        for done in (each for each in reading.beside(figures[0]) if _is_done(each.label) and not is_net):
            if len(figures) == 1 and np.nan_to_num(done.cells.numbers).any() and not holds_dates(done.cells):
                rest = answer("it has", use("receipts", f"{ordered} - max({reading.term([done])}, 0)"))
                question = f"{done.what} may be a part of {figures[0].what} that has come already; has it?"
                answers = rest, answer("it does not count", ignore(done.label))
                yield Suspect(done, Doubt(done.place, question, answers, done.label))


def in_periods(reading: Reading) -> Findings:
    """Give each receipt the period in which it comes. One that is overdue comes in the first."""
    names, line = reading.members[PERIOD].texts, planned_line(reading)
    first, last = quoted(names[0]), quoted(names[-1])
    for figures in dict.fromkeys(reading.figures_of("receipts")):
        if PERIOD not in figures.owners:
            question = f"{figures.what} does not say when it arrives; list it with a period or a date"
            yield Doubt(figures.place, question, (), figures.label)
            continue
        cells, counts = figures.owners[PERIOD], np.nan_to_num(figures.cells.numbers) != 0
        places = np.array(placed(cells, names, line))
        places[np.isin(cells.texts, [text for text in set(cells.texts) if is_overdue(text)])] = -1
        if (unknown := np.isnan(places) & counts).any():
            at = int(unknown.argmax())
            cause = f"{quoted(cells.text(at))} cannot be placed among the periods, from {first} to {last}"
            yield Doubt(cells.place(at), f"{cause}; name one of them, or give them dates or years", (), figures.label)
        fates = {
            f"before {first} is taken to arrive then": places < 0,
            f"after {last} does not count": places >= len(names),
        }
        for fate, odd in fates.items():
            if len(found := np.flatnonzero(odd & counts)):
                yield Note(f"{cells.place(found[0])}: what is due {fate}: {counted(len(found), 'receipt')}")
        if line and not line.has_years and line.unit != DATE and holds_dates(cells):
            yield Note(f"{figures.place}: the periods are taken for the calendar's, to place these dates")
        kept = places < len(names)
        spelt = cells.derived(names, np.where(kept, places, 0).clip(0).astype(int))
        yield from map(Spent, (figures.cells.only(~kept), *figures.owners.values()))
        yield Recut(figures, [replace(figures, owners={**figures.owners, PERIOD: spelt}).only(kept)])
