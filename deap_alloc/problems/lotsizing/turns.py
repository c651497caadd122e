"""Where setups carry over, a plan of the plant's has each slot's turn after all the batches.

A turn is a lot's position in its cell, plus the number of products for each period by which its setup is early. Any
turns stand for a sequence: only the first lot of a cell is set up early, and not before the machine's last lot is made.
"""

from typing import NamedTuple

import numpy as np

from .campaigns import Campaigns
from .plant import Lines, Plant
from .sequences import steps


class Tour(NamedTuple):
    """A plan's lots as they run, machine after machine."""

    lots: np.ndarray  # their slots
    before: np.ndarray  # the product that the machine is set up for, or -1
    hosts: np.ndarray  # the product's slot in the period of its setup, or -1 if it needs none


def tour_of(plant: Plant, lines: Lines, plan: np.ndarray) -> Tour:
    count, lots = len(plant.slots), np.flatnonzero(plan[: len(plant.slots)])
    period, machine = np.divmod(plant.slots["cell"][lots], len(lines.machines))
    early, position = np.divmod(plan[count + lots], len(plant.products))
    order = np.lexsort((position, period, machine))
    lots, period, machine, early = lots[order], period[order], machine[order], early[order]
    product, is_first = plant.slots["product"][lots], np.diff(machine, prepend=-1) > 0
    before = np.where(is_first, lines.machines["initial"][machine], np.roll(product, 1))
    early = np.minimum(early, np.where(is_first, period, period - np.roll(period, 1)))
    hosts = lots - early * (plant.slots["least"][lots] > 0) * plant.products["width"][product]
    hosts = np.where(plant.slots["least"][hosts] > 0, hosts, lots)  # No setup is made where the pair is forbidden.
    return Tour(lots, before, np.where(before == product, -1, hosts))


def changeovers_of(plant: Plant, lines: Lines, tour: Tour) -> np.ndarray:
    """Return the changeover before each lot of a tour, which is all zeros if there is none."""
    slots = plant.slots[tour.lots]
    table = lines.machines["table"][slots["cell"] % len(lines.machines)]
    found = lines.changeovers[table, lines.family[tour.before], lines.family[slots["product"]]]
    found[(tour.hosts < 0) | (tour.before < 0)] = 0
    return np.asarray(found)


def sequence_of(plant: Plant, lines: Lines, plan: np.ndarray) -> list[list[list[int]]]:
    """Return by machine and period the products as they run. An early setup is the last of its period."""
    tour, machines = tour_of(plant, lines, plan), len(lines.machines)
    runs: list[list[int]] = [[] for _ in range(plant.machine_cells)]
    cells, hosts = plant.slots["cell"][tour.lots], plant.slots["cell"][np.where(tour.hosts < 0, tour.lots, tour.hosts)]
    for product, cell, host in zip(plant.slots["product"][tour.lots].tolist(), cells.tolist(), hosts.tolist()):
        for where in dict.fromkeys((host, cell)):
            runs[where].append(product)
    return [runs[machine::machines] for machine in range(machines)]


def turns_of(campaigns: Campaigns, plan: np.ndarray, past: int) -> np.ndarray:
    """Return the turns of a plan with a sequence, shaped as it is. A lot that the sequence lacks comes last."""
    products = len(plan)
    turns, cell, position, set_up = np.full(plan.shape, products - 1), (-1, -1), 0, -1
    for step in steps(campaigns, plan > 0, vars(plan)["sequence"]):
        if step.machine != cell[0]:
            cell, set_up = (step.machine, -1), -1
        if step.before != step.product:
            set_up = max(past, step.period)
        if step.is_lot:
            position, cell = position + 1 if cell == step[:2] else 0, step[:2]
            early = max(0, step.period - set_up) if set_up >= 0 and step.before == step.product else 0
            turns[step.product, step.machine, step.period], set_up = position + products * early, -1
    return turns
