import numpy as np
import pytest

from benchmarks.instances import generate
from benchmarks.small_plants import random_plant, ruled_plant
from deap_alloc import Allocation
from deap_alloc.problems.allocation.bounds.lagrangian import lagrangian_duals
from deap_alloc.problems.allocation.plant import cost_of, network_capacities
from deap_alloc.problems.allocation.search.annealing import Schedule, run_rounds
from deap_alloc.problems.allocation.search.construction import construct
from deap_alloc.problems.allocation.search.network_simplex import make_network, pivot
from deap_alloc.problems.allocation.search.solution import best_batches, make_solution, set_bias, was_legal


def constructed(plant, seed):
    """A plan that breaks no rule but capacity, or None."""
    batches = np.zeros(plant.pairs.shape, np.int64)
    return batches if construct(plant, batches, np.zeros(batches.shape), 1, seed) else None


def roomy(plant):
    """The plant with no limit on any load, so that only the other rules can be broken."""
    machines, pools = plant.machines.copy(), plant.resources.pools.copy()
    machines["limit"] = pools["limit"] = np.inf
    return plant._replace(machines=machines, resources=plant.resources._replace(pools=pools))


def drawn(plant, batches):
    """What a plan takes from each pool."""
    takes, _, pools, openings = plant.resources
    taken = np.zeros(len(pools))
    for terms, amounts in ((takes, batches.ravel()), (openings, batches.any(0))):
        for usage, setup_usage, pool, place in terms.tolist():
            taken[pool] += usage * amounts[place] + setup_usage if amounts[place] else 0
    return taken


def test_mending_keeps_every_rule_but_capacity():
    """Whatever lots a product had, it then meets demand on allowed pairs, in legal lots, on few machines."""
    mendable = 0
    for seed in range(200):
        plant = random_plant(seed).plant
        batches = np.random.default_rng(seed).integers(0, 9, plant.pairs.shape)
        if construct(plant, batches, np.zeros(batches.shape), 1, seed):
            mendable += 1
            assert cost_of(roomy(plant), batches)[1] == 0
    assert mendable > 100


@pytest.mark.parametrize(("draw", "count"), [(random_plant, 150), (ruled_plant, 60)], ids=["resources", "rules"])
def test_chains_agree_with_a_recount(draw, count):
    """The solution's running cost, loads and count of overloads are those of the plan that it stands for."""
    moved = 0
    for seed in range(count):
        plant = draw(seed, 10, 5).replace(open_cost=None).plant
        if (start := constructed(plant, seed)) is None or plant.pairs["cost"].max() > 1e6:
            continue
        solution = make_solution(plant, lagrangian_duals(plant), start, np.flatnonzero(plant.pairs["most"]), seed)
        offset = cost_of(plant, start)[0] - solution.totals["cost"][0]
        for first in range(0, 20, 5):
            set_bias(solution, np.random.default_rng(first).random(len(solution.arcs)))
            run_rounds(solution, Schedule(work=2e4, hot=30.0, cold=3.0, penalty=1.0, rounds=20), first, first + 5)
            now = start.copy()
            now[solution.arcs["product"], solution.arcs["machine"]] = solution.arcs["batches"]
            loads = np.where(now > 0, now * plant.pairs["usage"] + plant.pairs["setup_usage"], 0).sum(0)
            assert cost_of(roomy(plant), now) == (pytest.approx(solution.totals["cost"][0] + offset, abs=1e-4), 0)
            assert solution.machines["load"] == pytest.approx(loads, abs=1e-8)
            overdrawn = drawn(plant, now) > plant.resources.pools["limit"]
            assert solution.totals["overloaded"][0] == (loads > plant.machines["limit"]).sum() + overdrawn.sum()
            if solution.pools is not None:
                pools = solution.pools.pools
                assert (pools["trial"] == pools["load"]).all()
                assert not pools["rate"].any()
        if was_legal(solution):
            best = solution.totals["best_cost"][0] + offset
            assert cost_of(plant, best_batches(solution, start)) == (pytest.approx(best, abs=1e-4), 0)
        moved += (now != start).any()
    assert moved > count / 4


@pytest.mark.parametrize("seed", range(10))
def test_pivots_agree_with_a_recount(seed):
    """Pivots keep demand met, remove the overload of their start, and know the cost of what they change."""
    plant = Allocation(**generate(f"fixed400-12x6-s{seed}")).plant
    start, chosen = constructed(plant, seed), np.arange(plant.pairs.size)
    network = make_network(plant, network_capacities(plant), start, chosen, seed)

    def cost(flows):
        return (network.arcs["cost"] * flows + network.arcs["setup"] * (flows > 0)).sum()

    before = cost(network.arcs["flow"])
    network.arcs["perturbed"] /= 2
    pivot(network, 50_000, 100.0)
    assert cost(network.arcs["flow"]) - before == network.totals["cost"][0]
    best = network.arcs["best"][chosen].reshape(start.shape)
    assert best.min() >= 0
    assert cost_of(plant, best) == (before + network.totals["best_cost"][0], 0)
