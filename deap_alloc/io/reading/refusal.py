"""A refusal teaches: it says what is in doubt, shows what was found, and ends in a command line to try."""

import os
import re
import shlex

from deap_alloc.errors import InputError
from deap_alloc.support.wording import counted, listed

from ..cells import Source
from ..cells.names import quoted
from ..tables.areas import islands
from ..tables.content import Tables
from .proposal import Reading
from .request import Flag, Request

_MOST = 8  # doubts, and tables, that are shown


class Doubted(InputError):
    """The file was understood, but for some doubts."""


def settle(reading: Reading) -> None:
    """Raise the first fault of a table that is used, or else all the doubts."""
    for table in dict.fromkeys(figures.table for figures in reading.used):
        for fault in table.faults if table else ():
            raise InputError(fault)
    if reading.doubts:
        raise (Doubted if reading.uses else InputError)(_refusal(reading))


def _refusal(reading: Reading) -> str:
    """If the file holds another problem, lesser doubts would only distract."""
    doubts = [doubt for doubt in reading.doubts if doubt.is_final] or reading.doubts
    lines = _shortened([f"{text}." for text in dict.fromkeys(doubt.text for doubt in doubts)])
    lines += ["Found:", *(f"  {line}" for line in _shortened(_found(reading.tables)) or ["no rows of figures"])]
    advised = [flag for doubt in doubts for flag in doubt.flags]
    return "\n".join(lines + command_line(reading.tables.source, reading.request, advised) * bool(advised))


def command_line(source: Source, request: Request, advised: list[Flag]) -> list[str]:
    """Return the lines that offer the user's command again, with more flags."""
    flags = {_key(flag): flag for flag in (*request.flags(), *advised)}
    files = [os.path.join(".", path) if path.startswith("-") else path for path in source.paths]
    words = [*request.command(files or ["FILE"]), *(word for flag in flags.values() for word in _words(flag))]
    return [
        "If this is what is meant, run it; if not, correct it first:",
        f"  deap-alloc {' '.join(map(shell_word, words))}",
    ]


def shell_word(text: str) -> str:
    """Return text that a shell takes as one word, and does not run. Windows has no quotes that make all of it safe."""
    if os.name != "nt":
        return shlex.quote(text)
    return (
        text if re.fullmatch(r"[\w./\\:-]+", text) else '"' + re.sub(r'["`“”„]|\$(?=[\w({])|%(?=.*%)', "?", text) + '"'
    )


def _key(flag: Flag) -> Flag:
    return ("use", flag[1].partition("=")[0]) if flag[0] == "use" else flag


def _words(flag: Flag) -> list[str]:
    name, value = flag
    return [f"--{name}={value}"] if value.startswith("-") else [f"--{name}", *[value] * bool(value)]


def _found(tables: Tables) -> list[str]:
    lines = []
    for sheet in sorted(tables.sheets, key=tables.is_aside)[: 4 * _MOST]:
        blocks = [block for block in tables.blocks if (block.sheet.whole or block.sheet) is sheet and block.is_headed]
        for block in blocks:
            labels = listed([quoted(label) for label in block.labels if label], 14)
            start = f"{sheet.title}, row {block.sheet.row_numbers[block.top]}"
            lines.append(f"{start}: {counted(len(block.rows), 'row')} under {labels}")
        if areas := [f"{area.address} ({area.shape[0]} x {area.shape[1]})" for area in islands(sheet)]:
            lines.append(f"{sheet.title}: figures in {listed(areas, 10)}")
    return lines


def _shortened(lines: list[str]) -> list[str]:
    return lines if len(lines) <= 2 * _MOST else [*lines[: 2 * _MOST], f"and {len(lines) - 2 * _MOST} more"]
