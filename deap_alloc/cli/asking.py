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
    while True:
        try:
            found = read(request)
        except Refusal as refusal:
            if not (refusal.doubts[0].answers and (reply := _asked(refusal.doubts[0], request))):
                raise
        else:
            doubts = found.account.doubts if os.name != "nt" else []  # Windows cannot wait for a line for a while.
            if not (doubts and (reply := _asked(doubts[0], request))):
                return found, request
        request = reply


def _asked(doubt: Doubt, request: Request) -> Request | None:
    """Return the request with the user's answer, or None if there is none."""
    is_open = doubt.gravity == Gravity.OPEN
    lines = [f"  {at}. {meaning}: {as_flags(choices)}" for at, (meaning, choices) in enumerate(doubt.answers, 1)]
    otherwise = f"Enter, or {SECONDS_TO_ANSWER} s, leaves it open" if is_open else "Enter stops"
    console.tell("\n".join([str(doubt), *lines, f"Type a number, or an option as a recipe has it. {otherwise}."]))
    numbered = {str(at): each.choices for at, each in enumerate(doubt.answers, 1)}
    while not is_open or select.select([sys.stdin], [], [], SECONDS_TO_ANSWER)[0]:
        if not (line := sys.stdin.readline().strip()):
            break
        try:
            return request.choosing(numbered[line]) if line in numbered else with_line(request, line)
        except InputError as error:
            console.tell(str(error))
    return None
