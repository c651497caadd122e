"""Surveys Excel's two binary formats, which are streams of records: see [MS-XLS] and [MS-XLSB]."""

import io
from collections.abc import Iterator
from functools import partial
from struct import unpack_from
from zipfile import ZipFile

from deap_alloc.errors import InputError

from .. import limits
from .survey import Survey, digits_of, error_cell
from .tokens import Tokens
from .xlsx import parts

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!"}

# Records of xls.
_FORMULA, _EOF, _FILE_PASS, _BOUND_SHEET, _MUL_RK, _XF, _BOOL_ERR = 0x06, 0x0A, 0x2F, 0x85, 0xBD, 0xE0, 0x205
_ROW, _FORMAT = 0x208, 0x41E
_XLS_CELLS = {_FORMULA, _MUL_RK, _BOOL_ERR, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
# Records of xlsb. Those from 2 to 11 are cells with a value.
_ROW_HEADER, _CELL_ERROR, _FORMULA_ERROR, _FMT, _BRT_XF = 0, 3, 11, 44, 47
_BUNDLE_SHEET, _MERGE, _CELL_XFS = 156, 176, 617


def xls(data: bytes, file: str) -> list[Survey]:
    import olefile

    with olefile.OleFileIO(io.BytesIO(data)) as container:
        stream = next(
            (container.openstream(name).read() for name in ("Workbook", "Book") if container.exists(name)), b""
        )
    book = list(_xls_records(stream, 0))
    if not book or any(kind == _FILE_PASS for kind, _ in book):
        raise InputError(f"{file}: is a workbook with a password, or no workbook; save it as xlsx, with no password")
    codes = {unpack_from("<H", body)[0]: body[5:].decode("latin-1") for kind, body in book if kind == _FORMAT}
    digits = _digits([unpack_from("<H", body, 2)[0] for kind, body in book if kind == _XF], codes)
    starts = [unpack_from("<I", body)[0] for kind, body in book if kind == _BOUND_SHEET]
    limits.TABLES.check(len(starts), f"{file}: the workbook has")
    ends = dict(zip(sorted(starts), [*sorted(starts)[1:], len(stream)]))
    tokens, found = Tokens(book), []
    for at, start in enumerate(starts):
        records = partial(_xls_records, stream[start : ends[start]], 0)
        found.append(_xls_sheet(records(), digits))
        found[-1].workings = tokens.workings(at, records)
    return found


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        if kind == _EOF:
            return
        yield kind, stream[at + 4 : (at := at + 4 + size)]


def _xls_sheet(records: Iterator[tuple[int, bytes]], digits: dict[int, int]) -> Survey:
    survey = Survey()
    for kind, body in records:
        if kind == _ROW and body[12] & 0x20:
            survey.hidden_rows.append(unpack_from("<H", body)[0] + 1)
        elif kind in _XLS_CELLS:
            row, first = unpack_from("<HH", body)
            starts = range(4, len(body) - 2, 6) if kind == _MUL_RK else [4]
            survey.reach(row + 1, first + len(starts))
            for column, start in enumerate(starts, first + 1) if digits else ():
                if (style := unpack_from("<H", body, start)[0]) in digits:
                    survey.digits[row + 1, column] = digits[style]
            if (kind == _BOOL_ERR and body[7]) or (kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff"):
                survey.unusable[row + 1, first + 1] = error_cell(
                    _ERRORS.get(body[6 if kind == _BOOL_ERR else 8], "#N/A")
                )
    return survey


def xlsb(archive: ZipFile, file: str) -> list[Survey]:
    styles = list(_xlsb_records(archive.read("xl/styles.bin"))) if "xl/styles.bin" in archive.namelist() else []
    codes = {
        unpack_from("<H", body)[0]: body[6:].decode("utf-16-le", "replace") for kind, body in styles if kind == _FMT
    }
    of_cells = styles[next((at for at, (kind, _) in enumerate(styles) if kind == _CELL_XFS), 0) :]
    digits = _digits([unpack_from("<H", body, 2)[0] for kind, body in of_cells if kind == _BRT_XF], codes)
    targets = parts(archive, "xl/_rels/workbook.bin.rels", file)
    sheets = [body for kind, body in _xlsb_records(archive.read("xl/workbook.bin")) if kind == _BUNDLE_SHEET]
    limits.TABLES.check(len(sheets), f"{file}: the workbook has")
    links = (body[12 : 12 + 2 * unpack_from("<I", body, 8)[0]].decode("utf-16-le", "replace") for body in sheets)
    return [_xlsb_sheet(archive.read(targets[link]), digits) for link in links if link in targets]


def _xlsb_records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """A record's kind and size are each written seven bits to a byte."""
    at = 0
    while at < len(stream):
        head = [0, 0]
        for part in (0, 1):
            for shift in (0, 7, 14, 21):
                head[part] |= (stream[at] & 0x7F) << shift
                if stream[(at := at + 1) - 1] < 0x80:
                    break
        yield head[0], stream[at : (at := at + head[1])]


def _xlsb_sheet(stream: bytes, digits: dict[int, int]) -> Survey:
    survey, row = Survey(), 0
    for kind, body in _xlsb_records(stream):
        if kind == _ROW_HEADER:
            row = unpack_from("<I", body)[0] + 1
            survey.hidden_rows += [row] * bool(body[11] & 0x10)
        elif kind == _MERGE:
            top, bottom, left, right = unpack_from("<4I", body)
            survey.merged.append((top, left, bottom, right))
        elif 2 <= kind <= 11:
            column, style = unpack_from("<II", body)
            survey.reach(row, column + 1)
            if style & 0xFFFFFF in digits:
                survey.digits[row, column + 1] = digits[style & 0xFFFFFF]
            if kind in (_CELL_ERROR, _FORMULA_ERROR):
                survey.unusable[row, column + 1] = error_cell(_ERRORS.get(body[8], "#N/A"))
    return survey


def _digits(formats: list[int], codes: dict[int, str]) -> dict[int, int]:
    found = (digits_of(number, codes.get(number, "")) for number in formats)
    return {style: digits for style, digits in enumerate(found) if digits is not None}
