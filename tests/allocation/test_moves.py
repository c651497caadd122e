import numpy as np
import pytest
from plants import random_plant

from benchmarks.instances import generate
from deap_alloc import Allocation
from deap_alloc.allocation.local.anneal import Schedule, run_rounds
from deap_alloc.allocation.local.draft import best_batches, make_draft, set_favour, was_legal
from deap_alloc.allocation.local.mend import mend
from deap_alloc.allocation.local.pivots import make_network, pivot
from deap_alloc.allocation.plant import cost_of, network_capacities
from deap_alloc.allocation.prices import price


def mended(plant, seed):
    """A plan that breaks no rule but capacity, or None."""
    batches = np.zeros(plant.pairs.shape, np.int64)
    return batches if mend(plant, batches, np.zeros(batches.shape), 1, seed) else None


def roomy(plant):
    """The plant with no limit on any load, so that only the other rules can be broken."""
    machines = plant.machines.copy()
    machines["limit"] = np.inf
    return plant._replace(machines=machines)


def test_mending_keeps_every_rule_but_capacity():
    """Whatever lots a product had, it then meets demand on allowed pairs, in legal lots, on few machines."""
    mendable = 0
    for seed in range(200):
        plant = random_plant(seed).plant
        batches = np.random.default_rng(seed).integers(0, 9, plant.pairs.shape)
        if mend(plant, batches, np.zeros(batches.shape), 1, seed):
            mendable += 1
            assert cost_of(roomy(plant), batches)[1] == 0
    assert mendable > 100


def test_chains_agree_with_a_recount():
    """The draft's running cost, loads and count of overloads are those of the plan that it stands for."""
    moved = 0
    for seed in range(150):
        plant = random_plant(seed, 10, 5).plant
        if (start := mended(plant, seed)) is None or plant.pairs["cost"].max() > 1e6:
            continue
        draft = make_draft(plant, price(plant), start, np.flatnonzero(plant.pairs["most"]), seed)
        offset = cost_of(plant, start)[0] - draft.totals["cost"][0]
        for first in range(0, 20, 5):
            set_favour(draft, np.random.default_rng(first).random(len(draft.routes)))
            run_rounds(draft, Schedule(work=2e4, hot=30.0, cold=3.0, penalty=1.0, rounds=20), first, first + 5)
            now = start.copy()
            now[draft.routes["product"], draft.routes["machine"]] = draft.routes["batches"]
            loads = np.where(now > 0, now * plant.pairs["usage"] + plant.pairs["setup_usage"], 0).sum(0)
            assert cost_of(roomy(plant), now) == (pytest.approx(draft.totals["cost"][0] + offset, abs=1e-4), 0)
            assert draft.machines["load"] == pytest.approx(loads, abs=1e-8)
            assert draft.totals["overloaded"][0] == (loads > plant.machines["limit"]).sum()
        if was_legal(draft):
            kept = draft.totals["kept_cost"][0] + offset
            assert cost_of(plant, best_batches(draft, start)) == (pytest.approx(kept, abs=1e-4), 0)
        moved += (now != start).any()
    assert moved > 40


@pytest.mark.parametrize("seed", range(10))
def test_pivots_agree_with_a_recount(seed):
    """Pivots keep demand met, remove the overload of their start, and know the cost of what they change."""
    plant = Allocation(**generate(f"fixed400-12x6-s{seed}")).plant
    start, chosen = mended(plant, seed), np.arange(plant.pairs.size)
    network = make_network(plant, network_capacities(plant), start, chosen, seed)

    def cost(flows):
        return (network.arcs["cost"] * flows + network.arcs["setup"] * (flows > 0)).sum()

    before = cost(network.arcs["flow"])
    network.arcs["felt"] /= 2
    pivot(network, 50_000, 100.0)
    assert cost(network.arcs["flow"]) - before == network.totals["cost"][0]
    kept = network.arcs["kept"][chosen].reshape(start.shape)
    assert kept.min() >= 0
    assert cost_of(plant, kept) == (before + network.totals["kept_cost"][0], 0)
