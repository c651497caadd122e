"""A lone matrix of times is read as a flow shop. These are the doubts about that."""

import re
from collections.abc import Iterator

import numpy as np

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import WORD
from deap_alloc.io.mapping import Answer, Doubt
from deap_alloc.io.mapping.doubt import Gravity, answer, ignore, use
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.tables.areas import ACROSS, DOWN, Area
from deap_alloc.io.tables.headings import words_of
from deap_alloc.io.words import words

from ...fields import ALTERNATIVES, JOB, MACHINE, ROUTE, STEP
from ..layouts.columns import NO_MACHINES
from ..layouts.matrices import alike, is_extra, matrices_of, sizes_above, stands_for

_SIGNS = words("shop matrix of times")
_TRADES = {word: trade for trade, line in vars(words("shop trades")).items() for word in line}


def as_flow_shop(reading: Reading, area: Area, down: int) -> Iterator[Doubt]:
    file, labels, matrices = area.sheet.file, area.labels(1 - down), matrices_of(reading.tables)
    machines, confirmed = labels.texts if labels else [], answer("it is a flow shop", use("duration", area))
    titles = {each: set().union(*map(words_of, matrices.get(each, [area.sheet.title]))) for each in (area, *matrices)}
    rises = np.diff(area.numbers[:, 0])
    if len(rises) > 3 and set(rises) == {0, 1} and stands_for(area, 1 - down) != MACHINE:
        columns = {JOB: 0, MACHINE: max(1, area.shape[ACROSS] - 2), "duration": area.shape[ACROSS] - 1}
        as_list = answer("it is", *(use(name, area.line(DOWN, at)) for name, at in columns.items()))
        question = f"{area} seems to be a list of operations, with the job first"
        yield Doubt(file, question, (as_list, confirmed), str(area))
    elif extra := next(filter(is_extra, machines), ""):
        is_one = answer("it is one", *confirmed.choices)
        yield Doubt(file, f"{area} has {quoted(extra)} among its machines", (is_one,), extra)
    elif twins := [each for each in alike(area, matrices) if not titles[each] & NO_MACHINES]:
        yield from (_doubt_routes(area, down, twin) for twin in twins[:3])
    else:
        yield from _doubt_alternatives(reading, area, down, machines, titles[area])


def _doubt_routes(times: Area, down: int, other: Area) -> Doubt:
    question = f"{other} has the shape of the times in {times}, but is not used; which are their machines?"
    routed = (use("duration", times), use(MACHINE, other))
    answers = [answer(f"{other} names them", *routed)]
    if stands_for(times, 1 - down) == MACHINE:
        answers = [
            answer("it has the routes, and the times are by machine", *routed),
            answer("it has the routes, and the times are by step", *routed, use(STEP, times.labels(1 - down))),
        ]
    return Doubt(other.sheet.place(), question, (*answers, answer("it does not count", ignore(str(other)))), str(other))


def _doubt_alternatives(
    reading: Reading, area: Area, down: int, machines: list[str], titles: set[str]
) -> Iterator[Doubt]:
    """Machines of one kind that work to due dates are likely to be parallel. Stages and different trades are not."""
    said = [words_of(name).union(re.findall(r"[^\W\d_]+", name.casefold())) for name in machines]
    trades = {_TRADES[word] for own in said for word in own & _TRADES.keys()}
    if titles & _SIGNS.flow_titles or stands_for(area, 1 - down) in (STEP, "task") or len(trades) > 1:
        return
    is_one_kind = bool(said) and bool(frozenset.intersection(*said) & (_SIGNS.lines | _TRADES.keys()))
    is_dated = "due" in reading.uses or any(each.heading.field == "due" for each in reading.open)
    question = f"the machines of {area} may be a route or alternatives; does a job visit all of them, or take one?"
    route, alternatives = _answers(area, down, machines)
    if titles & _SIGNS.parallel_titles or (is_one_kind and is_dated):
        yield Doubt(area.sheet.file, question, (alternatives, route), str(area))
    elif not sizes_above(area):  # as Taillard's flow shops have
        yield Doubt(area.sheet.file, question, (route, alternatives), str(area), Gravity.OPEN)


def _answers(area: Area, down: int, machines: list[str]) -> tuple[Answer, Answer]:
    """Name the columns by their headings if that is short and plain, since those hold for more rows too."""
    head = area._replace(left=area.left - 1).line(ACROSS, -1)
    is_headed = down == DOWN and (head.kinds == WORD).all() and head.texts[1:] == machines and area.labels(DOWN)
    is_plain = len(machines) < 9 and all(text.replace(" ", "").isalnum() for text in machines)
    times = ", ".join(machines) if is_headed and is_plain else area
    return (
        answer("it visits all, in their order", use(ROUTE, times)),
        answer("it takes one, and they are alternatives", use(ALTERNATIVES, times)),
    )
