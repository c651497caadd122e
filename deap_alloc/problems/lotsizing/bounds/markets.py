"""The relaxation for setups that carry over: the `parcels` have prices, and each machine has the `runs` that pay.

It has further cells: one for each parcel, one for the product that a family carries into each period, and with two
modes, the capacity inside each family's runs and that at the ends of runs.
"""

from typing import NamedTuple

import numpy as np

from ..plant import CELL, Lines, Plant
from .parcels import Parcels, make_parcels, share_setups
from .runs import BREAK, PAIR, PLACE, STAGE, STEP, Campaigns, plan_campaigns
from .terms import gathered, rents, terms_of

CARRY_SHARE = 0.6  # of a family's dearest setup: the first price of carrying a product into a period
MOST_WITH_MODES = 5e5  # work, beyond which a period has one mode: two take thrice as long


class Layout(NamedTuple):
    """The slots in the order of `Campaigns`."""

    slots: np.ndarray  # by pair and period
    pair_starts: np.ndarray
    family_starts: np.ndarray
    family: np.ndarray  # by pair, its family of a machine
    is_initial: np.ndarray  # by pair
    may_open: np.ndarray
    changes: np.ndarray  # see `_split`
    extras: np.ndarray
    refund: float  # for first setups, which have no changeover


def market_work(plant: Plant) -> float:
    return max(1, len(plant.slots) * plant.demand.shape[1])


class Market:
    """`plant` has the further cells. The costs of its slots may change from one plan to the next."""

    def __init__(self, plant: Plant, lines: Lines) -> None:
        self.layout, self.parcels = layout, parcels = _layout(plant, lines), make_parcels(plant)
        modes = 2 if np.diff(layout.family_starts).max() > 1 and market_work(plant) <= MOST_WITH_MODES else 1
        self.work, slots, periods = (
            market_work(plant) * (2 * modes - 1),
            plant.slots[layout.slots],
            plant.demand.shape[1],
        )
        self.campaigns = _campaigns(layout, parcels, slots, modes)
        self.places = self.campaigns.places.reshape(-1, periods, modes)
        self.cells, self.usages = slots["cell"].astype(np.intp), slots["usage"].copy()  # by pair and period
        self.barred = np.where(slots["most"] > 0, 0, np.inf)
        each, setups = layout.changes[0][:, layout.family], lines.setups[layout.slots]
        self.setup_costs = np.where(slots["least"] > 0, setups["cost"] + each[0], np.inf)
        self.setup_usages = setups["usage"] + each[1]
        self.stage_cells = self.cells[layout.pair_starts[:-1]]
        self.limits = plant.cells["limit"][self.stage_cells]

        counts = len(plant.cells), len(parcels.sizes), *[self.limits.size] * modes, plant.machine_cells * (modes - 1)
        edges = np.cumsum([0, *counts, 0]).tolist()
        self.own, self.wants, self.borders, self.insides, self.ends = map(slice, edges[:5], edges[1:])
        cells = np.append(plant.cells, np.zeros(edges[-1] - len(plant.cells), CELL))
        cells["capacity"][self.ends] = cells["limit"][self.ends] = plant.cells["limit"][: counts[-1]]
        self.plant, self.terms = plant._replace(cells=cells), None if plant.rows is None else terms_of(plant.rows)
        (self.prices, self.loads), (self.setups, self.made) = np.zeros((2, len(cells))), np.zeros((2, slots.size))
        self.arrival = plant.slots["product"] * np.intp(periods) + plant.slots["period"]
        self.given = (plant.products["stock"][:, None] - plant.demand.cumsum(1)).ravel()  # the stocks, with no lot

        # A parcel's price is on top of the cost of one slot, so that it follows the prices of the product's components.
        owner = plant.products.repeat(np.diff(parcels.starts))
        self.anchored = np.flatnonzero((parcels.due < periods) & (owner["width"] > 0))
        period = np.maximum(parcels.due, owner["lead"]).clip(0, periods - 1)
        self.anchors = (owner["first"] + period * owner["width"])[self.anchored]

    def plan(self) -> float:
        """Return the least priced cost, and fill in the loads."""
        campaigns, parcels, total = self.campaigns, self.parcels, self._price()
        places, stages, margins = self.places, campaigns.stages, campaigns.margins
        margins[:] = self.prices[self.wants] / parcels.sizes
        margins[self.anchored] += self.plant.slots["cost"][self.anchors]
        places["made"] = places["lots"] = places["setups"] = campaigns.served[:] = 0
        stages["entered"] = stages["left"] = stages["stayed"] = stages["carried"] = 0
        total += plan_campaigns(campaigns) + float(np.minimum(margins, parcels.escapes) @ parcels.sizes)
        self._load()
        self.loads[self.wants] = lacking = (margins <= parcels.escapes) - campaigns.served
        self.made += np.bincount(self.anchors, (lacking * parcels.sizes)[self.anchored], len(self.made))
        return total

    def _price(self) -> float:
        """Set the prices of all but the parcels. Return what the plan's cost then lacks."""
        plant, layout, places, stages = self.plant, self.layout, self.places, self.campaigns.stages
        unit, setup, total = plant.slots["cost"], self.setup_costs, self.parcels.cost - layout.refund
        lot = plant.slots["setup_cost"]  # only the price of a new lot
        if self.terms is not None:
            (lots, stocks, setups), count = self.terms, len(unit)
            keeping = rents(stocks, self.prices, len(self.given))
            kept = keeping.reshape(plant.demand.shape)[:, ::-1].cumsum(1)[:, ::-1] * plant.products["batch"][:, None]
            unit = unit + rents(lots, self.prices, count) + kept.ravel()[self.arrival]
            setup, total = setup + rents(setups, self.prices, count)[layout.slots], total + keeping @ self.given
            lot = lot + rents(lots, self.prices, count, "setup_usage")
        places["lot"] = lot[layout.slots, None]
        unit, at_end = unit[layout.slots] + self.barred, self.prices[self.stage_cells]
        places["setup"][..., 0] = setup + at_end[layout.family] * self.setup_usages
        if self.campaigns.modes > 1:
            inside, ending = self.prices[self.insides].reshape(stages.shape), self.prices[self.ends][self.stage_cells]
            places["unit"][..., 1] = unit + (at_end + inside)[layout.family] * self.usages
            stages["stay"], at_end = (ending - inside) * self.limits, at_end + ending
        places["unit"][..., 0] = unit + at_end[layout.family] * self.usages
        stages["enter"], stages["leave"] = layout.changes[1:, 0] + at_end * layout.changes[1:, 1]
        stages["carry"] = self.prices[self.borders].reshape(stages.shape)
        return float(total)

    def _load(self) -> None:
        """Fill in the loads of all but the parcels."""
        layout, places, stages, count = self.layout, self.places, self.campaigns.stages, self.own.stop
        modes, set_up = range(self.campaigns.modes), places["setups"][..., 0]
        self.made[layout.slots] = sum(places["made"][..., mode] for mode in modes)
        self.setups[layout.slots] = sum(places["lots"][..., mode] for mode in modes)
        making = [np.add.reduceat(places["made"][..., mode] * self.usages, layout.pair_starts[:-1]) for mode in modes]
        making[0] += stages["entered"] * layout.changes[1, 1] + stages["left"] * layout.changes[2, 1]
        taken = sum(making) + np.add.reduceat(set_up * self.setup_usages, layout.pair_starts[:-1])
        self.loads[self.own] = np.bincount(self.stage_cells.ravel(), taken.ravel(), count)
        self.loads[self.borders] = stages["carried"].ravel()
        if len(modes) > 1:
            room = stages["stayed"] * self.limits
            self.loads[self.insides] = (making[1] - room).ravel()
            ending = (making[0] + room).ravel()
            self.loads[self.ends] = np.bincount(self.stage_cells.ravel(), ending, self.ends.stop - self.ends.start)
        if self.terms is not None:
            (lots, stocks, setups), counts = self.terms, np.zeros(len(self.made))
            arrived = np.bincount(self.arrival, self.made, len(self.given)).reshape(self.plant.demand.shape)
            held = self.given + (arrived.cumsum(1) * self.plant.products["batch"][:, None]).ravel()
            counts[layout.slots] = set_up
            self.loads[self.own] += gathered(lots, self.made, count) + gathered(lots, self.setups, count, "setup_usage")
            self.loads[self.own] += gathered(stocks, held, count) + gathered(setups, counts, count)

    def first_prices(self) -> np.ndarray:
        """Keep the prices of the plant's own cells. The parcels just pay for setups, and for a share of changeovers."""
        self._price()
        layout, places, stages, prices = self.layout, self.places[..., 0], self.campaigns.stages, self.prices.copy()
        members, is_later = np.diff(layout.pair_starts)[:, None], np.arange(stages.shape[1]) > 0
        dearest = np.maximum.reduceat(np.nan_to_num(places["setup"], posinf=0), layout.pair_starts[:-1])
        prices[self.borders] = (CARRY_SHARE * dearest * (members > 1) * is_later).ravel()
        entries = (stages["enter"] + stages["leave"]) / members
        (units, setups), margins = np.zeros((2, len(self.made))), self.parcels.escapes.copy()
        units[layout.slots] = places["unit"]
        setups[layout.slots] = places["setup"] + places["lot"].clip(0) + entries[layout.family]
        share_setups(self.plant.products, self.parcels, units, setups, margins)
        margins = np.nan_to_num(margins, posinf=0)
        margins[self.anchored] -= self.plant.slots["cost"][self.anchors]
        prices[self.wants] = margins * self.parcels.sizes
        return prices

    def lot_loads(self, own: np.ndarray) -> np.ndarray:
        """Return by cell what a lot adds to it, from that of the plant's own cells."""
        sizes = np.append(own, np.ones(len(self.prices) - len(own)))
        if self.campaigns.modes > 1:
            sizes[self.insides], sizes[self.ends] = own[self.stage_cells].ravel(), own[: len(sizes[self.ends])]
        return sizes


def _layout(plant: Plant, lines: Lines) -> Layout:
    (period, machine), product = np.divmod(plant.slots["cell"], len(lines.machines)), plant.slots["product"]
    slots = np.lexsort((period, product, lines.family[product], machine)).reshape(-1, plant.demand.shape[1])
    product, machine = product[slots[:, 0]], machine[slots[:, 0]]
    kinds, is_initial = lines.family[product], lines.machines["initial"][machine] == product
    pair_starts = np.flatnonzero(np.diff(machine, prepend=-1, append=-1) | np.diff(kinds, prepend=-1, append=-1))
    family_starts = np.searchsorted(machine[pair_starts[:-1]], np.arange(len(lines.machines) + 1))
    family = np.repeat(np.arange(len(pair_starts) - 1), np.diff(pair_starts))
    may_open, changes, refund = np.bincount(family, is_initial) > 0, np.zeros((3, 2, len(pair_starts) - 1, 1)), 0.0
    extras = np.zeros((len(may_open), np.diff(family_starts).max()))
    for line, own in zip(lines.machines, map(slice, family_starts, family_starts[1:])):
        if own.start < own.stop:
            table = lines.changeovers[line["table"]][np.ix_(*[kinds[pair_starts[own]]] * 2)]
            changes[:, :, own, 0] = _split(table, np.diff(pair_starts)[own] > 1, bool(may_open[own].any()))
            each, enter, leave = changes[:, 0, own]
            costs = np.where(np.eye(len(table)), np.inf, table["cost"])
            extras[own, : len(table)] = costs - (each + enter).T - leave
            if not may_open[own].any():
                may_open[own], refund = True, refund + changes[0, 0, own].max()
    return Layout(slots, pair_starts, family_starts, family, is_initial, may_open, changes, extras, refund)


def _split(table: np.ndarray, has_several: np.ndarray, is_set_up: bool) -> np.ndarray:
    """Split a machine's changeovers into the least that each setup takes, and entering a family, and leaving it.

    Each has a cost and a usage, by family.
    """
    parts, is_same = np.zeros((3, 2, len(table))), np.eye(len(table), dtype=bool)
    for place, name in enumerate(("cost", "usage")):
        each = table[name].min(0) * (has_several & (is_set_up or name == "cost"))
        rest = np.where(is_same, table[name].max(), table[name]) - each
        parts[:, place] = each, rest.min(0), (rest - rest.min(0)).min(1)
    parts[1:] *= len(table) > 1
    return parts


def _campaigns(layout: Layout, parcels: Parcels, slots: np.ndarray, modes: int) -> Campaigns:
    (count, periods), product = slots.shape, slots["product"][:, 0]
    pairs, places = np.zeros(count, PAIR), np.zeros((count, periods * modes), PLACE)
    pairs["first"], pairs["end"] = parcels.starts[product], parcels.starts[product + 1]
    pairs["is_initial"], places["arrival"] = layout.is_initial, slots["period"].repeat(modes, axis=1)
    margins, served = np.zeros((2, len(parcels.sizes)))
    gains, chosen = np.zeros((2, np.diff(layout.family_starts).max(), periods, periods))
    return Campaigns(
        modes=modes,
        pairs=pairs,
        pair_starts=layout.pair_starts,
        family_starts=layout.family_starts,
        may_open=layout.may_open,
        extras=layout.extras,
        places=places,
        stages=np.zeros((len(layout.may_open), periods), STAGE),
        sizes=parcels.sizes,
        timing=parcels.timing,
        margins=margins,
        served=served,
        surplus=np.zeros((periods * modes, np.diff(parcels.starts).max())),
        shared=np.zeros((periods * modes, periods * modes)),
        gains=gains,
        chosen=chosen,
        steps=np.zeros(periods * modes, STEP),
        breaks=np.zeros((periods + 1, len(gains)), BREAK),
    )
