"""Readers and writers, a module a format."""

import logging
import re
from itertools import islice
from os import PathLike
from pathlib import Path

from ..allocation import Allocation
from ..errors import InputError
from ..jobshop import JobShop
from . import keywords, or_library, shop_text, tables
from .intake import Lines, Source
from .intake.lines import uncommented
from .reading import Reading, Request

__all__ = ["read"]

log = logging.getLogger("deap_alloc")


def read(path: str | PathLike[str], instance: int | None = None, maximize: bool = False) -> Allocation | JobShop:
    """Read a problem from a file, or from a folder of tables. docs/formats.md describes them.

    `instance` picks one of several in a file, from 1. `maximize` takes the file's costs for profits.
    """
    return read_expecting(None, path, instance, maximize)


def read_expecting(
    expected: type | None, path: str | PathLike[str], instance: int | None = None, maximize: bool = False
) -> Allocation | JobShop:
    """Read as `read` does, but take a file that is faulty, or could be either kind of problem, for this kind."""
    source = Source(path)
    reading = _read(source, Request(instance, maximize, expected))
    if maximize and isinstance(reading.problem, JobShop):
        raise InputError(f"{source.name}: is a job shop, which has nothing to maximise; leave out --maximize")
    log.log(logging.WARNING if reading.ignored else logging.INFO, "%s", reading.summary(source.name))
    reading.problem.source = Path(path).absolute()
    return reading.problem


def _read(source: Source, request: Request) -> Reading:
    if source.text is not None and source.is_json:
        return keywords.read(source.text, source.name, request)
    if source.text is not None and _is_bare_numbers(source.text):
        lines = Lines(source.text, source.name)
        return (shop_text if _is_shop(lines, request) else or_library).read(lines, request)
    return tables.read(source, request)


def _is_bare_numbers(text: str) -> bool:
    """Say whether a line of sizes comes before any headings, or no word stands anywhere near the top."""
    top = [line for _, line in islice(uncommented(text[:1_000_000]), 200)]
    if any(map(shop_text.TAILLARD.match, top)) and any(re.match(r"(?i)\W*machines\W*$", line) for line in top):
        return not any(re.search("(?i)demand|capacity", line) for line in top)
    worded = [bool(re.search(r"[^\W\d_]{2}", line)) for line in top]
    for at, line in enumerate(top):
        if tables.has_headings(line) and not re.search(r"(?i)\bnb of|\bjobs\W+machines", line):
            return False
        if not worded[at] and re.match(r"\d+([\s,;]+\d+)?$" if any(worded[:at]) else r"-?\d", line):
            return not any(map(tables.has_margin, top[at:]))
    return bool(top) and top[0].lower().startswith("nb of jobs")


def _is_shop(lines: Lines, request: Request) -> bool:
    """Both formats start with two sizes, so the rest must tell them apart."""
    if shop_text.is_captioned(lines):
        return True
    resembles = shop_text.resembles(lines)
    whole = resembles and shop_text.has_a_line_a_job(lines)
    if or_library.fits(lines):
        return resembles if request.expected is JobShop else whole and request.expected is None
    return whole if request.expected is Allocation else resembles or request.expected is JobShop
