"""Annealing, with a penalty on each machine's overload that adapts."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import below, inline, kernel, uniform
from .chains import apply_chain, find_chain
from .draft import Draft, strain


class Schedule(NamedTuple):
    work: float
    hot: float
    cold: float
    penalty: float
    rounds: float = 600.0
    breadth: float = 32.0
    care: float = 0.1
    final_care: float = 0.25
    rate: float = 0.04
    share: float = 1.0
    final_share: float = 0.1
    closing: float = 0.9
    crise: float = 5.0
    call: float = 1.0


@inline
def try_chain(draft: Draft, temperature: float, breadth: int) -> None:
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
    last = find_chain(draft, source, target, -temperature * math.log(1 - uniform(draft.rng)), breadth)
    if last >= 0:
        apply_chain(draft, last)


@inline
def adapt(draft: Draft, schedule: Schedule, progress: float) -> float:
    """Set each machine's penalty for the next round, and return its temperature."""
    rise, fall = schedule.rate, schedule.rate * (schedule.share + (schedule.final_share - schedule.share) * progress)
    if progress > schedule.closing:
        rise, fall = (
            rise * schedule.crise,
            -rise * schedule.call if draft.totals[0].overloaded else rise * schedule.crise,
        )
    for machine in draft.machines:
        machine.penalty = max(
            schedule.penalty / 30, machine.penalty * math.exp(rise if machine.load > machine.limit else -fall)
        )
        machine.care = schedule.care + (schedule.final_care - schedule.care) * progress
        machine.strain = strain(machine, machine.load)
    return schedule.hot * (schedule.cold / schedule.hot) ** progress


@kernel
def anneal(draft: Draft, schedule: Schedule, first: int, end: int) -> None:
    totals = draft.totals[0]
    for round in range(first, end):
        temperature = adapt(draft, schedule, min(1.0, round / schedule.rounds))
        until = totals.work + schedule.work / schedule.rounds
        while totals.work < until:
            try_chain(draft, temperature, int(schedule.breadth))
