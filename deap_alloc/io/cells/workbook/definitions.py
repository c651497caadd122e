"""The ranges that an xlsx workbook defines for its formulas: tables, and the cells that array formulas fill."""

import posixpath
import re
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError
from zipfile import ZipFile

from ..sheet import DefinedTable, position
from .package import parsed

_ESCAPE = re.compile("_x([0-9a-fA-F]{4})_")
_ARRAY = re.compile(rb"""<f\b(?=[^<>]*\bt=["']array)[^<>]*\bref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def defined_tables(archive: ZipFile, sheet: str, file: str) -> list[DefinedTable]:
    """Return the tables on the sheet in this part. A damaged one is left out, since only formulas need it."""
    folder, name = posixpath.split(sheet)
    found = []
    with suppress(KeyError, ValueError, TypeError, ParseError):
        for link in parsed(archive, f"{folder}/_rels/{name}.rels", file):
            if link.get("Type", "").endswith("/table"):
                path = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))[1:]
                found.append(_table(parsed(archive, path, file)))
    return found


def _table(table: Element) -> DefinedTable:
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
