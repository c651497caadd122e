"""PyJobShop with CP-SAT, on a shop in whole numbers.

Its changeovers do not pause while a machine is down, it has no initial family, and a task that pauses keeps its
resources. So its modes and its order of starts are kept, and timed by the shop's own rules.
"""

from collections import defaultdict
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from pyjobshop import Machine, Model, SolveStatus
from pyjobshop.solvers.ortools import CPModel

from deap_alloc import JobShop
from deap_alloc.problems.jobshop.resources import Resource
from deap_alloc.problems.jobshop.routes import split
from deap_alloc.problems.jobshop.rules import Spans
from deap_alloc.problems.jobshop.schedule import Schedule

from . import Answer, Budget, Timed

OBJECTIVES = {"makespan": "makespan", "tardiness": "total_tardiness", "flow_time": "total_flow_time"}
NEVER = 10**9


def prepare(problem: JobShop, budget: Budget) -> Timed:
    model, lengths = CPModel(_model(problem).data()), list(map(len, problem.modes))
    _add_shifts(problem, model)
    firsts = np.cumsum([0, *(len(step) for route in problem.modes for step in route)])
    is_same = problem.changeover is None or not (any(problem.downtime) or set(problem.initial_family) - {None})
    is_same &= not (problem.pools and _has_pauses(problem))
    problem.decode(np.zeros(sum(length for length, _ in problem.segments), np.int64))  # to compile

    def timed() -> Answer:
        result = model.solve(budget.seconds, num_workers=budget.cores, random_seed=budget.seed)
        if not result.best.tasks or max(task.end for task in result.best.tasks) >= NEVER:
            return Answer()
        starts, modes = zip(*((task.start, task.mode - first) for task, first in zip(result.best.tasks, firsts)))
        plan = problem.decode(problem.encode(Schedule(split(starts, lengths), modes=split(modes, lengths))))
        return Answer(plan, result.status == SolveStatus.OPTIMAL, result.lower_bound) if is_same else Answer(plan)

    return timed


def _model(problem: JobShop) -> Model:
    model, routes, queues = Model(), list[list[Any]](), defaultdict[int, dict](dict)
    machines = [model.add_machine(_breaks(spans)) for spans in problem.downtime]
    needs = {need for route in problem.modes for step in route for mode in step for need in mode.needs}
    pools = []
    for at, pool in enumerate(problem.pools):
        counts = {count for _, count in pool.steps if count} | {amount for resource, amount in needs if resource == at}
        breaks = _breaks(pool.pauses)
        pools.append(model.add_machine(breaks) if counts == {1} else model.add_renewable(_most(pool), breaks))
    for at, route in enumerate(problem.modes):
        due = _whole(min(problem.due[at], NEVER)) if problem.objective == "tardiness" else None
        weight = 1 if problem.objective == "makespan" else _whole(problem.weight[at])
        job = model.add_job(weight, _whole(problem.release[at]), due_date=due)
        routes.append([model.add_task(job, allow_breaks=_has_pauses(problem)) for _ in route])
        for step, (task, modes) in enumerate(zip(routes[-1], route)):
            for machine, duration, uses in modes:
                taken = [(pools[resource], amount) for resource, amount in uses if duration]
                if duration and machine is not None:
                    taken.append((machines[machine], 0))
                    queues[machine][at, step] = task, problem.family and problem.family[at][step]
                demands = [0 if isinstance(each, Machine) else _whole(amount) for each, amount in taken]
                model.add_mode(task, [each for each, _ in taken], _whole(duration), demands)
    for tasks, parts in zip(routes, problem.after):
        for earlier, later in (*pairwise(tasks), *((routes[part][-1], tasks[0]) for part in parts)):
            model.add_end_before_start(earlier, later)
    if problem.changeover is not None:
        tables = np.broadcast_to(problem.changeover, (len(machines), *problem.changeover.shape[-2:]))
        for machine, queue in queues.items():
            for (first, source), (second, target) in permutations(queue.values(), 2):
                model.add_setup_time(machines[machine], first, second, _whole(tables[machine, source, target]))
    model.set_objective(**{f"weight_{OBJECTIVES[problem.objective]}": 1})
    return model


def _add_shifts(problem: JobShop, model: CPModel) -> None:
    """Let fixed intervals take what a pool lacks on its weaker shifts. As tasks, they would count in the makespan."""
    for at, pool in enumerate(problem.pools, len(problem.machines)):
        intervals, demands = [each.interval for each in model.variables.res2assign(at)], model.variables.res2demand(at)
        shifts = pairwise([*pool.steps, (NEVER, 0)])
        weak = [(start, end, count) for (start, count), (end, _) in shifts if 0 < count < _most(pool)]
        for start, end, count in weak:
            intervals.append(model.model.new_fixed_size_interval_var(_whole(start), _whole(end - start), ""))
            demands.append(_whole(_most(pool) - count))
        if weak:
            model.model.add_cumulative(intervals, demands, _most(pool))


def _has_pauses(problem: JobShop) -> bool:
    return any(problem.downtime) or any(pool.pauses for pool in problem.pools)


def _most(pool: Resource) -> int:
    return _whole(max(count for _, count in pool.steps))


def _breaks(spans: Spans) -> list[tuple[int, int]]:
    return [(_whole(start), _whole(min(end, NEVER))) for start, end in spans]


def _whole(figure: Any) -> int:
    if figure % 1:
        raise ValueError("PyJobShop needs whole numbers")
    return int(figure)
