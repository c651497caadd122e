"""Surveys the binary format of Excel up to 2003, which is a stream of records: see [MS-XLS]."""

import io
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from struct import unpack_from

from deap_alloc.errors import InputError

from .. import limits
from ..sheet import EPOCH_1900, EPOCH_1904, Unusable
from .formats import Format, formats_of
from .survey import Survey, error_cell
from .tokens import BIFF8, Records, Tokens, text_at

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!"}
_FORMULA, _EOF, _DATE_1904, _FILE_PASS, _CONTINUE, _BOUND_SHEET, _MUL_RK = 0x06, 0x0A, 0x22, 0x2F, 0x3C, 0x85, 0xBD
_XF, _SST, _LABEL_SST, _DIMENSIONS, _BOOL_ERR, _ROW, _FORMAT, _BOF = 0xE0, 0xFC, 0xFD, 0x200, 0x205, 0x208, 0x41E, 0x809
_CELLS = {_FORMULA, _MUL_RK, _BOOL_ERR, _LABEL_SST, 0xD6, 0x203, 0x204, 0x27E}


def surveys(data: bytes, file: str) -> Iterator[Survey]:
    stream = _stream(data)
    book = list(_records(stream)) if stream else []
    if not book or any(kind == _FILE_PASS for kind, _ in book):
        raise InputError(f"{file}: is a workbook with a password, or no workbook; save it as xlsx, with no password")
    starts = [unpack_from("<I", body)[0] for kind, body in book if kind == _BOUND_SHEET]
    ends = dict(zip(sorted(starts), [*sorted(starts)[1:], len(stream)]))
    if len(ends) < len(starts):
        raise ValueError("sheets overlap")
    formats, lengths, tokens = _formats(book), _text_lengths(book), Tokens(book)
    for at, start in enumerate(starts):
        records = partial(_records, stream[start : ends[start]])
        survey = _survey(records(), formats, lengths, file)
        survey.epoch = EPOCH_1904 if (_DATE_1904, b"\1\0") in book else EPOCH_1900
        survey.workings = tokens.workings(at, records)
        yield survey


def error_of(code: int) -> Unusable:
    return error_cell(_ERRORS.get(code, "#N/A"))


def _stream(data: bytes) -> bytes:
    import olefile

    with olefile.OleFileIO(io.BytesIO(data)) as container:
        return next((container.openstream(name).read() for name in ("Workbook", "Book") if container.exists(name)), b"")


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the body of each record of the book or a sheet, without those of the charts within it."""
    at = depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        at += 4 + size
        if kind == _BOF:
            depth += 1
        if kind == _EOF:
            if (depth := depth - 1) < 1:
                return
        elif depth < 2:
            yield kind, stream[at - size : at]
    raise ValueError("a sheet has no end")


def _formats(book: list[tuple[int, bytes]]) -> dict[int, Format]:
    codes = {}
    for body in (body for kind, body in book if kind == _FORMAT and len(body) > 4):
        number, length = unpack_from("<HH", body)
        codes[number] = text_at(body, 4, length) if book[0][1].startswith(BIFF8) else body[3:].decode("latin-1")
    return formats_of([unpack_from("<H", body, 2)[0] for kind, body in book if kind == _XF], codes)


def _text_lengths(book: list[tuple[int, bytes]]) -> list[int]:
    """Return the bytes of each shared text. One that runs on into the next record states its width again."""
    first = next((at for at, (kind, _) in enumerate(book) if kind == _SST), len(book))
    bodies = [body[8:] for _, body in book[first : first + 1]]
    bodies += [body for _, body in takewhile(lambda record: record[0] == _CONTINUE, book[first + 1 :])]
    lengths: list[int] = []
    letters = extra = 0  # what is left of the current text, and of its styling.
    for body in bodies:
        at, width = (1, 1 + body[0] % 2) if letters and body else (0, 1)
        while at < len(body):
            if letters:
                taken = min(letters, max(1, (len(body) - at) // width))
                at, letters = at + taken * width, letters - taken
                lengths[-1] += taken * width
            elif extra:
                taken = min(extra, len(body) - at)
                at, extra = at + taken, extra - taken
            else:
                at, letters, width, extra = _text_head(body, at)
                lengths.append(0)
    return lengths


def _text_head(body: bytes, at: int) -> tuple[int, int, int, int]:
    """Return where a shared text's letters start, their number and width, and the bytes of styling that follow."""
    head = body[at : at + 9].ljust(9, b"\0")
    letters, flags = unpack_from("<HB", head)
    size, extra = 3, 0
    if flags & 0x08:  # runs of fonts
        size, extra = 5, 4 * unpack_from("<H", head, 3)[0]
    if flags & 0x04:  # phonetic text
        size, extra = size + 4, extra + unpack_from("<I", head, size)[0]
    return at + size, letters, 1 + flags % 2, extra


def _survey(records: Records, formats: dict[int, Format], lengths: list[int], file: str) -> Survey:
    survey = Survey()
    for kind, body in records:
        if kind in _CELLS:
            _note_cells(survey, kind, body, formats)
            if kind == _LABEL_SST and (text := unpack_from("<I", body, 6)[0]) < len(lengths):
                survey.letters += lengths[text]
        elif kind == _ROW and body[12] & 0x20:
            survey.hidden_rows.append(unpack_from("<H", body)[0] + 1)
        elif kind == _DIMENSIONS:  # calamine sets memory aside for what a sheet claims.
            top, bottom, left, right = unpack_from("<2I2H" if len(body) == 14 else "<4H", body)
            rows, columns = (bottom - top) % 2**32, right - left if left <= min(right, 0xFF) else right
            limits.HELD_CELLS.check(rows * columns if bottom else 0, f"{file}: a sheet claims to have")
    return survey


def _note_cells(survey: Survey, kind: int, body: bytes, formats: dict[int, Format]) -> None:
    row, first = unpack_from("<HH", body)
    starts = range(4, len(body) - 2, 6) if kind == _MUL_RK else [4]
    survey.reach(row + 1, first + len(starts))
    for column, start in enumerate(starts, first + 1) if formats else ():
        if (style := unpack_from("<H", body, start)[0]) in formats:
            survey.mark(row + 1, column, formats[style])
    if kind == _BOOL_ERR and body[7]:
        survey.mark(row + 1, first + 1, error_of(body[6]))
    elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
        survey.mark(row + 1, first + 1, error_of(body[8]))
