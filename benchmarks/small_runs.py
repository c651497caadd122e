"""Setups that carry over, in the exact model of small problems: a binary for each run that a period can have."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np

from deap_alloc import LotSizing

from .flows import run_setups

Run = tuple[int, ...]
State = tuple[int, bool]  # what a machine is set up for, and whether that setup still waits for its lot


class Runs:
    """Each machine takes one path through its periods, from state to state."""

    def __init__(self, model: Any, problem: LotSizing, sense: int) -> None:
        assert problem.campaigns is not None
        self.model, self.problem, self.sense = model, problem, sense
        self.choices: dict[tuple[int, int], list[tuple[Run, Any]]] = defaultdict(list)
        self.terms: dict[tuple[Any, ...], list[Any]] = defaultdict(list)  # by measure and lot
        for machine, initial in enumerate(problem.campaigns.initial.tolist()):
            reached: dict[State, list[Any]] = {(initial, False): [model.addVariable(1, 1)]}
            for period in range(len(problem.periods)):
                reached = self._add_period((machine, period), reached)
            model.addConstr(model.qsum(one for (_, waits), own in reached.items() if not waits for one in own) == 1)

    def tie(self, switches: np.ndarray) -> np.ndarray:
        """Tie the lots' binaries to the runs. Return by lot the number of setups, and the time of their changeovers."""
        found = np.zeros((2, *switches.shape), object)
        for at in map(tuple, np.argwhere(self.problem.allowed).tolist()):
            self.model.addConstr(switches[at] == self.model.qsum(self.terms[("lots", *at)]))
            for place, name in enumerate(("setups", "changing")):
                found[(place, *at)] = self.model.qsum(self.terms[(name, *at)])
        return found

    def sequence(self) -> list[list[Run]]:
        values, (_, machines, periods) = self.model.getSolution().col_value, self.problem.shape
        chosen = {cell: run for cell, own in self.choices.items() for run, one in own if values[one.index] > 0.5}
        return [[chosen[machine, period] for period in range(periods)] for machine in range(machines)]

    def _add_period(self, cell: tuple[int, int], reached: dict[State, list[Any]]) -> dict[State, list[Any]]:
        following: dict[State, list[Any]] = defaultdict(list)
        for (state, waits), coming in reached.items():
            going = []
            for lots, run in self._runs(cell, state, waits):
                setups = list(run_setups(self.problem, cell, state, run, set(lots)))
                cost = sum(self.problem.setup_cost[(setup.product, *cell)] + setup.cost for setup in setups)
                going.append(chosen := self.model.addIntegral(0, 1, self.sense * cost))
                self.choices[cell].append((run, chosen))
                following[(run[-1], run != lots) if run else (state, waits)].append(chosen)
                for product in lots:
                    self.terms[("lots", product, *cell)].append(chosen)
                for setup in setups:
                    self.terms[("setups", setup.product, *cell)].append(chosen)
                    self.terms[("changing", setup.product, *cell)].append(float(setup.time) * chosen)
            self.model.addConstr(self.model.qsum(coming) == self.model.qsum(going))
        return following

    def _runs(self, cell: tuple[int, int], state: int, waits: bool) -> Iterator[tuple[Run, Run]]:
        """Yield the lots in any order, each with its run, which may end with a setup for a later period."""
        (machine, period), fixed = cell, self.problem.fixed
        able = np.flatnonzero(self.problem.allowed[:, machine, period]).tolist()
        for lots in (lots for count in range(len(able) + 1) for lots in permutations(able, count)):
            if waits and lots and lots[0] != state:
                continue
            early = [] if waits and not lots else [product for product in able if product != (state, *lots)[-1]]
            for run in (lots, *((*lots, product) for product in early)):
                if period >= fixed.shape[2] or run == vars(fixed)["sequence"][machine][period]:
                    yield lots, run
