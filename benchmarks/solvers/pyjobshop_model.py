"""PyJobShop with CP-SAT, on a shop in whole numbers.

Its changeovers do not pause while a machine is down, and it has no initial family. So its machines and its order on
each are kept, and timed by the shop's own rules.
"""

from collections import defaultdict
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from pyjobshop import Model, SolveStatus
from pyjobshop.solvers.ortools import CPModel

from deap_alloc import JobShop
from deap_alloc.problems.jobshop.routes import split
from deap_alloc.problems.jobshop.schedule import Schedule

from . import Answer, Budget, Timed

OBJECTIVES = {"makespan": "makespan", "tardiness": "total_tardiness", "flow_time": "total_flow_time"}
NEVER = 10**9


def prepare(problem: JobShop, budget: Budget) -> Timed:
    model, lengths = CPModel(_model(problem).data()), list(map(len, problem.modes))
    is_same = problem.changeover is None or not (any(problem.downtime) or set(problem.initial_family) - {None})
    problem.decode(np.zeros(sum(length for length, _ in problem.segments), np.int64))  # to compile

    def timed() -> Answer:
        result = model.solve(budget.seconds, num_workers=budget.cores, random_seed=budget.seed)
        if not result.best.tasks:
            return Answer()
        starts, machines = zip(*((task.start, task.resources[0]) for task in result.best.tasks))
        plan = problem.decode(problem.encode(Schedule(split(starts, lengths), split(machines, lengths))))
        return Answer(plan, result.status == SolveStatus.OPTIMAL, result.lower_bound) if is_same else Answer(plan)

    return timed


def _model(problem: JobShop) -> Model:
    model, routes, queues = Model(), list[list[Any]](), defaultdict(list)
    machines = [model.add_machine([(_whole(start), _whole(end)) for start, end in spans]) for spans in problem.downtime]
    for at, route in enumerate(problem.modes):
        due = _whole(min(problem.due[at], NEVER)) if problem.objective == "tardiness" else None
        weight = 1 if problem.objective == "makespan" else _whole(problem.weight[at])
        job = model.add_job(weight, _whole(problem.release[at]), due_date=due)
        routes.append([model.add_task(job, allow_breaks=any(problem.downtime)) for _ in route])
        for step, (task, modes) in enumerate(zip(routes[-1], route)):
            for machine, duration in modes:
                model.add_mode(task, machines[machine], _whole(duration))
                queues[machine].append((task, problem.family and problem.family[at][step]))
    for tasks, parts in zip(routes, problem.after):
        for earlier, later in (*pairwise(tasks), *((routes[part][-1], tasks[0]) for part in parts)):
            model.add_end_before_start(earlier, later)
    if problem.changeover is not None:
        tables = np.broadcast_to(problem.changeover, (len(machines), *problem.changeover.shape[-2:]))
        for machine, queue in queues.items():
            for (first, source), (second, target) in permutations(queue, 2):
                model.add_setup_time(machines[machine], first, second, _whole(tables[machine, source, target]))
    model.set_objective(**{f"weight_{OBJECTIVES[problem.objective]}": 1})
    return model


def _whole(figure: Any) -> int:
    if figure % 1:
        raise ValueError("PyJobShop needs whole numbers")
    return int(figure)
