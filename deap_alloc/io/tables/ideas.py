"""The ideas in a heading: those of its words, as their neighbours and the unit change them."""

import re
from typing import NamedTuple

from ..cells.spelling import CURRENCY
from ..words import words
from .vocabulary import IDEAS, MACHINE, PARTS, WORDS, any_of, whole_word

_UNITS = words("telling units in headings")
BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]?")
PER = re.compile(r"\bper\b|/|\\")
MONEY = re.compile(rf"[$€£¥₽₹]|\b(?:{CURRENCY}|{any_of(_UNITS.money)})\b")

_TIMED = {"time", "duration", "use", "capacity", "setup", "overtime"}
_EVENTS = {"setup", "overtime", "shortage"}  # `Cost per setup` is a setup cost.
_OF_SPEED = {"rate", "output", "lot", "time", "use", MACHINE}
_CLOCK = whole_word(_UNITS.clock)


class Wording(NamedTuple):
    """A heading in plain English, taken apart."""

    whole: str
    words: list[str]  # those before any `per`, without brackets and currencies
    after_per: str  # without brackets
    brackets: str
    per: set[str]  # the words after a `per`, in brackets or not
    is_ratio: bool  # whether anything follows a `per`
    counted: str  # the last word before the first `per`
    is_money: bool

    @classmethod
    def of(cls, text: str) -> "Wording":
        text = text.replace(" p.a.", " per year")
        brackets = " ".join(BRACKETS.findall(text))
        main, *rest = PER.split(BRACKETS.sub(" ", text), maxsplit=1)
        divisor = " ".join([*rest, *PER.split(brackets)[1:]])
        return cls(
            whole=text,
            words=re.findall(r"[^\W_]+", MONEY.sub(" ", main)),
            after_per="".join(rest),
            brackets=brackets,
            per=set(re.findall(r"\w+", divisor)),
            is_ratio=bool(divisor.strip()),
            counted="".join(re.findall(r"\w+", PER.split(text)[0])[-1:]),
            is_money=bool(MONEY.search(text)),
        )


def idea_of(word: str) -> str | None:
    """Return the idea that a word stands for: "" for a mere filler, and None if the word is unknown."""
    singulars = (word, word.removesuffix("s"), word.removesuffix("es"), word.removesuffix("ies") + "y")
    return next((IDEAS[form] for form in singulars if form in IDEAS), None)


def ideas_in(text: Wording) -> tuple[set[str], bool]:
    """Return a heading's ideas, and whether any of its words is unknown."""
    known = _beside_money(text, list(map(idea_of, text.words)))
    if known:
        known[-1] = _last_idea(text.words, known)
    ideas = {idea for idea in known if idea} | _EVENTS.intersection(map(idea_of, text.per))
    return _as_ratio(_with_unit(ideas, text), text), None in known


def _beside_money(text: Wording, known: list[str | None]) -> list[str | None]:
    """Return each word's idea, given that `Labour ($)` is a cost, and `Opening cost` no stock at the start."""
    if "cost" not in known and not text.is_money:
        return known
    meant = dict.fromkeys(WORDS.opening, "opening")
    if "cost" in known or not _CLOCK.search(text.whole):
        meant |= {word: "cost" for word in text.words if word in PARTS or word.removesuffix("s") in PARTS}
    return [meant.get(word, idea) for word, idea in zip(text.words, known)]


def _last_idea(spelt: list[str], known: list[str | None]) -> str | None:
    """Return the idea of the last word. It is a unit in `time_min` and `capacity_h`, and a name in `Line S`."""
    last = spelt[-1]
    if last == "min" and len(spelt) > 1:
        is_minimum = "time" not in known and not {"lot", "batch", "order", "quantity"}.isdisjoint(known)
        return known[-1] if is_minimum else ""
    is_name = last == "a" or (len(last) == 1 and _TIMED.isdisjoint(known))
    return None if is_name else known[-1]


def _with_unit(ideas: set[str], text: Wording) -> set[str]:
    """Let a unit complete a bare heading: `Setup ($)` is a cost, and `Setup (min)` a time."""
    if text.is_money and len(ideas) == 1 and ideas <= {*_EVENTS, "opening"}:
        return ideas | {"cost"}
    if text.is_money and (ideas == {"rate"} or (not ideas and text.is_ratio)):
        return ideas | {"price"}
    if ideas in ({"setup"}, {"overtime"}) and _CLOCK.search(text.whole):
        return ideas | {"time"}
    is_cycle = not ideas and text.words == ["cycle"] and _CLOCK.search(text.brackets)
    return {"time"} if is_cycle or (ideas == {"min"} and text.is_ratio) else ideas


def _as_ratio(ideas: set[str], text: Wording) -> set[str]:
    """Let what follows a `per` settle the meaning, by the first of `_RATIOS` that fits."""
    if ideas & {*_EVENTS, "penalty", "demand"}:
        return ideas
    for fits, meant, keeps in _RATIOS:
        if fits(ideas, text):
            return ideas | meant if keeps else set(meant)
    return ideas


def _is_of_speed(ideas: set[str], text: Wording) -> bool:
    return ideas <= _OF_SPEED and not text.per & _UNITS.periods


def _is_pieces_per_time(ideas: set[str], text: Wording) -> bool:
    """`Cycle time (pcs/h)`"""
    is_turned = text.counted in _UNITS.pieces and text.per & _UNITS.clock
    return bool(is_turned and ideas & {"time", "use"}) and _is_of_speed(ideas, text)


def _is_time_per_piece(ideas: set[str], text: Wording) -> bool:
    """`Rate (s/pc)`"""
    is_turned = text.counted in _UNITS.clock and text.per & _UNITS.pieces and not text.per & _UNITS.clock
    return bool(is_turned and ideas & {"rate", "output"}) and _is_of_speed(ideas, text)


def _is_hour_rate(ideas: set[str], text: Wording) -> bool:
    """`Machine hour rate`"""
    return ideas - {MACHINE} == {"time", "rate"} and "hour rate" in text.whole


def _is_per_hour(ideas: set[str], text: Wording) -> bool:
    """`Cost per hour`"""
    return bool(text.per & _UNITS.clock and (ideas or text.words)) and not ideas & {"time", "duration", "use"}


def _is_time_per_period(ideas: set[str], text: Wording) -> bool:
    """`Hours per week`"""
    return bool(text.per & _UNITS.periods) and "time" in ideas and "capacity" not in ideas


def _is_capacity_per_piece(ideas: set[str], text: Wording) -> bool:
    """`Capacity per unit`"""
    return "capacity" in ideas and bool(text.per & _UNITS.one_piece)


def _is_per_batch(ideas: set[str], text: Wording) -> bool:
    """`Cost per lot`"""
    is_figure = ideas & {"cost", "price", "profit", "time", "use"}
    return bool(is_figure) and not {"batch", "lot"}.isdisjoint(map(idea_of, text.per))


_RATIOS = (  # the test, the ideas that it gives, and whether the heading keeps its own
    (_is_pieces_per_time, {"rate"}, False),
    (_is_time_per_piece, {"use"}, False),
    (_is_hour_rate, {"price", "hourly"}, False),
    (_is_per_hour, {"hourly"}, True),
    (_is_time_per_period, {"period"}, True),
    (_is_capacity_per_piece, {"use"}, False),
    (_is_per_batch, {"batch"}, True),
)
