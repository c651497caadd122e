"""Small random lot-sizing problems with a bill of materials, or with setups that carry over."""

from collections.abc import Callable

import numpy as np

from deap_alloc import LotSizing

from .flows import bill_of
from .generators import Keywords
from .small_periods import random_periods, ruled_periods
from .small_rules import nulls


def bill_periods(seed: int) -> LotSizing:
    return _perhaps_ruled(seed, _with_bill)


def campaign_periods(seed: int) -> LotSizing:
    return _perhaps_ruled(seed, _with_campaigns)


def _perhaps_ruled(seed: int, draw: Callable[[int], LotSizing]) -> LotSizing:
    return ruled_periods(seed, draw) if np.random.default_rng([seed, 9]).random() < 0.45 else draw(seed)


def _with_bill(seed: int) -> LotSizing:
    rng = np.random.default_rng([seed, 10])
    return _billed(rng, random_periods(seed, (2, 1, 2) if rng.random() < 0.9 else (1, 1, 1)))


def _billed(rng: np.random.Generator, base: LotSizing) -> LotSizing:
    """Add any of components, lead times and receipts, and mostly the stock and the capacity that they need."""
    products, machines, periods = base.shape
    order, density = rng.permutation(products).tolist(), rng.choice([0.3, 0.5, 0.5, 1])
    pairs = [(parent, part) for place, parent in enumerate(order) for part in order[place + 1 :]]
    pairs = [pair for pair in pairs if rng.random() < density] or pairs[: rng.random() < 0.8]
    sizes = [1, 1, 2, 3] if rng.random() < 0.65 else [0.25, 0.5, 1, 1.5, 1 / 3, 2]
    base = base.replace(components=[(*pair, float(rng.choice(sizes))) for pair in pairs])
    amounts = bill_of(base)[0]
    is_part = amounts.any(0)
    demand = base.demand * (~is_part | (rng.random(products) < 0.4))[:, None]
    gross = np.linalg.solve(np.eye(products) - amounts.T, demand).round(9)
    lead = rng.choice([0, 0, 0, 1, 1, 2], products) * (rng.random() < 0.6)
    waited = lead.max() + (rng.random() < 0.3)
    cover = np.where(np.arange(periods) < np.where(is_part, waited, lead)[:, None], gross, 0).sum(1)
    fields: Keywords = {
        "demand": demand,
        "lead_time": lead,
        "initial_stock": base.initial_stock + np.ceil(cover) * (rng.random(products) < 0.9),
        "capacity": base.capacity
        + np.ceil(rng.uniform(0.5, 2) * (gross - demand).mean(1) @ base.usage / machines)[:, None],
    }
    receipts, cost = (
        rng.integers(0, 25, demand.shape) * (rng.random(demand.shape) < 0.3) / rng.choice([1, 1, 4]),
        base.cost.copy(),
    )
    if rng.random() < 0.15:  # No machine makes it.
        cost[order[-1]] = np.nan
        receipts[order[-1]] += np.ceil(gross[order[-1]] * rng.uniform(0.7, 2))
        fields |= {"cost": cost, "receipts": receipts}
    elif rng.random() < 0.5:
        fields["receipts"] = receipts
    if rng.random() < 0.3:  # It may pay to use up a component for nobody.
        fields["holding_cost"] = np.where(is_part, rng.integers(5, 40, products), base.holding_cost)
    if rng.random() < 0.3:  # a supplier
        fields["capacity"][-1] = np.inf
    return base.replace(**fields | {"capacity": nulls(fields["capacity"])})


def _with_campaigns(seed: int) -> LotSizing:
    """Draw few products, since the exact model lists every order. Tables need keep no triangle inequality."""
    rng = np.random.default_rng([seed, 11])
    base = random_periods(
        seed,
        *(((2, 1, 2), (3, 2, 4)), ((1, 1, 1), (3, 3, 5)), ((4, 1, 2), (4, 1, 3)))[rng.choice(3, p=[0.7, 0.2, 0.1])],
    )
    if rng.random() < 0.3:
        base = _billed(rng, base)
    products, machines, _ = base.shape
    families = int(rng.integers(1, products + 2)) if rng.random() < 0.4 else None

    def table(figures: list[float]) -> np.ndarray:
        count = families or products
        drawn = rng.choice(figures, (machines, count, count) if rng.random() < 0.3 else (count, count))
        return drawn if rng.random() < 0.3 else drawn * (1 - np.eye(count))

    tables = {"changeover": table([0, 0.5, 1, 2, 3, 9]), "changeover_cost": table([0, 1, 3, 10, 25, 200])}
    fields: Keywords = {name: figures for name, figures in tables.items() if rng.random() < 0.55}
    if fields and families:
        fields["family"] = rng.integers(families, size=products).tolist()
    if not fields or rng.random() < 0.3:
        fields["carry_over"] = True
    if rng.random() < 0.6:
        fields["initial_product"] = [
            int(one) if one < products else None for one in rng.integers(products + 1, size=machines)
        ]
    capacity = base.capacity + rng.integers(0, 5)
    if rng.random() < 0.35:  # Long setups, for which some periods have room and others have none.
        fields["setup_usage"] = rng.integers(2, 12, (products, machines))
        capacity = capacity + rng.choice([0, 0, 12, 20], capacity.shape)
    if rng.random() < 0.25:  # Periods with nothing to make, through which a setup may last.
        fields["demand"] = base.demand * (rng.random(base.demand.shape) < 0.5)
    return base.replace(**fields, capacity=nulls(capacity))
