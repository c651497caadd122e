"""Writes a workbook as plain XML, since a library's object for each cell takes ten times as long."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from html import escape
from typing import Any, NamedTuple

from deap_alloc.support.wording import width

from .cells.sheet import EPOCH_1900, column_letters
from .writing import Rows, storable

PLAIN, BOLD, LARGE = range(3)  # fonts
DAY = timedelta(1)
DATES = range(61, 2_958_465)  # the days that a spreadsheet counts rightly: March 1900 to the year 9999
FORMATS = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", timedelta: '[h]" h "mm" min"'}
PROSE_WIDTH, LINE_POINTS = 100, 15
MOST_PAGE_BREAKS = 1000  # Excel takes 1,026.
MOST_LETTERS = 32_767  # in a cell

_SCHEMAS = "http://schemas.openxmlformats.org"
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


class Tab(NamedTuple):
    """A sheet that prints on the width of a page, with its first row on each. Rows count from 1."""

    title: str
    rows: Rows
    totals: Sequence[int] = ()  # the rows that are bold, under a line
    breaks: Sequence[int] = ()  # the rows that end a page
    is_prose: bool = False  # If so, it has a paragraph in each row, and the first of them is large.


class _Style(NamedTuple):
    form: str = "General"
    align: str = ""
    font: int = PLAIN
    is_filled: bool = False
    is_ruled: bool = False
    is_quoted: bool = False  # So a text stays one when the planner edits the cell.


class _Numbered(dict[Any, int]):
    def __missing__(self, key: object) -> int:
        self[key] = len(self)
        return self[key]


def xlsx_bytes(sheets: Mapping[str, Any] | Iterable[Tab]) -> bytes:
    """Take tabs, or rows by title. A text is never a formula, and a figure may bring its own `number_format`."""
    tabs = [Tab(*each) for each in sheets.items()] if isinstance(sheets, Mapping) else list(sheets)
    texts, styles, file = _Numbered(), _Numbered({_Style(): 0}), io.BytesIO()
    parts = {f"worksheets/sheet{at}": ("worksheet", _sheet(tab, texts, styles)) for at, tab in enumerate(tabs, 1)}
    parts |= {"sharedStrings": ("sharedStrings", _texts(texts)), "styles": ("styles", _styles(list(styles)))}
    kinds = {"workbook": "sheet.main"} | {name: kind for name, (kind, _) in parts.items()}
    types = (f'<Override PartName="/xl/{name}.xml" ContentType="{_TYPE}.{kind}+xml"/>' for name, kind in kinds.items())
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{"".join(types)}</Types>',
        "_rels/.rels": _links([("xl/workbook", "officeDocument")]),
        "xl/workbook.xml": _book([tab.title for tab in tabs]),
        "xl/_rels/workbook.xml.rels": _links((name, kind) for name, (kind, _) in parts.items()),
    } | {f"xl/{name}.xml": xml for name, (_, xml) in parts.items()}
    with zipfile.ZipFile(file, "w") as package:
        for name, xml in files.items():
            content = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            package.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=2)
    return file.getvalue()


def _links(targets: Iterable[tuple[str, str]]) -> str:
    links = (
        f'<Relationship Id="rId{at}" Type="{_LINKS}/{kind}" Target="{name}.xml"/>'
        for at, (name, kind) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}</Relationships>'


def _book(titles: list[str]) -> str:
    sheets = names = ""
    for at, title in enumerate(titles):
        sheets += f'<sheet name="{escape(title)}" sheetId="{at + 1}" r:id="rId{at + 1}"/>'
        quoted = escape(title.replace("'", "''"), quote=False)
        names += f"""<definedName name="_xlnm.Print_Titles" localSheetId="{at}">'{quoted}'!$1:$1</definedName>"""
    body = f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets><definedNames>{names}</definedNames>"
    return f'<workbook {_MAIN} xmlns:r="{_LINKS}">{body}</workbook>'


def _texts(texts: Iterable[str]) -> str:
    held = (_LIKE_AN_ESCAPE.sub("_x005F_", escape(storable(text)[:MOST_LETTERS], quote=False)) for text in texts)
    return f"<sst {_MAIN}>" + "".join(f'<si><t xml:space="preserve">{text}</t></si>' for text in held) + "</sst>"


def _styles(styles: list[_Style]) -> str:
    own = dict.fromkeys(style.form for style in styles if style.form != "General")
    forms = {form: at for at, form in enumerate(own, 164)}  # Lower numbers are built in.
    fonts = '<sz val="11"/>', '<b/><sz val="11"/>', '<b/><sz val="14"/>'
    fills = 'patternType="none">', 'patternType="gray125">', 'patternType="solid"><fgColor rgb="FFDDE8F3"/>'
    tops = "<top/>", '<top style="thin"><color rgb="FF66727F"/></top>'
    lists = {
        "numFmts": [f'<numFmt numFmtId="{at}" formatCode="{escape(form)}"/>' for form, at in forms.items()],
        "fonts": [f'<font>{font}<name val="Calibri"/></font>' for font in fonts],
        "fills": [f"<fill><patternFill {fill}</patternFill></fill>" for fill in fills],
        "borders": [f"<border><left/><right/>{top}<bottom/><diagonal/></border>" for top in tops],
        "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
        "cellXfs": [
            f'<xf numFmtId="{forms.get(form, 0)}" fontId="{font}" fillId="{2 * filled}" borderId="{ruled:d}" xfId="0" '
            f'quotePrefix="{quoted:d}" applyNumberFormat="1" applyAlignment="1"><alignment {align}/></xf>'
            for form, align, font, filled, ruled, quoted in styles
        ],
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    body = "".join(f'<{tag} count="{len(each)}">{"".join(each)}</{tag}>' for tag, each in lists.items() if each)
    return f"<styleSheet {_MAIN}>{body}</styleSheet>"


def _sheet(tab: Tab, texts: _Numbered, styles: _Numbered) -> str:
    columns, widths, follows_figures = [], "", False
    for at, values in enumerate(zip(*tab.rows), 1):
        distinct = set(values) - {None}
        has_figures = not all(isinstance(value, str) for value in distinct)
        align = 'horizontal="left" indent="1"' if follows_figures and not has_figures else ""  # Else they would touch.
        body = _Style(_number_format(distinct), 'wrapText="1" vertical="top"' if tab.is_prose else align)
        head = _Style(align='horizontal="right"' if has_figures else align, font=BOLD, is_filled=True)
        special = {1: head} | dict.fromkeys(tab.totals, body._replace(font=BOLD, is_ruled=True))
        if tab.is_prose:
            special[2] = body._replace(font=LARGE)
        columns.append(_cells(column_letters(at), values, body, special, texts, styles))
        letters = PROSE_WIDTH if tab.is_prose else min(max(map(_width, distinct), default=0) + 4, 120)
        widths += f'<col min="{at}" max="{at}" width="{letters}" customWidth="1"/>'
        follows_figures = has_figures
    heights = _heights(tab.rows) if tab.is_prose else [""] * len(tab.rows)
    rows = (f'<row r="{at + 1}"{heights[at]}>{"".join(cells)}</row>' for at, cells in enumerate(zip(*columns)))
    ends = [f'<brk id="{row}" max="16383" man="1"/>' for row in tab.breaks[:MOST_PAGE_BREAKS]]
    breaks = f'<rowBreaks count="{len(ends)}" manualBreakCount="{len(ends)}">{"".join(ends)}</rowBreaks>'
    return (
        f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
        f'<dimension ref="A1:{column_letters(len(columns) or 1)}{len(tab.rows) or 1}"/>'
        f'<sheetViews><sheetView showGridLines="{not tab.is_prose:d}" workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f"{f'<cols>{widths}</cols>' if widths else ''}<sheetData>{''.join(rows)}</sheetData>"
        f'<printOptions gridLines="{bool(tab.totals):d}"/>'
        f'<pageSetup fitToHeight="0" orientation="{"landscape" if len(columns) > 8 else "portrait"}"/>'
        "<headerFooter><oddFooter>&amp;C&amp;A, page &amp;P of &amp;N</oddFooter></headerFooter>"
        f"{breaks if ends else ''}</worksheet>"
    )


def _cells(
    letters: str, values: Sequence[Any], usual: _Style, special: dict[int, _Style], texts: _Numbered, styles: _Numbered
) -> Iterator[str]:
    """Yield a column's cells. Its `special` rows have styles of their own."""
    known: dict[tuple[type, object], str] = {}
    for row, value in enumerate(values, 1):
        if row in special:
            yield f'<c r="{letters}{row}"{_content(value, special[row], texts, styles)}</c>'
        elif value is None or value == "":
            yield ""
        else:
            if (key := (type(value), value)) not in known:
                known[key] = _content(value, usual, texts, styles)
            yield f'<c r="{letters}{row}"{known[key]}</c>'


def _content(value: Any, style: _Style, texts: _Numbered, styles: _Numbered) -> str:
    if value is None:
        return f' s="{styles[style]}">'
    if isinstance(value, str):
        style = _Style("General", *style[1:-1], is_quoted=not value[:1].isalpha())
        return f' s="{styles[style]}" t="s"><v>{texts[value]}</v>'
    figure = _days(value) if isinstance(value, date | timedelta) else float(value)
    if not math.isfinite(figure):
        return _content(str(value), style, texts, styles)
    if form := getattr(value, "number_format", "") or FORMATS.get(type(value)):
        style = style._replace(form=form)
    elif abs(figure) < 1 and round(figure, 2) != round(figure, 9):  # Two decimals would leave too little of it.
        style = style._replace(form="0.000###" if abs(figure) > 1e-4 else "General")
    return f' s="{styles[style]}"><v>{repr(figure).removesuffix(".0")}</v>'


def _days(value: date | timedelta) -> float:
    if isinstance(value, timedelta):
        return value / DAY
    days = ((value if isinstance(value, datetime) else datetime.combine(value, time())) - EPOCH_1900) / DAY
    return days if int(days) in DATES else math.nan


def _number_format(values: Iterable[object]) -> str:
    """A column shows no decimals or two. It shows three if its figures, such as weights, all end there."""
    fractions = [value for value in values if isinstance(value, float) and round(value, 9) % 1 > 0]
    if not fractions:
        return "#,##0"
    last = {round(value * 1000, 6) % 10 for value in fractions}
    return "#,##0.000" if last != {0} and not any(digit % 1 for digit in last) else "#,##0.00"


def _width(value: Any) -> int:
    if isinstance(value, str):
        return width(value)
    return len(str(value)[:16]) if isinstance(value, date | timedelta) else len(f"{value:,.2f}")


def _heights(paragraphs: Rows) -> list[str]:
    """A spreadsheet does not fit a row to its wrapped text on opening."""
    scales = [1, 1.5, *[1] * len(paragraphs)]
    lines = (scale * (1 + scale * width(str(text or "")) // PROSE_WIDTH) for (text,), scale in zip(paragraphs, scales))
    return [f' ht="{min(LINE_POINTS * count, 409)}" customHeight="1"' for count in lines]
