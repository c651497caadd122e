"""Surveys Office Open XML, transitional or strict. A sheet is searched, since parsing it would treble the time."""

import html
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from xml.etree import ElementTree
from zipfile import ZipFile

from .. import limits
from ..sheet import EPOCH_1904, DefinedTable, Workings, address, position
from .definitions import array_ranges, defined_table
from .survey import NO_VALUE, Survey, digits_of, error_cell

_CELL = re.compile(rb"<c\s([^<>]*?)(?:/>|>((?:(?!</?c[\s>]).)*)</c>)", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_FORMULA = re.compile(rb"<f\b([^<>]*?)(?:/>|>([^<]*)</f>)")
# Three extents that are within the limit: tall, middling and wide. Each pattern finds a cell that may lie outside.
_EXTENTS = (rb"[A-Z](?:\d{1,6}|10\d{5})", rb"[A-Z]{1,2}[1-3]?\d{1,4}", rb"[A-Z]{1,3}\d{1,3}")
_OUTSIDE = [re.compile(rb'<c(?! r="%s")[\s>/]' % extent) for extent in _EXTENTS]


def surveys(archive: ZipFile, file: str) -> list[Survey]:
    book = parsed(archive, "xl/workbook.xml", file)
    uncalculated = any(part.get("fullCalcOnLoad") in ("1", "true") for part in book.iterfind("{*}calcPr"))
    targets, digits = parts(archive, "xl/_rels/workbook.xml.rels", file), _digits(archive, file)
    names: dict[str | None, dict[str, str]] = {}
    for name in book.iterfind("{*}definedNames/{*}definedName"):
        names.setdefault(name.get("localSheetId"), {})[name.get("name", "").casefold()] = name.text or ""
    found = []
    for at, sheet in enumerate(book.iterfind("{*}sheets/{*}sheet")):
        limits.TABLES.check(at, f"{file}: the workbook has")
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), ""))
        xml = _plain(archive.read(target)) if target else b""
        found.append(_survey(xml, digits, uncalculated))
        tables = _tables(archive, target, file) if target and b"<tablePart" in xml else []
        xml = xml if b"<f" in xml else b""
        formulas, arrays = partial(_formulas, xml), partial(array_ranges, xml)
        found[-1].workings = Workings(names.get(None, {}) | names.get(str(at), {}), formulas, arrays, tables)
        if any(part.get("date1904") in ("1", "true") for part in book.iterfind("{*}workbookPr")):
            found[-1].epoch = EPOCH_1904
    return found


def parsed(archive: ZipFile, name: str, file: str) -> ElementTree.Element:
    limits.PART_BYTES.check(archive.getinfo(name).file_size, f"{file}: the workbook's {name} unpacks to")
    return ElementTree.fromstring(archive.read(name))


def parts(archive: ZipFile, relations: str, file: str) -> dict[str, str]:
    """Return the archive's name for each part that the workbook refers to."""
    names = {name.casefold(): name for name in archive.namelist()}
    targets = {link.get("Id", ""): link.get("Target", "") for link in parsed(archive, relations, file)}
    paths = {key: posixpath.normpath(posixpath.join("/xl", target))[1:].casefold() for key, target in targets.items()}
    return {key: names[path] for key, path in paths.items() if path in names}


def _tables(archive: ZipFile, sheet: str, file: str) -> list[DefinedTable]:
    """Return the tables on the sheet in this part. A damaged one is left out, since only formulas need it."""
    folder, name = posixpath.split(sheet)
    found = []
    with suppress(KeyError, ValueError, TypeError, ElementTree.ParseError):
        for link in parsed(archive, f"{folder}/_rels/{name}.rels", file):
            if link.get("Type", "").endswith("/table"):
                path = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))[1:]
                found.append(defined_table(parsed(archive, path, file)))
    return found


def _digits(archive: ZipFile, file: str) -> dict[bytes, int]:
    """Return `digits_of` for each style that has any."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = parsed(archive, "xl/styles.xml", file)
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    numbers = (style.get("numFmtId", "0") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    found = (digits_of(int(number), codes.get(number, "")) for number in numbers)
    return {b"%d" % at: digits for at, digits in enumerate(found) if digits is not None}


def _plain(xml: bytes) -> bytes:
    """Drop the prefix that some programs give every element."""
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2000]):
        return xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    return xml


def _survey(xml: bytes, digits: dict[bytes, int], uncalculated: bool) -> Survey:
    survey = Survey()
    if all(pattern.search(xml) for pattern in _OUTSIDE):
        xml = _addressed(xml)
        cells = re.findall(rb'<c r="([A-Z]+)(\d+)"[^<>]*(?<!/)>(?!\s*</c>)', xml)
        for letters in {letters for letters, _ in cells}:
            survey.reach(*position(f"{letters.decode()}1"))
        survey.reach(max((int(row) for _, row in cells), default=0), 0)

    for place, _, content in _cells(xml, rb"""e["'](?<=t=["']e.)"""):
        if text := re.search(rb"<v>([^<]+)", content):
            survey.unusable[place] = error_cell(text[1].decode())
    zero = rb"(?!0(?:\.0*)?<)" * uncalculated  # Some libraries store 0 for every formula, and ask for a calculation.
    for place, attributes, content in _cells(xml, rb"<f\b[^<>]*(?:/>|>[^<]*</f>)(?!\s*<(?:is>|v[^<>]*>%s[^<]))" % zero):
        if uncalculated or attributes.get(b"t") != b"str" or b"<v" not in content:  # Else its value is empty text.
            survey.unusable[place] = NO_VALUE
    for place, attributes, content in _cells(xml, rb"""s=["']\d+""") if digits else ():
        if attributes.get(b"s") in digits and b"<v" in content:
            survey.digits[place] = digits[attributes[b"s"]]
    for row in re.finditer(rb"<row\s([^<>]*hidden=[\"'](?:1|true)[^<>]*)", xml) if b"hidden=" in xml else ():
        survey.hidden_rows.append(int(dict(_ATTRIBUTE.findall(row[1])).get(b"r", 0)))
    return survey


def _addressed(xml: bytes) -> bytes:
    """Start each cell with its address. A row or a cell that has none follows the one before."""
    if not re.search(rb'<c(?:>|/|\s(?!r="))', xml):
        return xml
    row = column = 0

    def numbered(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = dict(_ATTRIBUTE.findall(tag[2])).get(b"r")
        if tag[1] == b"row":
            row, column = int(given or row + 1), 0
            return tag[0]
        row, column = position(given.decode()) if given else (row, column + 1)
        return b'<c r="%s"%s' % (address(row, column).encode(), tag[2])

    return re.sub(rb"<(row|c)\b([^<>]*)", numbered, xml)


def _cells(xml: bytes, sign: bytes) -> Iterator[tuple[tuple[int, int], dict[bytes, bytes], bytes]]:
    """Yield the place, the attributes and the content of each cell in which a pattern is found."""
    done = 0
    for found in re.finditer(sign, xml):
        start, done = xml.rfind(b"<c ", done, found.start()), found.start()
        if start >= 0 and (cell := _CELL.match(xml, start)) and cell.end() > found.start():
            attributes = dict(_ATTRIBUTE.findall(cell[1]))
            yield position(attributes[b"r"].decode()), attributes, cell[2] or b""


def _formulas(xml: bytes) -> dict[tuple[int, int], str]:
    """A shared formula is written once, and holds for the other cells as if it were copied there."""
    from openpyxl.formula.translate import Translator

    found, shared = {}, {}
    for place, _, content in _cells(_addressed(xml), rb"<f\b"):
        if formula := _FORMULA.search(content):
            text, group = html.unescape((formula[2] or b"").decode()), dict(_ATTRIBUTE.findall(formula[1])).get(b"si")
            if group and text:
                shared[group] = Translator(f"={text}", address(*place))
            found[place] = text or (shared[group].translate_formula(address(*place))[1:] if group in shared else "")
    return found
