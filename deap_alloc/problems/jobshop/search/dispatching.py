"""Non-delay dispatching (Giffler and Thompson, 1960) by most work remaining, with noise."""

from collections import defaultdict
from heapq import heappop, heappush

import numpy as np

from ..shop import Order, Shop

NOISE = 0.5  # How far a job's urgency is blurred, so that schedules differ.


def dispatch(shop: Shop, seed: int) -> Order:
    """Return an order in which each machine prefers the operation with the most work after it."""
    blur = np.random.default_rng(seed).uniform(1 - NOISE, 1 + NOISE, shop.size)
    rank = (-blur * shop.tails).tolist()
    machines, ticks, tails = shop.machine.tolist(), shop.ticks.tolist(), shop.tails.tolist()
    queues: dict[int, list[tuple[float, int]]] = defaultdict(list)
    busy: set[int] = set()
    running: list[tuple[int, int]] = []
    order = []

    def arrive(operation: int) -> None:
        heappush(queues[machines[operation]], (rank[operation], operation))

    def serve(machine: int, now: int) -> None:
        if machine not in busy and queues[machine]:
            _, operation = heappop(queues[machine])
            busy.add(machine)
            heappush(running, (now + ticks[operation], operation))
            order.append(operation)

    for first in np.flatnonzero(shop.heads == 0).tolist():
        arrive(first)
    for machine in list(queues):
        serve(machine, 0)
    while running:
        now, operation = heappop(running)
        busy.remove(machines[operation])
        if tails[operation]:
            arrive(operation + 1)
            serve(machines[operation + 1], now)
        serve(machines[operation], now)
    return np.array(order, np.int64)
