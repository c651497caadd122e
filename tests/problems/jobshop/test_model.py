import pickle

import numpy as np
import pytest

from benchmarks.small_shops import awkward
from deap_alloc import JobShop, make_toolbox
from deap_alloc.errors import InputError
from deap_alloc.tools import cxK1, cxK2, mutBounded, mutDirected

SMALL = JobShop([[(0, 3), (1, 2)], [(1, 4), (0, 0), (0, 1)]], jobs=["Axle", "Bolt"], machines=["Saw", "Mill"])


def test_decoding():
    """Operations start in the order of their genes, each as early as it can. A zero duration waits for no machine."""
    assert SMALL.decode(np.array([0, 1, 2, 3, 4])) == [[0, 3], [5, 9, 9]]
    assert SMALL.decode(np.array([5, 6, 0, 1, 2])) == [[5, 8], [0, 4, 4]]
    assert JobShop([[(0, 5)], [(1, 1), (0, 0), (1, 1)]]).decode(np.array([0, 1, 2, 3])) == [[0], [0, 1, 1]]


@pytest.mark.parametrize("ordered", [True, False])
def test_every_chromosome_is_legal(ordered):
    """Whatever the printed operators make decodes to a legal schedule, whose makespan is its fitness."""
    for seed in range(40):
        problem = awkward(seed, jobs=5, longest=5)
        toolbox = make_toolbox(problem, paper=True, ordered=ordered)
        first, second = toolbox.population(n=2)
        for _ in range(3):
            cxK1(first, second, 0.5), cxK2(first, second, 0.5), mutBounded(first, 0.3), mutDirected(second, first, 1)
            for individual in (first, second):
                makespan = pytest.approx(toolbox.evaluate(individual)[0], rel=1e-12)
                assert problem.check(toolbox.decode(individual)) == (makespan, [])


def test_encode_inverts_decode():
    """A decoded schedule comes back the same from its own genes."""
    for seed in range(60):
        toolbox = make_toolbox(awkward(seed, jobs=5, longest=5), paper=True)
        starts = toolbox.decode(toolbox.individual())
        assert toolbox.decode(toolbox.encode(starts)) == starts


def test_any_start_times_encode():
    """Times that break every rule still give a legal schedule."""
    for seed in range(30):
        problem, rng = awkward(seed, jobs=5, longest=5), np.random.default_rng(seed)
        toolbox = make_toolbox(problem, paper=True)
        wished = [rng.integers(-3, 9, len(route)) for route in problem.operations]
        assert problem.check(toolbox.decode(toolbox.encode(wished))).broken == []


@pytest.mark.parametrize(
    ("starts", "makespan", "broken"),
    [
        ([[0, 4], [0, 4, 4]], 6, []),
        ([[-1, 4], [0, 4, 4]], 6, ["operation 1 of Axle starts at -1, before time 0"]),
        ([[2, 4], [0, 4, 5]], 6, ["operation 2 of Axle starts at 4, before operation 1 of Axle ends at 5"]),
        ([[0, 3], [0, 4, 4]], 5, ["operation 1 of Bolt (0 to 4) and operation 2 of Axle (3 to 5) overlap on Mill"]),
        ([[3, 6], [0, 4, 6]], 8, []),
    ],
)
def test_check(starts, makespan, broken):
    """Each broken rule is named. An operation of zero duration may fall within another on its machine."""
    assert SMALL.check(starts) == (makespan, broken)


def test_decimals_are_exact():
    """Decimal durations add up without the error of floats."""
    problem = JobShop([[(0, 0.1), (1, 0.2), (0, 0.4)]])
    starts = problem.decode(np.zeros(3, int))
    assert (starts, problem.check(starts)) == ([[0, 0.1, 0.3]], (0.7, []))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "operations is missing"),
        ({"operations": []}, "operations is empty"),
        ({"operations": [[], []]}, "no job has an operation"),
        ({"operations": [[0, 3]]}, r"job J1, operation 1: must be a \[machine, duration\] pair"),
        ({"operations": [[(0, 1)], [(0, 1), (1, -2)]]}, "duration.*J2, operation 2.*negative"),
        ({"operations": [[(0, None)]]}, "duration.*J1, operation 1"),
        ({"operations": [[(0, float("inf"))]]}, "duration.*J1, operation 1"),
        ({"operations": [[(0, 1e308), (0, 1e308)]]}, "duration.*J1, operation 1"),
        ({"operations": [[(0.5, 1)]]}, "machine.*J1, operation 1.*whole number"),
        ({"operations": [[(1, 1)]], "machines": ["Saw"]}, "numbered from 0, and 1 are named"),
        ({"operations": [[(0, 1)]], "jobs": ["A", "B"]}, "jobs"),
        ({"operations": [[(0, 1)]], "machine": ["Saw"]}, "machines"),
    ],
)
def test_bad_shop(keywords, message):
    """A fault is named, with its job and operation."""
    with pytest.raises(InputError, match=message):
        JobShop(**keywords)


@pytest.mark.parametrize("starts", [[[0, 4]], [[0, 4], [0, 4]], [[0, None], [0, 4, 4]], [[0, np.inf], [0, 4, 4]]])
def test_bad_plan(starts):
    """What is not a time for each operation is an error, not a verdict."""
    with pytest.raises(InputError, match="start"):
        SMALL.check(starts)


def test_fingerprint():
    """A shop is known by its operations, in any array type and after pickling."""
    operations = [[(0, 1), (1, 2)], [(1, 3), (0, 4)]]
    twin = pickle.loads(pickle.dumps(JobShop(np.array(operations, float))))
    assert JobShop(operations).fingerprint() == twin.fingerprint() != JobShop(operations[::-1]).fingerprint()
