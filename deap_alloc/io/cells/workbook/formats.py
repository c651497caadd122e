"""What a cell's number format says about its value: leading zeros, a unit, or a time of day."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from ...words import word_lists
from ..sheet import EPOCH_1900, Measured, Unusable, Value
from ..values import clock_text, date_cell

# The built-in formats that a file names by number alone (ECMA-376, 18.8.30), if they show a time.
_BUILT_IN = {18: "h:mm", 19: "h:mm:ss", 20: "h:mm", 21: "h:mm:ss", 22: "m/d/yy h:mm", 45: "mm:ss", 47: "mm:ss.0"}
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}  # East Asian and Thai; calamine does not know them
_PIECE = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^]-]*)[^]]*]|\[[^]]*]|[_*].|(?P<bare>.)')
_SPELLINGS = word_lists("times in number formats") | word_lists("weights in number formats")
_UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings}
_LONGEST = 255  # letters in a format, as in Excel


class Format(NamedTuple):
    digits: int = 0  # to which a whole number is padded with zeros
    unit: str = ""
    shows_date: bool = False
    shows_time: bool = False

    def applied(self, value: Value, epoch: datetime) -> Value:
        """Return what a cell in this format holds, given the value that calamine reads in it."""
        if isinstance(value, Unusable):
            return self._timed(value, epoch) if self.shows_time else value
        if not isinstance(value, int | float):
            return value
        if self.shows_date:
            return Unusable(f"{value}", "formatted as a date or time; format it as a number and type it again")
        if self.unit:
            return Measured(value, self.unit)
        return f"{value:0{self.digits}}" if self.digits and not value % 1 else value

    def _timed(self, date: Unusable, epoch: datetime) -> Value:
        """Return a date with its 00:00, or the time from 24:00 to 47:59 that passed for a date.

        A later time stays a date, which is refused: it is more likely 8 hours that were typed as a plain 8.
        """
        if not re.match(r"\d{4}-", date.text):  # a negative duration
            return date
        day_zero = epoch + timedelta(1) if epoch == EPOCH_1900 else epoch  # Excel takes 1900 for a leap year.
        span = datetime.fromisoformat(date.text[:26]) - day_zero
        if span.days == 1 and not self.shows_date:
            return clock_text(span)
        return date_cell(f"{date.text} 00:00") if self.shows_date and ":" not in date.text else date


def formats_of(numbers: Iterable[int], codes: Mapping[int, str]) -> dict[int, Format]:
    """Return the format of each style that says anything, given the styles' format numbers and the file's codes."""
    known = dict.fromkeys(_LOCAL_DATES, Format(shows_date=True))
    known |= {number: _parsed(code[:_LONGEST]) for number, code in {**_BUILT_IN, **codes}.items() if code}
    return {style: known[number] for style, number in enumerate(numbers) if any(known.get(number, ()))}


def unit_in(suffix: str) -> str:
    """Return the unit in the text that follows a number, such as `min/pc` for `Minuten / pc`, or "" for none."""
    parts = re.split(r"([^\W\d]+)", re.sub(r" ?/ ?", "/", suffix.casefold().replace(".", "").strip()))
    unit = "".join(_UNITS.get(part, part) for part in parts)
    return unit if _UNITS.keys() & parts or re.search(r"/(10+|year|yr|month|week)\b", unit) else ""


@lru_cache(maxsize=1000)
def _parsed(code: str) -> Format:
    """Read the part of a format's code that is for positive numbers."""
    if re.fullmatch("00+", code):
        return Format(digits=len(code))
    signs, suffix = "", ""  # what stands outside quotes, and what is shown after the last digit
    for piece in _PIECE.finditer(code.replace("General", "0")):
        if piece["bare"] == ";":
            break
        signs += (piece["bare"] or "").lower()
        suffix += piece[piece.lastgroup] if piece.lastgroup else ""
        if piece["bare"] in ("0", "#", "?") or (piece["bare"] == "." and suffix == "."):
            suffix = ""
    if re.search(r"\[(h+|m+|s+)]", code, re.IGNORECASE):  # calamine reads a duration rightly.
        return Format()
    if re.search("[hs]", signs):
        return Format(shows_date=bool(re.search("[dy]", signs)), shows_time=True)
    is_scaled = re.search(r"%|,(?![0#?])", signs)  # Then the unit is not that of the stored number.
    return Format(unit=unit_in(suffix)) if re.search("[0#?]", signs) and not is_scaled else Format()
