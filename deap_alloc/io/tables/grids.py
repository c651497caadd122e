"""A grid: names down one side and along the top, and margins such as demand and capacity."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..cells import Cells, name_key
from ..cells.answers import are_answers
from ..cells.names import quoted
from ..cells.spelling import NUMBER, WORD
from .blocks import Block
from .content import Tables
from .figures import Table
from .headings import FIGURE, GIVEN, IGNORED, LOOSE, WEAK, Glossary, Heading, heading, title_field
from .keys import Known
from .rows import check_widths, totals
from .vocabulary import AXES, MACHINE, MARGINS, OTHER, PAIR_FIELDS, PRODUCT

_SUMS = {
    "shipped",
    "sent",
    "received",
    "delivered",
    "supplied",
    "produced",
    "assigned",
    "allocated",
    "lhs",
    "outflow",
    "inflow",
}


@dataclass
class Side:
    """The rows of a grid, or its columns."""

    noun: str
    names: dict[int, str] = field(default_factory=dict)
    margins: dict[int, str] = field(default_factory=dict)
    totals: dict[int, str] = field(default_factory=dict)  # and notes

    @property
    def keys(self) -> set[str]:
        return set(map(name_key, self.names.values()))

    def sort(self, labels: dict[int, str], read: Glossary) -> None:
        """Tell the margins from the names. A vague word is a margin only at the edge."""
        edges = list(labels)[:1] + list(labels)[-1:]
        for at, label in labels.items():
            sure, rank = read(label).sure, read(label).rank
            if sure in ("total", "note", IGNORED):
                self.totals[at] = label
            elif sure in (*AXES, "setup", FIGURE) and (rank < WEAK or (at in edges and sure != "batch")):
                self.margins[at] = label
            else:
                self.names[at] = label

    def drop_totals(self, codes: np.ndarray, table: Table) -> None:
        """`codes` has a row of cells for each name."""
        places = list(self.names)
        for at in totals(table, list(self.names.values()), codes):
            self.totals[places[at]] = self.names.pop(places[at])

    def drop_extras(self, given: np.ndarray | np.bool_) -> None:
        """What has no demand or capacity is a margin too, if it is beyond them or its label speaks of figures."""
        start = min(self.names, default=0)
        first = min((at for at in self.margins if at > start), default=np.inf)
        for at in np.array(list(self.names), int)[~given].tolist():
            found = heading(self.names[at])
            if found.words & _SUMS or (
                self.names[at] and (at > first or found.ideas - {*OTHER, "job", "task", "order"})
            ):
                self.margins[at] = self.names.pop(at)


class Grid:
    def __init__(self, block: Block, named_by_sheet: bool) -> None:
        self.block, self.table, self.heading = block, Table(block), block.heading
        self.rows_are = ""
        sheet = block.sheet
        self.side = side = _column_of_names(block)
        upper = [text for text, label in zip(block.upper, block.labels) if text != label]
        self.captions = [text for text in upper if self.heading(text).sure in (*PAIR_FIELDS, FIGURE)]
        self.titles = [block.labels[side], *self.captions[:1], *block.titles]
        self.titles += [sheet.title] * (block.first and named_by_sheet)
        self.title = self._title(self.titles)

        columns = [at for at in block.columns if at != side and self._holds_figures(at)]
        self.down, self.across = Side("row"), Side("column")
        self.across.sort({at: block.labels[at] for at in columns}, self.heading)
        filled = np.count_nonzero(sheet.codes[block.rows[:, None], columns], axis=1) > 0
        if not sheet.codes[block.top + 1, side] and not (block.kinds[0] == NUMBER).any():  # a line of units
            filled[0] = False
        self.bare = [row for row in block.rows[~filled].tolist() if sheet.codes[row, side]]
        if self.across.names and 2 * len(block.names_in(side)) >= filled.sum():  # Else it is a list of pairs.
            self.down.sort({row: sheet.text(row, side) for row in block.rows[filled].tolist()}, self.heading)
        if (
            len(self.down.names) == 1 < len(columns) and block.is_text(side) and not self.has_margins
        ):  # A title may say what its one row is.
            for title in [text for text in self.titles if title_field(text).sure in MARGINS][:1]:
                self.down.margins[self.down.names.popitem()[0]] = title
        self.down.drop_totals(sheet.codes[np.ix_([*self.down.names], columns)], self.table)
        rows = [*self.down.names, *self.down.margins]
        self.across.drop_totals(sheet.codes[np.ix_(rows, [*self.across.names])].T, self.table)
        for one, other, codes in ((self.down, self.across, sheet.codes), (self.across, self.down, sheet.codes.T)):
            if required := [at for at, label in one.margins.items() if self.heading(label).sure in MARGINS]:
                other.drop_extras(codes[np.ix_(required, list(other.names))].any(axis=0))
        self.is_listed = any(self.heading(label).sure in PAIR_FIELDS for label in self.across.margins.values())

    @property
    def has_margin_row(self) -> bool:
        rows = (label for label in self.down.margins.values() if not (self.is_listed and "total" in label.lower()))
        return any(self.across.names.values()) and any(rows)

    @property
    def has_margins(self) -> bool:
        return bool(self.down.margins or self.across.margins)

    def is_one(self, tables: Tables, edges: set[str]) -> bool:
        """Say whether the columns are names, as they are at the `edges` of other grids, and not unknown headings."""
        if self.has_margin_row or not (self.down.names and any(self.across.names.values())):
            return self.has_margin_row
        keys = self.across.keys
        shared = 2 * len(keys & edges) >= len(keys) or tables.share_listed(self.block, keys) >= 0.5
        return (shared or self.title[0].sure in PAIR_FIELDS) and (not self.is_listed or len(keys) > 1)

    def orient(self, known: Known, others: Iterable["Grid"]) -> None:
        """Settle what the rows stand for: by the margins, else by the names in other tables, else by the corner."""
        if self.rows_are:
            return
        fit = {
            axis: len(self.down.keys & known.names[axis]) + len(self.across.keys & known.names[OTHER[axis]])
            for axis in OTHER
        }
        twins = (other.rows_are for other in others if other.rows_are and other.down.keys == self.down.keys)
        corner = self.heading(self.block.labels[self.side]).sure
        found = self._claimed() or (max(fit, key=fit.__getitem__) if fit[PRODUCT] != fit[MACHINE] else "")
        found = found or (corner if corner in OTHER and fit[PRODUCT] else next(twins, ""))
        if not found and fit[PRODUCT] and self.title[0].field in PAIR_FIELDS:  # Both sides have the same names.
            self.table.faults.append(
                f"{self.block.sheet.place(self.block.top)}: the rows may be products or machines; "
                "write 'product' or 'machine' in the corner"
            )
            found = MACHINE
        columns = known.names[OTHER[found]] if found else set()
        if found and (self.has_margin_row or not columns or columns & self.across.keys):
            self.rows_are = found
            known.learn(found, self.down.keys)
            known.learn(OTHER[found], self.across.keys)

    def _claimed(self) -> str:
        claims: dict[tuple[bool, str], str] = {}
        for side in (self.across, self.down):
            for label in side.margins.values():
                if len(axes := AXES.get(self.heading(label).sure, ())) == 1:
                    axis = axes[0] if side is self.across else OTHER[axes[0]]
                    claims.setdefault((self.heading(label).rank >= WEAK, axis), f"{side.noun} {quoted(label)}")
        if (False, PRODUCT) in claims and (False, MACHINE) in claims:
            both = f"{claims[False, PRODUCT]} and {claims[False, MACHINE]}"
            cause = "disagree on which side the products are; of demand and capacity, one is a row and one a column"
            self.table.faults.append(f"{self.block.sheet.place(self.block.top)}: {both} {cause}")
        return min(claims)[1] if claims else ""

    def read(self) -> Table:
        block, sheet, table = self.block, self.block.sheet, self.table
        rows, columns = list(self.down.names), list(self.across.names)
        for row in self.bare[:20]:
            text = sheet.text(row, self.side)
            table.leave(text, f"{sheet.within(row)} ({quoted(text)})", row, self.side)
        check_widths(table, np.array(rows, int), [self.side, *columns, *self.across.margins])
        check_widths(table, np.array(list(self.down.margins), int), [self.side, *columns])
        bands = self._bands(columns)

        def add(found: Heading, label: str, what: str, cells: Cells, down: bool, across: bool) -> None:
            side, top = (np.broadcast_to(np.int32(at), cells.rows.shape) for at in (self.side, block.top))
            sides = {self.rows_are: (down, cells.rows, side), OTHER[self.rows_are]: (across, top, cells.columns)}
            whose = {axis: Cells(sheet, *sides[axis][1:]) for axis in OTHER if sides[axis][0]}
            if across and block.is_spread and len(cells.rows):
                whose[OTHER[self.rows_are]] = whose[OTHER[self.rows_are]].derived(block.labels, cells.columns)
            if len(cells.rows):
                figures = table.add(label, what, cells, whose, found)
                figures.is_matrix, figures.may_repeat = down and across, len(bands) > 1 and not down
                figures.titles = self.titles * (figures.is_matrix and len(bands) == 1)

        for caption, band in bands.items():
            found, label = self._title([caption]) if caption else self.title
            add(
                found,
                label,
                f"matrix {quoted(label)}" if label else str(block),
                Cells.of(sheet, rows, band),
                True,
                True,
            )
        for at, label in self.across.margins.items():
            add(self.heading(label), label, f"column {quoted(label)}", Cells.of(sheet, rows, at), True, False)
        for at, label in self.down.margins.items():
            add(self.heading(label), label, f"row {quoted(label)}", Cells.of(sheet, at, columns), False, True)
        for at in sorted(set(block.columns) - {self.side, *columns, *self.across.margins}):
            found = Heading("total") if at in self.across.totals else heading(block.labels[at])._replace(field="")
            add(found, block.labels[at], block.column_name(at), Cells.of(sheet, rows, at), True, False)
        for at, label in self.down.totals.items():
            table.leave(label, f"row {quoted(label)}" if label else "a row of totals", at, block.columns)
        corner = list(self.down.margins), [*self.across.margins, *self.across.totals]
        if (Cells.of(sheet, *corner).kinds == NUMBER).any():
            table.leave("total", "the total in the corner", *corner)
        return table

    def _bands(self, columns: list[int]) -> dict[str, list[int]]:
        """Matrices may share their rows, each under a caption. A lone matrix needs none."""
        bands: dict[str, list[int]] = {}
        caption = ""
        for at in columns if self.captions else ():
            caption = self.block.upper[at] or caption
            bands.setdefault(caption, []).append(at)
        return bands if len(bands) > 1 and "" not in bands else {"": columns}

    def _title(self, texts: list[str]) -> tuple[Heading, str]:
        """Return the field of the matrix, if any, and the words that say so. The surest and nearest win."""
        for text in texts:
            if (found := self.heading(text)).rank == GIVEN and found.field in (*PAIR_FIELDS, FIGURE, IGNORED):
                return found, text
        titles = [(found, text) for text in texts if (found := title_field(text)).field in PAIR_FIELDS]
        titles = [(found, text) for found, text in titles if found.field != "allowed" or self._has_answers()]
        titles += [(heading(text), text) for text in texts if heading(text).sure == "setup"]
        if titles:
            return min(titles, key=lambda title: title[0].rank == LOOSE)
        label = next((text for text in texts if text and heading(text).sure not in OTHER), "")
        return Heading(words=heading(label).words), label

    def _has_answers(self) -> bool:
        """A matrix called `Allowed routes` may hold their costs instead."""
        columns = [at for at in self.block.columns if at > self.side]
        return are_answers(Cells.of(self.block.sheet, self.block.rows, columns))

    def _holds_figures(self, column: int) -> bool:
        block, label = self.block, self.block.labels[column]
        wordy = (block.kinds[:, column] == WORD).any() and not block.has_numbers(column)
        wordy = wordy and not (self.title[0].field == "allowed" and are_answers(block.cells(column)))
        for row in (block.top + 1, block.end - 1):
            if block.sheet.codes[row, column] and heading(block.sheet.text(row, self.side)).sure in AXES:
                wordy = wordy and not label
        counts_rows = column < self.side and (
            not label or "name" in heading(label).ideas or heading(label).sure in OTHER
        )
        unknown = wordy and self.heading(label).sure not in AXES
        return not (unknown or counts_rows) and bool(label or block.has_numbers(column))


def _column_of_names(block: Block) -> int:
    """It is one of the first two, unless those hold figures and a later one, with no name over it, holds words."""
    first = block.columns[:2]
    for at in first:
        if block.headings[at].sure in OTHER and block.kinds[:, at].any():
            return at
    if not any(map(block.is_text, first)) and block.labels[first[0]]:
        for at in block.columns[2:]:
            if block.is_text(at) and (not block.labels[at] or heading(block.labels[at]).sure in (*OTHER, *PAIR_FIELDS)):
                return at
    return max(first, key=lambda at: block.is_text(at) * len(block.names_in(at)))
