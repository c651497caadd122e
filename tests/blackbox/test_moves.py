"""Each move keeps the model's rules, and the walk costs it as a recount by the model does."""

import numpy as np
import pytest

from benchmarks.instances import generate
from deap_alloc import Allocation, LotSizing, solve
from deap_alloc.blackbox.descent import NO_RULES, take_best
from deap_alloc.blackbox.moves import Moves
from deap_alloc.blackbox.surrogate import Beliefs, Surrogate
from deap_alloc.blackbox.transfers import ANY_SIZE

LATE = {"backlog_cost": 7, "shortage_cost": 90, "batch": 2, "overtime_limit": 15, "overtime_cost": 3}
PROBLEMS = {
    "resources": lambda: Allocation(**generate("resources-12x4-s1")),
    "mixed": lambda: Allocation(**generate("mixed-12x5-s1")),
    "stock": lambda: LotSizing(**generate("stock-6x2x5-s1")),
    "backlogs": lambda: LotSizing([[10, 20, 0, 16], [4, 6, 24, 10]], [20, 10], 1, setup_cost=9, holding_cost=2, **LATE),
}


@pytest.fixture(params=PROBLEMS)
def setting(request):
    plain = PROBLEMS[request.param]()
    problem = plain.replace(extra_cost=lambda _: 0)
    genes = problem.encode(solve(plain, exact=False, generations=1, population=4, seed=1).quantities)
    return problem, Moves(problem.neighbourhood(problem.search())), genes


def test_a_transfer_keeps_the_rules_and_is_costed_as_the_model_would(setting):
    problem, moves, genes = setting
    weights, seen = moves.walker.weights([Surrogate(moves.walker, Beliefs()).objective]), set()
    for seed in range(200):
        walk = moves.walker.walk(genes, weights, seed)
        assert take_best(walk, NO_RULES, ANY_SIZE, 0.5, 1)
        moved = moves.walker.genes(walk.parts)
        (before, _), (after, violation) = problem.evaluate(genes), problem.evaluate(moved)
        assert not violation and walk.changes[0] == pytest.approx(after - before, abs=1e-3)
        seen.add((genes := moved).tobytes())
    assert len(seen) > 20


def test_blind_moves_keep_the_rules(setting):
    problem, moves, genes = setting
    rng, blind = np.random.default_rng(1), [move for name, move in moves.blind.items() if name != "gather"]
    for move in 20 * blind:
        genes = genes if (moved := move(genes, rng)) is None else moved
        assert not problem.evaluate(genes)[1]
