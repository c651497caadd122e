"""The ranges that an xlsx workbook defines for its formulas: tables, and the cells that array formulas fill."""

import re
from xml.etree.ElementTree import Element

from ..sheet import DefinedTable, position

_ESCAPE = re.compile("_x([0-9a-fA-F]{4})_")
_ARRAY = re.compile(rb"""<f\b(?=[^<>]*\bt=["']array)[^<>]*\bref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def defined_table(table: Element) -> DefinedTable:
    """Return what a table's part of the archive says."""
    first, _, last = table.get("ref", "A1").partition(":")
    (top, left), (bottom, _) = position(first), position(last or first)
    names = (column.get("name", "") for column in table.iterfind("{*}tableColumns/{*}tableColumn"))
    columns = [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), name) for name in names]
    headers, totals = int(table.get("headerRowCount", 1)), int(table.get("totalsRowCount", 0))
    return DefinedTable(
        table.get("displayName", ""), columns, left, range(top, bottom + 1), range(top + headers, bottom + 1 - totals)
    )


def array_ranges(xml: bytes) -> list[str]:
    """Return each range that one formula fills. Only its first cell holds that formula."""
    return [text.decode() for text in _ARRAY.findall(xml)]
