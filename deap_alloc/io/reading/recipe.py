"""The user's choices as flags: given on the command line, as keywords, or a line each in a recipe."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from deap_alloc.core.problem import Details
from deap_alloc.errors import InputError

from ..cells import Source
from ..cells.names import quoted
from ..cells.spelling import spell
from .request import SETTINGS, Flag, Request

_HEAD = "# A recipe for deap-alloc: each line is an option of the command, without its dashes."


def requested(request: Request, recipe: str | PathLike[str] | None, **choices: Any) -> Request:
    """Add a recipe to a request, and then the keywords of `read`, which prevail."""
    stated, lines = request, (Source(recipe).text or "\0").split("\n") if recipe is not None else []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("#"):
            name, *rest = line.removeprefix("--").split(None, 1) or [""]
            try:
                request = _with(request, (name, "".join(rest)))
            except InputError as error:
                raise InputError(f"{recipe}, line {number}: {error}") from None
    for name, given in choices.items():
        for value in _values(given):
            request = _with(request, (name, value))
    return request if stated.instance is None else replace(request, instance=stated.instance)


def recipe_text(request: Request, reading: Details) -> str:
    """What was guessed is written as comments, to be corrected."""
    guessed = [f"# use {name}={use['formula']}" for name, use in reading["used"].items() if name not in request.use]
    hint = ["", "# These were guessed. To change one, edit it and remove its #."] * bool(guessed)
    flags = [flag for flag in request.flags() if flag[0] != "from"]  # Next week has another date.
    lines = [_HEAD, *(" ".join(" ".join(flag).split()) for flag in flags), *hint, *guessed]
    return "\n".join(lines) + "\n"


def _values(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{key}={value}" for key, values in given.items() for value in _values(values)]
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(map(str, given))
    return [] if given is None else [str(given)]


def _with(request: Request, flag: Flag) -> Request:
    name, value = flag
    left, equals, right = (part.strip() for part in value.partition("="))
    if name == "use" and left and right:
        return replace(request, use={**request.use, left: right})
    if name == "skip" and left and equals:
        return replace(request, skip=[*request.skip, (left, right)])
    if name == "ignore" and value.strip():
        return replace(request, ignore=[*request.ignore, value.strip()])
    if name == "never" and math.isfinite(number := spell(value.strip())[1]):
        return replace(request, never=[*request.never, number])
    if name == "instance" and value.isdecimal():
        return replace(request, instance=int(value[:18]))
    if (setting := SETTINGS.get(name, name)) in SETTINGS.values() and value:
        return replace(request, settings={**request.settings, setting: value})
    if name in ("strict", "maximize") and not value:
        return replace(request, **{name: True})  # type: ignore[arg-type]
    forms = {"use": "FIELD=FORMULA", "skip": "HEADING=VALUE", "ignore": "a heading", "never": "a number"}
    if name in forms:
        raise InputError(f"--{name} takes {forms[name]}, not {quoted(value)}")
    raise InputError(f"{quoted(' '.join(flag))} is no choice; use {', '.join(forms)}, instance K, strict or maximize")
