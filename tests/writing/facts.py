"""What a problem says, keyed by names, so that two problems compare whatever the order of their names."""

from itertools import product

import numpy as np

from deap_alloc import Allocation, JobShop, LotSizing

PAIR, PRODUCT, MACHINE = ("product", "machine"), ("product",), ("machine",)
SHARED = {"allowed": PAIR, "cost": PAIR, "usage": PAIR, "setup_cost": PAIR, "setup_usage": PAIR, "min_lot": PAIR}
SHARED |= dict.fromkeys(["demand", "batch", "shortage_cost"], PRODUCT)
SHARED |= dict.fromkeys(["capacity", "overtime_limit", "overtime_cost"], MACHINE)
ALLOCATION = SHARED | {"max_machines": PRODUCT, "open_cost": MACHINE}
LOT_SIZING = SHARED | dict.fromkeys(["holding_cost", "initial_stock", "backlog_cost"], PRODUCT)
RESOURCE = {"usage": PAIR, "setup_usage": PAIR, "capacity": MACHINE, "total": ()}
WEEK = 168  # Shifts are laid out for some weeks; calendars are compared over the first.


def _plain(figures):
    return str(np.round(np.asarray(figures, float) + 0.0, 6).tolist())


def _folded(names):
    return [name.casefold() for name in names]


def _plant(problem):
    """Periods count by their place, as their names may be spelt in several ways."""
    names = {"product": _folded(problem.products), "machine": _folded(problem.machines)}
    fields = ALLOCATION if isinstance(problem, Allocation) else LOT_SIZING
    arrays = [(field, axes, getattr(problem, field)) for field, axes in fields.items()]
    for name, parts in getattr(problem, "resources", {}).items():
        arrays += [(f"{name.casefold()} {part}", axes, parts[part]) for part, axes in RESOURCE.items()]
    if isinstance(problem, LotSizing):
        arrays += [(field, PRODUCT, getattr(problem, field)) for field in ("min_stock", "max_stock")]
    yield from ((f"{axis}s", sorted(names[axis])) for axis in names)
    for rule in problem.rules:
        said = {key: sorted(_folded(rule.get(key, []))) for key in ("products", "machines", "each")}
        yield ("rule", rule["name"].casefold()), (rule["of"], said, *map(rule.get, ("min", "max", "penalty")))
    for field, axes, array in arrays:
        for index in np.ndindex(array.shape[: len(axes)]):
            if axes != PAIR or problem.allowed[index].any():
                yield (field, *(names[axis][at] for axis, at in zip(axes, index))), _plain(array[index])


def _changeovers(shop, machine):
    """The time before each operation of a machine, after each other one and at first."""
    table = shop.changeover[machine] if shop.changeover.ndim == 3 else shop.changeover
    families = {
        (job, step): shop.family[at][step]
        for at, job in enumerate(_folded(shop.jobs))
        for step, modes in enumerate(shop.modes[at])
        if any(mode.machine == machine for mode in modes)
    }
    for first, second in product([*families, "start"], families):
        row = families.get(first, shop.initial_family[machine])
        if first != second and row is not None and table[row, families[second]]:
            yield (first, second), _plain(table[row, families[second]])


def _shop(shop):
    jobs, machines = _folded(shop.jobs), _folded(shop.machines)
    yield from {"jobs": sorted(jobs), "machines": sorted(machines), "objective": shop.objective}.items()
    yield "origin", shop.origin
    for at, job in enumerate(jobs):
        yield ("route", job), [sorted((machines[m], _plain(time)) for m, time, _ in modes) for modes in shop.modes[at]]
        yield ("after", job), sorted(jobs[other] for other in shop.after[at])
        yield from (((field, job), _plain(getattr(shop, field)[at])) for field in ("release", "due", "weight"))
    for at, machine in enumerate(machines):
        spans = [(max(start, 0), min(end, WEEK)) for start, end in shop.downtime[at] if start < WEEK and end > 0]
        yield ("downtime", machine), _plain(spans)
        if shop.changeover is not None:
            yield from ((("changeover", machine, *pair), time) for pair, time in _changeovers(shop, at))


def facts(problem):
    own = _shop(problem) if isinstance(problem, JobShop) else _plant(problem)
    return {"kind": type(problem).__name__, "maximize": problem.maximize, **dict(own)}


def difference(found, wanted):
    """The first fact in which two problems differ, in words. It is empty if they are the same."""
    found, wanted = facts(found), facts(wanted)
    for key in wanted | found:
        if found.get(key) != wanted.get(key):
            return f"{key} is {found.get(key)}, not {wanted.get(key)}"
    return ""
