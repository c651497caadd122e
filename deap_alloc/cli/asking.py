"""On a terminal, the command asks a reading's doubts, and reads again with the answers."""

import os
import select
import sys
from collections.abc import Callable

from deap_alloc.errors import InputError
from deap_alloc.io.mapping import Doubt
from deap_alloc.io.mapping.doubt import Gravity
from deap_alloc.io.reading import Read, Request
from deap_alloc.io.reading.recipe import with_line
from deap_alloc.io.reading.refusal import Refusal

from . import console
from .flags import as_flags

SECONDS_TO_ANSWER = 10  # a doubt that may stay open: a script that runs on a terminal must not hang


def can_ask() -> bool:
    """Say whether someone is there. A job in the background would be stopped if it read."""
    if not all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        return False
    try:
        return os.name == "nt" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:  # It is a terminal, but controls no job.
        return True


def answered(read: Callable[[Request], Read], request: Request) -> tuple[Read, Request]:
    """Read until no doubt is left, or one gets no answer."""
    outcome = _outcome(read, request)
    while (doubt := _next_doubt(outcome)) and (reply := _asked(doubt, request)):
        after = _outcome(read, reply)
        if isinstance(after, InputError) and not _next_doubt(after):  # It leads nowhere, so the doubt is asked again.
            console.tell(str(after.doubts[0] if isinstance(after, Refusal) else after))
        else:
            outcome, request = after, reply
    if isinstance(outcome, InputError):
        raise outcome
    return outcome, request


def _outcome(read: Callable[[Request], Read], request: Request) -> Read | InputError:
    try:
        return read(request)
    except InputError as error:
        return error


def _next_doubt(outcome: Read | InputError) -> Doubt | None:
    """Return the first doubt that has answers. Windows cannot wait for a line for a while, so it asks no open one."""
    if isinstance(outcome, InputError):
        doubts = outcome.doubts[:1] if isinstance(outcome, Refusal) else []
    else:
        doubts = outcome.account.doubts if os.name != "nt" else []
    return next((doubt for doubt in doubts if doubt.answers), None)


def _asked(doubt: Doubt, request: Request) -> Request | None:
    """Return the request with the user's answer, or None if there is none."""
    is_open = doubt.gravity == Gravity.OPEN
    lines = [f"  {at}. If {meaning}: {as_flags(choices)}" for at, (meaning, choices) in enumerate(doubt.answers, 1)]
    otherwise = f"Enter, or {SECONDS_TO_ANSWER} s, leaves it open" if is_open else "Enter stops"
    console.tell("\n".join([str(doubt), *lines, f"Type a number, or an option as a recipe has it. {otherwise}."]))
    numbered = {str(at): each.choices for at, each in enumerate(doubt.answers, 1)}
    while not is_open or select.select([sys.stdin], [], [], SECONDS_TO_ANSWER)[0]:
        if not (line := sys.stdin.readline().strip()):
            break
        try:
            return request.choosing(numbered[line]) if line in numbered else with_line(request, line)
        except InputError as error:
            console.tell(f"{error}; or type a number up to {len(numbered)}")
    return None
