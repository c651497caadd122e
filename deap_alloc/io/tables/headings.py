"""What a heading, a label or a title means."""

import difflib
import re
from collections.abc import Mapping, Set
from functools import lru_cache
from typing import NamedTuple

from ..cells import name_key
from ..words import words
from .ideas import BRACKETS, MONEY, PER, Wording, idea_of, ideas_in
from .translation import plain
from .vocabulary import AXES, FIELDS, IDEAS, MACHINE, PRODUCT, WORDS, any_of, whole_word

# How surely a heading means its field: the user says so; by its name; by another word; by a vague word; among unknown
# words; not at all.
GIVEN, EXACT, FIRM, WEAK, LOOSE, UNKNOWN = range(6)
FIGURE, IGNORED = "figure", "ignored"  # the fields of headings that the user has put in a formula, or ruled out

STALE = whole_word(WORDS.stale)
TOTAL = whole_word(WORDS.totals)  # `Shaft total`, or `Total Care`

_DISTANCE = whole_word(words("telling units in headings").distances)
_PAIRS = words("headings of allowed pairs")
_ALLOWED = re.compile(f"({any_of(_PAIRS.before)} )?{any_of(_PAIRS.middle)}( {any_of(_PAIRS.after)})?")
_IN_TITLES = {PRODUCT, MACHINE, "job", "name"}  # ideas that a title may hold beside those of its field
_LONG_WORDS = [word for word, idea in IDEAS.items() if len(word) > 5 and idea]


class Heading(NamedTuple):
    field: str = ""  # or "product", "machine", "step", "note", "total" or "setup"
    rank: int = UNKNOWN
    ideas: frozenset[str] = frozenset()
    words: frozenset[str] = frozenset()  # all of them: see `words_of`

    @property
    def sure(self) -> str:
        """The field, unless the text may as well be a name, such as `Order 7` or `Big batch`."""
        return self.field if self.rank < LOOSE else ""


@lru_cache(maxsize=100_000)
def heading(text: str) -> Heading:
    """Return what a text means by the vocabulary alone."""
    return _meaning(Wording.of(plain(text)))._replace(words=words_of(text)) if len(text) <= 200 else Heading()


def _meaning(text: Wording) -> Heading:
    phrase = " ".join(text.words)
    if phrase in WORDS.summaries:
        return Heading("total", FIRM)
    if _ALLOWED.fullmatch(phrase):
        return Heading("allowed", FIRM, frozenset({"allowed"}))
    ideas, has_unknown = ideas_in(text)
    is_strange = has_unknown or bool(STALE.search(text.brackets) or _DISTANCE.search(text.after_per))
    if "total" in ideas and not ideas & {"demand", "need", "order", "capacity"}:
        return Heading() if is_strange else Heading("total", FIRM)
    if "note" in ideas and ideas & {PRODUCT, MACHINE}:  # `Part description` may hold the names.
        ideas, is_strange = ideas - {"note"}, True
    return _ranked(frozenset(ideas - {"total"}), "_".join(text.words), is_strange)


def _ranked(ideas: frozenset[str], spelt: str, is_strange: bool) -> Heading:
    """Return the field that some ideas stand for, and how surely."""
    if ideas not in FIELDS:
        return Heading(ideas=ideas)
    field, is_vague = FIELDS[ideas]
    if is_strange:
        return Heading(field, LOOSE, ideas)
    if is_vague:
        return Heading(field, WEAK, ideas)
    return Heading(field, EXACT if spelt in (field, f"{field}s") else FIRM, ideas)


def column_heading(text: str) -> Heading:
    """Read a heading that cannot be a name, so a slip of the pen may be mended."""
    if (found := heading(text)).sure:
        return found
    mended = heading(re.sub(r"[^\W\d_]{3,}", lambda word: _mended(word[0]), plain(text[:80])))
    if mended.sure:
        return mended._replace(rank=max(mended.rank, WEAK), words=mended.words | found.words)
    # A lead time is no usage and a scrap rate no rate, but `Oven hours per piece` is a usage.
    vague = found.field in ("usage", "rate") and not PER.search(plain(text))
    return found._replace(field="", rank=UNKNOWN) if vague or found.field in ("batch", "note") else found


def title_field(text: str) -> Heading:
    """Return the field that a title such as `Table 2: hours needed on each machine` announces."""
    found = heading(text)
    for aside in (set(), _IN_TITLES, _IN_TITLES | {"demand", "capacity", "min", "max"}):
        if (field := FIELDS.get(found.ideas - aside, ("",))[0]) in AXES:
            return found._replace(field=field, rank=LOOSE if aside else found.rank)
    return found._replace(field="profit", rank=LOOSE) if "profit" in found.ideas else Heading(words=found.words)


def words_of(text: str) -> frozenset[str]:
    """Return the English words of a text, and those that may be plurals in the singular too."""
    found = re.findall(r"[^\W\d_]+|%", plain(text[:200]))
    return frozenset([*found, *(word.removesuffix("s") for word in found if len(word) > 2)])


def is_worded(text: str, telling: Set[str], beside: Set[str] = frozenset()) -> bool:
    """Say whether a heading, without its unit, has a telling word, and no others than those beside it."""
    written = re.findall(r"[^\W\d_]+|%", without_unit(plain(text[:200])))
    forms = [{word, word.removesuffix("s")} for word in written]
    return any(each & telling for each in forms) and all(each & telling or each & beside for each in forms)


def is_money(text: str) -> bool:
    return bool(MONEY.search(plain(text)))


def without_unit(text: str) -> str:
    """Return what two spellings of a heading share, if one may lack its unit."""
    return name_key(BRACKETS.sub(" ", text)).rstrip(" :=")


class Glossary:
    """Reads headings: as the user has explained them, or else by the vocabulary."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self.given = {name_key(text): field for text, field in given.items()}

    def __call__(self, text: str, mend: bool = False) -> Heading:
        found = column_heading(text) if mend else heading(text)
        field = self.given and (self.given.get(name_key(text)) or self.given.get(without_unit(text)))
        if not field or (field == FIGURE and found.sure in AXES):
            return found
        return found._replace(field=field, rank=GIVEN)

    def knows(self, text: str) -> bool:
        """Say whether a text is a heading in any kind of problem, and so hardly a name."""
        return bool(self(text).sure) or _is_usual(text)


@lru_cache(maxsize=10_000)
def _is_usual(text: str) -> bool:
    spelt = re.findall(r"[^\W_]+", BRACKETS.sub(" ", plain(text[:80])))
    others = [word for word in spelt if not {word, word.removesuffix("s")} & WORDS.of_columns]
    return len(others) < len(spelt) and all(len(word) > 1 and idea_of(word) is not None for word in others)


def _mended(word: str) -> str:
    """Return the known word of which this one is a slip of the pen, or else the word itself."""
    if idea_of(word) is not None:
        return word
    swaps = (word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in range(1, len(word) - 1))
    near = [swap for swap in swaps if IDEAS.get(swap)] or difflib.get_close_matches(word, _LONG_WORDS, 1, 0.83)
    return near[0] if near and near[0][0] == word[0] and abs(len(near[0]) - len(word)) < 2 else word
