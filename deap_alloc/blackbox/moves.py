"""The moves on a chromosome's parts, from blind ones to long descents on the surrogate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from deap_alloc.chromosome import Genes, normalise
from deap_alloc.core.grid import Slopes
from deap_alloc.core.model import Model, own_cost
from deap_alloc.core.neighbourhood import Move, Neighbourhood
from deap_alloc.core.task import Task

from .descent import CHAINED, RULE, Descent, descend, take_best
from .features import SQUARED_LOAD
from .surrogate import Beliefs, Observation, Surrogate
from .transfers import ANY_PART, ANY_SIZE, SMALL_PART, WHOLE, Walk, Weights
from .walker import MOST_WORK, Walker

SHORTLIST, LONG_SHORTLIST = 12, 150  # transfers, of which the surrogate picks one
SCREEN, LONG_SCREEN, SCREENING_WORK = 5, 60, 600  # moves of the kind's own; and what each costs, in transfers
FEW_STEPS_WORK, DESCENT_WORK, ANNEAL_WORK = 400, 12, 200  # transfers; the last two for each part
ALLOWANCE, FIRST_CREDIT = 600, 1e5  # the transfers that each call earns each long search, while plans still improve
PATIENCE = 300  # calls without a gain, after which the allowance is halved
IMPATIENCE = {"descent": 2.0, "anneal": 1.0, "relax": 1.5}  # the power to which each long search heeds that
PROBE_MOVES = 2  # on average; with several, each call tells of more parts
NO_RULES = np.zeros(0, RULE)

Proposer = Callable[[Observation, np.random.Generator], Genes | None]


@dataclass
class Purse:
    """Long searches are paid for in work, not in time, so that a seed fixes when they run."""

    credits: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(IMPATIENCE, 0.0) | {"descent": FIRST_CREDIT}
    )
    idle: int = 0  # calls without a gain

    def earn(self, gained: bool) -> None:
        self.idle = 0 if gained else self.idle + 1
        for search, power in IMPATIENCE.items():
            self.credits[search] += ALLOWANCE / (1 + self.idle / PATIENCE) ** power

    def pays(self, search: str, work: int) -> bool:
        if self.credits[search] < work:
            return False
        self.credits[search] -= work
        return True


class Moves:
    """What can be done to a plan without knowing the user's function."""

    def __init__(self, kind: Neighbourhood) -> None:
        self.kind, self.problem = kind, kind.search.problem

    @cached_property
    def walker(self) -> Walker:
        return Walker(self.kind.grid)

    @cached_property
    def transfers(self) -> bool:
        return self.kind.transfers and bool(self.kind.search.layout.starts[-1])

    @cached_property
    def blind(self) -> dict[str, Move]:
        sizes = {"whole part": WHOLE, "any share": ANY_PART, "small share": SMALL_PART, "chain": ANY_SIZE}
        transfers: dict[str, Move] = {name: partial(self._transfer, size) for name, size in sizes.items()}
        return (transfers if self.transfers else {}) | self.kind.moves

    def recount(self, genes: Genes) -> tuple[float, float]:
        return own_cost(self.problem, genes)

    def stumble(self, genes: Genes, rng: np.random.Generator) -> Genes:
        """Make any one blind move."""
        moves = list(self.blind.values())
        moved = moves[rng.integers(len(moves))](genes, rng) if moves else None
        return genes if moved is None else moved

    def merged(self, genes: Genes, steps: Sequence[Genes]) -> Genes:
        """Take each of these steps that still fits, as in optimal mixing (Thierens and Bosman, 2011)."""
        for step in steps:
            moved = genes + step
            normalise(moved, *self.kind.search.layout)
            if not self.transfers or np.array_equal(moved, genes + step):
                moved = self.kind.spelt(moved)
                genes = genes if self.recount(moved)[1] else moved
        return genes

    def _transfer(self, size: int, genes: Genes, rng: np.random.Generator) -> Genes:
        walk = self.walker.walk(genes, self.walker.blind, _seed(rng))
        take_best(walk, NO_RULES, size, float(size == ANY_SIZE), 1)
        return self.walker.genes(walk.parts)


class GuidedMoves:
    """The blind moves, and those that follow the surrogate."""

    def __init__(self, moves: Moves, beliefs: Beliefs, purse: Purse, noisy: bool = False) -> None:
        self.moves, self.walker, self.purse = moves, moves.walker, purse
        self.surrogate, self._parts = Surrogate(moves.walker, beliefs, noisy), moves.walker.grid.parts.size

    def proposers(self) -> dict[str, Proposer]:
        found: dict[str, Proposer] = {name: partial(self._blind, move) for name, move in self.moves.blind.items()}
        if self.moves.transfers:
            found["shortlist"] = partial(self._shortlist, SHORTLIST)
            found["long shortlist"] = partial(self._shortlist, LONG_SHORTLIST)
            found |= {"few steps": self._few_steps, "descent": self._descent, "anneal": self._anneal}
        elif self.moves.blind:
            found |= {"shortlist": partial(self._screened, SCREEN), "descent": partial(self._screened, LONG_SCREEN)}
        if self.moves.transfers and self.moves.kind.relax is not None:
            found["relax"] = self._relaxed
        return found

    def descended(self, genes: Genes, weights: np.ndarray, rng: np.random.Generator) -> Genes:
        """Return the plan after a descent of random length on a model with these weights."""
        walk = self.walker.walk(genes, self.walker.weights([weights]), _seed(rng))
        work = int(self._work(DESCENT_WORK) ** rng.uniform(0.6, 1))
        descend(walk, NO_RULES, Descent(work, work, 0.0, _softness(rng)))
        return self.walker.genes(walk.parts)

    def _blind(self, move: Move, base: Observation, rng: np.random.Generator) -> Genes | None:
        puzzle = self.surrogate.puzzle(rng) if self.moves.transfers and self._roomy is not None else None
        return move(base.genes, rng) if puzzle is None else self._probe(puzzle.genes, rng)

    def _probe(self, genes: Genes, rng: np.random.Generator) -> Genes:
        """Wander among plans that break a rule. Each blind move is followed by one that makes room for more."""
        assert self._roomy is not None
        walk = self.walker.walk(genes, self._roomy, _seed(rng))
        for _ in range(rng.geometric(1 / PROBE_MOVES)):
            take_best(walk, NO_RULES, WHOLE if rng.random() < 0.9 else ANY_SIZE, 0.0, 1)
            take_best(walk, NO_RULES, WHOLE, 0.0, SHORTLIST)
        return self.walker.genes(walk.parts)

    @cached_property
    def _roomy(self) -> Weights | None:
        """A bare problem's violation stands for all its rules at once, so no model of it would repay the study."""
        squared_load = 1.0 * (np.arange(self.walker.size) == SQUARED_LOAD)
        return self.walker.weights([squared_load]) if isinstance(self.moves.problem, Model) else None

    def _shortlist(self, length: int, base: Observation, rng: np.random.Generator) -> Genes:
        walk, rules = self._walk(base, rng)
        take_best(walk, rules, ANY_SIZE, CHAINED, length)
        return self.walker.genes(walk.parts)

    def _few_steps(self, base: Observation, rng: np.random.Generator) -> Genes:
        walk, rules = self._walk(base, rng)
        descend(walk, rules, Descent(FEW_STEPS_WORK, int(rng.integers(2, 9)), 0.0, _softness(rng)))
        return self.walker.genes(walk.parts)

    def _descent(self, base: Observation, rng: np.random.Generator) -> Genes | None:
        if not self.purse.pays("descent", work := self._work(DESCENT_WORK)):
            return None
        walk, rules = self._walk(base, rng)
        descend(walk, rules, Descent(work, work, 0.0, _softness(rng)))
        return self.walker.genes(walk.parts)

    def _anneal(self, base: Observation, rng: np.random.Generator) -> Genes | None:
        if not self.purse.pays("anneal", work := self._work(ANNEAL_WORK)):
            return None
        walk, rules = self._walk(base, rng)
        descend(walk, rules, Descent(work, work, 10 ** rng.uniform(-2.2, 0), _softness(rng)))
        for rule, price in zip(self.surrogate.followed, rules["price"].tolist()):
            rule.price = (rule.price + price) / 2
        return self.walker.genes(walk.parts)

    def _relaxed(self, base: Observation, rng: np.random.Generator) -> Genes | None:
        """Have the kind solve the models made linear, and then descend on the models themselves."""
        if self.moves.kind.relax is None or not self.purse.pays("relax", MOST_WORK):
            return None
        walk, rules = self._walk(base, rng)
        prices = np.array([rule.price for rule in self.surrogate.followed])
        slopes = Slopes(*self.walker.slopes(walk), rules["excess"], prices if prices.any() else np.ones(len(prices)))
        genes = self.walker.genes(self.moves.kind.relax(walk.parts, slopes, Task(_seed(rng))))
        found = Observation(genes, self.moves.recount(genes)[0], ())
        rules["excess"] += [self.surrogate.change(base, found, rule.model.weights) for rule in self.surrogate.followed]
        walk, work = self.walker.walk(genes, walk.weights, _seed(rng)), self._work(ANNEAL_WORK) // 4
        descend(walk, rules, Descent(work, work, 0.0, 0.01))
        return self.walker.genes(walk.parts)

    def _screened(self, length: int, base: Observation, rng: np.random.Generator) -> Genes | None:
        """Try so many of the kind's own moves, each from the plan that seems best so far."""
        if not self.purse.pays("anneal" if length == SCREEN else "descent", length * SCREENING_WORK):
            return None
        excess = self.surrogate.models_at(base)[1]["excess"]
        models = np.array([self.surrogate.objective, *(rule.model.weights for rule in self.surrogate.followed)])
        standing = (np.maximum(0, excess).sum(), 0.0)
        best, least = base.genes, (np.inf, np.inf)
        for _ in range(length):
            genes = self.moves.stumble(best if least <= standing else base.genes, rng)
            cost, *changes = self.surrogate.change(base, Observation(genes, self.moves.recount(genes)[0], ()), models)
            if (rank := (np.maximum(0, excess + changes).sum(), cost)) <= least and (genes != base.genes).any():
                best, least = genes, rank
        return best

    def _walk(self, base: Observation, rng: np.random.Generator) -> tuple[Walk, np.ndarray]:
        weights, rules = self.surrogate.models_at(base)
        return self.walker.walk(base.genes, weights, _seed(rng)), rules

    def _work(self, by_part: int) -> int:
        return min(MOST_WORK, by_part * self._parts)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.random() * 2**62)


def _softness(rng: np.random.Generator) -> float:
    return float(10 ** rng.uniform(-2.5, -1))
