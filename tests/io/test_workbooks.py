"""Each format of workbook, as its specification allows it to be written. The small ones are built byte by byte."""

import datetime
import re
import zipfile
from struct import pack

import pytest
from openpyxl import load_workbook
from saving import assert_same, repacked, save_workbook

from deap_alloc import read
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, Source
from deap_alloc.io.cells.workbook.tokens import Tokens

GRID = [["Cost", "A", "B", "Demand"], ["Cap", 1, 2, 30], ["Lid", 3, 4, 10], ["Capacity", 25, 40]]
PLANT = {"products": ["Cap", "Lid"], "machines": ["A", "B"], "cost": [[1, 2], [3, 4]], "demand": [30, 10], "capacity": [25, 40]}  # fmt: skip
SHEET, BOOK, STYLES = "xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"
C2 = rb'<c r="C2".*?</c>'
ERROR, DATED = object(), object()  # in a cell of a binary workbook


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


def cells_of(odd):
    return [(row, column, odd if value == 2 else value) for row, values in enumerate(GRID) for column, value in enumerate(values)]  # fmt: skip


def xlsb(tmp_path, odd=2, far=()):
    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body

    def wide(text):
        return pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, pack("<4I", 0, 3, 0, 3)) + record(145)
    for row, column, value in [*cells_of(odd), *far]:
        kind, body = (6, wide(value)) if isinstance(value, str) else (3, b"\x17") if value is ERROR else (5, pack("<d", 46024 if value is DATED else value))  # fmt: skip
        sheet += record(0, pack("<I", row) + bytes(13)) + record(kind, pack("<II", column, value is DATED) + body)
    formats = b"".join(record(47, pack("<HH", 0, number) + bytes(12)) for number in (0, 31))
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", record(131) + record(143) + record(156, pack("<II", 0, 1) + wide("rId1") + wide("Plant")) + record(144) + record(157, bytes(26)) + record(132))  # fmt: skip
        archive.writestr("xl/_rels/workbook.bin.rels", '<Relationships><Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/sheet1.bin"/></Relationships>')  # fmt: skip
        archive.writestr("xl/styles.bin", record(617, pack("<I", 2)) + formats + record(618))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    return tmp_path / "a.xlsb"


def xls(tmp_path, odd=2, far=()):
    """A compound file whose one stream lies in the eight sectors after its allocation table and its directory."""

    def record(kind, body=b""):
        return pack("<HH", kind, len(body)) + body

    def entry(name, kind, child, start, size):
        return name.encode("utf-16-le").ljust(64, b"\0") + pack("<HBB3i36xiQ", 2 * len(name) + 2, kind, 1, -1, -1, child, start, size)  # fmt: skip

    sheet = record(0x809, pack("<HH12x", 0x600, 0x10))
    for row, column, value in [*cells_of(odd), *far]:
        kind, body = (0x204, pack("<HB", len(value), 0) + value.encode()) if isinstance(value, str) else (0x205, b"\x17\1") if value is ERROR else (0x203, pack("<d", 46024 if value is DATED else value))  # fmt: skip
        sheet += record(kind, pack("<3H", row, column, value is DATED) + body)
    book = record(0x809, pack("<HH12x", 0x600, 5)) + b"".join(record(0xE0, pack("<HH16x", 0, number)) for number in (0, 31))  # fmt: skip
    book += record(0x85, pack("<IHBB", len(book) + 21, 0, 5, 0) + b"Plant") + record(0xA)
    head = bytes.fromhex("d0cf11e0a1b11ae1") + pack("<16x5H6x9i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0) + bytes(4)  # fmt: skip
    table, directory = pack("<10i", -3, -2, *range(3, 10), -2), entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)  # fmt: skip
    parts = head.ljust(512, b"\xff"), table.ljust(512, b"\xff"), directory.ljust(512, b"\0"), (book + sheet + record(0xA)).ljust(4096, b"\0")  # fmt: skip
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
