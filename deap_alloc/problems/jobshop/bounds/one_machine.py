"""The one-machine bound (Carlier, 1982): each machine alone, between its operations' heads and tails."""

import math
from heapq import heappop, heappush
from typing import Any

import numpy as np

from ..shop import Shop


def one_machine_bound(shop: Shop) -> int:
    """Return the ticks that the slowest machine needs, even if it may interrupt an operation."""
    rows = np.column_stack([shop.heads, shop.ticks, shop.tails])[np.lexsort((shop.heads, shop.machine))]
    queues = np.split(rows, np.bincount(shop.machine).cumsum()[:-1])
    return max(interrupting(queue.tolist()) for queue in queues)


def interrupting(queue: list[list[Any]]) -> Any:
    """Jackson's rule, which is optimal: always run the operation with the longest tail. Heads ascend."""
    now = latest = 0
    waiting: list[list[Any]] = []
    for head, duration, tail in [*queue, [math.inf, 0, 0]]:
        while waiting and now + waiting[0][1] <= head:
            minus_tail, left = heappop(waiting)
            now += left
            latest = max(latest, now - minus_tail)
        if waiting:
            waiting[0][1] -= head - now
        now = head
        heappush(waiting, [-tail, duration])
    return latest
