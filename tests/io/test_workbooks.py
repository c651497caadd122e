"""Each format of workbook, as its specification allows it to be written. The small ones are built byte by byte."""

import datetime
import re
import zipfile
from struct import pack

import pytest
from openpyxl import Workbook, load_workbook
from saving import assert_same, repacked, save_workbook

from deap_alloc import read
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, Source
from deap_alloc.io.cells.workbook.tokens import Tokens

GRID = [["Cost", "A", "B", "Demand"], ["Cap", 1, 2, 30], ["Lid", 3, 4, 10], ["Capacity", 25, 40]]
PLANT = {"products": ["Cap", "Lid"], "machines": ["A", "B"], "cost": [[1, 2], [3, 4]], "demand": [30, 10], "capacity": [25, 40]}  # fmt: skip
SHEET, BOOK, STYLES = "xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"
C2 = rb'<c r="C2".*?</c>'
ERROR, DATED, SHARED = object(), object(), object()  # in a cell of a binary workbook


def xlsx(tmp_path, *changes):
    """Each change is a part, a pattern and its replacement."""

    def change(name, part):
        for _, pattern, replacement in (each for each in changes if each[0] in (name, "*")):
            part = re.sub(pattern, replacement, part)
        return part

    path = save_workbook(tmp_path / "a.xlsx", {"Plant": GRID})
    return repacked(path, path, change)


SOUND = {
    "strict": [
        ("*", rb"http://schemas.openxmlformats.org/spreadsheetml/2006/main", b"http://purl.oclc.org/ooxml/spreadsheetml/main"),
        ("*", rb"http://schemas.openxmlformats.org/officeDocument/2006/relationships", b"http://purl.oclc.org/ooxml/officeDocument/relationships"),
    ],
    "broken print title": [(BOOK, rb"<definedNames ?/>", b'<definedNames><definedName name="_xlnm.Print_Titles" localSheetId="0">#REF!</definedName></definedNames>')],
    "odd font": [(STYLES, rb'<family val="2"', b'<family val="34"')],
    "no addresses": [(SHEET, rb' r="[A-Z]*\d+"', b"")],
    "prefixes": [(SHEET, rb"<(/?)(?=\w)", rb"<\1x:"), (SHEET, rb"xmlns=", b"xmlns:x=")],
    "calculated": [(SHEET, C2, b'<c r="C2"><f>1+1</f><v>2</v></c>')],
    "styled far out": [(SHEET, rb"</sheetData>", b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>')],
}  # fmt: skip


@pytest.mark.parametrize("changes", SOUND.values(), ids=SOUND)
def test_a_sound_workbook_is_read(tmp_path, changes):
    assert_same(read(xlsx(tmp_path, *changes)), PLANT)


def test_a_chart_sheet_is_passed_over_and_escapes_are_undone(tmp_path):
    book = load_workbook(path := save_workbook(tmp_path / "a.xlsm", {"Plant": GRID}))
    book.create_chartsheet("Chart", 0)
    book["Plant"]["A2"] = "Big_x000a_cap"
    book.save(path)
    assert read(path).products == ["Big cap", "Lid"]


ON_LOAD = (BOOK, rb"<calcPr[^>]*>", b'<calcPr fullCalcOnLoad="1"/>')
SETTLED = (BOOK, rb"<calcPr[^>]*>", b"")
UNUSABLE = {
    "no value": ([(SHEET, C2, b'<c r="C2"><f>1+1</f></c>'), SETTLED], "no stored value"),
    "no text": ([(SHEET, C2, b'<c r="C2" t="str"><f>1+1</f></c>'), SETTLED], "no stored value"),
    "shared": ([(SHEET, C2, b'<c r="C2"><f t="shared" si="0"/><v/></c>'), SETTLED], "no stored value"),
    "a stored 0": ([(SHEET, C2, b'<c r="C2"><f>1+1</f><v>0</v></c>'), ON_LOAD], "no stored value"),
    "an error": ([(SHEET, C2, b'<c r="C2" t="e"><f>1/0</f><v>#DIV/0!</v></c>')], "#DIV/0!"),
    "an error with no address": ([(SHEET, C2, b'<c t="e"><v>#N/A</v></c>')], "#N/A"),
    **{
        f"format {number}": ([(SHEET, C2, b'<c r="C2" s="1"><v>46024</v></c>'), (STYLES, rb"</cellXfs>", b'<xf numFmtId="%d"/></cellXfs>' % number)], "date")
        for number in (14, 27, 31, 36, 50, 58, 71, 81)
    },
}  # fmt: skip


@pytest.mark.parametrize(("changes", "cause"), UNUSABLE.values(), ids=UNUSABLE)
def test_a_cell_with_no_number_is_neither_forbidden_nor_free(tmp_path, changes, cause):
    with pytest.raises(InputError, match=f"cell C2.*'Cap' on 'B'.*{cause}"):
        read(xlsx(tmp_path, *changes))


def test_a_formula_that_gives_empty_text_is_a_blank(tmp_path):
    path = xlsx(tmp_path, (SHEET, C2, b'<c r="C2" t="str"><f>""</f><v></v></c>'), SETTLED)
    assert read(path).allowed.tolist() == [[True, False], [True, True]]


def test_times_and_padded_codes_are_read_as_they_show(tmp_path):
    rows = [["Item", "Line", "Cost", "Demand", "Time", "Capacity"], [7, "A", 1, 30, datetime.time(0, 1, 30), datetime.timedelta(hours=84)]]  # fmt: skip
    book = load_workbook(path := save_workbook(tmp_path / "a.xlsx", {"Plant": rows}))
    book.active["A2"].number_format = "000"
    book.save(path)
    problem = read(path)
    assert (problem.products, problem.usage.tolist(), problem.capacity.tolist()) == (["007"], [[0.025]], [84])


def ods(tmp_path, odd="", more=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return (value == 2 and odd) or f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in GRID)
    spaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text"))  # fmt: skip
    table = f'<office:spreadsheet><table:table table:name="Plant">{rows}{more}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}><office:body>{table}</office:body></office:document-content>")  # fmt: skip
    return tmp_path / "a.ods"


def style_of(row, value):
    """In a binary workbook, the cells under the grid have the format of its `code`."""
    return 1 if value is DATED else 2 if row >= len(GRID) else 0


def cells_of(odd):
    return [(row, column, odd if value == 2 else value) for row, values in enumerate(GRID) for column, value in enumerate(values)]  # fmt: skip


def xlsb(tmp_path, odd=2, far=(), code=None, text="", is_1904=False):
    def record(kind, body=b""):
        return septets(kind) + septets(len(body)) + body

    def septets(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + septets(number >> 7)

    def wide(text):
        return pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(row, column, value):
        kind, body = (6, wide(value)) if isinstance(value, str) else (3, b"\x17") if value is ERROR else (7, bytes(4)) if value is SHARED else (5, pack("<d", 46024 if value is DATED else value))  # fmt: skip
        return record(0, pack("<I", row) + bytes(13)) + record(kind, pack("<II", column, style_of(row, value)) + body)

    sheet = record(129) + record(148, pack("<4I", 0, 3, 0, 3)) + record(145)
    sheet += b"".join(cell(*each) for each in [*cells_of(odd), *far])
    codes = record(615, pack("<I", 1)) + record(44, pack("<H", 164) + wide(code)) + record(616) if code else b""
    formats = b"".join(record(47, pack("<HH", 0, number) + bytes(12)) for number in (0, 31, 164))
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", record(131) + record(153, pack("<I8x", is_1904)) + record(143) + record(156, pack("<II", 0, 1) + wide("rId1") + wide("Plant")) + record(144) + record(157, bytes(26)) + record(132))  # fmt: skip
        archive.writestr("xl/_rels/workbook.bin.rels", '<Relationships><Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/sheet1.bin"/></Relationships>')  # fmt: skip
        archive.writestr("xl/styles.bin", codes + record(617, pack("<I", 3)) + formats + record(618))
        archive.writestr("xl/sharedStrings.bin", record(159, pack("<II", 1, 1)) + record(19, b"\0" + wide(text)))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    return tmp_path / "a.xlsb"


def xls(tmp_path, odd=2, far=(), code="0", text="", is_1904=False, claimed=(4, 4)):
    """A compound file whose one stream lies in the sectors after its allocation table and its directory."""

    def record(kind, body=b""):
        return pack("<HH", kind, len(body)) + body

    def entry(name, kind, child, start, size):
        return name.encode("utf-16-le").ljust(64, b"\0") + pack("<HBB3i36xiQ", 2 * len(name) + 2, kind, 1, -1, -1, child, start, size)  # fmt: skip

    def cell(row, column, value):
        kind, body = (0x204, pack("<HB", len(value), 0) + value.encode()) if isinstance(value, str) else (0x205, b"\x17\1") if value is ERROR else (0xFD, pack("<I", 1)) if value is SHARED else (0x203, pack("<d", 46024 if value is DATED else value))  # fmt: skip
        return record(kind, pack("<3H", row, column, style_of(row, value)) + body)

    sheet = record(0x809, pack("<HH12x", 0x600, 0x10)) + record(0x200, pack("<2I3H", 0, claimed[0], 0, claimed[1], 0))
    sheet += b"".join(cell(*each) for each in [*cells_of(odd), *far])
    book = record(0x809, pack("<HH12x", 0x600, 5)) + record(0x22, pack("<H", is_1904))
    book += record(0x41E, pack("<HHB", 164, len(code), 1) + code.encode("utf-16-le"))
    book += b"".join(record(0xE0, pack("<HH16x", 0, number)) for number in (0, 31, 164))
    book += record(
        0xFC, pack("<IIHBH", 2, 2, 1, 8, 1) + b"a" + bytes(4) + pack("<HB", len(text), 0)
    )  # A styled text first.
    book += b"".join(record(0x3C, b"\0" + text[at : at + 8000].encode()) for at in range(0, len(text), 8000))
    book += record(0x85, pack("<IHBB", len(book) + 21, 0, 5, 0) + b"Plant") + record(0xA)
    stream = book + sheet + record(0xA)
    sectors, tables = len(stream) // 512 + 8, 8
    head = bytes.fromhex("d0cf11e0a1b11ae1") + pack("<16x5H6x9i", 0x3E, 3, 0xFFFE, 9, 6, 0, tables, tables, 0, 4096, -2, 0, -2, 0) + pack("<8i", *range(tables))  # fmt: skip
    links = [*[-3] * tables, -2, *range(tables + 2, tables + 1 + sectors), -2]
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, tables + 1, 512 * sectors)
    parts = head.ljust(512, b"\xff"), pack(f"<{len(links)}i", *links).ljust(512 * tables, b"\xff"), directory.ljust(512, b"\0"), stream.ljust(512 * sectors, b"\0")  # fmt: skip
    (tmp_path / "a.xls").write_bytes(b"".join(parts))
    return tmp_path / "a.xls"


@pytest.mark.parametrize("build", [ods, xlsb, xls])
def test_the_other_formats_are_read(tmp_path, build):
    assert_same(read(build(tmp_path)), PLANT)


@pytest.mark.parametrize(
    ("build", "odd", "cause"),
    [
        (ods, '<table:table-cell table:formula="of:=1+1"/>', "no stored value"),
        (ods, '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#REF!</text:p></table:table-cell>', "#REF!"),
        *((build, odd, cause) for build in (xlsb, xls) for odd, cause in ((ERROR, "#REF!"), (DATED, "date"))),
    ],
)  # fmt: skip
def test_in_them_too_a_cell_with_no_number_is_named(tmp_path, build, odd, cause):
    with pytest.raises(InputError, match=f"cell C2.*{cause}"):
        read(build(tmp_path, odd))


def test_one_far_cell_cannot_claim_a_large_memory(tmp_path):
    repeated = '<table:table-row table:number-rows-repeated="999999"><table:table-cell table:number-columns-repeated="9999" {}/></table:table-row>'  # fmt: skip
    assert_same(read(ods(tmp_path, more=repeated.format(""))), PLANT)
    for path in (
        xlsx(tmp_path, (SHEET, rb"</sheetData>", b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>')),
        ods(tmp_path, more=repeated.format('office:value-type="float" office:value="1"')),
        xlsb(tmp_path, far=[(1_000_000, 16_000, 1)]),
        xls(tmp_path, far=[(65_000, 65_000, 1)]),
    ):
        with pytest.raises(InputError, match="limit of"):
            read(path)


def test_the_formulas_and_names_of_xls_are_spelt_out():
    area, cell = b"\x25" + pack("<4H", 1, 2, 0xC001, 3), b"\x44" + pack("<2H", 6, 1)
    far, shared = b"\x3b" + pack("<5H", 0, 6, 7, 1, 3), b"\x4c" + pack("<2H", 0xFFFF, 0xC000) + b"\x19\x10\0\0"
    name = pack("<HBBHHH4xB", 1, 0, 10, len(far), 0, 1, 0) + b"solver_adj" + far
    book = [(0x809, b"\0\6"), (0x85, bytes(6) + b"\2\0My"), (0x17, pack("<4H", 1, 0, 0, 0)), (0x18, name)]

    def formula(row, tokens):
        return 6, pack("<2H16xH", row, 0, len(tokens)) + tokens

    records = [
        formula(0, area + b"\x23\1\0\0\0\x42\2\xe4\0" + cell + b"\x1e\2\0\x05\x04"),
        formula(1, cell + cell + b"\x41\x27\0"),
        formula(4, b"\1" + pack("<2H", 4, 0)),
        (0x4BC, bytes(8) + pack("<H", len(shared)) + shared),
        formula(5, b"\1" + pack("<2H", 4, 0)),
    ]
    workings = Tokens(book).workings(0, lambda: records)
    assert workings.names == {"solver_adj": "'My'!B7:D8"}
    texts = ["SUMPRODUCT(B2:D3,solver_adj)-B7*2", "F(B7,B7)", "SUM(A4)", "SUM(A5)"]
    assert workings.formulas() == dict(zip([(1, 1), (2, 1), (5, 1), (6, 1)], texts))


def test_the_copies_in_a_merged_range_are_known_in_parts_and_derived_cells(tmp_path):
    book = load_workbook(path := save_workbook(tmp_path / "a.xlsx", {"Plant": [[], [None, "a", 5], [None, "b"], [None, "c", 5]]}))  # fmt: skip
    book.active.merge_cells("C2:C3")
    book.epoch = datetime.datetime(1904, 1, 1)
    book.save(path)
    (sheet,) = Source(path).sheets
    assert Cells.of(sheet, range(3), 1).are_copies.tolist() == [False, True, False]
    cells = Cells.of(sheet.part(slice(1, 3), slice(1, 2)), range(2), 0).derived(["x", "y"])
    assert (cells.are_copies.tolist(), cells.sheet.epoch) == ([True, False], book.epoch)


def formatted(tmp_path, rows, is_1904=False):
    """Save rows as xlsx. A pair is a value and its format."""
    book = Workbook()
    book.epoch = datetime.datetime(1904, 1, 1) if is_1904 else book.epoch
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            cell = book.active.cell(row, column, value[0] if isinstance(value, tuple) else value)
            if isinstance(value, tuple):
                cell.number_format = value[1]
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def last_row(path):
    """Return the text and the unit of each cell in it."""
    (sheet,) = Source(path).sheets
    return [(sheet.shown(code), sheet.spellings.units.get(code, "")) for code in sheet.codes[-1].tolist() if code]


def in_format(tmp_path, kind, code, values, is_1904=False):
    if kind == "xlsx":
        return formatted(tmp_path, [[(value, code) for value in values]], is_1904)
    far = [(9, column, value) for column, value in enumerate(values)]
    return {"xls": xls, "xlsb": xlsb}[kind](tmp_path, far=far, code=code, is_1904=is_1904)


@pytest.mark.parametrize("kind", ["xlsx", "xlsb", "xls"])
@pytest.mark.parametrize(
    ("code", "value", "expected"),
    [
        ("0000", 45, ("0045", "")),
        ('0" min"', 6, ("6", "min")),
        ('#,##0.000" Std.";[Red]-0', 1.125, ("1.125", "h")),
        (r"General\ \k\g", 3, ("3", "kg")),
        ('0.0" pcs / hour"_)', 3, ("3", "pcs/h")),
        ('0" мин"', 3, ("3", "min")),
        ('0" pcs"', 3, ("3", "")),
        ("#,##0.00 [$€-407]", 3, ("3", "")),
        ('"S"0', 3, ("3", "")),
        ('0.0," t"', 3000, ("3000", "")),
        ("hh:mm", 1, ("24:00:00", ":")),
        ("h:mm:ss", 1.25, ("30:00:00", ":")),
        ("[h]:mm", 3, ("72:00:00", ":")),
        ("hh:mm", 8, ("1900-01-08", "")),
        ("yyyy-mm-dd", 1, ("1900-01-01", "")),
    ],
)
def test_what_a_format_says_reaches_the_value(tmp_path, kind, code, value, expected):
    assert last_row(in_format(tmp_path, kind, code, [value])) == [expected]


@pytest.mark.parametrize("kind", ["xlsx", "xlsb", "xls"])
def test_a_workbook_may_count_from_1904(tmp_path, kind):
    path = in_format(tmp_path, kind, "hh:mm", [1], is_1904=True)
    assert (Source(path).sheets[0].epoch.year, last_row(path)) == (1904, [("24:00:00", ":")])


@pytest.mark.parametrize("kind", ["xlsx", "xlsb", "xls"])
@pytest.mark.parametrize(
    ("code", "other", "text"),
    [("d.m.yy hh:mm", 46023.5, "2026-01-02 00:00"), ("d.m.yy", 46023.5, "2026-01-02"), ("d.m.yy hh:mm", 46023, "2026-01-02")],
)  # fmt: skip
def test_midnight_is_a_time_where_it_is_shown_among_other_times(tmp_path, kind, code, other, text):
    assert last_row(in_format(tmp_path, kind, code, [46024, other]))[0] == (text, "")


def test_in_ods_the_shown_text_tells_the_format(tmp_path):
    cells = {
        ('"float" office:value="45"', "0045"): ("0045", ""),
        ('"float" office:value="6.5"', "6,5<text:s/>min"): ("6.5", "min"),
        ('"float" office:value="7"', "7 h"): ("7", "h"),
        ('"currency" office:value="8"', "8,00 €"): ("8", ""),
        ('"time" office:time-value="PT24H00M00S"', "00:00"): ("24:00:00", ":"),
        ('"date" office:date-value="2026-01-02"', "02.01.26 00:00"): ("2026-01-02 00:00", ""),
        ('"date" office:date-value="2026-01-03"', "03.01.26"): ("2026-01-03", ""),
        ('"date" office:date-value="2026-01-03T06:00:00"', "03.01.26 06:00"): ("2026-01-03 06:00:00", ""),
    }
    row = "".join(f"<table:table-cell office:value-type={tag}><text:p>{text}</text:p></table:table-cell>" for tag, text in cells)  # fmt: skip
    assert last_row(ods(tmp_path, more=f"<table:table-row>{row}</table:table-row>")) == list(cells.values())


def routed(tmp_path, *units):
    """The units are those of the time and the capacity on A, and then on B."""
    figures = [(value, f'0" {unit}"') for value, unit in zip([6, 9, 3, 8], units)]
    rows = [["Product", "Machine", "Cost", "Demand", "Usage", "Capacity"], ["Cap", "A", 1, 2, *figures[:2]], ["Cap", "B", 1, 2, *figures[2:]]]  # fmt: skip
    return read(formatted(tmp_path, rows))


def test_the_units_of_formats_count_as_if_typed(tmp_path):
    assert routed(tmp_path, "min", "h", "min", "h").usage.tolist() == [[0.1, 0.05]]
    assert routed(tmp_path, "h", "h", "kg", "kg").usage.tolist() == [[6, 3]]
    with pytest.raises(InputError, match=r"'3 h' by its format.*one unit"):
        routed(tmp_path, "min", "h", "h", "h")


def test_periods_are_named_by_their_days_beside_a_time_stamp(tmp_path):
    days, stamp = [datetime.datetime(2027, 3, day) for day in (1, 8)], datetime.datetime(2027, 2, 1, 14, 3)
    across = [["Exported", stamp], [], ["Product", *days], ["Cap", 1, 2]]
    down = [["Product", "Period", "Demand", "Created"], *(["Cap", day, 3, stamp] for day in days)]
    for demand in (across, down):
        tables = {"Demand": demand, "Items": [["Product", "Setup cost", "Holding cost"], ["Cap", 9, 1]]}
        tables["Limits"] = [["Period", "Capacity"], *([day, 50] for day in days)]
        assert read(save_workbook(tmp_path / "a.xlsx", tables)).periods == ["2027-03-01", "2027-03-08"]


LONG = "x" * 32_000
MANY = [(row, column, SHARED) for row in range(9, 109) for column in range(100)]


def repeated(rows, columns, cell='office:value-type="float" office:value="1">'):
    return f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell table:number-columns-repeated="{columns}" {cell}</table:table-cell></table:table-row>'  # fmt: skip


def with_shared_text(tmp_path, count, claimed=1):
    rows = b"<row>%s</row>" % (b'<c t="s"><v>0</v></c>' * 100) * (count // 100)
    with zipfile.ZipFile(xlsx(tmp_path, (SHEET, rb"</sheetData>", rows + b"</sheetData>"))) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    parts["xl/sharedStrings.xml"] = f'<sst uniqueCount="{claimed}"><si><t>{LONG}</t></si></sst>'
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return tmp_path / "b.xlsx"


STRING = 'office:value-type="string"><text:p>{}</text:p>'
OVERSIZED = {
    "xlsx text": lambda path: with_shared_text(path, 10_000),
    "xlsx claim": lambda path: with_shared_text(path, 0, claimed=10**11),
    "xlsx wide": lambda path: xlsx(path, (SHEET, rb"</sheetData>", b'<row r="999"><c r="XFD999"><v>1</v></c></row></sheetData>')),
    "xlsb text": lambda path: xlsb(path, far=MANY, text=LONG),
    "xlsb far": lambda path: xlsb(path, far=[(65_535, 255, 1)]),
    "xls text": lambda path: xls(path, far=MANY, text=LONG),
    "xls far": lambda path: xls(path, far=[(65_535, 255, 1)]),
    "xls claim": lambda path: xls(path, claimed=(2**31, 256)),
    "ods text": lambda path: ods(path, more=repeated(100, 100, STRING.format(LONG))),
    "ods formula": lambda path: ods(path, more=repeated(100, 100, f'table:formula="{LONG}" office:value="1">')),
    "ods spaces": lambda path: ods(path, more=repeated(1, 1, STRING.format('<text:s text:c="2000000000"/>'))),
    "ods errors": lambda path: ods(path, more=repeated(20_000, 1000, 'calcext:value-type="error">')),
    "ods sheets": lambda path: ods(path, more=f'</table:table><table:table table:name="More">{repeated(900, 1000)}' * 3),
    "ods far": lambda path: ods(path, more=repeated(9000, 1, ">") + repeated(1, 1000)),
    "xlsx merged": lambda path: xlsx(path, (SHEET, rb"</sheetData>", b'<row r="99999"><c r="Z99999"><v>1</v></c></row></sheetData><mergeCells><mergeCell ref="B4:Y99999"/></mergeCells>')),
    "ods empty runs": lambda path: ods(path, more=repeated(1, 16_000, "></table:table-cell><table:table-cell>") * 600),
}  # fmt: skip


@pytest.mark.parametrize("build", OVERSIZED.values(), ids=OVERSIZED)
def test_a_small_workbook_cannot_claim_a_large_memory(tmp_path, build):
    with pytest.raises(InputError, match="limit of"):
        Source(build(tmp_path)).sheets  # noqa: B018


def test_a_long_text_in_a_few_cells_is_read(tmp_path):
    for path in (with_shared_text(tmp_path, 100), *(build(tmp_path, far=MANY[:3], text=LONG) for build in (xls, xlsb))):
        assert last_row(path)[0] == (LONG, "")


def test_an_ods_sheet_that_is_cut_short_is_refused(tmp_path):
    path = repacked(ods(tmp_path), tmp_path / "cut.ods", lambda _, part: part.partition(b"</table:table>")[0])
    with pytest.raises(InputError, match="cut short"):
        read(path)
