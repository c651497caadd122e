"""Surveys Office Open XML, transitional or strict. A sheet is searched, since parsing it would treble the time."""

import html
import re
from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache, partial
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from .. import limits
from ..sheet import EPOCH_1900, EPOCH_1904, Workings, address, position
from .definitions import array_ranges, defined_tables
from .formats import Format, formats_of
from .package import parsed, part_named, sheet_parts
from .survey import NO_VALUE, Survey, error_cell

_CELL = re.compile(rb"<c\s([^<>]*?)(?:/>|>((?:(?!</?c[\s>]).)*)</c>)", re.DOTALL)
_ADDRESS = re.compile(rb'<c r="([A-Z]+)(\d+)').match
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_FORMULA = re.compile(rb"<f\b([^<>]*?)(?:/>|>([^<]*)</f>)")
_SHARED_TEXT = re.compile(rb"""t\s*=\s*["']s["'][^<>]*>(?:\s*<f\b[^<]*(?:</f>)?)?\s*<v\b[^<>]*>\s*(\d*)""")
_TIME_OF_DAY = rb"(?!<v>\d+(?:\.0*)?<)"  # after the tag of a cell that may hold more than a whole day
# Extents that are within the limit, from tall to wide, for a large sheet and for a small one.
_LARGE = (rb"[A-Z](?:\d{1,6}|10\d{5})", rb"[A-Z]{1,2}[1-3]?\d{1,4}", rb"[A-Z]{1,3}\d{1,3}")
_SMALL = (rb"[A-Z]\d{1,5}", rb"[A-Z]{1,2}\d{1,4}", rb"[A-Z]{1,3}\d{1,2}")


def surveys(archive: ZipFile, file: str) -> Iterator[Survey]:
    book, formats = parsed(archive, "xl/workbook.xml", file), _formats(archive, file)
    links = [_link(sheet) for sheet in book.iterfind("{*}sheets/{*}sheet")]
    parts = sheet_parts(archive, "xl/_rels/workbook.xml.rels", links, file)
    sheets = [_plain(archive.read(part)) if part else b"" for part in parts]
    _check_texts(part_named(archive, "xl/sharedStrings.xml"), sheets, file)
    names: dict[str | None, dict[str, str]] = {}
    for name in book.iterfind("{*}definedNames/{*}definedName"):
        names.setdefault(name.get("localSheetId"), {})[name.get("name", "").casefold()] = name.text or ""
    for at, xml in enumerate(sheets):
        if len(xml) > limits.FILLED_CELLS.most:
            limits.FILLED_CELLS.check(xml.count(b"</c>"), f"{file}: a sheet has")
        survey = _survey(xml, formats, _is_set(book, "calcPr", "fullCalcOnLoad"))
        survey.epoch = EPOCH_1904 if _is_set(book, "workbookPr", "date1904") else EPOCH_1900
        tables = defined_tables(archive, parts[at], file) if b"<tablePart" in xml else []
        kept = xml if b"<f" in xml else b""
        own_names = names.get(None, {}) | names.get(str(at), {})
        survey.workings = Workings(own_names, partial(_formulas, kept), partial(array_ranges, kept), tables)
        yield survey


def _link(sheet: Element) -> str:
    return next((value for key, value in sheet.items() if key.endswith("}id")), "")


def _is_set(book: Element, element: str, attribute: str) -> bool:
    return any(part.get(attribute) in ("1", "true") for part in book.iterfind("{*}" + element))


def _formats(archive: ZipFile, file: str) -> dict[bytes, Format]:
    """Return the format of each style that says anything."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = parsed(archive, "xl/styles.xml", file)
    written = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in written}
    numbers = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % style: each for style, each in formats_of(numbers, codes).items()}


def _check_texts(shared: bytes, sheets: list[bytes], file: str) -> None:
    """Refuse shared texts that come to too much in all their cells. They are counted only if they might."""
    claimed = re.search(rb"""uniqueCount\s*=\s*["'](\d+)""", shared)  # calamine sets memory aside for so many.
    limits.FILLED_CELLS.check(max(int(claimed[1]) if claimed else 0, shared.count(b"si>") // 2), f"{file}: it has")
    lengths = list(map(len, re.split(rb"<(?:\w+:)?si\b" if b":si" in shared else rb"<si\b", shared)))[1:]
    most = max(lengths, default=0)
    if most * sum(map(len, sheets)) <= limits.LETTERS.most * len('<c t="s"><v>0</v></c>'):
        return
    if most * sum(xml.count(b'"s"') + xml.count(b"'s'") for xml in sheets) <= limits.LETTERS.most:
        return
    letters = [len(re.sub(rb"<[^>]*>", b"", text)) for text in re.split(rb"<(?:\w+:)?si\b", shared)[1:]]
    uses = Counter(int(text or 0) for xml in sheets for text in _SHARED_TEXT.findall(xml))
    total = sum(letters[text] * count for text, count in uses.items() if text < len(letters))
    limits.LETTERS.check(total, f"{file}: its cells hold")


def _plain(xml: bytes) -> bytes:
    """Drop the prefix that some programs give every element."""
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2000]):
        return xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    return xml


def _survey(xml: bytes, formats: dict[bytes, Format], uncalculated: bool) -> Survey:
    survey = Survey()
    extents = _LARGE if len(xml) > limits.SPARSE_BYTES else _SMALL
    if all(re.search(rb'<c(?! r="%s")[\s>/]' % extent, xml) for extent in extents):  # A cell may lie outside each.
        xml = _addressed(xml)
        survey.reach(*_extent(xml))
    for place, _, content in _cells(xml, rb"""e["'](?<=t=["']e.)"""):
        if text := re.search(rb"<v>([^<]+)", content):
            survey.mark(*place, error_cell(text[1].decode()))
    # Some libraries store 0 for every formula, and ask for a calculation.
    stored = rb"(?!0(?:\.0*)?<)[^<]" if uncalculated else rb"[^<]"
    for place, attributes, content in _cells(xml, rb"<f\b[^<>]*(?:/>|>[^<]*</f>)(?!\s*<(?:is>|v[^<>]*>%s))" % stored):
        if uncalculated or attributes.get(b"t") != b"str" or b"<v" not in content:  # Else its value is empty text.
            survey.mark(*place, NO_VALUE)
    _mark_formats(survey, xml, formats)
    for row in re.finditer(rb"<row\s([^<>]*hidden=[\"'](?:1|true)[^<>]*)", xml) if b"hidden=" in xml else ():
        survey.hidden_rows.append(int(dict(_ATTRIBUTE.findall(row[1])).get(b"r", 0)))
    return survey


def _extent(xml: bytes) -> tuple[int, int]:
    filled = rb"[^<>]*(?<!/)>(?!\s*</c>)"
    rows = max(map(int, re.findall(rb'<c r="[A-Z]+(\d+)"' + filled, xml)), default=0)
    return rows, max(map(_column, set(re.findall(rb'<c r="([A-Z]+)' + filled, xml))), default=0)


def _mark_formats(survey: Survey, xml: bytes, formats: dict[bytes, Format]) -> None:
    """Mark the cells whose format says anything. Each starts with its address, or `_addressed` has seen to that."""
    dates = [style for style, each in formats.items() if each.shows_date and each.shows_time]
    if dates and not re.search(_styled(dates) + _TIME_OF_DAY, xml):  # Plain dates need no look at each cell.
        formats = {style: formats[style] for style in formats.keys() - dates}
    for style in re.finditer(_styled(formats), xml) if formats else ():
        if style[1] in formats and (cell := _ADDRESS(xml, xml.rfind(b"<", 0, style.start()))):
            survey.mark(int(cell[2]), _column(cell[1]), formats[style[1]])


def _styled(styles: Collection[bytes]) -> bytes:
    """Return a pattern for the end of the tag of a cell with a value. Among many styles it is quicker to take any."""
    return rb""" s=["'](%s)["'][^<>]*(?<!/)>""" % (b"|".join(styles) if len(styles) < 100 else rb"\d+")


@cache
def _column(letters: bytes) -> int:
    return position(f"{letters.decode()}1")[1]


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
            elif group in shared:
                text = shared[group].translate_formula(address(*place))[1:]
            found[place] = text
    return found
