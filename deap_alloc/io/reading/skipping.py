"""Rows that do not count: those that the user names, and those whose status says so."""

from dataclasses import replace

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.support.wording import counted, listed

from ..cells import Cells, name_key
from ..cells.answers import ANSWERS, are_answers
from ..cells.names import quoted, suggestion
from ..cells.spelling import spell
from ..tables.figures import OPERATION, Figures
from ..tables.translation import plain
from .opening import is_called, readings_of
from .proposal import Doubt, Reading

_IN_FORCE = {"active", "released", "open", "approved", "valid", "enabled", "current", "confirmed", "firm", "ok"}
_IN_FORCE |= {"available", "running", "operational", "in use", "live", "usable", "include", "ready"}
_OUT_OF_FORCE = {"blocked", "obsolete", "inactive", "cancelled", "canceled", "deleted", "disabled", "discontinued"}
_OUT_OF_FORCE |= {"locked", "expired", "retired", "out of service", "unavailable", "hold", "on hold", "deletion"}
_OUT_OF_FORCE |= {"suspended", "withdrawn", "closed", "phased out", "eol", "broken", "exclude", "in repair"}
_STATUS = {"status", "state"}
_MOST_STATES = 20  # in a column that is not headed as a status


def skip_rows(reading: Reading) -> None:
    named = set()
    for heading, value in reading.request.skip:
        columns = _columns(reading, heading)
        named |= {(column.table, column.label) for column in columns}
        if not sum([_skip(reading, column, {_spelt(value)}, True) for column in columns]):
            reading.assumed.append(f"no row has {quoted(value)} under {quoted(heading)}, so none is skipped for it")
    for column in reading.open:
        if (column.table, column.label) not in named and not column.is_matrix:
            _heed_status(reading, column)


def _columns(reading: Reading, heading: str) -> list[Figures]:
    """A column of names will do too."""
    found = reading.called(heading)
    for table in reading.laid_out:
        for axis, label in table.keys.items():
            for figures in [each for each in table.figures if axis in each.owners][:1]:
                if any(figures.is_in(home) and is_called(label, text) for home, text in readings_of(heading)):
                    found.append(replace(figures, label=label, cells=figures.owners[axis]))
    if not found:
        hint = suggestion(heading, [each.label for each in reading.offered])
        raise InputError(f"{reading.tables.source.name}: --skip: found no column {quoted(heading)}{hint}")
    return found


def _spelt(text: str) -> object:
    """1 is 1.0, and a name's case does not count."""
    number = spell(text)[1]
    return number if np.isfinite(number) else name_key(text)


def _heed_status(reading: Reading, column: Figures) -> None:
    words, title = column.heading.words, plain(column.label).strip("? ").removeprefix("is ").removesuffix(" flag")
    says = 1 if title in _IN_FORCE else 0 if title in _OUT_OF_FORCE else None  # what a yes under it means
    codes = column.cells.distinct()
    texts = {column.sheet.shown(code) for code in codes} if len(codes) < _MOST_STATES or words & _STATUS else set()
    speaks = any(plain(text) in _OUT_OF_FORCE or plain(text) == "approved" for text in texts)  # whatever heads it
    if (
        (column.heading.field and column.has_numbers and says is None)
        or not (says is not None or words & _STATUS or speaks)
        or not texts
    ):
        return
    if says is not None and column.heading.field and not are_answers(column.cells):  # `Available` may be a capacity.
        return
    if says is None:
        counts = {text: plain(text) not in _OUT_OF_FORCE for text in texts}
        unknown = [text for text in texts if text and plain(text) not in _IN_FORCE | _OUT_OF_FORCE]
        if "status" not in words and not speaks and all(counts.values()):  # A state may be Ohio.
            return
    else:
        answers = {text: (ANSWERS | {"x": 1, "": 0}).get(text.casefold()) for text in texts}
        counts = {text: answer == says for text, answer in answers.items()}
        unknown = [text for text in texts if answers[text] is None or (says and not text and len(texts) != 2)]
    if texts == {""} or (len(texts) == 1 and unknown):
        return
    if unknown:
        rarest = min(sorted(unknown)[:20], key=lambda text: _rows_with(column.cells, {_spelt(text)}).sum())
        cause = f"{column.what} holds {listed(sorted(map(quoted, unknown)))}, and it is unclear which rows count"
        text = f"{column.place}: {cause}; --skip those that do not, or --ignore the column"
        reading.unclear[column] = Doubt(text, [("skip", f"{reading.term([column]).name}={rarest}")])
    else:
        _skip(reading, column, {_spelt(text) for text in texts if not counts[text]}, False)


def _rows_with(cells: Cells, values: set[object]) -> np.ndarray:
    return np.isin(cells.codes, [code for code in cells.distinct() if _spelt(cells.sheet.shown(code)) in values])


def _skip(reading: Reading, column: Figures, values: set[object], asked: bool) -> int:
    """A name that loses its own row is gone from the other tables too."""
    reading.heeded.add(column)
    if not (skipped := _rows_with(column.cells, values)).any():
        return 0
    shown = sorted({quoted(column.sheet.shown(code)) for code in np.unique(column.cells.codes[skipped]).tolist()})
    count = counted(int(skipped.sum()), "row")
    notes = [
        f"{column.place}: skipped {count} with {listed(shown).replace(' and ', ' or ')} under {quoted(column.label)}"
    ]
    owners = {axis: cells for axis, cells in column.owners.items() if axis not in (OPERATION, "step")}
    gone = {axis: cells.only(skipped).names() - cells.only(~skipped).names() for axis, cells in owners.items()}
    rows, table = column.cells.only(skipped).in_file().rows, column.table.figures if column.table else [column]
    for figures in table:
        _drop(reading, figures, np.isin(figures.cells.in_file().rows, rows))
    for axis, names in gone.items():
        has_own = any(
            reading.fields[each.heading.field].axes == (axis,) for each in table if _is_required(reading, each)
        )
        if names and (len(owners) == 1 or has_own):
            lost = f"no row is left for the {axis} {listed(sorted(map(quoted, names)))}"
            notes.append(f"{lost}, so it is left out")
            if len(owners) > 1 and axis == reading.axes[0] and not asked:
                flags = (("skip", f"{column.label}={text[1:-1]}") for text in shown)
                reading.doubt(f"{notes[0]}, and {lost}; skip them by name if it is not to be made", *flags)
            for figures in (each for each in reading.offered if axis in each.owners):
                _drop(reading, figures, _rows_with(figures.owners[axis], set(map(_spelt, names))))
    reading.assumed += notes
    return len(rows)


def _is_required(reading: Reading, figures: Figures) -> bool:
    return figures.heading.field in reading.fields and reading.fields[figures.heading.field].required


def _drop(reading: Reading, figures: Figures, gone: np.ndarray) -> None:
    if gone.any():
        reading.skipped += [cells.only(gone) for cells in (figures.cells, *figures.owners.values())]
        figures.keep(~gone)
