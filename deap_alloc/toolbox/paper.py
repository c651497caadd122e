"""Paper mode: the printed rules alone."""

from deap.base import Toolbox

from deap_alloc.chromosome import Chromosome
from deap_alloc.core.problem import Settings
from deap_alloc.support.seeds import draw_seed
from deap_alloc.tools import cxK1, cxK2, mutBounded, mutDirected, selRoulette

from .coding import Coding

# The paper prints no values; docs/method.md gives the reasons for these.
PAPER = Settings(algorithm="combined", population=100, mutpb=1.0, patience=130)
PK1 = PK2 = 0.5
MUTATED_GENES = 2  # `Pm` is this over the number of genes.
ALPHA = 0.05


class PaperMode:
    settings = PAPER

    def __init__(self, coding: Coding) -> None:
        self.coding = coding

    def register(self, toolbox: Toolbox) -> None:
        toolbox.register("individual", self.coding.draw)
        toolbox.register("mate", _k1_or_k2, pk1=PK1, pk2=PK2)
        toolbox.register("mutate", mutBounded, indpb=min(0.5, MUTATED_GENES / max(1, self.coding.layout.starts[-1])))
        toolbox.register("direct", mutDirected, alpha=ALPHA)
        toolbox.register("select", selRoulette)


def _k1_or_k2(first: Chromosome, second: Chromosome, pk1: float, pk2: float) -> tuple[Chromosome, Chromosome]:
    return cxK1(first, second, pk1) if draw_seed() % 2 else cxK2(first, second, pk2)
