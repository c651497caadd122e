"""Annealing on runs: its costs against the recount, and its plans against enumeration."""

from itertools import pairwise, permutations

import numpy as np
import pytest

from deap_alloc import LotSizing
from deap_alloc.core.task import Task
from deap_alloc.problems.lotsizing.evaluation import cost_of
from deap_alloc.problems.lotsizing.plant import drawn_by, net_demand
from deap_alloc.problems.lotsizing.search.runs import RunSearch, spliced, suits_runs
from deap_alloc.problems.lotsizing.search.runs_moves import TRIES, anneal_runs, time_row

PRODUCTS, PERIODS = 4, 30


def campaigns(seed, machines=1, **fields):
    """Return a plant whose changeovers are too long for a product to run twice in a period."""
    rng, others = np.random.default_rng(seed), 1 - np.eye(PRODUCTS)
    demand = rng.integers(1, 12, (PRODUCTS, PERIODS)) * (rng.random((PRODUCTS, PERIODS)) < 0.15)
    demand[:, :12] = 0
    stated = {
        "demand": demand,
        "capacity": rng.integers(10, 14, (machines, PERIODS)),
        "cost": rng.integers(0, 4, (PRODUCTS, machines, PERIODS)),
        "usage": rng.choice([0.3, 0.5, 1], (PRODUCTS, machines)),
        "batch": [1, 2, 1, 3],
        "setup_usage": rng.integers(0, 3, (PRODUCTS, machines)),
        "setup_cost": rng.integers(0, 20, (PRODUCTS, machines)),
        "holding_cost": rng.uniform(0.2, 2, PRODUCTS),
        "changeover": rng.integers(7, 9, (machines, PRODUCTS, PRODUCTS)) * others,
        "changeover_cost": rng.integers(10, 60, (machines, PRODUCTS, PRODUCTS)) * others,
        "initial_product": [2, None][:machines],
    }
    return LotSizing(**stated | fields)


def legal_start(problem):
    plant = problem.plant
    search = RunSearch(plant, plant.lines)
    return search, search.improve(just_in_time(plant), Task(0), 20_000)


def pigments(products, dues, seed):
    demand = np.zeros((max(products) + 1, max(dues) + 1))
    np.add.at(demand, (products, dues), 1)
    table = np.random.default_rng(seed).integers(10, 40, (len(demand),) * 2) * (1 - np.eye(len(demand)))
    return LotSizing(
        demand=demand, capacity=[1], cost=np.zeros((len(demand), 1)), holding_cost=3, changeover_cost=table
    ), table


def just_in_time(plant):
    """Return the plan that makes each need in its own period, with the products dealt out to the machines."""
    plan, slots = np.zeros(plant.size, np.int64), plant.slots
    machines, made = len(plant.lines.machines), plan[: len(slots)]
    for _ in range(2):  # The second pass adds what parents draw.
        drawn = 0 if plant.bill is None else drawn_by(plant, plant.bill, plan)
        needs = np.ceil(net_demand(plant._replace(demand=plant.demand + drawn))[0])[slots["product"], slots["period"]]
        made[:] = np.maximum(needs, slots["least"]) * (needs > 0) * ((slots["cell"] - slots["product"]) % machines == 0)
    return plan


@pytest.mark.parametrize("machines", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_each_move_changes_the_cost_as_the_recount_does(seed, machines):
    search, plan = legal_start(campaigns(seed, machines))
    row, slots = search.row(plan, seed % machines, seed)
    costs = []
    for _ in range(150):
        anneal_runs(row, 1, len(row.steps) - 1, TRIES, 4.0)
        kept = row.steps.copy()
        search.pack(row, slots, plan)
        assert row.steps.tolist() == kept.tolist()
        cost, violation = cost_of(search.plant, plan)
        assert bool(violation) <= (kept["period"][0] == 0)
        if kept["period"][0]:
            costs.append((cost, kept["cost"].sum()))
    recounted, own = np.transpose(costs)
    assert len(set(recounted)) > 2
    assert np.diff(own) == pytest.approx(np.diff(recounted), abs=1e-6)


def test_a_splice_is_timed_rightly_and_may_beat_both_rows():
    rng = np.random.default_rng(0)
    plant = pigments(rng.integers(0, 5, 60), 5 + np.arange(60) * 4 // 3, 0)[0].plant
    row, _ = RunSearch(plant, plant.lines).row(just_in_time(plant), 0, 0)
    gains = []
    for _ in range(10):
        one = row.steps.copy()
        anneal_runs(row, 1, len(one) - 1, 2000, 0.3)
        both = spliced(one, row.steps)
        gains.append(min(one["cost"].sum(), row.steps["cost"].sum()) - both["cost"].sum())
        timed = row._replace(steps=both.copy())
        time_row(timed)
        assert timed.steps.tolist() == both.tolist()
        assert sorted(both["job"]) == list(range(len(one)))
    assert min(gains) >= 0 and max(gains) > 0


@pytest.mark.parametrize("seed", range(4))
def test_an_overloaded_plan_becomes_the_best_of_all_orders(seed):
    products, dues = np.random.default_rng(seed).permutation([0, 0, 1, 1, 2, 2, 3]), [2, 2, 3, 6, 6, 8, 8]
    problem, table = pigments(products, dues, seed)
    best = np.inf
    for order in permutations(range(len(dues))):
        period, cost = np.inf, sum(table[products[a], products[b]] for a, b in pairwise(order))
        for job in reversed(order):
            period = min(period - 1, dues[job])
            cost += 3 * (dues[job] - period)
        best = min(best, cost if period >= 0 else np.inf)
    plant = problem.plant
    search, start = RunSearch(plant, plant.lines), just_in_time(plant)
    assert cost_of(plant, start)[1] > 0
    plan = search.improve(start, Task(seed), 20_000)
    assert cost_of(plant, plan) == (best, 0)
    assert np.array_equal(plan, search.improve(start, Task(seed), 20_000))


@pytest.mark.parametrize(
    "fields",
    [
        pytest.param({"min_stock": [[0] * 20 + [4] * 10] * PRODUCTS}, id="floors"),
        pytest.param({"min_lot": 4}, id="minimum lots"),
        pytest.param({"lead_time": [1, 0, 2, 0]}, id="lead times"),
        pytest.param({"backlog_cost": 1}, id="backlogs"),
        pytest.param({"components": [[0, 1, 1]], "lead_time": [0, 1, 0, 0]}, id="draws"),
    ],
)
def test_an_overloaded_plan_becomes_legal_under_other_rules(fields):
    search, plan = legal_start(campaigns(1, 2, **fields))
    assert cost_of(search.plant, just_in_time(search.plant))[1] > 0
    assert cost_of(search.plant, plan)[1] == 0


def test_a_parent_waits_for_its_components():
    fields = {"demand": [[1, 0, 0, 0, 1], [0] * 5, [0, 0, 1, 0, 0]], "cost": [[0], [None], [0]]}
    for arrival, made in ((1, [1, 1, 0, 0, 0]), (3, [1, 0, 0, 0, 1])):
        receipts = np.zeros((3, 5))
        receipts[1, [0, arrival]] = 1
        plant = LotSizing(
            **fields,
            capacity=[1],
            holding_cost=1,
            setup_cost=50,
            carry_over=True,
            components=[[0, 1, 1]],
            receipts=receipts,
        ).plant
        start = np.array([1, 0, 0, 0, 1, 0, 0, 1, 0, 0] + [0] * 10)
        plan = RunSearch(plant, plant.lines).improve(start, Task(0), 5000)
        assert (plan[:5].tolist(), cost_of(plant, plan)[1]) == (made, 0)


def test_runs_suit_short_periods_only():
    short = campaigns(0).plant
    long = LotSizing(
        demand=np.full((12, 5), 50), capacity=[900], cost=[[0]] * 12, holding_cost=1, setup_cost=60, carry_over=True
    ).plant
    assert suits_runs(short, short.lines) and not suits_runs(long, long.lines)
