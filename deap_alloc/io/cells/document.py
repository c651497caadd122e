"""JSON, read strictly: what the standard library lets pass in silence is an error here."""

import json
import re
from typing import NoReturn

import numpy as np

from deap_alloc.core.task import Json
from deap_alloc.errors import InputError
from deap_alloc.support.garbage import uncollected

from . import limits
from .names import quoted

_STRING = re.compile(r'"[^"\\\n]*(?:\\.[^"\\\n]*)*"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


@uncollected()
def parse_json(text: str, file: str) -> Json:
    def unique(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
        found = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{file}: the key {quoted(key)} stands twice; keep one")
            found[key] = value
        return found

    def no_number(word: str) -> NoReturn:
        bare = _STRING.sub(lambda string: " " * len(string[0]), text)
        raise json.JSONDecodeError(f"{word} is not a number; write one, or null for no value", text, bare.find(word))

    _check_size(text, file)
    try:
        document = json.loads(text, object_pairs_hook=unique, parse_constant=no_number)
        if re.search(r"\\u[dD][89a-fA-F]", text):
            json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}, line {error.lineno}, column {error.colno}: not valid JSON: {_cause(error)}"
        ) from None
    except InputError:
        raise
    except UnicodeEncodeError:
        raise InputError(f"{file}: a \\u escape stands for half a character; retype that name") from None
    except ValueError:
        raise InputError(f"{file}: a number has thousands of digits; shorten it") from None
    return document


def _check_size(text: str, file: str) -> None:
    bare = _STRING.sub("", text).encode()
    brackets = np.frombuffer(bare.translate(None, _NOT_BRACKETS), np.uint8)
    limits.VALUES.check(bare.count(b",") + len(brackets), f"{file}: the JSON has")
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    limits.NESTING.check(steps.cumsum(dtype=np.int32).max(initial=0), f"{file}: the JSON has")


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not rest:
        return "the file ends early; is it cut short?"
    if (before.endswith(",") and rest[0] in "]}") or re.match(r",\s*[\]}]", rest):
        return "remove the comma after the last item"
    if rest[0] in "/#":
        return "it allows no comments; remove this one"
    if rest[0] in "'“”":
        return 'keys and names take straight double quotes, "like this"'
    if rest.startswith(("None", "nan")):
        return "write null for no value"
    return f"{error.msg.removesuffix(' at')}, at {quoted(rest[:20])}"
