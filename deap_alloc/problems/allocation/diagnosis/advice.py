"""With no plan: what is in the way, and what would mend it."""

from functools import partial

import numpy as np

from deap_alloc.core.fields import LARGEST, SMALLEST
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.problems.production.diagnosis.conflicts import NEGLIGIBLE, Priced, blamed, conflict
from deap_alloc.problems.production.diagnosis.remedies import lack, less_demand, remedies, remedy
from deap_alloc.problems.production.diagnosis.variants import costless, part, solved, variant, with_rules
from deap_alloc.problems.production.diagnosis.worth import by_rule
from deap_alloc.problems.production.rules import Rule, row_name
from deap_alloc.support.wording import listed

from .. import check
from ..bounds.lagrangian import lagrangian_duals
from ..bounds.obstacles import obstacles
from ..data import AllocationData


def advice(problem: AllocationData, search: Priced, exact: bool, task: Task) -> Details:
    """Return the reasons and the remedies: more capacity, more of one resource, a looser rule, or less demand."""
    rules, reasons = conflict(problem, search, exact, part(task, 3)), obstacles(problem)
    if not all(rule.is_supply for rule in rules):
        reasons += blamed(problem, rules, reasons, exact, part(task, 2))
    keys = {"reasons": reasons or [_joint_reason(problem, rules)]}
    if problem.constraint is not None:
        return keys
    more, less = partial(_more_capacity, problem, exact), partial(_less_demand, problem, exact)
    return keys | {"remedies": remedies(problem, rules, more, less, exact, task)}


def _more_capacity(problem: AllocationData, exact: bool, task: Task) -> Details | None:
    """Let each machine buy all the overtime it could use, at 1 a unit, and find the plan that buys least."""
    wanted = costless(problem, capacity=np.full(len(problem.machines), np.inf)).batches * problem.batch
    most = check.loads(problem, wanted[:, None])
    lifted = costless(problem, overtime_limit=np.where(most < SMALLEST, 0, np.minimum(most, LARGEST)), overtime_cost=1)
    found = lack(
        lifted, lambda plan: check.loads(problem, plan) - lifted.capacity - problem.load_slack / 2, exact, task
    )
    return remedy("capacity", [problem.machines], found)


def _less_demand(problem: AllocationData, exact: bool, task: Task) -> Details | None:
    """Return the demand to leave unmet, with the cheapest plan that is found for the rest."""
    if (found := less_demand(problem, partial(check.unmet, problem), exact, task)) is None:
        return None
    plan = np.array(found["quantities"])  # It pays no heed to cost.
    less = variant(problem, demand=np.where(np.isnan(problem.shortage_cost), plan.sum(1), problem.demand))
    cheapest = solved(less, exact, task)
    if cheapest.quantities is not None and cheapest.cost < sum(check.costs(less, plan).values()):
        found["quantities"] = cheapest.quantities.tolist()
    return found


def _joint_reason(problem: AllocationData, resources: list[Rule]) -> str:
    """Say what is in the way with these resources, where no one product or plain group of machines is."""
    problem = with_rules(problem, resources)
    duals = lagrangian_duals(problem.plant)
    if np.isinf(duals.bound):
        return f"There is too little {_scarce(problem, duals.prices)}, however the work is shared out."
    in_the_way = {
        "whole batches": True,
        "setups": any(rule.weights["lots"].any() for rule in (problem.capacity_rule, *resources)),
        "minimum lots": (problem.min_lot > problem.batch[:, None]).any(),
        "max_machines": (problem.max_machines < problem.allowed.sum(1)).any(),
    }
    causes = listed([rule for rule, applies in in_the_way.items() if applies])
    enough = listed(["The capacity", *dict.fromkeys(rule.name for rule in resources)])
    return f"{enough} would do if work could be split at will; the difficulty lies in {causes}."


def _scarce(problem: AllocationData, prices: np.ndarray) -> str:
    """Name the limits whose prices prove that there is no plan."""
    plant, machines, named = problem.plant, problem.machines, []
    worth = prices * np.append(plant.machines["limit"], plant.resources.pools["limit"])
    worths = [worth[: len(machines)], *by_rule(problem, worth[len(plant.machines) :])]
    for rule, own in zip((problem.capacity_rule, *problem.linear_rules), worths):
        if len(short := np.flatnonzero(own >= NEGLIGIBLE * worth.max())):
            where = "every machine" if len(short) == own.size > 3 else listed([machines[at] for at in short])
            named.append(row_name(rule.name or "capacity", {"machine": where} if rule.each else {}))
    return ", together with ".join(named)
