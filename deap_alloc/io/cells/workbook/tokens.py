"""The formulas and defined names of an xls workbook, which it keeps as tokens in postfix order: [MS-XLS] 2.5.198."""

import struct
from collections.abc import Callable, Iterable
from contextlib import suppress
from struct import unpack_from

from ..sheet import Workings, address

Records = Iterable[tuple[int, bytes]]

BIFF8 = b"\0\6"  # Excel 97 and later
_FORMULA, _EXTERN_SHEET, _NAME, _BOUND_SHEET, _ARRAY, _SHARED = 0x06, 0x17, 0x18, 0x85, 0x221, 0x4BC
_SIGNS = dict(enumerate(["+", "-", "*", "/", "^", "&", "<", "<=", "=", ">=", ">", "<>", " ", ",", ":"], 0x03))
_UNARY = {0x12: "+{}", 0x13: "-{}", 0x14: "{}/100", 0x15: "({})"}
_FIXED = dict.fromkeys(range(0x26, 0x2A), "") | dict.fromkeys((0x2A, 0x2B, 0x3C, 0x3D), "#REF!")
_FUNCTIONS = {4: "SUM", 78: "OFFSET", 83: "TRANSPOSE", 148: "INDIRECT", 165: "MMULT", 228: "SUMPRODUCT", 345: "SUMIF"}
_ARITY = {83: 1, 165: 2}  # A function of a fixed number of arguments does not say how many.
# The bytes that follow each token.
_SIZES = {0x1C: 1, 0x1D: 1, 0x1E: 2, 0x1F: 8, 0x19: 3, 0x20: 7, 0x21: 2, 0x22: 3, 0x23: 4, 0x24: 4, 0x25: 8, 0x26: 6}
_SIZES |= {0x27: 6, 0x28: 6, 0x29: 2, 0x2A: 4, 0x2B: 8, 0x2C: 4, 0x2D: 8, 0x39: 6, 0x3A: 6, 0x3B: 10, 0x3C: 6, 0x3D: 10}


class Tokens:
    def __init__(self, book: list[tuple[int, bytes]]) -> None:
        book = book if book[0][1].startswith(BIFF8) else []
        self.sheets = [text_at(body, 7, body[6]) for kind, body in book if kind == _BOUND_SHEET]
        links = next((body for kind, body in book if kind == _EXTERN_SHEET), b"")
        self.links = [first for _, first, _ in struct.iter_unpack("<3H", links[2 : 2 + (len(links) - 2) // 6 * 6])]
        named = [body for kind, body in book if kind == _NAME]
        self.names = [text_at(body, 14, body[3]) for body in named]
        self.meanings: dict[int, dict[str, str]] = {}  # by sheet from 1, and 0 for the whole workbook
        for name, body in zip(self.names, named):
            size, _, sheet = unpack_from("<3H", body, 4)
            tokens = body[15 + body[3] * (1 + body[14] % 2) :][:size]
            self.meanings.setdefault(sheet, {})[name.casefold()] = self._formula(tokens, 0, 0)

    def workings(self, sheet: int, records: Callable[[], Records]) -> Workings:
        names = self.meanings.get(0, {}) | self.meanings.get(sheet + 1, {})
        return Workings(names, lambda: self._formulas(list(records())) if self.sheets else {})

    def _formulas(self, records: Records) -> dict[tuple[int, int], str]:
        """A shared formula, or that of an array, follows the first of its cells."""
        own, shared, place = {}, {}, b""
        for kind, body in records:
            if kind == _FORMULA:
                own[place := body[:4]] = body[22 : 22 + int.from_bytes(body[20:22], "little")]
            elif kind in (_SHARED, _ARRAY):
                start = 10 if kind == _SHARED else 14
                shared[place] = body[start : start + int.from_bytes(body[start - 2 : start], "little")]
        found = {}
        for place, tokens in own.items():
            row, column = unpack_from("<2H", place)
            tokens = shared.get(tokens[1:5], b"") if tokens[:1] == b"\1" else tokens
            found[row + 1, column + 1] = self._formula(tokens, row, column)
        return found

    def _formula(self, tokens: bytes, row: int, column: int) -> str:
        """What is not understood becomes an unknown function of all that it refers to."""
        stack, at = list[str](), 0
        with suppress(LookupError, struct.error):
            while at < len(tokens):
                token = tokens[at] if tokens[at] < 0x40 else tokens[at] & 0x1F | 0x20  # Three classes are alike.
                size = 2 + tokens[at + 1] * (1 + tokens[at + 2] % 2) if token == 0x17 else _SIZES.get(token, 0)
                count, pattern = self._token(token, tokens[at + 1 : (at := at + 1 + size)], row, column)
                count = len(stack) if count < 0 else count
                operands = [stack.pop() for _ in range(count)][::-1]
                if pattern:
                    stack.append(pattern.replace("{}", _SIGNS.get(token, ",").join(operands)))
        return stack[0] if len(stack) == 1 and at == len(tokens) else f"F({','.join(stack)})"

    def _token(self, token: int, body: bytes, row: int, column: int) -> tuple[int, str]:
        """Return how many operands a token takes, or -1 for all, and its text with {} in their place."""
        word = int.from_bytes(body[:2], "little")
        if token in _SIGNS or token in _UNARY:
            return (2, "{}") if token in _SIGNS else (1, _UNARY[token])
        if token == 0x19:  # Of these attributes, only a sum counts.
            return (1, "SUM({})") if body[0] & 0x10 else (0, "")
        if token in (0x1E, 0x1F):
            return 0, repr(word if token == 0x1E else unpack_from("<d", body)[0])
        if token in (0x21, 0x22):
            function = word if token == 0x21 else unpack_from("<H", body, 1)[0]
            return _ARITY.get(function, -1) if token == 0x21 else body[0] & 0x7F, _FUNCTIONS.get(function, "F") + "({})"
        if token == 0x23:
            return 0, self.names[word - 1]
        if token in (0x24, 0x25, 0x2C, 0x2D):
            return 0, _range(body, *((row, column) if token >= 0x2C else (0, 0)))
        if token in (0x3A, 0x3B):
            title = self.sheets[self.links[word]].replace("'", "''")
            return 0, f"'{title}'!{_range(body[2:], 0, 0)}"
        return 0, _FIXED.get(token, '""')


def _range(body: bytes, row: int, column: int) -> str:
    """In a shared formula, an address without $ counts from the formula's own cell."""
    numbers = unpack_from(f"<{len(body) // 2}H", body)
    ends = zip(numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :])
    return ":".join(
        address((down + row * (across >> 15)) % 2**16 + 1, (across + column * (across >> 14 & 1)) % 2**8 + 1)
        for down, across in ends
    )


def text_at(body: bytes, at: int, length: int) -> str:
    """Return a text whose first byte says whether its letters take two bytes."""
    wide = body[at] % 2
    return body[at + 1 : at + 1 + length * (1 + wide)].decode("utf-16-le" if wide else "latin-1", "replace")
