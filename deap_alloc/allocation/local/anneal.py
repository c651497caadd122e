"""Annealing by chains, with a penalty on each machine's overload that adapts."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import below, inline, kernel, uniform
from ...task import Task
from .chains import apply_chain, find_chain
from .draft import Draft, set_favour, strain, was_legal
from .stint import Stint

COOLING = 1 / 3  # the last temperature over the first
FIRST_PENALTY = 0.2  # scales, for the overload of one typical batch
LEAST_PENALTY = 1 / 30  # of the first: from there it can still recover in time
ADAPTATION = 24  # A penalty that rose in every round would grow by e to this power.
LAST_FALL = 0.1  # Penalties fall as fast as they rise at first, and this much as fast at the end.
CLOSING, HASTE = 0.9, 5  # From this share of the anneal on, they adapt this many times as fast, to end legal.
FIRST_CARE, LAST_CARE = 0.1, 0.2  # The weight of idle capacity. At its full price, no lot would leave a machine.
# Many machines are seldom exactly full all at once. So they settle one by one, from this share of the anneal on: idle
# capacity and overload then both weigh this much of their price, and misfits pass to the machines that are still loose.
FIRST_TURN, SETTLED_CARE = 0.2, 0.4
ROUNDS = 100, 600  # the least and most; between them, a round has `ROUND_WORK` for each machine
ROUND_WORK = 50
OVERRUN = 1.4  # An anneal that has met no legal plan goes on up to this many times its length.
SLICE = 1e6  # work between two looks at the clock: about 20 ms


class Schedule(NamedTuple):
    work: float
    hot: float
    cold: float
    penalty: float
    rounds: int


def anneal_chains(draft: Draft, work: float, stint: Stint, scale: float, task: Task) -> None:
    """Cool a draft, for as long as the task allows."""
    usage = draft.routes["usage"] + draft.routes["setup_usage"]
    penalty = FIRST_PENALTY * scale / float(np.median(usage[usage > 0]) if usage.any() else 1)
    draft.machines["penalty"] = penalty
    turns = np.random.default_rng(task.seed).permutation(np.linspace(FIRST_TURN, CLOSING, len(draft.machines)))
    draft.machines["turn"] = turns if stint.settling else np.inf
    rounds = int(np.clip(work / (ROUND_WORK * len(draft.machines)), *ROUNDS))
    schedule = Schedule(float(work), stint.heat * scale, COOLING * stint.heat * scale, penalty, rounds)
    step, done = math.ceil(rounds * SLICE / max(10 * SLICE, work)), 0
    favour = stint.loyalty * scale * (draft.routes["batches"] > 0)
    while done < rounds * (1 if was_legal(draft) else OVERRUN) and not task.expired():
        end = min(rounds, done + step) if done < rounds else done + rounds // 50
        set_favour(draft, favour * max(0.0, 1 - done / rounds))
        run_rounds(draft, schedule, done, end)
        done = end


@inline
def try_chain(draft: Draft, temperature: float) -> None:
    """Draw a lot, by preference on an overloaded machine, and make a chain from it if one is cheap enough."""
    machine = draft.machines[below(draft.rng, len(draft.machines))]
    for _ in range(3):
        if machine.load <= machine.limit and draft.totals[0].overloaded:
            machine = draft.machines[below(draft.rng, len(draft.machines))]
    draft.totals[0].work += 8
    if not machine.lots:
        return
    source = np.int64(draft.lots[machine.first + below(draft.rng, machine.lots)])
    product = draft.products[draft.routes[source].product]
    target = np.int64(product.first) + below(draft.rng, product.end - product.first - 1)
    target += target >= source
    last = find_chain(draft, source, target, -temperature * math.log(1 - uniform(draft.rng)))
    if last >= 0:
        apply_chain(draft, last)


@inline
def adapt(draft: Draft, schedule: Schedule, progress: float) -> float:
    """Set each machine's penalty for the next round, and return its temperature."""
    rate = ADAPTATION / schedule.rounds
    overloaded, legal = rate, -rate * (1 + (LAST_FALL - 1) * progress)
    if progress > CLOSING:  # While any machine is overloaded, the others must not take its load over.
        overloaded, legal = HASTE * rate, rate if draft.totals[0].overloaded else -HASTE * rate
    for machine in draft.machines:
        factor = math.exp(overloaded if machine.load > machine.limit else legal)
        machine.penalty = max(LEAST_PENALTY * schedule.penalty, machine.penalty * factor)
        machine.care = FIRST_CARE + (LAST_CARE - FIRST_CARE) * progress
        if progress > machine.turn:
            machine.care, machine.penalty = SETTLED_CARE, max(machine.penalty, SETTLED_CARE * machine.price)
        machine.strain = strain(machine, machine.load)
    return schedule.hot * (schedule.cold / schedule.hot) ** progress


@kernel
def run_rounds(draft: Draft, schedule: Schedule, first: int, end: int) -> None:
    totals = draft.totals[0]
    for round in range(first, end):
        temperature = adapt(draft, schedule, min(1.0, round / schedule.rounds))
        until = totals.work + schedule.work / schedule.rounds
        while totals.work < until:
            try_chain(draft, temperature)
