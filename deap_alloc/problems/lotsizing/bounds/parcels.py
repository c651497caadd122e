"""The relaxation for setups that carry over: the demand gets prices, and each machine makes what pays (see `runs`).

A product's demand is cut into parcels between the bends of its ladder, so that a parcel's cost depends only on when it
arrives (Krarup and Bilde, 1977). Each parcel is one more cell, as is each border of a family's run.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import kernel

from ..plant import CELL, Lines, Plant
from .ladders import bends
from .runs import BREAK, PAIR, PLACE, STAGE, STEP, Campaigns, plan_campaigns
from .terms import gathered, rents, terms_of

CARRY_SHARE = 0.6  # of a family's dearest setup: the first price of carrying a product into a period
ENTRY_SHARE = 1.0  # of a changeover, shared by the family's products: what each lot first pays towards it


class Parcels(NamedTuple):
    starts: np.ndarray  # by product, its first parcel
    sizes: np.ndarray  # in batches
    timing: np.ndarray  # by period of arrival and parcel, what a batch adds to the cost of stock
    escapes: np.ndarray  # what a batch adds if it is never made
    due: np.ndarray  # the last period in which it may arrive, or the number of periods
    cost: float  # of the stocks, if nothing is made


def make_parcels(plant: Plant) -> Parcels:
    periods, parts, cost = plant.demand.shape[1], [], 0.0
    for index, product in enumerate(plant.products):
        due = plant.demand[index].cumsum() - product["stock"]
        heights, backlogs = bends(plant, index, due), bool(product["backlogs"])
        sizes, stocks = np.diff(heights), heights * product["batch"] - due[:, None]
        late = np.append(np.full(periods - 1, product["late"]), product["last"])[:, None] if backlogs else np.inf
        is_short = stocks < -product["slack"]
        costs = product["holding"] * stocks.clip(0) - np.where(late < np.inf, late, 0) * stocks * is_short
        is_barred = is_short & (late == np.inf)
        if plant.rows is not None:
            levels = plant.rows.levels[index][:, None]
            costs += levels["safety_cost"] * (levels["safety"] - stocks.clip(0)).clip(0)
            is_barred |= stocks < levels["floor"] - product["slack"]
        timing = (np.diff(costs) / sizes)[::-1].cumsum(0)[::-1]
        latest, lost = (np.count_nonzero(~where[:, :-1].cumsum(0).astype(bool), 0) for where in (is_barred, is_short))
        timing[np.arange(periods)[:, None] > latest] = np.inf
        escapes = np.where(latest < periods, np.inf, 0)
        if not backlogs:  # Demand that is lost counts as made.
            losing = timing[lost.clip(0, periods - 1), np.arange(len(sizes))] + product["late"] * product["batch"]
            escapes = np.where(lost < periods, losing, escapes)
        parts.append((sizes, timing, escapes, np.minimum(latest, lost)))
        cost += float(costs[:, 0].sum())
    sizes, timing, escapes, latest = (np.concatenate(each, axis=-1) for each in zip(*parts))
    return Parcels(np.cumsum([0, *(len(part[0]) for part in parts)]), sizes, timing, escapes, latest, cost)


def parcel_work(plant: Plant) -> float:
    return max(1, len(plant.slots) * plant.demand.shape[1])


class Parcelled:
    """`plant` has the further cells. The costs of its slots may change from one plan to the next."""

    def __init__(self, plant: Plant, lines: Lines) -> None:
        slots, periods, machines = plant.slots, plant.demand.shape[1], len(lines.machines)
        (period, machine), family = np.divmod(slots["cell"], machines), lines.family[slots["product"]]
        self.order = np.lexsort((period, slots["product"], family, machine)).reshape(-1, periods)  # by pair and period
        heads, self.parcels = self.order[:, 0], make_parcels(plant)
        product, machine, family = slots["product"][heads], machine[heads], family[heads]
        pair_starts = np.flatnonzero(np.diff(machine, prepend=-1, append=-1) | np.diff(family, prepend=-1, append=-1))
        family_starts = np.searchsorted(machine[pair_starts[:-1]], np.arange(machines + 1))
        self.group = np.repeat(np.arange(len(pair_starts) - 1), np.diff(pair_starts))
        self.cells = slots["cell"][self.order].astype(np.intp)
        self.stage_cells = self.cells[pair_starts[:-1]]

        pairs, places = np.zeros(len(heads), PAIR), np.zeros(self.order.shape, PLACE)
        pairs["first"], pairs["end"] = self.parcels.starts[product], self.parcels.starts[product + 1]
        pairs["is_initial"], places["arrival"] = (
            lines.machines["initial"][machine] == product,
            slots["period"][self.order],
        )
        may_open = np.bincount(self.group, pairs["is_initial"]) > 0
        self.changes, self.cost = np.zeros((3, 2, len(may_open), 1)), self.parcels.cost
        for line, own in zip(lines.machines, map(slice, family_starts, family_starts[1:])):
            if own.start < own.stop:
                families = family[pair_starts[own]]
                table = lines.changeovers[line["table"]][np.ix_(families, families)]
                self.changes[:, :, own, 0] = _split(table, np.diff(pair_starts)[own] > 1, bool(may_open[own].any()))
                if not may_open[own].any():  # Its first setup has no changeover.
                    may_open[own], self.cost = True, self.cost - self.changes[0, 0, own].max()
        self.setup_costs = np.where(slots["least"] > 0, lines.setups["cost"], np.inf)[self.order]
        self.setup_costs += self.changes[0, 0, self.group]
        self.setup_usages = lines.setups["usage"][self.order] + self.changes[0, 1, self.group]
        self.usages, self.barred = slots["usage"][self.order], np.where(slots["most"][self.order] > 0, 0, np.inf)

        count, widest = len(self.parcels.sizes), np.diff(family_starts).max()
        self.campaigns = Campaigns(
            *(pairs, pair_starts, family_starts, may_open, places, np.zeros((len(may_open), periods), STAGE)),
            *(self.parcels.sizes, np.zeros(count), self.parcels.timing, np.zeros(count)),
            *(np.zeros((periods, np.diff(self.parcels.starts).max())), np.zeros((periods, periods))),
            *(*np.zeros((2, widest, periods, periods)), np.zeros(periods, STEP), np.zeros(periods + 1, BREAK)),
        )
        self.own, self.wants = slice(len(plant.cells)), slice(len(plant.cells), len(plant.cells) + count)
        self.borders = slice(self.wants.stop, self.wants.stop + self.campaigns.stages.size)
        self.plant = plant._replace(cells=np.append(plant.cells, np.zeros(self.borders.stop - self.own.stop, CELL)))
        (self.prices, self.loads), (self.setups, self.made) = (
            np.zeros((2, self.borders.stop)),
            np.zeros((2, len(slots))),
        )
        self.terms = None if plant.rows is None else terms_of(plant.rows)
        self.arrival = slots["product"] * np.intp(periods) + slots["period"]
        self.given = (plant.products["stock"][:, None] - plant.demand.cumsum(1)).ravel()

        # A parcel's price is on top of the cost of one slot, so that it follows the prices of the product's components.
        owner = plant.products[np.repeat(np.arange(len(plant.products)), np.diff(self.parcels.starts))]
        self.anchored = np.flatnonzero((self.parcels.due < periods) & (owner["width"] > 0))
        self.anchors = (
            owner["first"] + np.maximum(self.parcels.due, owner["lead"]).clip(0, periods - 1) * owner["width"]
        )[self.anchored]

    @property
    def work(self) -> float:
        return parcel_work(self.plant)

    def _price(self) -> float:
        """Set the prices of all but the parcels. Return what the plan's cost then lacks."""
        plant, places, stages = self.plant, self.campaigns.places, self.campaigns.stages
        unit, setup, total, prices = plant.slots["cost"], self.setup_costs, self.cost, self.prices[self.cells]
        if self.terms is not None:
            (lots, stocks, setups), count = self.terms, len(unit)
            keeping = rents(stocks, self.prices, len(self.given))
            kept = keeping.reshape(plant.demand.shape)[:, ::-1].cumsum(1)[:, ::-1] * plant.products["batch"][:, None]
            unit, total = (
                unit + rents(lots, self.prices, count) + kept.ravel()[self.arrival],
                total + keeping @ self.given,
            )
            setup = setup + rents(setups, self.prices, count)[self.order]
            places["lot"] = rents(lots, self.prices, count, "setup_usage")[self.order]
        places["unit"], places["setup"] = (
            unit[self.order] + prices * self.usages + self.barred,
            setup + prices * self.setup_usages,
        )
        stages["enter"], stages["leave"] = self.changes[1:, 0] + self.prices[self.stage_cells] * self.changes[1:, 1]
        stages["carry"] = self.prices[self.borders].reshape(stages.shape)
        return float(total)

    def plan(self) -> float:
        """Return the least priced cost, and fill in the loads."""
        campaigns, parcels, total = self.campaigns, self.parcels, self._price()
        places, stages, margins = campaigns.places, campaigns.stages, campaigns.margins
        margins[:] = self.prices[self.wants] / parcels.sizes
        margins[self.anchored] += self.plant.slots["cost"][self.anchors]
        places["made"] = places["lots"] = places["setups"] = campaigns.served[:] = 0
        stages["entered"] = stages["left"] = stages["carried"] = 0
        total += plan_campaigns(campaigns) + float(np.minimum(margins, parcels.escapes) @ parcels.sizes)

        self.loads[self.wants] = lacking = (margins <= parcels.escapes) - campaigns.served
        self.loads[self.borders] = stages["carried"].ravel()
        self.made[self.order], self.setups[self.order], count = places["made"], places["lots"], self.own.stop
        taken = places["made"] * self.usages + places["setups"] * self.setup_usages
        changing = stages["entered"] * self.changes[1, 1] + stages["left"] * self.changes[2, 1]
        loads = np.bincount(self.cells.ravel(), taken.ravel(), count)
        loads += np.bincount(self.stage_cells.ravel(), changing.ravel(), count)
        if self.terms is not None:
            (lots, stocks, setups), counts = self.terms, np.zeros(len(self.made))
            arrived = np.bincount(self.arrival, self.made, len(self.given)).reshape(self.plant.demand.shape)
            held = self.given + (arrived.cumsum(1) * self.plant.products["batch"][:, None]).ravel()
            counts[self.order] = places["setups"]
            loads += gathered(lots, self.made, count) + gathered(lots, self.setups, count, "setup_usage")
            loads += gathered(stocks, held, count) + gathered(setups, counts, count)
        self.loads[self.own] = loads
        self.made += np.bincount(self.anchors, (lacking * parcels.sizes)[self.anchored], len(self.made))
        return total

    def first_prices(self) -> np.ndarray:
        """Keep the prices of the plant's own cells, and let the parcels just pay for their setups."""
        campaigns, prices = self.campaigns, self.prices
        self._price()
        places, stages, members = campaigns.places, campaigns.stages, np.diff(campaigns.pair_starts)[:, None]
        dearest = np.maximum.reduceat(np.nan_to_num(places["setup"], posinf=0), campaigns.pair_starts[:-1])
        prices[self.borders] = (CARRY_SHARE * dearest * (members > 1) * (np.arange(stages.shape[1]) > 0)).ravel()
        entries = ENTRY_SHARE * np.nan_to_num(stages["enter"] + stages["leave"], posinf=0) / members
        units, setups = np.zeros((2, len(self.made)))
        units[self.order], setups[self.order] = (
            places["unit"],
            places["setup"] + places["lot"].clip(0) + entries[self.group],
        )
        margins = self.parcels.escapes.copy()
        _share_setups(self.plant.products, self.parcels, units, setups, margins)
        margins = np.nan_to_num(margins, posinf=0)
        margins[self.anchored] -= self.plant.slots["cost"][self.anchors]
        prices[self.wants] = margins * self.parcels.sizes
        return prices.copy()


def _split(table: np.ndarray, has_several: np.ndarray, is_set_up: bool) -> np.ndarray:
    """Split a machine's changeovers into what each setup of a family takes at least, and entering it, and leaving it.

    Each has a cost and a usage, by family.
    """
    parts, is_same = np.zeros((3, 2, len(table))), np.eye(len(table), dtype=bool)
    for place, name in enumerate(("cost", "usage")):
        each = table[name].min(0) * (has_several & (is_set_up or name == "cost"))
        rest = np.where(is_same, table[name].max(), table[name]) - each
        parts[:, place] = each, rest.min(0), (rest - rest.min(0)).min(1)
    parts[1, 0] += 0 if len(table) > 1 else np.inf
    return parts


@kernel
def _share_setups(
    products: np.ndarray, parcels: Parcels, units: np.ndarray, setups: np.ndarray, margins: np.ndarray
) -> None:
    """Lower each parcel's margin in turn to where it pays no more than is left of any setup (Erlenkotter, 1978)."""
    for index, product in enumerate(products):
        for parcel in range(parcels.starts[index], parcels.starts[index + 1]):
            size, timing = parcels.sizes[parcel], parcels.timing[:, parcel]
            for offset in range(product.width * len(timing)):
                place = product.first + offset
                margins[parcel] = min(
                    margins[parcel], units[place] + timing[offset // product.width] + setups[place] / size
                )
            for offset in range(product.width * len(timing) if margins[parcel] < np.inf else 0):
                place = product.first + offset
                setups[place] -= max(0.0, margins[parcel] - units[place] - timing[offset // product.width]) * size
