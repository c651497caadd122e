"""Why a shop has no schedule. Only pins, or a resource that runs short for good, can be the cause."""

from collections.abc import Iterable

from deap_alloc.support.wording import listed, number

from .data import ShopData
from .resources import Resource
from .routes import Modes


def why_infeasible(problem: ShopData, stuck: tuple[int, int] | None) -> list[str]:
    """`stuck` is the job and the step of an operation that not even an idle shop could do, if there is one."""
    if pins := _pins(problem):
        return [f"No schedule keeps the pins on {pins}{_and_shortages(problem)}. Move one, or clear its mark."]
    if stuck is None:
        return [f"There is more work than can be done, since {_shortages(problem, _steps(problem))}."]
    job, step = stuck
    cause = _shortages(problem, [problem.modes[job][step]])
    return [f"Not even an idle shop could do operation {step + 1} of {problem.jobs[job]}, since {cause}."]


def why_unknown(problem: ShopData) -> list[str]:
    if pins := _pins(problem):
        return [f"No schedule was found that keeps the pins on {pins}{_and_shortages(problem)}. There may be one."]
    cause = _shortages(problem, _steps(problem))
    return [f"No schedule was found that does all the work, given that {cause}. There may be one."] if cause else []


def _pins(problem: ShopData) -> str:
    pins = problem.baseline and problem.baseline.pins
    return listed([problem.operation_name(*pin) for pin in pins], 10) if pins else ""


def _and_shortages(problem: ShopData) -> str:
    cause = _shortages(problem, _steps(problem))
    return f", given that {cause}" if cause else ""


def _steps(problem: ShopData) -> list[Modes]:
    return [step for route in problem.modes for step in route]


def _shortages(problem: ShopData, steps: Iterable[Modes]) -> str:
    """Say from when each resource is too little for some of these operations, the soonest first."""
    needs = {need for step in steps for mode in step if mode.duration for need in mode.needs}
    largest = dict(sorted(needs))
    ends = [(_end_of(problem.pools[resource], amount), resource) for resource, amount in largest.items()]
    clauses = [
        _clause(problem, problem.pools[resource], largest[resource], at)
        for at, resource in sorted((at, resource) for at, resource in ends if at is not None)
    ]
    return listed(clauses, 3) if clauses else ""


def _end_of(resource: Resource, amount: float) -> float | None:
    """Return from when there is never so much again, if that time comes."""
    end = None
    for time, count in reversed(resource.steps):
        if count and count >= amount:
            break
        end = time
    return end


def _clause(problem: ShopData, resource: Resource, amount: float, end: float) -> str:
    left = max(count for time, count in resource.steps if time >= end)
    since = f"from {problem.clock.text(end) if problem.clock else number(end)} on" if end else "at any time"
    if not left:
        return f"there is no {resource.name} {since}"
    return f"{number(amount)} of {resource.name} is needed and there is at most {number(left)} {since}"
