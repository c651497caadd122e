"""What a load costs the search, on a machine or in a pool."""

from deap_alloc.support.compiled import Record, inline, records

# A machine's lots stand in `Solution.lots` from `first` on. `load_cost` is what its load costs the search now: its
# `slack_cost` times `idle_weight`, and `penalty` a unit of overload. It settles from the share `turn` of an anneal on.
# `overdrawn` counts those of its own pools that are.
MACHINE = records(
    f8="load load_cost capacity limit overtime_cost price worth idle_weight penalty turn",
    u4="first lots",
    i4="counts overdrawn",
)


@inline
def slack_cost(machine: Record, load: float) -> float:
    """Return the priced cost of a legal load: idle capacity, or overtime that is dearer than its price."""
    overtime = machine.overtime_cost * max(0.0, load - machine.capacity)
    return machine.worth - machine.price * load + overtime


@inline
def load_cost(machine: Record, load: float) -> float:
    """Return what any load costs the search, with the machine's penalty on overload."""
    return machine.idle_weight * slack_cost(machine, min(load, machine.limit)) + machine.penalty * max(
        0.0, load - machine.limit
    )
