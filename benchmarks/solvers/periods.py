"""The two textbook models of lot sizing."""

from typing import Any

import numpy as np

from deap_alloc import LotSizing

from ..flows import bill_of, when_made
from ..rows import Rows, all_rows, useful_lots
from . import Answer
from .carry_over import CarryOver
from .linear import Term, counts, gains
from .lots import whole


class PeriodsModel(CarryOver):
    """A lot counts batches, and has a binary, which is its setup unless setups carry over.

    The plain model balances the stock of each period. The `strong` one is the facility location form: it splits each
    lot by the period that it serves, and ties each part to the setup. Under linear rules or with a bill it has the
    balance as well, which then bears the costs, and it splits the lots by the net requirement.
    """

    def __init__(self, problem: LotSizing, strong: bool = False) -> None:
        super().__init__()
        self.problem, self._lots = problem, np.nonzero(problem.allowed)
        product, machine, period = self._lots
        pair, batch = (product, machine), problem.batch[product]
        self._arrival, (self._amounts, self._parents_first) = period + problem.lead_time[product], bill_of(problem)
        least = np.ceil(problem.min_lot[pair] / batch - 1e-9)
        most, rules = useful_lots(problem)[self._lots], all_rows(problem)
        if np.isinf(most).any():
            raise ValueError("the model needs a largest size for each lot, and a rule of mixed signs leaves none")
        prices = np.zeros(len(problem.products)) if problem.price is None else problem.price
        self.offset, self._never = -float(prices @ problem.demand.sum(1)), problem.shortage_cost + prices

        self._made = made = self._columns(problem.cost[self._lots] * batch, most)
        has_lot = self._columns(problem.setup_cost[self._lots] * (not problem.carry_over), 1)
        self.continuous = overtime = self._columns(problem.overtime_cost.ravel(), problem.overtime_limit.ravel())
        setups, changing = [Term(self._lots, has_lot)], list[Term]()
        if problem.carry_over:
            counted = counts(rules, "lots", problem.shape) | counts(rules, "open", problem.capacity.shape)
            is_switch, load_is_wanted = (least <= 1) & ~counted[self._lots], gains(rules, "load", problem.shape).any()
            setups, changing = self._carry_over(has_lot, is_switch, bool(load_is_wanted))
        loads = [Term(self._lots, made, problem.usage[pair] * batch), *changing]
        loads += [term._replace(factors=problem.setup_usage[pair]) for term in setups]
        load = self._rows(-np.inf, problem.capacity.ravel())
        self._enter(load, overtime, -1)
        for places, columns, factors in loads:
            self._enter(load.reshape(problem.capacity.shape)[places[1:]], columns, factors)
        self._tie(made, has_lot, 1, most)
        wanted = gains(rules, "lots", problem.shape) | gains(rules, "load", problem.shape)
        floored = (
            (least > 1)
            | (problem.carry_over and self._is_ordered)
            | (wanted | gains(rules, "open", problem.capacity.shape))[self._lots]
        )
        self._tie(made[floored], has_lot[floored], -1, np.maximum(1, least[floored]))
        frozen = period < problem.fixed.shape[2]
        self._enter(self._rows(most[frozen], most[frozen]), made[frozen], 1)

        first, is_coupled = len(self.cost), bool(rules or problem.components)
        if strong and not is_coupled:
            self._share(has_lot, problem.demand, self._given, priced=True)
        else:
            held, short = self._balance()
        if strong and is_coupled:
            self._share_too(has_lot, short)
        self.continuous = np.append(self.continuous, np.arange(first, len(self.cost)))
        if is_coupled:
            self._serve_demand_first(rules, held, short, most * batch)
            self._keep(rules, self._measures(rules, has_lot, held, short) | {"load": loads, "setups": setups})

        figures = problem.demand, self._given, problem.capacity, problem.overtime_limit
        is_unit = (batch == 1).all() and (problem.usage[pair] == 1).all()
        is_network = not is_coupled and is_unit and all(map(whole, (*figures, *(term.factors for term in loads))))
        self.flows = made[: len(made) * bool(is_network)]

    def answer(self, values: Any, proved: bool, bound: float) -> Answer:
        batches = np.zeros(self.problem.shape)
        batches[self._lots] = np.rint(values[: len(self._made)])
        plan: Any = batches * self.problem.batch[:, None, None]
        if self.problem.carry_over:
            plan = {"quantities": plan, "sequence": self._sequence(values, batches > 0)}
        signed = -bound if self.problem.maximize else bound
        return Answer(plan, proved, signed if np.isfinite(bound) else None)

    @property
    def _given(self) -> np.ndarray:
        """By product and period, the receipts and the initial stock."""
        problem = self.problem
        return problem.receipts + np.outer(problem.initial_stock, np.arange(len(problem.periods)) == 0)

    def _tie(self, amounts: np.ndarray, has_lot: np.ndarray, sign: int, edge: np.ndarray) -> None:
        link = self._rows(-np.inf, np.zeros(len(amounts)))
        self._enter(link, amounts, sign)
        self._enter(link, has_lot, -sign * edge)

    def _measures(
        self, rules: list[Rows], has_lot: np.ndarray, held: np.ndarray, short: np.ndarray
    ) -> dict[str, list[Term]]:
        problem, lots = self.problem, self._lots
        batch, cells = problem.batch[lots[0]], tuple(np.indices(held.shape).reshape(2, -1))
        is_final = np.isnan(problem.backlog_cost[cells[0]]) | (cells[1] == len(problem.periods) - 1)
        return {
            "quantity": [Term(lots, self._made, batch)],
            "lots": [Term(lots, has_lot)],
            "stock": [Term(cells, held.ravel())],
            "unmet": [Term(cells, short.ravel(), is_final)],
            "open": [self._opened(counts(rules, "open", problem.capacity.shape), has_lot)],
        }

    def _opened(self, counted: np.ndarray, has_lot: np.ndarray) -> Term:
        """Add a binary for each of these machines and periods, which is 1 if it has a lot, and only then."""
        opened, cell = self._columns(np.zeros(counted.sum()), 1), self._lots[1:]
        own, number = counted[cell], (counted.cumsum() - 1).reshape(counted.shape)[cell]
        self._tie(has_lot[own], opened[number[own]], 1, np.ones(1))
        busy = self._rows(-np.inf, np.zeros(len(opened)))
        self._enter(busy, opened, 1)
        self._enter(busy[number[own]], has_lot[own], -1)
        return Term(np.nonzero(counted), opened)

    def _serve_demand_first(self, rules: list[Rows], held: np.ndarray, short: np.ndarray, most: np.ndarray) -> None:
        """Add a binary wherever a rule or a parent could make it pay to hold stock while demand is lost or late."""
        problem = self.problem
        tempted = (gains(rules, "stock", held.shape) | counts(rules, "unmet", held.shape)).any(1) | self._amounts.any(0)
        chosen, supply = tempted[:, None] & (self.upper[short] > 0), self._given
        np.add.at(supply, (self._lots[0], self._arrival), most)
        supply = np.fmin(supply.cumsum(1), problem.max_stock)[chosen]
        is_short = self._columns(np.zeros(len(supply)), 1)
        self._tie(short[chosen], is_short, 1, np.minimum(self.upper[short], problem.demand.cumsum(1))[chosen])
        rows = self._rows(-np.inf, supply)
        self._enter(rows, held[chosen], 1)
        self._enter(rows, is_short, supply)

    def _balance(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, by product and period, the columns of the stock and of what is lost or late."""
        problem = self.problem
        owner, when = np.indices(problem.demand.shape).reshape(2, -1)
        due, is_last = (problem.demand - self._given).ravel(), when == when.max()
        rows, late, never = self._rows(due, due), problem.backlog_cost[owner], self._never[owner]
        self._flow(rows.reshape(problem.demand.shape), np.ones(len(problem.products), bool))
        held = self._columns(problem.holding_cost[owner], np.inf)
        self._enter(rows, held, -1)
        self._enter(rows[~is_last] + 1, held[~is_last], 1)
        price = np.where(np.isnan(late), never, late + np.where(is_last, never, 0))
        most = np.where(np.isnan(late), problem.demand.ravel(), np.inf)
        short = self._columns(np.nan_to_num(price), np.where(np.isnan(price), 0, most))
        owed = ~np.isnan(late) & ~is_last
        self._enter(rows, short, 1)
        self._enter(rows[owed] + 1, short[owed], -1)
        held, short = held.reshape(problem.demand.shape), short.reshape(problem.demand.shape)
        # Parents draw only what is there. The balance sees to that already for a component that is never owed.
        chosen = self._amounts.any(0) & ~np.isnan(problem.backlog_cost)
        rows, given = np.zeros(held.shape, int), self._given[chosen]
        rows[chosen] = self._rows(-given.ravel(), np.full(given.size, np.inf)).reshape(given.shape)
        self._flow(rows, chosen)
        self._enter(rows[chosen, 1:].ravel(), held[chosen, :-1].ravel(), 1)
        return held, short

    def _flow(self, rows: np.ndarray, chosen: np.ndarray) -> None:
        """Enter what arrives of the chosen products, less what parents draw, in their rows by period."""
        (product, _, period), batch = self._lots, self.problem.batch
        self._enter(rows[product, self._arrival], self._made, (batch * chosen)[product])
        for parent, component in np.argwhere(self._amounts * chosen):
            own = slice(*np.searchsorted(product, [parent, parent + 1]))
            self._enter(
                rows[component, period[own]], self._made[own], -self._amounts[parent, component] * batch[parent]
            )

    def _share_too(self, has_lot: np.ndarray, short: np.ndarray) -> None:
        """Strengthen the balance by shares. A product that must be on time has its net requirement as its demand."""
        problem = self.problem
        owed = ~np.isnan(problem.backlog_cost)
        strict, hard = ~owed & np.isnan(problem.shortage_cost), np.isnan(problem.min_stock_cost)
        needed = (problem.demand - self._given).cumsum(1) + problem.min_stock * hard[:, None]
        demand, made = problem.demand.astype(float), np.zeros(needed.shape)
        for product in (product for product in self._parents_first if strict[product]):
            parents = np.flatnonzero(self._amounts[:, product])
            total = needed[product] + self._amounts[parents, product] @ made[parents].cumsum(1)
            demand[product] = np.diff(np.maximum.accumulate(total.clip(0)), prepend=0)
            made[product] = when_made(demand[[product]], problem.lead_time[[product]])
        lacking = self._share(has_lot, demand, self._given * ~strict[:, None], priced=False)
        rows = self._rows(0, np.zeros(short.size)).reshape(short.shape)
        self._enter(rows.ravel(), short.ravel(), -1)
        self._enter(rows[owed, 1:].ravel(), short[owed, :-1].ravel(), 1)
        for places, columns, factors in lacking:
            self._enter(rows[places], columns, factors)

    def _share(self, has_lot: np.ndarray, demand: np.ndarray, given: np.ndarray, priced: bool) -> list[Term]:
        """Split the lots, and return by how much each period adds to what is lost or late.

        Each figure of `given` is one more lot. A last share of each lot stays in stock to the end.
        """
        problem, periods, worth, (owner, when) = self.problem, demand.shape[1], float(priced), np.nonzero(given)
        product, period = np.append(self._lots[0], owner), np.append(self._arrival, when)
        given = np.append(np.zeros(len(has_lot)), given[owner, when])
        sources, needs = self._rows(given, given), self._rows(demand.ravel(), demand.ravel()).reshape(demand.shape)
        self._enter(sources[: len(has_lot)], self._made, -problem.batch[self._lots[0]])
        self._enter(sources, self._columns(worth * problem.holding_cost[product] * (periods - period), np.inf), 1)
        wait = np.arange(periods) - period[:, None]
        rate = np.where(wait < 0, -problem.backlog_cost[product, None], problem.holding_cost[product, None])
        lot, served = np.nonzero(~np.isnan(rate) & (demand[product] > 0))
        due = demand[product[lot], served]
        shares = self._columns(worth * (rate * wait)[lot, served], due)
        self._enter(sources[lot], shares, 1)
        self._enter(needs[product[lot], served], shares, 1)
        is_made = lot < len(has_lot)
        self._tie(shares[is_made], has_lot[lot[is_made]], 1, due[is_made])
        never = self._never[:, None] + np.nan_to_num(problem.backlog_cost)[:, None] * np.arange(periods, 0, -1)
        may_lack, is_late = np.nonzero(~np.isnan(never)), served < period[lot]
        unserved = self._columns(worth * never[may_lack], np.inf)
        self._enter(needs[may_lack], unserved, 1)
        late = Term((product[lot], served), shares, is_late)
        return [Term(may_lack, unserved), late, Term((product[lot], period[lot]), shares, -1 * is_late)]
