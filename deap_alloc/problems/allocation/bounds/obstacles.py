"""Why there is no plan, in the planner's names and numbers. Each reason given is a proof by itself."""

from collections.abc import Iterator

import numpy as np

from deap_alloc.support.wording import counted, listed, number

from ..data import AllocationData
from ..resources import Limit

MOST_NAMED = 5  # products or groups; the rest are counted
MOST_GROUPS_TRIED = 200


def obstacles(problem: AllocationData) -> list[str]:
    """Name the products that fit nowhere, then the groups of machines and the resources that are short."""
    needed = np.isnan(problem.shortage_cost) & (problem.batches > 0)
    pairs = problem.plant.pairs[:, : len(problem.machines)]
    largest_first = np.sort(pairs["most"], axis=1)[:, ::-1].astype(float)
    reach = (largest_first * (np.arange(len(problem.machines)) < problem.max_machines[:, None])).sum(1)
    lots = 1 + (largest_first.cumsum(1) < problem.batches[:, None]).sum(1, keepdims=True)  # the fewest that reach it
    smallest_first = np.sort(np.where(pairs["most"] > 0, pairs["least"], np.inf), axis=1)
    least = np.where(np.arange(len(problem.machines)) < lots, smallest_first, 0).sum(1)
    stuck = np.flatnonzero(needed & ((reach < problem.batches) | (least > problem.batches)))

    reasons = [_alone(problem, product, reach[product] * problem.batch[product]) for product in stuck[:MOST_NAMED]]
    if len(stuck) > MOST_NAMED:
        names = [problem.products[product] for product in stuck[MOST_NAMED:]]
        reasons.append(f"{counted(len(names), 'more product')} cannot be made in full: {listed(names)}.")
    for limit in (problem.load_limit, *problem.limits):
        reasons += _shortages(problem, limit, needed & (reach > 0))
    return reasons


def _alone(problem: AllocationData, product: int, reach: float) -> str:
    """Say why a product's demand cannot be met even with every machine to itself."""
    name, demand, allowed = problem.products[product], problem.demand[product], problem.allowed[product]
    pairs, most = problem.plant.pairs[product, : len(allowed)], int(problem.max_machines[product])
    if not allowed.any() or not most:
        cause = "its max_machines is 0" if allowed.any() else "every pair is forbidden"
        return f"No machine can make {name}: {cause}, and its demand is {number(demand)}."
    if reach >= demand:
        return f"No machine has room for all {number(demand)} of {name}, and its minimum lots allow no split that fits."
    if reach:
        where = listed([problem.machines[machine] for machine in np.flatnonzero(pairs["most"])])
        if most < np.count_nonzero(pairs["most"]):
            where = f"the best {counted(most, 'machine') if most > 1 else 'machine'} (its max_machines is {most})"
        short = f"{number(demand - reach)} short of its demand of {number(demand)}"
        ended = _overdrawn(problem, product, np.maximum(pairs["least"], pairs["most"] + 1))[0][1:, allowed] > 0
        lacking = list(dict.fromkeys(limit.resource for limit, ends in zip(problem.limits, ended) if ends.any()))
        cause = f" It runs out of {listed(lacking)}." if lacking else ""
        return f"At most {number(reach)} of {name} can be made on {where}, with nothing else there: {short}.{cause}"
    possible = allowed & (pairs["least"] <= problem.batches[product])
    if not possible.any():
        lot = problem.min_lot[product, allowed].min()
        return f"The minimum lot of {name}, {number(lot)}, is above its demand of {number(demand)}."
    excess, need = _overdrawn(problem, product, pairs["least"])
    nearest = int(np.where(possible, excess.max(0), np.inf).argmin())
    limit = (problem.load_limit, *problem.limits)[layer := int(excess[:, nearest].argmax())]
    lot, had = pairs["least"][nearest] * problem.batch[product], limit.amounts[0 if limit.shared else nearest]
    what = f" of {limit.resource}" * bool(layer) + " with its setup" * bool(limit.setup_usage[product, nearest])
    return (
        f"The smallest lot of {name} fits nowhere. The nearest is {problem.machines[nearest]}, where a lot of "
        f"{number(lot)} needs {number(need[layer, nearest], 2)}{what}, and the {limit.key} is {number(had)}."
    )


def _overdrawn(problem: AllocationData, product: int, batches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, by limit and machine, how far a lot of so many batches goes beyond the limit, and what it needs."""
    limits, lots = (problem.load_limit, *problem.limits), batches * problem.batch[product]
    need = np.array([lots * limit.usage[product] + limit.setup_usage[product] for limit in limits])
    return np.array([needed - limit.amounts for needed, limit in zip(need, limits)]), need


def _shortages(problem: AllocationData, rule: Limit, needed: np.ndarray) -> Iterator[str]:
    """Find machines whose captive products need more than they have, even at their best. No two groups overlap."""
    if not needed.any():
        return
    usable = problem.plant.pairs["most"][needed, : len(problem.machines)] > 0
    fastest, setup = (np.where(usable, field[needed], np.inf).min(1) for field in (rule.usage, rule.setup_usage))
    need = fastest * problem.demand[needed] + setup
    limit = np.where(np.isinf(rule.amounts), need.sum(), rule.amounts)
    if rule.shared:
        if (wanted := need.sum()) - limit[0] > rule.slack[0] + 1e-12 * wanted:
            short, total = f"short by at least {number(wanted - limit[0], 2)}", number(limit[0])
            yield f"{rule.resource} is {short}: the demand needs {number(wanted, 2)} at best, and the total is {total}."
        return
    # Products that can use the same machines count as one.
    packed, kind = np.unique(np.packbits(usable, axis=1), axis=0, return_inverse=True)
    choices, kind = np.unpackbits(packed, axis=1, count=len(limit)).astype(bool), kind.ravel()
    need_by_kind, named = np.bincount(kind, need), np.zeros(len(limit), bool)

    for group in sorted(_candidates(choices, need_by_kind, limit), key=np.count_nonzero):
        captive = np.count_nonzero(packed & ~np.packbits(group), axis=1) == 0
        wanted, had = need_by_kind[captive].sum(), limit[group].sum()
        if wanted - had > rule.slack[group].sum() + 1e-12 * wanted and not (named & group).any():
            largest_first = np.argsort(-need, kind="stable")
            products = np.flatnonzero(needed)[largest_first][captive[kind[largest_first]]]
            if len(products) > 1:  # One that is too much by itself has been named.
                named |= group
                yield _shortfall(problem, rule.resource, group, products, wanted, had)


def _candidates(choices: np.ndarray, need: np.ndarray, limit: np.ndarray) -> list[np.ndarray]:
    """Return groups worth a test: a product's own choice, and all that remain as the roomiest machine is dropped."""
    groups = list(choices[np.argsort(limit @ choices.T - need, kind="stable")[:MOST_GROUPS_TRIED]])
    group = choices.any(0)
    while group.any() and len(groups) < 2 * MOST_GROUPS_TRIED:
        groups.append(group)
        dropped = np.where(group, limit - need @ choices, -np.inf).argmax()
        choices, need = choices[~choices[:, dropped]], need[~choices[:, dropped]]
        group = choices.any(0)
    return groups


def _shortfall(
    problem: AllocationData, resource: str, group: np.ndarray, products: np.ndarray, wanted: float, had: float
) -> str:
    machines = [problem.machines[machine] for machine in np.flatnonzero(group)]
    names = listed([problem.products[product] for product in products])
    short, need = (
        f"short{f' of {resource}' * bool(resource)} by at least {number(wanted - had, 2)}",
        f"{number(wanted, 2)} at best",
    )
    has = f"{number(had)}{' with overtime' * bool(problem.overtime_limit[group].any() and not resource)}"
    if len(machines) == 1:
        return f"{machines[0]} is {short}: it alone can make {names}; that needs {need}, and its capacity is {has}."
    cause = "the demand" if group.all() else f"only they can make {names}; that"
    who = f"All {len(machines)} machines together" if group.all() and len(machines) > 3 else listed(machines)
    return f"{who} are {short}: {cause} needs {need}, and their capacity is {has}."
