"""JSON: one object, whose keys are the keywords of a model."""

import difflib
import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

from deap_alloc.core.fields import reject_unknown
from deap_alloc.core.problem import Problem
from deap_alloc.core.task import Json
from deap_alloc.errors import InputError

from .cells import limits
from .reading import Reader, Reading, Request

log = logging.getLogger("deap_alloc")


class Document(NamedTuple):
    keys: Json
    file: str


def json_reader(model: Callable[..., Problem], known: Sequence[str], limit: limits.Limit) -> Reader:
    """Return the reader for a model with these keywords. No table among them may have more entries than the limit."""

    def evidence(document: Document, _: Request) -> int:
        keys = list(document.keys)[:20] if isinstance(document.keys, dict) else []
        return 2 * sum(
            (key in known) + bool(difflib.get_close_matches(key[:30].lower(), known, 1, 0.7)) for key in keys
        )

    def read(document: Document, request: Request) -> Reading:
        keys, file = document
        request.pick(1, file)
        try:
            if not isinstance(keys, dict):
                raise InputError("the JSON must be one object, with the keys demand, capacity and cost, or operations")
            reject_unknown([key for key in keys if key not in known], known)
            limit.check(max(map(_entries, keys.values()), default=0), "the problem has")
            if request.maximize and keys.get("profit") is None and keys.get("cost") is not None:
                log.warning(f"{file}: --maximize takes its cost for a profit")
                keys["profit"] = keys.pop("cost")
            return Reading(model(**keys), "JSON")
        except InputError as error:
            raise InputError(f"{file}: {error}") from None

    return Reader(Document, read, evidence)


def _entries(rows: Json) -> int:
    return sum(len(row) for row in rows if isinstance(row, list)) if isinstance(rows, list) else 0
