"""The search under an `extra_cost`, of which nothing is known but its values.

It probes the function with random legal moves, and follows those that pay. From the probes it fits a quadratic in
each machine's load and count, and lets a compiled descent propose a far better plan under that model. The function
itself judges every step, so a model that does not fit costs only a few calls.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import below, inline, kernel, routine, stream, uniform

from ..bounds.lagrangian import eliminate
from ..plant import Plant, cost_of, lot_cost, lot_usage

MOST_MODELLED = 100  # machines; a model of more needs too many probes
LEAST_EXPLAINED = 0.8  # the share of the probes' variation that a model must explain to be followed
MOVES_A_PAIR = 100  # what a descent under the model tries, for each pair of the plant
MOST_MOVES = 300_000
LEVELLINGS = 2  # a round


class Walk(NamedTuple):
    """A legal plan under change. Tallies are loads and batches, by machine and then in total."""

    batches: np.ndarray
    tallies: np.ndarray
    slopes: np.ndarray  # the model, by tally
    curves: np.ndarray
    rng: np.ndarray


class ExtraSearch:
    """Lowers the cost of one legal plan. `extra` gives the extra cost of a plan in batches."""

    def __init__(self, plant: Plant, extra: Callable[[np.ndarray], float], batches: np.ndarray, task: Task) -> None:
        self.plant, self.extra, self.task, self.rng = plant, extra, task, stream(task.seed)
        self.batches, self.cost = batches, math.inf
        self.moves = min(MOST_MOVES, MOVES_A_PAIR * batches.size)
        self.probes: list[tuple[np.ndarray, float]] = []
        self._judge(batches)

    @staticmethod
    def warm_up(plant: Plant) -> None:
        batches = np.zeros(plant.pairs.shape, np.int64)
        tallies = _tallies(plant, batches)
        _wander(plant, Walk(batches, tallies, tallies, tallies, stream(0)), 0, 0.0)
        eliminate(np.ones((1, 1)), np.ones(1))

    def run(self, rounds: int) -> np.ndarray:
        """Probe in each round, and propose for as long as that gains more. Rounds make equal numbers of calls."""
        machines, proposing = len(self.plant.machines), True
        for _ in range(rounds):
            del self.probes[: -10 * machines]
            start, known, calls = self.cost, len(self.probes), 5 * min(machines, MOST_MODELLED) + 12
            for _ in range(calls):
                if len(self.probes) < known + calls:
                    self._probe()
            probed = self.cost
            if proposing and not self.task.expired():
                if machines <= MOST_MODELLED:
                    self._follow_model()
                for _ in range(LEVELLINGS):
                    self._level()
                proposing = probed - self.cost >= start - probed
        return self.batches

    def _probe(self) -> None:
        """Try one move, and go on that way, ever further, while it pays."""
        if not self.task.expired():
            walk = self._walk(*np.zeros((2, 2, len(self.plant.machines) + 1)))
            _wander(self.plant, walk, 200, math.inf)
            step = walk.batches - self.batches
            while step.any() and self._judge(self.batches + step):
                step *= 2

    def _follow_model(self) -> None:
        model = _fit(*map(np.array, zip(*self.probes)))
        for shortening in (1, 30, 1000) if model else ():
            walk = self._walk(*model)
            _wander(self.plant, walk, self.moves // shortening, 0.0)
            if np.array_equal(walk.batches, self.batches) or self._judge(walk.batches):
                break

    def _level(self) -> None:
        """Draw every machine toward a level under the highest. No single move lowers a peak that several share."""
        draw = np.random.default_rng([self.task.seed, self.rng[1]])
        machines, tallies = self.plant.machines, _tallies(self.plant, self.batches)[:, :-1]
        kind, size = ((0, machines["counts"]), (0, machines["capacity"]), (1, machines["counts"]))[draw.integers(3)]
        share = np.divide(1, size, out=np.zeros(len(size)), where=size > 0)
        peak, drop = (tallies[kind] * share).max(), 10 ** draw.uniform(-3, -0.3)
        if peak > 0 and not self.task.expired():
            slopes, curves = np.zeros((2, 2, len(machines) + 1))
            curves[kind, :-1] = abs(self.cost) * 10 ** draw.uniform(-1, 1) * (share / peak) ** 2
            slopes[kind, :-1] = -2 * curves[kind, :-1] * peak * (1 - drop) * size
            walk = self._walk(slopes, curves)
            _wander(self.plant, walk, self.moves, 0.0)
            self._judge(walk.batches)

    def _judge(self, batches: np.ndarray) -> bool:
        """Call the function on a plan if it is legal. Tell whether it is better, and keep it if it is no worse."""
        cost, violation = cost_of(self.plant, batches)
        if violation or batches.min() < 0 or self.task.expired():
            return False
        extra = self.extra(batches)
        self.probes.append((_tallies(self.plant, batches), extra))
        better = cost + extra < self.cost
        if cost + extra <= self.cost:
            self.batches, self.cost = batches, cost + extra
        return better

    def _walk(self, slopes: np.ndarray, curves: np.ndarray) -> Walk:
        return Walk(self.batches.copy(), _tallies(self.plant, self.batches), slopes, curves, self.rng)


def _tallies(plant: Plant, batches: np.ndarray) -> np.ndarray:
    tallies = np.zeros((2, batches.shape[1] + 1))
    _count(plant, batches, tallies)
    return tallies


def _fit(tallies: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the slopes and curves that fit the probes by least squares, or nothing if they fit badly."""
    centre = tallies.mean(0)
    offsets = (tallies - centre).reshape(len(values), -1)
    terms, values = np.hstack([offsets, offsets**2]), values - values.mean()
    terms -= terms.mean(0)
    weights = np.einsum("pi,p->i", terms, values)
    eliminate(np.einsum("pi,pj->ij", terms, terms) + 1e-12 * np.eye(len(weights)), weights)
    freedom = max(0.1, 1 - len(weights) / len(values))  # Many terms fit few probes by chance.
    misses = np.einsum("pi,i->p", terms, weights) - values
    if not (misses**2).sum() <= (1 - LEAST_EXPLAINED) * freedom * (values**2).sum():
        return ()
    slopes, curves = weights.reshape(2, *centre.shape)
    return slopes - 2 * curves * centre, curves


@kernel
def _count(plant: Plant, batches: np.ndarray, tallies: np.ndarray) -> None:
    for product in range(len(batches)):
        for machine in range(len(plant.machines)):
            lot = batches[product, machine]
            for place in (machine, len(plant.machines)):
                tallies[0, place] += lot_usage(plant.pairs[product, machine], lot)
                tallies[1, place] += lot * plant.machines[machine].counts


@inline
def _tally(walk: Walk, kind: int, place: int, change: float) -> float:
    walk.tallies[kind, place] += change
    return change * (walk.slopes[kind, place] + walk.curves[kind, place] * (2 * walk.tallies[kind, place] - change))


@routine
def _transfer(plant: Plant, walk: Walk, product: int, source: int, target: int, batches: int) -> float:
    """Move batches, and return the change in cost under the model."""
    cost = 0.0
    for column, change in ((source, -batches), (target, batches)):
        pair, machine, lot = plant.pairs[product, column], plant.machines[column], walk.batches[product, column]
        walk.batches[product, column] += change
        load, added = walk.tallies[0, column] - machine.capacity, lot_usage(pair, lot + change) - lot_usage(pair, lot)
        cost += lot_cost(pair, lot + change) - lot_cost(pair, lot)
        cost += machine.overtime_cost * (max(0.0, load + added) - max(0.0, load))
        for place in (column, len(plant.machines)):
            cost += _tally(walk, 0, place, added) + _tally(walk, 1, place, float(change * machine.counts))
    return cost


@routine
def _is_legal(plant: Plant, walk: Walk, product: int) -> bool:
    lots = 0
    for machine in range(len(plant.machines)):
        lot, pair = walk.batches[product, machine], plant.pairs[product, machine]
        if walk.tallies[0, machine] > plant.machines[machine].limit or (lot and not pair.least <= lot <= pair.most):
            return False
        lots += plant.machines[machine].counts * (lot > 0)
    return lots <= plant.products[product].max_lots


@routine
def _product_on(walk: Walk, machine: int) -> int:
    """Draw a product, one with a lot on the machine if a few draws find it."""
    for _ in range(4 * walk.batches.shape[1]):
        product = below(walk.rng, len(walk.batches))
        if walk.batches[product, machine]:
            break
    return product


@kernel
def _wander(plant: Plant, walk: Walk, moves: int, threshold: float) -> None:
    """Try shifts and pairs of shifts. Make those that are legal and gain, or with no threshold the first legal one."""
    columns, rng = len(plant.machines), walk.rng
    for _ in range(moves):
        source, target = below(rng, columns), below(rng, columns)
        product = _product_on(walk, source)
        lot, pair = walk.batches[product, source], plant.pairs[product, target]
        if source == target or not lot or not pair.most:
            continue
        size = lot if uniform(rng) < 0.25 else int(math.exp(uniform(rng) * math.log(lot + 1)))
        size = min(lot, max(size, pair.least - walk.batches[product, target]))
        load = walk.tallies[0, target]
        cost = _transfer(plant, walk, product, source, target, size)

        other, last, back = product, source, 0
        if walk.tallies[0, target] > plant.machines[target].limit or uniform(rng) < 0.5:  # Pass as much on.
            other, last = _product_on(walk, target), source if uniform(rng) < 0.6 else below(rng, columns)
            added = (walk.tallies[0, target] - load) / plant.pairs[other, target].usage
            wanted = added + uniform(rng) if uniform(rng) < 0.8 else float(size)
            back = int(wanted) if wanted < walk.batches[other, target] else walk.batches[other, target]
            cost += _transfer(plant, walk, other, target, last, back)
        if not (cost < threshold and _is_legal(plant, walk, product) and _is_legal(plant, walk, other)):
            _transfer(plant, walk, other, last, target, back)
            _transfer(plant, walk, product, target, source, size)
        elif threshold == math.inf:
            return
