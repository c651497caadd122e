"""The two textbook models of lot sizing."""

from typing import Any

import numpy as np

from deap_alloc import LotSizing

from . import Answer
from .linear import Matrix
from .lots import whole


class PeriodsModel(Matrix):
    """A lot counts batches, and has a binary for its setup.

    The plain model balances the stock of each period. The `strong` one is the facility location form: it splits each
    lot by the period that it serves, and ties each part to the setup.
    """

    def __init__(self, problem: LotSizing, strong: bool = False) -> None:
        super().__init__()
        self.problem, self._lots = problem, np.nonzero(problem.allowed)
        product, machine, period = self._lots
        pair, batch = (product, machine), problem.batch[product]
        usage, setup_usage = problem.usage[pair] * batch, problem.setup_usage[pair]
        least = np.ceil(problem.min_lot[pair] / batch - 1e-9)
        ahead = problem.demand[:, ::-1].cumsum(1)[:, ::-1]
        wanted = ahead[product, period * np.isnan(problem.backlog_cost[product])]
        room = (problem.capacity + problem.overtime_limit)[machine, period] - setup_usage
        with np.errstate(all="ignore"):
            most = np.fmin(np.maximum(least, np.ceil(wanted / batch)), np.floor(room / usage + 1e-9)).clip(0)

        self._made = made = self._columns(problem.cost[self._lots] * batch, most)
        setups = self._columns(problem.setup_cost[self._lots], 1)
        overtime = self._columns(problem.overtime_cost.ravel(), problem.overtime_limit.ravel())
        load = self._rows(-np.inf, problem.capacity.ravel())
        self._enter(load, overtime, -1)
        load = load.reshape(problem.capacity.shape)[machine, period]
        self._enter(load, made, usage)
        self._enter(load, setups, setup_usage)
        self._tie(made, setups, 1, most)
        self._tie(made[least > 1], setups[least > 1], -1, least[least > 1])
        first = len(self.cost)
        self._share(setups) if strong else self._balance()
        self.continuous = np.append(overtime, np.arange(first, len(self.cost)))

        figures = problem.demand, problem.initial_stock, setup_usage, problem.capacity, problem.overtime_limit
        is_network = (batch == 1).all() and (usage == 1).all() and all(map(whole, figures))
        self.flows = made[: len(made) * bool(is_network)]

    def answer(self, values: Any, proved: bool, bound: float) -> Answer:
        batches = np.zeros(self.problem.shape)
        batches[self._lots] = np.rint(values[: len(self._made)])
        return Answer(batches * self.problem.batch[:, None, None], proved, bound if np.isfinite(bound) else None)

    def _tie(self, amounts: np.ndarray, setups: np.ndarray, sign: int, edge: np.ndarray) -> None:
        link = self._rows(-np.inf, np.zeros(len(amounts)))
        self._enter(link, amounts, sign)
        self._enter(link, setups, -sign * edge)

    def _balance(self) -> None:
        problem, (product, _, period) = self.problem, self._lots
        owner, when = np.indices(problem.demand.shape).reshape(2, -1)
        due, is_last = problem.demand.ravel() - problem.initial_stock[owner] * (when == 0), when == when.max()
        rows, late, never = self._rows(due, due), problem.backlog_cost[owner], problem.shortage_cost[owner]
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

    def _share(self, setups: np.ndarray) -> None:
        """The initial stock is one more lot. A last share of each lot stays in stock to the end."""
        problem, (products, periods) = self.problem, self.problem.demand.shape
        product, period = np.append(self._lots[0], np.arange(products)), np.append(self._lots[2], [0] * products)
        given = np.append(np.zeros(len(setups)), problem.initial_stock)
        sources, demand = self._rows(given, given), self._rows(problem.demand.ravel(), problem.demand.ravel())
        self._enter(sources[: len(setups)], self._made, -problem.batch[self._lots[0]])
        self._enter(sources, self._columns(problem.holding_cost[product] * (periods - period), np.inf), 1)
        wait = np.arange(periods) - period[:, None]
        rate = np.where(wait < 0, -problem.backlog_cost[product, None], problem.holding_cost[product, None])
        lot, served = np.nonzero(~np.isnan(rate) & (problem.demand[product] > 0))
        due = problem.demand[product[lot], served]
        shares = self._columns((rate * wait)[lot, served], due)
        self._enter(sources[lot], shares, 1)
        self._enter(demand[product[lot] * periods + served], shares, 1)
        is_made = lot < len(setups)
        self._tie(shares[is_made], setups[lot[is_made]], 1, due[is_made])
        waiting = np.nan_to_num(problem.backlog_cost)[:, None] * np.arange(periods, 0, -1)
        never = (problem.shortage_cost[:, None] + waiting).ravel()
        self._enter(demand[never >= 0], self._columns(never[never >= 0], np.inf), 1)
