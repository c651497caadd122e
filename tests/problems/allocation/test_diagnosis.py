"""Why there is no plan, and what to change."""

from itertools import product

import numpy as np
import pytest

from deap_alloc import Allocation, solve
from deap_alloc.problems.allocation import check as rules
from deap_alloc.problems.allocation.bounds.obstacles import obstacles
from deap_alloc.problems.production.diagnosis.variants import variant
from deap_alloc.problems.registry import kind_of

QUICK = {"generations": 5, "population": 4, "seed": 1}
NAMES = {"products": ["Shaft", "Flange"], "machines": ["Lathe", "Mill", "Drill"]}


def plant(**fields):
    return Allocation(**{"demand": [10, 10], "capacity": [20, 20, 20], "cost": np.ones((2, 3)), **NAMES, **fields})


def tiny(seed, room):
    """Return a problem with every rule that can stand in the way, small enough to enumerate."""
    rng, shape = np.random.default_rng(seed), (3, 2)
    return Allocation(
        demand=rng.integers(1, 5, 3),
        capacity=rng.integers(1, room, 2),
        cost=np.where(rng.random(shape) < 0.15, np.nan, rng.integers(1, 20, shape)),
        usage=rng.integers(1, 5, shape),
        setup_cost=rng.integers(0, 5, shape),
        setup_usage=rng.integers(0, 2, shape),
        min_lot=rng.integers(0, 3, shape),
        max_machines=rng.integers(1, 3, 3),
        overtime_limit=rng.integers(0, 2, 2),
        overtime_cost=2,
    )


def every_plan(problem, short=False):
    """Yield the plans that keep each product's own rules, whatever they load."""
    rows = [
        [
            row
            for row in map(np.array, product(range(demand + 1), repeat=2))
            if (row.sum() == demand or (short and row.sum() < demand))
            and ((row == 0) | (problem.allowed[at] & (row >= problem.min_lot[at]))).all()
            and np.count_nonzero(row) <= problem.max_machines[at]
        ]
        for at, demand in enumerate(problem.batches)
    ]
    return map(np.array, product(*rows))


def overload(problem, plan):
    return np.maximum(0, rules.loads(problem, plan) - problem.capacity - problem.overtime_limit).sum()


def optimum(problem):
    costs = [rules.objective(problem, plan) for plan in every_plan(problem) if not overload(problem, plan)]
    return min(costs, default=None)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"cost": [[None] * 3, [1] * 3]}, "No machine can make Shaft: every pair is forbidden, and its demand is 10."),
        ({"min_lot": [0, 12]}, "The minimum lot of Flange, 12, is above its demand of 10."),
        (
            {"min_lot": [8, 0], "usage": [[3, 4, 5], [1, 1, 1]]},
            "The smallest lot of Shaft fits nowhere. The nearest is Lathe, where a lot of 8 needs 24, and the",
        ),
        ({"demand": [30, 1], "max_machines": 1}, "(its max_machines is 1), with nothing else there: 10 short of"),
        (
            {"demand": [15, 10], "cost": [[1, None, None]] * 2},
            "Lathe is short by at least 5: it alone can make Shaft and Flange; that needs 25 at best, and its capacity",
        ),
        ({"demand": [25, 18], "cost": [[1, None, 1]] * 2}, "Lathe and Drill are short by at least 3: only they can"),
        (
            {"demand": [40, 30], "overtime_limit": 1},
            "at least 7: the demand needs 70 at best, and their capacity is 63",
        ),
        ({"demand": [12, 16], "usage": [[1, 4, 4]] * 2, "capacity": [20, 10, 10], "max_machines": 3}, "too little"),
        ({"demand": [5, 5], "usage": 6}, "the difficulty lies in whole batches."),
    ],
)
def test_reasons_in_the_planners_words(fields, reason):
    """Each kind of obstacle is named with its figures, and the problem is called infeasible."""
    result = solve(plant(**fields), **QUICK)
    assert result.status == "infeasible" and reason in result.reasons[0]


def test_an_obstacle_is_a_proof():
    """None is ever found in a problem that has a plan."""
    blocked = [problem for seed in range(150) if obstacles(problem := tiny(seed, 16))]
    assert 30 < len(blocked) < 140 and all(optimum(problem) is None for problem in blocked)


def test_many_obstacles_are_counted():
    """A thousand products with no machine take a few lines."""
    reasons = obstacles(Allocation(1, [5], np.full((1000, 1), np.nan)))
    assert len(reasons) == 6 and reasons[-1].startswith("995 more products")


@pytest.mark.parametrize("exact", [True, False])
def test_remedies_work_and_are_least(exact):
    """Against enumeration: each makes the problem fit, and is the least whenever it says so, as it does with HiGHS."""
    problems = [problem for seed in range(16) if optimum(problem := tiny(seed, 10)) is None]
    assert len(problems) > 8
    for problem in problems:
        fitting = (plan for plan in every_plan(problem, short=True) if not overload(problem, plan))
        least = {
            "capacity": min((overload(problem, plan) for plan in every_plan(problem)), default=None),
            "demand": min(rules.unmet(problem, plan).sum() for plan in fitting),
        }
        result = solve(problem, exact=exact, **QUICK)
        if result.status == "unknown":
            assert not (exact or result.remedies)
            continue
        remedies = result.remedies
        assert [remedy["change"] for remedy in remedies] == [change for change in least if least[change]]
        for remedy in remedies:
            change, amounts = remedy["change"], remedy["amounts"]
            names, sign = (problem.machines, 1) if change == "capacity" else (problem.products, -1)
            changed = getattr(problem, change) + [sign * amounts.get(name, 0) for name in names]
            assert optimum(variant(problem, **{change: changed})) is not None
            assert sum(amounts.values()) == least[change] if remedy["least"] else not exact


def test_remedies_in_words():
    """Both ways out are put in the planner's names; a demand that may go short anyway is not among them."""
    fields = {"demand": [12, 50], "usage": 1.75, "cost": [[1, None, None], [1, 1, 1]], "shortage_cost": [None, 5]}
    assert view_of(solve(plant(**fields), **QUICK)).notes()[1:] == [
        "Add capacity and it fits: 1 on Lathe (the least possible).",
        "Leave demand unmet and it fits: 1 of Shaft (the least possible).",
    ]


def test_exact_worth_is_the_true_saving():
    """Against enumeration with one more unit on each machine."""
    problems = [problem for seed in range(12) if optimum(problem := tiny(seed, 20)) is not None]
    savings = [
        [optimum(problem) - optimum(variant(problem, capacity=problem.capacity + unit)) for unit in np.eye(2)]
        for problem in problems
    ]
    results = [solve(problem, **QUICK) for problem in problems]
    assert np.any(savings) and [result.worth for result in results] == savings
    assert not any(result.worth_estimated for result in results)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("room", [15, 40], ids=["exactly full", "roomy"])
@pytest.mark.parametrize("money", [{"cost": [[1, 3], [4, 3]]}, {"profit": [[9, 7], [6, 7]]}])
def test_worth_of_a_bottleneck(money, room, exact):
    """The full cheap machine is worth the difference in price, also for a profit. Only a proof is no estimate."""
    result = solve(Allocation([30, 10], [25, room], **money), exact=exact, **QUICK)
    assert result.worth == pytest.approx([2, 0], abs=0.01) and result.worth[1] == 0
    assert result.bottlenecks[0] == "M1" and result.worth_estimated is not exact


def test_no_worth_with_an_extra_cost():
    """What prices cannot see, they do not estimate; the cost split has it as a part."""
    result = solve(plant(extra_cost=lambda quantities: 7), **QUICK)
    assert result.worth is None and result.costs["extra"] == 7 and sum(result.costs.values()) == result.objective


def test_unmet_demand_is_free_of_noise():
    """Both for fractions and for billions."""
    problem = Allocation([0.3, 28_742_620_468], [1], [[1], [1]], batch=[0.1, 1])
    assert rules.unmet(problem, np.array([[0.1], [0]])).tolist() == [0.2, 28_742_620_468]


def view_of(result):
    return kind_of(result.problem).view(result)


def test_a_resource_that_only_setups_use_is_full_once_no_setup_fits():
    def bottlenecks(total):
        problem = Allocation([5], [100], [[1]], resources={"Fitters": {"setup_usage": 2, "total": total}})
        return problem.describe([[5]])["bottlenecks"]

    assert (bottlenecks(10), bottlenecks(3)) == ([], ["Fitters"])
