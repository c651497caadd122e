import numpy as np
import pytest
from numba import njit

from benchmarks.small_shops import awkward, taillard
from deap_alloc.core.task import Task
from deap_alloc.problems.jobshop.search import graph as graphs
from deap_alloc.problems.jobshop.search import tabu
from deap_alloc.problems.jobshop.search.dispatching import dispatch

SHOPS = [taillard(6, 5).shop, *(awkward(seed, jobs=6, longest=6).shop for seed in range(10))]


@njit(_nrt=False)
def move_if_safe(graph, node, last):
    safe = graphs.can_follow(graph, node, last)
    low, high = graphs.move_behind(graph, None, node, last, 0) if safe else (0, len(graph.order) - 1)
    graphs.retime(graph, None, low, high)
    return safe


def timed_graph(shop, order):
    graph = graphs.make_graph(graphs.nodes_of(shop.job), order, shop.ticks, shop.machine, shop.machine.max() + 1)
    tabu._walk(tabu.start(graph, 1, 0), None, 0, 0)
    return graph


def is_order(shop, order):
    """Tell whether it has every operation once, and those of a job in their turn."""
    return order[np.argsort(shop.job[order], kind="stable")].tolist() == list(range(shop.size))


@pytest.mark.parametrize("shop", SHOPS)
def test_moves_match_a_recount(shop):
    """After any move that is called safe, on either side of the mirror, heads and tails equal a new graph's."""
    rng, graph, moved = np.random.default_rng(1), timed_graph(shop, dispatch(shop, 1)), 0
    for _ in range(200):
        last = node = rng.choice(np.flatnonzero(graph.duration))
        for _ in range(rng.integers(1, 5)):
            node = graph.before[node] if graph.duration[graph.before[node]] else node
        if node != last and move_if_safe(graph, np.uint64(node), np.uint64(last)):
            moved += 1
            order = np.searchsorted(graphs.nodes_of(shop.job), graph.order)
            assert graph.before[node] == last
            assert is_order(shop, order)
            assert graph.end.tolist() == timed_graph(shop, order).end.tolist()
            assert graph.end.max() == shop.makespan_ticks(order)
    assert moved > 20


@pytest.mark.parametrize("shop", SHOPS)
def test_search_keeps_its_best(shop):
    """More moves along the same walk never give a worse order, and every order is legal."""
    orders = [tabu.tabu_search(shop, np.arange(shop.size), moves, 0, Task(1)) for moves in (0, 1, 3, 10, 100, 1000)]
    makespans = list(map(shop.makespan_ticks, orders))
    assert all(is_order(shop, order) for order in orders)
    assert makespans == sorted(makespans, reverse=True)
    assert makespans[-1] < makespans[0]


def test_slices_leave_no_trace(monkeypatch):
    """How often a search looks at the clock does not change its result."""
    shop = taillard(10, 10).shop
    whole = tabu.tabu_search(shop, dispatch(shop, 1), 500, 0, Task(1))
    monkeypatch.setattr(tabu, "SLICE", 7 * shop.size)
    assert tabu.tabu_search(shop, dispatch(shop, 1), 500, 0, Task(1)).tolist() == whole.tolist()


@pytest.mark.parametrize(("bound", "task"), [(0, Task(1, deadline=0)), (1100, Task(1))])
def test_search_stops(bound, task):
    """A search without end returns when its task has expired, or its bound is reached."""
    shop = taillard(10, 10).shop
    assert shop.makespan_ticks(tabu.tabu_search(shop, np.arange(shop.size), 10**15, bound, task)) <= 1100


@pytest.mark.parametrize("shop", SHOPS)
def test_dispatch(shop):
    """A new schedule is legal, and depends on its seed."""
    orders = [dispatch(shop, seed) for seed in range(10)]
    assert all(is_order(shop, order) for order in orders)
    assert len(set(map(tuple, orders))) > 1
