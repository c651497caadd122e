"""The moves on an allocation under a function of the user's, from blind ones to long descents on its surrogate."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from types import SimpleNamespace

import numpy as np

from deap_alloc.blackbox.regression import Regression
from deap_alloc.chromosome import Chromosome, Genes
from deap_alloc.core.neighbourhood import Learnt, Neighbourhood, Observation
from deap_alloc.core.problem import Search
from deap_alloc.core.task import Task
from deap_alloc.support.compiled import stream
from deap_alloc.tools import mutDirected

from ..data import AllocationData
from ..plant import batches_of, cost_of, genes_of, taken_by
from ..search.construction import construct
from .descent import CHAINED, Descent, descend, relieve, take_best
from .features import (
    CONSTANT,
    LINEAR_COST,
    MEASURES,
    SQUARED_LOAD,
    add_difference,
    feature_sets,
    make_scales,
    tables,
    tally,
)
from .linearisation import linearised
from .transfers import ANY_SIZE, LINK, MOST_LINKS, WHOLE, Walk

# The first four kinds of move are blind: a whole lot, any part, a small part, and a chain.
CHAIN, SHORTLIST, LONG_SHORTLIST, FEW_STEPS, DESCENT, ANNEAL, LINEARISE = range(3, 10)
SHORTLISTS = {SHORTLIST: 12, LONG_SHORTLIST: 150}  # moves, of which the surrogate picks one
DESCENT_WORK, ANNEAL_WORK, MOST_WORK = 12, 200, 400_000  # moves for each pair, and in all
ALLOWANCE, FIRST_CREDIT = 600, 1e5  # the moves that each evaluation earns each long search, while plans still improve
PULL = 0.55  # directed mutation's `alpha`: strong, since calls of a function allow few generations
PATIENCE = 300  # evaluations without a gain, after which the allowance is halved
ANCHOR = 0.5  # A constraint is learnt around a plan that breaks it by at least this share of the most that any has.
STAY = 24  # broken plans, before the anchor moves on to one of them
PROBE_MOVES = 2  # on average; with several, each call tells of more pairs
KNOWN = 1e-3  # It is studied until its model leaves this little unexplained.
USELESS = 0.8  # A model of the constraint that leaves this much unexplained is not followed.


class LotMoves(Neighbourhood):
    moves = 10

    def __init__(self, problem: AllocationData, search: Search, memory: Learnt) -> None:
        super().__init__(problem, search, memory)
        self.problem, self.plant = problem, problem.plant
        self.scales, self.size = make_scales(problem), self.plant.pairs.size
        self.ledger = memory.setdefault("ledger", SimpleNamespace(idle=0, worst=0.0, stay=STAY))
        self.credits = memory.setdefault("credits", np.array([FIRST_CREDIT, 0, 0]))  # of the three long searches
        self._work = {
            FEW_STEPS: 400,
            DESCENT: min(MOST_WORK, DESCENT_WORK * self.size),
            ANNEAL: min(MOST_WORK, ANNEAL_WORK * self.size),
            LINEARISE: MOST_WORK,
        }
        self._models: dict[str, Regression] = {}
        self._tables: tuple[Hashable, tuple[np.ndarray, ...]] = (None, ())

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        return mutDirected(individual, target, PULL, move="segment")

    def legal(self, genes: Genes, task: Task) -> Genes:
        batches = batches_of(genes, self.problem.batches)
        if not cost_of(self.plant, batches)[1]:
            return genes
        if len(self.plant.machines) > 1 and construct(self.plant, batches, np.zeros(batches.shape), 1, task.seed):
            relieve(
                self._walk(batches, self._tabled([np.zeros(len(self._sets[0]))]), task.seed),
                min(MOST_WORK, 10 * self.size),
            )
        return self.search.repair(genes_of(batches), task) if cost_of(self.plant, batches)[1] else genes_of(batches)

    def propose(self, base: Observation, move: int, rng: np.random.Generator) -> Genes | None:
        work = self._work.get(move, 0)
        if len(self.plant.machines) < 2 or (move > FEW_STEPS and not self._affords(move, work)):
            return None
        if move <= CHAIN and self._explores(rng):
            return self._probe(rng)
        batches, excess = batches_of(base.genes, self.problem.batches), self._excess(base) if move > CHAIN else None
        walk = self._walk(batches, self._current(excess is not None), int(rng.integers(2**62)))
        if move == LINEARISE:
            return self._linearised(walk, excess, rng)
        if move < FEW_STEPS:
            chained = float(move == CHAIN) if move <= CHAIN else CHAINED
            take_best(walk, min(move, ANY_SIZE), chained, SHORTLISTS.get(move, 1), excess or 0.0)
        else:
            most = int(rng.integers(2, 9)) if move == FEW_STEPS else work
            temperature = 10 ** rng.uniform(-2.2, 0) if move == ANNEAL else 0.0
            descend(walk, Descent(work, most, temperature, 10 ** rng.uniform(-2.5, -1), excess or 0.0))
        return genes_of(batches)

    def _probe(self, rng: np.random.Generator) -> Genes:
        """Wander among plans that break the constraint. Each blind move is followed by one that makes room for more."""
        batches = batches_of(self.memory["anchor"], self.problem.batches)
        walk = self._walk(batches, self._roomy, int(rng.integers(2**62)))
        for _ in range(rng.geometric(1 / PROBE_MOVES)):
            take_best(walk, WHOLE if rng.random() < 0.9 else ANY_SIZE, 0.0, 1, 0.0)
            take_best(walk, WHOLE, 0.0, SHORTLISTS[SHORTLIST], 0.0)
        return genes_of(batches)

    @cached_property
    def _roomy(self) -> tuple[np.ndarray, ...]:
        return self._tabled([1.0 * (np.arange(self._sets.shape[1]) == SQUARED_LOAD)])

    def _affords(self, move: int, work: int) -> bool:
        """Pay for a long search from its own credit, so that the time between two calls stays short on average."""
        affords = bool(self.credits[move - DESCENT] >= work)
        self.credits[move - DESCENT] -= work * affords
        return affords

    def _linearised(self, walk: Walk, excess: float | None, rng: np.random.Generator) -> Genes | None:
        """Solve the models made linear, and then descend on the models themselves."""
        seed = int(rng.integers(2**62))
        batches = linearised(walk, excess or 0.0, Task(seed))
        if cost_of(self.plant, batches)[1]:
            return None
        if excess is not None:
            excess += self._predicted(genes_of(walk.batches), genes_of(batches))
        work = self._work[ANNEAL] // 4
        descend(
            self._walk(batches, self._current(excess is not None), seed), Descent(work, work, 0.0, 0.01, excess or 0.0)
        )
        return genes_of(batches)

    def guided(self, genes: Genes, rng: np.random.Generator) -> Genes:
        """Descend on a random blend of the objectives, each weighed by how much it has been seen to vary."""
        blend = self._prior()
        if "objective 0" in self._models:
            models = [model for name, model in self._models.items() if name.startswith("objective")]
            shares = [10 ** rng.uniform(-1.5, 1.5) / (model.counts.typical or 1) for model in models]
            blend = shares[0] * blend + np.sum([share * model.weights for share, model in zip(shares, models)], axis=0)
        batches = batches_of(genes, self.problem.batches)
        if len(self.plant.machines) > 1 and "objective 0" in self._models and rng.random() < 0.8:
            walk = self._walk(batches, self._tabled([blend]), int(rng.integers(2**62)))
            work = int(self._work[DESCENT] ** rng.uniform(0.6, 1))
            descend(walk, Descent(work, work, 0.0, 10 ** rng.uniform(-2.5, -1), 0.0))
        return genes_of(batches)

    def merged(self, base: Genes, steps: Sequence[Genes]) -> Genes:
        """Take each step that keeps the plant's rules."""
        for step in steps:
            batches = batches_of(base + step, self.problem.batches)
            base = base + step if batches.min() >= 0 and not cost_of(self.plant, batches)[1] else base
        return base

    def learn(self, seen: Observation, base: Observation) -> None:
        gained = (seen.violation, seen.objectives) < (base.violation, base.objectives)
        self.ledger.idle = 0 if gained else self.ledger.idle + 1
        self.credits += ALLOWANCE / (1 + self.ledger.idle / PATIENCE) ** np.array([2, 1, 1.5])
        if seen.objectives and base.objectives:
            columns, values, weight = self._difference(base.genes, seen.genes)
            values[CONSTANT] = weight
            expected = (self._prior()[columns] * values).sum()
            for number, (new, old) in enumerate(zip(seen.objectives, base.objectives)):
                self._model(f"objective {number}").add(columns, values, weight * (new - old) - expected * (number == 0))
        elif seen.violation and self.problem.constraint is not None:
            # Only a broken constraint shows its value, so it is compared with another plan that broke it.
            others = [one for one in (base, self._broken("anchor"), self._broken("latest")) if one and one.violation]
            if others:
                other = min(others, key=lambda one: np.count_nonzero(one.genes != seen.genes))
                columns, values, weight = self._difference(other.genes, seen.genes)
                self._model("constraint").add(columns, values, weight * (seen.violation - other.violation))
            self.ledger.worst = max(self.ledger.worst, seen.violation)
            self.ledger.stay += 1
            moves_on = seen.violation >= ANCHOR * self.ledger.worst and self.ledger.stay > STAY
            self.ledger.stay *= not moves_on
            for name in ["latest"] + ["anchor"] * moves_on:
                self.memory[name] = seen.genes.copy()
                setattr(self.ledger, name, seen.violation)

    def warm_up(self) -> None:
        tiny = dict.fromkeys(self.problem.KEYS) | {"demand": [3, 3], "capacity": [4, 9], "cost": [[1, 2], [1, 3]]}
        moves = LotMoves(problem := self.problem.replace(**tiny), Search(problem), {})
        first, second = (Observation(np.array([cut, 1]), (cut,), 0) for cut in (1, 2))
        moves.learn(first, second)
        for move in (SHORTLIST, FEW_STEPS):
            moves.propose(first, move, np.random.default_rng(0))
        relieve(moves._walk(batches_of(first.genes, problem.batches), moves._current(False), 0), 1)

    def _broken(self, name: str) -> Observation | None:
        return Observation(self.memory[name], (), getattr(self.ledger, name)) if name in self.memory else None

    def _explores(self, rng: np.random.Generator) -> bool:
        """Tell whether to spend a call on learning the constraint. At its edge, most calls only say that it holds."""
        if "anchor" not in self.memory or (model := self._model("constraint")).unexplained < KNOWN:
            return False
        return rng.random() < (0.8 if model.counts.seen < 4 * self.size else 0.2)

    def _excess(self, base: Observation) -> float | None:
        """Estimate the constraint at a plan, below 0 where it has room; or None if there is no useful model of it."""
        if (broken := self._broken("latest")) is None or self._model("constraint").unexplained > USELESS:
            return None
        if base.violation:
            return base.violation
        return min(0.0, broken.violation + self._predicted(broken.genes, base.genes))

    def _predicted(self, first: Genes, second: Genes) -> float:
        """Return the change in the constraint from one plan to another, by its model."""
        columns, values, weight = self._difference(first, second)
        return float((self._model("constraint").weights[columns] * values).sum()) / weight

    def _difference(self, first: Genes, second: Genes) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the features in which two plans differ, and by how much. Plans that differ widely weigh less."""
        plans = np.array([batches_of(genes, self.problem.batches) for genes in (first, second)])
        works, row = np.empty((2, plans.shape[2], 2)), np.zeros(self._sets.shape[1])
        for batches, work in zip(plans, works):
            tally(self.plant, self.scales, batches, work)
        weight = max(1, add_difference(self.plant, self.scales, plans, works, row)) ** -0.5
        row[CONSTANT] = 1
        columns = np.flatnonzero(np.abs(row) > 1e-12)
        row[CONSTANT] = 0
        return columns, row[columns] * weight, weight

    def _prior(self) -> np.ndarray:
        """The objective is taken to be the plant's own cost, until it is seen to differ."""
        weights = np.zeros(self._sets.shape[1])
        weights[LINEAR_COST] = self.plant.money
        return weights

    @cached_property
    def _sets(self) -> np.ndarray:
        return feature_sets(*self.plant.pairs.shape)

    def _model(self, name: str) -> Regression:
        if name not in self._models:
            self._models[name] = Regression(self._sets, self.memory, name)
        return self._models[name]

    def _current(self, constrained: bool) -> tuple[np.ndarray, ...]:
        """Return the tables of the objective's model, and perhaps of the constraint's. They change only with a fit."""
        models = [self._model("objective 0"), *([self._model("constraint")] if "latest" in self.memory else [])]
        if (version := tuple(int(model.counts.next_fit) for model in models)) != self._tables[0]:
            self._tables = (
                version,
                self._tabled([self._prior() + models[0].weights, *(model.weights for model in models[1:])]),
            )
        return tuple(table[: 1 + constrained] for table in self._tables[1])

    def _tabled(self, models: list[np.ndarray]) -> tuple[np.ndarray, ...]:
        return tuple(map(np.array, zip(*((weights[LINEAR_COST], *tables(self.scales, weights)) for weights in models))))

    def _walk(self, batches: np.ndarray, weights: tuple[np.ndarray, ...], seed: int) -> Walk:
        (linear, lots, loads, balance), machines = weights, batches.shape[1]
        tally(self.plant, self.scales, batches, work := np.empty((machines, 2)))
        scratch = (
            np.empty((MEASURES, 5)),
            np.empty((len(linear), machines)),
            np.empty(len(linear)),
            np.zeros(MOST_LINKS, LINK),
        )
        taken = taken_by(self.plant, batches)
        return Walk(self.plant, self.scales, batches, work, taken, linear, lots, loads, balance, *scratch, stream(seed))
