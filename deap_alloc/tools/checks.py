"""What the operators require of their arguments: kernels check no index."""

from deap_alloc.chromosome import Chromosome, layout_of


def require_alike(first: Chromosome, second: Chromosome) -> None:
    layout = layout_of(first)
    if layout is not layout_of(second) and not layout.matches(second.layout):
        raise ValueError("the two chromosomes have different segments")


def probability(name: str, value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"{name} is a probability, from 0 to 1, not {value}")
    return float(value)
