"""The lot-sizing problem's entry in the registry."""

from deap_alloc.io.reading import Reader
from deap_alloc.io.tables.content import Tables
from deap_alloc.problems.kind import Kind
from deap_alloc.problems.production.side import PeriodsSide

from . import samples
from .fields import OWN
from .model import LotSizing
from .plan_file import LotsFile
from .reading import keywords, tables
from .view import LotSizingView

LOT_SIZING = Kind(
    LotSizing,
    noun="a lot-sizing problem",
    command="solve",
    fields=OWN,
    readers=[keywords.READER, Reader(Tables, tables.read, tables.evidence)],
    plan_file=LotsFile(),
    view=LotSizingView,
    side=PeriodsSide,
    samples=samples.files,
)
