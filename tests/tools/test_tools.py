import random
from collections import Counter
from copy import deepcopy
from itertools import pairwise

import numpy as np
import pytest

from deap_alloc import OrderedChromosome, UnorderedChromosome
from deap_alloc.chromosome import ILLEGAL, FitnessMax, FitnessMin
from deap_alloc.tools import cxK1, cxK2, distance, mutBounded, mutDirected, selDiverse, selRoulette

OPERATORS = {
    "K1": lambda one, other, rate, **rng: cxK1(one, other, rate, **rng),
    "K2": lambda one, other, rate, **rng: cxK2(one, other, rate, **rng),
    "bounded": lambda one, other, rate, **rng: mutBounded(one, rate, **rng),
    "lots": lambda one, other, rate, **rng: mutBounded(one, rate, lots=True, **rng),
    "step": lambda one, other, rate, **rng: mutDirected(one, other, rate, **rng),
    "segment": lambda one, other, rate, **rng: mutDirected(one, other, rate, move="segment", **rng),
    "stride": lambda one, other, rate, **rng: mutDirected(one, other, rate, move="stride", **rng),
}

each_operator = pytest.mark.parametrize("operator", OPERATORS.values(), ids=OPERATORS)
each_kind = pytest.mark.parametrize("kind", [OrderedChromosome, UnorderedChromosome])


def random_pairs(kind, count=200):
    """Yield pairs on random segments: empty and long ones, with limits from 0 to billions."""
    for _ in range(count):
        shape = [(random.choice([0, 1, 2, 5, 40]), random.choice([0, 1, 6, 100, 5 * 10**9])) for _ in range(4)]
        yield [kind([random.randint(0, top) for size, top in shape for _ in range(size)], shape) for _ in range(2)]


def segments(individual):
    return [individual.segment(index).tolist() for index in range(len(individual.layout.limits))]


def lots(cuts, limit):
    return np.diff([0, *sorted(cuts), limit]).tolist()


def constant(gene, kind=UnorderedChromosome, limit=10**6):
    return kind([gene] * 10_000, [(4, limit)] * 2500)


def rated(*values, fitness=FitnessMin):
    population = [OrderedChromosome([place], [(1, 99)]) for place in range(len(values))]
    for individual, value in zip(population, values):
        individual.fitness = fitness((value,))
    return population


@each_kind
def test_papers_directed_mutation(kind):
    """The paper's example: at p = 1, 4 10 15 22 becomes 5 9 16 21, and R falls from 7 to 3."""
    particle, target = kind([4, 10, 15, 22], [(4, 30)]), kind([5, 8, 17, 20], [(4, 30)])
    assert distance(particle, target) == 7
    mutDirected(particle, target, alpha=1)
    assert (list(particle), list(target), distance(particle, target)) == ([5, 9, 16, 21], [5, 8, 17, 20], 3)


@each_kind
@each_operator
def test_invariants(kind, operator):
    """Every operator works in place, keeps genes in range and so demand met, and keeps type 2 ordered."""
    for pair in random_pairs(kind):
        children = operator(*pair, random.choice([0.1, 0.5, 1]))
        assert type(children) is tuple
        assert all(child is parent for child, parent in zip(children, pair))
        for child in pair:
            for cuts, limit in zip(segments(child), child.layout.limits):
                assert min(lots(cuts, limit)) >= 0
                assert not kind.ordered or cuts == sorted(cuts)


@each_operator
def test_rate_of_zero(operator):
    """At a rate of 0 nothing changes."""
    for pair in random_pairs(OrderedChromosome, 20):
        before = deepcopy(pair)
        operator(*pair, 0)
        assert pair == before


@each_operator
def test_repeatable(operator):
    """`random.seed` fixes the draws; a generator that is passed fixes them instead, and leaves `random` alone."""

    def child(seed, **rng):
        random.seed(seed)
        return operator(constant(5), constant(6), 0.5, **rng)[0]

    assert child(1) == child(1) != child(2)
    for generator in (random.Random, np.random.default_rng):
        assert child(1, rng=generator(7)) == child(2, rng=generator(7))
        assert random.getstate() == random.Random(2).getstate()


@pytest.mark.parametrize(
    ("name", "chance"), [("K1", 0.2), ("K2", 0.2), ("bounded", 0.2), ("segment", 0.2), ("stride", 0.2), ("step", 0.16)]
)
def test_rates(name, chance):
    """The share of genes that change is the rate; for the printed step it is alpha * R / (n * m)."""
    child = OPERATORS[name](constant(5), constant(6), 0.2)[0]
    assert np.mean(child.genes != 5) == pytest.approx(chance, abs=0.02)


def test_k1_draws_are_independent():
    """Whether K1 swaps a locus tells nothing of its neighbours, nor of the same locus in the next call."""
    swapped = np.array([cxK1(constant(0), constant(1), 0.5)[0].genes for _ in range(20)])
    for shift, axis in [(1, 0), *((lag, 1) for lag in range(1, 17))]:
        assert np.mean(swapped == np.roll(swapped, shift, axis)) == pytest.approx(0.5, abs=0.005)


def test_k1_is_equation_6():
    """On type 2, K1 at probability 1 swaps exactly the loci that equation 6 allows, taken one after another."""
    for one, other in random_pairs(OrderedChromosome):
        expected = segments(one), segments(other)
        for first, second in zip(*expected):
            for locus in range(len(first)):
                left = locus == 0 or (second[locus - 1] <= first[locus] and first[locus - 1] <= second[locus])
                last = locus == len(first) - 1
                if left and (last or (first[locus] <= second[locus + 1] and second[locus] <= first[locus + 1])):
                    first[locus], second[locus] = second[locus], first[locus]
        assert tuple(map(segments, cxK1(one, other, 1))) == expected


@each_kind
def test_crossovers_only_swap(kind):
    """K1 keeps each locus's two genes, and K2 each pair of segments whole."""
    for crossover, parts in ((cxK1, list), (cxK2, segments)):
        for pair in random_pairs(kind, 50):
            before = list(map(sorted, zip(*map(parts, pair))))
            assert list(map(sorted, zip(*map(parts, crossover(*pair, 0.5))))) == before


def test_bounded_ranges():
    """A redrawn gene takes every value of its range: all of it in type 1, between its neighbours in type 2."""

    def draws(kind):
        return np.array([mutBounded(kind([2, 4], [(2, 6)]), 1)[0].genes for _ in range(1000)])

    assert len(np.unique(draws(UnorderedChromosome), axis=0)) == 7 * 7
    assert set(map(tuple, draws(OrderedChromosome))) == {(low, high) for low in range(5) for high in range(low, 7)}


def test_lots_move_whole():
    """With `lots`, one machine hands all that it has of a product to one other."""
    for individual, _ in random_pairs(OrderedChromosome):
        before = segments(individual)
        mutBounded(individual, 1, lots=True)
        for old, new, limit in zip(before, segments(individual), individual.layout.limits):
            changed = [now for was, now in zip(lots(old, limit), lots(new, limit)) if was != now]
            assert (len(changed), changed.count(0)) == ((2, 1) if old and limit else (0, 0))


@each_kind
@pytest.mark.parametrize("move", ["step", "segment", "stride"])
def test_direction(kind, move):
    """Directed mutation never takes an individual further from its target, which stays as it is."""
    for individual, target in random_pairs(kind):
        before, genes = distance(individual, target), list(target)
        assert before == sum(abs(one - other) for one, other in zip(individual, target))
        mutDirected(individual, target, 0.5, move=move)
        assert distance(individual, target) <= before
        assert list(target) == genes


@each_operator
@pytest.mark.parametrize("rate", [-0.1, float("nan")])
def test_bad_rate(operator, rate):
    """A rate that is none is refused by name."""
    with pytest.raises(ValueError, match=r"indpb|alpha"):
        operator(constant(5), constant(6), rate)


@each_operator
def test_plain_lists(operator):
    """A list is refused with the name of the type to use."""
    with pytest.raises(TypeError, match=r"a list has no segments.*OrderedChromosome"):
        operator([1, 2], [3, 4], 0.5)


@pytest.mark.parametrize("name", ["K1", "K2", "step"])
def test_different_segments(name):
    """Chromosomes of different problems are refused before a kernel can pass the end of one."""
    with pytest.raises(ValueError, match="different segments"):
        OPERATORS[name](constant(5), UnorderedChromosome([1], [(1, 5)]), 0.5)


@pytest.mark.parametrize(
    ("fitness", "values"), [(FitnessMin, (1, 5, 9)), (FitnessMin, (-9, 0, 9)), (FitnessMax, (-1, -5, -9))]
)
def test_roulette(fitness, values):
    """In either sense and with any sign, the better is drawn more often, and the worst still sometimes."""
    drawn = Counter(individual[0] for individual in selRoulette(rated(*values, fitness=fitness), 3000))
    assert drawn.total() == 3000
    assert all(more > less for more, less in pairwise([drawn[0], drawn[1], drawn[2], 0]))


def test_roulette_edges():
    """Equal individuals share the wheel, and illegal ones are on it only if there are no others."""

    def drawn(*values):
        return {individual[0] for individual in selRoulette(rated(*values), 200)}

    assert drawn(4, 4, 4) == {0, 1, 2}
    assert drawn(2 * ILLEGAL, 7, 8) == {1, 2}
    assert drawn(2 * ILLEGAL, 3 * ILLEGAL) == {0, 1}
    assert selRoulette([], 0) == []


def test_diverse_selection():
    """The best survive unless they crowd a better one; short of spaced ones, the furthest fill up."""
    population = rated(1, 2, 3, 4, 5, 6)
    assert [individual[0] for individual in selDiverse(population, 3)] == [0, 1, 2]
    assert [individual[0] for individual in selDiverse(population, 3, spacing=2)] == [0, 2, 4]
    assert [individual[0] for individual in selDiverse(population, 2, spacing=50)] == [0, 5]
