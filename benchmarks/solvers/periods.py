"""The two textbook models of lot sizing."""

from typing import Any

import numpy as np

from deap_alloc import LotSizing

from ..rows import Rows, all_rows, useful_lots
from . import Answer
from .linear import Matrix, Term, counts, gains
from .lots import whole


class PeriodsModel(Matrix):
    """A lot counts batches, and has a binary for its setup.

    The plain model balances the stock of each period. The `strong` one is the facility location form: it splits each
    lot by the period that it serves, and ties each part to the setup. Under linear rules it has the balance as well,
    which then bears the costs, and it splits the lots by the demand that is left to make.
    """

    def __init__(self, problem: LotSizing, strong: bool = False) -> None:
        super().__init__()
        self.problem, self._lots = problem, np.nonzero(problem.allowed)
        product, machine, period = self._lots
        pair, batch = (product, machine), problem.batch[product]
        usage, setup_usage = problem.usage[pair] * batch, problem.setup_usage[pair]
        least = np.ceil(problem.min_lot[pair] / batch - 1e-9)
        most, rules = useful_lots(problem)[self._lots], all_rows(problem)
        if np.isinf(most).any():
            raise ValueError("the model needs a largest size for each lot, and a rule of mixed signs leaves none")
        prices = np.zeros(len(problem.products)) if problem.price is None else problem.price
        self.offset, self._never = -float(prices @ problem.demand.sum(1)), problem.shortage_cost + prices

        self._made = made = self._columns(problem.cost[self._lots] * batch, most)
        setups = self._columns(problem.setup_cost[self._lots], 1)
        overtime = self._columns(problem.overtime_cost.ravel(), problem.overtime_limit.ravel())
        load = self._rows(-np.inf, problem.capacity.ravel())
        self._enter(load, overtime, -1)
        load = load.reshape(problem.capacity.shape)[machine, period]
        self._enter(load, made, usage)
        self._enter(load, setups, setup_usage)
        self._tie(made, setups, 1, most)
        wanted = gains(rules, "lots", problem.shape) | gains(rules, "load", problem.shape)
        floored = (least > 1) | (wanted | gains(rules, "open", problem.capacity.shape))[self._lots]
        self._tie(made[floored], setups[floored], -1, np.maximum(1, least[floored]))
        frozen = period < problem.fixed.shape[2]
        self._enter(self._rows(most[frozen], most[frozen]), made[frozen], 1)

        first = len(self.cost)
        if strong and not rules:
            self._share(setups, problem.demand, problem.initial_stock, priced=True)
        else:
            held, short = self._balance()
        if strong and rules:
            self._share_too(setups, short)
        self.continuous = np.append(overtime, np.arange(first, len(self.cost)))
        if rules:
            self._serve_demand_first(rules, held, short, most * batch)
            self._keep(rules, self._measures(rules, setups, held, short))

        figures = problem.demand, problem.initial_stock, setup_usage, problem.capacity, problem.overtime_limit
        is_network = not rules and (batch == 1).all() and (usage == 1).all() and all(map(whole, figures))
        self.flows = made[: len(made) * bool(is_network)]

    def answer(self, values: Any, proved: bool, bound: float) -> Answer:
        batches = np.zeros(self.problem.shape)
        batches[self._lots] = np.rint(values[: len(self._made)])
        signed = -bound if self.problem.maximize else bound
        return Answer(batches * self.problem.batch[:, None, None], proved, signed if np.isfinite(bound) else None)

    def _tie(self, amounts: np.ndarray, setups: np.ndarray, sign: int, edge: np.ndarray) -> None:
        link = self._rows(-np.inf, np.zeros(len(amounts)))
        self._enter(link, amounts, sign)
        self._enter(link, setups, -sign * edge)

    def _measures(
        self, rules: list[Rows], setups: np.ndarray, held: np.ndarray, short: np.ndarray
    ) -> dict[str, list[Term]]:
        problem, lots = self.problem, self._lots
        batch, cells = problem.batch[lots[0]], tuple(np.indices(held.shape).reshape(2, -1))
        is_final = np.isnan(problem.backlog_cost[cells[0]]) | (cells[1] == len(problem.periods) - 1)
        return {
            "quantity": [Term(lots, self._made, batch)],
            "lots": [Term(lots, setups)],
            "load": [
                Term(lots, self._made, batch * problem.usage[lots[:2]]),
                Term(lots, setups, problem.setup_usage[lots[:2]]),
            ],
            "stock": [Term(cells, held.ravel())],
            "unmet": [Term(cells, short.ravel(), is_final)],
            "open": [self._opened(counts(rules, "open", problem.capacity.shape), setups)],
        }

    def _opened(self, counted: np.ndarray, setups: np.ndarray) -> Term:
        """Add a binary for each of these machines and periods, which is 1 if it has a lot, and only then."""
        opened, cell = self._columns(np.zeros(counted.sum()), 1), self._lots[1:]
        own, number = counted[cell], (counted.cumsum() - 1).reshape(counted.shape)[cell]
        self._tie(setups[own], opened[number[own]], 1, np.ones(1))
        busy = self._rows(-np.inf, np.zeros(len(opened)))
        self._enter(busy, opened, 1)
        self._enter(busy[number[own]], setups[own], -1)
        return Term(np.nonzero(counted), opened)

    def _serve_demand_first(self, rules: list[Rows], held: np.ndarray, short: np.ndarray, most: np.ndarray) -> None:
        """Add a binary wherever a rule could make it pay to hold stock while demand is lost or late."""
        problem, (product, _, period) = self.problem, self._lots
        tempted = (gains(rules, "stock", held.shape) | counts(rules, "unmet", held.shape)).any(1)
        chosen, supply = tempted[:, None] & (self.upper[short] > 0), np.zeros(held.shape)
        np.add.at(supply, (product, period), most)
        supply = np.fmin(problem.initial_stock[:, None] + supply.cumsum(1), problem.max_stock)[chosen]
        is_short = self._columns(np.zeros(len(supply)), 1)
        self._tie(short[chosen], is_short, 1, np.minimum(self.upper[short], problem.demand.cumsum(1))[chosen])
        rows = self._rows(-np.inf, supply)
        self._enter(rows, held[chosen], 1)
        self._enter(rows, is_short, supply)

    def _balance(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, by product and period, the columns of the stock and of what is lost or late."""
        problem, (product, _, period) = self.problem, self._lots
        owner, when = np.indices(problem.demand.shape).reshape(2, -1)
        due, is_last = problem.demand.ravel() - problem.initial_stock[owner] * (when == 0), when == when.max()
        rows, late, never = self._rows(due, due), problem.backlog_cost[owner], self._never[owner]
        self._enter(rows.reshape(problem.demand.shape)[product, period], self._made, problem.batch[product])
        held = self._columns(problem.holding_cost[owner], np.inf)
        self._enter(rows, held, -1)
        self._enter(rows[~is_last] + 1, held[~is_last], 1)
        price = np.where(np.isnan(late), never, late + np.where(is_last, never, 0))
        most = np.where(np.isnan(late), problem.demand.ravel(), np.inf)
        short = self._columns(np.nan_to_num(price), np.where(np.isnan(price), 0, most))
        owed = ~np.isnan(late) & ~is_last
        self._enter(rows, short, 1)
        self._enter(rows[owed] + 1, short[owed], -1)
        return held.reshape(problem.demand.shape), short.reshape(problem.demand.shape)

    def _share_too(self, setups: np.ndarray, short: np.ndarray) -> None:
        """Strengthen the balance by shares. A demand that must be met in time is netted of stock and its minimum."""
        problem = self.problem
        owed = ~np.isnan(problem.backlog_cost)
        strict, hard = ~owed & np.isnan(problem.shortage_cost), np.isnan(problem.min_stock_cost)
        needed = problem.demand.cumsum(1) + problem.min_stock * hard[:, None] - problem.initial_stock[:, None]
        net = np.diff(np.maximum.accumulate(needed.clip(0), 1), prepend=0)
        demand = np.where(strict[:, None], net, problem.demand)
        lacking = self._share(setups, demand, problem.initial_stock * ~strict, priced=False)
        rows = self._rows(0, np.zeros(short.size)).reshape(short.shape)
        self._enter(rows.ravel(), short.ravel(), -1)
        self._enter(rows[owed, 1:].ravel(), short[owed, :-1].ravel(), 1)
        for places, columns, factors in lacking:
            self._enter(rows[places], columns, factors)

    def _share(self, setups: np.ndarray, demand: np.ndarray, initial: np.ndarray, priced: bool) -> list[Term]:
        """Split the lots, and return by how much each period adds to what is lost or late.

        The initial stock is one more lot. A last share of each lot stays in stock to the end.
        """
        problem, (products, periods), worth = self.problem, demand.shape, float(priced)
        product, period = np.append(self._lots[0], np.arange(products)), np.append(self._lots[2], [0] * products)
        given = np.append(np.zeros(len(setups)), initial)
        sources, needs = self._rows(given, given), self._rows(demand.ravel(), demand.ravel()).reshape(demand.shape)
        self._enter(sources[: len(setups)], self._made, -problem.batch[self._lots[0]])
        self._enter(sources, self._columns(worth * problem.holding_cost[product] * (periods - period), np.inf), 1)
        wait = np.arange(periods) - period[:, None]
        rate = np.where(wait < 0, -problem.backlog_cost[product, None], problem.holding_cost[product, None])
        lot, served = np.nonzero(~np.isnan(rate) & (demand[product] > 0))
        due = demand[product[lot], served]
        shares = self._columns(worth * (rate * wait)[lot, served], due)
        self._enter(sources[lot], shares, 1)
        self._enter(needs[product[lot], served], shares, 1)
        is_made = lot < len(setups)
        self._tie(shares[is_made], setups[lot[is_made]], 1, due[is_made])
        never = self._never[:, None] + np.nan_to_num(problem.backlog_cost)[:, None] * np.arange(periods, 0, -1)
        may_lack, is_late = np.nonzero(~np.isnan(never)), served < period[lot]
        unserved = self._columns(worth * never[may_lack], np.inf)
        self._enter(needs[may_lack], unserved, 1)
        late = Term((product[lot], served), shares, is_late)
        return [Term(may_lack, unserved), late, Term((product[lot], period[lot]), shares, -1 * is_late)]
