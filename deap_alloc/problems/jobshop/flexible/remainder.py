"""What is left to schedule once the frozen operations are taken out, and the state in which they leave the shop."""

import math
from graphlib import TopologicalSorter
from typing import NamedTuple

from ..check import Recount, tidy
from ..data import ShopData
from ..routes import Mode, Modes

NOTHING: Modes = (Mode(None, 0),)  # The one operation of a job that has none left. It keeps its end in the objective.
Taken = list[tuple[float, float, float]]  # from, to and amount


class Remainder(NamedTuple):
    jobs: list[int]  # each after those that it waits for
    done: list[int]  # by job: how many of its operations are frozen
    routes: list[list[Modes]]  # by job
    ready: list[float]  # by job
    free: list[float]  # by machine
    family: list[int | None]  # by machine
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
    routes = [route[count:] or [NOTHING] for route, count in zip(problem.modes, done)]
    jobs = list(TopologicalSorter(dict(enumerate(problem.after))).static_order())
    return Remainder(jobs, done, routes, ready, free, family, taken)
