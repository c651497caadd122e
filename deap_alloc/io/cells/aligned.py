"""Text whose columns are set apart by spaces."""

import re

import numpy as np

_RULE = re.compile(r" *[-=_]{3}[-=_+| ]*").fullmatch  # under the headings
_NUMBERS = re.compile(r"(?:[^\W\d]+\d*(?: |$))?[-+\d.,eE ]*").fullmatch
_FIGURE = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_LABELLED = re.compile(r"([^:=]{1,80}[:=]|[^\W\d]+\d*(?= |$)|)([-+\d.,eE\[\]{}|; ]*)").fullmatch
_CAPTION = re.compile(r"(?:#|//).*|[^\t,;|]*[^\W\d][\W]*").fullmatch
_WIDEST = 2000  # letters in a line that is aligned by eye
_LONGEST = 5_000_000  # letters in a text of labelled lines


def tabbed(text: str) -> str | None:
    """Return the text with tabs between its cells, or None if it has no columns."""
    text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d)", " ", text)  # as in text that is copied from a web page
    tables = re.split(
        r"(\n\s*\n|^(?:#|//)[^\d\n]*$|^#(?: |[^\n:]*:).*)", text, flags=re.MULTILINE
    )  # Comments stay whole.
    tables[::2] = ("\n".join(_rows(table.split("\n"))) for table in tables[::2])
    return found if "\t" in (found := "".join(tables)) else None


def labelled(text: str) -> str | None:
    """Return captions and lines such as `supply = [20, 30]` or `8 6 10 | 35` with tabs, or None if there is more."""
    is_dressed = re.search(r"[^\W\d]\w*\W?[:=][ \[({]*[-\d\n]|^ *\[|\d \d+ +\|", text[:20_000], re.MULTILINE)
    if not is_dressed or len(text) > _LONGEST:
        return None
    rows, is_open = [], False
    for line in map(str.strip, text.split("\n")):
        parts = _LABELLED("" if _RULE(line) else line)
        gap = r"[\[\]{}|; ]+|," if "[" in line else r"[\[\]{}|; ]+|,(?!\d)"  # A list has no decimal commas.
        figures = re.split(gap, parts[2]) if parts else [line]
        if parts and all(re.fullmatch(_FIGURE, each) for each in figures if each):
            goes_on = line.startswith(("[", "{")) and is_open  # A matrix may begin beside its label.
            rows.append([parts[1].rstrip(" =") or (" " if goes_on else ""), *figures])
            is_open = goes_on or bool(parts[1] and any(figures))
        elif len(line) < _WIDEST and _CAPTION(line) and not re.search(r"\d +\d", line):
            rows.append([line])
        else:
            return None
    return "\n".join("\t".join(filter(None, row)) for row in rows)


def _rows(lines: list[str]) -> list[str]:
    """Return one table's lines with tabs. An empty cell shows only by its place, so single spaces need equal rows."""
    lines = ["" if _RULE(line) else line.rstrip() for line in lines]
    wide, narrow = ([re.sub(gap, "\t", line.strip()) for line in lines] for gap in ("  +", " +"))
    gaps, counts, bare = _counts(wide), _counts(narrow), all(_NUMBERS(line.strip()) for line in lines)
    if gaps and not bare:
        if len(set(gaps)) == 1 and 2 * len(gaps) > len(counts):
            return wide
        if max(map(len, lines)) < _WIDEST and max(_counts(placed := _by_place(lines)), default=0) >= max(gaps):
            return placed
        if len(set(gaps[1:])) == 1 and len(gaps) == len(counts) > 3:  # The first line spans the headings under it.
            first = next(at for at, line in enumerate(lines) if line)
            return lines[: first + 1] + wide[first + 1 :]
    # A grid's first row may lack the corner, and its last one the total.
    agree = len(set(counts[1:-1])) < 2 and max(counts, default=0) - min(counts, default=0) < 2
    return narrow if agree or bare else lines


def _counts(rows: list[str]) -> list[int]:
    return [count for row in rows if (count := row.count("\t"))]


def _by_place(lines: list[str]) -> list[str]:
    """Cut where all lines have two spaces. A title has no gap, and stays whole."""
    written = np.zeros(_WIDEST, bool)
    for line in filter(lambda line: "  " in line.strip(), lines):
        written[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    spans = [span.span() for span in re.finditer(b"\1+(?:\0\1+)*", written.tobytes())]
    cut = ("\t".join(line[start:end].strip() for start, end in spans) for line in lines)
    return [row if "  " in line.strip() else line for line, row in zip(lines, cut)]
