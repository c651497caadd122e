"""Setups that carry over, in the mixed-integer model.

A machine ends a period set up for its last lot, for an early setup, or as it began (Suerie and Stadtler, 2003). The
changeovers of a period are a walk from family to family, which a flow keeps in one piece (Gavish and Graves, 1978).
The model may set a product up when the machine already is. That never pays unless a rule looks at single setups, and
then each product is a family of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.mip.program import Program

from ..plant import SETUP, Lines, Plant
from ..turns import changeovers_of, tour_of


class Share(NamedTuple):
    """Columns that add to the setups of some slots. All are flat."""

    slots: np.ndarray
    columns: np.ndarray
    amounts: np.ndarray


class Course(NamedTuple):
    """The lots of one machine in a plan, as they run."""

    lots: np.ndarray
    products: np.ndarray
    periods: np.ndarray
    before: np.ndarray
    set_up: np.ndarray  # the period of each one's setup, or -1 if it needs none


def families_of(plant: Plant, lines: Lines) -> tuple[np.ndarray, bool]:
    """Return by product the family that the model gives it, and whether that is its own for the sake of a rule."""
    if (rows := plant.rows) is not None:
        terms = rows.terms[rows.starts[rows.setups] :]
        is_change = terms["variable"] >= rows.changing
        if (terms["usage"][~is_change] < 0).any() or (is_change.any() and lines.changeovers["usage"].any()):
            return np.arange(len(plant.products)), True
    return lines.family, False


class Sequencing:
    """The order of the lots in the `opened` cells, which are consecutive on each machine. The rest stays as it is."""

    def __init__(self, model: Program, plant: Plant, start: np.ndarray, opened: np.ndarray, lots: np.ndarray) -> None:
        """`lots` has by slot the column that tells whether it has a lot, or -1."""
        assert plant.lines is not None
        self.plant, self.start, self.lines, lines = plant, start, plant.lines, plant.lines
        tour, cells = tour_of(plant, lines, start), plant.slots["cell"]
        period, machine = np.divmod(cells[tour.lots], len(lines.machines))
        set_up = np.where(tour.hosts < 0, -1, cells[tour.hosts] // len(lines.machines))
        whole = Course(tour.lots, plant.slots["product"][tour.lots], period, tour.before, set_up)
        self.spans = [
            Span(model, plant, index, np.flatnonzero(own), Course(*(part[machine == index] for part in whole)), lots)
            for index, own in enumerate(opened.reshape(-1, len(lines.machines)).T)
            if own.any()
        ]
        stays = (tour.hosts >= 0) & ~opened[cells[tour.hosts]]
        times = lines.setups["usage"][tour.hosts] + changeovers_of(plant, lines, tour)["usage"]
        self.taken = np.bincount(cells[tour.hosts[stays]], times[stays], len(opened))  # by the setups that stay
        self.opened = opened

    def shares(self) -> tuple[Share, Share]:
        """Return the columns that count each slot's setups, and those that make up its time of changeovers."""
        setups, changing = zip(*(span.shares() for span in self.spans))
        return Share(*map(np.concatenate, zip(*setups))), Share(*map(np.concatenate, zip(*changing)))

    def loads(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return cells, and the columns that take their capacity, and how much."""
        setups, changing = self.shares()
        setups = setups._replace(amounts=self.lines.setups["usage"][setups.slots])
        slots, columns, times = map(np.concatenate, zip(setups, changing))
        return self.plant.slots["cell"][slots], columns, times

    def turns(self, values: np.ndarray) -> np.ndarray:
        turns = self.start[len(self.plant.slots) :] * ~self.opened[self.plant.slots["cell"]]
        for span in self.spans:
            span.write_turns(np.append(values, 0), turns)
        return np.asarray(turns)


class Span:
    """Some consecutive periods of one machine. It ends as it did, if there are later lots.

    Columns are by period and product, or -1 where there is none. The last of the products stands for no setup at all.
    """

    def __init__(
        self, model: Program, plant: Plant, machine: int, periods: np.ndarray, course: Course, lots: np.ndarray
    ) -> None:
        assert plant.lines is not None
        self.model, self.plant, self.lines, self.periods, self.course = model, plant, plant.lines, periods, course
        self.machine = plant.lines.machines[machine]
        (self.first, self.owed_since), (last, _) = self._state(periods[0]), self._state(periods[-1] + 1)
        period, owner = np.divmod(plant.slots["cell"], len(plant.lines.machines))
        own = np.flatnonzero((owner == machine) & np.isin(period, periods) & (plant.slots["least"] > 0))
        named = np.append(plant.slots["product"][own[lots[own] >= 0]], [self.first, last])
        self.products = np.append(np.unique(named[named >= 0]), -1)
        own = own[np.isin(plant.slots["product"][own], self.products)]
        self.slots = np.full((len(periods), len(self.products)), -1)
        self.slots[period[own] - periods[0], np.searchsorted(self.products[:-1], plant.slots["product"][own])] = own
        self.lots = np.append(lots, -1)[self.slots]
        self._add_states(last)
        self._add_walks()

    def _state(self, period: int) -> tuple[int, int | None]:
        """Return what the plan has set up as a period begins and, if that still owes a lot, in which period."""
        course, done = self.course, np.searchsorted(self.course.periods, period)
        if done < len(course.lots) and 0 <= course.set_up[done] < period:
            return course.products[done], course.set_up[done]
        if done:
            return course.products[done - 1], None
        return self.machine["initial"], -1 if self.machine["owes"] else None

    def _columns(self, upper: ArrayLike, cost: ArrayLike = 0, whole: bool = False, start: ArrayLike = 0) -> np.ndarray:
        upper, cost, start = np.broadcast_arrays(upper, cost, start)
        found, there = np.full(upper.shape, -1), upper > 0
        found[there] = self.model.add_columns(cost[there], upper[there], whole, start[there])
        return found

    def _rows(self, low: ArrayLike, high: ArrayLike, there: np.ndarray, *terms: tuple[np.ndarray, float]) -> np.ndarray:
        low, high, _ = np.broadcast_arrays(low, high, there)
        rows = np.full(there.shape, -1)
        rows[there] = self.model.add_rows(low[there], high[there])
        for columns, factor in terms:
            self.model.put_any(rows, columns, factor)
        return rows

    def _add_states(self, last: int) -> None:
        """A lot is `fresh` if it has a setup in its period. If not, it is the first, and its setup is carried in."""
        course, lots, every = self.course, self.lots, np.ones(self.lots.shape, bool)
        later = np.flatnonzero(course.periods > self.periods[-1])[:1]
        is_first, may_owe = self.products == self.first, np.zeros(lots.shape, bool)
        may_owe[:-1, :-1] = True
        may_owe[-1] = np.isin(self.products, course.products[later][course.set_up[later] <= self.periods[-1]])

        inside, was = np.isin(course.set_up, self.periods), np.zeros((2, *lots.shape))
        place = course.set_up[inside] - self.periods[0], np.searchsorted(self.products[:-1], course.products[inside])
        was[(1 * (course.set_up < course.periods)[inside], *place)] = 1
        cost = np.append(self.lines.setups["cost"], 0)[self.slots]
        fresh = self.fresh = self._columns(lots >= 0, cost, True, was[0])
        early = self.early = self._columns((self.slots >= 0) & may_owe, cost, True, was[1])
        final = self.final = self._columns(lots >= 0)  # a fresh lot that ends its period
        kept, waiting = self._columns(every), self._columns(may_owe)  # all through the period; and with a lot owed
        self.states = self._columns(np.vstack([is_first, every & ((self.products >= 0) | is_first)]))
        before, after = self.states[:-1], self.states[1:]

        ones = np.ones((len(self.states), 1), bool)
        self._rows(1, 1, ones, (self.states, 1))
        self._rows(1, 1, (self.products == last) & bool(len(later)), (after[-1], 1))
        self._rows(0, 0, every, (after, 1), (kept, -1), (final, -1), (early, -1))
        self._rows(-np.inf, 0, every, (kept, 1), (before, -1))
        self._rows(-np.inf, 0, lots >= 0, (final, 1), (fresh, -1))
        self._rows(-np.inf, 0, lots >= 0, (lots, 1), (fresh, -1), (before, -1))
        self._rows(0, np.inf, lots >= 0, (lots, 1), (fresh, -1))
        unchanged = self._columns(ones[1:])
        self._rows(0, 0, ones[1:], (kept, 1), (unchanged, -1))
        self._rows(-np.inf, 1, lots >= 0, (lots, 1), (unchanged, 1), (kept, -1))
        self._rows(-np.inf, 1, lots >= 0, (fresh, 1), (unchanged, 1))

        owed = np.zeros(lots.shape)
        owed[0] = is_first & (self.owed_since is not None)
        rows = self._rows(owed, np.inf, every, (lots, 1), (fresh, -1), (waiting, 1))
        self.model.put_any(rows[1:], np.stack([early, waiting])[:, :-1], -1)
        self._rows(-np.inf, 0, may_owe, (waiting, 1), (kept, -1))

    def _add_walks(self) -> None:
        """`changes` counts the setups by period, and from family to family. The last family is that of no setup."""
        (family, is_own), course, count = families_of(self.plant, self.lines), self.course, len(self.periods)
        known, member, group = np.unique(family[self.products[:-1]], return_index=True, return_inverse=True)
        self.group, size = np.append(group, len(known)), len(known) + 1
        self.table, real = np.zeros((size, size), SETUP), self.lines.family[self.products[member]]
        self.table[:-1, :-1] = self.lines.changeovers[self.machine["table"]][np.ix_(real, real)]

        members, is_other = self.group[:, None] == np.arange(size), ~np.eye(size, dtype=bool)
        entries = (1 * (self.fresh >= 0)) @ members + (self.early >= 0) @ members
        most = entries[:, None] * (is_other | (not is_own))
        most[:, -1] *= self.first < 0
        inside, was = np.isin(course.set_up, self.periods), np.zeros(most.shape)
        ends = [np.where(one < 0, -1, np.searchsorted(known, family[one])) for one in (course.before, course.products)]
        np.add.at(was, (course.set_up[inside] - self.periods[0], ends[0][inside], ends[1][inside]), 1)
        changes = self.changes = self._columns(most, self.table["cost"], True, was)

        every, moves = np.ones((count, size), bool), np.where(is_other, changes, -1)
        counted, passed = self._rows(0, 0, every), self._rows(0, 0, every)
        self.model.put_any(counted[:, None], changes, 1)
        self.model.put_any(counted[:, self.group], np.stack([self.fresh, self.early]), -1)
        self._add_net_inflow(passed, moves)
        self.model.put_any(passed[:, self.group], self.states[:-1], 1)
        self.model.put_any(passed[:, self.group], self.states[1:], -1)
        if len(known) > 1:
            self._add_connection(moves)

    def _add_connection(self, moves: np.ndarray) -> None:
        """The family that a period begins with sends a unit along the walk to each that is visited."""
        every, before = np.ones(moves.shape[:2], bool), self.states[:-1]
        visited, flows, most = self._columns(every), self._columns((moves >= 0) * len(self.table)), len(self.table)
        for columns in (self.lots, self.early):
            self._rows(-np.inf, 0, columns >= 0, (columns, 1), (visited[:, self.group], -1))
        reached, fed = self._rows(0, np.inf, every, (visited, -1)), self._rows(0, np.inf, every, (visited, -1))
        self.model.put_any(reached[:, None], moves, 1)
        self.model.put_any(reached[:, self.group], before, 1)
        self._add_net_inflow(fed, flows)
        self.model.put_any(fed[:, self.group], before, most)
        self._rows(-np.inf, 0, moves >= 0, (flows, 1), (moves, -most))

    def _add_net_inflow(self, rows: np.ndarray, arcs: np.ndarray) -> None:
        self.model.put_any(rows[:, None], arcs, 1)
        self.model.put_any(rows[:, :, None], arcs, -1)

    def shares(self) -> tuple[Share, Share]:
        """The time of a family's changeovers falls to one of its slots, so it is right by slot only for single ones."""
        entered = np.full((len(self.periods), len(self.table)), -1)
        np.maximum.at(entered, (np.arange(len(entered))[:, None], self.group), self.slots)
        setups = _share(self.slots, np.stack([self.fresh, self.early]), 1.0)
        return setups, _share(entered[:, None], self.changes, self.table["usage"])

    def write_turns(self, values: np.ndarray, turns: np.ndarray) -> None:
        """Read the order off a solution, whose last value is a 0 for the columns that are not there."""
        owed_since, products = self.owed_since, len(self.plant.products)
        for step, period in enumerate(self.periods):
            made, fresh = values[self.lots[step]] > 0.5, values[self.fresh[step]] > 0.5
            order = np.flatnonzero(made & ~fresh).tolist()
            waiting = sorted(np.flatnonzero(fresh).tolist(), key=values[self.final[step]].__getitem__)
            is_early, start = values[self.early[step]].max() > 0.5, self.group[values[self.states[step]].argmax()]
            walk = _walk(np.rint(values[self.changes[step]]), start)
            for family in walk[: len(walk) - is_early]:
                order += [one for one in waiting if self.group[one] == family and one not in order][:1]
            turns[self.slots[step, order]] = np.arange(len(order))
            if order and owed_since is not None:
                turns[self.slots[step, order[0]]] += products * (period - max(0, owed_since))
            owed_since = period if is_early else None if order else owed_since
        for lot, period, set_up in list(zip(self.course.lots, self.course.periods, self.course.set_up)):
            if period > self.periods[-1]:
                since = set_up if owed_since is None else max(0, owed_since)
                turns[lot] = turns[lot] % products + products * (period - since) * (since >= 0)
                break


def _share(slots: np.ndarray, columns: np.ndarray, amounts: ArrayLike) -> Share:
    slots, columns, amounts = np.broadcast_arrays(slots, columns, amounts)
    there = (columns >= 0) & (amounts != 0)
    return Share(slots[there], columns[there], amounts[there])


def _walk(counts: np.ndarray, start: int) -> list[int]:
    """Return the families that follow `start` on a walk that takes each arc so many times (Hierholzer, 1873)."""
    path, found = [start], []
    while path:
        following = int(counts[path[-1]].argmax())
        if counts[path[-1], following] > 0:
            counts[path[-1], following] -= 1
            path.append(following)
        else:
            found.append(path.pop())
    return found[-2::-1]
