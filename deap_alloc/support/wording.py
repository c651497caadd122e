"""Figures and names as people read them."""

import math
import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
DIGITS = 6  # that matter in a figure of no known unit, such as a benchmark's objective
GROUPED = 100_000  # From here on an amount is hard to read without separators.
WHOLE_MONEY = 1000  # From here on nobody reads the cents.


def number(value: float, decimals: int = 6, separator: str = "") -> str:
    """Write a figure without the noise of floats. One below 1 keeps three digits at least."""
    if value == 0 or not 1e-7 < abs(value) < 1e18:
        return f"{value + 0:.6g}"
    size = math.floor(math.log10(abs(value)))
    decimals = max(0, min(max(decimals, 2 - size if size < 0 else 0), 14 - size))
    text = f"{value:,.{decimals}f}".replace(",", separator)
    return text.rstrip("0").rstrip(".") if decimals else text


def figure(value: float, digits: int = DIGITS, separator: str = "") -> str:
    """Round a long figure to two decimals, or to so many digits if that is finer. A short one stays as it is."""
    if not math.isfinite(value) or math.isclose(value, float(f"{value:.{DIGITS}g}")) or round(value * 1000, 6) % 1 == 0:
        return number(value, 12, separator)
    return number(value, max(2, digits - 1 - math.floor(math.log10(abs(value)))), separator)


def money(value: float) -> str:
    """Write a sum in some currency: 2,837,925 or 12.50 or 0.0042."""
    if not 1 <= abs(value) < WHOLE_MONEY:
        return number(value, 0, ",")
    return f"{value:,.2f}".removesuffix(".00")


def duration(value: float, unit: str, in_days: bool = False) -> str:
    """Write a time as 45 s, 2.5 min or 9 h 24 min. Hours of work make no days, so only `in_days` gives 3 d 4 h."""
    seconds = abs(value) * SECONDS.get(unit, math.nan)
    if not 0 < seconds < math.inf or (unit == "d" and not in_days):
        return f"{figure(value, 3)} {unit}"
    sign, minutes = "-" if value < 0 else "", round(seconds / 60)
    if seconds < (600 if unit == "s" else 60):
        return f"{sign}{number(seconds, 1)} s"
    if minutes < 60:
        return f"{sign}{number(seconds / 60, 1 if minutes < 10 else 0)} min"
    if in_days and minutes >= 48 * 60:
        parts = zip(divmod(round(seconds / 3600), 24), ("d", "h"))
    else:
        parts = zip(divmod(minutes, 60), ("h", "min"))
    return sign + " ".join(f"{count:,} {name}" for count, name in parts if count)


def measured(value: float, kind: str, unit: str | None) -> str:
    """Write a rounded amount of "money", "time" or anything else, with its unit if that is known."""
    if unit and kind == "time":
        return duration(value, unit)
    if unit and kind == "money":
        return f"{money(value)} {unit}"
    return f"{figure(value, 3, ',' if abs(value) >= GROUPED else '')} {unit or ''}".rstrip()


def percent(share: float) -> str:
    return f"{number(float(f'{100 * share:.2g}')) if abs(share) < 0.1 else number(100 * share, 1)}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 5) -> str:
    """Join items as a sentence does, and count those that are too many to name."""
    *first, last = [*items[: most - 1], f"{len(items) - most + 1} more"] if len(items) > most else items
    return f"{', '.join(first)} and {last}" if first else last


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal or break a drawing."""
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs", "Cn", "Zl", "Zp") else letter
        for letter in text
    )


def width(text: str) -> int:
    """Return the columns that text takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def clipped(text: str, columns: int) -> str:
    """Shorten text in the middle: names that begin alike mostly differ at the end."""
    text = printable(text)
    if width(text) <= columns:
        return text
    end = (columns - 2) // 3
    return f"{_start(text, columns - 2 - end)}..{_start(text[::-1], end)[::-1]}"


def _start(text: str, columns: int) -> str:
    return text[: bisect_right(list(accumulate(map(width, text[:columns]))), columns)]
