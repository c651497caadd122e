"""CP-SAT on a job shop: an interval for each operation, and no overlap on a machine."""

from collections import defaultdict

from ortools.sat.python import cp_model

from deap_alloc import JobShop

from . import Answer, Budget, Timed
from .cpsat import make_solver


def prepare(problem: JobShop, budget: Budget) -> Timed:
    durations = [duration for route in problem.operations for _, duration in route]
    if any(duration % 1 for duration in durations):
        raise ValueError("CP-SAT needs whole durations")
    sat, solver, horizon = cp_model.CpModel(), make_solver(budget), int(sum(durations))
    makespan = sat.new_int_var(0, horizon, "")
    starts = [[sat.new_int_var(0, horizon, "") for _ in route] for route in problem.operations]
    queues = defaultdict(list)
    for route, row in zip(problem.operations, starts):
        for (machine, duration), start, following in zip(route, row, [*row[1:], makespan]):
            sat.add(start + int(duration) <= following)
            if duration:
                queues[machine].append(sat.new_fixed_size_interval_var(start, int(duration), ""))
    for queue in queues.values():
        sat.add_no_overlap(queue)
    sat.minimize(makespan)

    def timed() -> Answer:
        status = solver.solve(sat)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Answer()
        plan = [list(map(solver.value, row)) for row in starts]
        return Answer(plan, status == cp_model.OPTIMAL, solver.best_objective_bound)

    return timed
