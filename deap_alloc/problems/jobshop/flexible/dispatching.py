"""Dispatching by apparent tardiness cost with setups (Lee, Bhaskaran and Pinedo, 1997), with drawn parameters.

The machine that can start first picks its most urgent operation, which then goes to the machine that suits it best.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import inline, kernel

from .graph import Graph, Node, append, awaited, changeover, end_if_appended, last_on
from .shop import FlexibleShop, Sequence

MOST_SCANNED = 2000  # of a machine's queue for one choice, so that a huge shop does not take quadratic time


class Rule(NamedTuple):
    """The weights in an operation's index, which is a logarithm. Times count in mean durations."""

    lookahead: float  # how much slack divides the index by e
    lead: float  # the flow time that is expected for each unit of work
    thrift: float  # against changeovers and slow machines, when a machine picks
    haste: float  # against waiting for an operation that has not arrived
    routing: float  # against changeovers and slow machines, when an operation picks
    work: float  # for short jobs; below 0, for long ones
    noise: float
    guidance: float  # against a late start in the Lagrangian relaxation


# The ranges that parameters are drawn from, evenly in their logarithm.
LOWEST = Rule(lookahead=1.5, lead=1, thrift=2, haste=6, routing=0.2, work=0.3, noise=0.005, guidance=2)
HIGHEST = Rule(lookahead=20, lead=3.5, thrift=16, haste=35, routing=3, work=1, noise=0.1, guidance=30)
WIDE, NARROW = 0.6, 0.25  # the steps in their logarithms, early and late in tuning


class Desk(NamedTuple):
    graph: Graph
    urgency: np.ndarray  # each operation's index when it has no slack
    latest: np.ndarray  # when that is
    ready: np.ndarray  # for each operation in a queue
    queues: np.ndarray  # each machine's waiting modes, from `bounds[machine, 0]` up to `bounds[machine, 1]`
    bounds: np.ndarray
    clock: np.ndarray  # No operation can start sooner on this machine.
    owner: np.ndarray  # each mode's operation
    waiting: np.ndarray  # for each operation, how many it still waits for; -1 once it is placed
    wholes: np.ndarray  # the first operations of the jobs that wait for each operation
    first_whole: np.ndarray
    order: np.ndarray
    sources: int
    rule: Rule


class Dispatcher:
    """Holds what all rules share."""

    def __init__(self, shop: FlexibleShop) -> None:
        self.shop, graph = shop, shop.graph
        jobs, durations = graph.jobs, graph.modes["duration"][shop.quickest]
        done = durations.cumsum()
        self.work = done[jobs["last"]][shop.job] - done + durations  # of its job, from each operation on
        self.owner = np.repeat(np.arange(shop.size, dtype=np.uint32), shop.choices)
        self.whole = np.repeat(np.arange(len(jobs)), np.diff(graph.first_part))  # of each entry in `graph.parts`
        self.waiting = np.ones(shop.size, np.int64)
        self.waiting[jobs["first"]] = np.diff(graph.first_part)
        inner = np.flatnonzero(np.diff(shop.job) == 0)
        earlier, later = np.append(inner, graph.parts).astype(int), np.append(inner + 1, jobs["first"][self.whole])
        self.wholes = later[np.argsort(earlier, kind="stable")].astype(np.uint32)
        self.first_whole = np.append(0, np.bincount(earlier, minlength=shop.size).cumsum())
        self.guide = np.zeros(shop.size)  # a good start for each operation, if any is known
        self.sizes = np.bincount(graph.modes["machine"] - shop.sources)

    def drawn(self, rng: np.random.Generator) -> Sequence:
        return self.dispatch(Rule(*np.exp(rng.uniform(np.log(LOWEST), np.log(HIGHEST)))), rng)

    def tuned(self, draws: int, task: Task) -> Sequence:
        """Return the best of so many schedules, each by a rule near the best so far."""
        rng = np.random.default_rng(task.seed)
        least, centre, best = np.inf, np.sqrt(np.multiply(LOWEST, HIGHEST)), None
        for draw in range(draws):
            rule = Rule(*centre * np.exp(rng.normal(0, WIDE if 3 * draw < draws else NARROW, len(centre))))
            found = self.dispatch(rule, rng)
            if (cost := self.shop.timetable(found).cost) < least:
                least, centre, best = cost, np.array(rule), found
            if task.expired():
                break
        assert best is not None
        return best

    def dispatch(self, rule: Rule, rng: np.random.Generator) -> Sequence:
        shop, graph = self.shop, self.shop.empty()
        weight, due, work = self._inherited(rule.lead)
        size = np.log(work / shop.unit + 0.1) * rule.work
        index = 4 * size if shop.by_makespan else np.log(weight + 1e-9 * (weight.max() or 1))[shop.job] - size
        index = index - rule.guidance * self.guide
        index = index + rng.normal(0, rule.noise, shop.size) + rng.normal(0, rule.noise, len(due))[shop.job]
        latest = np.zeros(shop.size) if shop.by_makespan else due[shop.job] - rule.lead * self.work
        bounds = np.repeat(self.sizes.cumsum() - self.sizes, 2).reshape(-1, 2)
        queues, order = np.empty(len(graph.modes), np.uint32), np.empty(shop.size, np.uint32)
        scaled = rule._replace(
            lookahead=1 / rule.lookahead / shop.unit, thrift=rule.thrift / shop.unit, haste=rule.haste / shop.unit
        )
        lists = (
            queues,
            bounds,
            np.full(len(bounds), np.inf),
            self.owner,
            self.waiting.copy(),
            self.wholes,
            self.first_whole,
        )
        _dispatch(
            Desk(graph, index, latest, np.empty(shop.size), *lists, order, shop.sources, Rule(*map(float, scaled)))
        )
        return Sequence(order, graph.nodes["mode"][: shop.size].copy())

    def _inherited(self, lead: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each job's weight and due time, and each operation's work, counting the jobs that wait for it."""
        shop, jobs = self.shop, self.shop.graph.jobs
        dated = np.isfinite(jobs["due"])
        weight, own = jobs["weight"] * dated, self.work[jobs["first"]]
        due, beyond = np.where(dated, jobs["due"], shop.horizon), np.zeros(len(jobs))
        for part, whole in zip(shop.job[shop.graph.parts][::-1].tolist(), self.whole[::-1].tolist()):
            weight[part] = max(weight[part], weight[whole])
            due[part] = min(due[part], due[whole] - lead * own[whole])
            beyond[part] = max(beyond[part], beyond[whole] + own[whole])
        return weight, due, self.work + beyond[shop.job] * shop.by_makespan


@kernel
def _dispatch(desk: Desk) -> None:
    graph, placed = desk.graph, 0
    for job in graph.jobs:
        if not desk.waiting[job.first]:
            _arrive(desk, job.first)
    while placed < graph.size:
        machine = 0
        for other in range(len(desk.clock)):
            machine = other if desk.clock[other] < desk.clock[machine] else machine
        operation = _pick(desk, machine)
        if operation < graph.size:
            append(graph, operation, _route(desk, operation))
            desk.order[placed], desk.waiting[operation] = operation, -1
            placed += 1
            for at in range(desk.first_whole[operation], desk.first_whole[operation + 1]):
                desk.waiting[desk.wholes[at]] -= 1
                if not desk.waiting[desk.wholes[at]]:
                    _arrive(desk, desk.wholes[at])


@inline
def _arrive(desk: Desk, operation: Node) -> None:
    """Put an operation in the queue of each machine that can do it."""
    graph = desk.graph
    desk.ready[operation] = ready = graph.nodes[awaited(graph, graph.nodes[operation])].end
    for mode in range(graph.first_mode[operation], graph.first_mode[operation + 1]):
        machine = graph.modes[mode].machine - desk.sources
        desk.queues[desk.bounds[machine, 1]] = mode
        desk.bounds[machine, 1] += 1
        desk.clock[machine] = min(desk.clock[machine], max(ready, graph.nodes[last_on(graph, mode)].end))


@inline
def _pick(desk: Desk, machine: int) -> Node:
    """Return the most urgent operation in a machine's queue; or the sink, if the machine's clock had to be put on."""
    graph, rule, now = desk.graph, desk.rule, desk.clock[machine]
    before, bounds = graph.nodes[graph.nodes[desk.sources + machine].before], desk.bounds[machine]
    chosen, highest, soonest, at = np.uint32(graph.size), -np.inf, np.inf, bounds[0]
    while at < min(bounds[1], bounds[0] + MOST_SCANNED):
        mode = desk.queues[at]
        operation = desk.owner[mode]
        if desk.waiting[operation]:
            bounds[1] -= 1
            desk.queues[at] = desk.queues[bounds[1]]
            continue
        at += 1
        setup, ready = changeover(graph, mode, before, graph.nodes[operation]), desk.ready[operation]
        index = desk.urgency[operation] - rule.lookahead * max(0.0, desk.latest[operation] - now)
        index -= rule.thrift * (setup + graph.modes[mode].excess) + rule.haste * max(0.0, ready - now - setup)
        soonest = min(soonest, ready)
        if not index <= highest:
            chosen, highest = operation, index
    desk.clock[machine] = max(now, soonest, before.end)
    return chosen if desk.clock[machine] == now else np.uint32(graph.size)


@inline
def _route(desk: Desk, operation: Node) -> Node:
    """Return the mode in which an operation ends soonest, with a charge for the machine time that it wastes."""
    graph, chosen, least = desk.graph, desk.graph.first_mode[operation], np.inf
    for mode in range(graph.first_mode[operation], graph.first_mode[operation + 1]):
        end, setup = end_if_appended(graph, operation, mode, desk.ready[operation])
        cost = end + desk.rule.routing * (setup + graph.modes[mode].excess)
        if cost < least:
            chosen, least = np.uint32(mode), cost
    return chosen
