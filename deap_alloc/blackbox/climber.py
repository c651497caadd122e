"""Hill climbing with adaptive choice of moves (Ropke and Pisinger, 2006), while earlier proposals are still out.

The base may have moved on by the time that a proposal turns out well. Its step is then tried on the new base.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from deap_alloc.chromosome import ILLEGAL, Chromosome, Genes
from deap_alloc.core.model import Model
from deap_alloc.tools.adaptation import FADING, Record, chances, pick

from .guided import GuidedMoves, Purse
from .joint import Findings, JointMoves
from .surrogate import Observation

MERGE, SURVEY, GUESS = "merge", "survey", "best guess"  # proposals that do not compete for calls
NO_PLACE = -1
TRIES = 8  # to find a plan that has not been evaluated
SECOND_TRY = 10  # A move that has just had nothing to offer is this much less likely to be asked again.
MOST_GAIN, GAIN_RATE = 20, 0.15  # the most usual gains that one call is credited with; and how fast "usual" follows
TRIFLE = 1e-5  # of the cost: a smaller gain is taken, but earns its move nothing
RENEWAL = 8  # calls, between two looks at the records
# An operator of the user's may know what nothing else does, so each call earns it a share of a turn. It gets no more
# unless it gains, even when all other moves have run dry.
USERS_SHARE, FIRST_TURNS, TURNS_AFTER_WIN = 0.017, 6.0, 8

Operator = Callable[[Chromosome], Chromosome]  # changes a copy of the base


@dataclass
class Trial:
    """A plan on its way to a fitness."""

    individual: Chromosome
    origin: str  # the move that made it; empty for a child of the algorithm's
    base: Observation | None = None  # from which that move was made
    place: int = NO_PLACE  # of a child, in its batch
    epoch: int = 0  # as in `Ascent`
    key: int = 0
    genes: Genes = field(default_factory=lambda: np.empty(0, np.int64))
    known: float = 0.0


@dataclass
class Ascent:
    """The climber's state."""

    individual: Chromosome | None = None
    base: Observation | None = None  # of that individual
    summit: tuple[Chromosome, Observation] | None = None  # the best plan, from which the base may have wandered
    wandering: bool = False
    epoch: int = 0  # counts the jumps to another base
    steps: list[Genes] = field(default_factory=list)  # that have paid, but from an earlier base
    trails: dict[str, Trial] = field(default_factory=dict)  # where a user's operator has got to, by steps that tied
    turns: dict[str, float] = field(default_factory=dict)  # that each such operator has left
    records: dict[str, Record] = field(default_factory=dict)
    findings: Findings = field(default_factory=Findings)
    purse: Purse = field(default_factory=Purse)
    usual_gain: float = 0.0
    calls: int = 0
    chances: list[float] = field(default_factory=list)


class Climber:
    """`operators` compete with the moves. Those that are the `users` are never starved."""

    def __init__(self, moves: GuidedMoves, operators: dict[str, Operator], users: list[str], ascent: Ascent) -> None:
        self.moves, self.proposers, self.operators, self.ascent = moves, moves.proposers(), operators, ascent
        self.joint: JointMoves | None = None
        if moves.moves.transfers and not isinstance(moves.moves.problem, Model) and not moves.surrogate.noisy:
            self.joint = joint = JointMoves(moves.walker, moves.moves.kind.search.layout, ascent.findings)
            self.proposers |= {"quadratic": joint.quadratic, "recombine best": joint.recombined, "shake": joint.shaken}
        self.names, self.users = [*self.proposers, *operators], users
        ascent.turns = dict.fromkeys(users, FIRST_TURNS) | ascent.turns
        self.records = [ascent.records.setdefault(name, Record()) for name in self.names]

    def proposal(self, rng: np.random.Generator, vet: Callable[[Trial], bool]) -> Trial | None:
        """Return a new plan near the base. `vet` completes a trial, and tells whether it is worth a call."""
        ascent = self.ascent
        if ascent.base is None or not self.names:
            return None
        if len(ascent.chances) != len(self.names):
            self._renew()
        if ascent.steps:
            merged, ascent.steps = self.moves.moves.merged(ascent.base.genes, ascent.steps), []
            if vet(trial := self._trial(MERGE, merged)):
                return trial
        shares = list(ascent.chances)
        for _ in range(TRIES):
            name = self.names[chosen := pick(shares, rng.random())]
            shares[chosen] /= SECOND_TRY
            if name in self.operators:
                if ascent.turns.get(name, 1) < 1:
                    continue
                trial = ascent.trails.pop(name) if name in ascent.trails else self._trial(name, None)
                trial.individual = self.operators[name](trial.individual)
            elif (genes := self.proposers[name](ascent.base, rng)) is not None:
                trial = self._trial(name, genes)
            else:
                continue
            is_new = vet(trial)
            if name in self.users and (is_new or not ascent.records[name].wins):
                ascent.turns[name] -= 1
            if is_new:
                return trial
            ascent.records[name].repeats += 1
        self._renew()
        return None

    def survey(self, bold: bool, rng: np.random.Generator) -> Trial | None:
        return self.ascent.base and self._trial(SURVEY, self.moves.survey(self.ascent.base.genes, bold, rng))

    def best_guess(self, rng: np.random.Generator) -> Trial | None:
        genes = self.ascent.base and self.moves.best_guess(self.ascent.base, rng)
        return None if genes is None else self._trial(GUESS, genes)

    def set_out(self, wandering: bool) -> None:
        """Begin a generation at the best plan or, if `wandering`, at the first child to be evaluated."""
        ascent = self.ascent
        if wandering or ascent.wandering:
            ascent.epoch, ascent.steps = ascent.epoch + 1, []
            ascent.individual, ascent.base = (None, None) if wandering or not ascent.summit else ascent.summit
        ascent.wandering = wandering

    def hear(self, trial: Trial, seen: Observation, news: bool = True) -> float:
        """Learn from a trial whose fitness is exact, and go to it if it is no worse. Return what its move gained."""
        ascent, individual, base = self.ascent, trial.individual, trial.base or self.ascent.base
        if news and base is not None:
            self.moves.surrogate.learn(seen, base)
            if self.joint is not None:
                self.joint.learn(seen)
        gain = 0.0 if trial.base is None else gain_of(trial.base, seen)
        if trial.origin in self.users and trial.base and seen.costs and seen.costs == trial.base.costs:
            ascent.trails[trial.origin] = Trial(individual.__deepcopy__(), trial.origin, trial.base, epoch=trial.epoch)
        if trial.origin:
            self.credit(trial, gain if not seen.costs or gain > TRIFLE * abs(seen.costs[0]) else 0.0)
        if ascent.summit is None or individual.fitness >= ascent.summit[0].fitness:
            ascent.summit = individual, seen
        elif trial.origin and trial.epoch != ascent.epoch:
            return gain
        leads = ascent.individual is None or individual.fitness >= ascent.individual.fitness
        paid = gain > 0 and trial.epoch == ascent.epoch
        if paid and trial.base and ascent.base and not np.array_equal(trial.base.genes, ascent.base.genes):
            self.keep_step(trial.base, ascent.base if leads else seen)
        if leads and (not ascent.wandering or (trial.epoch == ascent.epoch if trial.origin else base is None)):
            self.move_to(individual, seen)
        return gain

    def credit(self, trial: Trial, gain: float) -> None:
        """Note what one call has gained over the plan that the trial was made from."""
        ascent = self.ascent
        ascent.purse.earn(gain > 0)
        if gain > 0:  # Gains shrink as a run goes on, so each is measured against those of its time.
            usual = ascent.usual_gain or gain
            ascent.usual_gain, gain = usual * min(MOST_GAIN, gain / usual) ** GAIN_RATE, min(MOST_GAIN, gain / usual)
        if trial.origin in ascent.records:
            ascent.records[trial.origin].credit(gain)
        for name in self.users:
            won = gain > 0 and name == trial.origin
            ascent.turns[name] = max(ascent.turns[name] + USERS_SHARE, TURNS_AFTER_WIN if won else 0)
        ascent.calls += 1
        if ascent.calls % RENEWAL == 0:
            for record in self.records:
                record.fade(FADING**RENEWAL)
            self._renew()

    def move_to(self, individual: Chromosome, seen: Observation) -> None:
        ascent = self.ascent
        if ascent.base is not None and ascent.base.violation and not seen.violation:  # Gains are now in another unit.
            ascent.usual_gain = 0.0
        ascent.individual, ascent.base = individual, seen

    def keep_step(self, start: Observation, end: Observation) -> None:
        self.ascent.steps.append(end.genes - start.genes)

    def _trial(self, origin: str, genes: Genes | None) -> Trial:
        assert self.ascent.individual is not None
        individual = self.ascent.individual.__deepcopy__()
        if genes is not None:
            individual.genes[:] = genes
        return Trial(individual, origin, self.ascent.base, epoch=self.ascent.epoch)

    def _renew(self) -> None:
        shares = [
            chance * ((record.calls + 1) / (record.calls + record.repeats + 1)) ** 2
            for chance, record in zip(chances(self.records), self.records)
        ]
        least = 2 * USERS_SHARE * sum(shares)  # Chance alone must not keep it below its share; its turns cap it.
        self.ascent.chances = [max(least * (name in self.users), share) for name, share in zip(self.names, shares)]


def gain_of(base: Observation, seen: Observation) -> float:
    """Return how much less a plan costs than another or, if that broke a rule, how much less it breaks."""
    if base.costs:
        return base.costs[0] - seen.costs[0] if seen.costs else 0.0
    return base.violation - seen.violation if seen.costs or seen.rules else 0.0


def costs_of(values: Sequence[float], weights: Sequence[float]) -> tuple[float, ...]:
    """Return fitness values turned so that less is better, or nothing if they are an illegal plan's."""
    if not values or not all(abs(value) < ILLEGAL for value in values):
        return ()
    return tuple(value if weight < 0 else -value for value, weight in zip(values, weights))


def observation(trial: Trial, values: Sequence[float], rules: tuple[float, ...] = ()) -> Observation:
    return Observation(trial.genes, trial.known, costs_of(values, trial.individual.fitness.weights), rules)
