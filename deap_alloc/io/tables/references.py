"""What a workbook's formula refers to: ranges, whole rows and columns, tables and defined names."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..cells import Sheet, name_key
from ..cells.sheet import DefinedTable, position
from .areas import ACROSS, ADDRESS, DOWN, Area

LAST_ROW, LAST_COLUMN = 2**20, 2**14
_MOST_TOKENS = 20_000  # of a formula with its names spelt out, which may refer to one another in a ring
_LOOKUPS = {"VLOOKUP(": DOWN, "HLOOKUP(": ACROSS}

_COLUMN, _ROW = r"\$?[A-Za-z]{1,3}", r"\$?[1-9]\d{0,6}"
_BRACKETED = r"\[(?:'.|[^][']){0,255}\]"  # An apostrophe takes the meaning from the letter after it.
_TOKEN = re.compile(
    rf"""(?P<text>"(?:[^"]|"")*")
    |(?:(?P<home>'(?:[^']|'')+'|(?:\[\d+\])?(?:(?!{ADDRESS}:)[\w.]+:)?[\w.]*)!)?(?:
        (?P<cells>{ADDRESS}(?::{ADDRESS})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[!])
        |(?P<name>(?:[^\W\d]|\\)[\w.\\?]*)?(?P<brackets>\[(?:{_BRACKETED}|'.|[^][']){{0,600}}\])
        |(?P<word>(?:[^\W\d]|\\)[\w.\\?]*)(?P<call>\()?)
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?%?)
    |\S""",
    re.VERBOSE | re.DOTALL,
)
_FIXED_INDIRECT = re.compile(r'\bINDIRECT\("([^"]+)"\)', re.IGNORECASE)
_FIXED_OFFSET = re.compile(r"OFFSET\( _ ((?:, (?:- )?\d+\.0 ){2}|(?:, (?:- )?\d+\.0 ){4})\)")


class Text(NamedTuple):
    """What a formula has between quotes."""

    text: str


Token = Area | Text | str  # A number is written as Python does, and a function in capitals with its "(".


class References:
    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self.sheets = sheets
        self.titles = {(sheet.file, name_key(sheet.title)): sheet for sheet in sheets}

    def tokens(self, text: str, cell: Area) -> list[Token]:
        """Return a cell's formula with its names spelt out, and an area for each reference that is understood."""
        tokens: list[Token] = []
        waiting = _matches(text)
        for _ in range(_MOST_TOKENS):
            if not waiting:
                return tokens
            match = waiting.pop()
            homes = self._homes(match["home"], cell.sheet)
            names = homes[0].workings.names if homes and match["word"] else {}
            if meaning := names.get((match["word"] or "").casefold()):
                waiting += _matches(f"({meaning}){match['call'] or ''}")
            else:
                tokens += self._plain(match, homes, cell)
                _fold(tokens)
        raise RecursionError

    def reach(self, tokens: list[Token]) -> list[Area]:
        """Return areas that hold every cell on which a formula may depend."""
        if "INDIRECT(" in tokens or "[]" in tokens:
            return [_all_of(each) for each in self.sheets]
        if "OFFSET(" in tokens or ":" in tokens:  # The range is worked out, on the sheet of another.
            return [_all_of(each) for each in dict.fromkeys(token.sheet for token in tokens if isinstance(token, Area))]
        return list(_consulted(tokens))

    def _homes(self, prefix: str | None, own: Sheet) -> list[Sheet]:
        """Return the sheets that a prefix names: none in another workbook, and several for `First:Last!`."""
        if prefix is None or prefix == "[0]":
            return [own]
        titles = prefix[1:-1].replace("''", "'") if prefix.startswith("'") else prefix
        ends = [self.titles.get((own.file, name_key(title))) for title in titles.split(":")]
        places = [self.sheets.index(sheet) for sheet in ends if sheet is not None]
        return list(self.sheets[min(places) : max(places) + 1]) if len(places) == len(ends) else []

    def _plain(self, match: re.Match[str], homes: list[Sheet], cell: Area) -> list[Token]:
        """Return the tokens for what is no defined name. "[]" stands for a table that cannot be found."""
        if match["text"]:
            return [Text(match["text"][1:-1].replace('""', '"'))]
        if number := match["number"]:
            return [repr(float(number[:-1]) / 100 if number.endswith("%") else float(number))]
        if match["call"]:
            return [match[0].upper()]
        if match["cells"] and homes:
            return [_area(match["cells"], home) for home in homes]
        if homes and (match["brackets"] or match["word"]):
            if area := self._in_table(match["name"] or match["word"], match["brackets"] or "[]", cell):
                return [area]
            return ["[]" if match["brackets"] else match[0]]
        return [match[0]]

    def _in_table(self, name: str | None, brackets: str, cell: Area) -> Area | None:
        """Return the part of a table that `Name[...]` stands for. With no name, it is the cell's own table."""
        for sheet in (each for each in self.sheets if each.file == cell.sheet.file):
            for table in sheet.workings.tables:
                is_around = (
                    sheet is cell.sheet and cell.top in table.rows and 0 <= cell.left - table.left < len(table.columns)
                )
                if table.name.casefold() == name.casefold() if name else is_around:
                    return _part_of(table, brackets[1:-1], cell._replace(sheet=sheet))
        return None


def _matches(text: str) -> list[re.Match[str]]:
    """Return a formula's tokens, the last first."""
    return list(_TOKEN.finditer(_FIXED_INDIRECT.sub(r"\1", text[:8192])))[::-1]


def _fold(tokens: list[Token]) -> None:
    """Where the last tokens come to one fixed range, put that in their place."""
    match tokens[-3:]:
        case ["(", Area() as area, ")"]:
            tokens[-3:] = [area]
        case [Area() as one, ":", Area() as other] if one.sheet is other.sheet:
            corners = *map(min, one[1:3], other[1:3]), *map(max, one[3:], other[3:])
            tokens[-3:] = [Area(one.sheet, *corners)]
        case [",", Area() as added, ")"] if tokens[-7:-6] == ["SUMIF("] and isinstance(among := tokens[-6], Area):
            tokens[-2] = _moved(added, 0, 0, *among.shape)  # Of the range to add, only the first cell counts.
        case [*_, ")"] if "OFFSET(" in tokens[-15:]:
            _fold_offset(tokens)


def _fold_offset(tokens: list[Token]) -> None:
    """Where the last tokens are an OFFSET by plain numbers, put its range in their place."""
    start = len(tokens) - 1 - tokens[::-1].index("OFFSET(")
    form = " ".join(token if isinstance(token, str) else "_" for token in tokens[start:])
    if (found := _FIXED_OFFSET.fullmatch(form)) and isinstance(base := tokens[start + 1], Area):
        down, across, *shape = (int(float(each)) for each in found[1].replace(" ", "").split(",")[1:])
        area = _moved(base, down, across, *(shape or base.shape))
        if min(area.top, area.left, *area.shape) > 0:
            tokens[start:] = [area]


def _moved(area: Area, down: int, across: int, rows: int, columns: int) -> Area:
    top, left = area.top + down, area.left + across
    return Area(area.sheet, top, left, min(top + rows - 1, LAST_ROW), min(left + columns - 1, LAST_COLUMN))


def _consulted(tokens: list[Token]) -> Iterator[Area]:
    """Yield the areas whose values a formula takes. A lookup takes two lines of its table, and ROWS takes nothing."""
    calls = [""]
    for at, token in enumerate(tokens):
        match tokens[max(at - 1, 0) : at + 4]:
            case [",", Area() as area, ",", str(line), "," | ")"] if calls[-1] in _LOOKUPS and line.endswith(".0"):
                yield from (area.line(_LOOKUPS[calls[-1]], each) for each in (0, int(float(line)) - 1))
            case ["ROW(" | "ROWS(" | "COLUMN(" | "COLUMNS(", Area(), ")", *_] if at:
                pass
            case _ if isinstance(token, Area):
                yield token
        if isinstance(token, str) and token.endswith("("):
            calls.append(token)
        elif token == ")" and len(calls) > 1:
            calls.pop()


def _all_of(sheet: Sheet) -> Area:
    return Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN)


def _area(text: str, sheet: Sheet) -> Area:
    """Return the area of `B2`, `B2:D4`, `B:D` or `2:4`."""
    ends = text.replace("$", "").split(":")
    if ends[0].isdigit():
        corners = [(int(ends[0]), 1), (int(ends[1]), LAST_COLUMN)]
    elif ends[0].isalpha():
        corners = [position(f"{ends[0]}1"), position(f"{ends[1]}{LAST_ROW}")]
    else:
        corners = [position(ends[0]), position(ends[-1])]
    (top, bottom), (left, right) = map(sorted, zip(*corners))
    return Area(sheet, top, left, bottom, right)


def _part_of(table: DefinedTable, text: str, cell: Area) -> Area | None:
    """Return the area of `Cost`, `@Cost`, `[#This Row],[Cost]` or `[#All],[Cost]:[Qty]`, as a cell sees it."""
    parts = {
        "#all": table.rows,
        "#data": table.data,
        "#headers": range(table.rows.start, table.data.start),
        "#totals": range(table.data.stop, table.rows.stop),
        "#this row": range(cell.top, cell.top + 1),
    }
    keys = _items(text.removeprefix("@"))
    spans = (
        [parts["#this row"]] if text.startswith("@") else [parts[key] for key in keys if key in parts] or [table.data]
    )
    places = _places(table, [re.sub("'(.)", r"\1", key) for key in keys if key not in parts])
    if not (any(spans) and places):
        return None
    top, bottom = min(span.start for span in spans), max(span.stop for span in spans) - 1
    return Area(cell.sheet, top, table.left + min(places), bottom, table.left + max(places))


def _items(text: str) -> list[str]:
    """Return the names in `Cost` or in `[#All],[Cost]`, as names are compared."""
    items = [item[1:-1] for item in re.findall(_BRACKETED, text)] if text.lstrip().startswith("[") else [text]
    return [name_key(item) for item in items if item]


def _places(table: DefinedTable, names: list[str]) -> list[int]:
    """Return the positions of a table's named columns: all if none is named, and none if one is missing."""
    columns = list(map(name_key, table.columns))
    if not set(names) <= set(columns):
        return []
    return list(map(columns.index, names) if names else range(len(columns)))
