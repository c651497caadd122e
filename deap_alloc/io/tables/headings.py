"""What a heading, a label or a title means."""

import difflib
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from ..cells import name_key
from ..cells.spelling import CURRENCY
from .translation import plain
from .vocabulary import AXES, FIELDS, IDEAS, MACHINE, PARTS, PRODUCT

# How surely a heading means its field: the user says so; by its name; by another word; by a vague word; among unknown
# words; not at all.
GIVEN, EXACT, FIRM, WEAK, LOOSE, UNKNOWN = range(6)
FIGURE, IGNORED = "figure", "ignored"  # the fields of headings that the user has put in a formula, or ruled out

STALE = re.compile(r"\b(old|older|copy|backup|archived?|previous|prev|last|obsolete)\b")
TOTAL = re.compile(
    r"\b(totals?|subtotal|sum|итого?|всего|summe|gesamt|合计|总计)\b", re.IGNORECASE
)  # `Shaft total`, or `Total Care`

_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]?")
_PER = re.compile(r"\bper\b|/|\\")
_MONEY = re.compile(rf"[$€£¥₽₹]|\b(?:{CURRENCY}|dollars?|euros?)\b")
_CLOCK = re.compile(r"\b(h|hrs?|hours?|mins?|minutes?|s|secs?|seconds?)\b")
_PERIOD = re.compile(r"\b(day|shift|week|wk|month|quarter|year|period)\b")
_PIECES = re.compile(r"pcs?|pieces?|units?|parts?|items?")
_SUMMARY = re.compile(r"average|avg|mean|utili[sz]ation|slack|среднее")
_ALLOWED = re.compile(
    r"(is |machine |product )?(allowed|permitted|eligible|eligibility|qualified|compatible|compatibility|feasible"
    r"|capable|certified|possible"
    r"|can (make|run|produce))( pairs| machines| routes| matrix)?"
)
_TIMED = {"time", "duration", "use", "capacity", "setup", "overtime"}
_IN_TITLES = {PRODUCT, MACHINE, "job", "name"}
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
    return _meaning(plain(text))._replace(words=words_of(text)) if len(text) <= 200 else Heading()


def _meaning(text: str) -> Heading:
    brackets = " ".join(_BRACKETS.findall(text))
    main, *per = _PER.split(_BRACKETS.sub(" ", text), 1)
    words = re.findall(r"[^\W_]+", _MONEY.sub(" ", main))
    if _SUMMARY.fullmatch(" ".join(words)):
        return Heading("total", FIRM)
    if _ALLOWED.fullmatch(" ".join(words)):
        return Heading("allowed", FIRM, frozenset({"allowed"}))
    known = [_idea(word) for word in words]
    words = [word.removesuffix("s") if word.removesuffix("s") in PARTS else word for word in words]
    if PARTS.intersection(words) and ("cost" in known or (_MONEY.search(text) and not _CLOCK.search(text))):
        known = ["cost" if word in PARTS else idea for word, idea in zip(words, known)]  # such as `Labour ($)`
    if "cost" in known or _MONEY.search(text):  # Elsewhere the word means no more than it does in `Open orders`.
        known = ["opening" if word in ("open", "opening") else idea for word, idea in zip(words, known)]
    if words[1:] and words[-1] == "min" and ("time" in known or not {"lot", "batch", "order", "quantity"} & set(known)):
        known[-1] = ""  # minutes
    if words and len(words[-1]) == 1 and (words[-1] == "a" or not _TIMED.intersection(known)):
        known[-1] = None  # `Order A` and `Line S` are names; `capacity_h` has a unit.
    ideas = _with_units({idea for idea in known if idea}, words, "".join(per), brackets, text)
    strange = None in known or bool(STALE.search(brackets) or re.search(r"\b(km|miles?)\b", "".join(per)))

    if "total" in ideas:
        ideas.remove("total")
        if not ideas & {"demand", "need", "order", "capacity"}:
            return Heading() if strange else Heading("total", FIRM)
    if "note" in ideas and ideas & {PRODUCT, MACHINE}:
        ideas, strange = ideas - {"note"}, True
    field, weak = FIELDS.get(frozenset(ideas), ("", False))
    exact = "_".join(words) in (field, f"{field}s")
    rank = UNKNOWN if not field else LOOSE if strange else WEAK if weak else EXACT if exact else FIRM
    return Heading(field, rank, frozenset(ideas))


def column_heading(text: str) -> Heading:
    """Read a heading that cannot be a name, so a slip of the pen may be mended."""
    if (found := heading(text)).sure:
        return found
    mended = heading(re.sub(r"[^\W\d_]{3,}", lambda word: _mended(word[0]), plain(text[:80])))
    if mended.sure:
        return mended._replace(rank=max(mended.rank, WEAK), words=mended.words | found.words)
    # A lead time is no usage and a scrap rate no rate, but `Oven hours per piece` is a usage.
    vague = found.field in ("usage", "rate") and not _PER.search(plain(text))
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
    words = re.findall(r"[^\W\d_]+|%", plain(text[:200]))
    return frozenset([*words, *(word.removesuffix("s") for word in words if len(word) > 2)])


def is_money(text: str) -> bool:
    return bool(_MONEY.search(plain(text)))


def without_unit(text: str) -> str:
    """Return what two spellings of a heading share, if one may lack its unit."""
    return name_key(_BRACKETS.sub(" ", text)).rstrip(" :=")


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


def _idea(word: str) -> str | None:
    singulars = (word, word.removesuffix("s"), word.removesuffix("es"), word.removesuffix("ies") + "y")
    return next((IDEAS[form] for form in singulars if form in IDEAS), None)


def _mended(word: str) -> str:
    if _idea(word) is not None:
        return word
    swaps = (word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in range(1, len(word) - 1))
    near = [swap for swap in swaps if IDEAS.get(swap)] or difflib.get_close_matches(word, _LONG_WORDS, 1, 0.83)
    return near[0] if near and near[0][0] == word[0] and abs(len(near[0]) - len(word)) < 2 else word


def _with_units(ideas: set[str], words: list[str], per: str, brackets: str, text: str) -> set[str]:
    """Let the unit settle the meaning: `Setup ($)` is a cost, and `Cost per hour` no cost per unit."""
    per += " " + " ".join(_PER.split(brackets)[1:])
    after = {_idea(word) for word in re.findall(r"\w+", per)}
    ideas |= {idea for idea in ("setup", "overtime", "shortage") if idea in after}
    if (
        _MONEY.search(text)
        and ideas in ({"setup"}, {"opening"}, {"overtime"}, {"shortage"}, {"rate"}, set())
        and (ideas or per.strip())
    ):
        ideas.add("cost" if ideas - {"rate"} else "price")
    elif ideas in ({"setup"}, {"overtime"}) and _CLOCK.search(text):
        ideas.add("time")
    elif (ideas == {"min"} and per.strip()) or (not ideas and words == ["cycle"] and _CLOCK.search(brackets)):
        ideas = {"time"}
    if ideas & {"setup", "overtime", "shortage", "penalty", "demand"}:
        return ideas
    if turned := _turned(ideas, per, text):
        return turned
    if ideas - {MACHINE} == {"time", "rate"} and "hour rate" in text:
        return {"price", "hourly"}
    if _CLOCK.search(per) and (ideas or words) and not ideas & {"time", "use"}:
        return ideas | {"hourly"}
    if _PERIOD.search(per) and "time" in ideas and "capacity" not in ideas:
        return ideas | {"period"}
    if "capacity" in ideas and re.search(r"\b(unit|piece|item)\b", per):
        return {"use"}
    if after & {"batch", "lot"} and ideas & {"cost", "price", "profit", "time", "use"}:
        return ideas | {"batch"}
    return ideas


def _turned(ideas: set[str], per: str, text: str) -> set[str]:
    """`Rate (s/pc)` is a usage, and `Cycle time (pcs/h)` a rate."""
    counted = "".join(re.findall(r"\w+", _PER.split(text)[0])[-1:])
    if not per.strip() or _PERIOD.search(per) or not ideas <= {"rate", "output", "lot", "time", "use", MACHINE}:
        return set()
    if _CLOCK.search(per):
        return {"rate"} if ideas & {"time", "use"} and _PIECES.fullmatch(counted) else set()
    per_piece = any(map(_PIECES.fullmatch, re.findall(r"\w+", per)))
    return {"use"} if ideas & {"rate", "output"} and per_piece and _CLOCK.fullmatch(counted) else set()
