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
from .vocabulary import AXES, MACHINE, MARGINS, OTHER, PAIR_FIELDS, PRODUCT, WORDS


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
        """Move the names that add up the others to the totals. `codes` has a row of cells for each name."""
        places = list(self.names)
        for at in totals(table, list(self.names.values()), codes):
            self.totals[places[at]] = self.names.pop(places[at])

    def drop_extras(self, given: np.ndarray | np.bool_) -> None:
        """Move a name with no demand or capacity to the margins, if it is beyond them or speaks of figures."""
        start = min(self.names, default=0)
        first = min((at for at in self.margins if at > start), default=np.inf)
        for at in np.array(list(self.names), int)[~given].tolist():
            found = heading(self.names[at])
            is_of_figures = found.words & WORDS.sums_of_plans or found.ideas - {*OTHER, "job", "task", "order"}
            if self.names[at] and (at > first or is_of_figures):
                self.margins[at] = self.names.pop(at)


class Grid:
    """A block, tried as a grid. It is read only once `orient` has settled what its rows are."""

    def __init__(self, block: Block, tables: Tables) -> None:
        self.block, self.table, self.heading = block, Table(block), block.heading
        self.rows_are = ""
        self.side = _column_of_names(block)
        upper = [text for text, label in zip(block.upper, block.labels) if text != label]
        self.captions = [text for text in upper if self.heading(text).sure in (*PAIR_FIELDS, FIGURE)]
        self.titles = [block.labels[self.side], *self.captions[:1], *block.titles]
        if block.first and tables.named_by_sheet:
            self.titles.append(block.sheet.title)
        self.title = self._title(self.titles)

        columns = [at for at in block.columns if at != self.side and self._holds_figures(at)]
        filled = self._are_filled(columns, tables)
        self.bare = [row for row in block.rows[~filled].tolist() if block.sheet.codes[row, self.side]]
        self.down, self.across = Side("row"), Side("column")
        self._sort(block.rows[filled].tolist(), columns)
        self._drop_sums(columns)

    def _are_filled(self, columns: list[int], tables: Tables) -> np.ndarray:
        """Say of each row whether it has anything in these columns. Units are nothing, and a blank may be an answer."""
        block = self.block
        filled = np.count_nonzero(block.sheet.codes[block.rows[:, None], columns], axis=1) > 0
        if not block.sheet.codes[block.top + 1, self.side] and not (block.kinds[0] == NUMBER).any():
            filled[0] = False
        if self.title[0].field == "allowed":
            names = (name_key(block.sheet.text(row, self.side)) for row in block.rows[~filled])
            filled[~filled] = [tables.share(block, {name}) > 0 for name in names]
        return filled

    def _sort(self, rows: list[int], columns: list[int]) -> None:
        """Tell the names from the margins on both sides. A title may say that a lone row is a margin."""
        block = self.block
        self.across.sort({at: block.labels[at] for at in columns}, self.heading)
        for at in [at for at in self.across.names if block.is_spread and not block.upper[at]]:
            if self.heading(block.labels[at]).field not in PAIR_FIELDS:  # `Page` beside `Cost on Lathe`
                self.across.margins[at] = self.across.names.pop(at)
        if self.across.names and 2 * len(block.names_in(self.side)) >= len(rows):  # Else it is a list of pairs.
            self.down.sort({row: block.sheet.text(row, self.side) for row in rows}, self.heading)
        is_lone = len(self.down.names) == 1 < len(columns) and block.is_text(self.side) and not self.has_margins
        if is_lone and (title := next((text for text in self.titles if title_field(text).sure in MARGINS), "")):
            self.down.margins[self.down.names.popitem()[0]] = title

    def _drop_sums(self, columns: list[int]) -> None:
        """Take from the names the totals, and whatever else has no demand or capacity."""
        down, across, codes = self.down, self.across, self.block.sheet.codes
        down.drop_totals(codes[np.ix_([*down.names], columns)], self.table)
        across.drop_totals(codes[np.ix_([*down.names, *down.margins], [*across.names])].T, self.table)
        for one, other, lines in ((down, across, codes), (across, down, codes.T)):
            if required := [at for at, label in one.margins.items() if self.heading(label).sure in MARGINS]:
                other.drop_extras(lines[np.ix_(required, list(other.names))].any(axis=0))

    @property
    def is_listed(self) -> bool:
        """Whether a column is headed by a field of pairs, as in a list."""
        return any(self.heading(label).sure in PAIR_FIELDS for label in self.across.margins.values())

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
        if self.rows_are or not (found := self._by_margins() or self._by_names(known, others)):
            return
        columns = known.names[OTHER[found]]
        if self.has_margin_row or not columns or columns & self.across.keys:
            self.rows_are = found
            known.learn(found, self.down.keys)
            known.learn(OTHER[found], self.across.keys)

    def _by_names(self, known: Known, others: Iterable["Grid"]) -> str:
        """Return the axis of the rows by the known names, the corner, or a grid with the same rows; or else ""."""
        down, across = self.down.keys, self.across.keys
        fit = {axis: len(down & known.names[axis]) + len(across & known.names[OTHER[axis]]) for axis in OTHER}
        if fit[PRODUCT] != fit[MACHINE]:
            return max(fit, key=fit.__getitem__)
        if fit[PRODUCT] and (stated := self._by_captions()):
            return stated
        for other in others:
            if other.rows_are and other.down.keys == down:
                return other.rows_are
        if fit[PRODUCT] and self.title[0].field in PAIR_FIELDS:  # Both sides have the same names.
            self._fault("the rows may be products or machines; write 'product' or 'machine' in the corner")
            return MACHINE
        return ""

    def _by_captions(self) -> str:
        """Return the axis of the rows by the corner, or by the caption of either side's names; or else ""."""
        block = self.block
        beside, above = [], [text for at, text in enumerate(block.upper) if at in self.across.names]
        if _has_caption(block, self.side):
            beside, above = [*block.names_in(self.side - 1)], above or block.titles[:1]
        said = [self.heading(text).sure for text in (block.labels[self.side], *beside)]
        said += [OTHER.get(self.heading(text).sure, "") for text in above]
        return next((axis for axis in said if axis in OTHER), "")

    def _by_margins(self) -> str:
        """Return the axis of the rows by the fields in the margins, firm headings first; or else ""."""
        claims: dict[tuple[bool, str], str] = {}
        for side in (self.across, self.down):
            for label in side.margins.values():
                if len(axes := AXES.get(self.heading(label).sure, ())) == 1:
                    axis = axes[0] if side is self.across else OTHER[axes[0]]
                    claims.setdefault((self.heading(label).rank >= WEAK, axis), f"{side.noun} {quoted(label)}")
        if (False, PRODUCT) in claims and (False, MACHINE) in claims:
            both = f"{claims[False, PRODUCT]} and {claims[False, MACHINE]}"
            cause = "disagree on which side the products are; of demand and capacity, one is a row and one a column"
            self._fault(f"{both} {cause}")
        return min(claims)[1] if claims else ""

    def _fault(self, cause: str) -> None:
        self.table.faults.append(f"{self.block.sheet.place(self.block.top)}: {cause}")

    def read(self) -> Table:
        """Return the matrices and the margins as figures."""
        sheet, table = self.block.sheet, self.table
        rows, columns = list(self.down.names), list(self.across.names)
        for row in self.bare[:20]:
            text = sheet.text(row, self.side)
            table.leave(text, f"{sheet.within(row)} ({quoted(text)})", row, self.side)
        check_widths(table, np.array(rows, int), [self.side, *columns, *self.across.margins])
        check_widths(table, np.array(list(self.down.margins), int), [self.side, *columns])
        bands = self._bands(columns)
        if rows and columns:
            self._add_matrices(rows, bands)
        if rows:
            for at, label in self.across.margins.items():
                self._add_column(rows, at, self.heading(label))
        if columns:
            for at, label in self.down.margins.items():
                cells = Cells.of(sheet, at, columns)
                whose = self._of_columns(cells)
                table.add(label, f"row {quoted(label)}", cells, whose, self.heading(label), may_repeat=len(bands) > 1)
        self._add_rest(rows)
        return table

    def _add_matrices(self, rows: list[int], bands: dict[str, list[int]]) -> None:
        for caption, band in bands.items():
            found, label = self._title([caption]) if caption else self.title
            what = f"matrix {quoted(label)}" if label else str(self.block)
            cells = Cells.of(self.block.sheet, rows, band)
            sides = self._of_rows(cells) | self._of_columns(cells)
            whose = {axis: sides[axis] for axis in OTHER}
            self.table.add(label, what, cells, whose, found, [] if caption else self.titles, is_matrix=True)

    def _add_column(self, rows: list[int], column: int, found: Heading) -> None:
        block, cells = self.block, Cells.of(self.block.sheet, rows, column)
        self.table.add(block.labels[column], block.column_name(column), cells, self._of_rows(cells), found)

    def _add_rest(self, rows: list[int]) -> None:
        """Add what is neither matrix nor margin: columns of words, and totals."""
        block, table = self.block, self.table
        if rows:
            for at in sorted(set(block.columns) - {self.side, *self.across.names, *self.across.margins}):
                found = Heading("total") if at in self.across.totals else heading(block.labels[at])._replace(field="")
                self._add_column(rows, at, found)
        for at, label in self.down.totals.items():
            table.leave(label, f"row {quoted(label)}" if label else "a row of totals", at, block.columns)
        corner = list(self.down.margins), [*self.across.margins, *self.across.totals]
        if (Cells.of(block.sheet, *corner).kinds == NUMBER).any():
            table.leave("total", "the total in the corner", *corner)

    def _of_rows(self, cells: Cells) -> dict[str, Cells]:
        """Return the name at the side of each cell, under its axis."""
        return {self.rows_are: cells._replace(columns=np.broadcast_to(np.int32(self.side), cells.rows.shape))}

    def _of_columns(self, cells: Cells) -> dict[str, Cells]:
        """Return the name above each cell, under its axis."""
        names = cells._replace(rows=np.broadcast_to(np.int32(self.block.top), cells.rows.shape))
        return {
            OTHER[self.rows_are]: names.derived(self.block.labels, cells.columns) if self.block.is_spread else names
        }

    def _bands(self, columns: list[int]) -> dict[str, list[int]]:
        """Return the columns of each matrix by its caption, where several share their rows. A lone one's is ""."""
        if not self.captions:
            return {"": columns}
        bands: dict[str, list[int]] = {}
        caption = ""
        for at in columns:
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
        """Say whether the cells are yes and no. A matrix called `Allowed routes` may hold their costs instead."""
        columns = [at for at in self.block.columns if at > self.side]
        return are_answers(Cells.of(self.block.sheet, self.block.rows, columns))

    def _holds_figures(self, column: int) -> bool:
        """Say whether a column belongs to the matrix or its margins, and is no further column of names or notes."""
        label = self.block.labels[column]
        if column < self.side and (not label or "name" in heading(label).ideas or heading(label).sure in OTHER):
            return False
        if self.block.has_numbers(column):
            return True
        return bool(label) and (self.heading(label).sure in AXES or not self._holds_notes(column))

    def _holds_notes(self, column: int) -> bool:
        """Say whether a column without numbers has words that are no answers, and nothing in a row of margins."""
        block, sheet = self.block, self.block.sheet
        if not (block.kinds[:, column] == WORD).any():
            return False
        if self.title[0].field == "allowed" and are_answers(block.cells(column)):
            return False
        ends = (block.top + 1, block.end - 1)
        return not any(sheet.codes[row, column] and heading(sheet.text(row, self.side)).sure in AXES for row in ends)


def _column_of_names(block: Block) -> int:
    """Return the column that names the rows: one of the first two, or a later one of words if those hold figures."""
    first = block.columns[:2]
    for at in block.columns if block.is_spread else first:
        if block.headings[at].sure in OTHER and block.kinds[:, at].any():
            return at
    if _has_caption(block, first[-1]):
        return first[-1]
    is_numbered = block.has_numbers(first[0]) and not block.is_text(first[0])
    if is_numbered and block.labels[first[-1]] and block.is_text(first[-1]) and are_answers(block.cells(first[-1])):
        return first[0]
    if not any(map(block.is_text, first)) and block.labels[first[0]]:
        for at in block.columns[2:]:
            if block.is_text(at) and (not block.labels[at] or heading(block.labels[at]).sure in (*OTHER, *PAIR_FIELDS)):
                return at
    return max(first, key=lambda at: len(block.names_in(at)) if block.is_text(at) else 0)


def _has_caption(block: Block, column: int) -> bool:
    """Say whether a column has no heading, but one text such as `Plants` beside all its different names."""
    if column == 0 or block.labels[column] or not block.is_text(column - 1):
        return False
    return len(block.names_in(column - 1)) == 1 < len(block.names_in(column))
