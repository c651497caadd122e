"""Cells that come as Python's values, from a workbook or from a frame of pandas."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np

from . import limits
from .names import tidy
from .sheet import Sheet, Unusable, Value

_BATCH = 100  # rows; so few stay in the processor's cache
_SPAN = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")  # how calamine leaves a time of a day or more in ods


class _Codes(dict[Any, int]):
    def __init__(self) -> None:
        self.distinct: dict[Value, int] = {"": 0}

    def __missing__(self, raw: object) -> int:
        code = self[raw] = self.distinct.setdefault(_value(raw), len(self.distinct))
        return code


def coded(rows: Iterable[Sequence[object]]) -> tuple[list[Value], np.ndarray]:
    """Return the distinct values in rows of one length, and each cell's index among them."""
    pool, batches, remaining = _Codes(), [], iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        cells = list(chain.from_iterable(batch))
        if {""}.issuperset(batch[0]) and {""}.issuperset(cells):  # as on the way to a stray cell
            batches.append(np.zeros((len(batch), len(batch[0])), np.int32))
            continue
        if {bool, np.bool_} & set(map(type, cells)):  # True would pass for 1.
            cells = [str(cell) if isinstance(cell, bool | np.bool_) else cell for cell in cells]
        batches.append(np.array(list(map(pool.__getitem__, cells)), np.int32).reshape(len(batch), len(batch[0])))
    return list(pool.distinct), np.concatenate(batches or [np.zeros((0, 0), np.int32)])


def frame_sheet(frame: Any, title: str) -> Sheet:
    """Return a frame or a series as it prints. Labels that only count the rows or the columns are left out."""
    frame = frame.to_frame(frame.name or title) if frame.ndim == 1 else frame
    limits.CELLS.check(frame.size, f"{title}: the table has")
    index, columns = frame.index, frame.columns
    unnamed = not any(name is not None for name in index.names)
    across = type(columns).__name__ != "RangeIndex"
    # Whole numbers down the side of a long table are what is left of its row numbers.
    is_grid = index.dtype.kind not in "iu" or len(columns) == 1 or (across and columns.dtype.kind in "iu")
    levels = [] if unnamed and (not is_grid or np.array_equal(index, range(len(index)))) else range(index.nlevels)
    parts = [index.get_level_values(level) for level in levels] + [frame.iloc[:, at] for at in range(len(columns))]
    cells = (np.where(part.isna(), "", part.astype(object)).tolist() for part in parts)
    head = []
    if across:
        head = [[*[""] * len(levels), *columns.get_level_values(level)] for level in range(columns.nlevels)]
        head[-1][: len(levels)] = index.names[: len(levels)]
    return Sheet.dense("the frames", title, *coded(chain(head, zip(*cells))))


def clock_text(span: datetime.timedelta) -> str:
    """Return a time as 6:30:00 or 30:00:00."""
    minutes, seconds = divmod(round(span.total_seconds(), 3), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")


def date_cell(text: str) -> Unusable:
    return Unusable(text, f"the date {text}, not a number; format the cell as a number and type it again")


def _value(raw: object) -> Value:
    if isinstance(raw, str):
        if not (span := _SPAN.fullmatch(raw)):
            return tidy(raw)
        raw = datetime.timedelta(hours=int(span[1]), minutes=int(span[2]), seconds=float(span[3]))
    if isinstance(raw, float | Real | Decimal):
        number = float(raw)
        if math.isnan(number):
            return ""
        return int(raw) if abs(number) < 1e18 and not number % 1 else number  # type: ignore[arg-type]
    if isinstance(raw, datetime.time):
        raw = datetime.datetime.combine(datetime.date.min, raw, None) - datetime.datetime.min
    if isinstance(raw, datetime.timedelta) and raw.days >= 0:
        return clock_text(raw)
    if isinstance(raw, datetime.date | datetime.timedelta):
        return date_cell(str(raw).removesuffix(" 00:00:00"))
    return "" if raw is None else tidy(str(raw))
