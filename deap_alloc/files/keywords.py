"""JSON: one object, whose keys are the keywords of `Allocation` or of `JobShop`."""

import difflib
import logging
from typing import Any

from .. import fields
from ..allocation import model as allocation
from ..errors import InputError
from ..jobshop import model as jobshop
from .intake import limits, parse_json
from .reading import Reading, Request

log = logging.getLogger("deap_alloc")


def read(text: str, file: str, request: Request) -> Reading:
    keys = parse_json(text, file)
    request.pick(1, file)
    try:
        if not isinstance(keys, dict):
            raise InputError("the JSON must be one object, with the keys demand, capacity and cost, or operations")
        if _is_shop(keys, request):
            fields.reject_unknown([key for key in keys if key not in jobshop.KEYS], jobshop.KEYS)
            limits.OPERATIONS.check(_entries(keys.get("operations")), "the shop has")
            return Reading(jobshop.JobShop(**keys), "JSON")
        fields.reject_unknown([key for key in keys if key not in allocation.KEYS], allocation.KEYS)
        limits.PAIRS.check(_entries(keys.get("cost") or keys.get("profit")), "the plant has")
        if request.maximize and keys.get("profit") is None and keys.get("cost") is not None:
            log.warning(f"{file}: --maximize takes its cost for a profit")
            keys["profit"] = keys.pop("cost")
        return Reading(allocation.Allocation(**keys), "JSON")
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _is_shop(keys: dict[str, Any], request: Request) -> bool:
    if "operations" not in keys and keys.keys() & set(allocation.KEYS) - set(jobshop.KEYS):
        return False
    near = any(difflib.get_close_matches(key[:30].lower(), ["operations", "jobs"]) for key in list(keys)[:20])
    return near or request.expected is jobshop.JobShop


def _entries(rows: Any) -> int:
    return sum(len(row) for row in rows if isinstance(row, list)) if isinstance(rows, list) else 0
