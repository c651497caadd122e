"""Machines and scarce resources alike, as supplies of time that the bounds put prices on."""

import numpy as np

from ...check import NOISE
from ..shop import FlexibleShop

ROUNDING = 1 - 1e-13  # A bound made of many products may be a few last digits too high.
Steps = tuple[np.ndarray, np.ndarray]  # times, and a supply's rate from each on


class Supplies:
    """The machines that have work, and then the pools. A *kit* is a machine and a team that some mode takes together.

    Kit `k` takes `amounts[k]` of `members[k]`, with zeros to fill the row. A pool counts in its usual amount, so that
    a unit of it is like a machine.
    """

    def __init__(self, shop: FlexibleShop) -> None:
        teams, self.durations = shop.teams, shop.graph.modes["duration"]
        machine = np.where(self.durations > 0, shop.machine, -1)
        keys = (machine + 1) * len(teams.needs) + teams.of_mode
        _, self.examples, self.kit = np.unique(keys, return_index=True, return_inverse=True)  # modes and kits
        machine, machines = machine[self.examples], np.unique(machine[self.examples])
        machines = machines[machines >= 0]
        self.machine_count, self.count = len(machines), max(1, len(machines) + len(shop.scarce))

        places = {resource: len(machines) + pool for pool, resource in enumerate(shop.scarce)}
        rows = [[(places[at], amount) for at, amount in team if at in places] for team in teams.needs]
        table = np.zeros((len(rows), 1 + max(map(len, rows)), 2))
        for entries, row in zip(table, rows):
            entries[1 : 1 + len(row)] = np.reshape(row, (-1, 2))
        table = table[teams.of_mode[self.examples]]
        table[:, 0, 0], table[:, 0, 1] = np.searchsorted(machines, machine), machine >= 0
        self.members, self.amounts = table[..., 0].astype(int), table[..., 1]
        takers = np.bincount(self.members.ravel(), self.amounts.ravel() > 0, self.count)
        units = np.where(takers > 0, self.taken(np.ones(len(table))) / np.maximum(1, takers), 1)
        self.amounts = self.amounts / units[self.members]

        steps = [*_of_machines(shop, machines), *_of_pools(shop)]
        self.steps = [
            (times, rates / unit) for (times, rates), unit in zip(steps or [(np.zeros(1), np.ones(1))], units)
        ]
        self.most = np.array([rates.max() for _, rates in self.steps])
        moments = np.concatenate([times for times, _ in self.steps])
        order = np.argsort(moments, kind="stable")
        self.moments = moments[order]
        self._changes = np.concatenate([np.diff(rates, prepend=0) for _, rates in self.steps])[order]
        self._changed = np.repeat(np.arange(self.count), [len(times) for times, _ in self.steps])[order]

    def priced(self, prices: np.ndarray) -> np.ndarray:
        """Return what each kit costs for a unit of time. The prices are by supply, and may be by period too."""
        return np.einsum("km,km...->k...", self.amounts, prices[self.members])

    def taken(self, times: np.ndarray) -> np.ndarray:
        """Return how much of each supply the kits take, if each works for so long. That may be by period too."""
        takes = np.einsum("km,k...->km...", self.amounts, times)
        places = self.members.reshape(-1, 1) * times[0].size + np.arange(times[0].size)
        return np.bincount(places.ravel(), takes.ravel(), self.count * times[0].size).reshape(-1, *times.shape[1:])

    def offered(self, edges: np.ndarray) -> np.ndarray:
        """Return how much there is of each supply between these times."""
        totals = []
        for times, rates in self.steps:
            at = np.searchsorted(times, edges, "right") - 1
            before = np.append(0, (rates[:-1] * np.diff(times)).cumsum())
            totals.append(np.where(at < 0, 0, before[at] + rates[at] * (edges - times[at])))
        return np.diff(totals)

    def done_by(self, prices: np.ndarray, start: float, work: np.ndarray) -> np.ndarray:
        """Return when supplies that all begin at `start` could have done so much priced work between them."""
        counted = np.flatnonzero((prices > 0)[self._changed])
        moments = np.maximum(start, self.moments[counted])
        speeds = np.maximum(0, (self._changes[counted] * prices[self._changed[counted]]).cumsum())
        done, work = np.append(0, (speeds[:-1] * np.diff(moments)).cumsum()), work * ROUNDING
        at = np.maximum(0, np.searchsorted(done, work) - 1)
        return moments[at] + np.divide(work - done[at], speeds[at], out=np.zeros(len(at)), where=speeds[at] > 0)


def _of_machines(shop: FlexibleShop, machines: np.ndarray) -> list[Steps]:
    """Return each machine's steps. It closes late by the grace that the recount allows."""
    windows, found = shop.graph.windows, []
    lasts = np.flatnonzero(np.isinf(windows["stops"]))
    for source in shop.graph.nodes[shop.sources + machines]:
        own = windows[source["window"] : lasts[np.searchsorted(lasts, source["window"])] + 1]
        times = np.column_stack([own["opens"], own["until"] + own["lost"]]).ravel()[:-1]
        found.append((np.maximum.accumulate(np.maximum(source["end"], times)), 1.0 - np.arange(len(times)) % 2))
    return found


def _of_pools(shop: FlexibleShop) -> list[Steps]:
    """Likewise for the pools. What comes back after the `limit` serves no legal schedule, so any rate will do."""
    if (pools := shop.pools) is None:
        return []
    found = []
    for steps in np.split(pools.steps, np.flatnonzero(np.isinf(pools.steps["time"])) + 1)[:-1]:
        times, free = steps["time"][:-1], steps["free"][:-1]
        rates = np.where(np.isinf(free), 0, np.maximum(0, free))
        rates[times > shop.limit] = rates.max() or 1
        falls = np.diff(rates, prepend=0) < 0
        found.append((np.maximum.accumulate(times + falls * (NOISE * times + 2 * pools.grace)), rates))
    return found
