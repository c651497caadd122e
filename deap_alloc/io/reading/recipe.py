"""A recipe: the user's choices, a line each."""

from dataclasses import replace
from os import PathLike

from deap_alloc.core.problem import Details
from deap_alloc.errors import InputError

from ..cells import Source
from ..mapping.doubt import Choice
from .request import Request

_HEAD = "# A recipe for deap-alloc: each line is an option of the command, without its dashes."
_SPELT = {"origin": "from", "time_unit": "time-unit"}  # keywords that a recipe spells otherwise
_KEYWORDS = {word: keyword for keyword, word in _SPELT.items()}


def with_recipe(request: Request, recipe: str | PathLike[str] | None) -> Request:
    """Add a recipe's choices to a request, whose instance prevails."""
    stated, lines = request, (Source(recipe).text or "\0").split("\n") if recipe is not None else []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("#"):
            word, *rest = line.removeprefix("--").split(None, 1) or [""]
            try:
                request = request.choosing([Choice(_KEYWORDS.get(word, word), "".join(rest))])
            except InputError as error:
                raise InputError(f"{recipe}, line {number}: {error}") from None
    return request if stated.instance is None else replace(request, instance=stated.instance)


def recipe_text(request: Request, reading: Details) -> str:
    """What was guessed is written as comments, to be corrected."""
    guessed = [f"# use {name}={use['formula']}" for name, use in reading["used"].items() if name not in request.use]
    hint = ["", "# These were guessed. To change one, edit it and remove its #."] * bool(guessed)
    flags = [(_SPELT.get(name, name), value) for name, value in request.choices if name != "origin"]
    lines = [_HEAD, *(" ".join(" ".join(flag).split()) for flag in flags), *hint, *guessed]
    return "\n".join(lines) + "\n"
