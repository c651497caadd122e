"""A grid: names down one side and along the top, and margins such as demand and capacity."""

from dataclasses import dataclass, field

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.answers import are_answers
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Neighbours
from deap_alloc.io.tables.headings import LOOSE, WEAK, Heading, heading, title_field
from deap_alloc.io.tables.rows import check_widths, totals
from deap_alloc.io.tables.vocabulary import AXES, MACHINE, OTHER, PAIR_FIELDS, PRODUCT

from .figures import Figures, PlantTable


@dataclass
class Side:
    """The rows of a grid, or its columns."""

    noun: str
    names: dict[int, str] = field(default_factory=dict)
    margins: dict[int, str] = field(default_factory=dict)

    @property
    def keys(self) -> set[str]:
        return set(map(name_key, self.names.values()))

    def sort(self, labels: dict[int, str], table: PlantTable) -> None:
        """Tell the margins from the names. A vague word is a margin only for a demand or capacity at the edge."""
        found = {at: heading(label) for at, label in labels.items()}
        edges = list(labels)[:1] + list(labels)[-1:]
        for at, label in labels.items():
            sure, rank, _ = found[at]
            if found[at].sure in ("total", "note"):
                table.ignored.append(f"{self.noun} {quoted(label)}")
            elif sure in (*AXES, "setup") and (rank < WEAK or (rank == WEAK and at in edges and sure != "batch")):
                self.margins[at] = label
            else:
                self.names[at] = label

    def drop_totals(self, codes: np.ndarray, table: PlantTable) -> None:
        """`codes` has a row of cells for each name."""
        places = list(self.names)
        for at in totals(table, list(self.names.values()), codes):
            label = self.names.pop(places[at])
            table.ignored.append(f"{self.noun} {quoted(label)}" if label else f"a {self.noun} of totals")


class Grid:
    def __init__(self, block: Block, named_by_sheet: bool) -> None:
        self.block, self.table = block, PlantTable(block, layout="grid")
        sheet = block.sheet
        self.side = side = _column_of_names(block)
        upper = [text for text, label in zip(block.upper, block.labels) if text != label]
        self.captions = [text for text in upper if heading(text).sure in PAIR_FIELDS]
        titles = [block.labels[side], *self.captions[:1], *block.titles]
        self.title = self._title([*titles, *[sheet.title] * (block.first and named_by_sheet)])

        columns = [at for at in block.columns if at != side and self._holds_figures(at)]
        self.down, self.across = Side("row"), Side("column")
        self.across.sort({at: block.labels[at] for at in columns}, self.table)
        filled = np.count_nonzero(sheet.codes[block.rows[:, None], columns], axis=1) > 0
        if not sheet.codes[block.top + 1, side] and not (block.kinds[0] == NUMBER).any():  # a line of units
            filled[0] = False
        self.down.sort({row: sheet.text(row, side) for row in block.rows[filled].tolist()}, self.table)
        self.down.drop_totals(sheet.codes[np.ix_([*self.down.names], columns)], self.table)
        rows = [*self.down.names, *self.down.margins]
        self.across.drop_totals(sheet.codes[np.ix_(rows, [*self.across.names])].T, self.table)
        self.bare = [row for row in block.rows[~filled].tolist() if sheet.codes[row, side]]

    @property
    def sizes(self) -> list[int]:
        return sorted([len(self.down.names), len(self.across.names)])

    def is_one(self, neighbours: Neighbours) -> bool:
        """Say whether the columns are names, and not just headings that mean nothing to us."""
        if not any(self.across.names.values()):
            return False
        listed = any(heading(label).sure in PAIR_FIELDS for label in self.across.margins.values())
        if any(not (listed and "total" in label.lower()) for label in self.down.margins.values()):
            return True
        shared = neighbours.share(self.block, self.across.keys) >= 0.5
        if self.across.margins:
            return (shared or self.title[0].sure in PAIR_FIELDS) and (not listed or len(self.across.names) > 1)
        return shared or len(self.across.names) > 1 or self.title[0].field in PAIR_FIELDS

    def rows_are(self, known: dict[str, set[str]]) -> str | None:
        """Return what the rows stand for: by the margins, else by the names in other tables, else by the corner."""
        claims: dict[tuple[bool, str], str] = {}
        for side in (self.across, self.down):
            for label in side.margins.values():
                if len(axes := AXES.get(heading(label).field, ())) == 1:
                    axis = axes[0] if side is self.across else OTHER[axes[0]]
                    claims.setdefault((heading(label).rank >= WEAK, axis), f"{side.noun} {quoted(label)}")
        if (False, PRODUCT) in claims and (False, MACHINE) in claims:
            both = f"{claims[False, PRODUCT]} and {claims[False, MACHINE]}"
            cause = "disagree on which side the products are; of demand and capacity, one is a row and one a column"
            raise self.block.sheet.error(self.block.top, None, f"{both} {cause}")
        if claims:
            return min(claims)[1]
        fit = {axis: len(self.down.keys & known[axis]) + len(self.across.keys & known[OTHER[axis]]) for axis in OTHER}
        if fit[PRODUCT] != fit[MACHINE]:
            return max(fit, key=fit.__getitem__)
        corner = heading(self.block.labels[self.side]).sure
        return corner if corner in OTHER and fit[PRODUCT] else None

    def read(self, rows_are: str) -> PlantTable:
        block, sheet, table = self.block, self.block.sheet, self.table
        rows, columns = list(self.down.names), list(self.across.names)
        for row in (row for row in rows if not self.down.names[row]):
            table.faults.append(
                f"{sheet.place(row, self.side)}: this row has figures but no name; name it, or clear it"
            )
        for at in (at for at in columns if not self.across.names[at]):
            cause = "this column has figures but no name; name it, or put quotes round a number such as 1,500"
            table.faults.append(f"{sheet.place(block.top, at)}: {cause}")
        table.ignored += [f"{sheet.within(row)} ({quoted(sheet.text(row, self.side))})" for row in self.bare[:20]]

        check_widths(table, np.array(rows, int), [self.side, *columns, *self.across.margins])
        check_widths(table, np.array(list(self.down.margins), int), [self.side, *columns])

        bands = self._bands(columns)

        def add(found: Heading, label: str, what: str, cells: Cells, down: bool, across: bool) -> None:
            side, top = (np.broadcast_to(np.int32(at), cells.rows.shape) for at in (self.side, block.top))
            sides = {rows_are: (down, cells.rows, side), OTHER[rows_are]: (across, top, cells.columns)}
            whose = {axis: Cells(sheet, *sides[axis][1:]) for axis in OTHER if sides[axis][0]}
            if len(cells.rows) and set(whose) <= set(AXES.get(found.field, OTHER)):
                repeats = len(bands) > 1 and not down
                table.figures.append(Figures(block, found, label, what, cells, whose, repeats, down and across))
            elif len(cells.rows):
                table.ignored.append(what)

        for caption, band in bands.items():
            title, what = (
                (self._title([caption]), f"the columns under {quoted(caption)}")
                if caption
                else (self.title, str(block))
            )
            add(*title, what, Cells.of(sheet, rows, band), True, True)
        for at, label in self.across.margins.items():
            add(heading(label), label, f"column {quoted(label)}", Cells.of(sheet, rows, at), True, False)
        for at, label in self.down.margins.items():
            add(heading(label), label, f"row {quoted(label)}", Cells.of(sheet, at, columns), False, True)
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
        titles = [(found, text) for text in texts if (found := title_field(text)).field in PAIR_FIELDS]
        titles = [(found, text) for found, text in titles if found.field != "allowed" or self._has_answers()]
        titles += [(heading(text), text) for text in texts if heading(text).sure == "setup"]
        if titles:
            return min(titles, key=lambda title: title[0].rank == LOOSE)
        return Heading(), next((text for text in texts if text and heading(text).sure not in OTHER), "")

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
        if (wordy and heading(label).sure not in AXES) or counts_rows or not (label or block.has_numbers(column)):
            self.table.ignored.append(block.column_name(column))
            return False
        return True


def _column_of_names(block: Block) -> int:
    """It is one of the first two, unless those hold figures and a later one, with no name over it, holds words."""
    first = block.columns[:2]
    for at in first:
        if heading(block.labels[at]).sure in OTHER and block.kinds[:, at].any():
            return at
    if not any(map(block.is_text, first)) and block.labels[first[0]]:
        for at in block.columns[2:]:
            if block.is_text(at) and (not block.labels[at] or heading(block.labels[at]).sure in (*OTHER, *PAIR_FIELDS)):
                return at
    return max(first, key=lambda at: block.is_text(at) * len(block.names_in(at)))


def read_grids(grids: list[Grid], lists: list[PlantTable]) -> list[PlantTable]:
    """Read the grids whose sides can be told. Each one that is read lends its names to the rest."""
    known: dict[str, set[str]] = {PRODUCT: set(), MACHINE: set()}
    for figures in (figures for table in lists if grids for figures in table.figures):
        for axis, cells in figures.owners.items():
            known[axis].update(name_key(cells.sheet.shown(code)) for code in np.unique(cells.codes).tolist())
    tables = {}
    for grid in sorted(grids, key=lambda grid: not (grid.down.margins or grid.across.margins)):
        if rows_are := grid.rows_are(known):
            known[rows_are] |= grid.down.keys
            known[OTHER[rows_are]] |= grid.across.keys
            tables[grid] = grid.read(rows_are)
        elif twin := next((other for other in tables if other.down.keys == grid.down.keys), None):
            tables[grid] = grid.read(twin.rows_are(known) or PRODUCT)  # Both sides have the same names.
        elif grid.title[0].sure not in ("", "cost") and grid.sizes == sorted(map(len, known.values())):
            cause = "none of its names is a product or a machine of the other tables; use the same names"
            raise InputError(f"{grid.block.sheet.place(grid.block.top)}: {quoted(grid.title[1])}: {cause}")
    return [tables.get(grid) or PlantTable(grid.block, layout="grid") for grid in grids]
