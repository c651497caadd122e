"""Annealing on runs (Ceschia, Di Gaspero and Schaerf, 2017), for setups that carry over and periods that are short.

A machine's lots are cut into jobs and put in a row, so that moving a run slides all that lies between.
"""

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.problems.production.rounding import NOISE

from ..evaluation import recount
from ..plant import SETUP, Lines, Plant, drawn_by, needs_and_stocks
from ..turns import tour_of
from .runs_moves import JOB, Row, anneal_runs, make_row, time_row

MOST_LOTS = 2.0  # in a machine's period. With more, moving lots between periods does as well.
WINDOWS = 15, 100  # runs in one anneal, drawn between these two
MOVES = 500  # for each of them. Many short anneals that are spliced do far better than a long one.
HEAT, SPREAD = 0.3, 2.0  # An anneal starts at so many typical setups, give or take this factor, since plants differ.


def suits_runs(plant: Plant, lines: Lines) -> bool:
    """Tell whether a period holds few lots, by the economic lot sizes and by the setups that there is time for."""
    slots, setups, changeovers = plant.slots, lines.setups, lines.changeovers
    if not len(slots):
        return False
    needs = needs_and_stocks(plant)[0]
    cost, time = (setups[name].mean() + changeovers[name].mean() for name in ("cost", "usage"))
    holding = plant.products["holding"] * plant.products["batch"] * needs.mean(1).clip(0)
    spare = plant.cells["capacity"][: plant.machine_cells].sum() - needs.sum() * slots["usage"].mean()
    with np.errstate(all="ignore"):
        lots = np.fmin(np.sqrt(holding / (2 * cost)), (needs > 0).mean(1)).sum()
        return bool(np.fmin(lots, abs(spare) / time / needs.shape[1]) <= MOST_LOTS * len(lines.machines))


def spliced(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the cheaper of two rows' steps in each stretch between places where they agree (Möbius et al., 1999)."""
    agree = np.maximum.accumulate(np.argsort(one["job"])[other["job"]]) == np.arange(len(one))
    for name in ("job", "period", "room"):
        agree &= one[name] == other[name]
    stretch = agree.cumsum()
    return np.where((np.bincount(stretch, other["cost"] - one["cost"]) <= 0)[stretch], other, one)


class RunSearch:
    """Reorders the runs of a plant's machines. It knows no rows but floors, so its plans need a recount."""

    def __init__(self, plant: Plant, lines: Lines) -> None:
        self.plant, self.lines = plant, lines
        self.periods, self.machines = plant.demand.shape[1], len(lines.machines)

    def improve(self, plan: np.ndarray, task: Task, moves: int, heat: float = HEAT) -> np.ndarray:
        """Return the plan after about so many moves, machine by machine. What does not fit is in the first period."""
        plan, rng = plan.copy(), np.random.default_rng(task.seed)
        for machine in rng.permutation(self.machines).tolist():
            row, slots = self.row(plan, machine, int(rng.integers(2**62)))
            left = moves // self.machines
            while left > 0 and len(row.steps) > 3 and not task.expired():
                left -= self._anneal(row, heat * SPREAD ** rng.uniform(-1, 1), rng)
            self.pack(row, slots, plan)
            if task.expired():
                break
        return plan

    def warm_up(self) -> None:
        anneal_runs(self.row(np.zeros(self.plant.size, np.int64), 0, 0)[0], 1, 1, 1, HEAT)

    def _anneal(self, row: Row, heat: float, rng: np.random.Generator) -> int:
        """Anneal some window of runs, keep the stretches that it improves, and return the count of moves."""
        before, edges = row.steps.copy(), np.flatnonzero(np.diff(row.steps["product"])) + 1
        runs = min(int(np.exp(rng.uniform(*np.log(WINDOWS)))), len(edges) - 1)
        start = np.clip(rng.integers(len(edges)) - runs // 2, 0, len(edges) - 1 - runs)
        anneal_runs(row, int(edges[start]), int(edges[start + runs]), MOVES * runs, heat)
        row.steps[:] = spliced(before, row.steps)
        return MOVES * runs

    def row(self, plan: np.ndarray, machine: int, seed: int) -> tuple[Row, np.ndarray]:
        """Return a machine's row, timed, and its slots by the row's products and the period of making."""
        plant, lines = self.plant, self.lines
        own = np.flatnonzero(plant.slots["cell"] % self.machines == machine)
        slots = own[np.lexsort((plant.slots["cell"][own], plant.slots["product"][own]))].reshape(-1, self.periods)
        table, products = plant.slots[slots], plant.slots["product"][slots[:, 0]]
        lots = tour_of(plant, lines, plan).lots
        jobs, order = self._jobs(plan, lots[plant.slots["cell"][lots] % self.machines == machine])
        jobs["product"] = np.searchsorted(products, jobs["product"])
        ends = np.array([(0, len(products) + end, 0, 0, self.periods, 0) for end in (0, 1)], JOB)
        jobs, order = np.concatenate([jobs, ends]), np.r_[len(jobs), order, len(jobs) + 1]
        costs = np.zeros((len(products) + 2, self.periods + 1))
        holding = (plant.products["holding"] * plant.products["batch"])[products, None]
        costs[:-2] = holding * np.arange(self.periods, -1, -1)
        costs[:-2, 1:] += np.where(table["least"] > 0, table["cost"], np.inf)
        costs[:-2, 0] += table["cost"].max(1)
        changes = self._changes(machine, products, lines.setups[slots])
        cells = plant.cells[machine : plant.machine_cells : self.machines]
        loads = recount(plant, plan).loads[machine : plant.machine_cells : self.machines]  # Overtime stays as it is.
        rooms = np.append(np.inf, np.minimum(np.maximum(cells["capacity"], loads) * (1 + NOISE), cells["limit"]))
        kept = holding[jobs["product"][:-2], 0] @ jobs["batches"][:-2] / len(jobs)  # for a period, of a typical job
        money = float(max(changes["cost"][:-1, :-2].sum() / max(1, len(products)) ** 2, kept)) or 1.0
        by_due = np.r_[order[0], np.argsort(jobs["due"][:-2], kind="stable"), order[-1]]  # With no setup times it fits.
        rows = [make_row(jobs, each, costs, changes, rooms, money, seed) for each in (order, by_due)]
        return min(rows, key=lambda row: float(row.steps["cost"].sum())), slots

    def _jobs(self, plan: np.ndarray, lots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cut these lots where their batches' due period changes. Return the jobs by product, and their order."""
        plant, made = self.plant, plan[: len(self.plant.slots)]
        drawn = 0 if plant.bill is None else drawn_by(plant, plant.bill, plan)
        needed = needs_and_stocks(plant._replace(demand=plant.demand + drawn))[0].cumsum(1)
        needed, running = np.maximum.accumulate(np.ceil(needed), axis=1), np.append(0, made.cumsum())
        jobs, supplied = [], self._supplied(plan, drawn)
        for lot in lots:
            slot = plant.slots[lot]
            product, least = plant.products[slot["product"]], max(1, min(slot["least"], made[lot]))
            done, end = running[lot : lot + 2] - running[product["first"]]
            while done < end:
                due = np.searchsorted(needed[slot["product"], :-1], done + 1)
                cut = needed[slot["product"], due] if due < self.periods - 1 else end
                batches = max(least, int(cut) - done)
                batches = batches if done + batches + least <= end else end - done
                due = max(1, max(due, slot["period"]) - product["lead"] + 1)
                done += batches
                ready = min(due, 1 + np.searchsorted(supplied[slot["product"]], done))
                jobs.append((slot["usage"], slot["product"], batches, least, due, ready))
        found = np.array(jobs, JOB)
        by_product = np.argsort(found["product"], kind="stable")
        return found[by_product], np.argsort(by_product)

    def _supplied(self, plan: np.ndarray, drawn: np.ndarray | int) -> np.ndarray:
        """Return by product and period the most batches that there are components for, if no other lot moves."""
        plant, supplied = self.plant, np.full(self.plant.demand.shape, np.inf)
        if plant.bill is not None:
            slots, products, links = plant.slots, plant.products[:, None], plant.bill.links
            made, arrived = np.zeros_like(supplied), np.zeros_like(supplied)
            np.add.at(made, (slots["product"], slots["cell"] // self.machines), plan[: len(slots)])
            np.add.at(arrived, (slots["product"], slots["period"]), plan[: len(slots)])
            stock = products["stock"] + (arrived * products["batch"] - plant.demand - drawn).cumsum(1)
            spare = (stock + products["slack"]).clip(0)[links["component"]] / links["amount"][:, None]
            np.minimum.at(supplied, np.arange(len(made)).repeat(np.diff(plant.bill.starts)), spare)
            supplied += made.cumsum(1)
        return np.minimum.accumulate(supplied[:, ::-1], axis=1)[:, ::-1]

    def _changes(self, machine: int, products: np.ndarray, setups: np.ndarray) -> np.ndarray:
        """Return the setups between these products, from the machine's first state, and to the end."""
        line, changes = self.lines.machines[machine], np.zeros((len(products) + 2,) * 2, SETUP)
        before = np.append(products, line["initial"])
        between = self.lines.changeovers[line["table"]][np.ix_(self.lines.family[before], self.lines.family[products])]
        for name in ("cost", "usage"):
            change = between[name] * (before >= 0)[:, None] + setups[name].mean(1)
            changes[name][:-1, :-2] = change * (before[:, None] != products)
        return changes

    def pack(self, row: Row, slots: np.ndarray, plan: np.ndarray) -> None:
        """Write a row into the plan, as batches and turns."""
        time_row(row)
        used = np.flatnonzero(row.pieces["batches"])
        pieces = row.pieces[used]
        places, periods = used - pieces["period"], pieces["period"].clip(1)
        made, turns = plan.reshape(2, -1)
        made[slots] = turns[slots] = 0
        lots = slots[row.steps["product"][places], periods - 1]
        np.add.at(made, lots, pieces["batches"])
        # A product has one lot in a period, which stands where its last piece does.
        last = np.sort(len(lots) - 1 - np.unique(lots[::-1], return_index=True)[1])
        positions = np.arange(len(last)) - np.searchsorted(periods[last], periods[last])
        early = np.zeros(len(made), np.int64)
        np.maximum.at(early, lots, periods - np.maximum(1, row.hosts[places]))
        turns[lots[last]] = positions + len(self.plant.products) * early[lots[last]]
