"""Names: how they are tidied, compared, and shown in a message."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

# Terminal colours, control characters, and marks of no width that come along with copied text.
_UNSEEN = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_MARKS = re.compile(r"\d+|(?<![a-z])(?:[a-z][a-z]?|[ivx]+)(?![a-z])").findall  # what tells things of one sort apart


def tidy(text: str) -> str:
    """Return a cell's text as it looks: on one line, with plain spaces and none around it."""
    if not text.isprintable():
        text = " ".join(_UNSEEN.sub("", text).split())
    text = text.strip()
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        text = text[2:-1]  # how exports keep a spreadsheet from turning 007 into 7
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def name_key(name: str) -> str:
    """Return what two spellings of one name share, whatever their case, spacing and form of letters."""
    if name.isascii() and name.isprintable() and "=" not in name:  # Most names are, and there may be millions.
        return " ".join(name.lower().split())
    return " ".join(unicodedata.normalize("NFKC", tidy(name)).casefold().split())


def code_key(key: str) -> str:
    """Return a name's key without what a spreadsheet drops from a code of digits, or adds: 007 and 7.0 become 7."""
    digits = key.removesuffix(".0")
    return digits.lstrip("0") or "0" if digits.isdecimal() else key


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(name: str, known: Sequence[str]) -> str:
    """Return " (did you mean 'Shaft'?)", or nothing if no known name is near."""
    by_key = {name_key(other)[:60].lstrip("0"): other for other in known[:20_000]}
    nearest = difflib.get_close_matches(name_key(name)[:60].lstrip("0"), by_key, n=1, cutoff=0.75)
    return f" (did you mean {quoted(by_key[nearest[0]])}?)" if nearest else ""


def meant_by(name: str, known: Iterable[str]) -> str:
    """Return the known name of which this one seems a slip of the pen, or nothing."""
    return next((other for other in known if _is_slip(name_key(name), name_key(other))), "")


def _is_slip(one: str, other: str) -> bool:
    """Tell names that differ in their punctuation, or by one letter or swap. `Saw 2` and `Saw B` are other saws."""
    bare = [re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", name) for name in (one, other)]
    if bare[0] == bare[1]:
        return True
    if _MARKS(one) != _MARKS(other) or max(map(len, bare)) < 3:
        return False
    same = next((at for at, (left, right) in enumerate(zip(*bare)) if left != right), min(map(len, bare)))
    one, other = (name[same:] for name in bare)
    is_other_letter = same > 0 and one[1:] == other[1:]  # But a VMC is no HMC.
    return is_other_letter or one[1:] == other or one in (other[1:], other[1::-1] + other[2:])
