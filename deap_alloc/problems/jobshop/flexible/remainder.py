"""What is left to schedule once the frozen operations are taken out, and the state in which they leave the shop."""

import math
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from ..check import Opening, Recount, tidy
from ..data import ShopData
from ..routes import Mode, Modes
from ..schedule import Schedule

NOTHING: Modes = (Mode(None, 0),)  # The one operation of a job that has none left. It keeps its end in the objective.
Taken = list[tuple[float, float, float]]  # from, to and amount


class Remainder(NamedTuple):
    jobs: list[int]  # each after those that it waits for
    done: list[int]  # by job: how many of its operations are frozen
    routes: list[list[Modes]]  # by job
    ready: list[float]  # by job
    free: list[float]  # by machine
    family: list[int | None]  # by machine: its row of `changeover`
    changeover: np.ndarray | None  # the shop's, with further families for the states that an old plan leaves
    taken: list[Taken]  # by resource


def remainder_of(problem: ShopData) -> Remainder:
    done, ready = [0] * len(problem.jobs), problem.release.tolist()
    free, family = [0.0] * len(problem.machines), list(problem.initial_family)
    taken: list[Taken] = [[] for _ in problem.pools]
    if problem.freeze is not None and problem.former is not None:
        until, recount = problem.freeze.until, Recount(problem, problem.former)
        for job, spans in enumerate(recount.jobs):
            done[job] = sum(span.start < until for span in spans)
            ended = tidy(spans[done[job] - 1].end) if done[job] else ready[job]
            ready[job] = max(ended, until if done[job] < len(problem.modes[job]) else -math.inf)
        for machine, queue in recount.queues.items():
            for last in [span for span in queue if span.start < until][-1:]:
                free[machine] = tidy(last.end)
                family[machine] = problem.family[last.job][last.step] if problem.family else None
        for resource, stints in recount.stints.items():
            under_way = (each for each in stints if each.span.start < until < each.end)
            taken[resource] = [(each.start, tidy(each.end), each.amount) for each in under_way]
    changeover = problem.changeover
    if changeover is not None and (openings := Recount(problem, Schedule()).openings):
        changeover = _with_openings(changeover, openings, family)
        for machine, opening in openings.items():
            free[machine] = opening.time
    routes = [route[count:] or [NOTHING] for route, count in zip(problem.modes, done)]
    jobs = list(TopologicalSorter(dict(enumerate(problem.after))).static_order())
    return Remainder(jobs, done, routes, ready, free, family, changeover, taken)


def _with_openings(changeover: np.ndarray, openings: dict[int, Opening], family: list[int | None]) -> np.ndarray:
    """Set each machine's family to a row that holds its first changeovers. Add the rows that the table lacks."""
    count, added = changeover.shape[-1], list[list[float]]()
    for machine, (_, row, _) in openings.items():
        table = changeover[machine] if changeover.ndim == 3 else changeover
        if row == ([0] * count if family[machine] is None else table[family[machine]].tolist()):
            continue
        if row not in added:
            added.append(row)
        family[machine] = count + added.index(row)
    if added:
        changeover = np.pad(changeover, [(0, 0)] * (changeover.ndim - 2) + [(0, len(added))] * 2)
        changeover[..., count:, :count] = added
    return changeover
