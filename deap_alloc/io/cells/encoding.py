"""Bytes to text. A code page is guessed only where the file does not tell, and never in silence."""

import codecs
import re
from collections.abc import Callable

from deap_alloc.errors import InputError

from .names import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 200_000  # bytes that a guess rests on
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_CYRILLIC_WORD = re.compile("[А-ЯЁІЇЄҐЎ]?[а-яёіїєґў]+|[А-ЯЁІЇЄҐЎ]+")
_OTHER_SCRIPTS = ["gbk", "cp932", "cp949", "big5", "cp1251", "cp866", "koi8_r", "cp1253", "cp1255", "cp1256"]


def decode(data: bytes, file: str, warn: Callable[[str], None]) -> str:
    """Return a file's text, with \\n for every line end."""
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if not wide:
        data = data.removeprefix(codecs.BOM_UTF8)
        head = data[:4096].rstrip(b"\0")
        if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 2 + len(head) / 20:
            raise InputError(f"{file}: is neither text nor a workbook; save it as CSV or xlsx")
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(
                f"{file}: its {wide.upper()} text is damaged at byte {error.start}; save it again"
            ) from None
        text = _legacy(data, max(0, data.rfind(b"\n", 0, error.start)), file, warn)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a").lstrip("\ufeff")


def _unmarked_utf16(data: bytes) -> str | None:
    """Return the kind of UTF-16, if it is one: its digits and separators have a zero byte, always on one side."""
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 10 and min(even, odd) < max(even, odd) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(data: bytes, start: int, file: str, warn: Callable[[str], None]) -> str:
    """Decode what is not UTF-8 from the line at `start` on."""
    around = data[max(0, start - _SAMPLE) : start + _SAMPLE].decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", around))
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(data[start : start + _SAMPLE])))[:300]
    if len(re.findall("[^\x00-\x7f\udc80-\udcff]", around)) >= 2 * stray:
        page, strays = "UTF-8 with stray bytes of cp1252", range(0x80, 0x100)
        letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in strays}
        text = data.decode("utf-8", "surrogateescape").translate(letters)
    else:
        page = _code_page(words)
        text = data.decode(page, "backslashreplace")  # Names that differ stay different.
    example = re.search(r"[^\n\t,;\"]{0,20}[^\x00-\x7f][^\n\t,;\"]{0,20}", text[: start + _SAMPLE])
    warn(
        f"{file}: the encoding is not UTF-8; read as {page}, which gives {quoted(example[0] if example else '')}. "
        "If that is wrong, save the file as UTF-8"
    )
    return text


def _code_page(words: list[bytes]) -> str:
    """Guess the code page. Statistics fail on a few short names, so the commonest go by the shape of the words."""
    western = [word.decode("cp1252", "replace") for word in words]
    letters = "".join(filter(str.isalpha, "".join(western)))
    signs_only = all(len(re.findall(rb"[\x80-\xff]", word)) == 1 for word in words) and len(letters) != len(words)
    if signs_only or sum(map(str.isascii, letters)) >= 0.5 * len(letters):
        # Central European letters fall on western signs, which have no place inside a word.
        central = any(re.search("[³¹£¥¿¯¾\ufffd][a-z]|[a-z]{2}[¹¿¾œŸ\ufffd]", word) for word in western)
        if not any(re.search(rb"[\x81-\x83][\x40-\xfc][\x81-\x83]", word) for word in words):  # kana
            return "cp1250" if central else "cp1252"
    cyrillic = re.findall(r"[^\sA-Za-z№«»\u2013\u2014°]+", b" ".join(words).decode("cp1251", "replace"))
    if sum(len(word) for word in cyrillic if _CYRILLIC_WORD.fullmatch(word)) >= 0.8 * sum(map(len, cyrillic)):
        return "cp1251"

    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
