"""Planning a shop again: changeovers at the freeze, rolling, dates and pins."""

import numpy as np
import pytest

from deap_alloc import JobShop
from deap_alloc.core.start import Start


def soonest(shop, *order):
    """Return the starts when the jobs, of one operation each, are taken in this order."""
    plan = shop.decode(shop.encode([[1000 + order.index(job)] for job in range(len(order))]))
    assert shop.check(plan).broken == []
    return [start for (start,) in plan]


def rush_shop(**fields):
    table = [[0, 4, 4], [4, 1, 4], [4, 4, 0]]
    return JobShop([[(0, 10)], [(0, 5)], [(0, 2)]], family=[0, 1, 2], changeover=table, **fields)


@pytest.mark.parametrize(
    ("old", "until", "order", "starts"),
    [
        ([0, None], 20, (0, 2, 1), [0, 30, 24]),
        ([0, 14], 12, (0, 1, 2), [0, 14, 23]),
        ([0, 14], 12, (0, 2, 1), [0, 24, 18]),
        ([0, 21], 20, (0, 1, 2), [0, 20, 29]),
        ([0, 50], 20, (0, 1, 2), [0, 24, 33]),
    ],
    ids=["idle", "under way", "under way for another", "done just before", "not needed yet"],
)
def test_a_changeover_starts_before_the_freeze_only_if_it_was_under_way(old, until, order, starts):
    shop = rush_shop().frozen([[start] for start in (*old, None)], until)
    assert soonest(shop, *order) == starts
    assert rush_shop().check([[start] for start in starts]).broken == []
    starts[order[1]] -= 0.5
    assert shop.check([[start] for start in starts]).broken


@pytest.mark.parametrize("seed", range(20))
def test_a_frozen_plan_stays_legal_and_any_other_order_keeps_the_shops_own_rules(seed):
    rng = np.random.default_rng(seed)
    routes = [[(int(machine), int(rng.integers(1, 6)) / 3) for machine in rng.permutation(3)] for _ in range(5)]
    rules = {"family": rng.integers(0, 3, 5), "changeover": rng.integers(0, 12, (3, 3, 3)) / 3}
    shop = JobShop(routes, **rules, initial_family=[0, None, 2], downtime=[[[2, 4], [9, 10]], [], [[5, 8]]])
    old = shop.decode(rng.integers(0, 99, 15))
    frozen = shop.frozen(old, rng.integers(1, 40) / 2)
    assert frozen.check(old).broken == []
    assert frozen.flexible.exact
    for _ in range(5):
        new = frozen.decode(rng.integers(0, 99, frozen.flexible.size))
        assert frozen.check(new).broken == shop.check(new).broken == []


def test_the_recount_names_a_pin_that_is_not_kept():
    shop = JobShop([[(0, 3)], [(0, 2)]])
    pinned = shop.continued(Start(shop.schedule([None, [4]]), pins=((1, 0),)), 0)
    assert pinned.check([[0], [3]]).broken == ["operation 1 of J2 has moved, though it is pinned at 4 on M0"]
    assert not pinned.is_classic
    assert len({shop.fingerprint(), pinned.fingerprint(), shop.continued(pinned.baseline, 1).fingerprint()}) == 3
